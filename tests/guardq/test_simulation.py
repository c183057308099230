"""Individual calls in SimPy, following the model's description in words and none of guardq's code."""

import itertools
import math
import random
from collections import Counter

import numpy as np
import pytest
import simpy

import guardq
from verification.references.examples import cell

BATCHES, CALLS = 30, 3000
DEADLINE = 0.4
STUDENT_T = 3.66  # a two-sided 99.9% interval for 30 batches


def simulate(model, seed):
    """One tally for each batch of calls. A call's whole story is booked to the batch in which it arrived."""
    draw, clock = random.Random(seed), simpy.Environment()
    channels = simpy.Resource(clock, model.channels)
    tallies = [Counter() for _ in range(BATCHES + 2)]  # the first warms up, and the last keeps the load on
    arrivals = {kind: float(getattr(model, f"{kind}_rate")) for kind in ("handover", "fresh")}

    orbit = set()

    def call(kind, tally):
        tally["calls"] += 1
        me, first, arrived = object(), kind, clock.now
        patience = draw.expovariate(float(model.patience_rate)) if model.patience_rate else math.inf
        served, retrials = yield from attempts(me, kind, tally, arrived + patience)
        orbit.discard(me)
        wait = clock.now - arrived
        tally.update({"lost": not served, "waited": wait, "in time": served and wait <= DEADLINE})
        tally.update({"retried twice": retrials > 1, f"{first} late": wait > DEADLINE})
        if served:
            with channels.request():
                yield clock.timeout(draw.expovariate(float(model.service_rate)))

    def attempts(me, kind, tally, hangs_up):
        for retrials in itertools.count():
            may_use_guards = kind == "handover" or (kind == "retrial" and model.retrials_use_guards)
            tally[kind] += 1
            if channels.count < model.channels - (0 if may_use_guards else model.guards):
                return True, retrials
            tally[f"{kind} blocked"] += 1
            is_full = me not in orbit and len(orbit) == model.orbit_capacity
            if is_full or draw.random() >= getattr(model, f"{kind}_persistence"):
                return False, retrials
            orbit.add(me)
            pause, left, kind = draw.expovariate(float(model.retrial_rate)), hangs_up - clock.now, "retrial"
            yield clock.timeout(min(pause, left))
            if left < pause:
                return False, retrials
        raise AssertionError

    def source():
        for index in range(len(tallies) * CALLS):
            yield clock.timeout(draw.expovariate(sum(arrivals.values())))
            (kind,) = draw.choices(list(arrivals), list(arrivals.values()))
            clock.process(call(kind, tallies[index // CALLS]))

    clock.process(source())
    clock.run()
    return tallies[1:-1]


def interval(tallies, top, bottom):
    """The ratio estimate and its half-width, from batch means."""
    tops, bottoms = (np.array([tally[name] for tally in tallies]) for name in (top, bottom))
    ratio = tops.sum() / bottoms.sum()
    return ratio, STUDENT_T * (tops - ratio * bottoms).std(ddof=1) / np.sqrt(BATCHES) / bottoms.mean()


@pytest.mark.parametrize(
    "model",
    [
        cell(5, 1, 2, 1),
        cell(6, 2, "2.5", "0.5", guards=2, retrials_use_guards=False, service_rate="1.25"),
        cell(8, 4, 8, 2, guards=3, handover_persistence="0.3", fresh_persistence="0.9", retrial_persistence="0.8"),
        cell(4, 2, 3, 3, retrials_use_guards=False, fresh_persistence="0.5", retrial_persistence="0.6"),
        cell(4, 2, 3, 2, patience_rate="0.5"),
        cell(4, 2, 3, 2, guards=2, orbit_capacity=3, retrial_persistence="0.9", patience_rate="0.2"),
    ],
    ids=str,
)
def test_simulated_calls_agree_within_their_confidence_intervals(model):
    tallies, solution = simulate(model, seed=1), guardq.solve(model)
    values = solution.measures | {
        "service_level": solution.service_level(DEADLINE),
        "fresh_tail": solution.wait("fresh").sf(DEADLINE),
        "handover_tail": solution.wait("handover").sf(DEADLINE),
        "retrial_tail": solution.retrials().sf(1),
    }
    for name, ratio in {
        "handover_blocking": ("handover blocked", "handover"),
        "fresh_blocking": ("fresh blocked", "fresh"),
        "retrial_blocking": ("retrial blocked", "retrial"),
        "mean_wait": ("waited", "calls"),
        "mean_retrials": ("retrial", "calls"),
        "loss_probability": ("lost", "calls"),
        "service_level": ("in time", "calls"),
        "fresh_tail": ("fresh late", "fresh"),
        "handover_tail": ("handover late", "handover"),
        "retrial_tail": ("retried twice", "calls"),
    }.items():
        estimate, half_width = interval(tallies, *ratio)
        assert abs(values[name] - estimate) <= half_width <= 0.2 * estimate, name
