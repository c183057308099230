"""The proof of docs/enclosures.md, term by term. Most intervals are far wider than need be, which hides faults."""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from flint import arb

from guardq import Model
from guardq.model import highest_phase, orbit_is_joined, retrial_limit, transitions
from guardq.precise.proof import Terms, bounds_from, terms_at
from guardq.support.arithmetic import Real
from verification._compare import CONTEXT, Comparison, to_number
from verification._results import INTERVALS
from verification.crosschecks._registry import PRECISE, cross_check
from verification.oracle import brute_force
from verification.references.examples import DIGITS, SMALL, VARIANTS, cell

_BITS = 100
_REWARDS = ("time", "guarded time", "full time", "busy channels", "orbit", "blocked orbit")


class _Case(NamedTuple):
    term: str
    without: Callable[[Terms], Terms]
    model: Model
    level: int
    bits: int = _BITS
    chance_bits: int | None = None


def _without_excursion(reward: int) -> Callable[[Terms], Terms]:
    return lambda terms: terms._replace(
        excursion=[bound * int(k != reward) for k, bound in enumerate(terms.excursion or ())]
    )


def _without_error_factor(terms: Terms) -> Terms:
    return terms._replace(error_factor=arb(1))


def _without_radii(terms: Terms) -> Terms:
    return terms._replace(cycles=[[reward.mid() for reward in cycle] for cycle in terms.cycles])


_BARRED = {"retrials_use_guards": False}
_CASES = (
    *(_Case(f"the excursion's {_REWARDS[k]}", _without_excursion(k), SMALL[1], 3) for k in range(1, 6)),
    _Case("the error factor below", _without_error_factor, cell(3, "0.01", "0.02", 1), 25, chance_bits=14),
    _Case("the error factor above", _without_error_factor, cell(4, 1, 1, 20, guards=2, **_BARRED), 200, chance_bits=14),
    _Case("the radii", _without_radii, cell(3, "0.01", "0.02", 1), 7, bits=12),
    _Case(
        "the other phases",
        lambda terms: terms._replace(cycles=terms.cycles[-1:]),
        cell(4, "0.0001", "0.04", "0.02", guards=3),
        1,
    ),
)


@cross_check("enclosure/each-term", PRECISE, INTERVALS)
def each_term(comparison: Comparison) -> None:
    """For each term of the bounds, a case whose truth is inside them with that term, and outside without it."""
    for case in _CASES:
        truth, inputs = brute_force(case.model, DIGITS).measures, f"{case.model}, which needs {case.term}"
        terms = terms_at(case.model, case.level, case.bits, case.chance_bits)
        comparison.add_bounded(inputs, truth, bounds_from(case.model, terms, _BITS))
        lacking = Comparison(PRECISE)
        lacking.add_bounded(inputs, truth, bounds_from(case.model, case.without(terms), _BITS))
        comparison.require(case.model, f"the bounds need {case.term}", not lacking.passed)


@cross_check("enclosure/any-cycles", PRECISE, INTERVALS)
def any_cycles(comparison: Comparison) -> None:
    """Step 4: the bounds hold the ratios of each phase's cycle, with or without an excursion, however it is rounded.

    The cycles are made up. We know of no real case that needs the excursion in a denominator.
    """
    ratios = {"handover_blocking": (2, 0), "fresh_blocking": (1, 0), "mean_busy": (3, 0), "mean_orbit": (4, 0)}
    ratios["retrial_blocking"] = (5, 4)
    cycles, excursion = [[64, 9, 4, 70, 40, 6], [32, 12, 7, 50, 11, 3], [48, 5, 1, 80, 60, 20]], [8, 3, 2, 5, 7, 1]
    terms = Terms(
        [[arb(reward, 0.25) for reward in cycle] for cycle in cycles], None, list(map(arb, excursion)), arb(1.5)
    )
    bounds = bounds_from(SMALL[3], terms, _BITS)
    for (name, (top, bottom)), cycle, up in product(ratios.items(), cycles, (1, -1)):
        above, below = (excursion[top], 0) if up > 0 else (0, excursion[bottom])
        ratio = to_number(cycle[top] + above + up / 4) / (cycle[bottom] + below - up / 4)
        comparison.add_inside(cycle, name, ratio * to_number(1.5) ** up, *bounds[name])


@cross_check("enclosure/slack", 0.0, INTERVALS)
def error_factor(comparison: Comparison) -> None:
    """Step 2: chances rounded to b bits may be off by 2^−b, so each recentering must add a factor of κ^(2c + 2)."""
    for model, bits, recenterings in product(SMALL[:4], (14, 30), (1, 3)):
        ratio = to_number(2) ** -bits
        least = ((1 + ratio) / (1 - ratio)) ** (2 * (model.channels + 1) * recenterings)
        terms = terms_at(model, 8 * recenterings, _BITS, bits)
        comparison.add_inside(model, "the error factor", _real(terms.error_factor), least, 2)


def _real(ball: arb) -> Real:
    return CONTEXT.mpf(ball.mid())


@cross_check("enclosure/certificate", PRECISE, INTERVALS)
def lyapunov(comparison: Comparison) -> None:
    """Step 3: by the transition list, the Lyapunov function has its drift, and bounds an excursion's rewards."""
    unbounded = (model for model in SMALL + VARIANTS if orbit_is_joined(model) and not model.orbit_capacity)
    for model, level in product(unbounded, (1, 8, 40)):
        terms, inputs = terms_at(model, level, _BITS), f"{model}, truncated at {level}"
        if terms.lyapunov is None or terms.excursion is None:
            comparison.require(inputs, "a high level has a Lyapunov function", level < 40 or model.retrial_rate < 0.1)
            continue
        growth, decay = 1 + _real(terms.lyapunov.gain), _real(terms.lyapunov.decay)
        weights, phases = list(map(_real, terms.lyapunov.weights)), range(highest_phase(model) + 1)
        comparison.require(inputs, "z > 1, δ > 0 and w > 0", min(growth - 1, decay, *weights) > 0)
        for busy, orbit in product(phases, (level + 1, 10**6 * level)):
            events = [event for event in transitions(model, busy, orbit) if event.rate]
            rates = [to_number(event.rate / model.arrival_rate) for event in events]
            after = CONTEXT.fdot(rates, (growth ** (event.orbit - orbit) * weights[event.busy] for event in events))
            comparison.add_inside(inputs, f"the drift at {busy, orbit}", after, 0, (sum(rates) - decay) * weights[busy])

        # By Dynkin's formula, an excursion gathers at most V(start)/δ times the largest ratio of its reward to V.
        start = growth * max(weights[model.channels - model.guards :]) / decay
        orbits = (level + 1, max(level + 1, int(1 / (growth - 1))))
        for busy, orbit in product(phases, orbits):
            guarded, blocked = busy >= model.channels - model.guards, busy >= retrial_limit(model)
            rewards = (1, guarded, busy == phases[-1], busy, orbit, orbit * blocked)
            for name, reward, bound in zip(_REWARDS, rewards, terms.excursion, strict=True):
                needed = start * int(reward) / (growth ** (orbit - level) * weights[busy])
                comparison.add_inside(inputs, f"the excursion's {name}", needed, 0, _real(bound))
