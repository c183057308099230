"""The cost of a sweep: refuse what is too much, compile if it pays, and split it so that Ctrl-C can stop it."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from guardq.solver._cost import level_cost, plain_seconds
from guardq.solver._phases import lowest_phase
from guardq.solver._rates import Rates
from guardq.solver._tuning import SOLVER_KERNELS, TUNING
from guardq.support import limits
from guardq.support.errors import LimitError
from guardq.support.progress import track


def pieces(rates: Rates, first: int, last: int, depth: float) -> Iterable[tuple[int, int]]:
    """The levels from `first` down to `last`, as (first, last) pairs."""
    piece = TUNING.get().piece
    levels, width = first - last + 1, rates.top - rates.first_blocking + 1

    def cost(level: int) -> int:
        return level_cost(rates.first_blocking - lowest_phase(rates, level, depth), width)

    if not SOLVER_KERNELS.are_compiled:
        SOLVER_KERNELS.expect(plain_seconds(levels * cost((first + last) // 2)))
    if levels * level_cost(rates.first_blocking, width) <= piece:
        return [(first, last)] if levels > 0 else []
    samples = [last - 1 + int(offset) for offset in np.geomspace(1, levels, 24)]
    total = sum((high - low) * cost(low) for low, high in pairwise(samples))
    if total > limits.FLOAT_OPERATIONS:
        raise LimitError(
            f"{levels:,} levels of {rates.top + 1:,} phases need about {total:.0e} operations, past the limit of "
            f"{limits.FLOAT_OPERATIONS:.0e}: use fewer guards or channels, a lower load, or faster retrials"
        )
    size = max(1, piece // cost(last))
    starts = range(first, last - 1, -size)
    return track(((start, max(start - size + 1, last)) for start in starts), "Solving levels", len(starts))


def require_entries(entries: int, what: str, remedy: str) -> None:
    if entries > limits.ARRAY_ENTRIES:
        raise LimitError(f"{what} needs {entries:,} numbers, past the limit of {limits.ARRAY_ENTRIES:,}: {remedy}")
