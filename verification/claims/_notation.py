"""A reader for the LaTeX of the paper's claims, so that the formula on the page is the one that is computed.

A line holds relations, parted by commas, after any conditions and a colon:  i \\leq c-2: x_i = 0, \\quad y_i > 0.
Subscripts, and superscripts in parentheses, are the arguments of a name, in that order. Factors side by side are
multiplied, unless the first is a function. A sum or a product runs over the rest of its term. The arithmetic is that
of the values in the scope, so a formula runs on fractions, symbols, mpmath numbers or matrices alike.
"""

import math
import operator
import re
from collections import deque
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

Meaning: TypeAlias = Any  # a number, a matrix or a function of indices: LaTeX has no types
Scope: TypeAlias = Mapping[str, Meaning]  # a definition with two indices has a key like "Phi/2"
Value: TypeAlias = Callable[[Scope], Meaning]

TOKEN = re.compile(r"\\mathrm\{[^}]*\}|\\lambda_[12]|\\[A-Za-z]+|\d+(?:\.\d+)?|:=|\S")
SIGNS = ("=", ":=", "<", ">", r"\leq", r"\geq", r"\sim")
_LAYOUT = {r"\left", r"\right", r"\quad", r"\cdot"}
_ACCENTS = (r"\hat", r"\tilde", r"\widetilde")
_ENDS = {*SIGNS, "+", "-", ")", "]", "}", ",", ":", r"\rVert", ""}


class Term(NamedTuple):
    value: Value
    names: frozenset[str] = frozenset()  # the free ones
    name: str = ""  # if it is just a name and its arguments
    arguments: tuple["Term", ...] = ()


class Relation(NamedTuple):
    left: Term
    sign: str
    right: Term
    conditions: tuple["Relation", ...] = ()

    @property
    def names(self) -> frozenset[str]:
        return self.left.names.union(self.right.names, *(condition.names for condition in self.conditions))


def parse(line: str) -> list[Relation]:
    reader = _Reader(line)
    relations = reader.relations()
    if reader.skip(":"):
        conditions = tuple(relations)
        relations = [relation._replace(conditions=conditions) for relation in reader.relations()]
    reader.take("")
    return relations


def _applied(function: Callable[..., Meaning], *terms: Term) -> Term:
    values = [term.value for term in terms]
    return Term(
        lambda scope: function(*[value(scope) for value in values]), frozenset().union(*(t.names for t in terms))
    )


def _divide(top: Meaning, bottom: Meaning) -> Meaning:
    if isinstance(top, int) and isinstance(bottom, int):  # Python's quotient would be a float
        return Fraction(top, bottom) if top % bottom else top // bottom
    return top / bottom


def _power(base: Meaning, exponent: Meaning) -> Meaning:
    return _divide(1, base**-exponent) if isinstance(base, int) and exponent < 0 else base**exponent


def _subscripted(base: Meaning, *indices: int) -> Meaning:
    """An entry of a matrix, or a rising factorial."""
    return base[indices] if len(indices) == 2 else math.prod(base + step for step in range(indices[0]))


def _side_by_side(*factors: Meaning) -> Meaning:
    pending, values = deque(factors), []
    while pending:
        factor = pending.popleft()
        if callable(factor) and not hasattr(factor, "__mul__"):
            argument = pending.popleft()
            factor = factor(*argument) if isinstance(argument, tuple) else factor(argument)
        values.append(factor)
    return math.prod(values[1:], start=values[0])


def _named(name: str, arguments: tuple[Term, ...]) -> Term:
    def value(scope: Scope) -> Meaning:
        indices = [argument.value(scope) for argument in arguments]
        if defined := scope.get(f"{name}/{len(indices)}"):
            return defined(*indices)
        return scope[name](*indices) if indices else scope[name]

    return Term(value, frozenset([name]).union(*(argument.names for argument in arguments)), name, arguments)


