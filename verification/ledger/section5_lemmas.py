"""Section 5.1: the O(c) recursions. They run in any arithmetic: fractions, mpmath or float64."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import product

import sympy

from guardq import Model
from guardq.support.arithmetic import Scalar
from verification._compare import CONTEXT, to_number
from verification._regimes import cell
from verification.ledger.claim import EXACT, NUMERIC, Finding, Formula, always, claim, close, identical
from verification.ledger.truth import (
    MODELS,
    POINTS,
    TOLERANCE,
    Rates,
    Rows,
    block,
    dense_rate_matrix,
    exact_step,
    fraction,
    oracle_level,
    rate_rows,
)

_NO_HANDOVERS, _ONE_CHANNEL = cell(3, 0, 1, 2), cell(1, "0.2", "0.3", "0.5")


def steps(models: Iterable[Model] = POINTS) -> Iterator[tuple[str, Rates, int, Rows, Rows]]:
    """The first iterates from zero, exactly: where, the rates, n, the rows above, and the true rows."""
    for model in models:
        above: Rows = [[Fraction(0)] * (model.channels + 1)] * 2
        for k, n in enumerate((3, 2, 1), 1):
            true = exact_step(model, n, above)
            yield f"{model}, n={n}, k={k}", Rates.of(model, fraction), n, above, true
            above = true


def _zero_rows(count: Formula) -> Finding:
    return identical(
        (model, count(Rates.of(model)), sum(not any(row) for row in dense_rate_matrix(model, 2).tolist()))
        for model in MODELS
    )


@claim("definition-5.1", NUMERIC, _zero_rows, r"r^{(n)} = \mathrm{Lr}(R^{(n)}) = r_n(r^{(n+1)})")
def zero_rows(p: Rates) -> Scalar:
    """The first c − 1 rows of a rate matrix are zero, so the last two carry the whole recursion."""
    return p.c - 1


def row_test(lemma: Formula, row: int, models: Iterable[Model] = POINTS) -> Finding:
    sides = []
    for where, p, n, above, true in steps(models):
        try:
            sides += [
                (f"{where}, i={i}", *pair) for i, pair in enumerate(zip(lemma(p, n, above), true[row], strict=True))
            ]
        except ZeroDivisionError:
            return Finding(False, f"at {where} it divides by zero")
    return identical(sides)


def last_entry(p: Rates, n: int, alpha: dict[int, Scalar], beta: dict[int, Scalar]) -> list[Scalar]:
    """The step that ends both lemmas: r_c from the balance of phase 0, and then the row."""
    full = -(p.b(0, n) * alpha[0] + p.nu * alpha[1]) / (p.b(0, n) * beta[0] + p.nu * beta[1])
    return [alpha[i] + beta[i] * full for i in range(p.c + 1)]


BETA_GUARD_LATEX = (
    r"\beta_{c-1} = -\frac{b_c^{(n)} + (n+1)\mu r_{k-1,c-1}^{(1,n+1)}}{\lambda_1 + (n+1)\mu r_{k-1,c-1}^{(0,n+1)}}"
)
BETA_LATEX = (
    r"\beta_{i-1} = -\frac{b_i^{(n)} \beta_i + (i+1)\nu \beta_{i+1}"
    r" + (n+1)\mu (r_{k-1,i-1}^{(0,n+1)} \beta_{c-1} + r_{k-1,i-1}^{(1,n+1)})}{\lambda}"
)
_ROW_LATEX = (
    r"r_i = \alpha_i + \beta_i r_c, \quad"
    r" r_c = -\frac{b_0^{(n)} \alpha_0 + \nu \alpha_1}{b_0^{(n)} \beta_0 + \nu \beta_1}"
)


@claim(
    "lemma-5.1",
    EXACT,
    lambda lemma: row_test(lemma, 0, (*POINTS, _NO_HANDOVERS, _ONE_CHANNEL)),
    _ROW_LATEX,
    r"\alpha_{c-1} = 0, \quad \alpha_{c-2} = -\frac{\lambda_2}{\lambda}, \quad"
    r" \alpha_{i-1} = -\frac{b_i^{(n)} \alpha_i + (i+1)\nu \alpha_{i+1}}{\lambda}",
    BETA_GUARD_LATEX,
    BETA_LATEX,
    recorded="qualified",
    narrower=lambda lemma: row_test(lemma, 0),
    corrected=(r"c \geq 2, \quad \lambda_1 + (n+1)\mu r_{k-1,c-1}^{(0,n+1)} > 0",),
    note="It holds for c ≥ 2 and λ₁ > 0. With λ₁ = 0, start the fraction from rows that are not zero.",
)
def first_row(p: Rates, n: int, above: Rows) -> list[Scalar]:
    """Row 0 of an iterate, from the iterate above it."""
    c, back = p.c, (n + 1) * p.mu
    alpha = {c: 0, c - 1: 0, c - 2: -p.lam2 / p.lam}
    beta = {c: 1, c - 1: -(p.b(c, n) + back * above[1][c - 1]) / (p.lam1 + back * above[0][c - 1])}
    for i in range(c - 1, 0, -1):
        returns = back * above[0][i - 1] * beta[c - 1] + back * above[1][i - 1]
        beta[i - 1] = -(p.b(i, n) * beta[i] + (i + 1) * p.nu * beta[i + 1] + returns) / p.lam
        if i <= c - 2:
            alpha[i - 1] = -(p.b(i, n) * alpha[i] + (i + 1) * p.nu * alpha[i + 1]) / p.lam
    return last_entry(p, n, alpha, beta)


@claim(
    "lemma-5.2",
    EXACT,
    lambda lemma: row_test(lemma, 1, (*POINTS, _ONE_CHANNEL, _NO_HANDOVERS)),
    _ROW_LATEX,
    r"\alpha_{c-1} = -\frac{\lambda}{\lambda_1 + (n+1)\mu r_{k-1,c-1}^{(0,n+1)}}",
    r"\alpha_{i-1} = -\frac{b_i^{(n)} \alpha_i + (i+1)\nu \alpha_{i+1}"
    r" + (n+1)\mu r_{k-1,i-1}^{(0,n+1)} \alpha_{c-1}}{\lambda}",
    BETA_GUARD_LATEX,
    BETA_LATEX,
    recorded="qualified",
    narrower=lambda lemma: row_test(lemma, 1, (*POINTS, _ONE_CHANNEL)),
    corrected=(r"\lambda_1 + (n+1)\mu r_{k-1,c-1}^{(0,n+1)} > 0",),
    note="It holds for λ₁ > 0. With λ₁ = 0, start the fraction from rows that are not zero.",
)
def second_row(p: Rates, n: int, above: Rows) -> list[Scalar]:
    """Row 1 of an iterate, from the iterate above it."""
    c, back = p.c, (n + 1) * p.mu
    into_full = p.lam1 + back * above[0][c - 1]
    alpha, beta = ({c: 0, c - 1: -p.lam / into_full}, {c: 1, c - 1: -(p.b(c, n) + back * above[1][c - 1]) / into_full})
    for i in range(c - 1, 0, -1):
        for x, constant in ((alpha, 0), (beta, back * above[1][i - 1])):
            x[i - 1] = (
                -(p.b(i, n) * x[i] + (i + 1) * p.nu * x[i + 1] + back * above[0][i - 1] * x[c - 1] + constant) / p.lam
            )
    return last_entry(p, n, alpha, beta)


def _level_zero(lemma: Formula) -> Finding:
    def sides() -> Iterator[tuple[str, Scalar, Scalar]]:
        for model in (*POINTS, _ONE_CHANNEL):
            p = Rates.of(model, fraction)
            start = [[rate / (3 * p.mu * p.c)] * (p.c + 1) for rate in (p.lam2, p.lam)]  # has the sums of Lemma 2.4
            first = exact_step(model, 1, exact_step(model, 2, start))
            padded = sympy.zeros(p.c - 1, p.c + 1).col_join(sympy.Matrix(first))
            (true,) = (block(model, 0, 0) + padded * block(model, 1, -1)).T.nullspace()
            yield from ((f"{model}, i={i}", x, true[i] / sum(true)) for i, x in enumerate(lemma(p, first)))

    return identical(sides())


@claim(
    "lemma-5.3",
    EXACT,
    _level_zero,
    r"x_i = \frac{\beta_i}{\beta_0 + \cdots + \beta_c}, \quad \beta_c = 1, \quad"
    r" \beta_{c-1} = \frac{\lambda + c\nu - \mu r_{c-1}^{(1,1)}}{\lambda_1 + \mu r_{c-1}^{(0,1)}}",
    r"\beta_{i-1} = \frac{(\lambda + i\nu) \beta_i - (i+1)\nu \beta_{i+1}"
    r" - \mu (r_{i-1}^{(0,1)} \beta_{c-1} + r_{i-1}^{(1,1)})}{\lambda}",
    note="The recursion, printed without an end, stops at i = 1. It cancels: see section-5.1/float64.",
)
def level_zero(p: Rates, first: Rows) -> list[Scalar]:
    """The distribution of the chain censored on level 0."""
    c = p.c
    beta = {c: 1, c - 1: (p.lam + c * p.nu - p.mu * first[1][c - 1]) / (p.lam1 + p.mu * first[0][c - 1])}
    for i in range(c - 1, 0, -1):
        returns = p.mu * (first[0][i - 1] * beta[c - 1] + first[1][i - 1])
        beta[i - 1] = ((p.lam + i * p.nu) * beta[i] - (i + 1) * p.nu * beta[i + 1] - returns) / p.lam
    total = sum(beta.values())
    return [beta[i] / total for i in range(c + 1)]


def _proportional(level: Formula) -> Finding:
    return close(
        TOLERANCE,
        (
            (f"{model}, i={i}", x, true[i] / CONTEXT.fsum(true))
            for model in MODELS
            for true in [oracle_level(model, level())]
            for i, x in enumerate(level_zero(Rates.of(model, to_number), rate_rows(model, 1)))
        ),
    )


@claim("remark-5.1", NUMERIC, _proportional, r"x_0 \propto \pi_0")
def proportional_level() -> int:
    """The solution of Lemma 5.3 is proportional to level 0 of the stationary distribution."""
    return 0


def elimination(p: Rates, n: int, above: Rows, guard: Scalar, full: Scalar) -> tuple[list[Scalar], list[Scalar]]:
    """B_i and D_i of Theorem 5.1."""
    pivots, sources = [p.lam + n * p.mu], [0 * p.lam]
    for i in range(1, p.c - 1):
        returns = (n + 1) * p.mu * (above[0][i - 1] * guard + above[1][i - 1] * full)
        sources.append(returns + p.lam * sources[i - 1] / pivots[i - 1])
        pivots.append(p.lam + i * p.nu + n * p.mu - p.lam * i * p.nu / pivots[i - 1])
    return pivots, sources


def _fills(theorem: Formula) -> Finding:
    return identical(
        (f"{where}, row {row}, i={i}", x, true[row][i])
        for (where, p, n, above, true), row in product(steps(), (0, 1))
        for i, x in enumerate(theorem(p, n, above, *true[row][-2:]))
    )


@claim(
    "theorem-5.1",
    EXACT,
    _fills,
    r"x_i = \frac{(i+1)\nu x_{i+1} + D_i}{B_i}, \quad B_0 = \lambda + n\mu, \quad D_0 = 0",
    r"B_i = \lambda + i\nu + n\mu - \frac{\lambda i \nu}{B_{i-1}}",
    r"D_i = (n+1)\mu (r_{k-1,i-1}^{(0,n+1)} x_{c-1} + r_{k-1,i-1}^{(1,n+1)} x_c) + \frac{\lambda D_{i-1}}{B_{i-1}}",
)
def fill(p: Rates, n: int, above: Rows, guard: Scalar, full: Scalar) -> list[Scalar]:
    """A whole row follows from its last two entries."""
    pivots, sources = elimination(p, n, above, guard, full)
    row = [full, guard]
    for i in range(p.c - 2, -1, -1):
        row.append(((i + 1) * p.nu * row[-1] + sources[i]) / pivots[i])
    return row[::-1]


def _signs(formula: Formula, later_only: bool = False) -> Finding:
    return always(
        (f"{where}, i={i}, where D_i = {source}", formula(p, pivot, source))
        for where, p, n, above, true in steps()
        for i, (pivot, source) in enumerate(zip(*elimination(p, n, above, *true[1][-2:]), strict=True))
        if not later_only or (i > 0 and any(above[1]))
    )


@claim(
    "theorem-5.1/positivity",
    EXACT,
    _signs,
    r"B_i > \lambda, \quad D_i > 0",
    recorded="qualified",
    narrower=lambda formula: _signs(formula, later_only=True),
    corrected=(r"B_i > \lambda, \quad D_i \geq 0",),
    note="D_i > 0 needs i ≥ 1 and k ≥ 2: D₀ is 0, and so is every D_i in the first step from zero. No harm follows.",
)
def signs(p: Rates, pivot: Scalar, source: Scalar) -> bool:
    """Every B_i exceeds λ, and every D_i is positive."""
    return bool(pivot > p.lam and source > 0)


def _whole_step(formula: Formula) -> Finding:
    return identical(
        (where, x, y)
        for where, p, n, above, true in steps()
        for found, expected in zip(formula(p, n, above), true, strict=True)
        for x, y in zip(found, expected, strict=True)
    )


@claim("remark-5.3", EXACT, _whole_step, r"r_k^{(n)} = r_n(r_{k-1}^{(n+1)})")
def step(p: Rates, n: int, above: Rows) -> Rows:
    """Lemmas 5.1 and 5.2 for the last two entries, and Theorem 5.1 for the others, give the map r_n."""
    rows = (lemma(p, n, above) for lemma in (first_row, second_row))
    return [fill(p, n, above, row[p.c - 1], row[p.c]) for row in rows]
