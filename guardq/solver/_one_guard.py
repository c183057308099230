"""Linear level reduction (Gaver, Jacobs and Latouche 1984) for one guard, with both blocking phases in registers.

It computes what `_sums.sweep` does. It also serves a cell without a guard: see `with_idle_guard`.
"""

import math

import numpy as np

from guardq.solver._level import FALLS, RESCALE, STAYS, Workspace, factor_tridiagonal
from guardq.solver._phases import Window, lowest_for_now, service, skipped_share
from guardq.solver._rates import UNBOUNDED, Rates
from guardq.solver._sums import TIME, Sums, add_level, rescale
from guardq.support.compiled import inlined, kernel
from guardq.support.lanes import LANES, Lanes, fused, lanes, load, store


def fits(rates: Rates) -> bool:
    """Whether retrials may take the one guard and never give up, from an orbit without a bound."""
    persistent = not (rates.gives_up or rates.patience) and rates.capacity == UNBOUNDED
    return persistent and rates.retrial_limit == rates.top == rates.first_blocking + 1


def with_idle_guard(rates: Rates) -> Rates:
    """A cell without a guard, as one whose guard admits every call, if it then fits. Other rates stay as they are."""
    if rates.first_blocking < rates.top or not fits(rates._replace(first_blocking=rates.top - 1)):
        return rates
    guard, lost = rates.top - 1, rates.handovers_lost + rates.fresh_lost
    return rates._replace(
        first_blocking=guard, fresh_limit=guard, handover=1.0, joins=0.0, handovers_lost=lost, fresh_lost=0.0
    )


@kernel
def sweep_one_guard(rates: Rates, first: int, last: int, window: Window, work: Workspace, sums: Sums) -> None:
    """Solve the levels from `first` down to `last`. Lane 0 is for a start in phase c − 1, and lane 1 in c."""
    times, inflow, factors, above = work.times, work.inflow, work.factors, sums.above
    guard, lowest, nothing = max(rates.first_blocking, 0), work.lowest[0], _pair(0.0, 0.0)
    unit = math.ldexp(1.0, -int(sums.scale[0]))
    comes_back = _pair(rates.joins, rates.joins_at_top) * rates.retrial
    for level in range(first, last - 1, -1):
        lane, returning = level % LANES, comes_back * (level + 1.0)
        if level == first or lane == LANES - 1:
            lowest = lowest_for_now(rates, level, window, lowest)
            factor_tridiagonal(rates, level, lowest, 0.0, factors)

        entering = exits = nothing
        escape = leave = level * rates.retrial
        for i in range(lowest, guard):
            at = np.uint64(i)  # unsigned, so that no negative index is looked for
            stays, returns = factors[at, STAYS + lane], returning * load(times, i, 0)
            store(inflow, i, 0, entering * stays)
            exits, entering = fused(entering * stays, escape, exits), fused(entering, stays, returns)
            escape = fused(factors[at, FALLS + lane], escape, leave)

        exits0, exits1 = exits[0] + escape, exits[1]
        up = rates.handover + returning[0] * times[guard, 0]
        down = service(rates, guard + 1) + entering[1]
        if level == 0:
            work.block[0, 0], work.block[1, 0] = up, down
            break
        inverse = 1.0 / (exits0 * (down + exits1) + up * exits1)
        at_guard = _pair((down + exits1) * inverse, down * inverse)
        at_full = _pair(up * inverse, (up + exits0) * inverse)
        store(times, guard, 0, at_guard)

        spent, guarded = at_guard, at_guard + at_full
        time, busy = guarded, guarded * float(guard) + at_full
        for i in range(guard - 1, lowest - 1, -1):
            at = np.uint64(i)
            spent = fused(spent, factors[at, FALLS + lane], fused(at_guard, inflow[at, 0], at_full * inflow[at, 1]))
            store(times, i, 0, spent)
            time, busy = time + spent, fused(spent, float(i), busy)

        skipped = spent * skipped_share(rates, level, lowest)
        from_guard = load(above, 0, 0), load(above, 0, LANES), load(above, 0, 2 * LANES)
        from_full = load(above, 1, 0), load(above, 1, LANES), load(above, 1, 2 * LANES)
        for start in range(2):
            joins, joins_at_top = rates.joins * at_guard[start], rates.joins_at_top * at_full[start]
            higher = (
                fused(from_guard[0], joins, from_full[0] * joins_at_top),
                fused(from_guard[1], joins, from_full[1] * joins_at_top),
                fused(from_guard[2], joins, from_full[2] * joins_at_top),
            )
            here = (time[start], guarded[start], at_full[start], busy[start], skipped[start])
            add_level(rates, level, level == window.level, above, start, unit, here, higher)
        if above[1, TIME] > RESCALE:
            unit = rescale(sums)
    work.lowest[0] = lowest


@inlined
def _pair(first: float, second: float) -> Lanes:
    return lanes(first, second, 0.0, 0.0)
