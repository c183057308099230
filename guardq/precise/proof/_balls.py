"""Ball arithmetic in Arb (Johansson 2017): from fractions to balls, and from balls to decimal intervals."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from fractions import Fraction
from threading import RLock
from typing import TypeAlias

import flint
from flint import arb, fmpq

from guardq.support.errors import LimitError
from guardq.support.numbers import decimal_context

Balls: TypeAlias = list[list[arb]]
Interval: TypeAlias = tuple[Decimal, Decimal]

_FLINT_LOCK = RLock()  # python-flint has one precision for all threads
PRECISION_LOST = "another thread lowered flint.ctx.prec during the proof: try again, or give it a process of its own"


@contextmanager
def precision(bits: int) -> Iterator[None]:
    with _FLINT_LOCK, flint.ctx.workprec(bits):
        yield


def ball(number: Fraction) -> arb:
    return arb(fmpq(number.numerator, number.denominator))


def accurate(value: arb, bits: int) -> arb:
    """A ball that has `bits` correct bits unless the precision was lowered, which no higher level could make up for."""
    if value.rel_accuracy_bits() < bits:
        raise LimitError(PRECISION_LOST)
    return value


def interval(low: arb, high: arb, bits: int) -> Interval:
    """Decimals around a number of 0 or more that lies between two balls."""
    digits = bits // 3 + 2
    return (
        _decimal(low, digits, ROUND_FLOOR) if low > 0 else Decimal(0),
        _decimal(high, digits, ROUND_CEILING) if high.is_finite() else Decimal("Infinity"),
    )


def correct_digits(intervals: Iterable[Interval]) -> float:
    """−log₁₀ of the largest relative width."""
    context = decimal_context(10, ROUND_CEILING)
    widths = [
        context.divide(context.subtract(high, low), low) if low else Decimal("Infinity")
        for low, high in intervals
        if low != high
    ]
    return -float(context.log10(max(widths, default=Decimal(0))))


def _decimal(value: arb, digits: int, rounding: str) -> Decimal:
    """The end of a ball in the direction of `rounding`."""
    middle, radius, exponent = value.mid_rad_10exp(digits)
    end = middle - radius if rounding == ROUND_FLOOR else middle + radius
    return decimal_context(digits, rounding).create_decimal(f"{end}E{exponent}") if end else Decimal(0)
