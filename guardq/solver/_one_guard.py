"""The sweep for the paper's structure: two corner phases, held in registers.

It computes what `_sums.sweep` does. It also serves a cell without a guard: see `with_idle_guard`.
"""

import math

import numpy as np

from guardq.solver._level import RESCALE, Workspace
from guardq.solver._phases import Window, lowest_for_now, service, skipped_share
from guardq.solver._rates import UNBOUNDED, Rates
from guardq.solver._sums import COLUMNS, TIME, Sums, add_level, rescale
from guardq.support.compiled import kernel
from guardq.support.lanes import LANES, load, pair, store


def fits(rates: Rates) -> bool:
    """Whether retrials may take every channel and never give up, from an orbit without a bound."""
    return rates.retrial_limit == rates.top and not (rates.gives_up or rates.patience) and rates.capacity == UNBOUNDED


def with_idle_guard(rates: Rates) -> Rates:
    """A cell without a guard, as one whose guard admits every call. Its fresh blocking is the handover blocking."""
    guard, lost = rates.top - 1, rates.handovers_lost + rates.fresh_lost
    return rates._replace(corner=guard, fresh_limit=guard, handover=1.0, joins=0.0, handovers_lost=lost, fresh_lost=0.0)


@kernel
def sweep_one_guard(rates: Rates, first: int, last: int, window: Window, work: Workspace, sums: Sums) -> None:
    """Solve the levels from `first` down to `last`. Lane 0 is for a start in phase c − 1, and lane 1 in c."""
    times, inflow, falls, above = work.times, work.inflow, work.stay, sums.above
    guard, lowest, nothing = rates.corner, work.lowest[0], pair(0.0, 0.0)
    unit = math.ldexp(1.0, -int(sums.scale[0]))
    comes_back = pair(rates.joins, rates.joins_at_top) * rates.retrial
    for level in range(first, last - 1, -1):
        lowest = lowest_for_now(rates, level, window, lowest)
        leave, returning = level * rates.retrial, comes_back * (level + 1.0)

        going, staying, entering, exits = leave, 1.0, nothing, nothing
        for i in range(lowest, guard):
            both, ending = going + staying, service(rates, i + 1)
            inverse = 1.0 / both
            stays = staying * inverse
            falls[np.uint64(i)] = ending * stays  # unsigned, so that no negative index is looked for
            store(inflow, i, 0, entering * stays)
            exits, entering = exits + entering * (going * inverse), entering * stays + returning * load(times, i, 0)
            going, staying = leave * both + ending * going, both
            while staying > RESCALE:  # an `if` would be compiled into the chain, as a select
                going, staying = going / RESCALE, staying / RESCALE

        exits0, exits1 = exits[0] + going / staying, exits[1]
        up = rates.handover + returning[0] * times[guard, 0]
        down = service(rates, guard + 1) + entering[1]
        if level == 0:
            work.block[0, 0], work.block[1, 0] = up, down
            break
        inverse = 1.0 / (exits0 * (down + exits1) + up * exits1)
        at_guard = pair((down + exits1) * inverse, down * inverse)
        at_full = pair(up * inverse, (up + exits0) * inverse)
        store(times, guard, 0, at_guard)
        store(times, guard + 1, 0, at_full)

        spent, guarded = at_guard, at_guard + at_full
        time, busy = guarded, guarded * float(guard) + at_full
        for i in range(guard - 1, lowest - 1, -1):
            at = np.uint64(i)
            spent = spent * falls[at] + (at_guard * inflow[at, 0] + at_full * inflow[at, 1])
            store(times, i, 0, spent)
            time, busy = time + spent, busy + spent * float(i)

        for column in range(0, COLUMNS, LANES):
            higher0, higher1 = load(above, 0, column) * rates.joins, load(above, 1, column) * rates.joins_at_top
            store(above, 0, column, higher0 * at_guard[0] + higher1 * at_full[0])
            store(above, 1, column, higher0 * at_guard[1] + higher1 * at_full[1])
        skipped = spent * skipped_share(rates, level, lowest)
        for start in range(2):
            here = (time[start], guarded[start], at_full[start], busy[start], skipped[start])
            add_level(rates, level, level == window.level, above, start, unit, here)
        if above[1, TIME] > RESCALE:
            unit = rescale(sums)
    work.lowest[0] = lowest
