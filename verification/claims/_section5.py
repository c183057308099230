"""Sections 5.1 to 5.4: the algorithms, the truncation rule and the blocking probabilities."""

import math
import sys
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace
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
from verification.claims._judging import TOLERANCE, Finding, Formula, always, case_by_case, close, numerically
from verification.claims._program import EPSILON
from verification.claims._truth import (
    MODELS,
    SAMPLED,
    Rates,
    Rows,
    counted,
    oracle_level,
    rate_rows,
    sampled_cells,
    stationary_scope,
)
from verification.claims.experiments import TAIL_MODEL
from verification.references.examples import at_load, cell
from verification.references.seeded import Family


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


_LARGEST, _MARGIN = math.log10(sys.float_info.max), math.log10(2)


def _peak(p: Rates, n: float) -> float:
    """log₁₀ of the largest number in Lemmas 5.1 and 5.2, in the step from zero at level n. Later steps have less.

    Going down, β starts at (λ + cν)/λ₁ and grows like the determinant of the phases passed, whose pivots are the B_i.
    """
    pivot = p.lam + n * p.mu
    decades = math.log10(max(1, pivot) * (p.lam + p.c * p.nu) / p.lam1)
    for i in range(1, p.c):
        pivot = p.lam + i * p.nu + n * p.mu - p.lam * i * p.nu / pivot
        decades += math.log10(pivot / p.lam)
    return decades


def _first_overflow(p: Rates) -> float:
    """The lowest level at which the step from zero loses r_c, by bisection on a logarithmic grid."""

    def overflows(place: int) -> bool:
        return not 0 < program.second_row(p, 10 ** (place / 1e4), [[0] * (p.c + 1)] * 2)[-1] < math.inf

    return float(10 ** (bisect_left(range(2 * 10**6), True, key=overflows) / 1e4))


def _error(scheme: Formula, model: Model, level: int, epsilon: float) -> float:
    return float(abs(np.array(scheme(model, level, epsilon)[-1]) - guardq.rate_rows(model, level)).max())


def _rows_survive(scheme: Formula) -> Finding:
    model = at_load(200, "0.9", 10)
    level = program.paper_level(model)
    error = _error(scheme, model, level, EPSILON)
    return always([(f"{model}, n={level}, where the error is {error:.1g}", error < EPSILON)])


@case_by_case
def _lost_just_past_the_peak(scheme: Formula) -> Iterator[tuple[str, bool]]:
    """Both sides of the boundary: for one step at any level, and for all of Algorithm 1 where that is affordable."""
    runs = [(TAIL_MODEL, 1000, epsilon) for epsilon in (1e-10, 1e-12)]
    for model, epsilon in sampled_cells(60):
        first = _first_overflow(p := Rates.of(model, float))
        excess = _peak(p, first) - _LARGEST
        yield f"{model}, which overflows from n={first:g}", excess > -_MARGIN and (excess < _MARGIN or first == 1)
        if model.channels <= 1000 * (1 - model.load):
            runs.append((model, program.paper_level(model, epsilon), epsilon))
    for model, level, epsilon in runs:
        p, deepest = Rates.of(model, float), level + 2 ** (len(scheme(model, level, epsilon)) - 1) - 1
        error, excess = _error(scheme, model, level, epsilon), _peak(p, deepest) - _LARGEST
        is_right = error < epsilon + 1e-15 * deepest * p.mu / p.lam
        where = f"{model}, n={level}, ε={epsilon:g}, where the error is {error:.1g}"
        yield where, (is_right and excess < _MARGIN) or (math.isnan(error) and excess > -_MARGIN)


