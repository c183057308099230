"""What any results file is read into, and the names that its cells may have."""

from typing import NamedTuple

from guardq import MEASURES, InputError
from guardq.model import PARAMETERS
from guardq.support.errors import quoted

ARRAYS = ("busy_distribution", "orbit_distribution", "joint", "rate_rows")
RESULTS = (*MEASURES, *ARRAYS)
KNOWN = (*PARAMETERS, *RESULTS)
# An array may also stand one entry to a row: its value, and the columns that place it.
ENTRIES = {
    "joint": ("probability", "orbit", "busy"),
    "orbit_distribution": ("probability", "orbit"),
    "busy_distribution": ("probability", "busy"),
    "rate_rows": ("rate_entry", "from_busy", "to_busy"),
}
OF_ENTRIES = tuple(dict.fromkeys(name for names in ENTRIES.values() for name in names))
ENTRY_ERROR = "probability_se"
ERRORS = (*(f"{name}_se" for name in MEASURES), ENTRY_ERROR)
BY_MEASURE = ("log10", "bounds")  # guardq's own JSON has an object of each. Their cells are named like log10.mean_wait
DERIVED = tuple(f"{kind}.{name}" for kind in BY_MEASURE for name in MEASURES)
# What guardq itself writes about a result.
REMARKS = {"status", "message", "group", "format_version", "exact", "digits", "guarantee"}
REMARKS |= {"truncation_level", "truncation_error"}
NAMES = (*KNOWN, *OF_ENTRIES, *ERRORS, "rate_level")


class Record(NamedTuple):
    where: str
    cells: dict[str, str]  # by our name for the column, or else by its heading


class Sheet(NamedTuple):
    records: list[Record]
    delimiter: str  # empty unless it is delimited text
    ignored: list[str]  # what else the file holds, in words
    comments: list[str]


def require_distinct(names: list[str], where: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{where} has {quoted(name)} twice: keep one")
        seen.add(name)
