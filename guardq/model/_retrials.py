"""The distribution of the number of retrials of a tagged call, from the chain embedded at its retrials."""

from __future__ import annotations  # keeps the signatures in help() short

import math
from collections.abc import Iterator
from fractions import Fraction

from guardq.model._tagged_call import Amount, TaggedCall, WaitingChain
from guardq.support import limits
from guardq.support.errors import LimitError


class Retrials:
    """The number Y of retrials that a call makes, the last one included. It is 0 if the call never joins the orbit.

    The methods follow SciPy's frozen distributions, and take a number or an array. A value that cannot be had to
    full accuracy raises `LimitError`.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> guardq.solve(model).retrials("fresh").sf([0, 1, 6]).round(6).tolist()
    [0.561064, 0.200917, 0.010116]
    """

    def __init__(self, call: TaggedCall) -> None:
        self._call = call
        self._retries = call.retrial / (call.retrial + call.patience)  # before its patience ends
        self._again = self._retries * call.model.retrial_persistence  # the same, after a blocked retrial
        self._attempts: dict[WaitingChain, tuple[list[tuple[Amount, Amount]], Iterator[tuple[Amount, Amount]]]] = {}

    def sf(self, k: object) -> Amount:
        """P(Y > k)."""
        return self._call.each(k, "k", self._sf)

    def pmf(self, k: object) -> Amount:
        """P(Y = k)."""
        return self._call.each(k, "k", self._pmf)

    def cdf(self, k: object) -> Amount:
        """P(Y ≤ k)."""
        return self._call.each(k, "k", self._cdf)

    def mean(self) -> Amount:
        """E[Y]."""
        return self._call.each(0, "", lambda _: self._first() * (1 + self._further(1)))

    def var(self) -> Amount:
        """The variance."""

        def variance(_: object) -> Amount:
            further, pairs = self._further(1), self._further(2)  # split by Y > 0, so that nothing cancels
            return self._first() * (2 * pairs + further - further**2 + self._pmf(Fraction(0)) * (1 + further) ** 2)

        return self._call.each(0, "", variance)

    def __repr__(self) -> str:
        return f"Retrials(of {self._call.calls} calls, at {self._call.model})"

    def _first(self) -> Amount:
        """P(Y > 0)."""
        return self._call.arrival.joins * self._call.number(self._retries)

    def _sf(self, k: Fraction | float) -> Amount:
        if k < 0 or k == math.inf:
            return self._call.number(Fraction(k < 0))
        return self._at_retrial(math.floor(k) + 1, Fraction(1))

    def _pmf(self, k: Fraction | float) -> Amount:
        call = self._call
        if k == 0:
            served, lost, joins, _ = call.arrival
            return min(served + lost + joins * call.number(1 - self._retries), call.number(Fraction(1)))
        return self._at_retrial(int(k), 1 - self._again) if 0 < k < math.inf and k % 1 == 0 else self._sf(math.inf)

    def _cdf(self, k: Fraction | float) -> Amount:
        call = self._call
        if k < 0 or k == math.inf:
            return call.number(Fraction(k > 0))
        total = self._pmf(Fraction(0))

        def later(orbit: WaitingChain) -> Amount:
            share, count, ended = self._first(), 0, total
            while count < math.floor(k) and share * sum(self._outcomes(orbit, count + 1)) > call.tolerance**2 * ended:
                free, blocked = self._outcomes(orbit, count := count + 1)
                ended += share * (free + blocked * call.number(1 - self._again))
                share *= call.number(self._again)
            return ended

        total = call.settled(later, call.tolerance, f"P(Y ≤ {float(k):g})") if any(call.staying) else total
        return min(total, call.number(Fraction(1)))

    def _at_retrial(self, count: int, if_blocked: Fraction) -> Amount:
        """The chance of making this retrial, with a weight on the case that it is blocked."""
        call = self._call
        most = self._first() * call.number(self._again) ** min(count - 1, 10**18)

        def compute(orbit: WaitingChain) -> Amount:
            free, blocked = self._outcomes(orbit, count)
            value = free + blocked * call.number(if_blocked)
            return most * value if value >= orbit.floor or not most * orbit.floor else math.nan

        return call.settled(compute, call.tolerance, f"the chance of retrial {count}") if most else most

    def _outcomes(self, orbit: WaitingChain, count: int) -> tuple[Amount, Amount]:
        """If the call never gave up: the chances that this retrial is the first to succeed, and that it fails too."""
        if orbit not in self._attempts:
            self._attempts[orbit] = [], self._one_by_one(orbit)
        known, more = self._attempts[orbit]
        while len(known) < count and (not known or known[-1][1]):
            if len(known) == limits.RETRIALS or len(known) * len(orbit.start) > limits.RETRIAL_STATES:
                raise LimitError(
                    f"retrial {count:,} is past the limit of {len(known):,} for the model {self._call.model}: "
                    "ask for fewer, or for the wait"
                )
            known.append(next(more))
        return known[count - 1] if count <= len(known) else (known[-1][1], known[-1][1])

    def _one_by_one(self, orbit: WaitingChain) -> Iterator[tuple[Amount, Amount]]:
        rate = self._call.retrial + self._call.patience
        resolve, weights, scale = orbit.resolvent(rate, rate), orbit.start, self._call.number(Fraction(1))
        while True:
            found = resolve(weights)
            found /= found.sum()  # it must, so no rounding adds up in the mass
            weights = found * orbit.blocked
            yield scale * (found - weights).sum(), (scale := scale * weights.sum())
            weights /= weights.sum()

    def _further(self, order: int) -> Amount:
        """E[X] or E[X(X − 1)/2], for the X retrials that follow a first one."""
        call = self._call

        def compute(orbit: WaitingChain) -> Amount:
            rate, again = call.retrial + call.patience, call.number(call.persistent)
            resolve = call.until_it_leaves(orbit)
            weights = orbit.resolvent(rate, rate)(orbit.start) / call.number(self._retries)
            for _ in range(order):
                weights = resolve(weights * orbit.blocked * again)
            return weights.sum() * call.number(call.retrial)

        return call.settled(compute, call.tolerance, "a moment of the retrials")
