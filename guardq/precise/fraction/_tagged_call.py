"""The tagged call to any number of digits, by numerical inversion of the Laplace transform of its wait.

Each mean, and each value of the transform, is one more matrix continued fraction. mpmath sums the Bromwich series
with the acceleration of Cohen, Rodriguez Villegas and Zagier (2000). The arithmetic is gmpy2's, which is several times
as fast on complex numbers.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from fractions import Fraction
from functools import cache, cached_property
from operator import mul

import gmpy2
import mpmath
import numpy as np

from guardq.model import Amount, Amounts, Arrival, Calls, Model, TaggedCall
from guardq.precise._budget import require_affordable
from guardq.precise._phase_rates import PhaseRates
from guardq.precise._solution import Solution
from guardq.precise.fraction._general_step import descending, reduce, rows_from, spread
from guardq.support import limits
from guardq.support.arithmetic import Real
from guardq.support.multiprecision import bits_for
from guardq.support.progress import track

_SPARE_DIGITS = (4, 8, 20, 40, 80, 160, 320)  # of successive attempts


class PreciseTaggedCall(TaggedCall):
    exp, log = gmpy2.exp, gmpy2.log

    def __init__(self, solve: Callable[[Model, int], Solution], model: Model, digits: int, calls: Calls) -> None:
        super().__init__(model, calls)
        self.digits = digits
        self.tolerance = self.tail_tolerance = gmpy2.mpfr(10) ** -(digits + 1)
        self._orbit = cache(lambda spare: _Orbit(self, solve(model, digits + spare)))

    def number(self, value: Fraction) -> Amount:
        return gmpy2.mpfr(gmpy2.mpq(value))

    def arithmetic(self) -> AbstractContextManager[object]:
        return _precision(self.digits + 20)

    def exported(self, values: list[Amount]) -> Amounts:
        return np.array([_to_mpmath(gmpy2.mpfr(value)) for value in values], dtype=object)

    @cached_property
    def arrival(self) -> Arrival:
        return self._orbit(_SPARE_DIGITS[0]).arrival

    def orbits(self) -> Iterator["_Orbit"]:
        return map(self._orbit, _SPARE_DIGITS)


class _Orbit:
    def __init__(self, call: PreciseTaggedCall, solution: Solution) -> None:
        model, self._call, self._digits = call.model, call, solution.digits
        self.floor = gmpy2.mpfr(10) ** (call.digits + 1 - self._digits)
        # The pivots subtract, and so lose the digits by which the likeliest level outweighs level 0.
        orbit = solution.orbit_distribution()
        self._working_digits = 3 * self._digits // 2 + 15 + int(mpmath.log10(max(orbit) / orbit[0]))
        self._degree = 2 * self._digits  # each term of the inversion gains 0.76 digits, and its damping costs a third
        operations = self._degree * len(orbit) * (model.channels + 1) * (model.guards + 2) ** 2
        numbers = len(orbit) * (model.channels + 1) * (2 * model.guards + 6)
        require_affordable(model, operations, limits.PRECISE_OPERATIONS, numbers, bits_for(self._working_digits))

        with _precision(self._working_digits):
            joint = np.vectorize(_from_mpmath, otypes=[object])(solution.joint())
            busy, phases = joint.sum(axis=0), np.arange(model.channels + 1)
            handovers, fresh = map(call.number, call.staying)
            flows = joint * ((phases == model.channels) * handovers + (phases >= model.channels - model.guards) * fresh)
            turned_away = 0
            if len(flows) - 1 == model.orbit_capacity:
                flows, turned_away = flows[:-1], flows[-1].sum()
            joins = flows.sum() + call.number(Fraction(0))
            self.arrival = call.arrival_from(busy, turned_away, joins, gmpy2.log(joins))
            if joins:
                self.start = (flows / joins).ravel()
                self._rates: PhaseRates[Amount] = PhaseRates(model, call.number, model.channels)
                self._rates.capacity = len(flows) - 1
                self.blocked = np.tile((phases >= self._rates.retrial_limit).astype(int), len(flows)).astype(object)

    def resolvent(self, free: Amount, blocked: Amount) -> Callable[[Amounts], Amounts]:
        rates, levels = self._rates, range(len(self.start) // (self._rates.top + 1))
        with _precision(self._working_digits):
            zero = rates.zero
            stops = (
                (zero + gmpy2.mpq(free), zero + gmpy2.mpq(blocked)) if isinstance(free, Fraction) else (free, blocked)
            )
            reduced, rows = {}, {len(levels): [[zero] * (rates.top + 1)] * rates.width}
            for level in reversed(levels):
                reduced[level] = reduce(rates, level, rows[level + 1], stops)
                rows[level] = rows_from(rates, reduced[level])

        def resolve(start: Amounts) -> Amounts:
            with _precision(self._working_digits):
                times = start.reshape(len(levels), -1).copy()
                for level in reversed(levels):
                    times[level] = spread(rates, reduced[level], times[level].tolist())
                    if level:
                        times[level - 1] += descending(rates, level, times[level].tolist())
                for level in levels[1:]:
                    blocking = times[level - 1, rates.first_blocking :].tolist()
                    times[level] += [sum(map(mul, blocking, column)) for column in zip(*rows[level], strict=True)]
                return times.ravel()

        return resolve

    def tail(self, time: Amount) -> Amount:
        return self._inverse(lambda s: self._transform(s).sum(), time)

    def served(self, time: Amount) -> Amount:
        number, call = self._call.number, self._call

        def transform(s: Amount) -> Amount:
            times = self._transform(s + number(call.least_exit))
            return number(call.retrial) * (times * (1 - self.blocked)).sum() / s

        return self._inverse(transform, time)

    def _transform(self, s: Amount) -> Amounts:
        return self.resolvent(s + self._call.number(self._call.persistent), s)(self.start)

    def _inverse(self, transform: Callable[[Amount], Amount], time: Amount) -> Amount:
        """By Cohen's method, whose points all lie in the right half plane. It reads only the real parts."""
        context = mpmath.MPContext()
        context.dps = self._working_digits
        rule = mpmath.calculus.inverselaplace.Cohen(context)
        rule.calc_laplace_parameter(_to_mpmath(time), degree=self._degree, alpha=self._digits * math.log(10))
        with _precision(self._working_digits):
            points = track(list(rule.p), "Inverting the transform", self._degree + 1)
            values = [transform(gmpy2.mpc(_from_mpmath(s.real), _from_mpmath(s.imag))).real for s in points]
            return _from_mpmath(rule.calc_time_domain_solution(list(map(_to_mpmath, values)), _to_mpmath(time)))


def _precision(digits: int) -> AbstractContextManager[object]:
    """gmpy2's contexts belong to a thread, and the caller's comes back afterwards."""
    context: AbstractContextManager[object] = gmpy2.context(precision=bits_for(digits))
    return context


def _from_mpmath(value: Real) -> Amount:
    negative, mantissa, exponent, _ = value._mpf_
    return gmpy2.mpfr(-mantissa if negative else mantissa) * gmpy2.mpfr(2) ** exponent


def _to_mpmath(value: Amount) -> Amount:
    if not gmpy2.is_finite(value):
        return mpmath.mpf(float(value))
    mantissa, exponent = value.as_mantissa_exp()
    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(mantissa, int(exponent)))
