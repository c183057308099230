"""The paper's algorithm, run as printed in float64."""

import math
from collections.abc import Iterator

from guardq import InputError, Model, precise
from guardq._chain import is_paper_model
from verification._crosschecks.regimes import at_load
from verification._ledger.claim import NUMERIC, Finding, Formula, always, claim
from verification._ledger.section5 import algorithm_2
from verification._ledger.section5_lemmas import Rows, first_row, second_row
from verification._ledger.truth import Rates

_EPSILON = 1e-10


def paper_solver(model: Model) -> dict[str, float]:
    """Algorithms 1 and 2 as printed, in float64, cut by the paper's own rule at ε = 1e-10. It can be wrong."""
    if not is_paper_model(model):
        raise InputError(f"the paper's algorithm does not cover the model {model}: use guardq.solve")
    joint = joint_in_float64(model)
    return {
        "handover_blocking": sum(level[-1] for level in joint),
        "fresh_blocking": sum(level[-2] + level[-1] for level in joint),
        "mean_busy": sum(busy * weight for level in joint for busy, weight in enumerate(level)),
        "mean_orbit": sum(orbit * sum(level) for orbit, level in enumerate(joint)),
    }


def _overflows(formula: Formula) -> Finding:
    p = Rates.of(at_load(500, "0.2"), float)
    rows = formula(p, 2000)
    return always([("c=500, ρ=0.2, n=2000", not all(map(math.isfinite, rows[0] + rows[1])))])


@claim(
    "remark-5.2",
    NUMERIC,
    _overflows,
    r"|\beta_0| > 10^{308}",
    note="Theorem 5.1 does not cure it, since it takes r_(c−1) and r_c from the same lemmas.",
)
def first_iterate(p: Rates, n: int) -> Rows:
    """Lemmas 5.1 and 5.2 can overflow."""
    zero = [[0.0] * (p.c + 1)] * 2
    return [first_row(p, n, zero), second_row(p, n, zero)]


def _gives_probabilities(algorithm: Formula) -> Finding:
    def failures() -> Iterator[str]:
        for channels, load in ((50, "0.9"), (500, "0.2"), (1000, "0.2")):
            entries = [weight for level in algorithm(at_load(channels, load)) for weight in level]
            if any(map(math.isnan, entries)):
                yield f"NaN at c={channels}, ρ={load}"
            elif min(entries) < 0:
                yield f"a negative probability at c={channels}, ρ={load}"

    found = "; ".join(failures())
    return Finding(not found, f"with λ₂/λ₁=24 and μ=ν=1 it gives {found or 'probabilities'}")


@claim(
    "section-5.1/float64",
    NUMERIC,
    _gives_probabilities,
    r"0 \leq \widehat{\pi}_{i,n} \leq 1 \quad \mathrm{in\ float64}",
    recorded="refuted",
    note="Lemma 5.3 cancels, and Lemmas 5.1 and 5.2 overflow. Use a subtraction-free sweep, as guardq.solve does.",
)
def joint_in_float64(model: Model) -> Rows:
    """With Theorem 5.1 the scheme is numerically stable."""
    return algorithm_2(
        Rates.of(model, float), max(1, precise.paper_truncation_level(model, _EPSILON)), _EPSILON
    )
