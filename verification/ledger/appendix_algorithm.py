"""The proof of Lemma 5.1."""

from functools import partial

from guardq.support.arithmetic import Scalar
from verification.ledger.claim import EXACT, Finding, Formula, claim, identical
from verification.ledger.section5_lemmas import BETA_GUARD_LATEX, BETA_LATEX, last_entry, row_test, steps
from verification.ledger.truth import Rates, Rows


def _betas(p: Rates, row: list[Scalar]) -> tuple[Scalar, Scalar]:
    """The true β_(c−1) and β_(c−2) of row 0, whose α_(c−1) is 0 and whose α_(c−2) is −λ₂/λ."""
    return row[-2] / row[-1], (row[-3] + p.lam2 / p.lam) / row[-1]


def _guard_test(formula: Formula) -> Finding:
    return identical((where, formula(p, n, above), _betas(p, true[0])[0]) for where, p, n, above, true in steps())


def _beta_guard(p: Rates, n: int, above: Rows, mu: Scalar) -> Scalar:
    return -(p.b(p.c, n) + (n + 1) * mu * above[1][p.c - 1]) / (p.lam1 + (n + 1) * mu * above[0][p.c - 1])


@claim(
    "appendix/lemma-5.1/beta-guard",
    EXACT,
    _guard_test,
    BETA_GUARD_LATEX.replace(r"\mu", ""),
    recorded="misprint",
    correction=lambda p, n, above: _beta_guard(p, n, above, p.mu),
    corrected=(BETA_GUARD_LATEX,),
    note="The proof drops a factor μ twice. The lemma has both.",
)
def beta_guard(p: Rates, n: int, above: Rows) -> Scalar:
    """β_(c−1), as the proof states it."""
    return _beta_guard(p, n, above, mu=1)


def _equation_test(formula: Formula) -> Finding:
    return identical((where, formula(p, n, above, *_betas(p, true[0])), 0) for where, p, n, above, true in steps())


def _beta_equation(p: Rates, n: int, above: Rows, guard: Scalar, below: Scalar, idle: int) -> Scalar:
    returns = (n + 1) * p.mu * (above[0][p.c - 2] * guard + above[1][p.c - 2])
    return p.lam * below + p.b(p.c - idle, n) * guard + p.c * p.nu + returns


_REST = r"^{(n)} \beta_{c-1} + c\nu + (n+1)\mu (r_{c-2}^{(0,n+1)} \beta_{c-1} + r_{c-2}^{(1,n+1)}) = 0"


@claim(
    "appendix/lemma-5.1/beta-equation",
    EXACT,
    _equation_test,
    r"\lambda \beta_{c-2} + b_c" + _REST,
    recorded="misprint",
    correction=partial(_beta_equation, idle=1),
    corrected=(r"\lambda \beta_{c-2} + b_{c-1}" + _REST,),
    note="The next line of the proof, and the lemma, have the right index.",
)
def beta_equation(p: Rates, n: int, above: Rows, guard: Scalar, below: Scalar) -> Scalar:
    """The equation for β_(c−2), as the proof states it."""
    return _beta_equation(p, n, above, guard, below, idle=0)


@claim(
    "appendix/lemma-5.1/recursion",
    EXACT,
    lambda formula: row_test(formula, 0),
    r"\alpha_{c-2} = -\frac{\lambda_2}{\lambda}, \quad"
    r" \alpha_{i-1} = -\frac{b_i^{(n)} \alpha_i + (i+1)\nu \alpha_{i+1}}{\lambda}",
    BETA_LATEX,
)
def remaining_recursion(p: Rates, n: int, above: Rows) -> list[Scalar]:
    """From the corrected β_(c−1) on, the proof's recursion gives row 0."""
    c, back, guard = p.c, (n + 1) * p.mu, _beta_guard(p, n, above, p.mu)
    below = (
        -(p.b(c - 1, n) * guard + c * p.nu + back * above[0][c - 2] * guard) / p.lam - back * above[1][c - 2] / p.lam
    )
    alpha, beta = {c: 0, c - 1: 0, c - 2: -p.lam2 / p.lam}, {c: 1, c - 1: guard, c - 2: below}
    for i in range(c - 2, 0, -1):
        alpha[i - 1] = -(p.b(i, n) * alpha[i] + (i + 1) * p.nu * alpha[i + 1]) / p.lam
        beta[i - 1] = -(p.b(i, n) * beta[i] + (i + 1) * p.nu * beta[i + 1]) / p.lam
        beta[i - 1] -= (back * above[0][i - 1] * guard + back * above[1][i - 1]) / p.lam
    return last_entry(p, n, alpha, beta)
