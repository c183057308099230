"""The solver's entry points. Each checks its arguments, and imports NumPy only when it is called."""

from __future__ import annotations  # keeps the signatures in help() short

import math
from collections.abc import Generator, Iterable
from typing import TYPE_CHECKING, TypeVar

from guardq.model import Model, orbit_is_joined, require_model
from guardq.solver._solution import Solution
from guardq.support import limits
from guardq.support.numbers import Number, relative_tolerance, whole

if TYPE_CHECKING:
    from guardq.solver._rates import Array

Item = TypeVar("Item")

TOLERANCE = 1e-14


def solve_model(model: Model, *, tolerance: Number = TOLERANCE, truncation_level: Number | None = None) -> Solution:
    """`guardq.solve`, for a `Model`."""
    from guardq.solver import _driver

    require_model(model)
    accuracy = TOLERANCE if tolerance is TOLERANCE else relative_tolerance(tolerance, "tolerance")
    if truncation_level is None:
        swept = _driver.solve_to_tolerance(model, accuracy)
    else:
        swept = _driver.solve_at_level(model, whole(truncation_level, "truncation_level", 0, limits.LEVELS), accuracy)
    return Solution._from_wide(model, swept.measures, swept.window.level, swept.error)


def solve_small(items: Iterable[Item]) -> Generator[tuple[Item, Solution | None], None, None]:
    """Each item with what `solve` gives, many at a time; or with None, unless it is a small model."""
    from guardq.solver import _batch

    return _batch.solve_small(items, TOLERANCE)


def rate_rows(model: Model, level: Number) -> Array:
    """The last g + 1 rows of the rate matrix R^(n), in float64. Its other rows are zero.

    Parameters
    ----------
    model : Model
    level : int
        n, 1 or more.

    Returns
    -------
    ndarray
        By [row, busy channels]. Row 0 is that of c − g busy channels.

    Raises
    ------
    InputError
        If an argument is not valid.
    LimitError
        If the work is past a limit of docs/limits.md.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> rows = guardq.rate_rows(model, 2)
    >>> rows.shape, round(float(rows[1, :-1].sum()), 12)  # λ/(nμ), by Lemma 2.4
    ((2, 6), 1.75)
    """
    from guardq.solver import _distributions

    require_model(model)
    return _distributions.rate_rows(model, whole(level, "level", 1, limits.RATE_ROW_LEVEL))


def predicted_level(model: Model, digits: int) -> tuple[int, float]:
    """A first guess at the truncation level for so many digits, and the decay rate there. Each route checks it."""
    if not orbit_is_joined(model):
        return 0, math.inf
    if model.orbit_capacity is not None:
        return model.orbit_capacity, math.inf
    from guardq.solver._rates import rates_of
    from guardq.solver._truncation import plan

    window, decay = plan(model, rates_of(model), digits * math.log(10))
    return window.level, decay


def require_float_range(model: Model) -> None:
    """Refuse rates that are too far apart for float64."""
    from guardq.solver._rates import rates_of

    if model.arrival_rate:
        rates_of(model)
