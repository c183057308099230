"""Sections 5.2 to 5.4: the algorithms, the truncation rule and the blocking probabilities."""

from collections.abc import Iterator
from itertools import product

import guardq
from guardq import Model, precise
from guardq.model import transitions
from guardq.support.arithmetic import Scalar
from verification._compare import CONTEXT, to_number
from verification._oracle import brute_force
from verification._regimes import at_load, cell
from verification.ledger.claim import EXACT, NUMERIC, Finding, Formula, Test, always, claim, close
from verification.ledger.section5_lemmas import level_zero, step
from verification.ledger.truth import DIGITS, MODELS, TOLERANCE, Rates, Rows, oracle_level, rate_rows

_DEEPEST = 17  # doublings; in float64 the loop of Algorithm 1 need not end


class _Counted(float):
    """A number that counts the arithmetic done with it."""

    operations = 0

    def _count(self, other: object = None) -> "_Counted":
        _Counted.operations += 1
        return self

    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __truediv__ = __rtruediv__ = __neg__ = _count


def _operations(channels: int) -> int:
    one, before = _Counted(1), _Counted.operations
    p = Rates(channels, one, one, one, one)
    level_zero(p, step(p, 1, [[one] * (channels + 1)] * 2))
    return _Counted.operations - before


def _cost(growth: Formula) -> Finding:
    return close(1e-2, ((f"c={c}", growth(2 * c) / growth(c), _operations(2 * c) / _operations(c)) for c in (200, 400)))


@claim("section-5.1/complexity", EXACT, _cost, r"O(c)")
def cost(channels: int) -> Scalar:
    """The work of one level grows like c."""
    return channels**1


def _iterate(p: Rates, n: int, depth: int) -> Rows:
    rows = [[0 * p.lam] * (p.c + 1)] * 2
    for level in range(n + depth - 1, n - 1, -1):
        rows = step(p, level, rows)
    return rows


def _gap(left: Rows, right: Rows) -> Scalar:
    return max(sum(abs(x - y) for x, y in zip(*rows, strict=True)) for rows in zip(left, right, strict=True))


def converged_rows(p: Rates, n: int, epsilon: Scalar, assign_first: bool = True) -> Rows:
    """Algorithm 1 with k_l = 2^l. As printed, it assigns its output only inside the loop."""
    previous, latest = _iterate(p, n, 1), _iterate(p, n, 2)
    output = latest if assign_first else []
    for doublings in range(2, _DEEPEST):
        if not _gap(latest, previous) > epsilon:
            break
        previous, latest = latest, _iterate(p, n, 2**doublings)
        output = latest
    return output


def _algorithm_1(algorithm: Formula) -> Finding:
    def cases() -> Iterator[tuple[str, bool]]:
        for model, epsilon in (*product(MODELS, [1e-15]), (at_load(5, "0.001"), 1e-5)):
            rows = algorithm(Rates.of(model, to_number), 10, epsilon)
            where = f"{model}, n=10, ε={epsilon}" + (", where it has no output" * (not rows))
            yield where, bool(rows) and _gap(rows, rate_rows(model, 10)) < epsilon

    return always(cases())


_LOOP = r"\mathrm{while}\ \Vert r_{k_l}^{(n)} - r_{k_{l-1}}^{(n)} \Vert_\infty > \epsilon:\ \{\, l := l + 1"
_OUTPUT = r"\widehat{r}^{(n)} := r_{k_l}^{(n)}"


@claim(
    "algorithm-1",
    NUMERIC,
    _algorithm_1,
    rf"{_LOOP};\ {_OUTPUT} \,\}}",
    recorded="misprint",
    correction=converged_rows,
    corrected=(rf"{_LOOP} \,\}};\ {_OUTPUT}",),
    note="The assignment belongs after the loop: if the first two iterates agree, there is no output.",
)
def algorithm_1(p: Rates, n: int, epsilon: Scalar) -> Rows:
    """Deepen the fraction until two iterates agree, and output the last."""
    return converged_rows(p, n, epsilon, assign_first=False)


def _algorithm_2(algorithm: Formula) -> Finding:
    def sides() -> Iterator[tuple[str, Scalar, Scalar]]:
        for model in MODELS:
            true = [oracle_level(model, n) for n in range(7)]
            mass = CONTEXT.fsum(map(CONTEXT.fsum, true))
            for n, row in enumerate(algorithm(Rates.of(model, to_number), 6, 1e-25)):
                yield from ((f"{model}, n={n}, i={i}", x, true[n][i] / mass) for i, x in enumerate(row))

    return close(TOLERANCE, sides())


@claim(
    "algorithm-2",
    NUMERIC,
    _algorithm_2,
    r"\widehat{r}^{(N-n)} := r_{N-n}(\widehat{r}^{(N-n+1)}), \quad"
    r" x_n := x_{c-1,n-1} \widehat{r}^{(0,n)} + x_{c,n-1} \widehat{r}^{(1,n)}, \quad"
    r" \widehat{\pi}_n := \frac{x_n}{\sum_{n=0}^{N} x_n e}",
    note="Its output is the stationary distribution conditional on n ≤ N.",
)
def algorithm_2(p: Rates, top: int, epsilon: Scalar) -> Rows:
    """Sweep down from level N, solve level 0, sweep up and normalize."""
    rows = {top: converged_rows(p, top, epsilon)}
    for n in range(1, top):
        rows[top - n] = step(p, top - n, rows[top - n + 1])
    x = [level_zero(p, rows[1])]
    for n in range(1, top + 1):
        x.append([x[n - 1][p.c - 1] * guard + x[n - 1][p.c] * full for guard, full in zip(*rows[n], strict=True)])
    total = sum(map(sum, x))
    return [[weight / total for weight in level] for level in x]


