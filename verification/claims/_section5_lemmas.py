"""Section 5.1: the O(c) recursions."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache, partial
from itertools import product

import sympy

from guardq import Model
from guardq.expressions import Scope
from guardq.support.arithmetic import Scalar
from verification._compare import to_number
from verification._results import EXACT
from verification.claims import _program as program
from verification.claims._claim import Flaw, formula, in_words, misprint
from verification.claims._display import Case, Display, Sides
from verification.claims._judging import Finding, Formula, all_true, exactly, numerically
from verification.claims._truth import (
    POINTS,
    Rates,
    Rows,
    block,
    dense_scope,
    exact_step,
    fraction,
    padded,
    rate_rows,
    stationary,
    stationary_scope,
)

_STEPS = ((1, 3), (2, 2), (3, 1))  # k and n


@cache
def iterate(model: Model, k: int, n: int) -> Rows:
    """r_k^(n), exactly."""
    return exact_step(model, n, iterate(model, k - 1, n + 1)) if k else [[Fraction(0)] * (model.channels + 1)] * 2


def steps(rows: Iterable[int] = (0,), models: Iterable[Model] = POINTS) -> Iterator[Case]:
    """The first iterates from zero. x is row j of the one in question, and an r with one subscript is the limit."""
    for model, (k, n), j in product(models, _STEPS, rows):

        def entry(*indices: int, model: Model = model) -> Scalar:
            *depth, i, row, level = indices
            return iterate(model, *depth, level)[row][i] if depth else Fraction(str(rate_rows(model, level)[row][i]))

        scope = Rates.of(model, fraction).scope(
            n=n,
            k=k,
            j=j,
            r=entry,
            x=iterate(model, k, n)[j].__getitem__,
            R=lambda depth, level, m=model: padded(iterate(m, depth, level)),
            Q=lambda which, level, m=model: block(m, level, 1 - which),
            rank=sympy.Matrix.rank,
        )
        yield Case(f"{model}, n={n}, k={k}", scope, {"i": range(model.channels + 1)})


formula(
    "definition-5.1",
    "The first c − 1 rows of a rate matrix are zero, so the last two carry the whole recursion.",
    numerically(partial(stationary, scope=dense_scope)),
    r"i < c-1: \quad (R^{(n)})_{i,l} = 0",
    r"\mathrm{Lr}(R^{(n)}) = \mathrm{Lr}(-Q_0^{(n-1)} (Q_1^{(n)} + X(\mathrm{Lr}(R^{(n+1)})) Q_2^{(n+1)})^{-1})",
    note="Lr takes the last two rows of a matrix, and X puts rows of zeros above them.",
)

ROW = (
    r"r_{k,i}^{(0,n)} = \alpha_i + \beta_i r_{k,c}^{(0,n)}, \quad"
    r" r_{k,c}^{(0,n)} = -\frac{b_0^{(n)} \alpha_0 + \nu \alpha_1}{b_0^{(n)} \beta_0 + \nu \beta_1}"
)
BETA_GUARD = r"-\frac{b_c^{(n)} + (n+1)\mu r_{k-1,c-1}^{(1,n+1)}}{\lambda_1 + (n+1)\mu r_{k-1,c-1}^{(0,n+1)}}"
BETAS = (
    rf"\beta_c := 1, \quad \beta_{{c-1}} := {BETA_GUARD}",
    r"\beta_{i-1} := -\frac{b_i^{(n)} \beta_i + (i+1)\nu \beta_{i+1}}{\lambda}"
    r" - \frac{(n+1)\mu r_{k-1,i-1}^{(0,n+1)} \beta_{c-1} + (n+1)\mu r_{k-1,i-1}^{(1,n+1)}}{\lambda}",
)
ALPHAS = (
    r"\alpha_c := 0, \quad \alpha_{c-1} := 0, \quad \alpha_{c-2} := -\frac{\lambda_2}{\lambda}, \quad"
    r" \alpha_{i-1} := -\frac{b_i^{(n)} \alpha_i + (i+1)\nu \alpha_{i+1}}{\lambda}"
)
_NO_HANDOVERS = "With λ₁ = 0 its first step from zero divides by 0; start from other rows there."

formula(
    "lemma-5.1",
    "Row 0 of an iterate, from the iterate above it.",
    exactly(steps),
    ROW,
    ALPHAS,
    *BETAS,
    note=f"It takes the paper's two streams and c ≥ 2 for granted. {_NO_HANDOVERS}",
)
formula(
    "lemma-5.2",
    "Row 1 of an iterate, from the iterate above it.",
    exactly(steps),
    ROW.replace("(0,n)", "(1,n)"),
    r"\alpha_c := 0, \quad \alpha_{c-1} := -\frac{\lambda}{\lambda_1 + (n+1)\mu r_{k-1,c-1}^{(0,n+1)}}",
    r"\alpha_{i-1} := -\frac{b_i^{(n)} \alpha_i + (i+1)\nu \alpha_{i+1}}{\lambda}"
    r" - \frac{(n+1)\mu r_{k-1,i-1}^{(0,n+1)} \alpha_{c-1}}{\lambda}",
    *BETAS,
    note=f"It takes the paper's two streams for granted. {_NO_HANDOVERS}",
)


def _censored_on_level_zero() -> Iterator[Case]:
    for model in POINTS:
        p = Rates.of(model, fraction)
        start = [[rate / (3 * p.mu * p.c)] * (p.c + 1) for rate in (p.lam2, p.lam)]  # has the sums of Lemma 2.4
        first = exact_step(model, 1, exact_step(model, 2, start))
        (true,) = (block(model, 0, 0) + padded(first) * block(model, 1, -1)).T.nullspace()
        x = [fraction(weight / sum(true)) for weight in true]
        yield Case(model, p.scope(x=x.__getitem__, r=lambda i, j, n, r=(first,): r[n - 1][j][i]), {"i": range(p.c + 1)})


formula(
    "lemma-5.3",
    "The distribution of the chain censored on level 0.",
    exactly(_censored_on_level_zero),
    r"x_i = \beta_i x_c, \quad x_c = \frac{1}{\sum_{l=0}^{c} \beta_l}, \quad \beta_c := 1, \quad"
    r" \beta_{c-1} := \frac{\lambda + c\nu - \mu r_{c-1}^{(1,1)}}{\lambda_1 + \mu r_{c-1}^{(0,1)}}",
    r"\beta_{i-1} := \frac{(\lambda + i\nu) \beta_i - (i+1)\nu \beta_{i+1}"
    r" - \mu (r_{i-1}^{(0,1)} \beta_{c-1} + r_{i-1}^{(1,1)})}{\lambda}",
    note="The recursion, printed without an end, stops at i = 1. It subtracts, so in float64 the entries below 1e-16 "
    "can be noise, and even negative.",
)


def _with_level_zero(model: Model) -> Scope:
    x = program.level_zero(Rates.of(model, to_number), rate_rows(model, 1))
    return {**stationary_scope(model), "x": x.__getitem__}


formula(
    "remark-5.1",
    "The solution of Lemma 5.3 is proportional to level 0 of the stationary distribution.",
    numerically(partial(stationary, scope=_with_level_zero)),
    r"x_i = \frac{\pi_{i,0}}{\sum_{l=0}^{c} \pi_{l,0}}",
)

_ELIMINATION = (
    r"B_0 := \lambda + n\mu, \quad B_i := \lambda + i\nu + n\mu - \frac{\lambda i \nu}{B_{i-1}}, \quad D_0 := 0",
    r"D_i := (n+1)\mu (r_{k-1,i-1}^{(0,n+1)} x_{c-1} + r_{k-1,i-1}^{(1,n+1)} x_c) + \frac{\lambda D_{i-1}}{B_{i-1}}",
)
_BOTH_ROWS = exactly(partial(steps, (0, 1)))
_SUBSTITUTION = (r"i \leq c-2: \quad x_i = \frac{(i+1)\nu x_{i+1} + D_i}{B_i}", *_ELIMINATION)
_SIGNS = (r"1 \leq i \leq c-2: \quad B_i > \lambda, \quad D_i > 0", *_ELIMINATION)

formula("theorem-5.1", "A whole row follows from its last two entries.", _BOTH_ROWS, *_SUBSTITUTION)
misprint(
    "theorem-5.1/indices",
    "The theorem and its proof name the entries of the row with the phase before the iterate.",
    _BOTH_ROWS,
    Display(*_SUBSTITUTION).replace("B_0 :=", r"x_i := r_{k,i}^{(j,n)}, \quad B_0 :="),
    ("r_{k,i}", "r_{i,k}"),
    note="Everywhere else the iterate comes first, as it does in the theorem's own D_i.",
)
formula(
    "theorem-5.1/positivity",
    "Every B_i exceeds λ, and every D_i after D₀ is positive.",
    _BOTH_ROWS,
    *_SIGNS,
    flaw=Flaw("qualified", Display(*_SIGNS).replace("c-2:", r"c-2, k \geq 2:")),
    note="In the first step from zero, every D_i is 0. No harm follows.",
)


def _whole_step(step: Formula) -> Finding:
    return all_true(
        Sides(f"{model}, n={n}, k={k}", sympy.Matrix(found), "=", sympy.Matrix(iterate(model, k, n)))
        for model, (k, n) in product(POINTS, _STEPS)
        for found in [step(Rates.of(model, fraction), n, iterate(model, k - 1, n + 1))]
    )


in_words("remark-5.3", EXACT, _whole_step)(program.step)
