"""Their names for the columns, and ours: any spelling, the synonyms, and what `--column` and `--set` say."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from difflib import SequenceMatcher, get_close_matches
from functools import lru_cache
from shlex import quote
from typing import NamedTuple
from unicodedata import normalize

from guardq import InputError
from guardq.display.tables import JSON_VERSION
from guardq.model import BY_LOAD, BY_RATES, PARAMETERS
from guardq.support.errors import quoted
from guardq.support.numbers import positive, read_pairs
from guardq.tables import Row, Vocabulary
from guardq.tables.cells import is_value
from verification.reading._headings import ERLANGS, letters, read_heading, spelling, statistics_in
from verification.reading._row_model import parameter_value
from verification.reading.known import (
    ARRAYS,
    AXES,
    BY_MEASURE,
    Schema,
    is_extra,
    is_known,
    is_probability,
    is_scalar_result,
    schema,
    statistic_of,
)

IGNORE = Vocabulary.ignored
WHOLE_TABLE = "*"

# Only words that mean one thing in this field. "mu", "rho" and "dropping" do not.
_SYNONYMS = {
    **{name: parameter.synonyms for name, parameter in PARAMETERS.items()},
    "handover_blocking": "handoff_blocking handover_blocking_probability handoff_blocking_probability",
    "fresh_blocking": "new_call_blocking fresh_blocking_probability new_call_blocking_probability",
    "mean_busy": "mean_busy_channels mean_busy_servers",
    "mean_orbit": "mean_orbit_size mean_orbit_length",
    "joint": "joint_distribution",
    "runs": "replications n_runs num_runs n_replications num_replications batches",
}
_MISSPELT = 0.82  # similarity to a known name

_THEIRS = {spelling(synonym): name for name, synonyms in _SYNONYMS.items() for synonym in synonyms.split()}
# All the traffic. It is the fresh traffic only if there is no other.
_TRAFFIC = re.compile(r"(total)?(call)?(arrival|call)rate|lambda|offered(load|traffic)|traffic|erlangs")


def our_name(heading: str) -> str | None:
    """The name in "Mean Orbit", "mean-orbit" or "meanOrbit", or behind a synonym."""
    extra, meant = re.sub(r" |(?<![0-9]e)-", "_", heading[:200].strip().lower()), _THEIRS.get(spelling(heading))
    return _spelt(heading) or (meant if meant in schema().names else extra if is_extra(extra) else None)


def _spelt(heading: str) -> str | None:
    """Case counts only where it must, as between a chain's k and K."""
    names = _spellings(schema()).get(spelling(heading), [])
    return names[0] if len(names) == 1 else next((name for name in names if letters(name) == letters(heading)), None)


@lru_cache(4)
def _spellings(current: Schema) -> dict[str, list[str]]:
    names = (*current.names, "format_version", "exact")
    return {spelling(name): [other for other in names if spelling(other) == spelling(name)] for name in names}


def close_name(heading: str, names: Iterable[str] | None = None) -> str | None:
    """A name that this is likely to be a slip for. A shared last word, as in arrival_rate, does not make it one."""
    theirs = normalize("NFKC", heading[:100]).lower().replace(" ", "_")
    for name in get_close_matches(theirs, [*(schema().known if names is None else names)], 1, _MISSPELT):
        (their_start, _, their_end), (start, _, end) = theirs.rpartition("_"), name.rpartition("_")
        if their_end != end or SequenceMatcher(None, their_start, start).ratio() >= 0.75:
            return name
    return None


class Column(NamedTuple):
    heading: str
    name: str  # ours; or else the heading, or IGNORE
    factor: str = ""  # multiplies each value, as an option says
    unit: str = ""
    is_scaled: bool = False
    is_synonym: bool = False
    is_all_traffic: bool = False
    flag: str = ""  # that named it, if it is not --column
    stated_at: str = ""  # the place of a line `name = value`, if it is no real column

    def option(self, meaning: str) -> str:
        """The option that gives this column another meaning."""
        return f"{self.flag} {quote(meaning)}" if self.flag else f"--column {quote(f'{self.heading}={meaning}')}"


