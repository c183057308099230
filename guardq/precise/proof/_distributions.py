"""Intervals for each entry of R^(n) and of the distributions, by censoring (Gaver, Jacobs and Latouche 1984).

These are steps 5 and 6 of the proof in docs/enclosures.md. N is the truncation level.
"""

import math
from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

from flint import arb, arb_mat

from guardq.model import Model, highest_phase, orbit_is_joined
from guardq.precise._budget import require_affordable
from guardq.precise._phase_rates import PhaseRates
from guardq.precise.proof._balls import (
    PRECISION_LOST,
    Balls,
    Interval,
    accurate,
    ball,
    correct_digits,
    interval,
    precision,
)
from guardq.precise.proof._enclosure import product_form
from guardq.precise.proof._excursion import excursion_rewards, find_lyapunov_function
from guardq.precise.proof._rounding import SPEED_UP, Floats, compiled_floats, phases_of
from guardq.precise.proof._sojourn import SojournTimes, sojourn_updates
from guardq.solver import predicted_level
from guardq.support import limits
from guardq.support.compiled import CompilerError
from guardq.support.errors import LimitError
from guardq.support.multiprecision import bits_for
from guardq.support.progress import track

_SPARE_BITS = 64


class Plan(NamedTuple):
    truncation: int  # the last level of the distributions, or the one below that of the rate matrix
    extra_levels: int  # the levels above it, from which the descent starts
    floats: Floats


def enclose_rows(model: Model, level: int, digits: int, spare: int) -> list[list[Interval]]:
    """The last g + 1 rows of R^(n)."""
    return _refined(model, level - 1, False, digits, spare, lambda plan: rows_at(model, plan), model.guards + 1)


def enclose_distributions(model: Model, last: int, joint_levels: int, digits: int, spare: int) -> list[list[Interval]]:
    """The busy distribution; that of the orbit, up to `last`; and then the first levels of the joint one."""

    def wanted(plan: Plan) -> list[list[Interval]]:
        busy, orbit, *joint = distributions_at(model, plan, joint_levels)
        zero = interval(arb(0), arb(0), 1)
        beyond = [[zero] * len(busy)] * (joint_levels - len(joint))
        return [busy, (orbit + [zero] * (last + 1 - len(orbit)))[: last + 1], *joint, *beyond]

    truncation = predicted_level(model, digits + spare + 2)[0]
    is_finite = model.orbit_capacity is not None or not orbit_is_joined(model)
    return _refined(
        model, truncation if is_finite else max(truncation, last), True, digits, spare, wanted, joint_levels
    )


def rows_at(model: Model, plan: Plan) -> list[list[Interval]]:
    """The bounds on R^(N + 1) that a plan justifies, however wide."""
    bits = plan.floats.bits + _SPARE_BITS
    if not orbit_is_joined(model) or plan.truncation >= (model.orbit_capacity or math.inf):
        return [[interval(arb(0), arb(0), bits)] * (model.channels + 1)] * (model.guards + 1)
    with precision(bits):
        rates, reached = PhaseRates(model, ball, model.channels), highest_phase(model)
        sojourns, error_factor, missing = _times_above(model, rates, plan)
        times = sojourns.times()[:-1]

        def bounds(i: int, j: int) -> Interval:
            rate, time = rates.joining[j], times[i][j]
            is_reached = i <= max(reached, rates.first_blocking + j)
            high = rate * (time + missing[j]) * error_factor if is_reached else arb(0)
            return interval(accurate(rate * time / error_factor, plan.floats.bits), high, bits)

        return [[bounds(i, j) for i in range(len(times))] for j in range(rates.width)]


