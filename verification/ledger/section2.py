"""Section 2: the generator and the rate matrices."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import product
from typing import TypeAlias

import sympy

import symbolic
from guardq import Model
from guardq.model import Fields
from guardq.support.arithmetic import Scalar
from guardq.support.multiprecision import Matrix
from symbolic.balance import LEVEL, Entries, Exact, balance, exact_fields, residual
from verification._compare import CONTEXT, to_number
from verification.ledger.claim import EXACT, NUMERIC, SYMBOLIC, Finding, Formula, always, claim, close, identical
from verification.ledger.truth import (
    MODELS,
    TOLERANCE,
    Rates,
    Rows,
    block,
    blocks,
    dense_rate_matrix,
    oracle_level,
    rate_rows,
    true_drift,
)

ByLevel: TypeAlias = Callable[[int], Matrix]  # π_n, or R^(n)
Blocks: TypeAlias = Callable[[int, int], Matrix]  # Q_k^(n), by k and n

_CELLS = [symbolic.Cell(channels) for channels in range(1, 6)]


def _drifts(fields: Fields[Scalar], weight: Fraction, orbit: int) -> list[Scalar]:
    return [true_drift(fields, weight, busy, orbit) for busy in range(int(fields.channels) + 1)]


def _stability(stable: Formula) -> Finding:
    """Foster's criterion where the claim is stable. Elsewhere the calls in the system never drift down."""

    def cases() -> Iterator[tuple[str, bool]]:
        for c, load in product((1, 2, 7), map(Fraction, ("1/2", "999/1000", "1", "3/2"))):
            rates = (c, c * load, c * load * 2, Fraction(1, 7), 3)
            fields = Exact(*map(sympy.Rational, rates))
            if stable(Rates(*rates)):
                yield f"c={c}, ρ={load}", load < 1 and max(_drifts(fields, (1 + load) / 2, 10**9)) < 0
            else:
                yield f"c={c}, ρ={load}", min(_drifts(fields, Fraction(1), 5)) >= 0

    return always(cases())


@claim("lemma-2.1", EXACT, _stability, r"\frac{\lambda}{c\nu} < 1")
def stable(p: Rates) -> bool:
    """The chain is positive recurrent exactly when the load is below 1."""
    return bool(p.lam / (p.c * p.nu) < 1)


def _generator(entry: Formula) -> Finding:
    return identical(
        (f"c={cell.channels}, Q{which}[{i}, {j}]", entry(Rates.of(cell), which, i, j, LEVEL), true[i, j])
        for cell, which in product(_CELLS, range(3))
        for true in [block(exact_fields(cell), LEVEL, 1 - which)]
        for i, j in product(range(true.rows), repeat=2)
    )


@claim(
    "section-2.2/generator",
    SYMBOLIC,
    _generator,
    r"Q_0^{(n)} = \mathrm{diag}(0, \ldots, 0, \lambda_2, \lambda), \quad Q_2^{(n)}[i, i+1] = n\mu",
    r"Q_1^{(n)}[i, i-1] = i\nu, \quad Q_1^{(n)}[i, i+1] = \lambda, \quad Q_1^{(n)}[c-1, c] = \lambda_1",
    r"Q_1^{(n)}[i, i] = b_i^{(n)} = -(\lambda + i\nu + n\mu(1 - \delta_{i,c}))",
)
def generator(p: Rates, which: int, i: int, j: int, n: Scalar) -> Scalar:
    """The blocks Q₀, Q₁ and Q₂ are those of the model."""
    if which == 0:
        return {(p.c - 1, p.c - 1): p.lam2, (p.c, p.c): p.lam}.get((i, j), 0)
    if which == 2:
        return n * p.mu if j == i + 1 else 0
    return {i - 1: i * p.nu, i: p.b(i, n), i + 1: p.lam1 if j == p.c else p.lam}.get(j, 0)


def _matrix_identity(formula: Formula, levels: tuple[int, ...] = (1, 2, 6)) -> Finding:
    """The formula gives two matrices, from the true π, Q and R."""

    def cases() -> Iterator[tuple[str, bool]]:
        for model, n in product(MODELS, levels):

            def rate_matrix(level: int, model: Model = model) -> Matrix:
                return CONTEXT.matrix([[0] * (model.channels + 1)] * (model.channels - 1) + rate_rows(model, level))

            pi, q = ((lambda level, m=model: oracle_level(m, level)), (lambda k, level, m=model: blocks(m, level)[k]))
            left, right = formula(pi, q, rate_matrix, n)
            yield f"{model}, n={n}", CONTEXT.mnorm(left - right, 1) <= TOLERANCE * CONTEXT.mnorm(right, 1)

    return always(cases())


