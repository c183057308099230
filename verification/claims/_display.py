"""A displayed formula, and its two sides in each case."""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import product
from typing import NamedTuple

from verification.claims._notation import Meaning, Relation, Scope, parse

ORDERS: dict[str, Callable[[Meaning, Meaning], bool]] = {
    "=": operator.eq,
    "<": operator.lt,
    ">": operator.gt,
    r"\leq": operator.le,
    r"\geq": operator.ge,
}


class Case(NamedTuple):
    """The true value of each name. A relation is tried at every value of the `indices` that it mentions."""

    where: object
    scope: Scope
    indices: Mapping[str, Iterable[int | Fraction]] = {}


class Sides(NamedTuple):
    where: str
    left: Meaning
    sign: str
    right: Meaning


class Display:
    """Lines of LaTeX. One that starts with \\quad goes on from the one before.

    A relation with := defines its left side, where its indices and its conditions fit. The others are claimed.
    """

    def __init__(self, *lines: str) -> None:
        self.lines = lines

    def replace(self, old: str, new: str) -> "Display":
        if not any(old in line for line in self.lines):
            raise ValueError(f"{old} is not in {self.lines}")
        return Display(*(line.replace(old, new) for line in self.lines))

    @cached_property
    def relations(self) -> list[Relation]:
        whole = "\n".join(self.lines).replace("\n\\quad", " ")
        return [relation for line in whole.splitlines() for relation in parse(line)]

    def with_definitions(self, given: Scope) -> Scope:
        scope = dict(given)
        for relation in self.relations:
            if relation.sign == ":=":
                name = relation.left.name
                scope[f"{name}/{len(relation.left.arguments)}"] = cache(partial(self._defined, name, scope))
        return scope

    def _defined(self, name: str, scope: Scope, *indices: int) -> Meaning:
        """By the first definition that fits, or else as the scope gives it."""
        for relation in self.relations:
            if (relation.sign, relation.left.name, len(relation.left.arguments)) == (":=", name, len(indices)):
                bound = dict(scope)
                for pattern, index in zip(relation.left.arguments, indices, strict=True):
                    for free in pattern.names - bound.keys():  # as in i − 1
                        bound[free] = index - pattern.value({**bound, free: 0})
                fits = tuple(pattern.value(bound) for pattern in relation.left.arguments) == indices
                if fits and _applies(relation, bound):
                    return relation.right.value(bound)
        return scope[name](*indices)

    def sides(self, cases: Iterable[Case]) -> Iterator[Sides]:
        """It is an error if the cases leave a relation untried."""
        claimed = [relation for relation in self.relations if relation.sign != ":="]
        untried = set(range(len(claimed)))
        for case in cases:
            given = self.with_definitions(case.scope)
            for number, relation in enumerate(claimed):
                names = [name for name in case.indices if name in relation.names]
                for values in product(*(case.indices[name] for name in names)):
                    indices = dict(zip(names, values, strict=True))
                    if _applies(relation, scope := {**given, **indices}):
                        untried.discard(number)
                        where = ", ".join([str(case.where), *(f"{name}={at}" for name, at in indices.items())])
                        yield Sides(where, relation.left.value(scope), relation.sign, relation.right.value(scope))
        if untried:
            raise ValueError(f"no case tries relation {min(untried) + 1} of {self.lines}")


def _applies(relation: Relation, scope: Scope) -> bool:
    return all(ORDERS[c.sign](c.left.value(scope), c.right.value(scope)) for c in relation.conditions)