def distributions_at(model: Model, plan: Plan, joint_levels: int) -> list[list[Interval]]:
    """The bounds that a plan justifies, in the order of `enclose_distributions`. A bounded orbit is not truncated."""
    bits = plan.floats.bits + _SPARE_BITS
    with precision(bits):
        if orbit_is_joined(model):
            (busy, orbit, *joint), error_factor, tails = _weights(
                model, plan._replace(truncation=model.orbit_capacity or plan.truncation), joint_levels
            )
        else:
            busy, orbit, error_factor = product_form(model), [arb(1)], arb(1)
            joint, tails = [busy][:joint_levels], [arb(0)] * len(busy)
        unreached, shrink = [arb(0)] * (model.channels + 1 - len(busy)), error_factor * (1 + tails[-1])

        def bounds(weights: list[arb], extras: list[arb]) -> list[Interval]:
            return [
                interval(x / shrink, accurate(x * error_factor, plan.floats.bits) + extra, bits)
                for x, extra in zip(weights, extras, strict=True)
            ]

        others = [orbit, *(row + unreached for row in joint)]
        return [bounds(busy + unreached, tails + unreached), *(bounds(row, [arb(0)] * len(row)) for row in others)]


def _times_above(model: Model, rates: PhaseRates[arb], plan: Plan) -> tuple[SojournTimes, arb, list[arb]]:
    """Step 5: T_(N+1), its rounding-error factor, and what the lost excursions may add to each column."""
    first = min(plan.truncation + plan.extra_levels, model.orbit_capacity or limits.RATE_ROW_LEVEL * 2)
    sojourns, level = SojournTimes(model, rates.top, plan.floats, first), plan.truncation + 1
    sojourns.descend_to(level)
    error_factor = plan.floats.error_factor(rates.width, sojourn_updates(sojourns.phases, first - plan.truncation))
    drops, longest = rates.zero, rates.zero  # the first is the chance of leaving the level before any arrival
    for i in range(rates.top + 1):
        down = level * (rates.patience + rates.retrial * (1 if i < rates.retrial_limit else rates.gives_up))
        escape = down + rates.service[i] * drops
        drops, longest = escape / (1 + down + rates.service[i]), longest.max(1 / escape)
    return sojourns, error_factor, [chance * longest for chance in sojourns.lost()]


def _weights(model: Model, plan: Plan, joint_levels: int) -> tuple[Balls, arb, list[arb]]:
    """Step 6: the distributions given n ≤ N, their rounding-error factor, and bounds on the phases' weights above N."""
    rates, truncation = PhaseRates(model, ball, highest_phase(model)), plan.truncation
    sojourns, error_factor, missing = _times_above(model, rates, plan)
    if truncation != model.orbit_capacity:
        least = [min(row[j].lower() for row in sojourns.times()[:-1]) for j in range(rates.width)]
        shortfall = sum((extra / time for extra, time in zip(missing, least, strict=True)), rates.zero)
        error_factor = (error_factor * (1 + shortfall)) ** (2 * rates.width)
    error_factor *= plan.floats.error_factor(rates.width, sojourn_updates(sojourns.phases, truncation + 1))

    levels = []
    for level in track(range(truncation, -1, -1), "Enclosing the distributions", truncation + 1):
        if level in (truncation, 0):  # level 0 has no exit, so one from the top phase marks its cycles
            sojourns.lose([0] * (rates.width - 1) + [int(level == 0)])
        sojourns.descend_to(level, sums_excursions=True)
        levels.append(arb_mat(sojourns.times(0 if level < joint_levels else rates.first_blocking)))
    busy = [excursions[-1] for excursions in sojourns.excursions()]
    whole = sum(busy, rates.zero)

    flows, orbit, joint = [rates.zero] * (rates.width - 1) + [1 / whole], [], []
    for level, times in enumerate(reversed(levels)):
        *weights, mass = (times * arb_mat(rates.width, 1, flows)).entries()
        flows = [weight * rate for weight, rate in zip(weights[-rates.width :], rates.joining, strict=True)]
        orbit.append(mass)
        if level < joint_levels:
            joint.append(weights)
    if truncation == model.orbit_capacity:
        tails = [rates.zero] * len(busy)
    else:
        tails = _tails(rates, truncation, sum(flows, rates.zero) * error_factor)
    return [[weight / whole for weight in busy], orbit, *joint], error_factor, tails


