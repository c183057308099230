"""An expression as text, LaTeX or Python, in the order in which a person would write it: λ + ν + nμ."""

import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, cast

import sympy
from sympy import Expr
from sympy.printing.str import StrPrinter

from symbolic._compact import NEXT, compact
from symbolic.balance import LEVEL

# The order of factors, and so of terms. The level stands before the rates that it multiplies.
_ORDER = ("c", "p_1", "p_2", "q", "lambda", "lambda_1", "lambda_2", "n", "(n+1)", "mu", "theta", "nu")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉", "_")


def _rank(factor: Expr) -> tuple[int, int, str]:
    """Numbers, symbols, sums by their length, and then all else."""
    base, exponent = factor.as_base_exp()
    if base.is_Symbol and exponent.is_number:
        return 0, _ORDER.index(name) if (name := str(base)) in _ORDER else len(_ORDER), name
    return 1 if base.is_Add and exponent.is_Integer else 2, len(base.args), ""


def _ordered_terms(expression: Expr) -> list[Expr]:
    """By the power of n, then by falling powers of each symbol. Only a series starts with a constant or a minus."""
    terms = sympy.Add.make_args(expression)
    powers = {term: term.as_powers_dict() for term in terms}
    is_series = any(term.as_coeff_exponent(LEVEL)[1].is_negative for term in terms)
    symbols = sorted(expression.free_symbols, key=lambda symbol: _rank(cast(Expr, symbol)))

    def degree(term: Expr, symbol: sympy.Basic) -> float:
        return float(power) if (power := sympy.S(powers[term].get(symbol, 0))).is_number else math.inf

    def place(term: Expr) -> tuple[float, ...]:
        in_level = abs(degree(term, LEVEL) + degree(term, NEXT)) or term.has(LEVEL, NEXT)
        is_last = term.is_Rational and not (is_series or expression.is_number)
        return (
            is_last,
            in_level if is_series or len(symbols) > 1 else 0,
            not term.is_polynomial(),
            *(-degree(term, symbol) for symbol in symbols),
        )

    ordered = sorted(terms, key=place)
    positive = next((at for at, term in enumerate(ordered) if not term.as_coeff_Mul()[0].is_negative), 0)
    return ordered if is_series else [ordered.pop(positive), *ordered]


def _digits(number: int) -> str:
    return str(sympy.ZZ(number))  # this prints integers of any length


class _Text:
    names: ClassVar[Mapping[str, str]] = {"lambda": "λ", "mu": "μ", "nu": "ν", "theta": "θ"}
    brackets, root = "({})", "sqrt({})"

    def write(self, expression: Expr) -> str:
        if expression.is_Add:
            first, *others = map(self.write, _ordered_terms(expression))
            return first + "".join(f" - {term[1:]}" if term[0] == "-" else f" + {term}" for term in others)
        coefficient, rest = expression.as_coeff_Mul(rational=True)
        if coefficient.is_negative:
            return "-" + self.product(cast(sympy.Rational, -coefficient), rest)
        return self.product(cast(sympy.Rational, coefficient), rest)

    def product(self, coefficient: sympy.Rational, rest: Expr) -> str:
        factors = sorted((factor for factor in sympy.Mul.make_args(rest) if factor != 1), key=_rank)
        below = [factor for factor in factors if factor.is_Pow and factor.as_base_exp()[1].is_Rational]
        below = [factor for factor in below if factor.as_base_exp()[1] < 0]
        return self.ratio(coefficient, [f for f in factors if f not in below], [1 / factor for factor in below])

    def ratio(self, coefficient: sympy.Rational, above: list[Expr], below: list[Expr]) -> str:
        top, bottom = self.factors(coefficient.p, above), self.factors(coefficient.q, below)
        count = len(below) + (coefficient.q != 1)
        return f"{top}/{self.brackets.format(bottom) if count > 1 else bottom}" if count else top

    def factors(self, number: int, factors: Sequence[Expr]) -> str:
        texts = [*map(self.factor, factors)]
        return self.join(texts if number == 1 and texts else [self.integer(number), *texts])

    def join(self, factors: list[str]) -> str:
        text = "·" + "·".join(factors) + "·"
        for level in ("n", "(n+1)"):
            text = text.replace(f"·{level}·μ·", f"·{level}μ·").replace(f"·{level}·θ·", f"·{level}θ·")
        return text[1:-1]

    def factor(self, factor: Expr) -> str:
        if isinstance(factor, sympy.Symbol):
            return self.symbol(factor.name)
        if isinstance(factor, sympy.Pow):
            if factor.exp == sympy.S.Half:
                return self.root.format(self.write(factor.base))
            return self.power(self.enclosed(factor.base), factor.exp)
        return self.enclosed(factor) if factor.is_Add else self.function(factor)

    def enclosed(self, expression: Expr) -> str:
        is_simple = expression.is_Symbol or (expression.is_Integer and expression >= 0)
        return self.write(expression) if is_simple else self.brackets.format(self.write(expression))

    def symbol(self, name: str) -> str:
        stem, _, index = name.partition("_")
        return self.names.get(stem, stem) + index.translate(_SUBSCRIPTS)

    def integer(self, number: int) -> str:
        return _digits(number)

    def power(self, base: str, exponent: Expr) -> str:
        return f"{base}^{self.enclosed(exponent)}"

    def function(self, call: Expr) -> str:
        if isinstance(call, sympy.hyper):
            upper, lower = (self.listed(part) for part in (call.ap, call.bq))
            name = f"{len(call.ap)}F{len(call.bq)}".translate(_SUBSCRIPTS)
            return f"{name}({upper}; {lower}; {self.write(compact(call.argument))})"
        if isinstance(call, sympy.rf):
            return f"({self.listed(call.args[:1])})_{self.enclosed(cast(Expr, call.args[1]))}"
        return f"{self.enclosed(cast(Expr, call.args[0]))}!" if isinstance(call, sympy.factorial) else str(call)

    def listed(self, arguments: Sequence[sympy.Basic]) -> str:
        return ", ".join(self.write(compact(cast(Expr, argument))) for argument in arguments)


