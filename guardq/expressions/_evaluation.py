"""The value of a tree. The arithmetic is a table of functions, so one evaluator serves every kind of number."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from guardq.expressions._tree import ORDERS, RANGING, Node, Relation

Value: TypeAlias = Any  # whatever the arithmetic works on; in a scope, an indexed symbol is a function of its indices
Scope: TypeAlias = Mapping[str, Value]


class Function(NamedTuple):
    apply: Callable[..., Value]
    arity: int | None = 1  # None for any, and 0 for a constant
    steps: int = 1  # what one call counts for


Arithmetic: TypeAlias = Mapping[str, Function]


class UndefinedError(ArithmeticError):
    """The expression provably has no real value here."""


class UnknownError(ArithmeticError):
    """Its value is past the limits, or is not one that this arithmetic holds."""


@dataclass
class Meter:
    """The steps that evaluations have taken, and the most that one may take."""

    most: float = math.inf
    steps: int = 0


def _divide(top: Value, bottom: Value) -> Value:
    if isinstance(top, int) and isinstance(bottom, int):  # Python's quotient would be a float
        return Fraction(top, bottom) if top % bottom else top // bottom
    return top / bottom


def _power(base: Value, exponent: Value) -> Value:
    return _divide(1, base**-exponent) if isinstance(base, int) and exponent < 0 else base**exponent


# Python's own operators, which leave the arithmetic to the values: fractions, symbols, mpmath numbers or matrices.
OPERATORS: Arithmetic = {
    "": Function(lambda number: number),  # makes a value of a number
    "whole": Function(int),  # and an end of a sum of a value
    "+": Function(operator.add, 2),
    "*": Function(operator.mul, 2),
    "/": Function(_divide, 2),
    "-": Function(operator.neg),
    "^": Function(_power, 2),
    "min": Function(lambda *values: min(values), None),
    "max": Function(lambda *values: max(values), None),
    "factorial": Function(math.factorial),
    "rf": Function(lambda base, count: math.prod(base + step for step in range(count)), 2),
    "entry": Function(lambda matrix, row, column: matrix[row, column], 3),
}


def evaluate(node: Node, scope: Scope, arithmetic: Arithmetic = OPERATORS, meter: Meter | None = None) -> Value:
    """A function that the arithmetic lacks comes from the scope: by its name and arity, as in "f/2", or its name."""
    spent = meter or Meter()
    most = spent.steps + spent.most
    literal, whole, add, multiply, divide = (arithmetic[name].apply for name in ("", "whole", "+", "*", "/"))

    def value(node: Node, scope: Scope) -> Value:
        name, parts, number, is_indexed = node
        spent.steps += 1
        if not parts:
            if not name:
                return literal(number)
            return scope[name] if name in scope else arithmetic[name].apply()
        if name in ("+", "*"):
            result, combine = value(parts[0], scope), add if name == "+" else multiply
            for part in parts[1:]:
                if part.name == "/":
                    result = divide(result, value(part.parts[0], scope))
                else:
                    result = combine(result, value(part, scope))
            return result
        if name in RANGING:
            return ranging(node, scope)
        arguments = [value(part, scope) for part in parts]
        if is_indexed or name not in arithmetic:
            return (scope.get(f"{name}/{len(parts)}") or scope[name])(*arguments)
        spent.steps += arithmetic[name].steps - 1
        return arithmetic[name].apply(*arguments)

    def ranging(node: Node, outer: Scope) -> Value:
        index, first, last, term = node.parts
        result, combine = (literal(0), add) if node.name == "sum" else (literal(1), multiply)
        inner, start, end = dict(outer), whole(value(first, outer)), whole(value(last, outer))
        for at in range(start, end + 1):
            if spent.steps + (end - at) > most:
                raise UnknownError(f"it takes more than {spent.most:,} steps")
            inner[index.name] = literal(at)
            result = combine(result, value(term, inner))
        return result

    return value(node, scope)


def holds(relation: Relation, scope: Scope, arithmetic: Arithmetic = OPERATORS) -> bool:
    left, right = (evaluate(side, scope, arithmetic) for side in (relation.left, relation.right))
    return bool(ORDERS[relation.sign](left, right))
