"""Intervals that provably hold the measures of the infinite chain, by the Markov renewal-reward theorem (Çinlar 1975).

This is step 4 of the proof in docs/enclosures.md, with the choice of the truncation level and the precision.
"""

import math
from contextlib import suppress
from decimal import Decimal
from itertools import accumulate
from operator import mul
from typing import NamedTuple, TypeAlias

from flint import arb, ctx

from guardq.model import MEASURES, Averages, Model, fresh_limit, highest_phase, measures_from, orbit_is_joined
from guardq.precise._budget import require_affordable
from guardq.precise._phase_rates import PhaseRates
from guardq.precise.proof._balls import PRECISION_LOST, Balls, Interval, ball, correct_digits, interval, precision
from guardq.precise.proof._excursion import LyapunovFunction, excursion_rewards, find_lyapunov_function
from guardq.precise.proof._passage import (
    BLOCKED_ORBIT,
    BUSY,
    FULL,
    GUARDED,
    ORBIT,
    RECENTER_PERIOD,
    TIME,
    Passages,
    between_overflows,
)
from guardq.precise.proof._rounded_passage import RoundedPassages, passage_updates
from guardq.precise.proof._rounding import SPEED_UP, Floats, compiled_floats, phases_of
from guardq.solver import predicted_level
from guardq.support import limits
from guardq.support.compiled import CompilerError
from guardq.support.errors import LimitError
from guardq.support.multiprecision import bits_for

Bounds: TypeAlias = dict[str, Interval]

_RATIOS = ((FULL, TIME), (GUARDED, TIME), (BUSY, TIME), (ORBIT, TIME), (BLOCKED_ORBIT, TIME), (BLOCKED_ORBIT, ORBIT))
ATTEMPTS = 6  # each doubles the guard bits
_SPARE_BITS = 55  # beyond those of the kernel, for steps 3 and 4
_LARGE = 4 * 10**6  # operations


class Enclosure(NamedTuple):
    bounds: Bounds
    level: int


class Terms(NamedTuple):
    """What the bounds are made of. The rewards are 1, [i ≥ c − g], [i = c], i, n and n·[a retrial is blocked]."""

    cycles: Balls  # [phase][reward]: the mean of a passage up from the truncation level
    lyapunov: LyapunovFunction | None
    excursion: list[arb] | None  # [reward]: a bound on an excursion above the truncation level
    error_factor: arb


def enclose(model: Model, digits: int, spare: int = 0) -> Enclosure:
    """Bounds whose relative width is below 10^−digits, with `spare` more digits unless they rule out the kernel."""
    aim = digits + spare
    level, decay = predicted_level(model, aim + 1)  # the bounds are wider than the error itself
    if level:
        if model.orbit_capacity is None and _operations(model, level) > _LARGE:
            level += min(level, math.ceil(2 * math.log(10) / decay))  # that costs the kernel less than a second try
        phases = phases_of(model, highest_phase(model))
        if floats := compiled_floats(
            digits + 0.3, phases.width, passage_updates(phases, level), _operations(model, level)
        ):
            _require_affordable(model, level, bits := floats.bits + _SPARE_BITS, floats)
            with suppress(CompilerError):
                if found := _tighten(model, level, decay, digits + 0.1, aim, bits, floats):
                    return found
    width = model.guards + 1 if level else 1
    for attempt in range(ATTEMPTS):
        bits = bits_for(aim) + ((96 + 2 * RECENTER_PERIOD * width) << attempt)
        _require_affordable(model, level, bits, None)
        if not orbit_is_joined(model):
            if correct_digits((bounds := bounds_at(model, 0, bits)).values()) > aim:
                return Enclosure(bounds, 0)
        elif found := _tighten(model, level, decay, aim + 1.5, aim, bits, None):
            return found
    raise LimitError(
        f"the model {model} needs more than the limit of {bits} bits: "
        "use fewer guards, and do not let another thread set flint.ctx.prec"
    )


def bounds_at(model: Model, level: int, bits: int, floats: Floats | None = None) -> Bounds:
    """The bounds at a given truncation level and precision, however wide. The passages are in `floats`, or in balls."""
    if orbit_is_joined(model):
        return bounds_from(model, terms_at(model, level, bits, floats=floats), bits)
    with precision(bits):
        law, zero = product_form(model), arb(0)
        full, guarded = (sum(law[first:], zero) for first in (model.channels, fresh_limit(model)))
        mean = Averages(full, guarded, sum((i * chance for i, chance in enumerate(law)), zero), *[zero] * 4)
        return _to_decimals(model, mean, mean, bits)


def terms_at(
    model: Model, level: int, bits: int, chance_bits: int | None = None, floats: Floats | None = None
) -> Terms:
    """The terms for a model whose orbit is joined. A bounded orbit is not truncated."""
    with precision(bits):
        rates = PhaseRates(model, ball, highest_phase(model))
        passages = RoundedPassages(model, floats) if floats else Passages(rates, chance_bits)
        return _terms(rates, passages, model.orbit_capacity or level)


