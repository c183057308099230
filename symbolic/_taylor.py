"""The Taylor coefficients of the rate matrices, by matching powers of ε = 1/n in the balance equations.

With k idle channels, r^(row,n) = Σ_m θ_m^(row,k) (−1)^m ε^(k+m). Series live in a polynomial ring and are
cut at each product. Each coefficient enters its equation linearly, so it is minus the residual over the slope.
"""

from __future__ import annotations  # keeps the signatures in help() short

from functools import cache
from typing import NamedTuple, cast

import sympy
from sympy import Expr
from sympy.polys.ring_series import rs_mul, rs_series_inversion
from sympy.polys.rings import PolyElement

from guardq import LimitError, Model
from guardq.support import limits
from guardq.support.arithmetic import Scalar
from guardq.support.numbers import Number, whole
from guardq.support.progress import track
from symbolic._formulas import Formulas, Name
from symbolic.balance import LEVEL, Cell, Equation, Exact, balance, exact_fields, level_crossing

_DEFAULT_IDLE = 3  # where c is a symbol
_MOST_IDLE, _MOST_IDLE_IN_SYMBOLS = 5000, 12
_MOST_WORK = 3e8


def taylor_coefficients(
    model: Model | Cell, order: Number, *, most_idle: Number | None = None
) -> Formulas[tuple[int, int, int]]:
    """The exact coefficients of r_(c−k)^(row,n) = Σ_m θ_m^(row,k)·(−1)^m/n^(k+m), as the paper signs them.

    Parameters
    ----------
    model : Model or Cell
        With one guard channel, open to retrials that never give up.
    order : int
        The highest m.
    most_idle : int, optional
        The highest k. By default c, or 3 where c is a symbol.

    Returns
    -------
    Formulas
        θ by (row, k, m).

    Raises
    ------
    InputError
        If the model has another structure.
    LimitError
        If the work is past a limit of docs/limits.md.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> symbolic.taylor_coefficients(model, 2)[1, 0, 1]
    -49/100
    """
    fields = exact_fields(model)
    in_symbols = isinstance(model, Cell)
    terms = whole(order, "order", 0, limits.SYMBOLIC_TAYLOR_ORDER if in_symbols else limits.TAYLOR_ORDER)
    idle = fields.channels if fields.channels.is_number else _DEFAULT_IDLE
    if most_idle is not None:
        idle = whole(most_idle, "most_idle", 0, limits.CHANNELS)
    idle = int(min(idle, fields.channels) if fields.channels.is_number else idle)
    _require_affordable(fields, terms, idle, in_symbols)
    return Formulas("taylor_coefficients", _coefficients(fields, terms, idle), _name)


def _require_affordable(fields: Exact, order: int, idle: int, in_symbols: bool) -> None:
    if idle > (most := _MOST_IDLE_IN_SYMBOLS if in_symbols else _MOST_IDLE):
        raise LimitError(f"a series for {idle:,} idle channels is past the limit of {most:,}: give a lower most_idle")
    bits = sum(int(part).bit_length() for value in fields[:7] if value.is_number for part in value.as_numer_denom())
    work = (idle + order + 1) * (order + 1) ** 2 * (10 + (idle + order) * bits / 300)
    if work > _MOST_WORK:
        raise LimitError(
            f"order {order} at {idle} idle channels needs about {work:.0e} operations, "
            f"past the limit of {_MOST_WORK:.0e}: lower the order or most_idle, or round the rates"
        )


@cache
def _coefficients(fields: Exact, order: int, most_idle: int) -> dict[tuple[int, int, int], Expr]:
    # θ_m^(·,k) depends on no entry with more than k + m idle channels, nor the level crossing on more than m + 1.
    deepest = max(most_idle, 1) + order
    if fields.channels.is_number:
        deepest = min(deepest, int(fields.channels))
    series = _Series(fields, deepest, order)
    for m in track(range(order + 1), "Matching powers", order + 1):
        for idle in (*range(1, min(deepest, max(most_idle, 1) + order - m) + 1), 0):
            for row in (0, 1):
                series.match(row, idle, m)
    return {
        (row, idle, m): series.theta(row, idle, m)
        for row in (0, 1)
        for idle in range(most_idle + 1)
        for m in range(order + 1)
    }