class _Latex(_Text):
    brackets, root = r"\left({}\right)", r"\sqrt{{{}}}"

    def ratio(self, coefficient: sympy.Rational, above: list[Expr], below: list[Expr]) -> str:
        if not below and coefficient.q == 1:
            return self.factors(coefficient.p, above)
        top, bottom = (
            self.write(part[0]) if (number, len(part)) == (1, 1) else self.factors(number, part)
            for number, part in ((coefficient.p, above), (coefficient.q, below))
        )
        return rf"\frac{{{top}}}{{{bottom}}}"

    def join(self, factors: list[str]) -> str:
        return factors[0] + "".join((r" \cdot " if text[0].isdigit() else " ") + text for text in factors[1:])

    def symbol(self, name: str) -> str:
        return str(sympy.latex(sympy.Symbol(name)))

    def power(self, base: str, exponent: Expr) -> str:
        return f"{base}^{{{self.write(exponent)}}}"

    def function(self, call: Expr) -> str:
        if isinstance(call, sympy.hyper):
            inside = f"{self.listed(call.ap)}; {self.listed(call.bq)}; {self.listed([call.argument])}"
            return f"{{}}_{len(call.ap)}F_{len(call.bq)}{self.brackets.format(inside)}"
        if isinstance(call, sympy.rf):
            return f"{self.brackets.format(self.listed(call.args[:1]))}_{{{self.listed(call.args[1:])}}}"
        return str(sympy.latex(call))


class _Python(_Text):
    rational = "Fraction({}, {})"

    def write(self, expression: Expr) -> str:
        unit = cast(sympy.Rational, expression.as_coeff_Add(rational=True)[0]).q if expression.is_Add else 1
        if unit == 1:
            return super().write(expression)
        # A Fraction plus an array would be an array of objects.
        return f"({super().write(unit * expression)})/{self.integer(unit)}"

    def ratio(self, coefficient: sympy.Rational, above: list[Expr], below: list[Expr]) -> str:
        if above or below or coefficient.q == 1:
            return super().ratio(coefficient, above, below)
        return self.rational.format(self.integer(coefficient.p), self.integer(coefficient.q))

    def join(self, factors: list[str]) -> str:
        return "*".join(factors)

    def symbol(self, name: str) -> str:
        return {"lambda": "lambda_", "(n+1)": "(n + 1)"}.get(name, name)

    def integer(self, number: int) -> str:
        return str(number) if number.bit_length() < 14_000 else hex(number)  # Python reads 4300 digits at most

    def power(self, base: str, exponent: Expr) -> str:
        return f"{base}**{self.enclosed(exponent)}"


class _Mpmath(_Python):
    rational, root = "mpmath.fdiv({}, {})", "mpmath.sqrt({})"

    def function(self, call: Expr) -> str:
        if isinstance(call, sympy.hyper):
            return f"mpmath.hyper([{self.listed(call.ap)}], [{self.listed(call.bq)}], {self.listed([call.argument])})"
        return f"mpmath.{'rf' if isinstance(call, sympy.rf) else call.func}({self.listed(call.args)})"


class _Record(StrPrinter):
    def __init__(self) -> None:
        StrPrinter.__init__(self)

    def _print_Integer(self, number: sympy.Rational) -> str:
        return _digits(number.p)

    def _print_Rational(self, number: sympy.Rational) -> str:
        return f"{_digits(number.p)}/{_digits(number.q)}"


as_text, as_latex = _Text().write, _Latex().write
as_python, as_mpmath = _Python().write, _Mpmath().write


def as_record(expression: Expr) -> str:
    """Text that `sympy.sympify` reads."""
    return str(StrPrinter.doprint(_Record(), expression))
