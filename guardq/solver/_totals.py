"""From a finished sweep to the measures, in numbers that carry their own exponents, and to their error."""

import math
from typing import TypeAlias

from guardq.solver import _sums
from guardq.solver._boundary import EXPONENT, WEIGHT, Wide, solve_boundary
from guardq.solver._level import Workspace
from guardq.solver._phases import Window, skipped_share
from guardq.solver._rates import Array, Rates
from guardq.solver._sums import Sums
from guardq.solver._truncation import memory, tail_error
from guardq.support.compiled import helper, kernel

Totals: TypeAlias = tuple[tuple[Wide, ...], float]

OUT_OF_RANGE = math.inf  # in place of the error
_ZERO, _ONE = (0.0, 0), (1.0, 0)
_BLOCKING_RANGE_BITS = 760  # beyond it, the smallest terms of the blocking phases may have underflowed


@kernel
def totals(rates: Rates, window: Window, decay: float, work: Workspace, sums: Sums) -> Totals:
    """The measures in the order of MEASURES, and the estimated error."""
    time, guarded, busy, flow_scale = solve_boundary(rates, work, sums.above)
    above, scale, is_whole = sums.above[0], int(sums.scale[0]) + flow_scale, window.level == rates.capacity

    total, guarded = _plus(time, above[_sums.TIME], scale), _plus(guarded, above[_sums.GUARDED], scale)
    full, busy = _plus(_ONE, above[_sums.FULL], scale), _plus(busy, above[_sums.BUSY], scale)
    orbit, blocked = _plus(_ZERO, above[_sums.ORBIT], scale), _plus(_ZERO, above[_sums.BLOCKED_ORBIT], scale)
    overflow = 0.0
    for j in range(len(sums.overflow) if is_whole else 0):
        overflow += work.scratch[0, j] * sums.overflow[j]
    lost = _plus(_ZERO, overflow, int(sums.scale[1]) + flow_scale)
    lost = _plus(lost, full[0] * rates.handovers_lost, full[1])
    lost = _plus(lost, guarded[0] * rates.fresh_lost, guarded[1])
    lost = _plus(lost, blocked[0] * (rates.retrial * rates.gives_up), blocked[1])
    lost = _plus(lost, orbit[0] * rates.patience, orbit[1])
    waiting = _divide(orbit, total)
    measures = (
        _share(full, total),
        _share(guarded, total),
        _share(blocked, orbit),
        _divide(busy, total),
        waiting,
        _divide(waiting, _plus(_ZERO, rates.arrivals, 0)),
        (waiting[0] * rates.retrial, waiting[1]),
        _share(lost, total),
    )

    skipped = above[_sums.SKIPPED] / above[_sums.ORBIT] if above[_sums.ORBIT] else 0.0
    lowest = work.lowest[0]
    if lowest:
        skipped += _value(
            work.factors[lowest, WEIGHT] * skipped_share(rates, 0, lowest) / total[0],
            int(work.factors[lowest, EXPONENT]) - total[1],
        )
    if skipped and is_whole:  # the overflow depends on every level, however unlikely
        skipped = max(skipped, math.exp(-window.depth))
    error = tail_error(rates, window.level, decay, _edge(rates, window.level, above))
    error += 2 * skipped * memory(window.level, decay)
    in_range = rates.first_blocking == rates.top or (full[0] > 0 and guarded[1] - full[1] < _BLOCKING_RANGE_BITS)
    for mantissa, _ in measures:
        in_range &= math.isfinite(mantissa)
    return measures, (error if error < 1.0 else 1.0) if in_range else OUT_OF_RANGE


@helper
def _edge(rates: Rates, level: int, above: Array) -> float:
    """The top level's largest share in any measure."""
    if not above[_sums.FULL] > 0.0:
        return 0.0
    blocking = _sums.EDGE_GUARDED if rates.retrial_limit == rates.fresh_limit else _sums.EDGE_FULL
    of_orbit = max(above[_sums.EDGE_TIME] / above[_sums.ORBIT], above[blocking] / above[_sums.BLOCKED_ORBIT])
    of_time = max(above[_sums.EDGE_GUARDED] / above[_sums.GUARDED], above[_sums.EDGE_FULL] / above[_sums.FULL])
    return float(max(level * of_orbit, of_time))


@helper
def _value(mantissa: float, bits: int) -> float:
    return math.ldexp(mantissa, int(max(bits, -5000)))  # compiled, it takes a short integer


@helper
def _plus(wide: Wide, mantissa: float, bits: int) -> Wide:
    """wide + mantissa × 2^bits. Unless it is 0, its mantissa is near 1."""
    (first, first_bits), (second, second_bits) = math.frexp(wide[0]), math.frexp(mantissa)
    left, right = first_bits + wide[1], second_bits + bits
    top = left if not second or (first and left > right) else right
    return _value(first, left - top) + _value(second, right - top), top


@helper
def _divide(top: Wide, bottom: Wide) -> Wide:
    """The quotient, with 0/0 = 0: where nobody retries, no retrial is blocked."""
    return (top[0] / bottom[0], top[1] - bottom[1]) if top[0] else _ZERO


@helper
def _share(part: Wide, whole: Wide) -> Wide:
    """A probability. Rounding must not lift it above 1."""
    share = _divide(part, whole)
    return _ONE if _value(share[0], share[1]) > 1.0 else share
