"""A displayed formula, and its two sides in each case. The LaTeX that is shown is the LaTeX that is evaluated.

A line holds relations, parted by commas, after any conditions and a colon:  i \\leq c-2: x_i = 0, \\quad y_i > 0.
The arithmetic is that of the values in the scope: fractions, symbols, mpmath numbers or matrices.
"""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import product
from typing import NamedTuple

from guardq.expressions import LatexReader, Relation, Scope, Value, Vocabulary, evaluate, holds

_NOTATION = Vocabulary(
    symbol={name: name for name in ("lambda", "lambda_1", "lambda_2", "mu", "nu", "rho")}.get,
    functions=("O", "o", "h", "X", "Lr", "Gamma", "min", "rank", "fresh", "handover"),
    indexed=("Q", "R", "R'", "S", "b", "r", "tilde r", "theta", "Phi", "widetilde Phi"),
)


class Case(NamedTuple):
    """The true value of each name. A relation is tried at every value of the `indices` that it mentions."""

    where: object
    scope: Scope
    indices: Mapping[str, Iterable[int | Fraction]] = {}


class Sides(NamedTuple):
    where: str
    left: Value
    sign: str
    right: Value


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
        read = [relation for line in whole.splitlines() for relation in LatexReader(line, _NOTATION).statement()]
        constants = {left: right for left, sign, right, _ in read if sign == ":=" and not left.parts}
        return [relation.rewritten(lambda node: constants.get(node, node)) for relation in read]

    def with_definitions(self, given: Scope) -> Scope:
        scope = dict(given)
        for relation in self.relations:
            if relation.sign == ":=":
                name = relation.left.name
                scope[f"{name}/{len(relation.left.parts)}"] = cache(partial(self._defined, name, scope))
        return scope

    def _defined(self, name: str, scope: Scope, *indices: int) -> Value:
        """By the first definition that fits, or else as the scope gives it."""
        for relation in self.relations:
            if (relation.sign, relation.left.name, len(relation.left.parts)) == (":=", name, len(indices)):
                bound = dict(scope)
                for pattern, index in zip(relation.left.parts, indices, strict=True):
                    for free in pattern.names() - bound.keys():  # as in i − 1
                        bound[free] = index - evaluate(pattern, {**bound, free: 0})
                fits = tuple(evaluate(pattern, bound) for pattern in relation.left.parts) == indices
                if fits and _applies(relation, bound):
                    return evaluate(relation.right, bound)
        return scope[name](*indices)

    def sides(self, cases: Iterable[Case]) -> Iterator[Sides]:
        """It is an error if the cases leave a relation untried."""
        claimed = [relation for relation in self.relations if relation.sign != ":="]
        untried = set(range(len(claimed)))
        for case in cases:
            given = self.with_definitions(case.scope)
            for number, relation in enumerate(claimed):
                names = [name for name in case.indices if name in relation.names()]
                for values in product(*(case.indices[name] for name in names)):
                    indices = dict(zip(names, values, strict=True))
                    if _applies(relation, scope := {**given, **indices}):
                        untried.discard(number)
                        where = ", ".join([str(case.where), *(f"{name}={at}" for name, at in indices.items())])
                        left, right = evaluate(relation.left, scope), evaluate(relation.right, scope)
                        yield Sides(where, left, relation.sign, right)
        if untried:
            raise ValueError(f"no case tries relation {min(untried) + 1} of {self.lines}")


def _applies(relation: Relation, scope: Scope) -> bool:
    return all(holds(condition, scope) for condition in relation.conditions)
