"""One level of the sweep, for any number of guards, in O(g²c + g³)."""

from typing import NamedTuple

import numpy as np

from guardq.solver._phases import admission, joining, leaving, quitting, service
from guardq.solver._rates import Array, Integers, Rates
from guardq.solver._work import require_entries
from guardq.support.compiled import helper
from guardq.support.lanes import LANES, load, padded, store

RESCALE_BITS = 256
RESCALE = 2.0**RESCALE_BITS


class Workspace(NamedTuple):
    """What the sweep carries from level to level, whatever their number. Rows over j are padded to whole lanes."""

    times: Array  # [i, j]: T_n of the level last solved
    inflow: Array  # [i, j]: the rate from corner phase j into phase i, over the pivot of i
    stay: Array  # [i]: λ over the pivot of i
    block: Array  # [j, k]: rates between corner phases; the last column holds the exit rates
    lowest: Integers  # [0]: the lowest phase kept so far
    scratch: Array  # [4, j]. The last row stays 0. After a level, the first two hold its sums below the corner
    # To follow one call, the chain is stopped at a rate [0] where a retrial succeeds and [1] where it is blocked.
    # From [2] on stands, for each corner phase, the rate of leaving on a trip above that is stopped.
    stops: Array


def new_workspace(rates: Rates, level: int) -> Workspace:
    """A workspace with a guess at the trips above `level`. At the orbit's capacity there are none."""
    phases, width = rates.top + 1, rates.top - rates.corner + 1
    require_entries(2 * phases * width, "one level", "use fewer guards or channels")
    lanes = padded(width)
    times = np.zeros((phases, lanes))
    if level >= rates.capacity:
        pass
    elif rates.patience:  # from a large orbit, some call leaves before the phase can change
        for j, phase in enumerate(range(rates.corner, phases)):
            times[phase, j] = 1 / ((level + 1) * leaving(rates, phase))
    elif rates.retrial_limit > 0:  # the trips end as they would with a very large orbit
        times[min(rates.retrial_limit - 1, rates.top), :width] = 1 / ((level + 1) * rates.retrial)
    elif rates.gives_up:
        times[0, :width] = 1 / ((level + 1) * rates.retrial * rates.gives_up)
    return Workspace(
        times,
        np.empty((phases, lanes)),
        np.empty(phases),
        np.empty((width, width + 1)),
        np.array([max(rates.corner - 1, 0)], dtype=np.int64),
        np.zeros((4, lanes)),
        np.zeros(2 + width),
    )


@helper
def _censor(rates: Rates, level: int, work: Workspace) -> None:
    """Eliminate the phases below the corner, then factor the corner, leaving its pivots on the diagonal."""
    times, inflow, stay, block, stops = work.times, work.inflow, work.stay, work.block, work.stops
    corner, width, scratch = rates.corner, len(block), work.scratch
    returning, entering, exits = scratch[0], scratch[1], scratch[2]
    for j in range(width):
        returning[j], exits[j] = joining(rates, corner + j) * (level + 1), stops[2 + j]

    # The rate s of leaving the level, from a phase or by way of those below it, obeys s' = leave + iν·s/(λ + s).
    # Carrying it as the ratio going/staying takes the division off the chain of dependent operations.
    leave, leaves = level * (rates.retrial + rates.patience) + stops[0], 0.0
    for j in range(0, width, LANES):
        going, staying = leave, 1.0
        returns_rate, arriving, lost = load(scratch, 0, j), load(scratch, 3, j), load(scratch, 2, j)
        for i in range(work.lowest[0], corner):
            both = going + staying
            inverse = 1.0 / both
            stays, leaves = staying * inverse, going * inverse
            returns = returns_rate * load(times, i, j)
            arriving = arriving + returns * rates.patience
            stay[np.uint64(i)] = stays  # unsigned, so that no negative index is looked for
            store(inflow, i, j, arriving * stays)
            lost, arriving = lost + arriving * leaves, arriving * stays + returns * rates.retrial
            going, staying = leave * both + service(rates, i + 1) * going, both
            while staying > RESCALE:  # an `if` would be compiled into the chain, as a select
                going, staying = going / RESCALE, staying / RESCALE
        store(scratch, 1, j, arriving)
        store(scratch, 2, j, lost)
    exits[0] += service(rates, corner) * leaves

    for j in range(width):
        for k in range(width + 1):
            block[j, k] = entering[j] if k == 0 else 0.0
        for k in range(width):
            returns = returning[j] * times[corner + k, j]
            block[j, k] += returns * quitting(rates, corner + k)
            if corner + k < rates.retrial_limit and k + 1 < width:
                block[j, k + 1] += returns * rates.retrial
        block[j, j + 1] += admission(rates, corner + j)
        if j > 0:
            block[j, j - 1] += service(rates, corner + j)
        stopping = stops[0 if corner + j < rates.retrial_limit else 1]
        block[j, width] = exits[j] + level * leaving(rates, corner + j) + stopping

    for k in range(width):
        pivot = 0.0
        for onward in range(k + 1, width + 1):
            pivot += block[k, onward]
        block[k, k] = pivot
        for j in range(k + 1, width):
            share = block[j, k] / pivot
            for onward in range(k + 1, width + 1):
                block[j, onward] += share * block[k, onward]


@helper
def solve_level(rates: Rates, level: int, lowest: int, work: Workspace) -> None:
    """Replace T_(level+1) by T_level in `work.times`. Level 0 has no exit unless the chain is stopped."""
    work.lowest[0] = min(work.lowest[0], lowest)
    _censor(rates, level, work)
    if level == 0 and work.stops[0] == 0.0:
        return
    times, inflow, stay, block = work.times, work.inflow, work.stay, work.block
    corner, width = rates.corner, len(block)

    for k in range(width):
        for start in range(width):
            times[corner + k, start] = 1.0 if start == k else 0.0
    for start in range(0, width, LANES):
        for k in range(width):
            spent = load(times, corner + k, start)
            for j in range(k):
                spent = spent + load(times, corner + j, start) * block[j, k]
            store(times, corner + k, start, spent * (1.0 / block[k, k]))
        for k in range(width - 1, -1, -1):
            later = load(work.scratch, 3, start)
            for j in range(k + 1, width):
                later = later + load(times, corner + j, start) * block[j, k]
            store(times, corner + k, start, load(times, corner + k, start) + later * (1.0 / block[k, k]))

        spent, lowest_corner = load(times, corner, start), load(times, corner, start)
        time = busy = load(work.scratch, 3, start)
        for i in range(corner - 1, work.lowest[0] - 1, -1):
            at = np.uint64(i)
            landed = lowest_corner * inflow[at, 0]
            for j in range(1, width):
                landed = landed + load(times, corner + j, start) * inflow[at, np.uint64(j)]
            spent = spent * (service(rates, i + 1) * stay[at]) + landed
            store(times, i, start, spent)
            time, busy = time + spent, busy + spent * float(i)
        store(work.scratch, 0, start, time)
        store(work.scratch, 1, start, busy)
