"""The proofs in the appendices: of Lemma 2.1, of Section 3's series, and of Lemma 5.1."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import sympy

from symbolic.balance import LEVEL
from verification.claims._claim import Flaw, formula, in_words, misprint
from verification.claims._display import Case, Display
from verification.claims._judging import Formula, case_by_case, exactly, identically, numerically
from verification.claims._section3 import (
    ALL_IDLE,
    MORE_IDLE,
    NONE_IDLE,
    ONE_IDLE,
    PHI,
    PHI_SUMS,
    PHI_TILDE,
    coefficients,
    expands,
)
from verification.claims._section5_lemmas import ALPHAS, BETA_GUARD, BETAS, ROW, steps
from verification.claims._truth import POINTS, Rates, counted, fraction, generators, stationary, true_drift


@case_by_case
def _on_walks(meets_condition: Formula) -> Iterator[tuple[str, bool]]:
    """Walks on 0, 1, 2, … that step up at rate 1. If one steps down at rate d, its invariant measure is d^−s."""
    t = sympy.Symbol("t", nonnegative=True)  # s − 1
    for down, psi, name in ((1, sympy.sqrt, "the reflected symmetric walk with ψ = √s"), (2, sympy.Id, "ψ = s")):
        below, here, above = (psi(t + step) for step in range(3))
        drift = above - here + down * (below - here)
        rootless = sympy.expand(drift * (above + here) * (here + below) * (above + below))
        has_gap = rootless.is_negative and sympy.limit(drift, t, sympy.oo).is_negative
        is_positive_recurrent = sympy.summation(sympy.Integer(down) ** -LEVEL, (LEVEL, 0, sympy.oo)).is_finite
        where = f"{name}, whose drift is negative at every s ≥ 1, and which is null recurrent"
        yield where, bool(meets_condition(rootless.is_negative, has_gap)) == bool(is_positive_recurrent)


@in_words(
    "appendix/proposition-a.1",
    "a symbolic counterexample",
    _on_walks,
    flaw=Flaw("misprint", lambda each_is_negative, one_gap_serves_all: one_gap_serves_all),
    note="As printed, ε may depend on the state. One ε must serve all states, as in Tweedie's criterion; we try that "
    "on two walks, and take its proof from the literature. The proof of Lemma 2.1 does have one ε.",
)
def meets_condition(each_is_negative: bool, one_gap_serves_all: bool) -> bool:
    """A chain is positive recurrent if, for each state s but finitely many, some ε > 0 has the drift y_s ≤ −ε."""
    return each_is_negative


formula(
    "appendix/lemma-2.1/little",
    "Little's law gives the mean number of busy channels.",
    numerically(counted),
    r"\mathrm{E[C]} = \frac{\lambda}{\nu}",
)


formula(
    "appendix/lemma-2.1/rates",
    "The transition rates, state by state.",
    identically(generators),
    r"i \leq c-2: \quad q_{(i,j),(i+1,j)} = \lambda",
    r"i = c-1: \quad q_{(i,j),(c,j)} = \lambda_1, \quad q_{(i,j),(i,j+1)} = \lambda_2",
    r"i < c: \quad q_{(i,j),(i+1,j-1)} = j\mu, \quad q_{(i,j),(i,j)} = -(\lambda + j\mu + i\nu)",
    r"q_{(i,j),(i-1,j)} = i\nu, \quad q_{(c,j),(c,j+1)} = \lambda, \quad q_{(c,j),(c,j)} = -(\lambda + c\nu)",
)
formula(
    "appendix/lemma-2.1/drift",
    "The drift of the test function ai + j.",
    identically(generators),
    r"i \leq c-2: \quad h(i,j) = \lambda a - i\nu a + j\mu(a-1)",
    r"h(c-1,j) = \lambda_1 a - (c-1)\nu a + j\mu(a-1) + \lambda_2, \quad h(c,j) = \lambda - c\nu a",
)


def _drifts() -> Iterator[Case]:
    for model in POINTS:
        for a in (Fraction(1, 1000), Fraction(9, 10)):
            scope = Rates.of(model, fraction).scope(h=partial(true_drift, model, a))
            yield Case(f"{model}, a={a}", scope, {"i": range(model.channels + 1), "j": range(3)})


formula(
    "appendix/lemma-2.1/drift-bound",
    "The drift is everywhere below λ.",
    exactly(_drifts),
    r"h(i,j) < \lambda",
    note="With c = 1 and λ₁ = 0, which is outside the paper's model, it can equal λ. The proof needs only a bound.",
)


_HARMLESS = "The result is not affected."

formula(
    "appendix/lemma-3.1/last-entry-bound",
    "The last entry of each row is bounded by the one before it.",
    numerically(partial(stationary, POINTS, n=(1, 2, 10, 1000))),
    r"c\nu r_c^{(j,n)} \leq \lambda_1 r_{c-1}^{(j,n)} + \lambda_2 r_{c-1}^{(j,n)} + \lambda \delta_{j,1}",
)
misprint(
    "appendix/lemma-3.1/guard-entry",
    "The case k = 1 of row 1 ends in a statement on row 0.",
    expands(),
    Display(r"r_{c-1}^{(1,n)} = \theta_0^{(1,1)} / n + o(1/n)"),
    ("(1,n)", "(0,n)"),
    note=_HARMLESS,
)
misprint(
    "appendix/lemma-3.2/shifted-entry",
    "An entry of row 0, one level up, takes the coefficient of row 1.",
    expands(k=range(2, 6)),
    Display(r"(n+1) r_{c-k-1}^{(0,n+1)} = \theta_0^{(0,k+1)} \frac{1}{(n+1)^k} + o\left(\frac{1}{n^k}\right)"),
    ("(0,k+1)", "(1,k+1)"),
    note=_HARMLESS,
)
misprint(
    "appendix/lemma-3.2/second-entry",
    "In the case k = c, an entry of row 1 takes the coefficient of row 0.",
    expands(),
    Display(r"r_1^{(1,n)} = \theta_0^{(1,c-1)} \frac{1}{n^{c-1}} + O\left(\frac{1}{n^c}\right)"),
    ("(1,c-1)", "(0,c-1)"),
    note=f"{_HARMLESS} The proof of Theorem 3.1 repeats it.",
)
formula(
    "appendix/theorem-3.1/first-order",
    "The base case m = 1, for every k.",
    identically(coefficients),
    r"-\theta_1^{(j,0)} = \frac{\lambda_1 \theta_0^{(j,1)} + \mu \theta_0^{(j,1)} \theta_0^{(0,1)}"
    r" - \delta_{j,1} \mu \theta_0^{(1,0)} \theta_1^{(1,1)}}{c\nu}, \quad \theta_1^{(j,1)} = \theta_0^{(j,2)}",
    r"k \geq 2: \quad \theta_1^{(j,k)} = \frac{\lambda + (c-k)\nu}{\mu} \theta_0^{(j,k)}"
    r" + \frac{(c-k+1)\nu}{\mu} \theta_1^{(j,k-1)} - \delta_{j,1} \theta_0^{(1,0)} \theta_0^{(1,k+1)}",
)
formula(
    "appendix/theorem-3.1/one-idle",
    "The recursion for k = 1, as the proof states it.",
    identically(coefficients),
    ONE_IDLE,
)
formula(
    "appendix/theorem-3.1/some-idle",
    "The recursion for 2 ≤ k < c, as the proof states it.",
    identically(coefficients),
    rf"2 \leq k < c: \quad {MORE_IDLE}",
    rf"\quad + {PHI_SUMS.replace('^{m-2}', '^{m-1}')}",
    PHI,
    note="The first sum runs one term further than in the theorem. That term is 0 if θ₋₁ is.",
)
formula(
    "appendix/theorem-3.1/all-idle",
    "The recursion for k = c, as the proof states it.",
    identically(coefficients),
    ALL_IDLE,
)
misprint(
    "appendix/theorem-3.1/none-idle",
    "The recursion for k = 0, as the proof states it.",
    identically(coefficients),
    Display(NONE_IDLE[0].replace("^{m-1}", "^{m}"), NONE_IDLE[1], PHI, PHI_TILDE),
    (r"\theta_{m-1}^{(j,1)}", r"\theta_{m}^{(j,1)}"),
    note="The first term must have the order m − 1, as it has in the theorem.",
)
misprint(
    "appendix/theorem-3.1/corner-powers",
    "In the step for 2 ≤ k < c, the last two entries take that k in their powers.",
    expands(k=range(2, 6)),
    Display(
        r"r_{c-1}^{(j,n)} = \sum_{i=0}^{m} \theta_i^{(j,1)} (-1)^i \frac{1}{n^{1+i}} + O\left(\frac{1}{n^{m+2}}\right)",
        r"r_c^{(j,n)} = \sum_{i=0}^{m-1} \theta_i^{(j,0)} (-1)^i \frac{1}{n^{i}} + O\left(\frac{1}{n^m}\right)",
    ),
    ("n^{1+i}", "n^{k+i}"),
    ("n^{i}", "n^{k+i}"),
    note=_HARMLESS,
)
misprint(
    "appendix/theorem-3.1/shifted-level",
    "The series in Φ is said to expand an entry of level n.",
    expands(k=range(2, 6)),
    Display(
        r"(n+1) r_{c-k-1}^{(j,n+1)} = \sum_{l=0}^{m-1} \Phi_l^{(j,k)} \frac{1}{n^{k+l}}"
        r" + O\left(\frac{1}{n^{k+m}}\right)",
        PHI,
    ),
    ("(j,n+1)", "(j,n)"),
    note=_HARMLESS,
)
misprint(
    "appendix/theorem-3.1/shifted-guard",
    "The step for k = 0 expands in Φ^(·,1), with a further sign, and without the first term of row 1.",
    expands(),
    Display(
        r"(n+1) r_{c-1}^{(0,n+1)} = \sum_{l=0}^{m} \Phi_l^{(0,0)} \frac{1}{n^l} + O\left(\frac{1}{n^{m+1}}\right)",
        r"(n+1) r_{c-1}^{(1,n+1)} = \theta_0^{(1,1)} + \sum_{l=1}^{m} \widetilde \Phi_l^{(1,0)} \frac{1}{n^l}"
        r" + O\left(\frac{1}{n^{m+1}}\right)",
        PHI,
        PHI_TILDE,
    ),
    (r"\Phi_l^{(0,0)}", r"\Phi_l^{(0,1)} (-1)^l"),
    (r"\Phi_l^{(1,0)}", r"\Phi_l^{(1,1)} (-1)^l"),
    (r"\theta_0^{(1,1)} + ", ""),
    note=f"The index of the sign is unbound in the paper, and is read as the sum's. {_HARMLESS}",
)


def _true_coefficients() -> Iterator[Case]:
    """The true β_(c−1) and β_(c−2) of row 0, whose α_(c−1) is 0 and whose α_(c−2) is −λ₂/λ."""
    for case in steps():
        c, x = case.scope["c"], case.scope["x"]
        alpha = {c - 1: 0, c - 2: -case.scope["lambda_2"] / case.scope["lambda"]}
        beta = {i: (x(i) - alpha[i]) / x(c) for i in alpha}
        yield case._replace(scope={**case.scope, "alpha": alpha.__getitem__, "beta": beta.__getitem__})


formula(
    "appendix/lemma-5.1/rank",
    "The matrix U has full rank, so its equations fix both rows.",
    exactly(steps),
    r"\mathrm{rank}(Q_1^{(n)} + R_{k-1}^{(n+1)} Q_2^{(n+1)}) = c + 1",
)
misprint(
    "appendix/lemma-5.1/beta-guard",
    "The balance of phase c, and β_(c−1) from it, as the proof states them.",
    exactly(_true_coefficients),
    Display(
        r"-b_c^{(n)} x_c = \lambda_1 (\alpha_{c-1} + \beta_{c-1} x_c)",
        r"\quad + (n+1)\mu [(\alpha_{c-1} + \beta_{c-1} x_c) r_{k-1,c-1}^{(0,n+1)} + x_c r_{k-1,c-1}^{(1,n+1)}]",
        rf"\beta_{{c-1}} = {BETA_GUARD}",
    ),
    (r"\mu", ""),
    note="The proof drops the factor μ in these lines, and in the one between them. The lemma has it.",
)
misprint(
    "appendix/lemma-5.1/beta-equation",
    "The equation for β_(c−2), as the proof states it.",
    exactly(_true_coefficients),
    Display(
        r"\lambda \beta_{c-2} + b_{c-1}^{(n)} \beta_{c-1} + c\nu"
        r" + (n+1)\mu r_{k-1,c-2}^{(0,n+1)} \beta_{c-1} + (n+1)\mu r_{k-1,c-2}^{(1,n+1)} = 0"
    ),
    ("b_{c-1}", "b_{c}"),
    ("r_{k-1,", "r_{"),
    note="Without k − 1, an r is the limit and not the iterate. The next line of the proof, and the lemma, are right.",
)
formula(
    "appendix/lemma-5.1/recursion",
    "From the corrected β_(c−1) on, the proof's recursion gives row 0.",
    exactly(steps),
    ROW.replace("r_{k,i}^{(0,n)}", "x_i").replace("r_{k,c}^{(0,n)}", "x_c"),
    ALPHAS,
    BETAS[0],
    r"\beta_{c-2} := -\frac{b_{c-1}^{(n)} \beta_{c-1} + c\nu + (n+1)\mu r_{k-1,c-2}^{(0,n+1)} \beta_{c-1}}{\lambda}"
    r" - \frac{(n+1)\mu r_{k-1,c-2}^{(1,n+1)}}{\lambda}",
    BETAS[1],
)
