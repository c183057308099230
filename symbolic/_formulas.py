"""Derived formulas, and how they are written out."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import sympy
from sympy.printing.str import StrPrinter

from symbolic._balance import ARRIVAL, FRESH, HANDOVER, LEVEL, Expr

Name: TypeAlias = tuple[str, str, str]  # as text, in LaTeX, and as a Python identifier

_NEXT = sympy.Symbol("(n+1)", positive=True)
_TEXT = {"lambda_1": "λ₁", "lambda_2": "λ₂", "lambda": "λ", "mu": "μ", "nu": "ν"}
_PYTHON = {"lambda_1": "lambda_1", "lambda_2": "lambda_2", "lambda": "lambda_", "(n+1)": "(n + 1)"}
_ARGUMENTS = ("n", "c", "lambda_1", "lambda_2", "mu", "nu")


class Formulas(Mapping[Any, Expr]):
    """A read-only mapping to SymPy expressions. It prints, and displays in Jupyter, in compact form."""

    def __init__(self, title: str, entries: Mapping[Any, Expr], name: Callable[[Any], Name]) -> None:
        self._title, self._entries, self._name = title, dict(entries), name

    def __getitem__(self, key: Any) -> Expr:
        return self._entries[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def text(self) -> str:
        """One formula on each line, with λ = λ₁ + λ₂."""
        return "\n".join(f"{name} = {as_text(value)}" for (name, _, _), value in self._compact())

    def latex(self) -> str:
        """An `aligned` environment, with λ = λ₁ + λ₂."""
        lines = (f"{name} &= {_latex(value)}" for (_, name, _), value in self._compact())
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def python(self) -> str:
        """A Python function of the free symbols that returns this mapping. Given Fractions, it is exact."""
        used = {symbol.name for value in self.values() for symbol in value.free_symbols}
        used |= {"lambda_1", "lambda_2"} if used & {"lambda_1", "lambda_2"} else set()
        printer = _PythonPrinter(_PYTHON)
        lines = [f"def {self._title}({', '.join(name for name in _ARGUMENTS if name in used)}):"]
        lines += ["    lambda_ = lambda_1 + lambda_2"] * ("lambda_1" in used) + ["    return {"]
        for key, ((_, _, name), value) in zip(self, self._compact(), strict=True):
            lines.append(f"        {key!r}: {printer.doprint(value)},  # {name}")
        code = "\n".join([*lines, "    }"])
        return f"from fractions import Fraction\n\n\n{code}" if "Fraction" in code else code

    def _records(self) -> list[dict[str, object]]:
        """For JSON: each formula as text that `sympy.sympify` reads."""
        return [{"key": key, "value": _Printer({}).doprint(value)} for key, value in self.items()]

    def _compact(self) -> Iterator[tuple[Name, Expr]]:
        return ((self._name(key), compact(value)) for key, value in self.items())

    def __repr__(self) -> str:
        return self.text()

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def _latex(expression: Expr) -> str:
    if not expression.is_Rational:
        return str(sympy.latex(expression))
    top, _, bottom = as_text(abs(expression)).partition("/")  # sympy.latex fails past 4300 digits
    return "-" * bool(expression < 0) + (rf"\frac{{{top}}}{{{bottom}}}" if bottom else top)


def as_text(expression: Expr) -> str:
    return str(_Printer(_TEXT).doprint(expression)).replace("**", "^").replace("*", "·")


def compact(expression: Expr) -> Expr:
    """The shortest of the forms that a person would try: factored, in λ or not, with n + 1 kept whole."""
    if expression.is_number:
        return expression
    whole = _factored(expression)
    if not expression.is_Add or not expression.has(LEVEL):
        return whole
    return min(whole, sympy.Add(*map(_factored, expression.args)), key=_length)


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
    return min(best, *groupings, key=_length)


def _length(expression: Expr) -> int:
    return sum(1 + (node == _NEXT) for node in sympy.preorder_traversal(expression) if node.is_Atom)


class _Printer(StrPrinter):  # type: ignore[misc]
    def __init__(self, names: dict[str, str]) -> None:
        super().__init__()
        self._names = names

    def _print_Symbol(self, symbol: Expr) -> str:
        return self._names.get(symbol.name, str(symbol.name))

    def _print_Integer(self, number: Expr) -> str:
        return str(sympy.ZZ(number.p))  # gmpy2 prints integers of any length

    def _print_Rational(self, number: Expr) -> str:
        return f"{sympy.ZZ(number.p)}/{sympy.ZZ(number.q)}"


class _PythonPrinter(_Printer):
    def _print_Integer(self, number: Expr) -> str:
        return str(number.p) if number.p.bit_length() < 14_000 else hex(number.p)  # Python reads 4300 digits at most

    def _print_Rational(self, number: Expr) -> str:
        return f"Fraction({', '.join(map(self._print, number.as_numer_denom()))})"
