"""The value of a formula's tree. It is an exact rational for as long as it can be, and a ball from there on.

A ball is an interval in midpoint-radius form (Johansson, "Arb", IEEE Transactions on Computers 66, 2017).
"""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

from flint import arb, fmpq

from guardq.support import limits
from symbolic.quotients import Quotient

Value: TypeAlias = Any  # an fmpq, an arb, or in symbols a Quotient
Scope: TypeAlias = Mapping[str, Value]

SUM = "sum"
CONSTANTS = {"pi": arb.pi, "e": arb.const_e}
_MOST_BITS = 4000  # of an exact value
_MOST_FACTORS = 200  # of an exact factorial
_MOST_DEGREE = 200  # of a power in symbols
_MOST_PARAMETER = 10**5  # of a hypergeometric series, whose work grows with it


class Node(NamedTuple):
    kind: str  # "number", "name", a sum, or one of FUNCTIONS
    parts: tuple["Node", ...] = ()
    name: str = ""  # or the index of a sum
    number: Fraction = Fraction(0)

    def names(self) -> set[str]:
        return {self.name} if self.kind == "name" else set().union(*(part.names() for part in self.parts))

    def constant_size(self) -> float:
        """The size of an exponent that is a plain number, or a power of such numbers. Otherwise 0."""
        if self.kind == "^" and all(sizes := [part.constant_size() for part in self.parts]):
            return math.exp(min(700, math.log(sizes[0]) * sizes[1])) if self.parts[1].kind != "-" else 0
        return self.parts[0].constant_size() if self.kind == "-" else float(self.number)


class UndefinedError(ArithmeticError):
    """The formula provably has no real value here."""


class UnknownError(ArithmeticError):
    """Its value is past the limits; or in symbols, it is not a rational function."""


def exact_value(number: Fraction | int) -> fmpq:
    return fmpq(number.numerator, number.denominator)


@dataclass
class Meter:
    """The steps that evaluations have taken."""

    steps: int = 0


def evaluate(node: Node, scope: Scope, meter: Meter | None = None) -> Value:
    """At the current precision. A ball may be too wide to use, or even infinite."""
    spent = meter or Meter()
    most = spent.steps + limits.FORMULA_STEPS

    def value(node: Node, scope: Scope) -> Value:
        spent.steps += FUNCTIONS[node.kind].steps if node.kind in FUNCTIONS else 1
        if spent.steps > most:
            raise UnknownError(f"it takes more than {limits.FORMULA_STEPS:,} steps")
        if node.kind == "number":
            return exact_value(node.number)
        if node.kind == "name":
            return scope[node.name] if node.name in scope else CONSTANTS[node.name]()
        if node.kind == SUM:
            first, last = (_whole(value(end, scope), "an end of a sum") for end in node.parts[:2])
            if last - first > limits.FORMULA_STEPS:
                raise UnknownError(f"a sum has more than {limits.FORMULA_STEPS:,} terms")
            terms = (value(node.parts[2], {**scope, node.name: fmpq(at)}) for at in range(first, last + 1))
            return reduce(_PLUS, terms, fmpq(0))
        return _bounded(FUNCTIONS[node.kind].apply(*(value(part, scope) for part in node.parts)))

    try:
        return value(node, scope)
    except ZeroDivisionError:
        raise UndefinedError("it divides by zero") from None


def ball_value(node: Node, numbers: Mapping[str, Fraction | int], meter: Meter | None = None) -> arb:
    return _ball(evaluate(node, {name: exact_value(number) for name, number in numbers.items()}, meter))


def _ball(value: Value) -> arb:
    if isinstance(value, Quotient):
        raise UnknownError("it is not a rational function")
    return arb(value)


def _bounded(value: Value) -> Value:
    if isinstance(value, Quotient) and value.bits > _MOST_BITS:
        raise UnknownError("its numbers are too long")
    return arb(value) if isinstance(value, fmpq) and value.height_bits() > _MOST_BITS else value


def _is_whole(value: Value) -> bool:
    return isinstance(value, fmpq) and value.q == 1


def _whole(value: Value, role: str) -> int:
    if not _is_whole(value):
        raise (UndefinedError if isinstance(value, fmpq) else UnknownError)(f"{role} is not a whole number")
    return int(value.p)


def _combining(operation: Callable[[Value, Value], Value]) -> Callable[[Value, Value], Value]:
    def combine(left: Value, right: Value) -> Value:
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
        if isinstance(base, Quotient) and abs(power) <= _MOST_DEGREE and base.bits * abs(power) <= _MOST_BITS:
            return base**power
        if isinstance(base, fmpq) and base.height_bits() * abs(power) <= _MOST_BITS:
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


class Function(NamedTuple):
    apply: Callable[..., Value]
    arity: int = 1  # or 0 for any
    steps: int = 1


_OF_A_BALL = ("exp", "floor", "ceil", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "erf", "erfc")
FUNCTIONS = {
    "+": Function(lambda *terms: reduce(_PLUS, terms), 0),
    "*": Function(lambda *factors: reduce(_TIMES, factors), 0),
    "-": Function(operator.neg),
    "/": Function(_inverse),
    "^": Function(_power, 2),
    "sqrt": Function(lambda value: _power(value, fmpq(1, 2))),
    "log": Function(_logarithm),
    "abs": Function(lambda value: abs(value if isinstance(value, fmpq) else _ball(value))),
    **{name: Function(_extreme(name), 0) for name in ("min", "max")},
    **{name: Function(_method(name)) for name in _OF_A_BALL},
    "gamma": Function(_gamma),
    "factorial": Function(lambda value: _gamma(value + 1)),
    "binomial": Function(_binomial, 2, 30),
    "rf": Function(_rising, 2, 30),
    **{f"hyp{upper}f1": Function(_hypergeometric(upper), upper + 2, 1000) for upper in range(3)},
}
