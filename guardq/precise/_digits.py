"""From a narrow interval to the digits that are printed."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from guardq.support.numbers import decimal_context

SPARE_DIGITS = 3


def middle(ends: tuple[Decimal, Decimal], digits: int) -> Decimal:
    """Within one unit of its last digit of all between the ends, if their relative width is below 10^−digits."""
    context = decimal_context(digits + 20)
    return rounded(context.divide(context.add(*ends), 2), digits)


def rounded(value: Decimal, digits: int) -> Decimal:
    """Exactly `digits` significant digits, trailing zeros included."""
    if not value:
        return Decimal(0)
    context = decimal_context(digits)
    short = context.plus(value)
    return context.quantize(short, Decimal((0, (1,), short.adjusted() - digits + 1)))


def widened(ends: tuple[Decimal, Decimal], value: Decimal, digits: int) -> tuple[Decimal, Decimal]:
    """Rounded outwards, and holding the printed value too."""
    down, up = (decimal_context(digits + SPARE_DIGITS, way) for way in (ROUND_FLOOR, ROUND_CEILING))
    return min(down.plus(ends[0]), value), max(up.plus(ends[1]), value)
