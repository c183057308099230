"""Numbers as users write them, to exact fractions and back. No text is ever evaluated as code."""

import re
import sys
from collections.abc import Sequence
from decimal import MAX_EMAX, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal, DivisionByZero, InvalidOperation, Overflow
from fractions import Fraction
from numbers import Rational, Real
from typing import SupportsFloat, TypeAlias, TypeGuard

from guardq.support import limits
from guardq.support.errors import InputError, LimitError, quoted

Number: TypeAlias = int | float | Fraction | Decimal | str | SupportsFloat

_SHORT = 900  # bits
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?(?P<exponent>[0-9]+))?")
_LARGEST: int = 10**limits.NUMBER_EXPONENT
_LONGEST: int = 10**limits.NUMBER_LENGTH


def parse_decimal(text: str) -> Decimal | None:
    """A plain decimal such as 1.5E-03, or None for any other text."""
    match = _DECIMAL.fullmatch(text)
    if match is None or len(match["exponent"] or "") > 15:
        return None
    return Decimal(text)


def unwrapped(value: object) -> object:
    """What a NumPy truth value or an array without axes holds. It does not import NumPy, which is slow."""
    numpy = sys.modules.get("numpy")
    if numpy and isinstance(value, numpy.ndarray) and value.ndim == 0:
        value = value[()]
    return bool(value) if numpy and isinstance(value, numpy.bool_) else value


def _is_short_int(value: object) -> TypeGuard[int]:
    return type(value) is int and value.bit_length() < _SHORT


def exact(value: object, name: str) -> Fraction:
    """The exact value of a number. A float means the decimal that it prints as."""
    # These three are most of what is given, and cannot be out of range. A Fraction may hold NumPy's integers.
    if type(value) is Fraction and _is_short_int(value.numerator) and _is_short_int(value.denominator):
        return value
    if _is_short_int(value):
        return Fraction(value)
    if type(value) is float and 1e-100 < abs(value) < 1e100:
        return Fraction(*Decimal(repr(value)).as_integer_ratio())
    value = unwrapped(value)
    if isinstance(value, bool) or not isinstance(value, str | Decimal | Real):
        raise _not_a_number(value, name)
    if isinstance(value, Rational):
        number = Fraction(int(value.numerator), int(value.denominator))
    elif (binary := getattr(value, "_mpf_", None)) and binary[1]:  # an mpmath number, finite and not 0
        number = _from_binary(value, name, *map(int, binary))
    else:
        number = _parse(float.__repr__(value) if isinstance(value, float) else str(value), name)
    top, bottom = abs(number.numerator), number.denominator
    if top > _LARGEST * bottom or 0 < top * _LARGEST < bottom:
        raise _out_of_range(value, name)
    if max(top, bottom) > _LONGEST:
        raise _too_long(value, name)
    return number


def whole(value: object, name: str, least: int, most: int) -> int:
    """A whole number from `least` up to the stated limit `most`."""
    number = value if type(value) is int else exact(value, name)
    if number.denominator != 1 or number < least:
        raise InputError(f"{name} is {quoted(value)}: give a whole number, {least} or more")
    if number > most:
        raise LimitError(f"{name} is {quoted(value)}, past the limit of {most:,}: give at most that")
    return int(number)


def nonnegative(value: object, name: str) -> Fraction:
    number = exact(value, name)
    if number.numerator < 0:
        raise InputError(f"{name} is {quoted(value)}: give a number that is 0 or more")
    return number


def positive(value: object, name: str) -> Fraction:
    number = exact(value, name)
    if number.numerator <= 0:
        raise InputError(f"{name} is {quoted(value)}: give a number above 0")
    return number


def probability(value: object, name: str) -> Fraction:
    number = exact(value, name)
    if not 0 <= number.numerator <= number.denominator:
        raise InputError(f"{name} is {quoted(value)}: give a probability from 0 to 1, such as 0.01 or 1%")
    return number


