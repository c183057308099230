"""The wait and the retrials of one call, and the elasticities."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np

import guardq
from guardq import Model, precise
from guardq.model import CALLS, RATES, Calls, keywords
from guardq.support import limits
from verification._compare import CONTEXT, FLOAT64_RANGE, Comparison, to_number
from verification._results import FLOATS, NUMERIC
from verification.crosschecks._closed_laws import SECOND_MOMENTS, in_balls
from verification.crosschecks._registry import cross_check
from verification.oracle import DenseTaggedCall
from verification.references.examples import VARIANTS, Solved, at_load, cell
from verification.references.seeded import SEEDED_TABLE
from verification.references.tables import stored_table

_TAILS, _MOMENTS = 1e-9, 1e-11  # what the float64 solver promises
# The oracle holds these orbits whole, so it is right far into the tails.
_LONG_WAITS, _MANY_RETRIALS = (cell(2, 1, 1, rate, orbit_capacity=3) for rate in ("0.01", 20))
_MODELS = (cell(2, "0.2", "0.3", 2), *(VARIANTS[index] for index in (3, 6, 9, 10, 11)), _LONG_WAITS, _MANY_RETRIALS)


@cache
def _tagged() -> list[tuple[guardq.Solution, Calls, DenseTaggedCall]]:
    cases = ((model, calls) for model in _MODELS for calls in CALLS if calls != "handover" or model.handover_rate)
    return [(guardq.solve(model), calls, DenseTaggedCall(model, calls)) for model, calls in cases]


@cross_check("callers/tails", _TAILS, FLOATS)
def tails(comparison: Comparison) -> None:
    """The wait's tail, its quantiles and the service level equal those of the oracle's tagged call."""
    for solution, calls, tagged in _tagged():
        wait, where, joins = solution.wait(calls), f"{solution.model}, {calls} calls", float(tagged.start.sum())
        comparison.add(where, "P(W > 0)", wait.sf(0), joins)
        for share in (0.9, 1e-6) if joins else ():
            time = wait.isf(share * joins)
            tail, level = tagged.after(time)
            comparison.add(where, f"sf at {time:g}", wait.sf(time), tail)
            comparison.add(where, f"isf at {time:g}", share * joins, tail)
            comparison.add(where, f"logsf at {time:g}", math.exp(wait.logsf(time)), tail)
            comparison.add(where, f"service_level at {time:g}", solution.service_level(time, calls), level)
            comparison.add(where, f"cdf at {time:g}", wait.cdf(time), 1 - tail)
            comparison.add(where, "ppf", wait.ppf(1 - Fraction(tail)), time)


@cross_check("callers/moments", _MOMENTS, FLOATS)
def moments(comparison: Comparison) -> None:
    """The wait's moments and the distribution of the retrials equal those of the oracle's tagged call."""
    for solution, calls, tagged in _tagged():
        wait, retrials, where = solution.wait(calls), solution.retrials(calls), f"{solution.model}, {calls} calls"
        orders = [*range(1, 9), *((20, limits.MOMENT_ORDER) if solution.model == _MANY_RETRIALS else ())]
        true = [tagged.moment(order) for order in orders]
        comparison.add_arrays(where, "the moments", wait.moment(orders), np.array(true))
        comparison.add(where, "the variance", wait.var(), true[1] - true[0] ** 2)
        more = tagged.more_retrials_than(1000)
        counts = np.arange(300 if solution.model == _MANY_RETRIALS else 12)
        comparison.add_arrays(where, "P(Y > k)", retrials.sf(counts), more[counts])
        comparison.add_arrays(where, "P(Y ≤ k)", 1 + retrials.cdf(counts), 2 - more[counts])
        comparison.add_arrays(where, "P(Y = k)", retrials.pmf(counts + 1), more[counts] - more[counts + 1])
        comparison.add(where, "E[R]", retrials.mean(), more.sum())
        comparison.add(where, "Var R", retrials.var(), more @ (2 * np.arange(len(more)) + 1) - more.sum() ** 2)


def _add_single_server(comparison: Comparison, solution: Solved) -> None:
    """The second moments of M/M/1."""
    orbit = [to_number(weight) for weight in solution.orbit_distribution().tolist()]
    spread = CONTEXT.fsum(weight * (n - to_number(solution.mean_orbit)) ** 2 for n, weight in enumerate(orbit))
    retrials = solution.retrials()
    pairs = to_number(retrials.var()) + to_number(retrials.mean()) * (to_number(retrials.mean()) - 1)
    for name, value in {"E[W²]": solution.wait().moment(2), "E[R(R − 1)]": pairs, "Var N": spread}.items():
        comparison.add_inside(solution.model, name, value, *in_balls(SECOND_MOMENTS[name], solution.model))


@cross_check("callers/single-server", _MOMENTS, FLOATS)
def single_server(comparison: Comparison) -> None:
    """The second moments equal the closed forms of the M/M/1 retrial queue, for slow and for fast retrials."""
    for load, rate in (("0.3", "0.001"), ("0.9", 1), ("0.7", 10_000)):
        _add_single_server(comparison, guardq.solve(cell(1, 0, load, rate, guards=0)))


@cross_check("callers/single-server-mpmath", 1e-16, NUMERIC)
def single_server_precisely(comparison: Comparison) -> None:
    """The same at high precision."""
    _add_single_server(comparison, precise.solve(cell(1, 0, "0.1", "0.3", guards=0), digits=18))


def _seeded(most_levels: int) -> Iterator[tuple[guardq.Solution, dict[str, float]]]:
    for model, truth in stored_table(SEEDED_TABLE).items():
        if 0 < truth["mean_orbit"] < FLOAT64_RANGE:
            continue
        if (solution := guardq.solve(model)).truncation_level <= most_levels:
            yield solution, {name: float(value) for name, value in truth.items()}


@cross_check("callers/little", _MOMENTS, FLOATS)
def little(comparison: Comparison) -> None:
    """On seeded models, the means of one call are the proved ones of Little's law, and it is served or lost."""
    for solution, truth in list(_seeded(300))[::2]:
        model = solution.model
        comparison.add(model, "E[W]", solution.wait().mean(), truth["mean_wait"])
        comparison.add(model, "E[R]", solution.retrials().mean(), truth["mean_retrials"])
        comparison.add(model, "served and lost", solution.service_level(math.inf) + truth["loss_probability"], 1)


