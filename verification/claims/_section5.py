"""Sections 5.1 to 5.4: the algorithms, the truncation rule and the blocking probabilities."""

import math
from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import product

import numpy as np

import guardq
from guardq import Model, precise
from guardq.support.arithmetic import Scalar
from verification._compare import CONTEXT, to_number
from verification._results import FLOATS, NUMERIC
from verification.claims import _program as program
from verification.claims._claim import Flaw, formula, in_words
from verification.claims._display import Case, Display
from verification.claims._judging import Finding, Formula, always, close, true_in
from verification.claims._program import EPSILON
from verification.claims._truth import DIGITS, MODELS, TOLERANCE, Rates, Rows, oracle_level, rate_rows, stationary_scope
from verification.oracle import brute_force
from verification.references.examples import at_load, cell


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
    program.level_zero(p, program.step(p, 1, [[one] * (channels + 1)] * 2))
    return _Counted.operations - before


def _cost(growth: Formula) -> Finding:
    return close(1e-2, ((f"c={c}", growth(2 * c) / growth(c), _operations(2 * c) / _operations(c)) for c in (200, 400)))


@in_words("section-5.1/complexity", "a count of operations", _cost)
def cost(channels: int) -> Scalar:
    """The work of one level grows like c."""
    return channels**1


def _overflows(is_lost: Formula) -> Finding:
    def loses_an_entry(channels: int) -> bool:
        p = Rates.of(at_load(channels, "0.2"), float)
        zero = [[0 * p.lam] * (channels + 1)] * 2
        return any(map(is_lost, program.first_row(p, 2000, zero) + program.second_row(p, 2000, zero)))

    return always([("c=500, ρ=0.2, n=2000", loses_an_entry(500)), ("c=5, as a control", not loses_an_entry(5))])


@in_words("remark-5.2", FLOATS, _overflows)
def is_lost(entry: float) -> bool:
    """Lemmas 5.1 and 5.2 can overflow."""
    return not abs(entry) < math.inf


_FINITE, _LOST = 550, 600  # channels, at ρ = 0.2


def _rows_survive(rows: Formula, cells: Iterable[tuple[int, str]] = ((_FINITE, "0.2"), (_LOST, "0.2"))) -> Finding:
    def cases() -> Iterator[tuple[str, bool]]:
        for channels, load in cells:
            model = at_load(channels, load)
            level = program.paper_level(model)
            error = abs(np.array(rows(model, level)) - guardq.rate_rows(model, level)).max()
            yield f"c={channels}, ρ={load}, λ₂/λ₁=24, μ=ν=1, n={level}, where the error is {error:.1g}", error < EPSILON

    return always(cases())


def _first_nan() -> str:
    finite, lost = (
        "NaN" if np.isnan(np.array(rows_in_float64(model, program.paper_level(model)))).any() else "finite"
        for model in (at_load(_FINITE, "0.2"), at_load(_LOST, "0.2"))
    )
    return (
        f"Section 5.1's scheme still overflows in large cells. In float64 at ρ = 0.2, the rows that Algorithm 2 starts "
        f"from are {finite} at c = {_FINITE} and {lost} at c = {_LOST}. The paper's experiments stop at c = 200."
    )


@in_words(
    "section-5.1/float64",
    FLOATS,
    _rows_survive,
    flaw=Flaw(
        "qualified",
        narrower=partial(_rows_survive, cells=[(25, "0.2"), (25, "0.8"), (100, "0.8"), (200, "0.2"), (200, "0.5")]),
        cost="range",
        effect=_first_nan,
    ),
    note="It holds in cells of the paper's size. Theorem 5.1 takes the last two entries from Lemmas 5.1 and 5.2, so it "
    "inherits their overflow. A sweep without subtractions, as in guardq.solve, has no such limit.",
)
@cache
def rows_in_float64(model: Model, level: int) -> Rows:
    """With Theorem 5.1, the scheme for the rows is numerically stable."""
    return program.converged_rows(Rates.of(model, float), level, EPSILON)


