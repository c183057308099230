"""One level of the sweep, by elimination without subtraction (Grassmann, Taksar and Heyman 1985).

It serves any number g of guards, in O(g²c + g³) operations.
"""

from typing import NamedTuple

import numpy as np

from guardq.solver._phases import joining, leaving, quitting, service
from guardq.solver._rates import Array, Integers, Rates
from guardq.solver._work_limits import require_entries
from guardq.support.compiled import helper, inlined
from guardq.support.lanes import LANES, fused, lanes, load, padded, store

RESCALE_BITS = 256
RESCALE = 2.0**RESCALE_BITS
STAYS, FALLS = 0, LANES  # the columns of the tridiagonal factors


class Workspace(NamedTuple):
    """What the sweep carries from level to level, whatever their number. Rows over j are padded to whole lanes."""

    times: Array  # [i, j]: T_n of the level last solved
    inflow: Array  # [i, j]: the rate from blocking phase j into phase i, over the pivot of i
    factors: Array  # [i, column + level % LANES]: see `factor_tridiagonal`
    block: Array  # [j, k]: rates between blocking phases; the last column holds the exit rates
    lowest: Integers  # [0]: the lowest phase kept so far
    scratch: Array  # [3, j]. After a level, the first two hold its sums over the phases below the blocking ones
    # For a tagged call, the chain is stopped at a rate [0] where a retrial succeeds and [1] where it is blocked.
    # From [2] on stands, for each blocking phase, the rate of starting an excursion above that is stopped.
    stops: Array


def new_workspace(rates: Rates, level: int) -> Workspace:
    """A workspace with a guess at the excursions above `level`."""
    phases, width = rates.top + 1, rates.top - rates.first_blocking + 1
    require_entries(2 * phases * width, "one level", "use fewer guards or channels")
    columns = padded(width)
    work = Workspace(
        times := np.zeros((phases, columns)),
        times if columns == LANES else np.empty_like(times),  # in one pass, each row is read before it is replaced
        np.empty((phases, 2 * LANES)),
        np.empty((width, width + 1)),
        np.empty(1, dtype=np.int64),
        np.zeros((3, columns)),
        np.zeros(2 + width),
    )
    guess_above(rates, level, work)
    return work


@helper
def guess_above(rates: Rates, level: int, work: Workspace) -> None:
    """Fill in times that are all 0 so far. At the orbit's capacity there are no excursions above."""
    work.lowest[0] = max(rates.first_blocking - 1, 0)
    for j in range(len(work.block) if level < rates.capacity else 0):
        if rates.patience:  # from a large orbit, some call leaves before the phase can change
            work.times[rates.first_blocking + j, j] = 1 / ((level + 1) * leaving(rates, rates.first_blocking + j))
        elif rates.retrial_limit > 0:  # the excursions end as they would with a very large orbit
            work.times[min(rates.retrial_limit - 1, rates.top), j] = 1 / ((level + 1) * rates.retrial)
        elif rates.gives_up:
            work.times[0, j] = 1 / ((level + 1) * rates.retrial * rates.gives_up)


@helper
def factor_tridiagonal(rates: Rates, level: int, lowest: int, stopping: float, factors: Array) -> None:
    """Eliminate the phases below the blocking ones, for the four consecutive levels that include this one.

    The rate s of leaving the level, from a phase or by way of those below it, obeys s' = leave + iν·s/(λ + s).
    STAYS is λ/(λ + s), and FALLS is (i + 1)ν/(λ + s).
    Carrying s as the ratio going/staying takes the division off the chain of dependent operations.
    """
    one = lanes(1.0, 1.0, 1.0, 1.0)
    leave = (lanes(0.0, 1.0, 2.0, 3.0) + float(level - level % LANES)) * (rates.retrial + rates.patience) + stopping
    going, staying = leave, one
    for i in range(lowest, rates.first_blocking):
        both, ending = going + staying, service(rates, i + 1)
        inverse = one / both
        store(factors, i, STAYS, staying * inverse)
        store(factors, i, FALLS, staying * inverse * ending)
        going, staying = fused(leave, both, going * ending), both
        while staying[LANES - 1] > RESCALE:  # an `if` would be compiled into the chain, as a select
            going, staying = going / staying, one


