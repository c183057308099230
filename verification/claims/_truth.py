"""The paper's notation, and the true values with which its formulas are compared."""

import random
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import Self, TypeAlias, cast

import sympy

import symbolic
from guardq import Model, precise
from guardq.expressions import Scope, Value
from guardq.model import Fields, transitions
from guardq.support.arithmetic import Scalar
from guardq.support.multiprecision import Matrix
from symbolic.balance import LEVEL, exact_fields
from verification._compare import CONTEXT, to_number
from verification.claims._display import Case
from verification.oracle import brute_force
from verification.references.examples import cell
from verification.references.seeded import Family, LogUniform, UpTo

Rows: TypeAlias = list[list[Scalar]]  # the last two of a rate matrix

DIGITS = 25
DEPTH = 80  # stands for ∞: what lies deeper falls like ρ^k, and ρ < 0.41 in MODELS
MODELS = (cell(2, "0.5", "0.25", 2), cell(3, "0.4", "0.7", "0.6", service_rate="0.9"))
POINTS = (*MODELS, cell(6, "5/7", "3/2", "4/3", service_rate="6/5"))
CELLS = [symbolic.Cell(channels) for channels in range(2, 6)]
NORMS: Scope = {
    "norm 1": lambda row: sum(map(abs, row)),
    "norm infty": lambda a: max(sum(map(abs, row)) for row in a.tolist()),
}
_PAPER_CELLS = Family(
    {
        "channels": UpTo(1000),
        "load": [LogUniform(-2, -0.3), LogUniform(-1.3, -0.3, below_one=True)],
        "handover_share": [LogUniform(-3, -0.3), LogUniform(-3, -0.3, below_one=True)],
        "retrial_rate": LogUniform(-3, 4),
        "service_rate": LogUniform(-3, 3),
    }
)
SAMPLED = "The check draws c up to 1000, ρ from 0.01 to 0.95, μ/ν from 1e-3 to 1e4, and λ₂/λ₁ and ν from 1e-3 to 1e3."


def sampled_cells(count: int) -> Iterator[tuple[Model, float]]:
    """Seeded cells of the paper's model, each with an ε, for a statement that leaves every parameter free."""
    draw = random.Random(5)
    for model in islice((model for model in _PAPER_CELLS.models(draw) if model.channels > 1), count):
        yield model, 10.0 ** draw.randint(-12, -2)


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
        fields = exact_fields(model)
        channels, rates = fields.channels, fields.rates
        return cls(int(channels) if channels.is_number else cast(int, number(channels)), *map(number, rates))

    @property
    def lam(self) -> Scalar:
        return self.lam1 + self.lam2

    def b(self, i: int, n: Scalar) -> Scalar:
        return -(self.lam + i * self.nu + n * self.mu * int(i != self.c))

    def scope(self, **more: Value) -> Scope:
        """The paper's standing notation."""
        rates = {"lambda": self.lam, "lambda_1": self.lam1, "lambda_2": self.lam2, "mu": self.mu, "nu": self.nu}
        known = {"c": self.c, "rho": self.lam / (self.c * self.nu), "b": self.b, "infty": DEPTH}
        return {**rates, **known, "delta": lambda i, j: int(i == j), **NORMS, **more}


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


def padded(rows: Rows, matrix: Callable[..., Value] = sympy.Matrix) -> Value:
    """The rate matrix with these last two rows."""
    return matrix([[0] * len(rows[0])] * (len(rows[0]) - 2) + rows)


def exact_step(model: Model, level: int, above: Rows) -> Rows:
    """The last two rows of R_n(X), by inverting the whole matrix."""
    matrix = block(model, level, 0) + padded(above) * block(model, level + 1, -1)
    return [list(map(fraction, row)) for row in (-block(model, level - 1, 1) * matrix.inv()).tolist()[-2:]]


@cache
def dense_iterate(model: Model, depth: int, level: int) -> Matrix:
    """R_k^(n) by dense inversions from zero, which uses neither the row sums nor the paper's lemmas."""
    if not depth:
        return CONTEXT.zeros(model.channels + 1)
    returns = dense_iterate(model, depth - 1, level + 1) * blocks(model, level + 1)[2]
    return -blocks(model, level - 1)[0] * CONTEXT.inverse(blocks(model, level)[1] + returns)


@cache
def rate_rows(model: Model, level: int, digits: int = DIGITS) -> Rows:
    return [[to_number(entry) for entry in row] for row in precise.rate_rows(model, level, digits=digits)]


def rows_scope(model: Model, digits: int) -> Scope:
    """The entries r from the continued fraction, and R′, the last two entries of both rows."""
    return Rates.of(model, to_number).scope(
        r=lambda i, j, n: rate_rows(model, int(n), digits)[j][i],
        **{"R'": lambda n: CONTEXT.matrix([row[-2:] for row in rate_rows(model, int(n), digits)])},
    )


