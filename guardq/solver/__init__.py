"""The float64 solver.

Level n is the set of states with n calls in the orbit, and the phase is the number of busy channels.
Only the *corner* phases, from c − g up, lead to the next level. Working down from a top level N, each
level finds the mean time T_n[i, j] spent in its phase i before the chain first drops below it, having
entered at corner phase j. With u_j the rate of joining the orbit, row j of R^(n) is u_j T_n[·, j].

A level is a birth-death chain plus one dense row for each corner phase: the trips to the levels above.
Its exit rates are known, so every pivot is formed as a sum of rates, as in the method of Grassmann, Taksar
and Heyman. Nothing is subtracted, and small probabilities keep their relative accuracy.
"""

from typing import TYPE_CHECKING

from guardq.model import Model, require_model
from guardq.solver._solution import Solution, measure_text
from guardq.support import limits
from guardq.support.numbers import Number, relative_tolerance, whole

if TYPE_CHECKING:
    from guardq.solver._rates import Array

__all__ = ["Solution", "measure_text", "rate_rows", "solve"]

_TOLERANCE = 1e-14


def solve(model: Model, *, tolerance: Number = _TOLERANCE, truncation_level: Number | None = None) -> Solution:
    """The stationary measures of `model`, in float64.

    The orbit is cut off where every measure meets the relative `tolerance`. A `truncation_level` fixes
    the cut instead: the result is then conditional on the orbit being no larger.
    """
    from guardq.solver import _driver  # Numba is imported on first use

    require_model(model)
    accuracy = _TOLERANCE if tolerance is _TOLERANCE else relative_tolerance(tolerance, "tolerance")
    if truncation_level is None:
        return _driver.solve_to_tolerance(model, accuracy)
    return _driver.solve_at_level(model, whole(truncation_level, "truncation_level", 0, limits.LEVELS), accuracy)


def rate_rows(model: Model, level: Number) -> "Array":
    """The last g + 1 rows of R^(level), as an array [row, phase]. The other rows are zero."""
    from guardq.solver import _distributions

    require_model(model)
    return _distributions.rate_rows(model, whole(level, "level", 1, limits.RATE_ROW_LEVEL))