def _ranging(combine: Callable[..., Meaning], index: str, first: Term, last: Term, body: Term) -> Term:
    def value(scope: Scope) -> Meaning:
        indices = range(int(first.value(scope)), int(last.value(scope)) + 1)
        return combine(body.value({**scope, index: at}) for at in indices)

    return Term(value, first.names | last.names | (body.names - {index}))


class _Reader:
    """Recursive descent: relations of sums of products of powers of atoms."""

    def __init__(self, line: str) -> None:
        self.line, self.tokens = line, deque([*(token for token in TOKEN.findall(line) if token not in _LAYOUT), ""])

    def skip(self, *tokens: str) -> str:
        return self.tokens.popleft() if self.tokens[0] in tokens else ""

    def take(self, token: str) -> None:
        if (found := self.tokens.popleft()) != token:
            raise ValueError(f"{found or 'the end'} stands where {token or 'the end'} should, in {self.line}")

    def relations(self) -> list[Relation]:
        chain, left = [], self.sum()
        while sign := self.skip(*SIGNS):
            chain.append(Relation(left, sign, left := self.sum()))
        if not chain:
            self.take("=")
        return chain + (self.relations() if self.skip(",") else [])

    def sum(self) -> Term:
        total = _applied(operator.neg, self.product()) if self.skip("-") else self.product()
        while sign := self.skip("+", "-"):
            total = _applied(operator.add if sign == "+" else operator.sub, total, self.product())
        return total

    def product(self) -> Term:
        factors = [self.power()]
        while self.tokens[0] not in _ENDS:
            if self.skip("/"):
                factors = [_applied(_divide, _applied(_side_by_side, *factors), self.power())]
            else:
                factors.append(self.power())
        return factors[0] if len(factors) == 1 else _applied(_side_by_side, *factors)

    def power(self) -> Term:
        base = self.atom()
        if self.skip("!"):
            return _applied(math.factorial, base)
        if self.skip("_"):
            return _applied(_subscripted, base, *self.script())
        return _applied(_power, base, *self.script()) if self.skip("^") else base

    def listed(self, closing: str) -> list[Term]:
        terms = [self.sum()]
        while self.skip(","):
            terms.append(self.sum())
        self.take(closing)
        return terms

    def script(self) -> list[Term]:
        return self.listed("}") if self.skip("{") else [self.atom(bare=True)]

    def atom(self, bare: bool = False) -> Term:
        token = self.tokens.popleft()
        if token in _ENDS:
            raise ValueError(f"a term is missing before {token or 'the end'}, in {self.line}")
        if token[0].isdigit():
            number = Fraction(token) if "." in token else int(token)
            return Term(lambda _: number)
        if token in ("(", "["):
            terms = self.listed(")" if token == "(" else "]")
            return terms[0] if len(terms) == 1 else _applied(lambda *values: values, *terms)
        if token == r"\frac":
            return _applied(_divide, *self.script(), *self.script())
        if token == r"\lVert":
            inside = self.listed(r"\rVert")
            self.take("_")
            return _named("norm " + self.tokens.popleft().lstrip("\\"), tuple(inside))
        if token in (r"\sum", r"\prod", r"\lim"):
            return self.ranging(token)
        return self.name(token, bare)

    def ranging(self, token: str) -> Term:
        """A limit is the value at the scope's `infty`, which also ends an infinite sum."""
        self.take("_")
        self.take("{")
        index = self.tokens.popleft()
        self.take(r"\to" if token == r"\lim" else "=")
        (first,) = self.listed("}")
        (last,) = self.script() if self.skip("^") else [first]
        return _ranging(math.prod if token == r"\prod" else sum, index, first, last, self.product())

    def name(self, token: str, bare: bool) -> Term:
        if token in _ACCENTS:
            token += " " + self.tokens.popleft()
        name, arguments = re.sub(r"\\mathrm|[\\{}]", "", token) + self.skip("'"), []
        if not bare and self.skip("_"):
            arguments += self.script()
        if not bare and [*self.tokens][:3] == ["^", "{", "("]:
            for opening in "^{(":
                self.take(opening)
            arguments += self.listed(")")
            self.take("}")
        return _named(name, tuple(arguments))
