"""One level of the sweep, for any number of guards, in O(g²c + g³)."""

from typing import NamedTuple

import numpy as np

from guardq.solver._jit import helper, inlined
from guardq.solver._phases import admission, joining, service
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


def new_workspace(rates: Rates, level: int) -> Workspace:
    """A workspace in which every trip above `level` ends as it would with a very large orbit."""
    phases, width = rates.top + 1, rates.top - rates.corner + 1
    require_entries(2 * phases * width, "one level", "use fewer guards or channels")
    times = np.zeros((phases, width))
    if rates.retrial_limit > 0:
        last = min(rates.retrial_limit - 1, rates.top)
        times[last] = 1 / ((level + 1) * rates.retrial)
    elif rates.gives_up:
        times[0] = 1 / ((level + 1) * rates.retrial * rates.gives_up)
    return Workspace(
        times,
        inflow=np.empty((phases, width)),
        stay=np.empty(phases),
        block=np.empty((width, width + 1)),
        lowest=np.array([max(rates.corner - 1, 0)], dtype=np.int64),
        scratch=np.empty((3, width)),
    )


@helper
def _censor(rates: Rates, level: int, work: Workspace) -> None:
    """Eliminate the phases below the corner, then factor the corner, leaving its pivots on the diagonal."""
    times, inflow, stay, block = work.times, work.inflow, work.stay, work.block
    corner, width = rates.corner, len(block)
    leave, come_back = level * rates.retrial, (level + 1) * rates.retrial
    returning, entering, exits = work.scratch[0], work.scratch[1], work.scratch[2]
    for j in range(width):
        returning[j], entering[j], exits[j] = joining(rates, corner + j) * come_back, 0.0, 0.0

    below = 0.0  # the rate of leaving the level by way of the phases already eliminated
    for i in range(work.lowest[0], corner):
        exit_rate = leave + below
        stay[i] = 1.0 / (1.0 + exit_rate)
        for j in range(width):
            inflow[i, j] = entering[j] * stay[i]
            exits[j] += inflow[i, j] * exit_rate
            entering[j] = inflow[i, j] + returning[j] * times[i, j]
        below = service(rates, i + 1) * exit_rate * stay[i]
    exits[0] += below

    for j in range(width):
        for k in range(width + 1):
            block[j, k] = entering[j] if k == 0 else 0.0
        for k in range(width):
            if corner + k >= rates.retrial_limit:
                block[j, k] += returning[j] * rates.gives_up * times[corner + k, j]
            elif k + 1 < width:
                block[j, k + 1] += returning[j] * times[corner + k, j]
        block[j, j + 1] += admission(rates, corner + j)
        if j > 0:
            block[j, j - 1] += service(rates, corner + j)
        block[j, width] = exits[j] + leave * (1.0 if corner + j < rates.retrial_limit else rates.gives_up)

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
    """Replace T_(level+1) by T_level in `work.times`, for a level of 1 or more. Level 0 is only censored."""
    work.lowest[0] = min(work.lowest[0], lowest)
    _censor(rates, level, work)
    if level == 0:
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