def bounds_from(model: Model, terms: Terms, bits: int) -> Bounds:
    """Step 4: each ratio of long-run rewards lies between the extreme ratios of one cycle."""
    with precision(bits):
        ranges = [ratio_range(terms.cycles, terms.excursion, terms.error_factor, *ratio) for ratio in _RATIOS]
        ranges.append((arb(0), arb(0)))
        if model.orbit_capacity:  # each cycle has one overflow
            ranges[-1] = ratio_range(
                [[cycle[TIME], arb(1)] for cycle in terms.cycles], terms.excursion, terms.error_factor, 1, 0
            )
        if highest_phase(model) < model.channels:  # the top phase reached is not the full cell
            ranges[0] = (arb(0), arb(0))
        lowest, highest = zip(*ranges, strict=True)
        return _to_decimals(model, Averages(*lowest), Averages(*highest), bits)


def product_form(model: Model) -> list[arb]:
    """Where nobody retries, the phases are a birth-death chain. This is its law, up to the highest phase."""
    weights = [arb(1)]
    if model.arrival_rate:
        rates = PhaseRates(model, ball, highest_phase(model))
        ratios = (birth / death for birth, death in zip(rates.admission, rates.service[1:], strict=False))
        weights = list(accumulate(ratios, mul, initial=rates.one))
    total = sum(weights, arb(0))
    return [weight / total for weight in weights]


def _tighten(
    model: Model, level: int, decay: float, least: float, aim: int, bits: int, floats: Floats | None
) -> Enclosure | None:
    """Raise the truncation level until there are `aim` digits, or all that rounding leaves.

    The result is None if rounding leaves fewer than `least`.
    """
    with precision(bits):
        rates = PhaseRates(model, ball, highest_phase(model))
        passages = RoundedPassages(model, floats) if floats else Passages(rates)
        while (
            attainable := digits_left((terms := _terms(rates, passages, level)).cycles[-1], terms.error_factor)
        ) > least:
            bounds = bounds_from(model, terms, bits)
            missing = min(aim, attainable) - correct_digits(bounds.values())
            if missing < 0:
                return Enclosure(bounds, level)
            if level == model.orbit_capacity:
                break  # only more bits can help
            level += 2 + min(level, math.ceil(min(missing + 1, aim) * math.log(10) / decay))
            _require_affordable(model, level, bits, floats)
    return None


def _terms(rates: PhaseRates[arb], passages: Passages | RoundedPassages, level: int) -> Terms:
    passages.climb_to(level)
    if level == rates.capacity:
        cycle = between_overflows(passages.rows(rates.first_blocking))
        return Terms([cycle], None, [arb(0)] * len(cycle), passages.error_factor)
    lyapunov = find_lyapunov_function(rates, level)
    excursion = excursion_rewards(rates, level, lyapunov) if lyapunov else None
    return Terms([row[rates.width :] for row in passages.rows(0)], lyapunov, excursion, passages.error_factor)


def ratio_range(
    cycles: Balls, excursion: list[arb] | None, error_factor: arb, top: int, bottom: int
) -> tuple[arb, arb]:
    if excursion is None:
        return arb(0), arb("inf")
    lows = [cycle[top] / (cycle[bottom] + excursion[bottom]) / error_factor for cycle in cycles]
    highs = [(cycle[top] + excursion[top]) / cycle[bottom] * error_factor for cycle in cycles]
    return (
        min(low.lower() if low > 0 else arb(0) for low in lows),
        max(high.upper() if high.is_finite() else arb("inf") for high in highs),
    )


def _to_decimals(model: Model, lowest: Averages[arb], highest: Averages[arb], bits: int) -> Bounds:
    lows, highs = measures_from(model, lowest, ball), measures_from(model, highest, ball)
    if ctx.prec < bits:
        raise LimitError(PRECISION_LOST)
    bounds = {}
    for name, *ends in zip(MEASURES, lows, highs, strict=True):
        low, high = interval(ends[0], ends[1], bits)
        most = Decimal(model.channels if name == "mean_busy" else "Infinity" if name.startswith("mean") else 1)
        bounds[name] = (low, min(most, high))
    return bounds


def digits_left(rewards: list[arb], error_factor: arb) -> float:
    """About the digits that rounding alone leaves, less a share for the truncation."""
    radii = (reward.rad() / reward.mid() for reward in rewards if not reward.is_zero())
    rounding = sum(radii, error_factor - 1).upper()
    return math.inf if rounding.is_zero() else -float(rounding.log()) / math.log(10) - 0.5


def _operations(model: Model, level: int) -> int:
    width = model.guards + 1 if level else 0
    columns = width + 6 if level else 1
    return (level + 1) * ((model.channels + 1) * columns * (8 + columns) + 20 * width**2 * (width + 6) + 400)


def _require_affordable(model: Model, level: int, bits: int, floats: Floats | None) -> None:
    numbers = 2 * (model.channels + 1) * (model.guards + 7 if level else 1)
    operations = _operations(model, level) / (SPEED_UP[floats] if floats else 1)
    require_affordable(model, operations, limits.BALL_OPERATIONS, numbers, bits)
