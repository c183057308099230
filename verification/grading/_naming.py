"""Their names for the columns, and ours: any spelling, the synonyms, and what `--column` and `--set` say."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from unicodedata import name as character_name
from unicodedata import normalize

from guardq import InputError
from guardq.display.tables import JSON_VERSION
from guardq.model import PARAMETERS, Kind, read_parameter
from guardq.support.errors import quoted
from guardq.tables import Vocabulary
from guardq.tables.cells import is_value, truth_value
from verification.grading._known import ARRAYS, AXES, BY_MEASURE, ERRORS, KNOWN, NAMES, RESULTS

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
}
_MISSPELT = 0.82  # similarity to a known name


def _letters(heading: str) -> str:
    """Without the marks of any typesetting, and with Greek spelled out: "$λ_{1}$" gives "lambda1"."""
    text = re.sub(r"[\s_.\-$\\{}^\u200b\ufeff]", "", normalize("NFKC", heading[:200]))
    return re.sub("[α-ω]", lambda letter: character_name(letter[0]).split()[-1].lower(), text).replace(
        "lamda", "lambda"
    )


_OURS = {_letters(name): name for name in (*NAMES, "format_version", "exact")}
_THEIRS = {_letters(synonym): name for name, synonyms in _SYNONYMS.items() for synonym in synonyms.split()}


def spelling(heading: str) -> str:
    return _letters(heading).lower()


def our_name(heading: str) -> str | None:
    """The name in "Mean Orbit", "mean-orbit" or "meanOrbit", or behind a synonym."""
    return _OURS.get(spelling(heading)) or _THEIRS.get(spelling(heading))


def close_name(heading: str, names: Iterable[str] = KNOWN) -> str | None:
    """A name that this is likely to be a slip for."""
    close = get_close_matches(normalize("NFKC", heading[:100]).lower().replace(" ", "_"), [*names], 1, _MISSPELT)
    return close[0] if close else None


class Naming(Vocabulary):
    """The columns of one file. It remembers which `--column` it has used, so that none is dropped in silence."""

    known, results, groups, json_version = NAMES, RESULTS, BY_MEASURE, JSON_VERSION
    axes = AXES

    def __init__(self, columns: Sequence[str] = (), settings: Sequence[str] = ()) -> None:
        self.columns = read_pairs(columns, "--column", "THEIRS=OURS, such as Pb=fresh_blocking or 1=channels", True)
        self.settings = read_pairs(settings, "--set", "NAME=VALUE, such as guards=0", False)
        for theirs, ours in self.columns.items():
            self.columns[theirs] = ours = _known(ours or IGNORE, (*NAMES, IGNORE), "--column")
            if theirs == WHOLE_TABLE and (ours not in ARRAYS or len(self.columns) > 1):
                raise InputError(
                    f"--column '*={ours}' names the whole table: give it alone, with one of {', '.join(ARRAYS)}"
                )
        self.settings = {
            _known(name, (*PARAMETERS, "rate_level"), "--set"): text for name, text in self.settings.items()
        }
        if len(self.settings) < len(settings):
            raise InputError("--set gives a parameter twice: keep one")
        for name, text in self.settings.items():
            if name in PARAMETERS:
                read_parameter(name, truth_value(text, name) if PARAMETERS[name].kind is Kind.SWITCH else text)
        self._used: set[str] = set()
        self._seen: dict[tuple[str, ...], list[str]] = {}
        self.synonyms: dict[str, str] = {}  # those that were met
        self.by_position = any(theirs.isdecimal() for theirs in self.columns)
        self.is_matrix = WHOLE_TABLE in self.columns

    def name(self, heading: str) -> str:
        return our_name(heading) or heading

    def takes_for_labels(self, firsts: Sequence[str], delimiter: str) -> bool:
        is_counted = any(firsts == [str(at + start) for at in range(len(firsts))] for start in (0, 1))
        return (is_counted and delimiter != ",") or not any(map(is_value, firsts))

    def recognised(self, headings: Sequence[str]) -> int:
        if self.is_matrix:
            return 0
        theirs = {spelling(heading) for heading in self.columns if not heading.isdecimal()}
        names = (spelling(heading) if spelling(heading) in theirs else our_name(heading) for heading in headings)
        return len({name for name in names if name and (name in theirs or name in KNOWN)})

    def names(self, headings: Sequence[str]) -> list[str]:
        """Our name for each heading; or the heading itself; or `IGNORE`."""
        if (key := tuple(headings)) not in self._seen:
            self._seen[key] = self._named(key)
        return self._seen[key]

    def require_used(self) -> None:
        if unused := [theirs for theirs in self.columns if theirs not in {*self._used, WHOLE_TABLE}]:
            headings = [quoted(heading) for heading in dict.fromkeys(h for key in self._seen for h in key if h)][:20]
            have = f"one of {', '.join(headings)}, or " if headings else ""
            raise InputError(f"--column names {quoted(unused[0])}, which is not there: give {have}a position from 1")

    def _named(self, headings: tuple[str, ...]) -> list[str]:
        given: dict[int, str] = {}
        for theirs, ours in self.columns.items():
            places = [place for place, heading in enumerate(headings) if _letters(heading) == _letters(theirs)]
            places = places or [
                place for place, heading in enumerate(headings) if spelling(heading) == spelling(theirs)
            ]
            places = places or [place for place in range(len(headings)) if str(place + 1) == theirs]
            given |= dict.fromkeys(places, ours)
            self._used |= {theirs} if places else set()
        names = [given.get(at) or _OURS.get(spelling(heading), heading.strip()) for at, heading in enumerate(headings)]
        for place, heading in enumerate(names):
            stem, is_error = (
                (spelling(heading).removesuffix("se"), True) if spelling(heading).endswith("se") else ("", False)
            )
            measure = next((names[at] for at, other in enumerate(headings) if is_error and spelling(other) == stem), "")
            meant = f"{our_name(measure) or measure}_se" if measure else _THEIRS.get(spelling(heading))
            if heading not in NAMES and meant in (*KNOWN, *ERRORS) and meant not in (*names, *self.settings):
                names[place] = self.synonyms[heading] = str(meant)
        return names


def read_pairs(texts: Sequence[str], flag: str, form: str, at_last: bool) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        left, sign, right = map(str.strip, text.rpartition("=") if at_last else text.partition("="))
        if not (sign and left):
            raise InputError(f"{flag} is {quoted(text)}: give {form}")
        if pairs.setdefault(left, right) != right:
            raise InputError(f"{flag} gives {quoted(left)} twice: keep one")
    return pairs


def _known(text: str, names: Sequence[str], flag: str) -> str:
    if (name := our_name(text) or text) not in names:
        close = close_name(text, names)
        choices = ", ".join(name for name in names if name in (*KNOWN, IGNORE))
        raise InputError(f"{flag} names {quoted(text)}, which is not known: give {close or f'one of {choices}'}")
    return name