def relative_tolerance(value: object, name: str) -> float:
    if not 1e-100 <= (number := float(exact(value, name))) < 1:
        raise InputError(f"{name} is {quoted(value)}: give a number from 1e-100 up to 1, such as 1e-10")
    return number


def exact_text(number: Fraction | int) -> str:
    """Text that `exact` reads back to the same number: a decimal where one exists, else a ratio."""
    bottom = number.denominator
    if pow(10, bottom.bit_length(), bottom) != 0:
        return str(number)
    context = decimal_context(number.numerator.bit_length() + bottom.bit_length())
    decimal = context.divide(number.numerator, bottom).normalize(context)
    return format(decimal, "f" if -7 < decimal.adjusted() < 16 else "e")


def decimal_context(digits: int, rounding: str = ROUND_HALF_EVEN) -> Context:
    """A private decimal context with no practical bound on the exponent. It takes no traps from `DefaultContext`."""
    return Context(digits, rounding, MIN_EMIN, MAX_EMAX, traps=[DivisionByZero, InvalidOperation, Overflow])


def _from_binary(value: object, name: str, negative: int, mantissa: int, exponent: int, bits: int) -> Fraction:
    """Every bit of an mpmath number, whatever `mp.dps` is; or the far shorter decimal that was rounded to it."""
    if abs(exponent + bits) > 4 * limits.NUMBER_EXPONENT:
        raise _out_of_range(value, name)
    number, precision = (-1) ** negative * mantissa * Fraction(2) ** exponent, max(bits, 53)
    short = Fraction(decimal_context(precision * 3 // 10 - 2).divide(number.numerator, number.denominator))
    return short if abs(short - number) <= Fraction(2) ** (exponent + bits - precision - 1) else Fraction(number)


def _parse(text: str, name: str) -> Fraction:
    if len(text) > limits.NUMBER_LENGTH:
        raise _too_long(text, name)
    body = text.strip().replace("\N{MINUS SIGN}", "-")
    parts = [parse_decimal(part.strip()) for part in body.removesuffix("%").split("/")]
    decimals = [part for part in parts if part is not None]
    if len(decimals) != len(parts) or len(parts) > 2:
        raise _not_a_number(text, name)
    # Checked before Fraction expands the exponent: 1e999999999 would fill the memory.
    if any(part and abs(part.adjusted()) > limits.NUMBER_EXPONENT for part in decimals):
        raise _out_of_range(text, name)
    top, *bottom = (Fraction(part or 0) for part in decimals)
    if bottom == [0]:
        raise InputError(f"{name} is {quoted(text)}, which divides by zero: give a finite number")
    number = top / bottom[0] if bottom else top
    return number / 100 if body.endswith("%") else number


def _not_a_number(value: object, name: str) -> InputError:
    return InputError(f"{name} is {quoted(value)}: give a finite number, such as 2, 0.7, 1/70 or 2e-6")


def _out_of_range(value: object, name: str) -> LimitError:
    power = limits.NUMBER_EXPONENT
    return LimitError(
        f"{name} is {quoted(value)}, past the limit on the size of a number: "
        f"give 0, or a size from 1e-{power} to 1e{power}"
    )


def _too_long(value: object, name: str) -> LimitError:
    return LimitError(f"{name} is {quoted(value)}, past the limit of {limits.NUMBER_LENGTH} digits: round it")


def read_pairs(texts: Sequence[str], flag: str, form: str, at_last: bool) -> dict[str, str]:
    """Options such as NAME=VALUE, parted at the first sign or at the last."""
    pairs: dict[str, str] = {}
    for text in texts:
        left, sign, right = map(str.strip, text.rpartition("=") if at_last else text.partition("="))
        if not (sign and left):
            raise InputError(f"{flag} is {quoted(text)}: give {form}")
        if pairs.setdefault(left, right) != right:
            raise InputError(f"{flag} gives {quoted(left)} twice: keep one")
    return pairs
