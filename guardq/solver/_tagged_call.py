"""The tagged call in float64. The orbit is truncated, so its wait has a phase-type distribution (Neuts 1981)."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import cache, cached_property, lru_cache, partial

import numpy as np

from guardq.model import Arrival, Calls, Model, TaggedCall
from guardq.solver._distributions import distributions, joinings
from guardq.solver._driver import solve_to_tolerance
from guardq.solver._phases import lowest_kept
from guardq.solver._rates import Array, rates_of
from guardq.solver._resolvent import Layout, Resolvent
from guardq.solver._wait_tail import FEWEST_VECTORS, TIME_RATIO, WaitTail, find_wait_tail
from guardq.solver._work_limits import require_entries
from guardq.support import limits

_DEPTHS = (41.0, 50.0, 70.0, 110.0, 200.0, 400.0, 700.0)  # the truncation leaves out less than e^−depth
_SPARE_DEPTH = 25.0  # between the truncation error and a probability that it cannot spoil
_DEEPEST_TAIL = 110.0  # further out, rounding spoils the tail before the truncation does
_INSTANT, _EVER = 1e-90, 1e90  # by then no rate has acted, and every rate has
_SPENT = 40.0  # e^−40 of the calls are left


class FloatTaggedCall(TaggedCall):
    tail_tolerance, tolerance = 3e-10, 3e-12
    exp, log = np.exp, np.log

    def __init__(self, model: Model, calls: Calls) -> None:
        super().__init__(model, calls)
        self._orbit = cache(partial(_Orbit, self))

    def number(self, value: Fraction) -> np.float64:
        return np.float64(min(value, Fraction(1e300)))

    def arithmetic(self) -> AbstractContextManager[object]:
        return np.errstate(all="ignore")  # a NaN agrees with nothing, and so is refused

    def exported(self, values: list[float]) -> Array:
        return np.array(values, dtype=float)

    @cached_property
    def arrival(self) -> Arrival:
        if not any(self.staying):
            level = solve_to_tolerance(self.model, 1e-16).window.level
            return self.arrival_from(distributions(self.model, level, joint=False).busy, 0.0, 0.0, -math.inf)
        return next(self.orbits()).arrival

    def orbits(self) -> Iterator["_Orbit"]:
        return map(self._orbit, _DEPTHS)


tagged_call = lru_cache(maxsize=3)(FloatTaggedCall)  # the three kinds of one model


class _Orbit:
    def __init__(self, call: FloatTaggedCall, depth: float) -> None:
        model, self._call, self._depth = call.model, call, depth
        self._rates = rates = rates_of(model)
        self._tails: dict[int, WaitTail] = {}
        self.floor = math.exp(_SPARE_DEPTH - depth) if depth < _DEPTHS[-1] else 0.0
        window = solve_to_tolerance(model, math.exp(-depth)).window
        found, flows, bits = joinings(model, rates, window.level)

        handovers, fresh = map(float, call.staying)
        flows[:, :-1] *= fresh / rates.joins if fresh else 0.0
        flows[:, -1] *= (handovers + fresh) / rates.joins_at_top
        turned_away = 0.0
        if window.level == rates.capacity:
            flows, turned_away = flows[:-1], math.ldexp(flows[-1].sum(), bits)
        joins = flows.sum()
        log_joins = math.log(joins) + bits * math.log(2)
        self.arrival = call.arrival_from(found.busy, turned_away, min(1.0, math.ldexp(joins, bits)), log_joins)
        if window.level == rates.capacity:  # its upper levels may be as good as empty
            weighty = np.flatnonzero(
                flows.sum(axis=1) / joins + found.orbit[1:] / (found.orbit[1:].sum() or 1)
                > math.exp(-window.depth - 10)
            )
            flows = flows[: weighty[-1] + 8]

        lowest = np.array([lowest_kept(rates, level, window) for level in range(len(flows))])
        lowest = np.minimum.accumulate(np.minimum(lowest, max(rates.first_blocking - 1, 0))[::-1])[::-1].copy()
        ends = np.cumsum(rates.top + 1 - lowest)
        needed = ends[-1] * max(flows.shape[1] + 1, FEWEST_VECTORS * limits.ARRAY_ENTRIES // limits.BASIS_ENTRIES)
        require_entries(needed, "the tagged call", "use a smaller cell, a lower load or faster retrials")
        self._layout = Layout(lowest, ends - rates.top - 1)
        blocking = self._layout.origin[:, None] + np.arange(rates.first_blocking, rates.top + 1)
        self.start, self.blocked = np.zeros(ends[-1]), np.zeros(ends[-1])
        self.start[blocking] = flows / joins
        self.blocked[blocking[:, rates.retrial_limit - rates.first_blocking :]] = 1.0

    def resolvent(self, free: Fraction | float, blocked: Fraction | float) -> Resolvent:
        return Resolvent(self._rates, self._layout, float(free), float(blocked))

    def tail(self, time: float) -> float:
        return self._tail_around(time).tail(time) if time > _INSTANT else 1.0

    def served(self, time: float) -> float:
        call = self._call
        if time <= _INSTANT:
            return float(call.retrial) * time * float(self.start @ (1 - self.blocked))
        if time < _EVER and time * float(call.least_exit) < _SPENT:
            return float(call.retrial) * self._tail_around(time).time_free(time)
        return float(call.ever_served(self))

    def _tail_around(self, time: float) -> WaitTail:
        call = self._call
        if self._depth > _DEEPEST_TAIL or time >= _EVER:
            raise call.out_of_reach(f"the tail at t = {time / float(call.unit):g}")
        offset = self._depth / _DEPTHS[0]  # so that no two orbits share a pole
        power = math.ceil(math.log(time / offset, TIME_RATIO))
        if power not in self._tails:
            self._tails[power] = find_wait_tail(
                lambda rate: self.resolvent(rate + float(call.persistent), rate),
                self.start,
                1 - self.blocked,
                float(call.least_exit),
                offset * TIME_RATIO**power,
                self.floor,
            )
        return self._tails[power]
