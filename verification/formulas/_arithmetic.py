"""The arithmetic of a reader's formula. A value is an exact rational for as long as it can be, and then a ball.

A ball is an interval in midpoint-radius form (Johansson, "Arb", IEEE Transactions on Computers 66, 2017). It may be too
wide to use, or even infinite. A value may also be a rational function in symbols: a `symbolic.quotients.Quotient`.
"""

import math
import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce

from flint import arb, fmpq

from guardq.expressions import Function, Meter, Node, Scope, UndefinedError, UnknownError, Value, evaluate
from guardq.support import limits

_MOST_BITS = 4000  # of an exact value
_MOST_FACTORS = 200  # of an exact factorial
_MOST_DEGREE = 200  # of a power in symbols
_MOST_PARAMETER = 10**5  # of a hypergeometric series, whose work grows with it


def exact_value(number: Fraction | int) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def exact_scope(numbers: Mapping[str, Fraction | int]) -> dict[str, Value]:
    return {name: exact_value(number) for name, number in numbers.items()}


def value_of(node: Node, scope: Scope, meter: Meter | None = None) -> Value:
    """At the current precision."""
    try:
        return evaluate(node, scope, ARITHMETIC, meter or Meter(limits.FORMULA_STEPS))
    except ZeroDivisionError:
        raise UndefinedError("it divides by zero") from None


def ball_value(node: Node, numbers: Mapping[str, Fraction | int]) -> arb:
    return _ball(value_of(node, exact_scope(numbers)))


def _is_symbolic(value: Value) -> bool:
    return not isinstance(value, arb | fmpq | int)


def _ball(value: Value) -> arb:
    if _is_symbolic(value):
        raise UnknownError("it is not a rational function")
    return arb(value)


def _bounded(value: Value) -> Value:
    if _is_symbolic(value) and value.bits > _MOST_BITS:
        raise UnknownError("its numbers are too long")
    return arb(value) if isinstance(value, fmpq) and value.height_bits() > _MOST_BITS else value


def _is_whole(value: Value) -> bool:
    return isinstance(value, fmpq) and value.q == 1


def whole_value(value: Value, role: str = "an end of a sum") -> int:
    if not _is_whole(value):
        raise (UndefinedError if isinstance(value, fmpq) else UnknownError)(f"{role} is not a whole number")
    return int(value.p)


def _combining(operation: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    def combine(left: Value, right: Value) -> Value:
        if type(left) is arb and type(right) in (arb, fmpq):  # the usual case, made quick
            return operation(left, right)
        if isinstance(left, arb) or isinstance(right, arb):
            return operation(_ball(left), _ball(right))
        return _bounded(operation(left, right))

    return combine


_PLUS, _TIMES = _combining(operator.add), _combining(operator.mul)


def _inverse(value: Value) -> Value:
    if isinstance(value, arb) and value.is_zero():
        raise ZeroDivisionError
    return 1 / value


def _power(base: Value, exponent: Value) -> Value:
    if _is_whole(exponent) and abs(power := int(exponent.p)) <= limits.FORMULA_EXPONENT:
        if _is_symbolic(base) and abs(power) <= _MOST_DEGREE and base.bits * abs(power) <= _MOST_BITS:
            return base**power
        if isinstance(base, fmpq) and base.height_bits() * abs(power) <= _MOST_BITS:
            return base**power
        if isinstance(base, arb) and base > 0:
            return base**power
        # Repeated squaring also takes a ball around 0.
        result = reduce(lambda x, bit: x * x * (_ball(base) if bit == "1" else 1), f"{abs(power):b}", arb(1))
        return result if power >= 0 else _inverse(result)
    if isinstance(exponent, fmpq) and not _is_whole(exponent) and _ball(base) < 0:
        raise UndefinedError("it takes a root of a negative number")
    if _ball(base).is_zero() and not _ball(exponent).contains(0):
        return fmpq(0) if _ball(exponent) > 0 else _inverse(fmpq(0))
    return _ball(base) ** _ball(exponent)


def _logarithm(value: Value) -> arb:
    if _ball(value) <= 0:
        raise UndefinedError("it takes the logarithm of a number that is not above 0")
    return _ball(value).log()


def _gamma(value: Value) -> Value:
    if _is_whole(value) and value <= 0:
        raise UndefinedError("it takes the factorial of a negative whole number")
    return (
        fmpq(math.factorial(int(value.p) - 1)) if _is_whole(value) and value < _MOST_FACTORS else _ball(value).gamma()
    )


def _rising(base: Value, count: Value) -> Value:
    if _is_whole(count) and 0 <= count < _MOST_FACTORS:
        return reduce(_TIMES, (base + step for step in range(int(count.p))), fmpq(1))
    return _ball(base).rising(_ball(count))


def _binomial(top: Value, count: Value) -> Value:
    if _is_whole(count) and count < 0:
        return fmpq(0)
    return _TIMES(_rising(_PLUS(top, 1 - count), count), _inverse(_gamma(count + 1)))


def _hypergeometric(upper: int) -> Callable[..., arb]:
    def series(*arguments: Value) -> arb:
        *parameters, argument = balls = [*map(_ball, arguments)]
        if not all(abs(part) < _MOST_PARAMETER for part in balls):
            raise UnknownError(f"an argument of a hypergeometric function is not below {_MOST_PARAMETER:,}")
        return arb(getattr(argument, f"hypgeom_{upper}f1")(*parameters))

    return series


def _method(name: str) -> Callable[[Value], Value]:
    """`floor` and `ceil` of a ball are exact where they can be told."""

    def apply(value: Value) -> Value:
        if name in ("floor", "ceil") and isinstance(value, fmpq):
            return fmpq(getattr(value, name)())
        result = getattr(_ball(value), name)()
        return fmpq(result.unique_fmpz()) if result.is_integer() and abs(result) < 2**64 else result

    return apply


def _extreme(name: str) -> Callable[..., Value]:
    def apply(*values: Value) -> Value:
        if all(isinstance(value, fmpq) for value in values):
            return {"min": min, "max": max}[name](values)
        return reduce(getattr(arb, name), map(_ball, values))

    return apply


_OF_A_BALL = ("exp", "floor", "ceil", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "erf", "erfc")
FUNCTIONS = {
    "sqrt": Function(lambda value: _power(value, fmpq(1, 2))),
    "log": Function(_logarithm),
    "abs": Function(lambda value: abs(value if isinstance(value, fmpq) else _ball(value))),
    **{name: Function(_extreme(name), None) for name in ("min", "max")},
    **{name: Function(_method(name)) for name in _OF_A_BALL},
    "gamma": Function(_gamma),
    "factorial": Function(lambda value: _gamma(value + 1)),
    "binomial": Function(_binomial, 2, 30),
    "rf": Function(_rising, 2, 30),
    **{f"hyp{upper}f1": Function(_hypergeometric(upper), upper + 2, 1000) for upper in range(3)},
}
CONSTANTS = {"pi": Function(arb.pi, 0), "e": Function(arb.const_e, 0)}
ARITHMETIC = {
    "": Function(exact_value),
    "whole": Function(whole_value),
    "+": Function(_PLUS, 2),
    "*": Function(_TIMES, 2),
    "/": Function(lambda top, bottom: _TIMES(top, _inverse(bottom)), 2),
    "-": Function(operator.neg),
    "^": Function(_power, 2),
    **FUNCTIONS,
    **CONSTANTS,
}
