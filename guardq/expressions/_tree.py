"""The tree of an expression, and the plain text that shows how it was read."""

import operator
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import Any, NamedTuple

from guardq.support.numbers import exact_text

RANGING = ("sum", "product")
ORDERS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly each binds


class Node(NamedTuple):
    """A number, which has no name; a symbol, which has no parts; or an operation, a function or an indexed symbol.

    "+" and "*" take any number of parts. "-" negates its one part, and "/" marks a part of a product as a divisor.
    The parts of a sum or a product are its index, its two ends and its term.
    """

    name: str
    parts: tuple["Node", ...] = ()
    number: Fraction | int = 0
    is_indexed: bool = False

    def walk(self, bound: frozenset[str] = frozenset()) -> Iterator["Node"]:
        """Each node, from the top down, except the indices of sums and products."""
        if self.parts or self.name not in bound:
            yield self
        if self.name in RANGING and self.parts:
            index, first, last, term = self.parts
            yield from (*first.walk(bound), *last.walk(bound), *term.walk(bound | {index.name}))
        else:
            for part in self.parts:
                yield from part.walk(bound)

    def names(self) -> set[str]:
        """Those of its free symbols, with or without indices."""
        return {node.name for node in self.walk() if node.is_indexed or (node.name and not node.parts)}

    def rewritten(self, rule: Callable[["Node"], "Node"]) -> "Node":
        """With the rule applied to each node, from the bottom up."""
        return rule(self._replace(parts=tuple(part.rewritten(rule) for part in self.parts)))

    def __str__(self) -> str:
        return _text(self, _SUM)


class Relation(NamedTuple):
    left: Node
    sign: str  # one of ORDERS; or :=, ~ or ≈
    right: Node
    conditions: tuple["Relation", ...] = ()

    def names(self) -> set[str]:
        return self.left.names().union(self.right.names(), *(condition.names() for condition in self.conditions))

    def rewritten(self, rule: Callable[[Node], Node]) -> "Relation":
        return self._replace(left=self.left.rewritten(rule), right=self.right.rewritten(rule))

    def __str__(self) -> str:
        return f"{self.left} {self.sign} {self.right}"


def number(value: Fraction | int) -> Node:
    return Node("", number=value.numerator if value.denominator == 1 else value)


def _text(node: Node, least: int) -> str:
    """In brackets, unless it binds at least so tightly."""
    first, *others = node.parts or [node]
    if not node.parts:
        text = node.name or exact_text(node.number)
        binding = _SUM if "/" in text or text.startswith("-") else _ATOM
    elif node.name == "+":
        text, binding = (
            _text(first, _SUM) + "".join(_joined(term, "-", " - ", " + ", _PRODUCT) for term in others),
            _SUM,
        )
    elif node.name == "*":
        text = _text(first, _PRODUCT) + "".join(_joined(factor, "/", "/", "*", _POWER) for factor in others)
        binding = _PRODUCT
    elif node.name == "-":
        text, binding = f"-{_text(first, _PRODUCT)}", _SUM
    elif node.name == "^":
        text, binding = f"{_text(first, _ATOM)}^{_text(others[0], _ATOM)}", _POWER
    elif node.name == "factorial":
        text, binding = f"{_text(first, _ATOM)}!", _POWER
    elif node.is_indexed:
        text, binding = f"{node.name}[{','.join(map(str, node.parts))}]", _ATOM
    else:
        text, binding = f"{node.name}({', '.join(map(str, node.parts))})", _ATOM
    return text if binding >= least else f"({text})"


def _joined(node: Node, inverse: str, inverse_sign: str, sign: str, least: int) -> str:
    return inverse_sign + _text(node.parts[0], least) if node.name == inverse else sign + _text(node, least)
