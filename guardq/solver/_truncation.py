"""The truncation level, predicted from the caudal characteristic (Neuts 1986) so that each level is solved once.

Freeze the retrial rate at its value nμ. The chain is then level-independent, and its weights fall like
z^−n, where z is the largest value for which Q₀z + Q₁ + Q₂/z has only negative eigenvalues. That matrix is
tridiagonal, so the signs of its pivots tell. Summing the decay rate ln z over n predicts the true tail.
"""

import math

from guardq.model import Model
from guardq.solver._cost import plain_seconds
from guardq.solver._phases import Window, admission, joining, lowest_phase, service
from guardq.solver._rates import UNBOUNDED, Rates
from guardq.solver._tuning import SOLVER_KERNELS, TUNING
from guardq.support import limits
from guardq.support.compiled import helper, kernel
from guardq.support.errors import LimitError

SPARE_DEPTH = 4.0  # what is skipped adds up over the levels
_SLOWEST, _FASTEST = 1e-9, 300.0
_PROBE_DEPTH = 5.0
_PROBES = 20  # operations of a prediction, for each phase


def plan(model: Model, rates: Rates, depth: float) -> tuple[Window, float]:
    """`first_window`, for a model that is within the limit on levels."""
    if not SOLVER_KERNELS.are_compiled:
        SOLVER_KERNELS.expect(plain_seconds(_PROBES * (rates.top + 100)))
    window, decay = first_window(rates, depth, limits.LEVELS, TUNING.get().trust)
    require_levels(model, window.level)
    return window, decay


@kernel
def first_window(rates: Rates, depth: float, limit: int, trust: float) -> tuple[Window, float]:
    """The levels and phases to keep for an error of e^−depth, and the decay rate at the top."""
    if rates.capacity < UNBOUNDED:  # a bounded orbit is not truncated
        depth += SPARE_DEPTH + math.log(1.0 + rates.capacity)
        return Window(depth, depth, 0.0, rates.capacity), 0.0
    level, decay = _integrate_decay(rates, depth, limit)
    level = level if level > limit else math.ceil(level * trust)
    spare = SPARE_DEPTH + math.log(memory(level, decay))
    return Window(depth + spare, spare, decay, level), decay


def require_levels(model: Model, level: int) -> None:
    if level > limits.LEVELS:
        raise LimitError(
            f"the orbit of the model {model} reaches past the limit of {limits.LEVELS:,} levels: "
            "lower the load, raise retrial_rate, or ask for less accuracy"
        )


@helper
def decay_rate(rates: Rates, level: int, at_least: float) -> float:
    """At a level, to 1% and from below; 0 where the weights still rise. It grows with the level."""
    lowest = lowest_phase(rates, level, _PROBE_DEPTH)
    low, high = at_least, math.inf  # the weights decay at the rate `low`, and not at `high`
    trial, stride = 1.02 * low if low else _SLOWEST, 1.02
    while low < _FASTEST and high > 1.021 * low:
        if _decays(rates, level, lowest, trial):
            low, high = trial, high if low else _FASTEST
        elif low:
            high = trial
        else:
            break
        stride *= stride
        trial = math.sqrt(low * high) if high < math.inf else min(low * stride, _FASTEST)
    return low


@helper
def _decays(rates: Rates, level: int, lowest: int, decay: float) -> bool:
    gain = math.expm1(decay)
    leave = level * rates.retrial
    relief, refill = leave * gain / (1.0 + gain), leave / (1.0 + gain)
    impatience = level * rates.patience * gain / (1.0 + gain)
    leaving, staying = 0.0, 1.0  # their ratio is the share of the last pivot that exceeds the rate upwards
    for i in range(lowest, rates.top + 1):
        admitted = i < rates.retrial_limit
        surplus = impatience + (relief if admitted else relief * rates.gives_up)
        if i >= rates.first_blocking:
            surplus -= joining(rates, i) * gain
        leaving = surplus * staying + service(rates, i) * leaving
        staying = leaving + (admission(rates, i) + (refill if admitted else 0.0)) * staying
        if not staying > 0.0:
            return False
        if not 1e-50 < staying < 1e50:
            leaving, staying = leaving / staying, 1.0
    return True


@helper
def _integrate_decay(rates: Rates, depth: float, limit: int) -> tuple[int, float]:
    """Integrate the decay rate upwards by the trapezoid rule until the tail is small enough."""
    level, decay, fallen = 1, decay_rate(rates, 1, 0.0), 0.0
    likeliest, step = 1, 2
    while level <= limit:
        further = decay_rate(rates, level + step, decay)
        if step > 1 and (further - decay) * step > 4.0:
            step //= 2
            continue
        mean = (decay + further) / 2
        if mean > 0.0:
            needed = depth + _margin(rates, likeliest, level + step, further)
            if fallen + mean * step >= needed:
                return level + max(0, math.ceil((needed - fallen) / mean)) + 1, max(decay, mean / 2)
        level, decay, fallen = level + step, further, fallen + mean * step
        if fallen < 1.0:
            likeliest = level
        step = min(2 * step, level)
    return level, decay


@helper
def _margin(rates: Rates, likeliest: int, level: int, decay: float) -> float:
    """The logarithm of the factors by which the error of a measure exceeds the weight of the top level."""
    margin = math.log((12.0 + rates.top - rates.first_blocking) * level / likeliest / -math.expm1(-decay))
    if rates.retrial_limit > rates.fresh_limit:  # retrials fill the guards more easily from a larger orbit
        capacity = service(rates, rates.top)
        late = min(rates.handover + level * rates.retrial, capacity)
        early = min(rates.handover + likeliest * rates.retrial, capacity)
        guards = rates.top - rates.first_blocking
        margin += (guards - 1) * math.log(late / early)
        margin += guards * math.log(capacity / late)  # and the sweep's guess at the top level fills them outright
        if guards > 1:  # measured: without this term, many large cells need a second sweep
            margin += guards * (1.0 - late / capacity)
    return margin


@helper
def memory(level: int, decay: float) -> float:
    """About the levels over which the orbit spreads. A skipped share shifts the ratio of each, and those add up."""
    return min(1.0 + level, -1 / math.expm1(-decay) if decay else math.inf)


@helper
def tail_error(rates: Rates, level: int, decay: float, edge: float) -> float:
    """The estimated relative error of the truncation, from the top level's share `edge` and a geometric tail.

    The top levels count as wrong too, about one for each guard, since the sweep guesses how excursions above them end.
    """
    if decay == math.inf or level == rates.capacity:
        return 0.0
    if rates.capacity < UNBOUNDED:  # truncating hides the calls that find the orbit full, which may be the only loss
        return 1.0
    # The chance that retrials fill g guards can grow like n^g.
    growth = (rates.top - rates.first_blocking - 1) / max(level, 1) if rates.retrial_limit > rates.fresh_limit else 0.0
    if decay <= growth:
        return 1.0
    levels = -1 / math.expm1(growth - decay)
    return (3 + max(1, rates.top - rates.first_blocking)) * edge * levels * (1 + levels / level)
