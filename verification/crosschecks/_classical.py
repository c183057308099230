"""Special cases that have textbook formulas, and values that others have published."""

from fractions import Fraction
from itertools import product
from math import factorial

import guardq
from guardq import precise
from guardq.support.arithmetic import Real
from verification._compare import CONTEXT, Comparison, to_number
from verification._results import FLOATS, NUMERIC
from verification.crosschecks._registry import FLOAT64, PRECISE, cross_check
from verification.references.examples import Solver, at_load, by_float64, by_fraction, cell

_SINGLE_SERVER = (cell(1, "0.5", 0, "0.25"), cell(1, "0.9", 0, 7), cell(1, 1, 0, "0.1", service_rate=3))
_NOBODY_RETRIES = {"handover_persistence": 0, "fresh_persistence": 0}


@cross_check("classical/single-server-float64", FLOAT64, FLOATS, solve=guardq.solve)
@cross_check("classical/single-server-mpmath", PRECISE, NUMERIC, says="The same in mpmath.", solve=by_fraction)
def single_server(comparison: Comparison, solve: Solver) -> None:
    """With c = 1 and λ₂ = 0, float64 gives the M/M/1/1 retrial queue."""
    for model in _SINGLE_SERVER:
        load, shape = to_number(model.load), to_number(model.arrival_rate / model.retrial_rate)
        solution = solve(model)
        joint = solution.joint()
        for orbit, busy in product(range(25), (0, 1)):  # the idle and busy states each have a negative binomial orbit
            ways = CONTEXT.binomial(shape + busy + orbit - 1, orbit)
            expected = ways * load ** (orbit + busy) * (1 - load) ** (shape + 1)
            comparison.add(model, f"joint[{orbit}, {busy}]", joint[orbit, busy], expected)
        comparison.add(model, "mean_orbit", solution.mean_orbit, load * (load + shape) / (1 - load))


@cross_check("classical/paper-rule", 0.0, NUMERIC)
def paper_rule(comparison: Comparison) -> None:
    """The paper's truncation level is the first that leaves less than ε of the single server's orbit."""
    for load, rate, epsilon in (("0.7", 1, 1e-10), ("0.5", "0.02", 1e-4), ("0.01", 100, 1e-3), ("0.9", 3, 1e-6)):
        model = at_load(5, load, rate)
        tails = guardq.solve(cell(1, load, 0, rate)).orbit_distribution()[:0:-1].cumsum()
        comparison.add(
            model, "the level", precise.paper_truncation_level(model, epsilon), int((tails >= epsilon).sum())
        )


def _erlang_b(channels: int, offered: Fraction) -> Real:
    blocking, erlangs = CONTEXT.one, to_number(offered)
    for count in range(1, channels + 1):
        blocking = erlangs * blocking / (count + erlangs * blocking)
    return blocking


@cross_check("classical/erlang-b", FLOAT64, FLOATS)
def erlang_b(comparison: Comparison) -> None:
    """Without guards, blocking is Erlang B if nobody retries, or if retrials give up at once."""
    for channels, load in product((1, 10, 100, 5000), (Fraction(1, 7), Fraction(9, 10), Fraction(2))):
        offered = channels * load
        for behaviour in (_NOBODY_RETRIES, {"retrial_persistence": 0}):
            model = cell(channels, offered / 3, offered * 2 / 3, "1e25", guards=0, **behaviour)
            expected = dict.fromkeys(("handover_blocking", "loss_probability"), _erlang_b(channels, offered))
            comparison.add_measures(model, by_float64(model), expected)


@cross_check("classical/guard-loss", FLOAT64, FLOATS)
def guard_loss(comparison: Comparison) -> None:
    """If nobody retries, both blockings follow the guard-channel loss formula."""
    for channels, guards, handover, fresh in ((5, 1, 1, 2), (50, 10, 21, 49), (7, 7, 3, 1), (600, 400, 2, 90)):
        open_to_all = channels - guards
        weights = [
            Fraction((handover + fresh) ** min(i, open_to_all) * handover ** max(0, i - open_to_all), factorial(i))
            for i in range(channels + 1)
        ]
        total = sum(weights)
        model = cell(channels, handover, fresh, 1, guards=guards, **_NOBODY_RETRIES)
        expected = {"handover_blocking": weights[-1] / total, "fresh_blocking": sum(weights[open_to_all:]) / total}
        comparison.add_measures(model, by_float64(model), expected)


@cross_check("classical/erlang-c", FLOAT64, FLOATS)
def erlang_c(comparison: Comparison) -> None:
    """As μ grows, an orbit that may use every channel becomes the queue of Erlang C."""
    for channels, load, guards in product((1, 10, 300), (Fraction(1, 3), Fraction(19, 20)), (0, 1)):
        model = cell(channels, channels * load / 5, channels * load * 4 / 5, "1e25", guards=guards)
        lost = _erlang_b(channels, channels * load)
        waits = lost / (1 - to_number(load) * (1 - lost))
        expected = {"handover_blocking": waits, "mean_orbit": waits * to_number(load / (1 - load))}
        comparison.add_measures(model, by_float64(model), expected)


@cross_check("classical/published-line", 1e-10, FLOATS)
def published_line(comparison: Comparison) -> None:
    """The values in the tests of LINE (imperial-qore/line-solver, cpp/tests/test_qsys_retrial.cpp)."""
    for model, expected in (
        (cell(3, 2, 0, "0.5"), {"mean_orbit": "3.24306844547676"}),
        (cell(3, 2, 0, 5), {"mean_orbit": "1.1516474221525"}),
        (cell(3, 2, 0, 100), {"mean_orbit": "0.903101396820811"}),
        (
            cell(3, 2, 0, "0.5", handover_persistence="0.6"),
            {"mean_orbit": "1.17093318593371", "mean_busy": "1.77418719108606"},
        ),
    ):
        comparison.add_measures(model, by_float64(model), expected)
    patient, impatient = (guardq.solve(cell(3, 2, 0, "0.5", patience_rate=rate)) for rate in (0, "0.3"))
    comparison.add(patient.model, "P(n = 0)", patient.orbit_distribution().item(0), "0.203430267326525")
    comparison.add(impatient.model, "mean_orbit", impatient.mean_orbit, "0.919091004937286")


@cross_check("classical/published-epmc", 1e-6, FLOATS)
def published_epmc(comparison: Comparison) -> None:
    """The value in the tests of ePMC (iscas-tis/ePMC) for PRISM's cell.sm, the model of Haring et al."""
    model = cell(50, 21, 49, 1, guards=10, **_NOBODY_RETRIES)
    comparison.add_measures(model, by_float64(model), {"mean_busy": "39.782917239421510"})
