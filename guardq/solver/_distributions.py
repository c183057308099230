"""Rate matrices and distributions, by the recursion π_n = π_(n−1)·R^(n) (Bright and Taylor 1995).

A first sweep keeps T_n on the blocking phases, which gives the flow into each level. A second sweep spreads those
flows over all phases. So the marginals need O(c + N) memory. Even the smallest entry has its relative accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from guardq.model import Model, orbit_is_joined
from guardq.solver._boundary import EXPONENT, WEIGHT, solve_boundary
from guardq.solver._level import Workspace, new_workspace, solve_level
from guardq.solver._phases import joining, lowest_phase
from guardq.solver._rates import Array, Integers, Rates, rates_of
from guardq.solver._work_limits import pieces, require_entries
from guardq.support.compiled import kernel

FULL_DEPTH = 900.0  # skips only what underflows anyway
_SETTLED = 1e-12
_NO_BLOCKS, _NO_JOINT = np.empty((0, 0, 0)), np.empty((0, 0))


class Distributions(NamedTuple):
    orbit: Array
    busy: Array
    joint: Array  # empty unless asked for


def rate_rows(model: Model, level: int) -> Array:
    require_entries((model.guards + 1) * (model.channels + 1), "the rate matrix", "use fewer guards")
    rows = np.zeros((model.guards + 1, model.channels + 1))
    if orbit_is_joined(model):
        rates = rates_of(model, every_phase=True)
        rows[:] = settled_workspace(rates, level, FULL_DEPTH).times.T[: len(rows)]
        rows[:-1] *= rates.joins
        rows[-1] *= rates.joins_at_top
    return rows


def settled_workspace(rates: Rates, level: int, depth: float) -> Workspace:
    """A workspace that holds T_level of the whole chain: start ever higher, until the start no longer matters."""
    previous, extra_levels = None, 8 + rates.top - rates.first_blocking
    while True:
        start = min(level + extra_levels, rates.capacity)
        work = new_workspace(rates, start)
        for first, last in pieces(rates, start, level, depth):
            _record(rates, first, last, depth, work, _NO_BLOCKS)
        kept = work.times[work.lowest[0] :]
        if start == rates.capacity:
            return work
        if previous is not None and not (abs(kept - previous) > _SETTLED * kept + 1e-290).any():
            return work
        previous, extra_levels = kept, 2 * extra_levels


def distributions(model: Model, level: int, *, joint: bool) -> Distributions:
    """The distributions conditional on an orbit of at most `level`."""
    shape = (level + 1, model.channels + 1)
    if joint:
        remedy = "use orbit_distribution() and busy_distribution(), or a smaller model"
        require_entries(math.prod(shape), "the joint distribution", remedy)
    result = Distributions(np.zeros(shape[0]), np.zeros(shape[1]), np.zeros(shape) if joint else _NO_JOINT)
    if model.arrival_rate:
        _fill(rates_of(model), level, orbit_is_joined(model), result)
    else:
        result.orbit[0] = result.busy[0] = 1.0
        result.joint[:1, :1] = 1.0
    return result


def joinings(model: Model, rates: Rates, level: int) -> tuple[Distributions, Array, int]:
    """What an arriving call finds; and the rates of joining the orbit by [level, blocking phase], in units of λ·2^bits.

    At the capacity, the rates are those of the calls that are turned away.
    """
    result = Distributions(np.zeros(level + 1), np.zeros(model.channels + 1), _NO_JOINT)
    flows, bits = _fill(rates, level, True, result)
    return result, flows, bits


def _fill(rates: Rates, level: int, joined: bool, result: Distributions) -> tuple[Array, int]:
    width = rates.top - rates.first_blocking + 1
    require_entries((level + 1) * width * (width + 1), "the distribution", "use fewer guards or a lower load")
    pieces(rates, level, 1, FULL_DEPTH)  # refuse too much work before any is done
    work = settled_workspace(rates, level + 1, FULL_DEPTH) if joined else new_workspace(rates, 0)
    second = work._replace(times=work.times.copy(), lowest=work.lowest.copy())
    blocks = np.empty((level + 1, width + 1, width))
    for first, last in pieces(rates, level, 0, FULL_DEPTH):
        _record(rates, first, last, FULL_DEPTH, work, blocks)

    flows, scales = np.zeros((level + 2, width)), np.zeros(level + 2, dtype=np.int64)
    scales[1] = _solve_boundary(rates, work, np.empty((0, 0)))
    flows[1] = work.scratch[0, :width]
    _propagate_flows(rates, blocks, flows, scales, result.orbit)
    kept = slice(work.lowest[0], rates.top + 1)
    weights, exponents = work.factors[kept, WEIGHT], work.factors[kept, EXPONENT].astype(np.int64)
    flow_scales, scales = scales[1:], scales[:-1]
    boundary_bits = exponents[0] + math.frexp(np.ldexp(weights, exponents - exponents[0]).max())[1]
    result.orbit[0], scales[0] = np.ldexp(weights, exponents - boundary_bits).sum(), boundary_bits
    largest = (scales + np.frexp(result.orbit)[1]).max()
    total = np.ldexp(result.orbit, scales - largest).sum()
    result.orbit[:] = np.ldexp(result.orbit / total, scales - largest)

    result.busy[kept] = np.ldexp(weights / total, exponents - largest)
    if result.joint.size:
        result.joint[0] = result.busy
    flows /= total
    for first, last in pieces(rates, level, 1, FULL_DEPTH):
        _spread(rates, first, last, second, flows, scales - largest, result)
    heaviest = flow_scales.max()
    return np.ldexp(flows[1:], (flow_scales - heaviest)[:, None]), int(heaviest - largest)


@kernel
def _record(rates: Rates, first: int, last: int, depth: float, work: Workspace, blocks: Array) -> None:
    """Sweep. Unless `blocks` is empty, store each T_n on the blocking phases, and then its column sums."""
    width = len(work.block)
    for level in range(first, last - 1, -1):
        solve_level(rates, level, lowest_phase(rates, level, depth), level == first, work)
        for start in range(width if level and blocks.size else 0):
            for j in range(width):
                blocks[level, j, start] = work.times[rates.first_blocking + j, start]
            blocks[level, width, start] = 0.0
            for i in range(work.lowest[0], rates.top + 1):
                blocks[level, width, start] += work.times[i, start]


@kernel
def _solve_boundary(rates: Rates, work: Workspace, no_excursions: Array) -> int:
    return solve_boundary(rates, work, no_excursions)[3]


@kernel
def _propagate_flows(rates: Rates, blocks: Array, flows: Array, scales: Integers, masses: Array) -> None:
    """From the flow into level 1: the flow into each level, and its mass, in units of 2^scale."""
    width = flows.shape[1]
    for level in range(1, len(blocks)):
        weights, heaviest = flows[level + 1], 0.0
        for j in range(width):
            masses[level] += flows[level, j] * blocks[level, width, j]
            for start in range(width):
                weights[j] += flows[level, start] * blocks[level, j, start]
            heaviest = max(heaviest, weights[j])
        bits = math.frexp(heaviest)[1]
        scales[level + 1] = scales[level] + bits
        for j in range(width):
            weights[j] = math.ldexp(weights[j], -bits) * joining(rates, rates.first_blocking + j)


@kernel
def _spread(
    rates: Rates, first: int, last: int, work: Workspace, flows: Array, scales: Integers, result: Distributions
) -> None:
    for level in range(first, last - 1, -1):
        solve_level(rates, level, lowest_phase(rates, level, FULL_DEPTH), level == first, work)
        half = 2.0 ** (scales[level] // 2)  # in two factors, since 2^scale alone may be out of range
        rest = 2.0 ** (scales[level] - scales[level] // 2)
        for i in range(work.lowest[0], rates.top + 1):
            weight = 0.0
            for start in range(flows.shape[1]):
                weight += flows[level, start] * work.times[i, start]
            weight = weight * half * rest
            result.busy[i] += weight
            if result.joint.size:
                result.joint[level, i] = weight
