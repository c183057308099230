"""The names that the columns of a results file may have."""

from functools import cache

from guardq import MEASURES
from guardq.model import PARAMETERS
from guardq.planning import ELASTICITIES, OF_A_CALL

AXES = {"busy_distribution": 1, "orbit_distribution": 1, "joint": 2, "rate_rows": 2}
ARRAYS = tuple(AXES)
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
# What a simulation may report beside an estimate. Their columns are named like mean_orbit_se.
STATISTICS = ("se", "half_width", "low", "high", "sd", "runs")
BY_MEASURE = ("log10", "bounds")  # guardq's own JSON has an object of each. Their cells are named like log10.mean_wait
DERIVED = tuple(f"{kind}.{name}" for kind in BY_MEASURE for name in MEASURES)
# What guardq itself writes about a result.
REMARKS = {"status", "message", "caveat", "group", "format_version", "exact", "digits", "guarantee"}
REMARKS |= {"truncation_level", "truncation_error"}
NAMES = (*KNOWN, *OF_ENTRIES, ENTRY_ERROR, "rate_level", "runs")


def is_extra(name: str) -> bool:
    """Whether it is a quantity of one call, such as a quantile of the wait, or an elasticity."""
    return name in ELASTICITIES or bool(OF_A_CALL.fullmatch(name))


def is_scalar_result(name: str) -> bool:
    return name in MEASURES or is_extra(name)


def is_probability(name: str) -> bool:
    return name.endswith(("blocking", "probability")) or "wait_over" in name or "service_level" in name


@cache
def statistic_of(name: str) -> tuple[str, str]:
    """The result and the statistic in a name such as mean_orbit_se. Both are empty for any other name."""
    for statistic in STATISTICS:
        if (result := name.removesuffix(f"_{statistic}")) != name and is_scalar_result(result):
            return result, statistic
    return "", ""


@cache
def is_known(name: str) -> bool:
    return name in NAMES or is_extra(name) or any(statistic_of(name))
