"""The distribution of a tagged call's wait: the time to absorption of a Markov chain (Neuts 1981)."""

from __future__ import annotations  # keeps the signatures in help() short

import math
from collections.abc import Callable
from fractions import Fraction

from guardq.model._tagged_call import Amount, TaggedCall, WaitingChain
from guardq.support import limits
from guardq.support.errors import InputError, LimitError
from guardq.support.numbers import Number, whole

_MOST_STEPS = 200


class Wait:
    """A call's time in the orbit, until it is served or gives up. It is 0 for a call that never joins.

    The methods follow SciPy's frozen distributions, and take a number or an array. A value that cannot be had to
    full accuracy raises `LimitError`.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> wait = guardq.solve(model).wait("fresh")
    >>> print(f"{wait.mean():.3f} {wait.ppf(0.95):.3f} {wait.sf(50):.1e}")
    0.987 4.262 1.2e-08
    """

    def __init__(self, call: TaggedCall) -> None:
        self._call = call

    def sf(self, t: object) -> Amount:
        """P(W > t)."""
        return self._call.each(t, "t", self._sf)

    def logsf(self, t: object) -> Amount:
        """ln P(W > t), also where that probability is below float64's range."""
        return self._call.each(t, "t", self._logsf)

    def cdf(self, t: object) -> Amount:
        """P(W ≤ t)."""
        return self._call.each(t, "t", self._cdf)

    def ppf(self, q: object) -> Amount:
        """The least t with P(W ≤ t) ≥ q."""
        return self._call.each(q, "q", lambda share: self._isf(1 - _probability(share)))

    def isf(self, q: object) -> Amount:
        """The least t with P(W > t) ≤ q."""
        return self._call.each(q, "q", lambda share: self._isf(_probability(share)))

    def moment(self, order: object) -> Amount:
        """E[W^order]."""
        return self._call.each(order, "order", self._moment)

    def mean(self) -> Amount:
        """E[W]."""
        return self.moment(1)

    def var(self) -> Amount:
        """The variance."""
        return self._call.each(0, "", lambda _: self._moment(2) - self._moment(1) ** 2)

    def __repr__(self) -> str:
        return f"Wait(of {self._call.calls} calls, at {self._call.model})"

    def _sf(self, t: Fraction | float) -> Amount:
        call = self._call
        if t < 0 or t == math.inf:
            return call.number(Fraction(t < 0))
        time = call.number(Fraction(t) * call.unit)
        most = call.arrival.joins * call.exp(-call.number(call.least_exit) * time)
        return most * _tail(call, time) if most else most

    def _logsf(self, t: Fraction | float) -> Amount:
        call = self._call
        if t < 0 or t == math.inf or not any(call.staying):
            return call.log(self._sf(t))
        return call.arrival.log_joins + _log_tail(call, call.number(Fraction(t) * call.unit))

    def _cdf(self, t: Fraction | float) -> Amount:
        call = self._call
        if t < 0 or t == math.inf or not any(call.staying):
            return call.number(Fraction(t >= 0))
        served, lost, joins, _ = call.arrival
        time = call.number(Fraction(t) * call.unit)
        patient = call.exp(-call.number(call.least_exit) * time)
        return _within(call, served + lost, time, lambda orbit: joins * (1 - patient * orbit.tail(time)))

    def _moment(self, order: Number) -> Amount:
        call, count = self._call, whole(order, "order", 0, limits.MOMENT_ORDER)

        def compute(orbit: WaitingChain) -> Amount:
            """The logarithm of k!·α(−T)^−k·1, whose factors may each be out of range."""
            resolve, weights, total = call.until_it_leaves(orbit), orbit.start, call.arrival.log_joins
            for k in range(1, count + 1):
                weights = resolve(weights)
                mass = weights.sum()
                weights, total = weights / mass, total + call.log(mass * call.number(k / call.unit))
            if call.exp(total) == math.inf:
                raise LimitError(f"E[W^{count}] in the model {call.model} is past 1e308: use a longer time unit")
            return call.exp(total)

        return call.settled(compute, call.tolerance, f"E[W^{count}]") if count else call.number(Fraction(1))

    def _isf(self, share: Fraction) -> Amount:
        call = self._call
        if not any(call.staying) or (target := call.log(call.number(share)) - call.arrival.log_joins) >= 0:
            return call.number(Fraction(0))
        return time_to_fall(call, target) if share else -target


def time_to_fall(call: TaggedCall, target: Amount) -> Amount:
    """Where ln P(W > t | W > 0), which is nearly straight, reaches a target: the secant method, inside a bracket."""
    fastest = call.number(call.retrial + call.patience)  # no call leaves at a higher rate
    low, high, earlier, earlier_gap = -target / fastest, math.inf, 0, -target
    orbit = next(iter(call.orbits()))
    time = max(low, min(1, -target) * call.until_it_leaves(orbit)(orbit.start).sum())
    for _ in range(_MOST_STEPS):
        gap = _log_tail(call, time) - target
        low, high = (time, high) if gap > 0 else (low, time)
        guess = time - gap * (time - earlier) / (gap - earlier_gap) if gap != earlier_gap else math.nan
        if abs(gap) <= call.tolerance / 10 or high - low <= call.tolerance * low:
            return (guess if low <= guess <= high else time) / call.number(call.unit)
        earlier, earlier_gap = time, gap
        time = guess if low < guess < min(high, 8 * low) else min(8 * low, call.exp(call.log(low * high) / 2))
    raise LimitError(f"a quantile in the model {call.model} is past the limit of {_MOST_STEPS} steps: use sf")


def _log_tail(call: TaggedCall, time: Amount) -> Amount:
    """ln P(W > time | W > 0)."""
    return call.log(_tail(call, time)) - call.number(call.least_exit) * time


def _tail(call: TaggedCall, time: Amount) -> Amount:
    def compute(orbit: WaitingChain) -> Amount:
        tail = orbit.tail(time)
        return min(tail, call.number(Fraction(1))) if tail >= orbit.floor else math.nan

    what = f"P(W > {float(time / call.number(call.unit)):g})"
    return call.settled(compute, call.tail_tolerance, what) if time else call.number(Fraction(1))


def service_level(call: TaggedCall, t: object) -> Amount:
    """P(served, after at most t in the orbit)."""

    def within(limit: Fraction | float) -> Amount:
        if limit < 0:
            return call.number(Fraction(0))
        served, _, joins, _ = call.arrival
        if limit == math.inf:
            return _within(call, served, limit, lambda orbit: joins * call.ever_served(orbit))
        time = call.number(Fraction(limit) * call.unit)
        return _within(call, served, time, lambda orbit: joins * orbit.served(time))

    return call.each(t, "t", within)


def _within(call: TaggedCall, at_once: Amount, time: Amount, later: Callable[[WaitingChain], Amount]) -> Amount:
    """A share of the calls: those that do not join, and those of the others that are done in time."""
    if time and any(call.staying):
        what = f"the share within {float(time / call.number(call.unit)):g}"
        least = call.arrival.joins / 1000
        at_once = max(at_once, call.settled(lambda orbit: at_once + later(orbit), call.tail_tolerance, what, least))
    return min(at_once, call.number(Fraction(1)))


def _probability(share: Fraction | float) -> Fraction:
    if not 0 <= share <= 1:
        raise InputError(f"q is {float(share):g}: give a probability from 0 to 1, such as 0.95")
    return Fraction(share)
