"""What any stationary distribution of this chain must satisfy."""

from collections import defaultdict
from fractions import Fraction

import guardq
from guardq import Model
from guardq.model import orbit_is_joined, transitions
from guardq.support.arithmetic import Scalar
from verification._compare import CONTEXT, Comparison, to_number
from verification._results import FLOATS, NUMERIC
from verification.crosschecks._registry import FLOAT64, PRECISE, cross_check
from verification.references.examples import LARGE, SMALL, VARIANTS, Numbers, Solver, at_load, by_fraction

_HUGE = (at_load(2000, "0.2"), at_load(5000, "0.99"), at_load(100, "0.99", "0.001"), at_load(10**5, "0.99"))


@cross_check("identity/little-float64", FLOAT64, FLOATS, solve=guardq.solve, others=_HUGE)
@cross_check("identity/little-mpmath", PRECISE, NUMERIC, says="Little's law in mpmath.", solve=by_fraction, others=())
def little(comparison: Comparison, solve: Solver, others: tuple[Model, ...]) -> None:
    """Little's law in float64, for up to 100,000 channels: the busy channels are the traffic served."""
    for model in SMALL + LARGE + VARIANTS + others:
        solution = solve(model)
        served = to_number(model.arrival_rate / model.service_rate) * (1 - to_number(solution.loss_probability))
        comparison.add(model, "mean_busy", solution.mean_busy, served)


@cross_check("identity/row-sums", FLOAT64, FLOATS)
def row_sums(comparison: Comparison) -> None:
    """The float64 rate matrices send down from each level what was sent up to it."""
    for model in SMALL + LARGE + VARIANTS:
        for level in (1, 40):
            down = [_rate_towards(model, busy, level, level - 1) for busy in range(model.channels + 1)]
            for busy, row in enumerate(guardq.rate_rows(model, level), model.channels - model.guards):
                if orbit_is_joined(model):
                    up = _rate_towards(model, busy, level - 1, level)
                    comparison.add(model, f"row {busy} of R^({level})", row @ down, up)


def _rate_towards(model: Model, busy: int, orbit: int, target: int) -> float:
    return float(sum(event.rate for event in transitions(model, busy, orbit) if event.orbit == target))


def add_balance(comparison: Comparison, model: Model, joint: Numbers, levels: int) -> None:
    inflow: dict[tuple[int, int], Scalar] = defaultdict(int)
    outflow: dict[tuple[int, int], Scalar] = defaultdict(int)
    for orbit, row in enumerate(joint[: levels + 1]):
        for busy, weight in enumerate(map(to_number, row)):
            for event in transitions(model, busy, orbit):
                if event.rate and (event.busy, event.orbit) != (busy, orbit):
                    flow = weight * to_number(Fraction(event.rate))
                    outflow[orbit, busy] += flow
                    inflow[event.orbit, event.busy] += flow
    for state in outflow:
        if state[0] < max(1, min(levels, len(joint) - 1)):
            comparison.add(model, f"the flow into {state}", inflow[state], outflow[state])
    comparison.add(model, "the total mass", CONTEXT.fsum(joint.ravel().tolist()), 1)


@cross_check("identity/balance-float64", FLOAT64, FLOATS)
def balance_float64(comparison: Comparison) -> None:
    """Global balance and total mass, state by state, in float64."""
    for model in SMALL + LARGE + VARIANTS:
        add_balance(comparison, model, guardq.solve(model).joint(), 20)


@cross_check("identity/balance-mpmath", PRECISE, NUMERIC)
def balance_mpmath(comparison: Comparison) -> None:
    """Global balance and total mass in mpmath."""
    for model in SMALL + LARGE + VARIANTS:
        add_balance(comparison, model, by_fraction(model).joint(), 8)