class Naming(Vocabulary):
    """The columns of one file. It remembers which `--column` it has used, so that none is dropped in silence."""

    groups, json_version, axes = BY_MEASURE, JSON_VERSION, AXES

    def __init__(
        self, columns: Sequence[str] = (), settings: Sequence[str] = (), across: str = "", cells: str = ""
    ) -> None:
        self.known, self.results = schema().names, schema().results
        pairs = read_pairs(columns, "--column", "THEIRS=OURS, such as Pb=fresh_blocking or 1=channels", True)
        self.rules = {theirs: _meaning(ours or IGNORE, "--column") for theirs, ours in pairs.items()}
        self.by_position = any(theirs.isdecimal() for theirs in self.rules)
        self.is_matrix = WHOLE_TABLE in self.rules
        if self.is_matrix and (self.rules[WHOLE_TABLE][0] not in ARRAYS or len(self.rules) > 1):
            raise InputError(
                f"--column '*={pairs[WHOLE_TABLE]}' names the whole table: give it alone, with one of "
                + ", ".join(ARRAYS)
            )
        self.settings = _read_settings(settings)
        if bool(across) != bool(cells):
            raise InputError("--across and --cells go together: give both, as in --across fresh_rate --cells mean_wait")
        self.is_grid = bool(across)
        self.grid = [
            Column(heading, *_meaning(text, flag), flag=flag)
            for heading, text, flag in (("the headings", across, "--across"), ("the cells", cells, "--cells"))
            if text
        ]
        self._used: set[str] = set()
        self._seen: dict[tuple[str, ...], list[Column]] = {}

    def name(self, heading: str) -> str:
        return our_name(heading) or heading

    def knows(self, heading: str) -> bool:
        """Whether it is the heading of a parameter or a result, or one that an option names."""
        name = read_heading(heading).name
        is_ruled = any(spelling(theirs) in (spelling(heading), spelling(name)) for theirs in self.rules)
        ours = our_name(name) or ""
        return (
            (is_ruled and not heading.isdecimal()) or ours in schema().known or is_extra(ours) or is_all_traffic(name)
        )

    def recognised(self, headings: Sequence[str]) -> int:
        return 0 if self.is_matrix else len({self.name(heading) for heading in headings if self.knows(heading)})

    def names(self, headings: Sequence[str]) -> list[str]:
        return [column.name for column in self.columns(headings)]

    def columns(self, headings: Sequence[str]) -> list[Column]:
        if (key := tuple(headings)) not in self._seen:
            self._seen[key] = self._columns(key)
        return self._seen[key]

    def completed(self, headings: list[str], rows: Sequence[Row], delimiter: str) -> list[str]:
        """The end is certain if an option names it, or if the other would put impossible values under the headings."""
        ways = {1: ["", *headings], len(headings) + 1: [*headings, ""]}
        if self.is_matrix:
            return ways[1]
        named = [way for place, way in ways.items() if self.rules.get(str(place), ("",))[0] == IGNORE]
        possible = [way for way in ways.values() if all(all(map(_may_be_under, way, row.cells)) for row in rows)]
        # Between commas, a spare cell of digits alone may be the end of a number with a decimal comma.
        may_be_split = delimiter == "," and all(row.cells[0].isdecimal() and row.cells[-1].isdecimal() for row in rows)
        if len(named) == 1 or (len(possible) == 1 and not may_be_split):
            return (named or possible)[0]
        if not possible:
            return headings
        commas = " If the numbers have decimal commas, separate the cells with semicolons." if may_be_split else ""
        raise InputError(
            f"{rows[0].where} has {len(headings) + 1} cells under a header of {len(headings)}.{commas} Add --column "
            f"1=ignore if the first column has no heading, or --column {len(headings) + 1}=ignore if the last has none"
        )

    def require_used(self) -> None:
        if unused := [theirs for theirs in self.rules if theirs not in {*self._used, WHOLE_TABLE}]:
            headings = [quoted(heading) for heading in dict.fromkeys(h for key in self._seen for h in key if h)][:20]
            have = f"one of {', '.join(headings)}, or " if headings else ""
            raise InputError(f"--column names {quoted(unused[0])}, which is not there: give {have}a position from 1")

    def _columns(self, headings: tuple[str, ...]) -> list[Column]:
        """First by the options and by our own names. Then synonyms and statistics, for what is not there already."""
        parsed = [read_heading(heading) for heading in headings]
        ruled = self._ruled(headings)
        columns = [
            Column(heading, *ruled.get(at, (_spelt(name) or heading.strip(), "")), unit, is_scaled)
            for at, (heading, (name, unit, is_scaled)) in enumerate(zip(headings, parsed, strict=True))
        ]
        for at, (column, (name, *_)) in enumerate(zip(columns, parsed, strict=True)):
            if at not in ruled and _spelt(column.name) != column.name:
                present = {*self.settings, *(other.name for other in (*columns[:at], *columns[at + 1 :], *self.grid))}
                if (meant := our_name(name)) and (meant not in present or is_scalar_result(meant)):
                    columns[at] = column._replace(name=meant, is_synonym=spelling(name) in _THEIRS)
                elif is_all_traffic(name) and not present & {*BY_RATES, *BY_LOAD}:
                    unit = column.unit or (ERLANGS if spelling(name) == "traffic" else "")
                    columns[at] = column._replace(name="fresh_rate", unit=unit, is_synonym=True, is_all_traffic=True)
                elif name:
                    columns[at] = self._as_a_statistic(column, name, columns[:at], columns)
        return columns

    def _ruled(self, headings: tuple[str, ...]) -> dict[int, tuple[str, str]]:
        """An option names a column by its very heading if it can, then more loosely, and last by its position."""
        ruled: dict[int, tuple[str, str]] = {}
        for theirs, meaning in self.rules.items():
            ways = (letters, spelling, lambda heading: spelling(read_heading(heading).name))
            matches = ([at for at, heading in enumerate(headings) if way(heading) == way(theirs)] for way in ways)
            positions = [at for at in range(len(headings)) if str(at + 1) == theirs]
            is_position = self.is_grid and positions  # a grid's own headings are numbers too
            if places := positions if is_position else next(filter(None, matches), positions):
                ruled |= dict.fromkeys(places, meaning)
                self._used.add(theirs)
        return ruled

    def _as_a_statistic(self, column: Column, name: str, before: list[Column], every: list[Column]) -> Column:
        """Such as "Pb mean", mean_orbit_se, or a bare "95% CI" to the right of its result."""
        for quantity, statistic in statistics_in(name):
            rules = [theirs for theirs in self.rules if spelling(read_heading(theirs).name) == quantity]
            others = [other.name for other in every if spelling(read_heading(other.heading).name) == quantity]
            if quantity:
                result, factor = self.rules[rules[0]] if rules else (next(iter(others), ""), "")
                stem = re.sub(r"[ _]+[^ _]+$", "", name)  # unlike its spelling, it keeps the point in wait_over_0.5
                result = our_name(result or (stem if spelling(stem) == quantity else quantity)) or result
            else:
                left = before[-1].name if before and statistic not in ("", "runs") else ""
                result, factor = statistic_of(left)[0] or left, ""
            if is_scalar_result(result) or (result, statistic) == ("probability", "se"):
                self._used.update(rules)
                return column._replace(name=f"{result}_{statistic}" if statistic else result, factor=factor)
        return column


