"""What any results file is read into, and the names that its columns may have."""

import re
from typing import NamedTuple

from guardq import MEASURES, InputError
from guardq.model import PARAMETERS
from guardq.support.errors import quoted

DISTRIBUTIONS = ("busy_distribution", "orbit_distribution")
RESULTS = (*MEASURES, *DISTRIBUTIONS)
KNOWN = (*PARAMETERS, *RESULTS)
BY_MEASURE = ("log10", "bounds")  # guardq's own JSON has an object of each. Their cells are named like log10.mean_wait

_BY_LETTERS = {name.replace("_", ""): name for name in (*KNOWN, "format_version", "exact")}


class Record(NamedTuple):
    where: str
    cells: dict[str, str]  # by normalized column name


class Sheet(NamedTuple):
    records: list[Record]
    delimiter: str  # empty for JSON
    ignored: list[str]  # what else the file holds, in words


def column_name(heading: str) -> str:
    """The name in "Mean Orbit", "mean-orbit" or "meanOrbit". Any other heading is only trimmed."""
    return _BY_LETTERS.get(re.sub(r"[\s_.\-\u200b\ufeff]", "", heading).lower(), heading.strip())


def require_known_version(version: str, newest: int) -> None:
    if version.removesuffix(".0") not in ("", *map(str, range(1, newest + 1))):
        raise InputError(
            f"the file has format_version {quoted(version)}, and {newest} is the newest known: upgrade guardq"
        )


def require_distinct(names: list[str], where: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{where} has {quoted(name)} twice: keep one")
        seen.add(name)
