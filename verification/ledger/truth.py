"""The paper's notation, and the true values against which its formulas are held."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Self, TypeAlias, cast

import sympy

import symbolic
from guardq import Model, precise
from guardq.model import Fields, transitions
from guardq.support.arithmetic import Scalar
from guardq.support.multiprecision import Matrix
from symbolic.balance import exact_fields
from verification._compare import CONTEXT, to_number
from verification._oracle import brute_force
from verification._regimes import cell

Rows: TypeAlias = list[list[Scalar]]  # the last two of a rate matrix
Theta: TypeAlias = Callable[[int, int, int], Scalar]  # θ(row, k, m)

DIGITS = 25
TOLERANCE = 1e-22
MODELS = (cell(2, "0.5", "0.25", 2), cell(3, "0.4", "0.7", "0.6", service_rate="0.9"))
POINTS = (*MODELS, cell(6, "5/7", "3/2", "4/3", service_rate="6/5"))


@dataclass(frozen=True)
class Rates:
    """c, λ₁, λ₂, μ and ν, in any arithmetic."""

    c: int  # or the symbol c, for a formula that only computes with it
    lam1: Scalar
    lam2: Scalar
    mu: Scalar
    nu: Scalar

    @classmethod
    def of(cls, model: Model | symbolic.Cell, number: Callable[[sympy.Expr], Scalar] = sympy.sympify) -> Self:
        channels, *rates = exact_fields(model)[:5]
        return cls(int(channels) if channels.is_number else cast(int, number(channels)), *map(number, rates))

    @property
    def lam(self) -> Scalar:
        return self.lam1 + self.lam2

    def b(self, i: int, n: Scalar) -> Scalar:
        return -(self.lam + i * self.nu + n * self.mu * int(i != self.c))


def fraction(rational: sympy.Expr) -> Fraction:
    return Fraction(*map(int, rational.as_numer_denom()))


def true_drift(model: Fields[Scalar], a: Scalar, i: int, j: Scalar) -> Scalar:
    """The drift of the test function ai + j."""
    return sum(event.rate * (a * (event.busy - i) + event.orbit - j) for event in transitions(model, i, j))


def block(model: Fields[Scalar], level: Scalar, change: int) -> sympy.Matrix:
    """The generator's block from a level to level + change, from the transition list."""
    matrix: sympy.Matrix = sympy.zeros(model.channels + 1)
    for busy in range(matrix.rows):
        for event in transitions(model, busy, level):
            if event.rate != 0 and event.orbit - level == change:
                matrix[busy, event.busy] += event.rate
            if change == 0:
                matrix[busy, busy] -= event.rate
    return matrix


@cache
def blocks(model: Model, level: int) -> tuple[Matrix, Matrix, Matrix]:
    """Q₀, Q₁ and Q₂ of a level, as mpmath matrices."""
    up, across, down = (
        CONTEXT.matrix([[to_number(rate) for rate in row] for row in block(model, level, change).tolist()])
        for change in (1, 0, -1)
    )
    return up, across, down


def exact_step(model: Model, level: int, above: Rows) -> Rows:
    """The last two rows of R_n(X), by inverting the whole matrix."""
    padded = sympy.zeros(model.channels - 1, model.channels + 1).col_join(sympy.Matrix(above))
    matrix = block(model, level, 0) + padded * block(model, level + 1, -1)
    return [list(map(fraction, row)) for row in (-block(model, level - 1, 1) * matrix.inv()).tolist()[-2:]]


@cache
def dense_rate_matrix(model: Model, level: int) -> Matrix:
    """R^(n) by dense inversions from zero, which uses neither the row sums nor the paper's lemmas."""
    if level > 110:  # the start is forgotten like ρ^k, and ρ < 0.41 in MODELS
        return CONTEXT.zeros(model.channels + 1)
    returns = dense_rate_matrix(model, level + 1) * blocks(model, level + 1)[2]
    return -blocks(model, level - 1)[0] * CONTEXT.inverse(blocks(model, level)[1] + returns)


@cache
def rate_rows(model: Model, level: int, digits: int = DIGITS) -> Rows:
    return [[to_number(entry) for entry in row] for row in precise.rate_rows(model, level, digits=digits)]


def oracle_level(model: Model, level: int) -> Matrix:
    """π_n, as an mpmath row vector."""
    joint = brute_force(model, DIGITS).joint
    return CONTEXT.matrix([[joint[level, busy] for busy in range(model.channels + 1)]])


@cache
def series(model: Model | symbolic.Cell, order: int) -> tuple[Rates, Theta]:
    """The rates and the derived θ(row, k, m) in one exact field. θ is 0 outside its range, as in the paper."""
    derived = symbolic.taylor_coefficients(model, order, most_idle=None if model.channels else 7)
    symbols = sorted(set().union(*(value.free_symbols for value in exact_fields(model)[:5])), key=str)
    field = sympy.QQ.frac_field(*symbols) if symbols else sympy.QQ
    values = {key: field.from_sympy(value) for key, value in derived.items()}
    return Rates.of(model, field.from_sympy), lambda row, k, m: values.get((row, k, m), field.zero)