def _tails(rates: PhaseRates[arb], truncation: int, flow: arb) -> list[arb]:
    """Bounds on each phase's weight above N, from the flow out of level N upwards.

    Below the blocking phases, the flow between two neighbouring phases gives a better bound.
    """
    lyapunov = find_lyapunov_function(rates, truncation)
    tails = [flow * excursion_rewards(rates, truncation, lyapunov)[0] if lyapunov else arb("inf")] * (rates.top + 1)
    for i in range(rates.first_blocking, 0, -1):
        tails[i - 1] = tails[i].min(tails[i] * rates.service[i] / (1 + (truncation + 1) * rates.retrial))
    return tails


def _refined(
    model: Model,
    truncation: int,
    all_levels: bool,
    digits: int,
    spare: int,
    attempt: Callable[[Plan], list[list[Interval]]],
    kept: int,
) -> list[list[Interval]]:
    """Go further up until each interval has `digits` digits, and the `spare` ones too if they come cheaply.

    The result has `kept` rows over the phases. A distribution needs `all_levels`; a rate matrix only those above it.
    """
    phases, joined = phases_of(model, model.channels), orbit_is_joined(model)
    width = phases.width if joined else 1
    extra_levels = predicted_extra_levels(model, truncation + 1, digits + spare + 2)
    while True:
        extra_levels = min(extra_levels, max(0, (model.orbit_capacity or truncation + extra_levels) - truncation))
        levels = extra_levels + 1 + (truncation if all_levels else 0)
        updates = sojourn_updates(phases, levels) * (2 * width if all_levels else 1)
        operations: float = levels * (phases.top + 1 + width**2) * width * (40 + 8 * width)
        if floats := compiled_floats(digits + 0.6, width, updates, operations):
            aim, operations = min(digits + spare, floats.digits(width, updates) - 0.5), operations / SPEED_UP[floats]
        else:
            aim = digits + spare
            floats = Floats(bits_for(aim + 2 - Floats(0, compiled=False).digits(width, updates)), compiled=False)
        numbers = (phases.top + 1) * (4 * width + kept * (width + 2 if all_levels else 2))
        if all_levels:
            numbers += truncation * (width + 2) * width
        require_affordable(model, operations + 100 * numbers, limits.BALL_OPERATIONS, numbers, floats.bits)
        try:
            result = attempt(Plan(truncation, extra_levels, floats))
        except CompilerError:
            continue  # from now on, nothing is compiled
        if correct_digits(chain.from_iterable(result)) > aim:
            return result
        if not joined or truncation + extra_levels >= (model.orbit_capacity or math.inf):
            raise LimitError(PRECISION_LOST)  # where nothing is truncated, it was chosen to be enough
        extra_levels *= 2
        if all_levels:
            truncation += truncation // 2 + 4


def predicted_extra_levels(model: Model, level: int, digits: int) -> int:
    """Lost excursions must be rare beside the level's least likely phase, so add the decades that its phases span."""
    if not orbit_is_joined(model) or model.orbit_capacity:
        return model.orbit_capacity or 0
    predicted_level(model, digits)  # refuses rates that are too far apart, and an orbit that is too large itself
    phases, arrivals = phases_of(model, highest_phase(model)), model.arrival_rate
    service, retrial, handover = (
        float(rate / arrivals) for rate in (model.service_rate, model.retrial_rate, model.handover_rate)
    )
    rising = (
        (1 if i < phases.first_blocking else handover) + (level * retrial if i < phases.retrial_limit else 0)
        for i in range(phases.top)
    )
    decades = math.ceil(sum(abs(math.log10(rate / service / (i + 1))) for i, rate in enumerate(rising)))
    try:
        return predicted_level(model, digits + decades)[0] + 2
    except LimitError:
        raise LimitError(
            f"at level {level:,} the phases of the model {model} span about {decades:,} decades, and proving each "
            f"would pass the limit of {limits.LEVELS:,} levels: use a lower level, a smaller cell or the float64 solver"
        ) from None
