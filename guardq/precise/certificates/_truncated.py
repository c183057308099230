"""The balance equations up to a truncation level, solved by iterative refinement with exact residuals (Wilkinson 1963).

One state's weight is pinned, and flow that passes the truncation level is lost. Weights are Python's integers, in a
flat array by phase and then by level. Corrections to them are found in floats: float64, or else MPFR's.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from operator import truediv
from typing import Any

import gmpy2
import numpy as np

from guardq.model.chains import States
from guardq.precise import check_certificate as checker
from guardq.precise.certificates._elimination import Array, InaccurateError, Solver, float_solver, precise_solver, sums

UNDERFLOW = -900  # bits, with room to spare
_DISCOUNT = 1e-10  # for each jump, while the pinned state may be too rare for float64
_LIKELY = 8  # bits by which the flow through the pinned state may lie below the largest
_LARGE_BLOCK, _MOST_FILL = 250, 3 * 10**8  # entries of a row, and of both factors
_ROUNDS = 30  # at most, for an error bound
_RANGE = 1e100  # of a rate in float64


class Truncated(ABC):
    """A vector of reals is a pair: an array, and a binary exponent that its entries share."""

    precision: int  # bits
    pin: int
    _solve: Solver  # of v·A = b∘out, where `_out` has each state's total rate
    _rough: Array  # the weights in reals

    def __init__(self, generator: checker.Chain, states: States, quotient: Callable[[int, int], Any]) -> None:
        self.generator, self.shape = generator, (len(generator.phases), generator.size)
        rows = np.array([[phase in row for phase in range(self.shape[0])] for row in states.rows])
        levels, start = np.arange(generator.size), len(rows) - states.period
        self.inside = rows[np.where(levels < start, levels, start + (levels - start) % states.period)].T.ravel()

        @cache
        def rates_of(top: checker.Polynomial, bottom: checker.Polynomial, levels: range) -> Array:
            return np.array([*map(quotient, generator.values(top, levels), generator.values(bottom, levels))])

        parts = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for move in (move for move in generator.moves if move.levels):
            starts = levels[move.levels.start : move.levels.stop]
            ends = starts + move.step if move.to_level is None else np.full(len(starts), move.to_level)
            targets = np.where(ends < generator.size, move.target * generator.size + ends, -1)
            parts.append((move.source * generator.size + starts, targets, rates_of(move.top, move.bottom, move.levels)))
        sources, targets, rates = map(np.concatenate, zip(*parts, strict=True))
        made = self.inside[sources] & (rates > 0) & (sources != targets)
        self._sources, self._targets, self._rates = sources[made], targets[made], rates[made]
        self._out = sums(self._sources, self._rates, self.inside.size)
        self._out[self._out == 0] = quotient(1, 1)
        self._log_out = self._logs(self._out)

    def estimate(self, before: "Truncated | None", depth: Callable[[Array], float]) -> Array:
        """log₂ of the weights by [phase, level], with a likely state at 0. `depth` says down to where they matter.

        Without an earlier system to give that state, the estimate serves only to find one.
        """
        if before:
            self.pin = int(np.ravel_multi_index(np.unravel_index(before.pin, before.shape), self.shape))
        else:
            self.pin = int(np.argmin(np.where(self.inside, np.arange(self.inside.size) % self.shape[1], math.inf)))
        for _ in range(8):
            logs = self._factor(before, depth, is_tentative=not before)
            flows = logs + self._log_out
            is_likely = before and flows.max() - flows[self.pin] <= _LIKELY
            self.pin = self.pin if is_likely else int(flows.argmax())
            if is_likely or not before:
                return np.reshape(logs - logs[self.pin], self.shape)
        raise InaccurateError

    def weights(self, bits: int, least: float, is_checked: bool) -> tuple[Array, Array]:
        """The weights, of which those of 2^least or more get so many bits; and the size of each state's residual.

        Unless they are to be checked, the residual is that before the last correction.
        """
        spread = self._log_out[self.inside]
        self._rounding = self.generator.rounding * (4 + (1 << max(0, math.ceil(spread.max()))))
        resolution = bits + self._spare(bits) + math.ceil(math.log2(self._rounding + 1) - min(0, spread.min()))
        exponent = resolution + 2 * self.inside.size.bit_length() - math.floor(least)
        checker.require(exponent * self.inside.size <= checker.MOST_BITS, "its integers are too long")
        weights = self._integers(self._rough, exponent) * self.inside
        smallest, _ = self._reals(
            np.where(self.inside, weights, 0) + (1 << resolution + self.inside.size.bit_length()), exponent
        )
        reached = -math.inf
        while True:
            side, unit = self._reals(residuals := self._net_inflows(weights))
            error = self._solve(abs(side) / self._out) / smallest
            before, reached = reached, exponent - unit - float(self._logs(abs(error)).max())
            if reached >= bits:
                return weights, abs(residuals)
            if not reached > before + 4:
                raise InaccurateError
            weights = np.maximum(weights + self._integers(self._solve(side / self._out), unit), 0)
            if not is_checked and before == -math.inf and 2 * reached > bits + 10:  # a correction doubles the bits
                return weights, abs(residuals)

    def error_bound(self, flows: Array) -> Array:
        """y with y·A above these flows, whatever is rounded on the way. What underflows is added in a further round."""
        needed, bound = (flows + 2 * self.generator.rounding + 1) * self.inside, np.zeros(len(flows), dtype=object)
        needed[self.pin], short = 0, needed
        for _ in range(_ROUNDS):
            padded = 2 * (np.maximum(short, 0) + self._rounding) * self.inside
            padded[self.pin] = 0
            side, unit = self._reals(padded)
            more = self._solve(side / self._out)
            bound += np.maximum(self._integers(more + self._solve(more / 2 ** (self.precision - 12)), unit), 0)
            if (short := needed + self._net_inflows(bound)).max() <= 0:
                return bound
        raise InaccurateError

    def _net_inflows(self, vector: Array) -> Array:
        inflows = np.array(self.generator.net_inflows(self.columns(vector)), dtype=object).ravel()
        inflows[self.pin] = 0
        return inflows

    def columns(self, vector: Array) -> checker.Vector:
        return list(vector.reshape(self.shape).tolist())

    @abstractmethod
    def _factor(self, before: "Truncated | None", depth: Callable[[Array], float], is_tentative: bool) -> Array:
        """Set `_solve` and `_rough`, and return the logarithms of the weights."""

    @abstractmethod
    def _spare(self, bits: int) -> int:
        """The bits that ill conditioning may cost."""

    @abstractmethod
    def _logs(self, reals: Array) -> Array: ...

    @abstractmethod
    def _reals(self, integers: Array, exponent: int | None = None) -> tuple[Array, int]: ...

    @abstractmethod
    def _integers(self, reals: Array, exponent: int) -> Array: ...


class InFloats(Truncated):
    """Where weights would underflow, each state has a unit of its own, 2^scale."""

    precision = 53

    def __init__(self, generator: checker.Chain, states: States) -> None:
        try:
            super().__init__(generator, states, truediv)
        except OverflowError:
            raise InaccurateError from None
        if not ((self._rates > 1 / _RANGE) & (self._rates < _RANGE)).all():
            raise InaccurateError
        self._scale = np.zeros(self.inside.size, dtype=int)
        # Level by level from the top is quickest, but fills each level's block. Many phases in a row avoid that.
        block = self.shape[0] * generator.longest
        band = max((abs(move.source - move.target) for move in generator.moves if move.to_level is None), default=0)
        phases, levels = np.divmod(np.arange(self.inside.size), generator.size)
        is_thin = block > max(_LARGE_BLOCK, 16 * band**2)
        self._places = None if is_thin else (generator.size - 1 - levels) * self.shape[0] + phases
        checker.require(is_thin or block * self.inside.size <= _MOST_FILL, "its factors would fill the memory")

    def _factor(self, before: Truncated | None, depth: Callable[[Array], float], is_tentative: bool) -> Array:
        if isinstance(before, InFloats):
            added = (0, 0), (0, self.shape[1] - before.shape[1])
            self._scale = np.pad(before._scale.reshape(before.shape), added, "edge").ravel()
        kept = (self._targets >= 0) & ((self._targets != self.pin) | is_tentative)
        sources, targets, side = self._sources[kept], self._targets[kept], np.zeros(self.inside.size)
        shares, side[self.pin] = self._rates[kept] / self._out[targets] / (1 + _DISCOUNT * is_tentative), 1.0
        while True:
            self._scale -= self._scale[self.pin]
            entries = np.ldexp(shares, self._scale[sources] - self._scale[targets])
            self._solve = float_solver(len(side), sources, targets, entries, self._places)
            self._rough = self._solve(side)
            if not (np.isfinite(self._rough).all() and self._rough.min() >= 0):
                raise InaccurateError
            logs = np.where(self.inside, np.maximum(self._logs(self._rough), UNDERFLOW) + self._scale, -math.inf)
            if is_tentative:
                return logs
            lowest = depth(logs.reshape(self.shape))
            if not (self.inside & (self._rough < 2.0**UNDERFLOW) & (logs > lowest)).any():
                return logs
            self._scale = np.maximum(logs, lowest).astype(int)

    def _spare(self, bits: int) -> int:
        return self.precision

    def _logs(self, reals: Array) -> Array:
        return np.asarray(np.log2(reals))

    def _reals(self, integers: Array, exponent: int | None = None) -> tuple[Array, int]:
        lengths = np.fromiter(map(int.bit_length, integers), int, len(integers))
        shifts = np.maximum(lengths - 62, 0)
        if exponent is None:
            exponent = int((lengths - self._scale).max())
        return np.ldexp((integers >> shifts).astype(np.int64), shifts - self._scale - exponent), exponent

    def _integers(self, reals: Array, exponent: int) -> Array:
        if not np.isfinite(reals).all():
            raise InaccurateError
        mantissas, powers = np.frexp(reals)
        shifts = powers + self._scale + exponent - 53
        short = np.ldexp(mantissas, 53 + np.minimum(shifts, 0)).astype(np.int64)
        return np.asarray(short.astype(object) << np.maximum(shifts, 0))


class InMpfr(Truncated):
    """It is made and used in one context of MPFR."""

    def __init__(self, generator: checker.Chain, states: States) -> None:
        self.precision = gmpy2.get_context().precision
        super().__init__(generator, states, lambda top, bottom: gmpy2.mpfr(top) / bottom)

    def _factor(self, before: Truncated | None, depth: Callable[[Array], float], is_tentative: bool) -> Array:
        kept = (self._targets >= 0) & (self._targets != self.pin)
        exits = sums(self._sources[~kept], self._rates[~kept], self.inside.size)
        is_absorbing = np.bincount(self._sources, minlength=len(exits)) == 0
        exits[is_absorbing] = self._out[is_absorbing]
        solve = precise_solver(self._sources[kept], self._targets[kept], self._rates[kept], exits)
        self._solve = lambda side: solve(side * self._out)
        self._rough = self._solve((np.arange(len(exits)) == self.pin).astype(int).astype(object))
        return self._logs(self._rough)

    def _spare(self, bits: int) -> int:
        return max(self.precision - bits, 53)

    def _logs(self, reals: Array) -> Array:
        return np.array([gmpy2.get_exp(real) - 0.5 if real else -math.inf for real in reals])

    def _reals(self, integers: Array, exponent: int | None = None) -> tuple[Array, int]:
        return np.array([gmpy2.div_2exp(gmpy2.mpfr(whole), exponent or 0) for whole in integers]), exponent or 0

    def _integers(self, reals: Array, exponent: int) -> Array:
        return np.array([int(gmpy2.mul_2exp(real, exponent)) for real in reals], dtype=object)