def _algorithm_1(algorithm: Formula) -> Finding:
    def cases() -> Iterator[tuple[str, bool]]:
        for model, epsilon in (*product(MODELS, [1e-15]), (at_load(5, "0.001"), 1e-5)):
            rows = algorithm(Rates.of(model, to_number), 10, epsilon)
            where = f"{model}, n=10, ε={epsilon}" + ("" if rows else ", where it has no output")
            yield where, bool(rows) and program.gap(rows, rate_rows(model, 10)) < epsilon

    return always(cases())


@in_words(
    "algorithm-1",
    NUMERIC,
    _algorithm_1,
    flaw=Flaw("misprint", program.converged_rows),
    note="The output must be assigned after the loop: as printed, there is none if the first two iterates agree.",
)
def algorithm_1(p: Rates, n: int, epsilon: Scalar) -> Rows:
    """Deepen the fraction until two iterates agree, and output the last."""
    return program.converged_rows(p, n, epsilon, assign_first=False)


def _algorithm_2(algorithm: Formula) -> Finding:
    def sides() -> Iterator[tuple[str, Scalar, Scalar]]:
        for model in MODELS:
            true = [oracle_level(model, n) for n in range(7)]
            mass = CONTEXT.fsum(map(CONTEXT.fsum, true))
            for n, row in enumerate(algorithm(Rates.of(model, to_number), 6, 1e-25)):
                yield from ((f"{model}, n={n}, i={i}", x, true[n][i] / mass) for i, x in enumerate(row))

    return close(TOLERANCE, sides())


in_words("algorithm-2", NUMERIC, _algorithm_2, note="Its output is the stationary distribution conditional on n ≤ N.")(
    program.algorithm_2
)


def _fix_the_output(inputs: Formula) -> Finding:
    cells = [Rates.of(cell(2, *rates, 2), to_number) for rates in (("0.5", "0.25"), ("0.25", "0.5"))]
    one, other = (program.algorithm_2(p, 6, 1e-15)[0][-1] for p in cells)
    where = f"c=2, λ=0.75, μ=2, ν=1, where π(2, 0) is {float(one):.4f} for λ₁=0.5 and {float(other):.4f} for λ₁=0.25"
    return always([(where, inputs(cells[0]) != inputs(cells[1]) or abs(one - other) < 1e-9)])


@in_words(
    "algorithm-2/input",
    NUMERIC,
    _fix_the_output,
    flaw=Flaw("misprint", lambda p: (p.lam1, p.lam2, p.mu, p.nu, p.c)),
    note="The input must list λ₁ and λ₂, which its steps use.",
)
def listed_rates(p: Rates) -> tuple[Scalar, ...]:
    """The cell's part of the input is λ, μ, ν and c."""
    return p.lam, p.mu, p.nu, p.c


def _single_servers() -> Iterator[Case]:
    for model in MODELS:
        single = cell(1, model.arrival_rate / model.channels, 0, model.retrial_rate, service_rate=model.service_rate)
        yield Case(model, Rates.of(model, to_number).scope(p=stationary_scope(single)["pi"]), {"n": range(8)})


formula(
    "section-5.3/single-server",
    "The distribution of the M/M/1/1 retrial queue with arrival rate λ/c.",
    NUMERIC,
    true_in(_single_servers, TOLERANCE),
    r"p_{0,n} = \frac{\rho^n}{n!} (1-\rho)^{\lambda/(c\mu) + 1} \left(\frac{\lambda}{c\mu}\right)_n, \quad"
    r" p_{1,n} = \frac{\rho^{n+1}}{n!} (1-\rho)^{\lambda/(c\mu) + 1} \left(1 + \frac{\lambda}{c\mu}\right)_n",
)

_SLOW_RETRIALS = (at_load(5, "0.7", "0.1"), at_load(10, "0.9", "0.001"))  # the first is in Figure 4


def _left_over(rule: Formula, model: Model) -> float:
    orbit = guardq.solve(model).orbit_distribution()
    return float(orbit[rule(model, EPSILON) + 1 :].sum())


