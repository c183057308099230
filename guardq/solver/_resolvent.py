"""The resolvent of a QBD, by linear level reduction (Gaver, Jacobs and Latouche 1984).

It gives the mean time in each state of a chain that is stopped at given rates, by one sweep that keeps each level.
The states are laid out level by level, each with its phases from the lowest kept up. Nothing is subtracted.
"""

from typing import NamedTuple

import numpy as np

from guardq.solver._cost import level_cost, plain_seconds
from guardq.solver._level import STAYS, Workspace, new_workspace, solve_level
from guardq.solver._phases import joining, quitting, service
from guardq.solver._rates import Array, Integers, Rates
from guardq.solver._tuning import SOLVER_KERNELS
from guardq.support.compiled import helper, kernel
from guardq.support.lanes import LANES


class Layout(NamedTuple):
    lowest: Integers  # [level]: the lowest phase kept
    origin: Integers  # [level]: phase i is state origin + i


class Resolvent:
    """Called on an initial distribution, it gives the mean time in each state."""

    def __init__(self, rates: Rates, layout: Layout, free: float, blocked: float) -> None:
        top_level, states = len(layout.lowest) - 1, layout.origin[-1] + rates.top + 1
        work = new_workspace(rates._replace(capacity=top_level), top_level)
        width, work.stops[:2] = len(work.block), (free, blocked)
        self._factors = rates, layout, np.empty(states), np.empty((states, width)), np.empty(width)
        SOLVER_KERNELS.expect(plain_seconds(level_cost(states + 20 * top_level, width)))
        _factor(*self._factors[:4], work)

    def __call__(self, start: Array) -> Array:
        weights = start.copy()
        SOLVER_KERNELS.expect(plain_seconds(len(start) * (2 + len(self._factors[-1]))))
        _resolve(*self._factors, weights)
        return weights


@kernel
def _factor(rates: Rates, layout: Layout, stay: Array, times: Array, work: Workspace) -> None:
    stops, stopped, width = work.stops, work.scratch[0], len(work.block)
    for level in range(len(layout.lowest) - 1, -1, -1):
        solve_level(rates, level, layout.lowest[level], level == len(layout.lowest) - 1, work)
        for j in range(width):
            stopped[j] = 0.0
        for i in range(layout.lowest[level], rates.top + 1):
            state, rate = layout.origin[level] + i, stops[0 if i < rates.retrial_limit else 1]
            if i >= rates.first_blocking:
                rate += stops[2 + i - rates.first_blocking]
            stay[state] = work.factors[i, STAYS + level % LANES]
            for j in range(width):
                times[state, j] = work.times[i, j]
                stopped[j] += rate * work.times[i, j]
        for j in range(width):
            stops[2 + j] = joining(rates, rates.first_blocking + j) * stopped[j]


@kernel
def _resolve(rates: Rates, layout: Layout, stay: Array, times: Array, entering: Array, weights: Array) -> None:
    """Going down, each level gets its time before the chain first drops below it. Going up adds the later visits."""
    first_blocking, width = rates.first_blocking, len(entering)
    for level in range(len(layout.lowest) - 1, -1, -1):
        origin, lowest, carried = layout.origin[level], layout.lowest[level], 0.0
        for state in range(origin + lowest, origin + first_blocking):
            weights[state] = carried = (weights[state] + carried) * stay[state]
        for j in range(width):
            entering[j], weights[origin + first_blocking + j] = weights[origin + first_blocking + j], 0.0
        entering[0] += carried
        for i in range(first_blocking - 1, lowest - 1, -1):
            weights[origin + i] += service(rates, i + 1) * stay[origin + i] * weights[origin + i + 1]
        _add_visits(times, entering, origin + lowest, origin + rates.top, weights)
        for i in range(lowest, rates.top + 1 if level else 0):
            below, flow = layout.origin[level - 1] + i, level * weights[origin + i]
            weights[below] += flow * quitting(rates, i)
            if i < rates.retrial_limit:
                weights[below + 1] += flow * rates.retrial
    for level in range(1, len(layout.lowest)):
        for j in range(width):
            entering[j] = weights[layout.origin[level - 1] + first_blocking + j] * joining(rates, first_blocking + j)
        origin = layout.origin[level]
        _add_visits(times, entering, origin + layout.lowest[level], origin + rates.top, weights)


@helper
def _add_visits(times: Array, entering: Array, first: int, last: int, weights: Array) -> None:
    for state in range(first, last + 1):
        for j in range(len(entering)):
            weights[state] += entering[j] * times[state, j]
