"""A SymPy expression, copied into a tree. A symbol counts by its name, whatever its assumptions."""

from fractions import Fraction
from itertools import count

import sympy

from guardq import InputError, LimitError
from guardq.expressions import Node, Reader, Vocabulary, number, spelling
from guardq.support import limits
from guardq.support.numbers import exact


def copied(whole: object, vocabulary: Vocabulary) -> Node:
    if not isinstance(whole, sympy.Basic):
        raise InputError(f"the right side is of type {type(whole).__name__}: give text or a SymPy expression")
    reader, parts = Reader("", vocabulary), count(1)

    def copy(expression: sympy.Basic, depth: int) -> Node:
        if depth > 2 * limits.FORMULA_DEPTH:
            raise LimitError(f"the formula is nested past the limit of {limits.FORMULA_DEPTH} levels: simplify it")
        if next(parts) > limits.FORMULA_LENGTH:
            raise LimitError(f"the formula is past the limit of {limits.FORMULA_LENGTH:,} parts: shorten it")

        def each(*arguments: sympy.Basic) -> tuple[Node, ...]:
            return tuple(copy(argument, depth + 1) for argument in arguments)

        kind = type(expression).__name__.lower()
        if isinstance(expression, sympy.Rational | sympy.Float):
            value = Fraction(expression.p, expression.q) if isinstance(expression, sympy.Rational) else expression.num
            return number(exact(value, "a number in the formula"))
        if expression.is_Atom:
            name = spelling(str(expression).lstrip("\\"))
            return Node(vocabulary.symbol(name) or name)
        if isinstance(expression, sympy.Indexed):
            return Node(str(expression.base), each(*expression.indices), is_indexed=True)
        if isinstance(expression, sympy.hyper):
            arguments = each(*expression.ap, *expression.bq, expression.argument)
            return Node(f"hyp{len(expression.ap)}f{len(expression.bq)}", arguments)
        if isinstance(expression, sympy.Sum | sympy.Product):
            inner, outer = expression.limits[:-1], expression.limits[-1]
            term = type(expression)(expression.function, *inner) if inner else expression.function
            return Node(kind, each(*outer, term))
        if isinstance(expression, sympy.Order):
            return Node("O", each(expression.expr))
        if isinstance(expression, sympy.Pow):
            return reader.raised(*each(*expression.args))
        if isinstance(expression, sympy.Add):  # a remainder comes last
            return Node("+", each(*sorted(expression.args, key=lambda term: bool(term.is_Order))))
        return Node("*" if kind == "mul" else reader.function(kind) or kind, each(*expression.args))

    return copy(whole, 0)