@claim(
    "section-2.2/balance",
    NUMERIC,
    _matrix_identity,
    r"\pi_0 Q_1^{(0)} + \pi_1 Q_2^{(1)} = 0",
    r"\pi_{n-1} Q_0^{(n-1)} + \pi_n Q_1^{(n)} + \pi_{n+1} Q_2^{(n+1)} = 0",
)
def stationary_balance(pi: ByLevel, q: Blocks, r: ByLevel, n: int) -> tuple[Matrix, Matrix]:
    """The stationary distribution satisfies the block balance equations."""
    if n == 1:
        return -pi(0) * q(1, 0), pi(1) * q(2, 1)
    return -pi(n) * q(1, n), pi(n - 1) * q(0, n - 1) + pi(n + 1) * q(2, n + 1)


@claim("section-2.2/product-form", NUMERIC, _matrix_identity, r"\pi_n = \pi_{n-1} R^{(n)}")
def product_form(pi: ByLevel, q: Blocks, r: ByLevel, n: int) -> tuple[Matrix, Matrix]:
    """The rate matrices carry each level to the next."""
    return pi(n), pi(n - 1) * r(n)


@claim(
    "section-2.2/rate-equation",
    NUMERIC,
    _matrix_identity,
    r"Q_0^{(n-1)} + R^{(n)} Q_1^{(n)} + R^{(n)} R^{(n+1)} Q_2^{(n+1)} = O",
)
def rate_equation(pi: ByLevel, q: Blocks, r: ByLevel, n: int) -> tuple[Matrix, Matrix]:
    """The rate matrices solve the matrix quadratic."""
    return q(0, n - 1) + r(n) * r(n + 1) * q(2, n + 1), -r(n) * q(1, n)


@claim(
    "section-2.2/boundary",
    NUMERIC,
    lambda formula: _matrix_identity(formula, (1,)),
    r"\pi_0 (Q_1^{(0)} + R^{(1)} Q_2^{(1)}) = 0, \quad \pi_0 (I + R^{(1)} + R^{(1)} R^{(2)} + \cdots) e = 1",
)
def boundary(pi: ByLevel, q: Blocks, r: ByLevel, n: int) -> tuple[Matrix, Matrix]:
    """Level 0 is fixed by its censored generator, and by the total mass."""
    levels = [pi(0)]
    for level in range(1, 80):
        levels.append(levels[-1] * r(level))
    return -pi(0) * q(1, 0), pi(0) * r(1) * q(2, 1) * sum(map(sum, levels))


@claim(
    "lemma-2.2",
    NUMERIC,
    _matrix_identity,
    r"R_n(X) = -Q_0^{(n-1)} (Q_1^{(n)} + X Q_2^{(n+1)})^{-1}, \quad R^{(n)} = R_n(R^{(n+1)})",
)
def rate_map(pi: ByLevel, q: Blocks, r: ByLevel, n: int) -> tuple[Matrix, Matrix]:
    """Each rate matrix is the image of the next under R_n."""
    return -q(0, n - 1) * CONTEXT.inverse(q(1, n) + r(n + 1) * q(2, n + 1)), r(n)


@claim(
    "lemma-2.3",
    NUMERIC,
    lambda formula: _matrix_identity(formula, (1, 6)),
    r"\lim_{k \to \infty} R_n \circ R_{n+1} \circ \cdots \circ R_{n+k-1}(O) = R^{(n)}",
    note="It converges only like ρᵏ. Rows with the sums of Lemma 2.4 are a far better start.",
)
def iterates(pi: ByLevel, q: Blocks, r: ByLevel, n: int) -> tuple[Matrix, Matrix]:
    """The iterates from the zero matrix converge to the rate matrix."""
    iterate = CONTEXT.zeros(r(n).rows)
    for level in reversed(range(n, n + 80)):
        iterate = -q(0, level - 1) * CONTEXT.inverse(q(1, level) + iterate * q(2, level + 1))
    return iterate, r(n)


def _row_equations(equation: Formula) -> Finding:
    """The formula gives the left side minus the right, for unknown entries here and one level up."""

    def sides() -> Iterator[tuple[str, Scalar, Scalar]]:
        for cell in _CELLS[1:]:
            p = Rates.of(cell)
            here, above = (sympy.symarray(name, (2, p.c + 1)) for name in ("here", "above"))
            for row, i in product((0, 1), range(p.c + 1)):
                by_idle: list[Entries] = [rows[:, ::-1].item for rows in (here, above)]
                true = residual(balance(exact_fields(cell), p.c - i), row, *by_idle)
                yield f"c={p.c}, row {row}, phase {i}", equation(p, LEVEL, row, i, here[row], above), true

    return identical(sides())


