"""The proof of Lemma 2.1."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import product

import sympy

import symbolic
from guardq import Model
from guardq.model import transitions
from guardq.support.arithmetic import Scalar
from symbolic.balance import LEVEL, exact_fields
from verification._compare import to_number
from verification._oracle import brute_force
from verification._regimes import cell
from verification.ledger.claim import EXACT, NUMERIC, SYMBOLIC, Finding, Formula, always, claim, close, identical
from verification.ledger.truth import DIGITS, MODELS, POINTS, TOLERANCE, Rates, fraction, true_drift

_STATES = [(symbolic.Cell(c), i) for c in range(1, 6) for i in range(c + 1)]


def _little(formula: Formula) -> Finding:
    return close(
        TOLERANCE,
        (
            (model, formula(Rates.of(model, to_number)), brute_force(model, DIGITS).measures["mean_busy"])
            for model in MODELS
        ),
    )


@claim("appendix/lemma-2.1/little", NUMERIC, _little, r"\mathrm{E}[C] = \frac{\lambda}{\nu}")
def mean_busy(p: Rates) -> Scalar:
    """Little's law gives the mean number of busy channels."""
    return (p.lam1 + p.lam2) / p.nu


def _rates(formula: Formula) -> Finding:
    def sides() -> Iterator[tuple[str, Scalar, Scalar]]:
        for model, i in _STATES:
            true: dict[tuple[int, Scalar], Scalar] = defaultdict(int)
            for event in transitions(exact_fields(model), i, LEVEL):
                true[int(event.busy), event.orbit] += event.rate
                true[i, LEVEL] -= event.rate
            printed = formula(Rates.of(model), i, LEVEL)
            for target in sorted(true.keys() | printed.keys(), key=str):
                yield f"c={model.channels}, from i={i} to {target}", printed.get(target, 0), true[target]

    return identical(sides())


@claim(
    "appendix/lemma-2.1/rates",
    SYMBOLIC,
    _rates,
    r"i \leq c-2: \quad \lambda \to (i+1, j), \ \ i\nu \to (i-1, j), \ \ j\mu \to (i+1, j-1)",
    r"i = c-1: \quad \lambda_1 \to (c, j), \ \ (c-1)\nu \to (c-2, j),"
    r" \ \ \lambda_2 \to (c-1, j+1), \ \ j\mu \to (c, j-1)",
    r"i = c: \quad \lambda \to (c, j+1), \ \ c\nu \to (c-1, j)",
)
def transition_rates(p: Rates, i: int, j: Scalar) -> dict[tuple[int, Scalar], Scalar]:
    """The transition rates, state by state."""
    if i == p.c:
        return {(i, j + 1): p.lam, (i - 1, j): i * p.nu, (i, j): -(p.lam + i * p.nu)}
    shared = {(i - 1, j): i * p.nu, (i + 1, j - 1): j * p.mu, (i, j): -(p.lam + j * p.mu + i * p.nu)}
    return shared | ({(i + 1, j): p.lam1, (i, j + 1): p.lam2} if i == p.c - 1 else {(i + 1, j): p.lam})


def _drift(formula: Formula) -> Finding:
    a = sympy.Symbol("a")
    return identical(
        (
            f"c={model.channels}, i={i}",
            formula(Rates.of(model), a, i, LEVEL),
            true_drift(exact_fields(model), a, i, LEVEL),
        )
        for model, i in _STATES
    )


@claim(
    "appendix/lemma-2.1/drift",
    SYMBOLIC,
    _drift,
    r"h(i,j) = \lambda a - i\nu a + j\mu(a-1), \quad i \leq c-2",
    r"h(c-1,j) = \lambda_1 a - (c-1)\nu a + j\mu(a-1) + \lambda_2, \quad h(c,j) = \lambda - c\nu a",
)
def drift(p: Rates, a: Scalar, i: int, j: Scalar) -> Scalar:
    """The drift of the test function ai + j."""
    if i == p.c:
        return p.lam - p.c * p.nu * a
    if i == p.c - 1:
        return p.lam1 * a - (p.c - 1) * p.nu * a + j * p.mu * (a - 1) + p.lam2
    return p.lam * a - i * p.nu * a + j * p.mu * (a - 1)


def _bounded(formula: Formula, *edge_cases: Model) -> Finding:
    return always(
        (f"{model}, i={i}, j={j}", formula(Rates.of(model, fraction), true_drift(model, Fraction(9, 10), i, j)))
        for model in (*POINTS, cell(1, "0.1", "0.5", 1), cell(2, 0, 1, 1), *edge_cases)
        for i, j in product(range(model.channels + 1), range(3))
    )


@claim(
    "appendix/lemma-2.1/drift-bound",
    EXACT,
    lambda formula: _bounded(formula, cell(1, 0, "0.5", 1)),
    r"h(i,j) < \lambda",
    recorded="qualified",
    narrower=_bounded,
    corrected=(r"h(i,j) \leq \lambda",),
    note="It is strict unless c = 1 and λ₁ = 0. The proof needs only a finite bound.",
)
def drift_bound(p: Rates, h: Scalar) -> bool:
    """The drift is everywhere below λ."""
    return bool(h < p.lam)