def is_all_traffic(name: str) -> bool:
    return not schema().family and bool(_TRAFFIC.fullmatch(spelling(name)))


def _may_be_under(heading: str, cell: str) -> bool:
    name, unit, _ = read_heading(heading)
    name = our_name(name) or ""
    with suppress(InputError):
        if cell and name in schema().parameters:
            parameter_value(name, cell)
        elif cell and is_scalar_result(name):
            is_over_one = is_probability(name) and not unit and re.fullmatch(r"([2-9]|[1-9][0-9]+)(\.[0-9]*)?", cell)
            return is_value(cell) and not is_over_one
        return True
    return False


def _read_settings(texts: Sequence[str]) -> dict[str, str]:
    pairs = read_pairs(texts, "--set", "NAME=VALUE, such as guards=0", False)
    targets = [name for name in map(our_name, pairs) if name and is_scalar_result(name)]  # for --solved-for
    names = (*schema().parameters, "rate_level", "runs", *targets)
    settings = {_known(name, names, "--set"): text for name, text in pairs.items()}
    if len(settings) < len(texts):
        raise InputError("--set gives a parameter twice: keep one")
    for name in settings.keys() & schema().parameters:
        parameter_value(name, settings[name])
    return settings


def _meaning(text: str, flag: str) -> tuple[str, str]:
    """The name, and any factor, in fresh_blocking or fresh_blocking*1e-3."""
    name, star, factor = map(str.strip, text.partition("*"))
    if star:
        positive(factor, f"the factor in {flag} {text}")
    ours = our_name(name) or name
    return ours if is_known(ours) else _known(name, (*schema().names, IGNORE), flag), factor


def _known(text: str, names: Sequence[str], flag: str) -> str:
    if (name := our_name(text) or text) not in names:
        close = close_name(text, names)
        choices = ", ".join(name for name in names if name in (*schema().known, IGNORE))
        raise InputError(f"{flag} names {quoted(text)}, which is not known: give {close or f'one of {choices}'}")
    return name