def _where_it_overflows() -> str:
    cells = [Rates.of(at_load(channels, "0.7"), float) for channels in (100, 200, 500)]
    small, middle, large = (_first_overflow(p) * p.mu / p.lam for p in cells)
    loose, tight = (
        "NaN" if math.isnan(_error(iterates_in_float64, TAIL_MODEL, 1000, epsilon)) else "finite"
        for epsilon in (1e-10, 1e-12)
    )
    return (
        "Section 5.1's scheme still overflows, even in cells of the paper's size. Its numbers grow at least like "
        "(1 + nμ/λ)ᶜ, where n is the deepest level that Algorithm 1 visits. At ρ = 0.7 and ν = 1 they pass float64's "
        f"range once nμ/λ reaches {small:.0f} for c = 100, {middle:.0f} for c = 200 and {large:.1f} for c = 500. "
        f"Figure 3's own cell is {loose} for ε = 1e-10 and {tight} for ε = 1e-12."
    )


@in_words(
    "section-5.1/float64",
    FLOATS,
    _rows_survive,
    flaw=Flaw("qualified", narrower=_lost_just_past_the_peak, cost="range", effect=_where_it_overflows),
    note="Theorem 5.1 takes the last two entries from Lemmas 5.1 and 5.2, so it inherits their overflow. Their largest "
    "number is about max(1, B₀)·(B₁/λ)⋯(B_(c−1)/λ)·(λ + cν)/λ₁, where λ + nμ ≤ B_i ≤ λ + nμ + cν. The scheme overflows "
    f"once that passes 1.8e308, to within a factor of 2. {SAMPLED} It finds the level at which one step overflows "
    "in each cell. For c ≤ 1000(1 − ρ) it also runs Algorithm 1 at the paper's N, with ε from 1e-12 to 0.01: the rows "
    "are NaN past the boundary, and within ε + 1e-15·nμ/λ before it. guardq.solve avoids these numbers.",
)
@cache
def iterates_in_float64(model: Model, level: int, epsilon: float) -> list[Rows]:
    """With Theorem 5.1, the scheme for the rows is numerically stable."""
    return program.iterates(Rates.of(model, float), level, epsilon)


@case_by_case
def _algorithm_1(algorithm: Formula) -> Iterator[tuple[str, bool]]:
    for model, epsilon in (*product(MODELS, [1e-15]), (at_load(5, "0.001"), 1e-5)):
        rows = algorithm(Rates.of(model, to_number), 10, epsilon)
        where = f"{model}, n=10, ε={epsilon}" + ("" if rows else ", where it has no output")
        yield where, bool(rows) and program.gap(rows, rate_rows(model, 10)) < epsilon


@in_words(
    "algorithm-1",
    NUMERIC,
    _algorithm_1,
    flaw=Flaw("misprint", program.converged_rows),
    note="The output must be assigned after the loop: as printed, there is none if the first two iterates agree.",
)
def algorithm_1(p: Rates, n: int, epsilon: Scalar) -> Rows:
    """Deepen the fraction until two iterates agree, and output the last."""
    in_the_loop = program.iterates(p, n, epsilon)[2:]
    return in_the_loop[-1] if in_the_loop else []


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
        yield Case(model, Rates.of(model, to_number).scope(p=stationary_scope(single)["pi/2"]), {"n": range(8)})


formula(
    "section-5.3/single-server",
    "The distribution of the M/M/1/1 retrial queue with arrival rate λ/c.",
    numerically(_single_servers),
    r"p_{0,n} = \frac{\rho^n}{n!} (1-\rho)^{\lambda/(c\mu) + 1} \left(\frac{\lambda}{c\mu}\right)_n, \quad"
    r" p_{1,n} = \frac{\rho^{n+1}}{n!} (1-\rho)^{\lambda/(c\mu) + 1} \left(1 + \frac{\lambda}{c\mu}\right)_n",
)

_SLOW_RETRIALS = (at_load(5, "0.7", "0.1"), at_load(10, "0.9", "0.001"))  # the first is in Figure 4


def _left_over(rule: Formula, model: Model, epsilon: float = EPSILON) -> float:
    level = rule(model, epsilon)
    deep = guardq.solve(model, truncation_level=2 * level + guardq.solve(model).truncation_level)
    return float(deep.orbit_distribution()[level + 1 :].sum())


