"""One level of the sweep, for any number of guards, in O(g²c + g³)."""

from typing import NamedTuple

import numpy as np

from guardq.solver._jit import helper, inlined
from guardq.solver._phases import admission, joining, leaving, quitting, service
from guardq.solver._rates import Array, Integers, Rates
from guardq.solver._work import require_entries


class Workspace(NamedTuple):
    """What the sweep carries from level to level. It does not grow with the number of levels."""

    times: Array  # [i, j]: T_n of the level last solved
    inflow: Array  # [i, j]: the rate from corner phase j into phase i, over the pivot of i
    stay: Array  # [i]: λ over the pivot of i
    block: Array  # [j, k]: rates between corner phases; the last column holds the exit rates
    lowest: Integers  # [0]: the lowest phase kept so far
    scratch: Array  # [3, j]
    # To follow one call, the chain is stopped at a rate [0] where a retrial succeeds and [1] where it is blocked.
    # From [2] on stands, for each corner phase, the rate of leaving on a trip above that is stopped.
    stops: Array


def new_workspace(rates: Rates, level: int) -> Workspace:
    """A workspace with a guess at the trips above `level`. At the orbit's capacity there are none."""
    phases, width = rates.top + 1, rates.top - rates.corner + 1
    require_entries(2 * phases * width, "one level", "use fewer guards or channels")
    times = np.zeros((phases, width))
    if level >= rates.capacity:
        pass
    elif rates.patience:  # from a large orbit, some call leaves before the phase can change
        for j, phase in enumerate(range(rates.corner, phases)):
            times[phase, j] = 1 / ((level + 1) * leaving(rates, phase))
    elif rates.retrial_limit > 0:  # the trips end as they would with a very large orbit
        times[min(rates.retrial_limit - 1, rates.top)] = 1 / ((level + 1) * rates.retrial)
    elif rates.gives_up:
        times[0] = 1 / ((level + 1) * rates.retrial * rates.gives_up)
    return Workspace(
        times,
        np.empty((phases, width)),
        np.empty(phases),
        np.empty((width, width + 1)),
        np.array([max(rates.corner - 1, 0)], dtype=np.int64),
        np.empty((3, width)),
        np.zeros(2 + width),
    )


@helper
def _censor(rates: Rates, level: int, work: Workspace) -> None:
    """Eliminate the phases below the corner, then factor the corner, leaving its pivots on the diagonal."""
    times, inflow, stay, block, stops = work.times, work.inflow, work.stay, work.block, work.stops
    corner, width = rates.corner, len(block)
    returning, entering, exits = work.scratch[0], work.scratch[1], work.scratch[2]
    for j in range(width):
        returning[j], entering[j], exits[j] = joining(rates, corner + j) * (level + 1), 0.0, stops[2 + j]

    leave = level * (rates.retrial + rates.patience) + stops[0]
    below = 0.0  # the rate of leaving the level by way of the phases already eliminated
    for i in range(work.lowest[0], corner):
        exit_rate = leave + below
        stay[i] = 1.0 / (1.0 + exit_rate)
        for j in range(width):
            returns = returning[j] * times[i, j]
            inflow[i, j] = (entering[j] + returns * rates.patience) * stay[i]
            exits[j] += inflow[i, j] * exit_rate
            entering[j] = inflow[i, j] + returns * rates.retrial
        below = service(rates, i + 1) * exit_rate * stay[i]
    exits[0] += below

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
        for j in range(k):
            _add_row(times, corner + k, corner + j, block[j, k] / block[j, j])
    for k in range(width - 1, -1, -1):
        for j in range(k + 1, width):
            _add_row(times, corner + k, corner + j, block[j, k])
        for start in range(width):
            times[corner + k, start] /= block[k, k]

    for i in range(corner - 1, work.lowest[0] - 1, -1):
        down = service(rates, i + 1) * stay[i]
        for start in range(width):
            times[i, start] = down * times[i + 1, start]
        for j in range(width):
            _add_row(times, i, corner + j, inflow[i, j])


@inlined
def _add_row(times: Array, target: int, source: int, factor: float) -> None:
    into, out_of = np.uint64(target), np.uint64(source)  # unsigned, so that the loop vectorizes
    for start in range(times.shape[1]):
        times[into, start] += factor * times[out_of, start]
