"""Rational functions on FLINT's polynomials. They are fast, and refuse to grow past what anyone could wait for."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias, cast

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly, fmpz_mpoly_ctx
from sympy import Expr

from guardq import LimitError
from guardq.support import limits

Exactly: TypeAlias = "fmpq | Quotient"


class Quotient:
    """top/bottom, in lowest terms. Make one with `Quotients.of`."""

    __slots__ = ("bottom", "top")

    def __init__(self, top: fmpz_mpoly, bottom: fmpz_mpoly) -> None:
        if bottom.is_zero():
            raise ZeroDivisionError
        if len(top) + len(bottom) > limits.TERMS:
            raise too_large()
        common = top.gcd(bottom)
        self.top, self.bottom = top / common, bottom / common

    def _parts(self, other: Exactly | int) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        if not isinstance(other, Quotient):
            ring = self.top.context()
            return ring.constant(other.numerator), ring.constant(other.denominator)
        return other.top, other.bottom

    @property
    def terms(self) -> int:
        return len(self.top) + len(self.bottom)

    @property
    def bits(self) -> int:
        """Of the longest coefficient."""
        return max(int(part.bit_length()) for part in (*self.top.coeffs(), *self.bottom.coeffs()))

    def __add__(self, other: Exactly | int) -> Quotient:
        top, bottom = self._parts(other)
        common = self.bottom.gcd(bottom)
        mine, theirs = bottom / common, self.bottom / common
        return Quotient(_times(self.top, mine) + _times(top, theirs), _times(self.bottom, mine))

    def __mul__(self, other: Exactly | int) -> Quotient:
        top, bottom = self._parts(other)
        return Quotient(_times(self.top, top), _times(self.bottom, bottom))

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Quotient:
        return self * -1

    def __sub__(self, other: Exactly | int) -> Quotient:
        return self + -other

    def __rsub__(self, other: Exactly | int) -> Quotient:
        return -self + other

    def __truediv__(self, other: Exactly | int) -> Quotient:
        top, bottom = self._parts(other)
        return Quotient(_times(self.top, bottom), _times(self.bottom, top))

    def __rtruediv__(self, other: Exactly | int) -> Quotient:
        return Quotient(self.bottom, self.top) * other

    def __pow__(self, exponent: int) -> Quotient:
        result, factor = self * 0 + 1, self if exponent > 0 else 1 / self if exponent else self
        for _ in range(abs(exponent)):
            result *= factor
        return result

    def __bool__(self) -> bool:
        return not self.top.is_zero()


class Quotients:
    """The way between SymPy's expressions in some symbols and exact values. A constant is a plain rational."""

    def __init__(self, symbols: Iterable[sympy.Basic]) -> None:
        self._symbols = sorted(symbols, key=str)
        self._ring = fmpz_mpoly_ctx.get(("x", len(self._symbols) or 1), "lex")

    def of(self, expression: sympy.Basic) -> Exactly:
        if isinstance(expression, sympy.Rational):
            return fmpq(expression.p, expression.q)
        if expression.is_Symbol:
            return Quotient(self._ring.gen(self._symbols.index(expression)), self._ring.constant(1))
        first, *others = map(self.of, expression.args)
        if isinstance(expression, sympy.Pow) and expression.exp.is_Integer:
            return first ** int(expression.exp)
        if not (expression.is_Add or expression.is_Mul):
            raise TypeError(f"{expression} is not a rational function")
        for other in others:
            first = first + other if expression.is_Add else first * other
        return first

    def expression(self, value: Exactly, *, factored: bool = True) -> Expr:
        if not isinstance(value, Quotient):
            return cast(Expr, sympy.Rational(int(value.p), int(value.q)))
        if not factored:
            return sympy.Mul(self._expanded(value.top), 1 / self._expanded(value.bottom))
        factors: list[Expr] = []
        for polynomial, sign in ((value.top, 1), (value.bottom, -1)):
            # fmpz_mpoly's own method overflows when it sorts factors with large coefficients.
            content, powers = fmpq_mpoly(polynomial, fmpq_mpoly_ctx.get(self._ring.names(), "lex")).factor()
            factors += [self.expression(content) ** sign]
            factors += [self._expanded(factor) ** (sign * int(power)) for factor, power in powers]
        return sympy.Mul(*factors)

    def _expanded(self, polynomial: fmpz_mpoly | fmpq_mpoly) -> Expr:
        def term(powers: Sequence[int], coefficient: int) -> Expr:
            return sympy.Mul(coefficient, *map(sympy.Pow, self._symbols, map(int, powers)))

        return sympy.Add(*(term(powers, int(coefficient)) for powers, coefficient in polynomial.terms()))


def inverse(matrix: Sequence[Sequence[Exactly]]) -> list[list[Exactly]]:
    """By Gauss-Jordan elimination."""
    size = len(matrix)
    rows = [[*row, *(fmpq(int(i == j)) for j in range(size))] for i, row in enumerate(matrix)]
    for k in range(size):
        rows[k:] = sorted(rows[k:], key=lambda row: not row[k])
        pivot = rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for row in rows:
            if row is not pivot and (factor := row[k]):
                row[:] = [old - factor * new if new else old for old, new in zip(row, pivot, strict=True)]
    return [row[size:] for row in rows]


def dot(left: Iterable[Exactly], right: Iterable[Exactly]) -> Exactly:
    return sum((a * b for a, b in zip(left, right, strict=True) if a and b), fmpq(0))


def _times(left: fmpz_mpoly, right: fmpz_mpoly) -> fmpz_mpoly:
    if len(left) * len(right) > 200 * limits.TERMS:
        raise too_large()
    return left * right


def too_large() -> LimitError:
    return LimitError(
        f"the result in symbols grows past the limit of {limits.TERMS:,} terms: "
        "ask for a lower order or fewer guards, or give numbers"
    )
