"""One expression in its most compact form, and as text, LaTeX or Python."""

from typing import cast

import sympy
from sympy import Expr
from sympy.printing.str import StrPrinter

from symbolic.balance import ARRIVAL, FRESH, HANDOVER, LEVEL

_NEXT = sympy.Symbol("(n+1)", positive=True)
_TEXT = {"lambda_1": "λ₁", "lambda_2": "λ₂", "lambda": "λ", "mu": "μ", "nu": "ν"}
_PYTHON = {"lambda_1": "lambda_1", "lambda_2": "lambda_2", "lambda": "lambda_", "(n+1)": "(n + 1)"}


def as_latex(expression: Expr) -> str:
    if not expression.is_Rational:
        return str(sympy.latex(expression))
    top, _, bottom = as_text(abs(expression)).partition("/")  # sympy.latex fails past 4300 digits
    return "-" * bool(expression < 0) + (rf"\frac{{{top}}}{{{bottom}}}" if bottom else top)


def as_text(expression: Expr) -> str:
    return _Printer(_TEXT).text(expression).replace("**", "^").replace("*", "·")


def as_python(expression: Expr) -> str:
    return _PythonPrinter(_PYTHON).text(expression)


def as_record(expression: Expr) -> str:
    """Text that `sympy.sympify` reads."""
    return _Printer({}).text(expression)


def compact(expression: Expr) -> Expr:
    """The shortest of the forms that a person would try: factored, in λ or not, with n + 1 kept whole."""
    if expression.is_number:
        return expression
    whole = _factored(expression)
    if not expression.is_Add or not expression.has(LEVEL):
        return whole
    return min(whole, sympy.Add(*map(_factored, sympy.Add.make_args(expression))), key=_length)


def _factored(expression: Expr) -> Expr:
    powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(sympy.factor(expression)))
    return sympy.Mul(*(_shortest(base) ** exponent for base, exponent in powers))


def _shortest(polynomial: Expr) -> Expr:
    if not polynomial.is_Add:
        return polynomial
    rates: tuple[dict[Expr, Expr], ...] = ({}, {FRESH: ARRIVAL - HANDOVER}, {HANDOVER: ARRIVAL - FRESH})
    levels = ({}, {LEVEL: _NEXT - 1}) if polynomial.has(LEVEL) else ({},)
    expanded = [sympy.expand(polynomial.xreplace(rate | level)) for rate in rates for level in levels]
    best = min(expanded, key=_length)
    groupings = (sympy.collect(best, symbol, sympy.factor) for symbol in sorted(best.free_symbols, key=str))
    return cast(Expr, min(best, *groupings, key=_length))


def _length(expression: Expr) -> int:
    return sum(1 + (node == _NEXT) for node in sympy.preorder_traversal(expression) if node.is_Atom)


class _Printer(StrPrinter):
    def __init__(self, names: dict[str, str]) -> None:
        StrPrinter.__init__(self)
        self._names = names

    def text(self, expression: Expr) -> str:
        return str(StrPrinter.doprint(self, expression))

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self._names.get(symbol.name, str(symbol.name))

    def _print_Integer(self, number: sympy.Rational) -> str:
        return str(sympy.ZZ(number.p))  # gmpy2 prints integers of any length

    def _print_Rational(self, number: sympy.Rational) -> str:
        return f"{sympy.ZZ(number.p)}/{sympy.ZZ(number.q)}"


class _PythonPrinter(_Printer):
    def _print_Integer(self, number: sympy.Rational) -> str:
        return str(number.p) if number.p.bit_length() < 14_000 else hex(number.p)  # Python reads 4300 digits at most

    def _print_Rational(self, number: sympy.Rational) -> str:
        return f"Fraction({', '.join(map(self._print_Integer, number.as_numer_denom()))})"