def _leaves_a_small_tail(rule: Formula, cases: Iterable[tuple[Model, float]]) -> Finding:
    tails = ((model, epsilon, _left_over(rule, model, epsilon)) for model, epsilon in cases)
    return always((f"{model} and ε={goal:g}, where it leaves {tail:.2g}", tail < goal) for model, goal, tail in tails)


def _safe_cells() -> Iterator[tuple[Model, float]]:
    """A cell outside the safe range is moved to each of its two edges."""
    for model, epsilon in sampled_cells(100):
        channels, rate = math.ceil(4 / (1 - model.load) ** 2), 10 * model.service_rate
        if model.channels >= channels or model.retrial_rate >= rate:
            yield model, epsilon
        else:
            yield Family({}, {"channels": channels}).version_of(model), epsilon
            yield replace(model, retrial_rate=rate), epsilon


def _truncated_mass() -> str:
    little, much = (_left_over(truncation_rule, model) for model in _SLOW_RETRIALS)
    return (
        "Section 5.3's truncation rule can miss its goal in a small or heavily loaded cell. For ε = 1e-10 it cuts off "
        f"{little:.1e} of the mass at c = 5, ρ = 0.7, μ = 0.1, and {much:.1%} at c = 10, ρ = 0.9, μ = 0.001. "
        "It was safe in every cell tried with c(1 − ρ)² ≥ 4 or μ ≥ 10ν, at loads up to 0.95."
    ).replace("e-0", "e-")


@in_words(
    "section-5.3/truncation",
    FLOATS,
    partial(_leaves_a_small_tail, cases=[(model, EPSILON) for model in _SLOW_RETRIALS]),
    flaw=Flaw(
        "qualified",
        narrower=lambda rule: _leaves_a_small_tail(rule, _safe_cells()),
        cost="range",
        effect=_truncated_mass,
    ),
    note="The paper offers the rule as a heuristic, and proves nothing of it. The first case has Figure 4's own ρ and "
    "μ; both have λ₂/λ₁ = 24 and ν = 1. The safe range is measured, not proved; cells outside it can be safe too. "
    f"{SAMPLED} It takes ε from 1e-12 to 0.01, and moves a cell that is outside the range to its edges. "
    "Elsewhere let guardq.solve choose the level, or bound the tail with guardq reference.",
)
def truncation_rule(model: Model, epsilon: float) -> int:
    """To leave a tail below ε in the cell, truncate where an M/M/1/1 retrial queue leaves one."""
    return precise.paper_truncation_level(model, epsilon)


def _retrials_see_more() -> str:
    small, large = (precise.reference(at_load(channels, "0.7"), digits=5) for channels in (5, 100))
    return (
        f"Section 5.4 gives π_c as the blocking of a retrial. At λ₂/λ₁ = 24, ρ = 0.7 and μ = ν, the share of "
        f"retrials that are blocked is {small.retrial_blocking / small.handover_blocking:.1f} times π_c for c = 5, "
        f"and {large.retrial_blocking / large.handover_blocking:.0f} times for c = 100."
    )


formula(
    "section-5.4/fresh-blocking",
    "A fresh call is blocked with the probability of the two highest phases.",
    numerically(counted),
    r"\mathrm{fresh\ blocking} = \sum_{n=0}^{\infty} \pi_{c-1,n} + \sum_{n=0}^{\infty} \pi_{c,n}",
)
formula(
    "section-5.4/handover-blocking",
    "A handover call is blocked with the probability of the highest phase.",
    numerically(counted),
    r"\mathrm{handover\ blocking} = \sum_{n=0}^{\infty} \pi_{c,n}",
)
formula(
    "section-5.4/retrial-blocking",
    "A retrial is blocked with the same probability as a handover call.",
    numerically(counted),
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
