"""The names that the columns of a results file may have."""

from guardq import MEASURES
from guardq.model import PARAMETERS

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
ERRORS = (*(f"{name}_se" for name in MEASURES), ENTRY_ERROR)
BY_MEASURE = ("log10", "bounds")  # guardq's own JSON has an object of each. Their cells are named like log10.mean_wait
DERIVED = tuple(f"{kind}.{name}" for kind in BY_MEASURE for name in MEASURES)
# What guardq itself writes about a result.
REMARKS = {"status", "message", "group", "format_version", "exact", "digits", "guarantee"}
REMARKS |= {"truncation_level", "truncation_error"}
NAMES = (*KNOWN, *OF_ENTRIES, *ERRORS, "rate_level")