class _Scaled(NamedTuple):
    """An equation in the ring. All its rates are multiplied by ε, which makes them polynomials."""

    source: list[PolyElement]
    own: dict[int, PolyElement]
    returning: dict[int, PolyElement]


class _Series:
    """The entries of R^(n) and of R^(n+1), as far as they are known."""

    def __init__(self, fields: Exact, deepest: int, order: int) -> None:
        symbols = sorted(set().union(*(value.free_symbols for value in fields[:7])), key=str)
        self.domain = sympy.QQ.frac_field(*symbols) if symbols else sympy.QQ
        self.ring, self.small = sympy.ring("epsilon", self.domain)
        self.order = order
        entries = [(row, idle) for row in (0, 1) for idle in range(deepest + 2)]
        self.here = dict.fromkeys(entries, self.ring.zero)
        self.above = dict(self.here)
        self.slopes: dict[tuple[int, int], Scalar] = {}
        # The balance at one idle channel admits a second solution, so the level crossing stands in for it.
        self.equations = [
            self._scale(level_crossing(fields, min(deepest, order + 1)) if idle == 1 else balance(fields, idle))
            for idle in range(deepest + 1)
        ]
        # 1/(n+1) = ε/(1 + ε), so at level n + 1 the power ε^p gains the factor (1 + ε)^−p.
        shift = rs_series_inversion(1 + self.small, self.small, order + 1)
        self.shifts = [self.ring.one]
        for _ in range(deepest + order):
            self.shifts.append(rs_mul(self.shifts[-1], shift, self.small, order + 1))

    def match(self, row: int, idle: int, m: int) -> None:
        power = idle + m
        matched = power + (idle == 0)  # no retrial leaves a full cell, so its equation starts one power later
        residual = self._residual(row, idle, matched)
        if m == 0:
            self._add(row, idle, power, self.domain.one)
            self.slopes[row, idle] = self._residual(row, idle, matched) - residual
            self._add(row, idle, power, -self.domain.one)
        self._add(row, idle, power, -residual / self.slopes[row, idle])

    def theta(self, row: int, idle: int, m: int) -> Expr:
        return cast(Expr, self.domain.to_sympy((-1) ** m * self.here[row, idle].get((idle + m,), self.domain.zero)))

    def _add(self, row: int, idle: int, power: int, coefficient: Scalar) -> None:
        term = self.small**power * coefficient
        self.here[row, idle] += term
        self.above[row, idle] += rs_mul(term, self.shifts[power], self.small, idle + self.order + 1)

    def _residual(self, row: int, idle: int, power: int) -> Scalar:
        """The coefficient of ε^power in the equation."""
        equation, zero = self.equations[idle], cast(Scalar, self.domain.zero)

        def in_product(left: PolyElement, right: PolyElement, degree: int) -> Scalar:
            terms: list[Scalar] = [a * right[degree - i,] for (i,), a in left.items() if (degree - i,) in right]
            return sum(terms, zero)

        total: Scalar = equation.source[row].get((power,), zero)
        for source, rate in equation.own.items():
            total += in_product(rate, self.here[row, source], power)
        for source, rate in equation.returning.items():
            for (degree,), factor in rate.items():
                for corner in (0, 1):
                    total += factor * in_product(self.here[row, 1 - corner], self.above[corner, source], power - degree)
        return total

    def _scale(self, equation: Equation) -> _Scaled:
        def scaled(rate: Expr) -> PolyElement:
            constant, slope = (self.domain.from_sympy(part) for part in (rate.subs(LEVEL, 0), rate.diff(LEVEL)))
            return cast(PolyElement, self.small * constant + self.ring.one * slope)

        own, returning = ({idle: scaled(rate) for idle, rate in part.items()} for part in equation[1:])
        return _Scaled([scaled(rate) for rate in equation.source], own, returning)


def _name(key: tuple[int, int, int]) -> Name:
    row, idle, m = key
    return f"θ_{m}^({row},{idle})", f"\\theta_{{{m}}}^{{({row},{idle})}}", f"row {row}, k = {idle}, m = {m}"
