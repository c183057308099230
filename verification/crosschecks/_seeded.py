"""Every output of the solvers on seeded models of every variant and size, compared with proved values."""

import math
from collections.abc import Iterator
from decimal import Decimal
from functools import cache

import numpy as np

import guardq
from guardq import Model, precise
from guardq.model import fresh_limit, orbit_is_joined, retrial_limit
from guardq.planning import measures_of
from guardq.solver import SOLVER_KERNELS, Tuning, solve_small, tuned
from verification._compare import CONTEXT, FLOAT64_RANGE, Comparison, to_number
from verification._results import FLOATS, INTERVALS, NUMERIC
from verification.crosschecks._registry import FLOAT64, PRECISE, cross_check
from verification.references.examples import DIGITS, Solved, by_float64, cell
from verification.references.proved import Truth
from verification.references.seeded import SEEDED_TABLE, proof_work, seeded_models
from verification.references.tables import stored_table

_ROUGH = Tuning(piece=3000, trust=0.3)


@cache
def _work(model: Model) -> int:
    return proof_work(model, DIGITS)


def _proved(most_work: float = math.inf) -> Iterator[tuple[Model, Truth]]:
    return (row for row in stored_table(SEEDED_TABLE).items() if _work(row[0]) <= most_work)


def _add_logarithms(comparison: Comparison, solution: Solved, truth: Truth) -> None:
    """Near 1 a logarithm is as good as its number, and far from 1 as good as a float."""
    for name, value in truth.items():
        logarithm = solution.log10(name)
        if value:
            true = CONTEXT.log10(to_number(value))
            shift = math.copysign(1, true)
            comparison.add(solution.model, f"{shift:+g} + log10 {name}", to_number(logarithm) + shift, true + shift)
        else:
            comparison.require(solution.model, f"log10 {name} is −inf", logarithm == -math.inf)


def _add_distributions(comparison: Comparison, solution: guardq.Solution, truth: Truth) -> None:
    """The proved measures again, as sums over the distributions."""
    model, joint = solution.model, solution.joint()
    orbit, busy = solution.orbit_distribution(), solution.busy_distribution()
    levels, phases = np.arange(len(orbit)), np.arange(len(busy))
    sums = {
        "handover_blocking": (busy[-1], joint[:, -1].sum()),
        "fresh_blocking": (busy[fresh_limit(model) :].sum(), joint[:, fresh_limit(model) :].sum()),
        "mean_busy": (busy @ phases, joint.sum(axis=0) @ phases),
        "mean_orbit": (orbit @ levels, joint.sum(axis=1) @ levels),
    }
    for name, both in sums.items():
        for value in both if not 0 < truth[name] < FLOAT64_RANGE else ():
            comparison.add(model, f"{name} from the distributions", value, truth[name])
    if (blocked := to_number(truth["retrial_blocking"]) * to_number(truth["mean_orbit"])) > FLOAT64_RANGE:
        comparison.add(model, "the blocked orbit", joint[:, retrial_limit(model) :].sum(axis=1) @ levels, blocked)


def _add_float64(comparison: Comparison, model: Model, truth: Truth) -> None:
    solution = guardq.solve(model)
    comparison.add_measures(model, by_float64(model), truth)
    comparison.add_measures(model, measures_of(solution), truth)
    comparison.add_inside(model, "the reported error", solution.truncation_error, 0, 1e-14)
    _add_logarithms(comparison, solution, truth)


@cross_check("seeded/measures", FLOAT64, FLOATS)
def measures(comparison: Comparison) -> None:
    """The float64 measures, their decimals and their logarithms equal the proved ones."""
    for model, truth in _proved():
        _add_float64(comparison, model, truth)


@cross_check("seeded/uncompiled", FLOAT64, FLOATS)
def uncompiled(comparison: Comparison) -> None:
    """In plain Python, which serves until compiling pays, the float64 measures equal the proved ones too."""
    for model, truth in _proved(2000):
        with SOLVER_KERNELS.forced(compiled=False):
            solution = guardq.solve(model)
        comparison.add_measures(model, measures_of(solution), truth)


@cross_check("seeded/many-at-once", 0.0, FLOATS)
def many_at_once(comparison: Comparison) -> None:
    """Solved in one call of the kernel, as in a long sweep, each small model gives just what it gives alone."""
    models = [model for model, _ in _proved()]
    for solution in (solved := [solution for _, solution in solve_small(models) if solution]):
        comparison.require(solution.model, "it is the same", solution == guardq.solve(solution.model))
    comparison.require("the sample", "most of it is small", 2 * len(solved) > len(models))


@cross_check("seeded/distributions", FLOAT64, FLOATS)
def distributions(comparison: Comparison) -> None:
    """The float64 distributions sum to the proved measures, and the rate matrices carry each level to the next."""
    for model, truth in _proved():
        solution = guardq.solve(model)
        _add_distributions(comparison, solution, truth)
        joint, level = solution.joint(), max(1, int(solution.orbit_distribution().argmax()))
        if orbit_is_joined(model) and truth["mean_orbit"] > 1e-100:
            carried = joint[level - 1, fresh_limit(model) :] @ guardq.rate_rows(model, level)
            visible = carried > 1e-200
            comparison.add_arrays(model, f"joint[{level}]", joint[level, visible], carried[visible])


