"""The distribution of a call's wait."""

from __future__ import annotations  # keeps the signatures in help() short

import math
from collections.abc import Callable
from fractions import Fraction

from guardq.model._caller import Amount, Caller, Orbit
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

    def __init__(self, caller: Caller) -> None:
        self._caller = caller

    def sf(self, t: object) -> Amount:
        """P(W > t)."""
        return self._caller.each(t, "t", self._sf)

    def logsf(self, t: object) -> Amount:
        """ln P(W > t), also where that probability is below float64's range."""
        return self._caller.each(t, "t", self._logsf)

    def cdf(self, t: object) -> Amount:
        """P(W ≤ t)."""
        return self._caller.each(t, "t", self._cdf)

    def ppf(self, q: object) -> Amount:
        """The least t with P(W ≤ t) ≥ q."""
        return self._caller.each(q, "q", lambda share: self._isf(1 - _probability(share)))

    def isf(self, q: object) -> Amount:
        """The least t with P(W > t) ≤ q."""
        return self._caller.each(q, "q", lambda share: self._isf(_probability(share)))

    def moment(self, order: object) -> Amount:
        """E[W^order]."""
        return self._caller.each(order, "order", self._moment)

    def mean(self) -> Amount:
        """E[W]."""
        return self.moment(1)

    def var(self) -> Amount:
        """The variance."""
        return self._caller.each(0, "", lambda _: self._moment(2) - self._moment(1) ** 2)

    def __repr__(self) -> str:
        return f"Wait(of {self._caller.calls} calls, at {self._caller.model})"

    def _sf(self, t: Fraction | float) -> Amount:
        caller = self._caller
        if t < 0 or t == math.inf:
            return caller.number(Fraction(t < 0))
        time = caller.number(Fraction(t) * caller.unit)
        most = caller.arrival.joins * caller.exp(-caller.number(caller.least_exit) * time)
        return most * _tail(caller, time) if most else most

    def _logsf(self, t: Fraction | float) -> Amount:
        caller = self._caller
        if t < 0 or t == math.inf or not any(caller.staying):
            return caller.log(self._sf(t))
        return caller.arrival.log_joins + _log_tail(caller, caller.number(Fraction(t) * caller.unit))

    def _cdf(self, t: Fraction | float) -> Amount:
        caller = self._caller
        if t < 0 or t == math.inf or not any(caller.staying):
            return caller.number(Fraction(t >= 0))
        served, lost, joins, _ = caller.arrival
        time = caller.number(Fraction(t) * caller.unit)
        patient = caller.exp(-caller.number(caller.least_exit) * time)
        return _within(caller, served + lost, time, lambda orbit: joins * (1 - patient * orbit.tail(time)))

    def _moment(self, order: Number) -> Amount:
        caller, count = self._caller, whole(order, "order", 0, limits.MOMENT_ORDER)

        def compute(orbit: Orbit) -> Amount:
            """The logarithm of k!·α(−T)^−k·1, whose factors may each be out of range."""
            resolve, weights, total = caller.until_it_leaves(orbit), orbit.start, caller.arrival.log_joins
            for k in range(1, count + 1):
                weights = resolve(weights)
                mass = weights.sum()
                weights, total = weights / mass, total + caller.log(mass * caller.number(k / caller.unit))
            if caller.exp(total) == math.inf:
                raise LimitError(f"E[W^{count}] in the model {caller.model} is past 1e308: use a longer time unit")
            return caller.exp(total)

        return caller.settled(compute, caller.tolerance, f"E[W^{count}]") if count else caller.number(Fraction(1))

    def _isf(self, share: Fraction) -> Amount:
        caller = self._caller
        if not any(caller.staying) or (target := caller.log(caller.number(share)) - caller.arrival.log_joins) >= 0:
            return caller.number(Fraction(0))
        return time_to_fall(caller, target) if share else -target


def time_to_fall(caller: Caller, target: Amount) -> Amount:
    """Where ln P(W > t | W > 0), which is nearly straight, reaches a target: the secant method, inside a bracket."""
    fastest = caller.number(caller.retrial + caller.patience)  # no call leaves at a higher rate
    low, high, earlier, earlier_gap = -target / fastest, math.inf, 0, -target
    orbit = next(iter(caller.orbits()))
    time = max(low, min(1, -target) * caller.until_it_leaves(orbit)(orbit.start).sum())
    for _ in range(_MOST_STEPS):
        gap = _log_tail(caller, time) - target
        low, high = (time, high) if gap > 0 else (low, time)
        guess = time - gap * (time - earlier) / (gap - earlier_gap) if gap != earlier_gap else math.nan
        if abs(gap) <= caller.tolerance / 10 or high - low <= caller.tolerance * low:
            return (guess if low <= guess <= high else time) / caller.number(caller.unit)
        earlier, earlier_gap = time, gap
        time = guess if low < guess < min(high, 8 * low) else min(8 * low, caller.exp(caller.log(low * high) / 2))
    raise LimitError(f"a quantile in the model {caller.model} is past the limit of {_MOST_STEPS} steps: use sf")


def _log_tail(caller: Caller, time: Amount) -> Amount:
    """ln P(W > time | W > 0)."""
    return caller.log(_tail(caller, time)) - caller.number(caller.least_exit) * time


def _tail(caller: Caller, time: Amount) -> Amount:
    def compute(orbit: Orbit) -> Amount:
        tail = orbit.tail(time)
        return min(tail, caller.number(Fraction(1))) if tail >= orbit.floor else math.nan

    what = f"P(W > {float(time / caller.number(caller.unit)):g})"
    return caller.settled(compute, caller.tail_tolerance, what) if time else caller.number(Fraction(1))


def service_level(caller: Caller, t: object) -> Amount:
    """P(served, after at most t in the orbit)."""

    def within(limit: Fraction | float) -> Amount:
        if limit < 0:
            return caller.number(Fraction(0))
        served, _, joins, _ = caller.arrival
        if limit == math.inf:
            return _within(caller, served, limit, lambda orbit: joins * caller.ever_served(orbit))
        time = caller.number(Fraction(limit) * caller.unit)
        return _within(caller, served, time, lambda orbit: joins * orbit.served(time))

    return caller.each(t, "t", within)


def _within(caller: Caller, at_once: Amount, time: Amount, later: Callable[[Orbit], Amount]) -> Amount:
    """A share of the calls: those that do not join, and those of the others that are done in time."""
    if time and any(caller.staying):
        what = f"the share within {float(time / caller.number(caller.unit)):g}"
        least = caller.arrival.joins / 1000
        at_once = max(at_once, caller.settled(lambda orbit: at_once + later(orbit), caller.tail_tolerance, what, least))
    return min(at_once, caller.number(Fraction(1)))


def _probability(share: Fraction | float) -> Fraction:
    if not 0 <= share <= 1:
        raise InputError(f"q is {float(share):g}: give a probability from 0 to 1, such as 0.95")
    return Fraction(share)
