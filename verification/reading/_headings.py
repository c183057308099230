"""What a heading says beside its name: a unit, or a statistic. A header may take several rows."""

import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise, zip_longest
from typing import NamedTuple
from unicodedata import name as character_name
from unicodedata import normalize

from guardq import InputError
from guardq.support.errors import quoted
from guardq.tables import Row, Table, is_comment
from guardq.tables.cells import is_value

PERCENT, ERLANGS = "percent", "erlangs"
_TIMES = {
    "milliseconds": "ms|msec|milliseconds?",
    "seconds": "s|secs?|seconds?",
    "minutes": "mins?|minutes?",
    "hours": "h|hrs?|hours?",
    "days": "days?",
}
_UNITS = {
    PERCENT: r"%|per ?cent(?:age)?|pct",
    ERLANGS: r"(?-i:E)|erl\.?|erlangs?",
    **{unit: rf"(?:(?:calls|1)? ?(?:/|per ) ?)?(?:{names})(?:\^-1|⁻¹)?" for unit, names in _TIMES.items()},
}
UNIT = "(?i:{})".format("|".join(_UNITS.values()))
_NO_UNIT = (  # these change nothing. R and Julia print a type there
    r"[-–]?|<\w+>|(?:Int|Float|Bool|String|Big)[\w? ]*|.*±.*|(?i:units?|calls|channels|prob(?:ability)?|fraction)"
)
_IN_BRACKETS = re.compile(rf"[(\[] *(?:in )?({UNIT}|{_NO_UNIT}) *[)\]]")
# In "2% GoS" and "95% CI", the sign belongs to a number, and is no unit.
_AT_AN_END = re.compile(r"(?<![0-9])(?<![0-9] )(?:^|[ ,_]*(?=%)|[ ,_]+)(?:in )?(%|(?i:per ?cent|pct))(?=$|[ _])")
_SCALED = re.compile(r"(?i)[×x*·] ?10|10 ?\^|10[⁻⁰¹²³⁴-⁹]|\b1e[-+]?[0-9]|‰|per (mille|1,?000|thousand|million)|ppm")
_STATISTICS = {  # as `spelling` gives them
    "": "mean|avg|average|estimate",
    "se": "se|sem|stderr(?:or)?|standarderror",
    "half_width": "(?:±|ci|conf(?:idence)?(?:int(?:erval)?)?)(?:hw|halfwidth)?|hw|halfwidth|interval|moe",
    "low": "(?:ci)?(?:lo|low|lower|lcl)(?:ci|bound|limit)?",
    "high": "(?:ci)?(?:hi|high|upper|ucl)(?:ci|bound|limit)?",
    "sd": "sd|std|stdd?ev|standarddeviation",
    "runs": "count|runs|size",
}
_LEVEL = r"(?:[0-9]{2,3}%?)?"  # of confidence


class Heading(NamedTuple):
    name: str  # without its unit
    unit: str = ""
    is_scaled: bool = False  # it has a factor, as in "B ×10³", which may have been applied or may be still to apply


def letters(heading: str) -> str:
    """Without the marks of any typesetting, and with Greek spelled out: "$λ_{1}$" gives "lambda1"."""
    text = re.sub(r"[\s_.\-$\\{}^\u200b\ufeff]", "", normalize("NFKC", heading[:200]))
    text = re.sub("[α-ω]", lambda letter: character_name(letter[0]).split()[-1].lower(), text)
    return text.replace("lamda", "lambda")


@lru_cache(10_000)
def spelling(heading: str) -> str:
    return letters(heading).lower()


def unit_of(text: str) -> str:
    return next((unit for unit, names in _UNITS.items() if re.fullmatch(names, text, re.IGNORECASE)), "")


@lru_cache(10_000)
def read_heading(heading: str) -> Heading:
    name, unit = heading[:200], ""
    for pattern in (_IN_BRACKETS, _AT_AN_END):
        unit = unit or next(filter(None, map(unit_of, pattern.findall(name))), "")
        name = pattern.sub(" ", name).strip()
    if not unit and re.search(r"(?i)erlangs|offered.?(load|traffic)", name):
        unit = ERLANGS
    return Heading(name, unit, bool(_SCALED.search(name)))


def statistics_in(name: str) -> Iterator[tuple[str, str]]:
    """Each way to read a name as a quantity and a statistic of it, in either order. The mean is the statistic ""."""
    text = re.sub(r"[()\[\],]", "", spelling(name))
    for statistic, words in _STATISTICS.items():
        tag = f"{_LEVEL}(?:ci)?{_LEVEL}(?:{words}){_LEVEL}"
        for match in (re.fullmatch(f"(.*?){tag}", text), re.fullmatch(f"{tag}(.+)", text)):
            if match:
                yield match[1], statistic


def with_one_header(table: Table) -> Table:
    """Join to the header the rows around it that complete it: units, statistics, and headings over several columns."""
    if table.header is None or table.kind == "records":
        return table
    above, rows, header = [*table.above], table.rows, [table.header.cells]
    while above and len(header) < 3 and _completes(above[-1], header[0]):
        header.insert(0, above.pop().cells)
    while rows[1:] and len(header) < 4 and _is_subheading(rows[0], header[-1], table):
        header.append(rows[0].cells)
        rows = rows[1:]
    return table._replace(above=above, rows=rows, header=table.header._replace(cells=joined(header)))


def joined(header: list[list[str]]) -> list[str]:
    """A heading also stands over the empty ones to its right, if the row below has something there."""
    columns = [[*parts] for parts in zip_longest(*header, fillvalue="")]
    for left, column in pairwise(columns):
        for depth in range(len(header) - 1):
            if not column[depth] and column[depth + 1] and left[depth + 1]:
                column[depth] = left[depth]
    return [
        " ".join(f"({part})" if depth and _is_unit(part) else part for depth, part in enumerate(parts))
        for parts in (dict.fromkeys(filter(None, column)) for column in columns)
    ]


def _is_unit(cell: str) -> bool:
    return bool(re.fullmatch(f"{UNIT}|{_NO_UNIT}", cell))


def _is_statistic(cell: str) -> bool:
    return any(not quantity for quantity, _ in statistics_in(cell))


def _completes(row: Row, lower: list[str]) -> bool:
    """Whether a row above the header names columns that the header leaves empty, or only calls a mean or an error."""
    if is_comment(row.cells) or len(row.cells) != len(lower) or "=" in row.text or any(map(is_value, row.cells)):
        return False
    return any(
        cell and (not under or _is_statistic(under)) for cell, under in zip(row.cells[1:], lower[1:], strict=True)
    )


def _is_subheading(row: Row, upper: list[str], table: Table) -> bool:
    if row.is_remark or any(re.match(r"[(\[]?[-+.]?[0-9]", cell) and not _is_label(cell) for cell in row.cells):
        return False
    if any(map(is_value, row.cells)) or "=" in row.text or (table.kind == "typeset" and not any(row.cells[1:])):
        return False
    for place, cell in enumerate(row.cells[: len(upper)]):
        is_shared = "" in upper[place : place + 2] or upper.count(upper[place]) > 1
        if not (_is_label(cell) or is_shared):
            raise InputError(
                f"{row.where} has no number, and {quoted(cell)} is no unit: give its results, or start it with #"
            )
    return True


def _is_label(cell: str) -> bool:
    return _is_unit(cell) or _is_statistic(cell) or bool(re.fullmatch(r"[(\[].*[a-zA-Z%×].*[)\]]|\D*(/|per ).*", cell))