def _leaves_a_small_tail(rule: Formula) -> Finding:
    tails = ((model, _left_over(rule, model)) for model in _SLOW_RETRIALS)
    return always((f"{model} and ε=1e-10, where it leaves {tail:.2g}", tail < EPSILON) for model, tail in tails)


def _truncated_mass() -> str:
    little, much = (_left_over(truncation_rule, model) for model in _SLOW_RETRIALS)
    return (
        f"Section 5.3's truncation rule misses its goal for slow retrials. For ε = 1e-10 it cuts off {little:.1e} of "
        f"the mass at c = 5, ρ = 0.7, μ = 0.1, and {much:.1%} at c = 10, ρ = 0.9, μ = 0.001."
    ).replace("e-0", "e-")


@in_words(
    "section-5.3/truncation",
    FLOATS,
    _leaves_a_small_tail,
    flaw=Flaw("refuted", cost="range", effect=_truncated_mass),
    note="The paper offers the rule as a heuristic, and proves nothing of it. The first case has Figure 4's own ρ and "
    "μ; both have λ₂/λ₁ = 24 and ν = 1. Let guardq.solve choose the level, or bound the tail with guardq reference.",
)
def truncation_rule(model: Model, epsilon: float) -> int:
    """To leave a tail below ε in the cell, truncate where an M/M/1/1 retrial queue leaves one."""
    return precise.paper_truncation_level(model, epsilon)


@cache
def _counted_blocking() -> list[Case]:
    """The share of each kind of attempt that fails, counted in the oracle."""
    cases = []
    for model in (cell(5, "0.7", "2.8", 1), *MODELS):
        joint, counted = brute_force(model, DIGITS)
        shares = {f"{cause} blocking": counted[f"{cause}_blocking"] for cause in ("fresh", "handover", "retrial")}
        top = max(orbit for orbit, _ in joint)
        cases.append(Case(model, Rates.of(model).scope(pi=lambda i, n, pi=joint: pi[n, i], infty=top, **shares)))
    return cases


def _retrials_see_more() -> str:
    small, large = (precise.reference(at_load(channels, "0.7"), digits=5) for channels in (5, 100))
    return (
        f"Section 5.4 gives π_c as the blocking of a retrial. At λ₂/λ₁ = 24, ρ = 0.7 and μ = ν, the share of "
        f"retrials that are blocked is {small.retrial_blocking / small.handover_blocking:.1f} times π_c for c = 5, "
        f"and {large.retrial_blocking / large.handover_blocking:.0f} times for c = 100."
    )


_AS_COUNTED = true_in(_counted_blocking, TOLERANCE)
formula(
    "section-5.4/fresh-blocking",
    "A fresh call is blocked with the probability of the two highest phases.",
    NUMERIC,
    _AS_COUNTED,
    r"\mathrm{fresh\ blocking} = \sum_{n=0}^{\infty} \pi_{c-1,n} + \sum_{n=0}^{\infty} \pi_{c,n}",
)
formula(
    "section-5.4/handover-blocking",
    "A handover call is blocked with the probability of the highest phase.",
    NUMERIC,
    _AS_COUNTED,
    r"\mathrm{handover\ blocking} = \sum_{n=0}^{\infty} \pi_{c,n}",
)
formula(
    "section-5.4/retrial-blocking",
    "A retrial is blocked with the same probability as a handover call.",
    NUMERIC,
    _AS_COUNTED,
    r"\mathrm{retrial\ blocking} = \sum_{n=0}^{\infty} \pi_{c,n}",
    flaw=Flaw(
        "refuted",
        Display(
            r"\mathrm{retrial\ blocking} = \frac{\sum_{n=0}^{\infty} n \pi_{c,n}}"
            r"{\sum_{n=0}^{\infty} \sum_{i=0}^{c} n \pi_{i,n}}"
        ),
        cost="result",
        effect=_retrials_see_more,
    ),
    note="Retrials come faster from a large orbit, so they do not see time averages. Use retrial_blocking.",
)
