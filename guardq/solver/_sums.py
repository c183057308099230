"""The sums behind the measures, gathered by Horner's rule on the way down, so that no level is stored."""

import math
from typing import NamedTuple

import numpy as np

from guardq.solver._level import RESCALE, RESCALE_BITS, Workspace, solve_level
from guardq.solver._phases import Window, joining, lowest_for_now, skipped_share
from guardq.solver._rates import Array, Integers, Rates
from guardq.support.compiled import helper, inlined, kernel
from guardq.support.lanes import LANES, Lanes, fused, lanes, load, store

# The columns, in fours. The EDGE ones count the top level alone; they and SKIPPED feed the error estimate.
TIME, GUARDED, FULL, BUSY, ORBIT, BLOCKED_ORBIT, SKIPPED, _, EDGE_TIME, EDGE_GUARDED, EDGE_FULL = range(11)
COLUMNS = 3 * LANES


class Sums(NamedTuple):
    above: Array  # [j, column]: summed over an excursion that enters the level last solved in blocking phase j
    scale: Integers  # `above` is in units of 2^scale[0], and `overflow` of 2^scale[1]
    scratch: Array  # shaped like `above`
    overflow: Array  # [j]: the calls that find the orbit full during such an excursion


def new_sums(rates: Rates) -> Sums:
    shape = (rates.top - rates.first_blocking + 1, COLUMNS)
    return Sums(np.zeros(shape), np.zeros(2, dtype=np.int64), np.empty(shape), np.ones(shape[0]))


@inlined
def add_level(
    rates: Rates,
    level: int,
    at_edge: bool,
    sums: Array,
    start: int,
    unit: float,
    spent: tuple[float, float, float, float, float],
    higher: tuple[Lanes, Lanes, Lanes],
) -> None:
    """Set the sums of an excursion from blocking phase `start`, from its time at this level and at `higher` ones."""
    time, guarded, full, busy, skipped = spent
    blocked, edge = guarded if rates.retrial_limit == rates.fresh_limit else full, unit * at_edge
    store(sums, start, TIME, fused(lanes(time, guarded, full, busy), unit, higher[0]))
    store(sums, start, ORBIT, fused(lanes(time, blocked, skipped, 0.0), level * unit, higher[1]))
    store(sums, start, EDGE_TIME, fused(lanes(time, guarded, full, 0.0), edge, higher[2]))


@helper
def rescale(sums: Sums) -> float:
    """Shrink sums that near overflow, and return their new unit. Below the likeliest level they only grow."""
    for start in range(len(sums.above)):
        for column in range(COLUMNS):
            sums.above[start, column] /= RESCALE
    sums.scale[0] += RESCALE_BITS
    return math.ldexp(1.0, -int(sums.scale[0]))


@kernel
def sweep(rates: Rates, first: int, last: int, window: Window, work: Workspace, sums: Sums) -> None:
    """Solve the levels from `first` down to `last`, for any number of guards."""
    times, above, first_blocking, width = work.times, sums.above, max(rates.first_blocking, 0), len(work.block)
    higher = sums.scratch
    unit = math.ldexp(1.0, -int(sums.scale[0]))
    for level in range(first, last - 1, -1):
        solve_level(rates, level, lowest_for_now(rates, level, window, work.lowest[0]), level == first, work)
        if level == 0:
            return
        lowest = work.lowest[0]
        for j in range(width):
            for column in range(0, COLUMNS, LANES):
                store(higher, j, column, load(above, j, column) * joining(rates, first_blocking + j))
        largest, skipped = 0.0, skipped_share(rates, level, lowest)
        for start in range(width):
            time, guarded, busy = work.scratch[0, start], 0.0, work.scratch[1, start]
            first_four = next_four = last_four = lanes(0.0, 0.0, 0.0, 0.0)
            for j in range(width):
                spent = times[first_blocking + j, start]
                guarded, busy = guarded + spent, busy + (first_blocking + j) * spent
                first_four = fused(load(higher, j, 0), spent, first_four)
                next_four = fused(load(higher, j, LANES), spent, next_four)
                last_four = fused(load(higher, j, 2 * LANES), spent, last_four)
            here = (time + guarded, guarded, times[rates.top, start], busy, skipped * times[lowest, start])
            add_level(rates, level, level == window.level, above, start, unit, here, (first_four, next_four, last_four))
            largest = max(largest, above[start, TIME])
        if largest > RESCALE:
            unit = rescale(sums)
        if window.level == rates.capacity:
            _carry_overflow(rates, work, sums)


@helper
def _carry_overflow(rates: Rates, work: Workspace, sums: Sums) -> None:
    """It has its own scale, since a full orbit can be far rarer than 1e-308."""
    overflow, above, largest = sums.overflow, work.scratch[0], 0.0
    for j in range(len(overflow)):
        above[j], overflow[j] = joining(rates, rates.first_blocking + j) * overflow[j], 0.0
    for start in range(len(overflow)):
        for j in range(len(overflow)):
            overflow[start] += work.times[rates.first_blocking + j, start] * above[j]
        largest = max(largest, overflow[start])
    bits = math.frexp(largest)[1]
    sums.scale[1] += bits
    for j in range(len(overflow)):
        overflow[j] = math.ldexp(overflow[j], -bits)
