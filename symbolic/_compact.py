"""One expression in the most compact of the forms that a person would try."""

from collections import defaultdict
from functools import lru_cache, partial
from typing import cast

import sympy
from sympy import Expr

from guardq import LimitError
from symbolic.balance import ARRIVAL, FRESH, HANDOVER, LEVEL
from symbolic.quotients import Quotients

NEXT = sympy.Symbol("(n+1)", positive=True)

_MOST_GROUPED = 40  # terms, and a fifth as many inside a group
# A factor takes the sign that it has in a large, lightly loaded cell: 1 − q and ν − λ, but c − 2.
_TYPICAL = {"lambda": 0.02, "lambda_1": 0.01, "lambda_2": 0.01, "p_1": 0.5, "p_2": 0.5, "q": 0.5, "c": 100.0}


def compact(expression: Expr) -> Expr:
    """Factored, in λ or not, with n + 1 kept whole. A series keeps its powers of n apart."""
    if expression.is_number:
        return expression
    hidden: dict[Expr, Expr] = {}
    rational = _hiding(expression, hidden)
    if not rational.is_Add or not rational.has(LEVEL):
        best = _factored(rational)
    elif parts := _by_power(rational):
        best = sympy.Add(*(_factored(coefficient) * power for power, coefficient in parts.items()))
    else:
        whole, apart = _factored(rational), sympy.Add(*map(_factored, sympy.Add.make_args(rational)))
        best = whole if _length(whole) < 0.75 * _length(apart) else apart  # each term has a meaning
    return cast(Expr, best.xreplace({symbol: part for part, symbol in hidden.items()}))


def _hiding(expression: Expr, hidden: dict[Expr, Expr]) -> Expr:
    """A rational function, with a symbol in place of each root or function."""
    if expression.is_Symbol or expression.is_Rational:
        return expression
    parts = cast(tuple[Expr, ...], expression.args)
    if expression.is_Add or expression.is_Mul or (expression.is_Pow and parts[1].is_Integer):
        return cast(Expr, expression.func(*(_hiding(part, hidden) for part in parts)))
    if parts and all(isinstance(part, Expr) for part in parts):
        expression = expression.func(*map(compact, parts))
    return hidden.setdefault(expression, sympy.Dummy())


def _by_power(expression: Expr) -> dict[Expr, Expr]:
    """The coefficients of a polynomial in 1/n. Empty for anything else."""
    terms = defaultdict(list)
    for term in sympy.Add.make_args(expression):
        coefficient, exponent = term.as_coeff_exponent(LEVEL)
        if exponent > 0 or coefficient.has(LEVEL):
            return {}
        terms[LEVEL**exponent].append(coefficient)
    return {power: sympy.Add(*coefficients) for power, coefficients in terms.items()}


@lru_cache(maxsize=2000)
def _factored(expression: Expr, most: int = _MOST_GROUPED) -> Expr:
    factors: list[Expr] = []
    for factor in sympy.Mul.make_args(_normal(expression, factored=True)):
        base, exponent = factor.as_base_exp()
        if base.is_Add and typical_sign(base) < 0:
            factors.append((-1) ** exponent)
            base = -base
        factors.append(_shortest(base, most) ** exponent)
    return sympy.Mul(*factors)


def _normal(expression: Expr, *, factored: bool) -> Expr:
    quotients = Quotients(expression.free_symbols)
    try:
        return quotients.expression(quotients.of(expression), factored=factored)
    except LimitError:
        return expression


def typical_sign(polynomial: Expr) -> int:
    values = {symbol: sympy.Rational(str(_TYPICAL.get(str(symbol), 1))) for symbol in polynomial.free_symbols}
    return -1 if polynomial.xreplace(values) < 0 else 1


@lru_cache(maxsize=2000)
def _shortest(polynomial: Expr, most: int) -> Expr:
    if not polynomial.is_Add:
        return polynomial
    rates: tuple[dict[Expr, Expr], ...] = ({}, {FRESH: ARRIVAL - HANDOVER}, {HANDOVER: ARRIVAL - FRESH})
    levels = ({}, {LEVEL: NEXT - 1}) if polynomial.has(LEVEL) else ({},)
    forms = (_normal(polynomial.xreplace(rate | level), factored=False) for rate in rates for level in levels)
    best = min(forms, key=_length)
    if len(best.args) > most:
        return best
    inner = partial(_factored, most=most // 5)
    groupings = (sympy.collect(best, symbol, inner) for symbol in sorted(best.free_symbols, key=str))
    return cast(Expr, min(*groupings, best, key=_length).xreplace({LEVEL + 1: NEXT}))


def _length(expression: Expr) -> int:
    return sum(1 + (node == NEXT) for node in sympy.preorder_traversal(expression) if node.is_Atom)