def oracle_level(model: Model, level: int) -> Value:
    """π_n, as an mpmath row vector."""
    joint = brute_force(model, DIGITS).joint
    return CONTEXT.matrix([[joint[level, busy] for busy in range(model.channels + 1)]])


def stationary_scope(model: Model) -> Scope:
    """π from the oracle, Q from the transition list, and R from the continued fraction."""
    return {
        **rows_scope(model, DIGITS),
        "pi/1": lambda n: oracle_level(model, n),
        "pi/2": lambda i, n: brute_force(model, DIGITS).joint[n, i],
        "pi'": lambda n: oracle_level(model, n)[0, model.channels - 1 :],
        "Q": lambda which, n: blocks(model, n)[which],
        "R/1": lambda n: padded(rate_rows(model, n, DIGITS), CONTEXT.matrix),
        "R/2": lambda k, n: dense_iterate(model, k, n),
        "e": CONTEXT.ones(model.channels + 1, 1),
        "I": CONTEXT.matrix(sympy.eye(model.channels + 1).tolist()),
    }


def dense_scope(model: Model) -> Scope:
    """With R by dense inversions. The continued fraction leans on the shape of R, so it cannot be its witness."""

    def rate_matrix(level: int) -> Matrix:
        return dense_iterate(model, DEPTH + 10 - level, level)

    return {
        **stationary_scope(model),
        "R/1": rate_matrix,
        "r": lambda i, j, n: rate_matrix(n)[model.channels - 1 + j, i],
        "Lr": lambda matrix: matrix[model.channels - 1 :, :],
        "X": lambda rows: padded(rows.tolist(), CONTEXT.matrix),
    }


def stationary(
    models: Iterable[Model] = MODELS, scope: Callable[[Model], Scope] = stationary_scope, **indices: Iterable[int]
) -> Iterator[Case]:
    for model in models:
        phases = range(model.channels + 1)
        yield Case(model, scope(model), {"n": (1, 2, 6), "j": (0, 1), "i": phases, "l": phases, **indices})


def counted() -> Iterator[Case]:
    """The share of each kind of attempt that fails, and the busy channels, as the oracle counts them."""
    for model in (cell(5, "0.7", "2.8", 1), *MODELS):
        joint, measures = brute_force(model, DIGITS)
        shares = {f"{cause} blocking": measures[f"{cause}_blocking"] for cause in ("fresh", "handover", "retrial")}
        top = max(orbit for orbit, _ in joint)
        yield Case(model, {**stationary_scope(model), **shares, "E[C]": measures["mean_busy"], "infty": top})


def _generator_scope(symbols: symbolic.Cell) -> Scope:
    fields, a = exact_fields(symbols), sympy.Symbol("a")
    by_change = {change: block(fields, LEVEL, change) for change in (1, 0, -1)}
    return Rates.of(symbols).scope(
        n=LEVEL,
        j=LEVEL,
        a=a,
        e=sympy.ones(fields.channels + 1, 1),
        Q=lambda which, n: by_change[1 - which].subs(LEVEL, n),
        q=lambda i, j, k, level: by_change[level - j][i, k].subs(LEVEL, j) if k >= 0 else 0,
        h=lambda i, j: true_drift(fields, a, i, j),
    )


def generators() -> Iterator[Case]:
    """The generator in symbols: its blocks Q, its entries q, and its drift h. The level is called n, or j."""
    for symbols in CELLS:
        scope = _generator_scope(symbols)
        yield Case(f"c={scope['c']}", scope, dict.fromkeys("il", range(scope["c"] + 1)))


@cache
def series_scope(model: Model | symbolic.Cell, order: int) -> Scope:
    """The rates and the derived θ in one exact field. θ is 0 outside its range, as in the paper."""
    derived = symbolic.taylor_coefficients(model, order, most_idle=None if model.channels else 7)
    symbols = sorted(exact_fields(model).symbols, key=str)
    field = sympy.QQ.frac_field(*symbols) if symbols else sympy.QQ
    values = {key: field.from_sympy(value) for key, value in derived.items()}
    return Rates.of(model, field.from_sympy).scope(theta=lambda m, j, k: values.get((j, k, m), field.zero))


@cache
def expansion_scope(model: Model, order: int = 5) -> Scope:
    """The derived θ, and entries with enough digits to show the remainder of a series at a huge n."""
    derived = {key: to_number(value) for key, value in symbolic.taylor_coefficients(model, order).items()}
    return {**rows_scope(model, 120), "theta": lambda m, j, k: derived.get((j, k, m), 0)}
