"""Section 3: the Taylor series of the rate matrices."""

from collections.abc import Callable, Iterable, Iterator
from itertools import product
from math import comb, prod
from typing import TypeAlias

import symbolic
from guardq import Model
from guardq.support.arithmetic import Scalar
from verification._compare import CONTEXT, to_number
from verification._regimes import at_load, cell
from verification.ledger.claim import EXACT, NUMERIC, SYMBOLIC, Finding, Formula, always, claim, identical
from verification.ledger.truth import POINTS, Rates, Theta, rate_rows, series

Entry: TypeAlias = Callable[[int, int, Scalar], Scalar]  # r(row, k, n), with k idle channels

CELLS = [symbolic.Cell(channels) for channels in range(2, 6)]
_LEVELS = (10**8, 10**9)


def _leading(formula: Formula) -> Finding:
    return identical(
        (f"c={p.c}, row {row}, k={k}", formula(p, row, k), theta(row, k, 0))
        for model in (symbolic.Cell(), *CELLS)
        for p, theta in [series(model, 0)]
        for row, k in product((0, 1), range((p.c if model.channels else 7) + 1))
    )


@claim(
    "lemma-3.1",
    SYMBOLIC,
    _leading,
    r"\theta_0^{(0,0)} = 0, \quad \theta_0^{(0,k)} = \frac{\lambda_2}{\mu} \prod_{i=1}^{k-1} \frac{(c-i)\nu}{\mu}",
    r"\theta_0^{(1,0)} = \frac{\lambda}{c\nu}, \quad"
    r" \theta_0^{(1,k)} = \frac{\lambda}{\mu} \prod_{i=1}^{k-1} \frac{(c-i)\nu}{\mu}",
    note="Checked for c = 2 to 5, and with c a symbol for k ≤ 7.",
)
def leading_coefficient(p: Rates, row: int, k: int) -> Scalar:
    """The leading Taylor coefficients."""
    if k == 0:
        return p.lam / (p.c * p.nu) if row else 0
    return (p.lam if row else p.lam2) / p.mu * prod((p.c - i) * p.nu / p.mu for i in range(1, k))


def expansion_test(formula: Formula, idle: Iterable[int] = range(7), orders: Iterable[int] = (0,)) -> Finding:
    """The formula gives an entry, its expansion and the order of the rest. The rest must have just that order."""
    model = POINTS[-1]
    derived = symbolic.taylor_coefficients(model, 5)

    def theta(row: int, k: int, m: int) -> Scalar:
        return to_number(derived.get((row, k, m), 0))

    def entry(row: int, k: int, n: Scalar) -> Scalar:
        return rate_rows(model, round(float(n)), 120)[row][model.channels - k]

    def cases() -> Iterator[tuple[str, bool]]:
        for row, k, m in product((0, 1), idle, orders):
            (true, claimed, order), (true_later, claimed_later, _) = (
                formula(entry, theta, row, k, m, CONTEXT.mpf(n)) for n in _LEVELS
            )
            observed = float(CONTEXT.log10(abs((true - claimed) / (true_later - claimed_later))))
            where = f"{model}, row {row}, k={k}, m={m}: the rest has order {round(observed)}, not {order}"
            yield where, abs(observed - order) < 1e-3

    return always(cases())


@claim(
    "lemma-3.2",
    NUMERIC,
    expansion_test,
    r"r_{c-k}^{(j,n)} = \theta_0^{(j,k)} \frac{1}{n^k} + O\left(\frac{1}{n^{k+1}}\right)",
)
def one_term(r: Entry, theta: Theta, row: int, k: int, m: int, n: Scalar) -> tuple[Scalar, Scalar, int]:
    """The leading term leaves a remainder one order smaller."""
    return r(row, k, n), theta(row, k, 0) / n**k, k + 1


def phi(theta: Theta, row: int, k: int, j: int, first: int = 0) -> Scalar:
    """Φ_j^(row,k). With `first` = 1 and k = 0 it is Φ with a tilde. (x)_d/d! is a binomial coefficient."""
    return sum(theta(row, k + 1, i) * (-1) ** j * (comb(k + j - 1, j - i) if j > i else 1) for i in range(first, j + 1))


def recursion_test(
    formula: Formula,
    models: Iterable[Model | symbolic.Cell] = tuple(CELLS),
    order: int = 4,
    idle: Callable[[int], Iterable[int]] = lambda c: range(c + 1),
) -> Finding:
    """Each step of a recursion, fed the derived θ, must give the derived θ. By induction they are then equal."""
    return identical(
        (f"c={p.c}, row {row}, k={k}, m={m}", formula(p, theta, row, k, m), theta(row, k, m))
        for model in models
        for p, theta in [series(model, max(order, 4))]
        for m, k, row in product(range(1, order + 1), idle(p.c), (0, 1))
    )


