"""Float64, mpmath and the oracle, against each other."""

import numpy as np

import guardq
from guardq import Model, precise
from verification._compare import Comparison
from verification._oracle import brute_force
from verification._regimes import (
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
)
from verification.crosschecks.registry import FLOAT64, PRECISE, cross_check

_FLOAT64_RANGE = 1e-290
_ORACLE_LEVELS = 8


def _add_in_range(comparison: Comparison, model: Model, name: str, values: Numbers, references: Numbers) -> None:
    for index in np.ndindex(references.shape):
        if not 0 < references[index] < _FLOAT64_RANGE:
            comparison.add(model, f"{name}{list(index)}", values.item(index), references.item(index))


@cross_check("float64/measures", FLOAT64)
def measures(comparison: Comparison) -> None:
    """The float64 measures equal those of mpmath."""
    for model in SMALL + LARGE + VARIANTS:
        comparison.add_measures(model, by_float64(model), by_fraction(model).measures)


@cross_check("float64/hard-regimes", FLOAT64, slow=True)
def hard_regimes(comparison: Comparison) -> None:
    """The same, for thousands of levels and a thousand channels."""
    for model in DEEP:
        comparison.add_measures(model, by_float64(model), precise.solve(model, digits=DIGITS).measures)


@cross_check("float64/distributions", FLOAT64)
def distributions(comparison: Comparison) -> None:
    """Each entry of the float64 joint distribution and marginals equals that of mpmath."""
    for model in SMALL + LARGE + VARIANTS:
        fast, exact = guardq.solve(model), by_fraction(model)
        levels = slice(fast.truncation_level + 1)
        _add_in_range(comparison, model, "joint", fast.joint(), exact.joint()[levels])
        _add_in_range(comparison, model, "orbit", fast.orbit_distribution(), exact.orbit_distribution()[levels])
        _add_in_range(comparison, model, "busy", fast.busy_distribution(), exact.busy_distribution())


@cross_check("float64/rate-rows", FLOAT64)
def rate_rows(comparison: Comparison) -> None:
    """Each entry of the float64 rate matrices equals that of mpmath."""
    for model in SMALL + LARGE[1:3] + VARIANTS:
        for level in (1, 300):
            exact = precise.rate_rows(model, level, digits=DIGITS)
            _add_in_range(comparison, model, f"R^({level})", guardq.rate_rows(model, level), exact)


@cross_check("float64/error-estimate", 1.0)
def error_estimate(comparison: Comparison) -> None:
    """At a loose tolerance, the true error is within the reported one; their ratio is shown."""
    for model in SMALL + LARGE + VARIANTS[:-1]:
        for tolerance in (1e-3, 1e-7):
            solution, found = guardq.solve(model, tolerance=tolerance), Comparison(tolerance)
            found.add_measures(model, solution.measures, by_fraction(model).measures)
            allowed = min(tolerance, solution.truncation_error) + FLOAT64
            comparison.add(model, f"1 + error/estimate at {tolerance}", 1 + found.worst / allowed, 1)


def _against_oracle(comparison: Comparison, model: Model, solution: Solved) -> None:
    oracle, joint = brute_force(model, DIGITS), solution.joint()
    comparison.add_measures(model, solution.measures, oracle.measures)
    for state in np.ndindex(joint[:_ORACLE_LEVELS].shape):
        comparison.add(model, f"joint{list(state)}", joint.item(state), oracle.joint.get((state[0], state[1]), 0))


@cross_check("oracle/float64", FLOAT64)
def oracle_float64(comparison: Comparison) -> None:
    """The float64 solver equals the brute-force oracle, in the paper's model and its variants."""
    for model in SMALL + VARIANTS:
        _against_oracle(comparison, model, guardq.solve(model))


@cross_check("oracle/mpmath", PRECISE)
def oracle_mpmath(comparison: Comparison) -> None:
    """The continued fraction equals the oracle."""
    for model in SMALL + VARIANTS:
        _against_oracle(comparison, model, by_fraction(model))


@cross_check("oracle/large-cells", FLOAT64, slow=True)
def oracle_large(comparison: Comparison) -> None:
    """The float64 solver equals the oracle for up to 200 channels."""
    for model in (at_load(30, "0.8"), at_load(100, "0.25"), at_load(200, "0.1")):
        _against_oracle(comparison, model, guardq.solve(model))
