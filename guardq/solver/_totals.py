"""From a finished sweep to the measures, in numbers that carry their own exponents."""

import math
from operator import mul
from typing import NamedTuple

import numpy as np

from guardq.solver import _sums
from guardq.solver._ground import Wide, solve_ground
from guardq.solver._level import Workspace
from guardq.solver._phases import skipped_share
from guardq.solver._rates import Rates
from guardq.solver._sums import Sums

_ZERO, _ONE = (0.0, 0), (1.0, 0)


class Totals(NamedTuple):
    measures: list[Wide]  # in the order of MEASURES, with the wait in units of 1/λ
    edge: float  # the top level's largest share in any measure
    skipped: float  # a bound on the share of the phases that were skipped


def totals(rates: Rates, level: int, work: Workspace, sums: Sums) -> Totals:
    weights, exponents = np.empty(rates.top + 1), np.empty(rates.top + 1, dtype=np.int64)
    time, guarded, busy, flow_scale = solve_ground(rates, work, weights, exponents, sums.above)
    above, scale = sums.above[0].tolist(), sums.scale.item(0) + flow_scale

    total, guarded = _add(time, (above[_sums.TIME], scale)), _add(guarded, (above[_sums.GUARDED], scale))
    full, busy = _add(_ONE, (above[_sums.FULL], scale)), _add(busy, (above[_sums.BUSY], scale))
    orbit, blocked = _add(_ZERO, (above[_sums.ORBIT], scale)), _add(_ZERO, (above[_sums.BLOCKED_ORBIT], scale))
    lost = _ZERO
    if level == rates.capacity:
        lost = _add(
            lost, (sum(map(mul, work.scratch[0].tolist(), sums.overflow.tolist())), sums.scale.item(1) + flow_scale)
        )
    for (mantissa, exponent), rate in (
        (full, rates.handovers_lost),
        (guarded, rates.fresh_lost),
        (blocked, rates.retrial * rates.gives_up),
        (orbit, rates.patience),
    ):
        lost = _add(lost, (mantissa * rate, exponent)) if rate else lost
    waiting = _divide(orbit, total)
    measures = [
        _share(full, total),
        _share(guarded, total),
        _share(blocked, orbit),
        _divide(busy, total),
        waiting,
        waiting,
        (waiting[0] * rates.retrial, waiting[1]),
        _share(lost, total),
    ]

    skipped = above[_sums.SKIPPED] / above[_sums.ORBIT] if above[_sums.ORBIT] else 0.0
    if lowest := work.lowest.item():
        bound = (weights.item(lowest) * skipped_share(rates, 0, lowest), exponents.item(lowest))
        skipped += math.ldexp(*_divide(bound, total))
    return Totals(measures, _edge(rates, level, above), skipped)


def _edge(rates: Rates, level: int, above: list[float]) -> float:
    if not above[_sums.FULL] > 0.0:
        return 0.0
    blocking = _sums.EDGE_GUARDED if rates.retrial_limit == rates.fresh_limit else _sums.EDGE_FULL
    return max(
        level * above[_sums.EDGE_TIME] / above[_sums.ORBIT],
        level * above[blocking] / above[_sums.BLOCKED_ORBIT],
        above[_sums.EDGE_GUARDED] / above[_sums.GUARDED],
        above[_sums.EDGE_FULL] / above[_sums.FULL],
    )


def _add(left: Wide, right: Wide) -> Wide:
    """The sum. Unless it is 0, its mantissa is near 1."""
    (first, first_bits), (second, second_bits) = math.frexp(left[0]), math.frexp(right[0])
    first_bits, second_bits = first_bits + left[1], second_bits + right[1]
    bits = first_bits if not second or (first and first_bits > second_bits) else second_bits
    return math.ldexp(first, first_bits - bits) + math.ldexp(second, second_bits - bits), bits


def _divide(top: Wide, bottom: Wide) -> Wide:
    """The quotient, with 0/0 = 0: where nobody retries, no retrial is blocked."""
    return (top[0] / bottom[0], top[1] - bottom[1]) if top[0] else _ZERO


def _share(part: Wide, whole: Wide) -> Wide:
    """A probability. Rounding must not lift it above 1."""
    share = _divide(part, whole)
    return _ONE if math.ldexp(*share) > 1.0 else share