@cross_check("seeded/low-cut", FLOAT64, FLOATS)
def low_cut(comparison: Comparison) -> None:
    """With a truncation level far too low, the measures are those of the whole distribution up to that level."""
    for index, (model, _) in enumerate(_proved()):
        solution = guardq.solve(model, truncation_level=index % 5)
        _add_distributions(comparison, solution, measures_of(solution))


@cross_check("seeded/pieces-and-repeats", FLOAT64, FLOATS)
def pieces_and_repeats(comparison: Comparison) -> None:
    """With the levels in many batches, and a first truncation level that is too low, the solver gives the same."""
    with tuned(_ROUGH):
        rough = [(guardq.solve(model), truth) for model, truth in stored_table(SEEDED_TABLE).items()]
        for solution, truth in rough[::3]:
            _add_distributions(comparison, solution, truth)
    for solution, truth in rough:
        comparison.add_measures(solution.model, measures_of(solution), truth)


@cross_check("seeded/error-estimate", FLOAT64, FLOATS)
def error_estimate(comparison: Comparison) -> None:
    """With few levels and a narrow window of phases, the error is within the reported one, which meets its limit."""
    for model, truth in _proved():
        for tolerance, tuning in ((1e-2, Tuning()), (1e-6, Tuning()), (1e-4, Tuning(trust=0.3))):
            with tuned(tuning):
                solution = guardq.solve(model, tolerance=tolerance)
            found = Comparison(tolerance)
            found.add_measures(model, measures_of(solution), truth)
            label = f"1 + the reported error at a tolerance of {tolerance}"
            comparison.add_inside(model, label, 1 + solution.truncation_error, 1 + found.worst, 1 + tolerance)


@cross_check("seeded/wide-guards", FLOAT64, FLOATS)
def wide_guards(comparison: Comparison) -> None:
    """As the guards come to span more than float64's range, the solver is right until it refuses."""
    for power in (5, 14, 20, 26, 31, 40):
        model = cell(12, f"1e-{power}", "0.1", 10, guards=10, retrials_use_guards=False)
        try:
            comparison.add_measures(model, by_float64(model), precise.reference(model, digits=14).measures)
        except guardq.LimitError:
            comparison.require(model, "the solver refuses only beyond 1e228", power > 20)


@cross_check("seeded/mpmath", PRECISE, NUMERIC)
def fraction(comparison: Comparison) -> None:
    """The continued fraction gives the proved values, also from a level that is too low."""
    for index, (model, truth) in enumerate(_proved(600)):
        with tuned(_ROUGH if index % 8 == 0 else Tuning()):
            solution = precise.solve(model, digits=DIGITS)
        comparison.add_measures(model, solution.measures, truth)
        comparison.add_inside(model, "the reported error", solution.truncation_error, 0, PRECISE)
        _add_logarithms(comparison, solution, truth)
        comparison.add(model, "the mass", CONTEXT.fsum(solution.orbit_distribution().tolist()), 1)
        if truth["mean_busy"]:
            mean_busy = CONTEXT.fdot(solution.busy_distribution().tolist(), range(model.channels + 1))
            comparison.add(model, "mean_busy from its distribution", mean_busy, truth["mean_busy"])


@cross_check("seeded/proved-again", 1e-28, INTERVALS)
def proved_again(comparison: Comparison) -> None:
    """Proved again to fewer digits, or estimated, each value has just those digits and is within one unit."""
    for index, (model, truth) in enumerate(_proved(1500)):
        digits = (3, 9, DIGITS)[index % 3]
        with tuned(_ROUGH if index % 2 else Tuning()):
            reference = precise.reference(model, digits=digits, prove=index % 9 != 1)
        comparison.require(
            model, "only a proof has bounds", bool(reference.bounds) == (reference.guarantee == "proved")
        )
        for name, value in reference.measures.items():
            unit = to_number(Decimal(f"1e{value.adjusted() + 1 - digits}")) if value else 0
            comparison.require(
                model, f"{value} has {digits} digits", not value or len(value.as_tuple().digits) == digits
            )
            comparison.add_inside(model, name, truth[name], to_number(value) - unit, to_number(value) + unit)
            for low, high in [reference.bounds[name]] if reference.bounds else []:
                comparison.add_inside(model, f"{name} in its bounds", truth[name], low, high)
                comparison.add_inside(model, f"the printed {name} in its bounds", value, low, high)
                comparison.require(model, f"the bounds of {name} are narrow", to_number(high) - to_number(low) <= unit)


@cross_check("seeded/afresh", FLOAT64, FLOATS, slow=True)
def afresh(comparison: Comparison) -> None:
    """Other seeded models, proved on the spot, and the stored ones proved again."""
    for model in seeded_models(2, 150, 3000, 60_000, 16):
        _add_float64(comparison, model, precise.reference(model, digits=16).measures)
    for model, truth in _proved(30_000):
        comparison.add_measures(model, precise.reference(model, digits=16).measures, truth)
