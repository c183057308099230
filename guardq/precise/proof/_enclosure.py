"""Intervals that provably hold the measures of the infinite chain. docs/enclosures.md has the proof."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from itertools import accumulate
from operator import mul
from threading import RLock
from typing import NamedTuple, TypeAlias

import flint
from flint import arb, fmpq

from guardq.model import MEASURES, Averages, Model, fresh_limit, highest_phase, measures_from, orbit_is_joined
from guardq.precise._budget import require_affordable
from guardq.precise._cell import Cell
from guardq.precise.proof._excursion import Certificate, find_certificate, trip_rewards
from guardq.precise.proof._passage import (
    BLOCKED_ORBIT,
    BUSY,
    FULL,
    GUARDED,
    ORBIT,
    RECENTER_PERIOD,
    TIME,
    Balls,
    Passages,
)
from guardq.solver import predicted_level
from guardq.support import limits
from guardq.support.errors import LimitError
from guardq.support.multiprecision import bits_for
from guardq.support.numbers import decimal_context
from guardq.support.progress import track

Bounds: TypeAlias = dict[str, tuple[Decimal, Decimal]]

_RATIOS = ((FULL, TIME), (GUARDED, TIME), (BUSY, TIME), (ORBIT, TIME), (BLOCKED_ORBIT, TIME), (BLOCKED_ORBIT, ORBIT))
_ATTEMPTS = 6  # each doubles the guard bits
_FLINT_LOCK = RLock()  # python-flint has one precision for all threads


class Enclosure(NamedTuple):
    bounds: Bounds
    level: int


class Terms(NamedTuple):
    """What the bounds are made of. The rewards are 1, [i ≥ c − g], [i = c], i, n and n·[a retrial is blocked]."""

    cycles: Balls  # [phase][reward]: the mean of a passage up from the cut
    certificate: Certificate | None
    trip: list[arb] | None  # [reward]: a bound on a trip above the cut
    slack: arb


def enclose(model: Model, digits: int) -> Enclosure:
    """Bounds whose relative width is below 10^−digits."""
    level, decay = predicted_level(model, digits)
    corner_width = model.guards + 1 if level else 1
    for attempt in range(_ATTEMPTS):
        bits = bits_for(digits) + ((96 + 2 * RECENTER_PERIOD * corner_width) << attempt)
        _require_affordable(model, level, bits)
        if not orbit_is_joined(model):
            return Enclosure(bounds_at(model, 0, bits), 0)
        with _precision(bits):
            passages = Passages(Cell(model, _ball, highest_phase(model)))
            while _rounding(_climb(passages, level)) * arb(10) ** (digits + 2) < 1:
                bounds = bounds_from(model, _terms(passages), bits)
                missing = digits - _correct_digits(bounds)
                if missing < 0:
                    return Enclosure(bounds, level)
                if level == model.orbit_capacity:
                    break  # only more bits can help
                level += 2 + min(level, math.ceil(min(missing + 1, digits) * math.log(10) / decay))
                _require_affordable(model, level, bits)
    raise LimitError(f"the model {model} needs more than the limit of {bits} bits: use fewer guards")


def bounds_at(model: Model, level: int, bits: int) -> Bounds:
    """The bounds that a given cut and precision justify, however wide."""
    if orbit_is_joined(model):
        return bounds_from(model, terms_at(model, level, bits), bits)
    with _precision(bits):
        mean = _without_orbit(model)
        return _to_decimals(model, mean, mean, bits)


def terms_at(model: Model, level: int, bits: int, chance_bits: int | None = None) -> Terms:
    """The terms for a model whose orbit is joined. A bounded orbit is never cut."""
    level = model.orbit_capacity or level
    with _precision(bits):
        return _terms(_climb(Passages(Cell(model, _ball, highest_phase(model)), chance_bits), level))


def bounds_from(model: Model, terms: Terms, bits: int) -> Bounds:
    """Step 4: each ratio of long-run rewards lies between the extreme ratios of one cycle."""
    with _precision(bits):
        ranges = [_range(terms.cycles, terms.trip, terms.slack, *ratio) for ratio in _RATIOS]
        ranges.append((arb(0), arb(0)))
        if model.orbit_capacity:  # each cycle has one overflow
            ranges[-1] = _range([[cycle[TIME], arb(1)] for cycle in terms.cycles], terms.trip, terms.slack, 1, 0)
        if highest_phase(model) < model.channels:  # the top phase reached is not the full cell
            ranges[0] = (arb(0), arb(0))
        lowest, highest = zip(*ranges, strict=True)
        return _to_decimals(model, Averages(*lowest), Averages(*highest), bits)


def _without_orbit(model: Model) -> Averages[arb]:
    """Where nobody retries, the phases are a birth-death chain, which has a product form."""
    weights, zero = [arb(1)], arb(0)
    if model.arrival_rate:
        cell = Cell(model, _ball, highest_phase(model))
        ratios = (birth / death for birth, death in zip(cell.admission, cell.service[1:], strict=False))
        weights = list(accumulate(ratios, mul, initial=cell.one))
    total = sum(weights, zero)
    full, guarded = (sum(weights[first:], zero) / total for first in (model.channels, fresh_limit(model)))
    busy = sum((i * weight for i, weight in enumerate(weights)), zero) / total
    return Averages(full, guarded, busy, zero, zero, zero, zero)


def _climb(passages: Passages, level: int) -> Passages:
    for _ in track(range(passages.level, level), "Enclosing", level - passages.level):
        passages.climb()
    return passages


def _terms(passages: Passages) -> Terms:
    if passages.level == passages.cell.capacity:
        cycle = passages.between_overflows()
        return Terms([cycle], None, [arb(0)] * len(cycle), passages.slack)
    certificate = find_certificate(passages.cell, passages.level)
    trip = trip_rewards(passages.cell, passages.level, certificate) if certificate else None
    return Terms(passages.rewards(), certificate, trip, passages.slack)


def _range(cycles: Balls, trip: list[arb] | None, slack: arb, top: int, bottom: int) -> tuple[arb, arb]:
    if trip is None:
        return arb(0), arb("inf")
    lows = [cycle[top] / (cycle[bottom] + trip[bottom]) / slack for cycle in cycles]
    highs = [(cycle[top] + trip[top]) / cycle[bottom] * slack for cycle in cycles]
    return (
        min(low.lower() if low > 0 else arb(0) for low in lows),
        max(high.upper() if high.is_finite() else arb("inf") for high in highs),
    )


def _to_decimals(model: Model, lowest: Averages[arb], highest: Averages[arb], bits: int) -> Bounds:
    digits = bits // 3 + 2
    lows, highs = measures_from(model, lowest, _ball), measures_from(model, highest, _ball)
    bounds = {}
    for name, low, high in zip(MEASURES, lows, highs, strict=True):
        most = Decimal(model.channels if name == "mean_busy" else "Infinity" if name.startswith("mean") else 1)
        bounds[name] = (
            _decimal(low, digits, ROUND_FLOOR) if low > 0 else Decimal(0),
            min(most, _decimal(high, digits, ROUND_CEILING)) if high.is_finite() else most,
        )
    return bounds


def _decimal(ball: arb, digits: int, rounding: str) -> Decimal:
    """The end of a ball in the direction of `rounding`."""
    middle, radius, exponent = ball.mid_rad_10exp(digits)
    end = middle - radius if rounding == ROUND_FLOOR else middle + radius
    return decimal_context(digits, rounding).create_decimal(f"{end}E{exponent}") if end else Decimal(0)


def _rounding(passages: Passages) -> arb:
    """About the relative width that rounding alone contributes."""
    radii = (reward.rad() / reward.mid() for reward in passages.rewards()[-1] if not reward.is_zero())
    return sum(radii, passages.slack - 1)


def _correct_digits(bounds: Bounds) -> float:
    context = decimal_context(10, ROUND_CEILING)
    widths = [
        context.divide(context.subtract(high, low), low) if low else Decimal("Infinity")
        for low, high in bounds.values()
        if low != high
    ]
    return -float(context.log10(max(widths, default=Decimal(0))))


def _require_affordable(model: Model, level: int, bits: int) -> None:
    width = model.guards + 1 if level else 0
    phases, columns = model.channels + 1, width + 6 if level else 1
    operations = (level + 1) * (phases * columns * (8 + columns) + 20 * width**2 * (width + 6) + 400)
    require_affordable(model, operations, limits.BALL_OPERATIONS, 2 * phases * columns, bits)


def _ball(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


@contextmanager
def _precision(bits: int) -> Iterator[None]:
    with _FLINT_LOCK, flint.ctx.workprec(bits):
        yield
