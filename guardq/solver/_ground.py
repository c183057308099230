"""Level 0, and the measures. Its weights may span thousands of decades, so each carries an exponent."""

import math
from typing import TypeAlias

import numpy as np

from guardq.solver import _sums
from guardq.solver._jit import compiled
from guardq.solver._level import Workspace, censor
from guardq.solver._phases import admission, joining, lowest_phase, service, skipped_share
from guardq.solver._rates import Array, Integers, Rates
from guardq.solver._sums import RESCALE, RESCALE_BITS, Sums

Wide: TypeAlias = tuple[float, int]  # mantissa × 2^exponent


@compiled
def ground_level(rates: Rates, depth: float, work: Workspace) -> tuple[Array, Integers]:
    """The weights of level 0 from phase `work.lowest[0]` up, with 1 in the top phase, and their exponents."""
    lowest = work.lowest[0] = min(work.lowest[0], lowest_phase(rates, 0, depth))
    censor(rates, 0, work)
    block, corner, width = work.block, rates.corner - lowest, len(work.block)
    weights = np.ones(corner + width)
    exponents = np.zeros(corner + width, dtype=np.int64)
    for k in range(width - 2, -1, -1):
        total = 0.0
        for j in range(k + 1, width):
            total += weights[corner + j] * block[j, k]
        weights[corner + k] = total / block[k, k]

    weight, exponent, unit = weights[corner], 0, 1.0
    for at in range(corner - 1, -1, -1):
        while RESCALE < weight < math.inf:
            weight, exponent, unit = weight / RESCALE, exponent + RESCALE_BITS, unit / RESCALE
        returns = 0.0
        for j in range(width):
            returns += weights[corner + j] * work.inflow[lowest + at, j]
        weight = (weight * service(rates, lowest + at + 1) + returns * unit) / admission(rates, lowest + at)
        weights[at], exponents[at] = weight, exponent
    return weights, exponents


@compiled
def finish(rates: Rates, level: int, depth: float, work: Workspace, sums: Sums) -> tuple[list[Wide], float, float]:
    """The measures (waits in units of 1/λ), the top level's largest share in any, and the share skipped."""
    weights, exponents = ground_level(rates, depth, work)
    lowest = work.lowest[0]
    time = busy = 0.0
    exponent, guarded_ground = 0, (0.0, 0)
    for at in range(len(weights) - 1, -1, -1):
        if exponents[at] != exponent:
            shrink = 0.5 ** float(exponents[at] - exponent)
            time, busy, exponent = time * shrink, busy * shrink, exponents[at]
        time += weights[at]
        busy += (lowest + at) * weights[at]
        if lowest + at == rates.fresh_limit:
            guarded_ground = (time, exponent)

    # Normalizing the flow into level 1 keeps its product with the sums in range.
    corner, width = rates.corner - lowest, len(work.block)
    flow_bits = math.frexp(weights[corner:].max())[1]
    above = np.zeros(_sums.COLUMNS)
    for j in range(width):
        flow = math.ldexp(weights[corner + j], -flow_bits) * joining(rates, rates.corner + j)
        for column in range(_sums.COLUMNS):
            above[column] += flow * sums.above[j, column]
    scale = sums.scale[0] + flow_bits

    total = _add((time, exponent), (above[_sums.TIME], scale))
    guarded = _add(guarded_ground, (above[_sums.GUARDED], scale))
    full = _add((1.0, 0), (above[_sums.FULL], scale))
    orbit, blocked = (above[_sums.ORBIT], scale), (above[_sums.BLOCKED_ORBIT], scale)
    lost = _add(
        _add(_times(full, rates.handovers_lost), _times(guarded, rates.fresh_lost)),
        _times(blocked, rates.retrial * rates.gives_up),
    )
    measures = [
        _share(full, total),
        _share(guarded, total),
        _share(blocked, orbit),
        _divide(_add((busy, exponent), (above[_sums.BUSY], scale)), total),
        _divide(orbit, total),
        _divide(orbit, total),
        _divide(_times(orbit, rates.retrial), total),
        _share(lost, total),
    ]

    edge = skipped = 0.0
    if above[_sums.TIME] > 0.0:
        blocking = _sums.EDGE_GUARDED if rates.retrial_limit == rates.fresh_limit else _sums.EDGE_FULL
        edge = max(
            level * above[_sums.EDGE_TIME] / above[_sums.ORBIT],
            level * above[blocking] / above[_sums.BLOCKED_ORBIT],
            above[_sums.EDGE_GUARDED] / above[_sums.GUARDED],
            above[_sums.EDGE_FULL] / above[_sums.FULL],
        )
        skipped = above[_sums.SKIPPED] / above[_sums.ORBIT]
    if lowest > 0:
        share, bits = _divide((weights[0] * skipped_share(rates, 0, lowest), exponents[0]), total)
        skipped += share * 2.0 ** float(bits)
    return measures, edge, skipped


@compiled
def _add(left: Wide, right: Wide) -> Wide:
    if left[0] == 0.0 or right[0] == 0.0:
        return right if left[0] == 0.0 else left
    left, right = _times(left, 1.0), _times(right, 1.0)
    exponent = max(left[1], right[1])
    return left[0] * 2.0 ** float(left[1] - exponent) + right[0] * 2.0 ** float(right[1] - exponent), exponent


@compiled
def _times(wide: Wide, factor: float) -> Wide:
    """The product. Its mantissa is within a factor 2 of `factor`."""
    mantissa, bits = math.frexp(wide[0])
    return mantissa * factor, wide[1] + bits


@compiled
def _divide(top: Wide, bottom: Wide) -> Wide:
    """The quotient, with 0/0 = 0: where nobody retries, no retrial is blocked."""
    if top[0] == 0.0:
        return 0.0, 0
    top, bottom = _times(top, 1.0), _times(bottom, 1.0)
    return top[0] / bottom[0], top[1] - bottom[1]


@compiled
def _share(part: Wide, whole: Wide) -> Wide:
    """A probability. Rounding must not lift it above 1."""
    mantissa, exponent = _divide(part, whole)
    return (1.0, 0) if math.ldexp(mantissa, exponent) > 1.0 else (mantissa, exponent)