FULL_LATEX = (
    r"\theta_m^{(j,0)} = -\frac{\lambda_1}{c\nu} \theta_{m-1}^{(j,1)}"
    r" + \frac{\mu}{c\nu} \sum_{l=0}^{m-1} \Phi_l^{(0,0)} \theta_{m-l-1}^{(j,1)} (-1)^{l+1}",
    r"\quad + \frac{\mu}{c\nu} \sum_{l=1}^{m} \widetilde{\Phi}_l^{(1,0)} \theta_{m-l}^{(j,0)} (-1)^l",
)
GUARD_LATEX = r"\theta_m^{(j,1)} = \sum_{l=2}^{\min(c,m+1)} \theta_{m+1-l}^{(j,l)} (-1)^l"
MIDDLE_LATEX = (
    r"\theta_m^{(j,k)} = \frac{(c-k+1)\nu}{\mu} \theta_m^{(j,k-1)} + \frac{\lambda}{\mu} \theta_{m-2}^{(j,k+1)}"
    r" + \frac{\lambda + (c-k)\nu}{\mu} \theta_{m-1}^{(j,k)}",
    r"\quad + \sum_{l=0}^{m-2} \Phi_l^{(0,k)} \theta_{m-l-2}^{(j,1)} (-1)^l"
    r" + \sum_{l=0}^{m-1} \Phi_l^{(1,k)} \theta_{m-l-1}^{(j,0)} (-1)^{l+1}",
)
_THEOREM_LATEX = (
    *FULL_LATEX,
    GUARD_LATEX,
    *MIDDLE_LATEX,
    r"\Phi_l^{(j,k)} = \sum_{i=0}^{l} \theta_i^{(j,k+1)} (-1)^l \frac{(k+i)_{l-i}}{(l-i)!}, \quad"
    r" \widetilde{\Phi}_l^{(1,0)} = \sum_{i=1}^{l} \theta_i^{(1,1)} (-1)^l \frac{(i)_{l-i}}{(l-i)!}",
)
_UP_TO_100 = (cell(1, "0.2", "0.3", "0.5"), *POINTS, cell(30, 7, "11/3", "2/7"), at_load(100, "0.9"))


@claim(
    "theorem-3.1/exact-points",
    EXACT,
    lambda formula: recursion_test(formula, _UP_TO_100, 10),
    *_THEOREM_LATEX,
    note="Checked at rational points for c from 1 to 100, and m ≤ 10.",
)
@claim(
    "theorem-3.1",
    SYMBOLIC,
    recursion_test,
    *_THEOREM_LATEX,
    note="An identity in λ₁, λ₂, μ and ν for c = 2 to 5 and m ≤ 4. A θ with a negative order is read as 0.",
)
def recursion(p: Rates, theta: Theta, row: int, k: int, m: int) -> Scalar:
    """The recursion for the Taylor coefficients."""
    if k == 0:
        guard = sum(phi(theta, 0, 0, j) * theta(row, 1, m - j - 1) * (-1) ** (j + 1) for j in range(m))
        full = sum(phi(theta, 1, 0, j, first=1) * theta(row, 0, m - j) * (-1) ** j for j in range(1, m + 1))
        return (-p.lam1 * theta(row, 1, m - 1) + p.mu * guard + p.mu * full) / (p.c * p.nu)
    if k == 1:
        return sum(theta(row, j, m + 1 - j) * (-1) ** j for j in range(2, min(p.c, m + 1) + 1))
    return (
        (p.c - k + 1) * p.nu / p.mu * theta(row, k - 1, m)
        + p.lam / p.mu * theta(row, k + 1, m - 2)
        + (p.lam + (p.c - k) * p.nu) / p.mu * theta(row, k, m - 1)
        + sum(phi(theta, 0, k, j) * theta(row, 1, m - j - 2) * (-1) ** j for j in range(m - 1))
        + sum(phi(theta, 1, k, j) * theta(row, 0, m - j - 1) * (-1) ** (j + 1) for j in range(m))
    )


@claim(
    "theorem-3.1/remainder",
    NUMERIC,
    lambda formula: expansion_test(formula, orders=range(1, 5)),
    r"r_{c-k}^{(j,n)} = \sum_{i=0}^{m} \theta_i^{(j,k)} (-1)^i \frac{1}{n^{k+i}} + O\left(\frac{1}{n^{k+m+1}}\right)",
)
def partial_sum(r: Entry, theta: Theta, row: int, k: int, m: int, n: Scalar) -> tuple[Scalar, Scalar, int]:
    """The terms up to m leave a remainder of order k + m + 1."""
    return r(row, k, n), sum(theta(row, k, i) * (-1) ** i / n ** (k + i) for i in range(m + 1)), k + m + 1