def _single_server(formula: Formula) -> Finding:
    return close(
        TOLERANCE,
        (
            (f"{model}, n={n}, i={i}", formula(Rates.of(model, to_number), i, n), oracle_level(single, n)[i])
            for model in MODELS
            for single in [
                cell(1, model.arrival_rate / model.channels, 0, model.retrial_rate, service_rate=model.service_rate)
            ]
            for n, i in product(range(8), (0, 1))
        ),
    )


@claim(
    "section-5.3/single-server",
    NUMERIC,
    _single_server,
    r"p_{0,n} = \frac{\rho^n}{n!} (1-\rho)^{\frac{\lambda}{c\mu} + 1} \left(\frac{\lambda}{c\mu}\right)_n, \quad"
    r" p_{1,n} = \frac{\rho^{n+1}}{n!} (1-\rho)^{\frac{\lambda}{c\mu} + 1} \left(1 + \frac{\lambda}{c\mu}\right)_n",
)
def single_server(p: Rates, i: int, n: int) -> Scalar:
    """The distribution of the M/M/1/1 retrial queue with arrival rate λ/c."""
    rho, shape = p.lam / (p.c * p.nu), p.lam / (p.c * p.mu)
    return rho ** (n + i) / CONTEXT.factorial(n) * (1 - rho) ** (shape + 1) * CONTEXT.rf(i + shape, n)


def _leaves_a_small_tail(rule: Formula) -> Finding:
    failures = []
    for model in (at_load(5, "0.7", "0.01"), at_load(10, "0.9", "0.001")):
        level = rule(model, 1e-10)
        tail = guardq.solve(model).orbit_distribution()[level + 1 :].sum()
        if tail >= 1e-10:
            failures.append(f"at {model} and ε=1e-10, N={level} leaves a tail of {tail:.3g}")
    return Finding(not failures, "; ".join(failures) or "both tails are below ε")


@claim(
    "section-5.3/truncation",
    NUMERIC,
    _leaves_a_small_tail,
    r"N = \inf\{n \mid \sum_{i=0}^{n} (p_{0,i} + p_{1,i}) > 1 - \epsilon\}"
    r" \ \Rightarrow\ \sum_{n > N} \pi_n e < \epsilon",
    recorded="refuted",
    note="It fails for slow retrials. Let guardq.solve choose the level, or bound the tail with guardq reference.",
)
def truncation_rule(model: Model, epsilon: float) -> int:
    """The level at which an M/M/1/1 retrial queue has a tail below ε leaves a tail below ε in the cell too."""
    return precise.paper_truncation_level(model, epsilon)


def _share_blocked(cause: str) -> Test:
    """The formula against the share of this kind of attempt that fails, counted in the oracle."""

    def test(formula: Formula) -> Finding:
        sides = []
        for model in (cell(5, "0.7", "2.8", 1), *MODELS):
            joint, attempts = brute_force(model, DIGITS).joint, dict.fromkeys((True, False), CONTEXT.zero)
            for (orbit, busy), weight in joint.items():
                for event in transitions(model, busy, orbit):
                    if event.cause == cause:
                        attempts[event.outcome == "served"] += to_number(event.rate) * weight
            phases = [
                sum(weight for (_, i), weight in joint.items() if i == busy) for busy in range(model.channels + 1)
            ]
            sides.append((model, formula(phases, model.channels), attempts[False] / sum(attempts.values())))
        return close(TOLERANCE, sides)

    return test


@claim("section-5.4/fresh-blocking", NUMERIC, _share_blocked("fresh"), r"\pi_{c-1} + \pi_c")
def fresh_blocking(pi: list[Scalar], c: int) -> Scalar:
    """A fresh call is blocked with the probability of the two highest phases."""
    return pi[c - 1] + pi[c]


@claim("section-5.4/handover-blocking", NUMERIC, _share_blocked("handover"), r"\pi_c")
def handover_blocking(pi: list[Scalar], c: int) -> Scalar:
    """A handover call is blocked with the probability of the highest phase."""
    return pi[c]


@claim(
    "section-5.4/retrial-blocking",
    NUMERIC,
    _share_blocked("retrial"),
    r"\pi_c = \sum_{n} \pi_{c,n}",
    recorded="refuted",
    corrected=(r"\frac{\sum_{n} n \, \pi_{c,n}}{\sum_{n} n \, \pi_n e}",),
    note="Retrials come faster from a large orbit, so they do not see time averages. Use retrial_blocking.",
)
def retrial_blocking(pi: list[Scalar], c: int) -> Scalar:
    """A retrial is blocked with the same probability as a handover call."""
    return pi[c]