def _add_routes(comparison: Comparison, model: Model) -> None:
    fast, slow = guardq.solve(model), precise.solve(model, digits=10)
    time = fast.wait().isf(1e-6 * fast.wait().sf(0))
    comparison.add(model, f"P(W > {time:g})", fast.wait().sf(time), slow.wait().sf(time))
    comparison.add(model, "a service level", *(route.service_level(time / 20, "fresh") for route in (fast, slow)))
    comparison.add(model, "P(Y = 3)", *(route.retrials().pmf(3) for route in (fast, slow)))


@cross_check("callers/mpmath", _TAILS, FLOATS)
def routes(comparison: Comparison) -> None:
    """Where retrials are far slower or faster than service, the float64 tail equals the inverted Laplace transform."""
    _add_routes(comparison, cell(2, 1, 1, "0.001", orbit_capacity=3, retrial_persistence="0.9"))
    _add_routes(comparison, cell(3, 1, 2, 10_000, orbit_capacity=4, patience_rate="0.1", guards=2))


@cross_check("callers/mpmath-widely", _TAILS, FLOATS, slow=True)
def routes_widely(comparison: Comparison) -> None:
    """The same on seeded models, and in a cell whose blocking is near 1e-31."""
    small = (s.model for s, _ in _seeded(40) if s.model.channels < 30 and s.model.fresh_rate and s.wait().sf(0))
    for model in (at_load(100, "0.25"), *list(small)[:20]):
        _add_routes(comparison, model)


@cross_check("callers/elasticities", _TAILS, FLOATS)
def elasticities(comparison: Comparison) -> None:
    """The elasticities equal differences of proved values, also for a blocking below 1e-700."""
    step = Fraction(1, 10**8)
    for model in (
        VARIANTS[9],
        VARIANTS[10],
        cell(2, "0.5", "0.75", 2),
        cell(2000, 0, 400, 1, guards=0, orbit_capacity=0),
        cell(200, 10, 180, 1, orbit_capacity=0),  # these two bend sharply, and need the extrapolation
        cell(2, 1, 1, 1, orbit_capacity=300),
    ):
        found = guardq.solve(model).elasticities()
        for rate in RATES:
            sides = (replace(model, **keywords({rate: getattr(model, rate) * (1 + h)})) for h in (step, -step))
            above, below = (precise.reference(side, digits=22).measures for side in sides)
            for name, row in found.items():
                true = CONTEXT.log(to_number(above[name]) / to_number(below[name])) / (2 * step) if above[name] else 0
                shift = math.copysign(1, true)  # so that the error is absolute near 0
                comparison.add(
                    model, f"{shift:+g} + the elasticity of {name} in {rate}", row[rate] + shift, true + shift
                )
