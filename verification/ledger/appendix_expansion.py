"""The proofs of Lemmas 3.1 and 3.2 and of Theorem 3.1, where they restate the series."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import product

from guardq.support.arithmetic import Scalar
from verification._compare import to_number
from verification.ledger.claim import NUMERIC, SYMBOLIC, Finding, Formula, Test, always, claim
from verification.ledger.section3 import (
    FULL_LATEX,
    GUARD_LATEX,
    MIDDLE_LATEX,
    Entry,
    expansion_test,
    one_term,
    partial_sum,
    phi,
    recursion,
    recursion_test,
)
from verification.ledger.truth import POINTS, Rates, Theta, rate_rows

_C = POINTS[-1].channels  # of the model on which expansions are measured
_HARMLESS = "A slip in the proof; the result is not affected."


def _expands(*idle: int, orders: Iterable[int] = (0,)) -> Test:
    return partial(expansion_test, idle=idle, orders=orders)


def _recurs(idle: Callable[[int], Iterable[int]], order: int = 4) -> Test:
    return partial(recursion_test, idle=idle, order=order)


def _inequality(formula: Formula) -> Finding:
    return always(
        (f"{model}, n={n}, row {row}", formula(Rates.of(model, to_number), row, *rate_rows(model, n)[row][-2:]))
        for model, n, row in product(POINTS, (1, 2, 10, 1000), (0, 1))
    )


@claim(
    "appendix/lemma-3.1/last-entry-bound",
    NUMERIC,
    _inequality,
    r"c\nu r_c^{(j,n)} \leq \lambda_1 r_{c-1}^{(j,n)} + \lambda_2 r_{c-1}^{(j,n)} + \lambda \delta_{j,1}",
)
def last_entry_bound(p: Rates, row: int, guard: Scalar, full: Scalar) -> bool:
    """The last entry of each row is bounded by the one before it."""
    return bool(p.c * p.nu * full <= p.lam1 * guard + p.lam2 * guard + p.lam * row)


@claim(
    "appendix/lemma-3.1/guard-entry",
    NUMERIC,
    _expands(1),
    r"r_{c-1}^{(0,n)} = \theta_0^{(1,1)} / n + o(1/n)",
    recorded="misprint",
    correction=one_term,
    corrected=(r"r_{c-1}^{(1,n)} = \theta_0^{(1,1)} / n + o(1/n)",),
    note=_HARMLESS,
)
def guard_entry(r: Entry, theta: Theta, row: int, k: int, m: int, n: Scalar) -> tuple[Scalar, Scalar, int]:
    """The case k = 1 of row 1 ends in a statement on row 0."""
    return r(0, 1, n), theta(row, 1, 0) / n, 2


def _shifted_leading(
    r: Entry, theta: Theta, row: int, k: int, m: int, n: Scalar, source: int | None = None
) -> tuple[Scalar, Scalar, int]:
    return ((n + 1) * r(row, k + 1, n + 1), theta(row if source is None else source, k + 1, 0) / (n + 1) ** k, k + 1)


@claim(
    "appendix/lemma-3.2/shifted-entry",
    NUMERIC,
    _expands(2, 3),
    r"(n+1) r_{c-k-1}^{(0,n+1)} = \theta_0^{(1,k+1)} \frac{1}{(n+1)^k} + o\left(\frac{1}{n^k}\right)",
    recorded="misprint",
    correction=_shifted_leading,
    corrected=(r"(n+1) r_{c-k-1}^{(0,n+1)} = \theta_0^{(0,k+1)} \frac{1}{(n+1)^k} + o\left(\frac{1}{n^k}\right)",),
    note=_HARMLESS,
)
def shifted_leading(r: Entry, theta: Theta, row: int, k: int, m: int, n: Scalar) -> tuple[Scalar, Scalar, int]:
    """An entry of row 0, one level up, takes the coefficient of row 1."""
    return _shifted_leading(r, theta, row, k, m, n, source=1)


@claim(
    "appendix/lemma-3.2/second-entry",
    NUMERIC,
    _expands(_C - 1),
    r"r_1^{(1,n)} = \theta_0^{(0,c-1)} \frac{1}{n^{c-1}} + O\left(\frac{1}{n^c}\right)",
    recorded="misprint",
    correction=one_term,
    corrected=(r"r_1^{(1,n)} = \theta_0^{(1,c-1)} \frac{1}{n^{c-1}} + O\left(\frac{1}{n^c}\right)",),
    note=f"{_HARMLESS} The proof of Theorem 3.1 repeats it.",
)
def second_entry(r: Entry, theta: Theta, row: int, k: int, m: int, n: Scalar) -> tuple[Scalar, Scalar, int]:
    """In the case k = c, an entry of row 1 takes the coefficient of row 0."""
    return r(row, k, n), theta(0, k, 0) / n**k, k + 1


@claim(
    "appendix/theorem-3.1/first-order",
    SYMBOLIC,
    _recurs(lambda c: range(c + 1), order=1),
    r"-\theta_1^{(j,0)} = \frac{\lambda_1 \theta_0^{(j,1)} + \mu \theta_0^{(j,1)} \theta_0^{(0,1)}"
    r" - \delta_{j,1} \mu \theta_0^{(1,0)} \theta_1^{(1,1)}}{c\nu}, \quad \theta_1^{(j,1)} = \theta_0^{(j,2)}",
    r"\theta_1^{(j,k)} = \frac{\lambda + (c-k)\nu}{\mu} \theta_0^{(j,k)} + \frac{(c-k+1)\nu}{\mu} \theta_1^{(j,k-1)}"
    r" - \delta_{j,1} \theta_0^{(1,0)} \theta_0^{(1,k+1)}",
)
def first_order(p: Rates, theta: Theta, row: int, k: int, m: int) -> Scalar:
    """The base case m = 1, for every k."""
    if k == 0:
        top = p.lam1 * theta(row, 1, 0) + p.mu * theta(row, 1, 0) * theta(0, 1, 0)
        return -(top - row * p.mu * theta(1, 0, 0) * theta(1, 1, 1)) / (p.c * p.nu)
    if k == 1:
        return theta(row, 2, 0)
    rates = (p.lam + (p.c - k) * p.nu) * theta(row, k, 0) + (p.c - k + 1) * p.nu * theta(row, k - 1, 1)
    return rates / p.mu - row * theta(1, 0, 0) * theta(1, k + 1, 0)


@claim("appendix/theorem-3.1/one-idle", SYMBOLIC, _recurs(lambda c: [1]), GUARD_LATEX)
def one_idle(p: Rates, theta: Theta, row: int, k: int, i: int) -> Scalar:
    """The recursion for k = 1, as the proof states it."""
    return sum(theta(row, j, i + 1 - j) * (-1) ** j for j in range(2, min(p.c, i + 1) + 1))


@claim(
    "appendix/theorem-3.1/some-idle",
    SYMBOLIC,
    _recurs(lambda c: range(2, c)),
    MIDDLE_LATEX[0],
    MIDDLE_LATEX[1].replace("{m-2}", "{m-1}", 1),
    note="The first sum runs one term further than in the theorem. That term is 0 if θ₋₁ is.",
)
def some_idle(p: Rates, theta: Theta, row: int, k: int, m: int) -> Scalar:
    """The recursion for 2 ≤ k < c, as the proof states it."""
    return (
        p.lam / p.mu * theta(row, k + 1, m - 2)
        + (p.lam + (p.c - k) * p.nu) / p.mu * theta(row, k, m - 1)
        + (p.c - k + 1) * p.nu / p.mu * theta(row, k - 1, m)
        + sum(phi(theta, 0, k, j) * theta(row, 1, m - j - 2) * (-1) ** j for j in range(m))
        + sum(phi(theta, 1, k, j) * theta(row, 0, m - j - 1) * (-1) ** (j + 1) for j in range(m))
    )


@claim(
    "appendix/theorem-3.1/all-idle",
    SYMBOLIC,
    _recurs(lambda c: [c]),
    r"\theta_m^{(j,c)} = \frac{\lambda}{\mu} \theta_{m-1}^{(j,c)} + \frac{\nu}{\mu} \theta_m^{(j,c-1)}",
)
def all_idle(p: Rates, theta: Theta, row: int, k: int, m: int) -> Scalar:
    """The recursion for k = c, as the proof states it."""
    return p.lam / p.mu * theta(row, p.c, m - 1) + p.nu / p.mu * theta(row, p.c - 1, m)


@claim(
    "appendix/theorem-3.1/none-idle",
    SYMBOLIC,
    _recurs(lambda c: [0]),
    FULL_LATEX[0].replace("{m-1}", "{m}"),
    FULL_LATEX[1],
    recorded="misprint",
    correction=recursion,
    corrected=FULL_LATEX,
    note="The first term must have the order m − 1, as it has in the theorem.",
)
def none_idle(p: Rates, theta: Theta, row: int, k: int, m: int) -> Scalar:
    """The recursion for k = 0, as the proof states it."""
    guard = sum(phi(theta, 0, 0, j) * theta(row, 1, m - j - 1) * (-1) ** (j + 1) for j in range(m + 1))
    full = sum(phi(theta, 1, 0, j, first=1) * theta(row, 0, m - j) * (-1) ** j for j in range(1, m + 1))
    return (-p.lam1 * theta(row, 1, m) + p.mu * guard + p.mu * full) / (p.c * p.nu)


@claim(
    "appendix/theorem-3.1/corner-powers",
    NUMERIC,
    _expands(1, 0, orders=(1, 2)),
    r"r_{c-1}^{(j,n)} \approx \sum_{i} \theta_i^{(j,1)} (-1)^i \frac{1}{n^{k+i}}, \quad"
    r" r_c^{(j,n)} \approx \sum_{i} \theta_i^{(j,0)} (-1)^i \frac{1}{n^{k+i}}",
    recorded="misprint",
    correction=partial_sum,
    corrected=(
        r"r_{c-1}^{(j,n)} \approx \sum_{i} \theta_i^{(j,1)} (-1)^i \frac{1}{n^{1+i}}, \quad"
        r" r_c^{(j,n)} \approx \sum_{i} \theta_i^{(j,0)} (-1)^i \frac{1}{n^{i}}",
    ),
    note=_HARMLESS,
)
def corner_powers(r: Entry, theta: Theta, row: int, k: int, m: int, n: Scalar) -> tuple[Scalar, Scalar, int]:
    """In the step for 2 ≤ k < c, here k = 2, the last two entries take that k in their powers."""
    return r(row, k, n), sum(theta(row, k, i) * (-1) ** i / n ** (2 + i) for i in range(m + 1)), k + m + 1


def _shifted(
    r: Entry, theta: Theta, row: int, k: int, m: int, n: Scalar, levels_up: int = 1
) -> tuple[Scalar, Scalar, int]:
    return ((n + 1) * r(row, k + 1, n + levels_up), sum(phi(theta, row, k, j) / n ** (k + j) for j in range(m)), k + m)


_SHIFTED = r" = \sum_{l=0}^{m-1} \Phi_l^{(j,k)} \frac{1}{n^{k+l}} + O\left(\frac{1}{n^{k+m}}\right)"


@claim(
    "appendix/theorem-3.1/shifted-level",
    NUMERIC,
    _expands(2, 3, orders=(2, 3)),
    r"(n+1) r_{c-k-1}^{(j,n)}" + _SHIFTED,
    recorded="misprint",
    correction=_shifted,
    corrected=(r"(n+1) r_{c-k-1}^{(j,n+1)}" + _SHIFTED,),
    note=_HARMLESS,
)
def shifted_level(r: Entry, theta: Theta, row: int, k: int, m: int, n: Scalar) -> tuple[Scalar, Scalar, int]:
    """The series in Φ is said to expand an entry of level n."""
    return _shifted(r, theta, row, k, m, n, levels_up=0)


def _shifted_guard(r: Entry, theta: Theta, row: int, k: int, m: int, n: Scalar) -> tuple[Scalar, Scalar, int]:
    terms = sum(phi(theta, row, 0, j, first=row) / n**j for j in range(row, m + 1))
    return (n + 1) * r(row, 1, n + 1), row * theta(1, 1, 0) + terms, m + 1


@claim(
    "appendix/theorem-3.1/shifted-guard",
    NUMERIC,
    _expands(0, orders=(1, 2, 3)),
    r"(n+1) r_{c-1}^{(0,n+1)} \approx \sum_{l=0}^{m} \Phi_l^{(0,1)} (-1)^i \frac{1}{n^l}",
    r"(n+1) r_{c-1}^{(1,n+1)} \approx \sum_{l=1}^{m} \widetilde{\Phi}_l^{(1,1)} (-1)^i \frac{1}{n^l}",
    recorded="misprint",
    correction=_shifted_guard,
    corrected=(
        r"(n+1) r_{c-1}^{(0,n+1)} \approx \sum_{l=0}^{m} \Phi_l^{(0,0)} \frac{1}{n^l}",
        r"(n+1) r_{c-1}^{(1,n+1)} \approx \theta_0^{(1,1)} + \sum_{l=1}^{m} \widetilde{\Phi}_l^{(1,0)} \frac{1}{n^l}",
    ),
    note=_HARMLESS,
)
def shifted_guard(r: Entry, theta: Theta, row: int, k: int, m: int, n: Scalar) -> tuple[Scalar, Scalar, int]:
    """The step for k = 0 expands in Φ^(·,1), with a sign whose index i is unbound and is read as the sum's."""
    terms = sum(phi(theta, row, 1, j, first=row) * (-1) ** j / n**j for j in range(row, m + 1))
    return (n + 1) * r(row, 1, n + 1), terms, m + 1