@inlined
def _censor(rates: Rates, level: int, work: Workspace) -> None:
    """Censor the level to its blocking phases, then factor that block, leaving its pivots on the diagonal."""
    times, inflow, factors, block, stops = work.times, work.inflow, work.factors, work.block, work.stops
    first_blocking, lowest = max(rates.first_blocking, 0), max(work.lowest[0], 0)  # so no index is tested for a sign
    width, scratch, lane = len(block), work.scratch, level % LANES
    returning, entering, exits = scratch[0], scratch[1], scratch[2]
    for j in range(width):
        returning[j], exits[j] = joining(rates, first_blocking + j) * (level + 1), stops[2 + j]
    leave, below = level * (rates.retrial + rates.patience) + stops[0], 0.0
    for j in range(0, width, LANES):
        served, impatient = load(scratch, 0, j) * rates.retrial, load(scratch, 0, j) * rates.patience
        arriving, lost, escape = lanes(0.0, 0.0, 0.0, 0.0), load(scratch, 2, j), leave
        for i in range(lowest, first_blocking):
            above, stays = load(times, i, j), factors[i, STAYS + lane]
            quitted = above * impatient
            passed = (arriving + quitted) * stays
            store(inflow, i, j, passed)
            lost, below = fused(passed, escape, lost), factors[i, FALLS + lane] * escape
            escape = leave + below
            arriving = fused(arriving, stays, fused(quitted, stays, above * served))
        store(scratch, 1, j, arriving)
        store(scratch, 2, j, lost)
    exits[0] += below

    for j in range(width):
        arriving_at = entering[j]
        for k in range(width):
            returns = returning[j] * times[first_blocking + k, j]
            block[j, k] = arriving_at + returns * quitting(rates, first_blocking + k)
            arriving_at = returns * rates.retrial if first_blocking + k < rates.retrial_limit else 0.0
        stopping = stops[0 if first_blocking + j < rates.retrial_limit else 1]
        block[j, width] = exits[j] + level * leaving(rates, first_blocking + j) + stopping
        if j > 0:
            block[j, j - 1] += service(rates, first_blocking + j)
            block[j - 1, j] += rates.handover

    for k in range(width):
        pivot = 0.0
        for onward in range(k + 1, width + 1):
            pivot += block[k, onward]
        block[k, k] = pivot
        for j in range(k + 1, width):
            share = block[j, k] / pivot
            for onward in range(k + 1, width + 1):
                block[j, onward] += share * block[k, onward]


@inlined  # a call would copy the rates and the workspace, which costs as much as a small level
def solve_level(rates: Rates, level: int, lowest: int, is_first: bool, work: Workspace) -> None:
    """Replace T_(level+1) by T_level in `work.times`. Level 0 has no exit unless the chain is stopped.

    Unless it `is_first` in its loop, the tridiagonal factors are still those of the level above.
    """
    if is_first or lowest < work.lowest[0] or level % LANES == LANES - 1:
        work.lowest[0] = min(work.lowest[0], lowest)
        factor_tridiagonal(rates, level, work.lowest[0], work.stops[0], work.factors)
    _censor(rates, level, work)
    if level == 0 and work.stops[0] == 0.0:
        return
    times, inflow, block, nothing = work.times, work.inflow, work.block, lanes(0.0, 0.0, 0.0, 0.0)
    first_blocking, width, lowest = max(rates.first_blocking, 0), len(block), max(work.lowest[0], 0)

    for start in range(0, width, LANES):
        for k in range(width):
            spent = lanes(1.0 * (k == start), 1.0 * (k == start + 1), 1.0 * (k == start + 2), 1.0 * (k == start + 3))
            for j in range(k):
                spent = fused(load(times, first_blocking + j, start), block[j, k], spent)
            store(times, first_blocking + k, start, spent * (1.0 / block[k, k]))
        for k in range(width - 2, -1, -1):
            later = nothing
            for j in range(k + 1, width):
                later = fused(load(times, first_blocking + j, start), block[j, k], later)
            store(
                times,
                first_blocking + k,
                start,
                fused(later, 1.0 / block[k, k], load(times, first_blocking + k, start)),
            )

        time = busy = nothing
        for j in range(0, width, LANES):  # four blocking phases at a time. Past the last, the inflow is 0
            first, second = (
                load(times, first_blocking + j, start),
                load(times, min(first_blocking + j + 1, rates.top), start),
            )
            third = load(times, min(first_blocking + j + 2, rates.top), start)
            fourth = load(times, min(first_blocking + j + 3, rates.top), start)
            spent = nothing if j else first
            for i in range(first_blocking - 1, lowest - 1, -1):
                at, rate = np.uint64(i), load(inflow, i, j)
                landed = fused(fourth, rate[3], fused(third, rate[2], fused(second, rate[1], first * rate[0])))
                spent = fused(spent, work.factors[at, FALLS + level % LANES], landed)
                store(times, i, start, spent + load(times, i, start) if j else spent)
                time, busy = time + spent, fused(spent, float(i), busy)
        store(work.scratch, 0, start, time)
        store(work.scratch, 1, start, busy)
