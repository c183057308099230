"""Two factorisations of a sparse nonsingular M-matrix A, each as a function that solves v·A = b.

Neither pivots, so that a right side of 0 or more gives a solution whose smallest entries are accurate too.
"""

from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import Any, TypeAlias

import gmpy2
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from guardq.support import limits
from guardq.support.errors import LimitError
from guardq.support.progress import track

Array: TypeAlias = NDArray[Any]  # of floats, of indices, or of objects: Python's integers, or MPFR's floats
Solver: TypeAlias = Callable[[Array], Array]


class InaccurateError(ArithmeticError):
    """This arithmetic is not precise enough, or the matrix is no M-matrix."""


def float_solver(size: int, rows: Array, columns: Array, entries: Array, places: Array | None = None) -> Solver:
    """For A = I − M, where M has these entries, by SuperLU (Demmel and others 1999).

    `places` has each state's place in the order of elimination. Without it, the order is by minimum degree.
    """
    diagonal, ordering = np.arange(size), "MMD_AT_PLUS_A" if places is None else "NATURAL"
    place = diagonal if places is None else places
    indices = np.concatenate([diagonal, place[columns]]), np.concatenate([diagonal, place[rows]])
    transposed = sparse.csc_array((np.concatenate([np.ones(size), -entries]), indices), (size, size))
    try:
        factors = splu(transposed, ordering, diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:
        raise InaccurateError from None
    order = np.argsort(place)
    return lambda side: factors.solve(side[order])[place]


def precise_solver(rows: Array, columns: Array, rates: Array, exits: Array) -> Solver:
    """For A with −rates off its diagonal, and with these row sums, in the current context of MPFR.

    Each pivot is a sum of rates, so nothing cancels (Grassmann, Taksar and Heyman, Operations Research 33, 1985). The
    state that causes the fewest updates goes first (Markowitz, Management Science 3, 1957).
    """
    onward: list[dict[int, Any]] = [{} for _ in exits]
    sources: list[set[int]] = [set() for _ in exits]
    for row, column, rate in zip(rows.tolist(), columns.tolist(), rates, strict=True):
        if row != column:
            onward[row][column] = onward[row].get(column, 0) + rate
            sources[column].add(row)
    leaving, steps, work = exits.tolist(), [], 0.0
    queue = [(len(onward[state]) * len(sources[state]), state) for state in range(len(exits))]
    heapify(queue)
    for _ in track(range(len(exits)), "Eliminating states", len(exits)):
        cost, state = heappop(queue)
        while (now := len(onward[state]) * len(sources[state])) > cost:
            heappush(queue, (now, state))
            cost, state = heappop(queue)
        if (work := work + now * (1 + (gmpy2.get_context().precision / 2000) ** 1.6)) > limits.PRECISE_OPERATIONS:
            raise LimitError(
                f"the chain needs high precision throughout, and is past the limit of {limits.PRECISE_OPERATIONS:.0e} "
                "operations for that: use fewer phases or digits, or rates that lie closer together"
            )
        row = onward[state]
        if not (pivot := leaving[state] + sum(row.values())) > 0:
            raise InaccurateError
        shares = {source: onward[source].pop(state) / pivot for source in sources[state]}
        for source, share in shares.items():
            leaving[source] += share * leaving[state]
            other = onward[source]
            for target, rate in row.items():
                if target != source:
                    other[target] = other.get(target, 0) + share * rate
        for target in row:
            sources[target] |= sources[state]
            sources[target] -= {state, target}
        steps.append((state, pivot, row, shares))

    def solve(side: Array) -> Array:
        vector = side.tolist()
        for state, pivot, row, _ in steps:
            time = vector[state] = vector[state] / pivot
            for target, rate in row.items():
                vector[target] += time * rate
        for state, _, _, shares in reversed(steps):
            vector[state] += sum(vector[source] * share for source, share in shares.items())
        return np.array(vector, dtype=object)

    return solve


def sums(places: Array, terms: Array, size: int) -> Array:
    """The sum of the terms at each place."""
    totals = np.zeros(size, dtype=terms.dtype)
    np.add.at(totals, places, terms)
    return totals
