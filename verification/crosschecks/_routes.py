"""Float64, mpmath and the oracle, compared with each other."""

from itertools import product

import numpy as np

import guardq
from guardq import Model, precise
from guardq.model import orbit_is_joined
from guardq.support.arithmetic import Scalar
from verification._compare import Comparison, relative_error, to_number
from verification._results import FLOATS, NUMERIC
from verification.crosschecks._registry import FLOAT64, PRECISE, cross_check
from verification.oracle import brute_force, counted_measures
from verification.references.examples import (
    DEEP,
    DIGITS,
    LARGE,
    SMALL,
    VARIANTS,
    Numbers,
    Solved,
    at_load,
    by_float64,
    by_fraction,
    cell,
)

_ORACLE_LEVELS = 8


def _add_distributions(comparison: Comparison, model: Model, exact: precise.Solution) -> None:
    fast = guardq.solve(model)
    levels = slice(fast.truncation_level + 1)
    comparison.add_arrays(model, "joint", fast.joint(), exact.joint()[levels].astype(float))
    comparison.add_arrays(model, "orbit", fast.orbit_distribution(), exact.orbit_distribution()[levels].astype(float))
    comparison.add_arrays(model, "busy", fast.busy_distribution(), exact.busy_distribution().astype(float))


@cross_check("float64/measures", FLOAT64, FLOATS)
def measures(comparison: Comparison) -> None:
    """The float64 measures equal those of mpmath."""
    for model in SMALL + LARGE + VARIANTS:
        comparison.add_measures(model, by_float64(model), by_fraction(model).measures)


@cross_check("float64/hard-regimes", FLOAT64, FLOATS, slow=True)
def hard_regimes(comparison: Comparison) -> None:
    """The same and the distributions, for thousands of levels and a thousand channels."""
    for model in DEEP:
        _add_distributions(comparison, model, exact := precise.solve(model, digits=DIGITS))
        comparison.add_measures(model, by_float64(model), exact.measures)


@cross_check("float64/distributions", FLOAT64, FLOATS)
def distributions(comparison: Comparison) -> None:
    """Each entry of the float64 joint distribution and marginals equals that of mpmath."""
    for model in SMALL + LARGE + VARIANTS:
        _add_distributions(comparison, model, by_fraction(model))
    fast, exact = guardq.solve(SMALL[1], truncation_level=500), precise.solve(SMALL[1], truncation_level=500)
    comparison.add_arrays(f"{SMALL[1]}, truncated at 500", "joint", fast.joint(), exact.joint().astype(float))
    comparison.require(SMALL[1], "the truncation level is kept", len(fast.joint()) == 501)


@cross_check("float64/rate-rows", FLOAT64, FLOATS)
def rate_rows(comparison: Comparison) -> None:
    """Each entry of the float64 rate matrices equals that of mpmath."""
    for model in SMALL + LARGE[1:2] + VARIANTS:
        for level in (1, 300):
            exact = precise.rate_rows(model, level, digits=DIGITS)
            comparison.add_arrays(model, f"R^({level})", guardq.rate_rows(model, level), exact.astype(float))


@cross_check("float64/error-estimate", 1.0, FLOATS)
def error_estimate(comparison: Comparison) -> None:
    """At a loose tolerance, the true error is within the reported one; their ratio is shown."""
    for model in filter(orbit_is_joined, SMALL + LARGE + VARIANTS):
        for tolerance in (1e-3, 1e-7):
            solution, found = guardq.solve(model, tolerance=tolerance), Comparison(tolerance)
            found.add_measures(model, solution.measures, by_fraction(model).measures)
            allowed = min(tolerance, solution.truncation_error) + FLOAT64
            comparison.add(model, f"1 + error/estimate at {tolerance}", 1 + found.worst / allowed, 1)


def _add_joint(comparison: Comparison, inputs: object, joint: Numbers, true: dict[tuple[int, int], Scalar]) -> None:
    comparison.add_each(inputs, "joint", joint, [true.get((orbit, busy), 0) for orbit, busy in np.ndindex(joint.shape)])


def _compare_with_oracle(comparison: Comparison, model: Model, solution: Solved) -> None:
    oracle = brute_force(model, DIGITS)
    comparison.add_measures(model, solution.measures, oracle.measures)
    _add_joint(comparison, model, solution.joint()[:_ORACLE_LEVELS], oracle.joint)


@cross_check("oracle/float64", FLOAT64, FLOATS)
def oracle_float64(comparison: Comparison) -> None:
    """The float64 solver equals the brute-force oracle, in the paper's model and its variants."""
    for model in SMALL + VARIANTS:
        _compare_with_oracle(comparison, model, guardq.solve(model))


@cross_check("oracle/mpmath", PRECISE, NUMERIC)
def oracle_mpmath(comparison: Comparison) -> None:
    """The continued fraction equals the oracle."""
    for model in SMALL + VARIANTS:
        _compare_with_oracle(comparison, model, by_fraction(model))


@cross_check("oracle/fixed-level", FLOAT64, FLOATS)
def fixed_level(comparison: Comparison) -> None:
    """At a fixed truncation level, both solvers give the oracle's conditional distribution, and report their error."""
    for model, level in product(filter(orbit_is_joined, SMALL[:4] + VARIANTS), (0, 1, 5)):
        oracle = brute_force(model, DIGITS)
        kept = {state: weight for state, weight in oracle.joint.items() if state[0] <= level}
        conditional = {state: weight / sum(kept.values()) for state, weight in kept.items()}
        top, inputs = min(level, model.orbit_capacity or level), f"{model}, truncated at {level}"
        fast = guardq.solve(model, truncation_level=level)
        for solution in (fast, precise.solve(model, digits=14, truncation_level=level)):
            joint = solution.joint()
            comparison.require(inputs, "the level is kept", solution.truncation_level == top == len(joint) - 1)
            comparison.add_measures(inputs, solution.measures, counted_measures(model, conditional, to_number))
            _add_joint(comparison, inputs, joint, conditional)
            error = relative_error(solution.mean_orbit, oracle.measures["mean_orbit"])
            comparison.add_inside(inputs, "the reported error", solution.truncation_error, error / 2 - FLOAT64, 1)


@cross_check("oracle/no-traffic", 0.0, FLOATS)
def no_traffic(comparison: Comparison) -> None:
    """Without traffic, every route gives the empty cell."""
    for model in (cell(3, 0, 0, 1), cell(2, 0, 0, 1, guards=2)):
        for solution in (guardq.solve(model), precise.solve(model)):
            _compare_with_oracle(comparison, model, solution)
            comparison.add(model, "the reported error", solution.truncation_error, 0)
            comparison.add(model, "the mass", solution.orbit_distribution().item() * solution.busy_distribution()[0], 1)
        comparison.add_measures(model, precise.reference(model).measures, brute_force(model, DIGITS).measures)


@cross_check("oracle/large-cells", FLOAT64, FLOATS, slow=True)
def oracle_large(comparison: Comparison) -> None:
    """The float64 solver equals the oracle for up to 200 channels."""
    for model in (at_load(30, "0.8"), at_load(100, "0.25"), at_load(200, "0.1")):
        _compare_with_oracle(comparison, model, guardq.solve(model))