@claim(
    "section-2.2/row-equations",
    SYMBOLIC,
    _row_equations,
    r"b_0^{(n)} r_0^{(j,n)} + \nu r_1^{(j,n)} = 0",
    r"\lambda r_{i-1}^{(j,n)} + b_i^{(n)} r_i^{(j,n)} + (i+1)\nu r_{i+1}^{(j,n)} + \tilde r_i^{(j,n)}"
    r" = -\lambda_2 \delta_{j,0} \delta_{i,c-1}",
    r"\lambda_1 r_{c-1}^{(j,n)} + b_c^{(n)} r_c^{(j,n)} + \tilde r_c^{(j,n)} = -\lambda \delta_{j,1}",
    r"\tilde r_i^{(j,n)} = (n+1)\mu (r_{c-1}^{(j,n)} r_{i-1}^{(0,n+1)} + r_c^{(j,n)} r_{i-1}^{(1,n+1)})",
    note="For c ≥ 2. The proof of Lemma 5.1 repeats these equations in x and y.",
)
def row_equation(p: Rates, n: Scalar, row: int, i: int, r: list[Scalar], above: Rows) -> Scalar:
    """The seven equations for the entries of the two rows."""
    if i == 0:
        return p.b(0, n) * r[0] + p.nu * r[1]
    tilde = (n + 1) * p.mu * (r[p.c - 1] * above[0][i - 1] + r[p.c] * above[1][i - 1])
    if i == p.c:
        return p.lam1 * r[i - 1] + p.b(i, n) * r[i] + tilde + (p.lam if row else 0)
    source = p.lam2 if (row, i) == (0, p.c - 1) else 0
    return p.lam * r[i - 1] + p.b(i, n) * r[i] + (i + 1) * p.nu * r[i + 1] + tilde + source


@claim(
    "lemma-2.4/matrix-identity",
    NUMERIC,
    _matrix_identity,
    r"(Q_2^{(n-1)} + Q_1^{(n-1)} + R^{(n)} Q_2^{(n)}) e = 0",
    note="At n = 1 it needs Q₂ of level 0, which the paper leaves undefined, to be zero.",
)
def conservation(pi: ByLevel, q: Blocks, r: ByLevel, n: int) -> tuple[Matrix, Matrix]:
    """The top row of the censored generator sums to zero."""
    ones = CONTEXT.ones(r(n).rows, 1)
    return -(q(2, n - 1) + q(1, n - 1)) * ones, r(n) * q(2, n) * ones


def _row_sums(formula: Formula) -> Finding:
    def sides() -> Iterator[tuple[str, Scalar, Scalar]]:
        for model, n, row in product(MODELS, (1, 2, 9), (0, 1)):
            claimed, true = formula(Rates.of(model, to_number), n, row, dense_rate_matrix(model, n).tolist()[row - 2])
            yield f"{model}, n={n}, row {row}", claimed, true

    return close(TOLERANCE, sides())


@claim(
    "lemma-2.4/row-sums",
    NUMERIC,
    _row_sums,
    r"\sum_{i=0}^{c-1} r_i^{(0,n)} = \frac{\lambda_2}{n\mu}, \quad \sum_{i=0}^{c-1} r_i^{(1,n)} = \frac{\lambda}{n\mu}",
)
def row_sums(p: Rates, n: int, row: int, r: list[Scalar]) -> tuple[Scalar, Scalar]:
    """Without its last entry, each row has a known sum."""
    return (p.lam if row else p.lam2) / (n * p.mu), sum(r[p.c - 1 :: -1])


def _censored_row(diagonal: Formula) -> Finding:
    fields = exact_fields(_CELLS[2])
    row = block(fields, LEVEL, -1) + block(fields, LEVEL, 1 - diagonal()) + block(fields, LEVEL, 1)
    return identical((f"c=3, the sum of row {i}", sum(row.row(i)), 0) for i in range(row.rows))


@claim(
    "lemma-2.4/censored-generator",
    SYMBOLIC,
    _censored_row,
    r"Q^{\leq n-1}[n-2, n-2] = Q_2^{(n-2)}",
    recorded="misprint",
    correction=lambda: 1,
    corrected=(r"Q^{\leq n-1}[n-2, n-2] = Q_1^{(n-2)}",),
    note="The lemma is not affected.",
)
def censored_diagonal() -> int:
    """In the proof, the last diagonal block but one of the censored generator is Q₂."""
    return 2
