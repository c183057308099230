"""The names that the columns of a results file may have."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from guardq import MEASURES
from guardq.model import COUNTS, OPTIONAL, PARAMETERS, Field
from guardq.model.chains import ChainFamily
from guardq.planning import ELASTICITIES, OF_A_CALL

AXES = {"busy_distribution": 1, "orbit_distribution": 1, "joint": 2, "rate_rows": 2}
ARRAYS = tuple(AXES)
RESULTS = (*MEASURES, *ARRAYS)
# An array may also stand one entry to a row: its value, and the columns that place it.
ENTRIES = {
    "joint": ("probability", "orbit", "busy"),
    "orbit_distribution": ("probability", "orbit"),
    "busy_distribution": ("probability", "busy"),
    "rate_rows": ("rate_entry", "from_busy", "to_busy"),
}
OF_ENTRIES = tuple(dict.fromkeys(name for names in ENTRIES.values() for name in names))
ENTRY_ERROR = "probability_se"
# What a simulation may report beside an estimate. Their columns are named like mean_orbit_se.
_STATISTIC = re.compile(r"(.*)_(se|half_width|low|high|sd|runs)")
BY_MEASURE = ("log10", "bounds")  # guardq's own JSON has an object of each. Their cells are named like log10.mean_wait
DERIVED = tuple(f"{kind}.{name}" for kind in BY_MEASURE for name in MEASURES)
# What guardq itself writes about a result.
REMARKS = {"status", "message", "caveat", "group", "format_version", "exact", "digits", "guarantee"}
REMARKS |= {"truncation_level", "truncation_error"}
NAMES = (*PARAMETERS, *RESULTS, *OF_ENTRIES, ENTRY_ERROR, "rate_level", "runs")


@dataclass(frozen=True, eq=False)
class Schema:
    """What a file is about: `Model`, or else a family of chains, which has no arrays and no waits."""

    family: ChainFamily | None = None
    parameters: Collection[str] = tuple(PARAMETERS)
    optional: Mapping[str, Field] = field(default_factory=lambda: OPTIONAL)  # with their defaults
    measures: Sequence[str] = MEASURES
    results: Sequence[str] = RESULTS
    names: Sequence[str] = NAMES

    @property
    def known(self) -> tuple[str, ...]:
        return (*self.parameters, *self.results)

    def is_whole(self, name: str) -> bool:
        return bool(self.family.is_whole(name)) if self.family else name in COUNTS


_OF_MODELS = Schema()
_SCHEMA = ContextVar("schema", default=_OF_MODELS)
schema = _SCHEMA.get


@contextmanager
def about(family: ChainFamily) -> Iterator[None]:
    """Within it, files are read and graded as results for this family."""
    optional = {name: default for name, default in family.parameters.items() if default is not None}
    names = (*family.parameters, *family.measures, "runs")
    token = _SCHEMA.set(Schema(family, family.parameters, optional, family.measures, family.measures, names))
    try:
        yield
    finally:
        _SCHEMA.reset(token)


def is_extra(name: str) -> bool:
    """Whether it is a quantity of one call, such as a quantile of the wait, or an elasticity."""
    return not schema().family and (name in ELASTICITIES or bool(OF_A_CALL.fullmatch(name)))


def is_scalar_result(name: str) -> bool:
    return name in schema().measures or is_extra(name)


def is_probability(name: str) -> bool:
    return name.endswith(("blocking", "probability")) or "wait_over" in name or "service_level" in name


def statistic_of(name: str) -> tuple[str, str]:
    """The result and the statistic in a name such as mean_orbit_se. Both are empty for any other name."""
    parts = _STATISTIC.fullmatch(name)
    if parts and is_scalar_result(parts[1]) and name not in schema().names:
        return parts[1], parts[2]
    return "", ""


def is_result(name: str) -> bool:
    """Whether a column of this name gives something to grade."""
    return name in schema().results or name in DERIVED or is_extra(name) or any(statistic_of(name))


def is_known(name: str) -> bool:
    return name in schema().names or is_extra(name) or any(statistic_of(name))
