"""The oracle's tagged call, by uniformization (Jensen 1953) of a dense chain from the transition list.

It works in float64, and is for small, mild models.
"""

import math
from dataclasses import replace

import numpy as np

from guardq.model import Calls, Model, transitions
from verification._compare import Array
from verification.oracle._stationary import brute_force

_DIGITS = 20


class DenseTaggedCall:
    """The states are (others in the orbit, busy channels), while the call waits."""

    def __init__(self, model: Model, calls: Calls) -> None:
        joint = {state: float(weight) for state, weight in brute_force(model, _DIGITS).joint.items()}
        top = max(orbit for (orbit, _), weight in joint.items() if weight > 10.0**-_DIGITS)
        places = {state: place for place, state in enumerate(state for state in joint if state[0] <= top)}
        others = replace(model, orbit_capacity=model.orbit_capacity - 1) if model.orbit_capacity else model
        self.moves = np.zeros((len(places), len(places)))  # of the others
        self.start, self.waits, self.served, self.gives_up, self.impatient = np.zeros((5, len(places)))
        arrivals = dict.fromkeys(("served", "waits", "lost"), 0.0)
        for (orbit, busy), place in places.items():
            for event in transitions(others, busy, orbit):
                if (target := places.get((event.orbit, event.busy), place)) != place:
                    self.moves[place, target] += float(event.rate)
            own = {(event.cause, event.outcome): float(event.rate) for event in transitions(model, busy, 1)}
            for rates, outcome in ((self.waits, "waits"), (self.served, "served"), (self.gives_up, "lost")):
                rates[place] = own.get(("retrial", outcome), 0.0)
            self.impatient[place] = own["patience", "lost"]
            for event in transitions(model, busy, orbit):
                if event.cause in (("handover", "fresh") if calls == "all" else (calls,)):
                    arrivals[event.outcome] += joint[orbit, busy] * float(event.rate)
                    if event.outcome == "waits":
                        self.start[place] += joint[orbit, busy] * float(event.rate)
        self.start /= sum(arrivals.values())
        self.served_at_once = arrivals["served"] / sum(arrivals.values())
        self.outflow = self.moves.sum(axis=1) + self.served + self.gives_up + self.impatient

    def after(self, time: float) -> tuple[float, float]:
        """P(W > time) and the service level, by a short uniformized step that is squared. Nothing is subtracted."""
        size, rate = len(self.start), self.outflow.max()
        jump = np.zeros((size + 1, size + 1))  # the last state collects the calls that were served
        jump[:size, :size], jump[:size, size] = self.moves + np.diag(rate - self.outflow), self.served
        jump[size, size] = rate
        doublings = max(0, math.ceil(math.log2(2 * rate * time)))
        step, power = time / 2**doublings, np.eye(size + 1)
        for order in range(18, 0, -1):
            power = np.eye(size + 1) + jump @ power * (step / order)
        power *= math.exp(-rate * step)
        for _ in range(doublings):
            power = power @ power
        reached = np.append(self.start, self.served_at_once) @ power
        return float(reached[:size].sum()), float(reached[size])

    def moment(self, order: int) -> float:
        weights = self.start
        for k in range(1, order + 1):
            weights = k * np.linalg.solve((np.diag(self.outflow) - self.moves).T, weights)
        return float(weights.sum())

    def more_retrials_than(self, count: int) -> Array:
        """P(Y > k), for k below `count`."""
        weights, tails = self.start, []
        until_retrial = np.linalg.inv(np.diag(self.outflow + self.waits) - self.moves)
        for _ in range(count):
            times = weights @ until_retrial
            tails.append(times @ (self.waits + self.served + self.gives_up))
            weights = times * self.waits
        return np.array(tails)
