"""The proof of Lemma 2.1."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

import sympy

from symbolic.balance import LEVEL
from verification.claims._claim import Flaw, formula, in_words
from verification.claims._display import Case
from verification.claims._judging import Formula, case_by_case, exactly, identically, numerically
from verification.claims._truth import POINTS, Rates, counted, fraction, generators, true_drift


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
