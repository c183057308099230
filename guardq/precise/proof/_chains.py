"""Intervals that provably hold the means of any chain: step 4, with the choice of truncation and precision."""

import math
from collections.abc import Iterable
from operator import mul
from typing import NamedTuple

from flint import arb

from guardq.model.chains import Chain
from guardq.precise._budget import require_affordable
from guardq.precise.proof._balls import Balls, Interval, ball, correct_digits, interval, precision
from guardq.precise.proof._drift import Drift, LyapunovSearch
from guardq.precise.proof._enclosure import ATTEMPTS, digits_left, ratio_range
from guardq.precise.proof._instability import refusal
from guardq.precise.proof._reduction import Reduction, elimination_order
from guardq.support import limits
from guardq.support.errors import LimitError
from guardq.support.multiprecision import bits_for

_REMEDY = "ask for fewer digits, or use fewer phases or a chain further from its stability edge"


class ChainBounds(NamedTuple):
    means: list[Interval]  # each phase's probability, then each phase's mean level, and last the mean level
    level: int


def enclose_chain(chain: Chain, digits: int) -> ChainBounds:
    """Bounds whose relative width is below 10^−digits."""
    proof = _Proof(chain)
    level = proof.certify(digits)
    for attempt in range(ATTEMPTS):
        if found := proof.close_in(level, digits, bits_for(digits) + (48 << attempt)):
            return found
    raise LimitError(f"the chain loses more than the limit of {48 << attempt} bits to rounding: {_REMEDY}")


def chain_bounds_at(chain: Chain, level: int, bits: int) -> ChainBounds:
    """The bounds that a truncation level and a precision justify, however wide. A finite chain is not truncated."""
    proof = _Proof(chain)
    with precision(bits):
        if proof.search and (drift := proof.search.find(level)):
            proof.adopt(drift)
        reduction = Reduction(chain, proof.order)
        reduction.climb_to(max(level, reduction.level + 1) if proof.is_infinite else proof.highest)
        return proof.bounds(reduction, bits)[0]


class _Proof:
    def __init__(self, chain: Chain) -> None:
        if chain.reach.escape is not None:
            raise refusal(chain)
        if (size := len(chain.phases)) > limits.PROVED_PHASES:
            raise LimitError(
                f"the chain has {size:,} phases, past the limit of {limits.PROVED_PHASES} for a proof: merge some"
            )
        self._chain, self._size = chain, size
        self.order, self._substitutions = elimination_order(chain)
        self.search = LyapunovSearch(chain) if chain.reach.reached.phases else None
        self.is_infinite, self.highest = bool(chain.reach.recurrent.phases), chain.reach.recurrent.level
        self._drift: Drift | None = None
        self._excursions: dict[int, dict[int, arb]] = {}

    def certify(self, digits: int) -> int:
        """The lowest truncation level to try.

        Even a finite closed class needs a Lyapunov function, if the way to it is unbounded.
        """
        if self.search:
            if not (drift := next(filter(None, map(self.search.find, self.search.levels())), None)):
                raise refusal(self._chain)
            if self.is_infinite:
                has_that_tail = self._chain.reach.reached.phases == self._chain.reach.recurrent.phases
                decay = self.search.decay() if has_that_tail else math.inf
                least = math.ceil((digits * math.log(10) + math.log1p(1 / decay)) / decay)
                self._require_affordable(max(drift.level, least), bits_for(digits))
                with precision(64):
                    self.adopt(drift)
                return max(drift.level, self.highest)
        return self.highest

    def adopt(self, drift: Drift) -> None:
        assert self.search
        self._drift, self._excursions = drift, self.search.excursions(drift)

    def close_in(self, level: int, digits: int, bits: int) -> ChainBounds | None:
        """Raise the truncation level at the pace of the last gain in digits. None if rounding leaves too few."""
        with precision(bits):
            reduction, before = Reduction(self._chain, self.order), (0, -math.inf)
            while True:
                self._require_affordable(level, bits)
                reduction.climb_to(level)
                found, attainable = self.bounds(reduction, bits)
                reached = correct_digits(found.means)
                if reached > digits:
                    return found
                if attainable < digits + 1 or not self.is_infinite:
                    return None
                pace = (reached - before[1]) / (found.level - before[0]) if before[1] > 0 else 0
                needed = (digits - reached) / pace if pace > 0 else math.inf
                before, level = (found.level, reached), found.level + 2 + int(min(needed, 6 + found.level / 2))

    def bounds(self, reduction: Reduction, bits: int) -> tuple[ChainBounds, float]:
        """With the digits that rounding leaves."""
        size, start = self._size, reduction.level
        cycles, entries = reduction.cycles()
        excursion = self._excursion(start, reduction.level, entries) if self.is_infinite else [arb(0)] * (2 * size)
        for rewards in (*cycles.values(), *([excursion] if excursion else [])):
            rewards += [sum(rewards[size:], arb(0)), sum(rewards[:size], arb(0))]
        rows, error_factor, means = [*cycles.values()], reduction.error_factor, []
        landings = self._landings(start, cycles, excursion) if excursion and self.is_infinite else []
        for reward in range(2 * size + 1):
            low, high = ratio_range(rows, excursion, error_factor, reward, -1)
            if excursion and landings:
                high = min(high, (_by_landings(rows, landings, excursion[reward], reward) * error_factor).upper())
            means.append(interval(low, high, bits))
        return ChainBounds(means, reduction.level), digits_left(rows[-1], error_factor)

    def _landings(self, level: int, phases: Iterable[int], excursion: list[arb]) -> list[arb]:
        """Bounds on the chance that an excursion ends in each of these phases, from its times and the rates down."""
        chances = dict.fromkeys(phases, arb(0))
        for step in self._chain.steps:
            if step.step < 0 and step.target in chances and step.applies(level + 1):
                chances[step.target] += ball(step.rate_at(level + 1)) * excursion[step.source]
        return [min(chance.upper(), arb(1)) for chance in chances.values()]

    def _excursion(self, start: int, truncation: int, entries: set[int]) -> list[arb] | None:
        """Bounds on the rewards from above the truncation level down to `start`."""
        if not self._drift or start < max(self._drift.level, self.highest):
            return None
        gain, times = arb(self._drift.gain), [arb(0)] * self._size
        for phase in self._chain.reach.recurrent.phases:
            heaviest = max(self._excursions[phase][entry].upper() for entry in entries)
            times[phase] = heaviest * (1 + gain) ** (truncation + 1 - start)
        return times + [time * (start + 1 / gain) for time in times]

    def _require_affordable(self, level: int, bits: int) -> None:
        operations = 8 * (level + 1) * self._substitutions * (2 * self._size + 40)
        require_affordable("the chain", operations, limits.BALL_OPERATIONS, 8 * self._size**2, bits, _REMEDY)


def _by_landings(cycles: Balls, landings: list[arb], excursion: arb, reward: int) -> arb:
    """An upper bound on a mean that a rare phase does not spoil, just because a cycle might start in it."""
    likeliest = cycles[landings.index(max(landings))]
    ratio = (likeliest[reward] / likeliest[-1]).upper()
    excesses = ((cycle[reward] - ratio * cycle[-1]).max(arb(0)) for cycle in cycles)
    shortest = min(cycle[-1].lower() for cycle in cycles)
    bound = ratio + (sum(map(mul, landings, excesses), arb(0)) + excursion) / shortest
    return bound if shortest > 0 and bound.is_finite() else arb("inf")
