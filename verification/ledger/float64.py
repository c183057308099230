"""The paper's algorithm, run as printed in float64."""

import math
from collections.abc import Iterator

from guardq import InputError, Model, precise
from guardq.model import is_paper_model
from verification._regimes import at_load
from verification.ledger.claim import NUMERIC, Finding, Formula, always, claim
from verification.ledger.section5 import algorithm_2
from verification.ledger.section5_lemmas import first_row, second_row
from verification.ledger.truth import Rates, Rows

_EPSILON = 1e-10


def paper_solver(model: Model) -> dict[str, float]:
    """Algorithms 1 and 2 as printed, in float64, cut by the paper's rule at ε = 1e-10. It can be wrong.

    Parameters
    ----------
    model : Model

    Returns
    -------
    dict
        Both blockings, `mean_busy` and `mean_orbit`.

    Raises
    ------
    InputError
        If the model is not the paper's.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> round(verification.paper_solver(model)["mean_orbit"], 6)
    3.125093
    """
    if not is_paper_model(model):
        raise InputError(f"the paper's algorithm does not cover the model {model}: use guardq.solve")
    joint = [list(map(float, level)) for level in joint_in_float64(model)]
    return {
        "handover_blocking": sum(level[-1] for level in joint),
        "fresh_blocking": sum(level[-2] + level[-1] for level in joint),
        "mean_busy": sum(busy * weight for level in joint for busy, weight in enumerate(level)),
        "mean_orbit": sum(orbit * sum(level) for orbit, level in enumerate(joint)),
    }


def _overflows(is_lost: Formula) -> Finding:
    def loses_an_entry(channels: int) -> bool:
        p = Rates.of(at_load(channels, "0.2"), float)
        zero = [[0 * p.lam] * (channels + 1)] * 2
        return any(map(is_lost, first_row(p, 2000, zero) + second_row(p, 2000, zero)))

    return always([("c=500, ρ=0.2, n=2000", loses_an_entry(500)), ("c=5, as a control", not loses_an_entry(5))])


@claim(
    "remark-5.2",
    NUMERIC,
    _overflows,
    r"|\beta_0| > 10^{308}",
    note="Theorem 5.1 does not cure it, since it takes the last two entries from the same lemmas.",
)
def is_lost(entry: float) -> bool:
    """Lemmas 5.1 and 5.2 can overflow."""
    return not abs(entry) < math.inf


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
    return algorithm_2(Rates.of(model, float), max(1, precise.paper_truncation_level(model, _EPSILON)), _EPSILON)
