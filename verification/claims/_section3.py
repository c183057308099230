"""Section 3: the Taylor series of the rate matrices."""

from collections.abc import Iterable, Iterator
from functools import partial

import symbolic
from guardq import Model
from verification.claims._claim import formula
from verification.claims._display import Case
from verification.claims._judging import Trial, asymptotic, exactly, identically
from verification.claims._truth import CELLS, POINTS, expansion_scope, series_scope
from verification.references.examples import at_load, cell


def coefficients(models: Iterable[Model | symbolic.Cell] = CELLS, order: int = 4) -> Iterator[Case]:
    """Each step of a recursion, fed the derived θ, must give the derived θ. By induction they are then equal."""
    for model in models:
        scope = series_scope(model, order)
        indices = {"m": range(1, order + 1), "k": range((scope["c"] if model.channels else 7) + 1), "j": (0, 1)}
        yield Case(f"c={scope['c']}", scope, indices)


def expands(**indices: Iterable[int]) -> Trial:
    """The remainder of a series is measured between two huge levels."""
    model = POINTS[-1]
    every = {"j": (0, 1), "k": range(model.channels + 1), "m": range(1, 5)}
    return asymptotic(lambda: [Case(model, expansion_scope(model), every | indices)], (10**8, 10**9))


formula(
    "lemma-3.1",
    "The leading Taylor coefficients.",
    identically(partial(coefficients, (symbolic.Cell(), *CELLS), 0)),
    r"\theta_0^{(0,0)} = 0, \quad \theta_0^{(1,0)} = \frac{\lambda}{c\nu}",
    r"k \geq 1: \quad \theta_0^{(0,k)} = \frac{\lambda_2}{\mu} \prod_{i=1}^{k-1} \frac{(c-i)\nu}{\mu}, \quad"
    r" \theta_0^{(1,k)} = \frac{\lambda}{\mu} \prod_{i=1}^{k-1} \frac{(c-i)\nu}{\mu}",
    note="Checked for c = 2 to 5, and with c a symbol for k ≤ 7.",
)
formula(
    "lemma-3.2",
    "The leading term leaves a remainder one order smaller.",
    expands(),
    r"r_{c-k}^{(j,n)} = \theta_0^{(j,k)} \frac{1}{n^k} + O\left(\frac{1}{n^{k+1}}\right)",
)

PHI = r"\Phi_l^{(j,k)} := \sum_{i=0}^{l} \theta_i^{(j,k+1)} (-1)^l \frac{(k+i)_{l-i}}{(l-i)!}"
PHI_TILDE = r"\widetilde \Phi_l^{(1,k)} := \sum_{i=1}^{l} \theta_i^{(1,k+1)} (-1)^l \frac{(k+i)_{l-i}}{(l-i)!}"
NONE_IDLE = (
    r"\theta_m^{(j,0)} = -\frac{\lambda_1}{c\nu} \theta_{m-1}^{(j,1)}"
    r" + \frac{\mu}{c\nu} \sum_{l=0}^{m-1} \Phi_l^{(0,0)} \theta_{m-l-1}^{(j,1)} (-1)^{l+1}",
    r"\quad + \frac{\mu}{c\nu} \sum_{l=1}^{m} \widetilde \Phi_l^{(1,0)} \theta_{m-l}^{(j,0)} (-1)^l",
)
ONE_IDLE = r"\theta_m^{(j,1)} = \sum_{l=2}^{\min(c,m+1)} \theta_{m+1-l}^{(j,l)} (-1)^l"
MORE_IDLE = (
    r"\theta_m^{(j,k)} = \frac{(c-k+1)\nu}{\mu} \theta_m^{(j,k-1)} + \frac{\lambda}{\mu} \theta_{m-2}^{(j,k+1)}"
    r" + \frac{\lambda + (c-k)\nu}{\mu} \theta_{m-1}^{(j,k)}"
)
PHI_SUMS = (
    r"\sum_{l=0}^{m-2} \Phi_l^{(0,k)} \theta_{m-l-2}^{(j,1)} (-1)^l"
    r" + \sum_{l=0}^{m-1} \Phi_l^{(1,k)} \theta_{m-l-1}^{(j,0)} (-1)^{l+1}"
)
ALL_IDLE = r"\theta_m^{(j,c)} = \frac{\lambda}{\mu} \theta_{m-1}^{(j,c)} + \frac{\nu}{\mu} \theta_m^{(j,c-1)}"
_THEOREM = (*NONE_IDLE, ONE_IDLE, rf"2 \leq k \leq c: \quad {MORE_IDLE}", rf"\quad + {PHI_SUMS}", PHI, PHI_TILDE)

formula(
    "theorem-3.1",
    "The recursion for the Taylor coefficients.",
    identically(coefficients),
    *_THEOREM,
    note="An identity in λ₁, λ₂, μ and ν for c = 2 to 5 and m ≤ 4. A θ with a negative order is read as 0.",
)
formula(
    "theorem-3.1/exact-points",
    "The recursion for the Taylor coefficients.",
    exactly(partial(coefficients, (*POINTS, cell(30, 7, "11/3", "2/7"), at_load(100, "0.9")), 10)),
    *_THEOREM,
    note="Checked at rational points for c from 2 to 100, and m ≤ 10.",
    origin="repeat",
)
formula(
    "theorem-3.1/remainder",
    "The terms up to m leave a remainder of order k + m + 1.",
    expands(),
    r"r_{c-k}^{(j,n)} = \sum_{i=0}^{m} \theta_i^{(j,k)} (-1)^i \frac{1}{n^{k+i}} + O\left(\frac{1}{n^{k+m+1}}\right)",
)
