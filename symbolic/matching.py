"""The rate matrices of any model in powers of ε = 1/n, by the method of undetermined coefficients.

A phase is *fast* if calls leave the orbit in it, at a rate that grows with n, and otherwise *slow*. Each entry has a
least power: 0 in a slow phase, 1 in a fast one, and one more for each phase further below the blocking phases.
Stage m finds the m-th coefficient from there on. It enters its equation linearly, with the same slope at every stage,
so it is minus the residual over the slope. The slow phases reach each other, and so are found together.
docs/tail.md shows that the series is asymptotic to R^(n).
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

from flint import fmpq
from sympy import Expr

from guardq import LimitError, Model
from guardq.model import orbit_is_joined
from guardq.support import limits
from guardq.support.progress import track
from symbolic.balance import LEVEL, Equation, Exact, balance, exact_fields, level_crossing, slow_phases
from symbolic.quotients import Exactly, Quotient, Quotients, dot, inverse, too_large

Series: TypeAlias = dict[int, Exactly]  # the coefficients that are not 0, by power of ε

_ZERO = fmpq(0)


class Expansion:
    """The entries of R^(n), by row and idle channels, up to stage `order` for up to `most_idle` idle channels."""

    def __init__(self, fields: Exact, order: int, most_idle: int) -> None:
        self.quotients, self.guards, self._order = Quotients(fields.symbols), fields.guards, order
        self._here: dict[tuple[int, int], Series] = defaultdict(dict)
        self._above: dict[tuple[int, int], Series] = defaultdict(dict)  # the same of R^(n+1)
        self._terms_left = limits.TERMS * (1 if fields.channels.is_number else 10)
        self._inverse_slopes: dict[int, list[list[Exactly]]] = {}
        reach = max(most_idle, fields.guards + 1)  # a stage depends on one more idle channel at the stage before
        deepest = min(reach + order, int(fields.channels)) if fields.channels.is_number else reach + order
        _require_affordable(fields, order, deepest)
        self.slow = slow_phases(fields)
        if not orbit_is_joined(fields):
            return
        # The balance of the first fast phase admits a second solution, so the level crossing stands in for it.
        self._equations = [
            self._scale(
                level_crossing(fields, min(deepest, self.guards + order + 1))
                if 0 < idle == self.slow
                else balance(fields, idle)
            )
            for idle in range(deepest + 1)
        ]
        for stage in track(range(order + 1), "Matching powers", order + 1):
            below = range(self.guards + 1, min(deepest, reach + order - stage) + 1)
            for idle in (*range(self.guards, self.slow - 1, -1), *below):
                self._match([idle], self.least_power(idle) + stage)
            if self.slow:
                self._match(range(self.slow), stage)

    def least_power(self, idle: int) -> int:
        return (min(idle, self.guards) >= self.slow) + max(0, idle - self.guards)

    def coefficient(self, row: int, idle: int, power: int) -> Exactly:
        return self._here[row, idle].get(power, _ZERO)

    def _match(self, phases: Sequence[int], power: int) -> None:
        """Find this power's coefficient in every row, for one fast phase or all the slow ones."""
        matched = power + (phases[0] < self.slow)  # no rate out of a slow phase grows with n
        if phases[0] not in self._inverse_slopes:
            slopes = [[self._slope(equation, idle, matched - power) for idle in phases] for equation in phases]
            self._inverse_slopes[phases[0]] = inverse(slopes)
        for row in range(self.guards + 1):
            residuals = [-self._residual(row, idle, matched) for idle in phases]
            for idle, weights in zip(phases, self._inverse_slopes[phases[0]], strict=True):
                self._add(row, idle, power, dot(weights, residuals))

    def _slope(self, balanced: int, idle: int, lag: int) -> Exactly:
        """The coefficient of ε^lag in the factor of an entry."""
        equation = self._equations[balanced]
        slope = equation.own.get(idle, {}).get(lag, _ZERO)
        for source, rate in equation.returning.items() if idle < self.slow else ():
            slope += _in_product(rate, self._above[self.guards - idle, source], lag)
        return slope

    def _residual(self, row: int, idle: int, power: int) -> Exactly:
        """The coefficient of ε^power in the equation."""
        equation = self._equations[idle]
        total = equation.source.get(row, {}).get(power, _ZERO)
        for source, rate in equation.own.items():
            total += _in_product(rate, self._here[row, source], power)
        for source, rate in equation.returning.items():
            for via in range(self.guards + 1):
                up, down = self._here[row, self.guards - via], self._above[via, source]
                if up and down:
                    total += dot(rate.values(), (_in_product(up, down, power - degree) for degree in rate))
        return total

    def _add(self, row: int, idle: int, power: int, coefficient: Exactly) -> None:
        """1/(n + 1) = ε/(1 + ε), so at level n + 1 the power ε^p gains the factor (1 + ε)^−p."""
        if isinstance(coefficient, Quotient):
            self._terms_left -= coefficient.terms
            if self._terms_left < 0:
                raise too_large()
        if coefficient:
            self._here[row, idle][power], above = coefficient, self._above[row, idle]
            for higher in range(power, self.least_power(idle) + self._order + 1):
                above[higher] = above.get(higher, _ZERO) + coefficient
                coefficient *= fmpq(-higher, higher - power + 1)

    def _scale(self, equation: Equation[Expr]) -> Equation[Series]:
        """The equation in ε. All its rates are multiplied by ε, which makes them polynomials."""

        def scaled(rate: Expr) -> Series:
            parts = enumerate(map(self.quotients.of, (rate.diff(LEVEL), rate.subs(LEVEL, 0))))
            return {power: part for power, part in parts if part}

        return Equation(*({key: scaled(rate) for key, rate in part.items()} for part in equation))


expansion = lru_cache(maxsize=64)(Expansion)


def entry_series(model: Model, row: int, phase: int, order: int) -> list[Exactly]:
    """The coefficients of 1 to n^−order in one entry of R^(n)."""
    fields, idle = exact_fields(model), model.channels - phase
    if (stages := order - max(0, idle - model.guards)) < 0:
        return [_ZERO] * (order + 1)
    found = expansion(fields, stages, idle)
    return [found.coefficient(row, idle, power) for power in range(order + 1)]


def _in_product(left: Series, right: Series, power: int) -> Exactly:
    return sum((a * right[power - i] for i, a in left.items() if power - i in right), _ZERO)


def _require_affordable(fields: Exact, order: int, deepest: int) -> None:
    numbers = [value for value in vars(fields).values() if isinstance(value, Expr) and value.is_number]
    bits = sum(int(part).bit_length() for value in numbers for part in value.as_numer_denom())
    rows = fields.guards + 1
    growth = 1 if fields.retrials_use_guards else rows  # of the numbers, with each stage
    work = rows**2 / 4 * (deepest + 1) * (order + 1) ** 2 * (10 + (deepest + order * (growth - 1)) * bits / 300)
    work *= 20 if fields.symbols else 1
    if work > limits.SERIES_OPERATIONS:
        raise LimitError(
            f"order {order} at {deepest} idle channels and {fields.guards} guards needs about {work:.0e} operations, "
            f"past the limit of {limits.SERIES_OPERATIONS:.0e}: lower the order, the guards or most_idle, "
            "or round the rates"
        )
