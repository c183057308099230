"""The choice of the truncation level and of the arithmetic, and the stationary weights that they give.

Above level L a Lyapunov function bounds the chain, and up to the higher level N its balance equations are solved. L is
raised until the weight at L is negligible beside the smallest result. N − L is what the bound needs to take hold.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import count
from typing import NamedTuple, TypeVar

import gmpy2
import numpy as np

from guardq.model.chains import Chain, States, Term
from guardq.precise import check_certificate as checker
from guardq.precise.certificates._elimination import Array, InaccurateError
from guardq.precise.certificates._instability import require_a_way_down, why_unproved
from guardq.precise.certificates._lyapunov import Lyapunov, LyapunovSearch
from guardq.precise.certificates._statement import stated_moves
from guardq.precise.certificates._truncated import UNDERFLOW, InFloats, InMpfr, Truncated
from guardq.support.errors import LimitError

Result = TypeVar("Result")

REMEDY = "ask for fewer digits, or use fewer phases or a chain further from its stability edge"
_MOST_DRIFT_LEVEL = 10**11  # for transient states, whose weights are not solved for
_MOST_FLOAT_BITS = 400  # past this, one factorisation in MPFR is quicker than many refinements
_FIRST_SPARE, _MOST_SPARE = 128, 2**15  # bits of MPFR, for ill conditioning


class Wanted(NamedTuple):
    """What is to be accurate, besides each phase's probability and mean level."""

    terms: Sequence[Term] = ()
    levels: int = 0  # of the distribution of the level
    joint_levels: int = 0
    most_states: float = math.inf  # past which it is not worth the work
    is_checked: bool = True


class Weights(NamedTuple):
    system: Truncated
    lyapunov: Lyapunov
    floors: Array  # log₂ of the smallest result to which each phase adds
    weights: Array
    residuals: Array
    excess: float  # log₂ of about the relative error that the truncation leaves


class Search:
    """It raises an UnstableModelError or a LimitError unless it finds a Lyapunov function for all that is reached."""

    def __init__(self, chain: Chain, wanted: Wanted) -> None:
        require_a_way_down(chain)
        self.chain, self.moves, self._wanted = chain, stated_moves(chain), wanted
        named = (level or 0 for move in chain.moves for level in (move.first_level, move.last_level, move.to_level))
        self._named = max(1, *named, *(term.first_level for term in wanted.terms))
        self._most_level = int(min(checker.MOST_STATES, wanted.most_states)) // len(chain.phases) - 1
        self._generator = self._generator_to(self._named)
        self._longest, reach = self._generator.longest, chain.reach
        self.lyapunovs, self._lyapunov = self._first_function(reach.recurrent, self._most_level)
        self._level = max(self._lyapunov.level, wanted.levels, wanted.joint_levels)
        self.of_the_reached, self._least_gap = None, self._longest + reach.recurrent.period
        if reach.has_transient_states:
            outer, self.of_the_reached = self._first_function(reach.reached, _MOST_DRIFT_LEVEL)
            self._level = max(self._level, outer.lowest if outer else self.of_the_reached.level)
            self._least_gap += reach.reached.period * reach.recurrent.period
        self._system: Truncated | None = None
        self._spare, self._stretch = 0, 1  # no spare bits stands for float64

    def run(self, bits: int, use: Callable[[Weights], Result]) -> Result:
        """What `use` makes of weights with so many bits. If it raises an InaccurateError, it gets more precise ones."""
        self._spare = self._spare or (_FIRST_SPARE if bits > _MOST_FLOAT_BITS else 0)
        while self._spare <= _MOST_SPARE:
            try:
                with gmpy2.context(precision=bits + self._spare), np.errstate(all="ignore"):
                    return use(self._weights(bits))
            except InaccurateError:
                self._spare = 2 * self._spare or _FIRST_SPARE
            except checker.RefusedError as refusal:
                raise LimitError(f"no certificate was found within the limits, since {refusal}: {REMEDY}") from None
        raise LimitError(f"the chain loses more than the limit of {_MOST_SPARE} bits to rounding: {REMEDY}")

    def widen(self) -> None:
        """Double N − L."""
        self._stretch *= 2

    def _first_function(self, states: States, highest: int) -> tuple[LyapunovSearch | None, Lyapunov]:
        lowest = max(self._named, len(states.rows) + self._longest)
        if not states.lasting:
            return None, Lyapunov(lowest, Fraction(2), {}, 0)
        search = LyapunovSearch(self._generator, states.lasting, lowest, highest)
        if search.lowest > max(lowest, highest):
            raise LimitError(f"the rates are past the limits of a certificate, since {search.obstacle}: simplify them")
        if not (found := search.first(degree=0)):
            refusal = why_unproved(self.chain, highest, is_of_transients=states is not self.chain.reach.recurrent)
            if not (found := search.first(degree=0, is_precise=True) or search.first(degree=1)):
                raise refusal
        return search, found

    def _generator_to(self, last: int) -> checker.Chain:
        if last > self._most_level or last * len(self.moves) > checker.MOST_WORK // 10:
            raise LimitError(
                f"the chain needs {last:,} levels or more, past the limit of {checker.MOST_STATES:,} states and "
                f"{checker.MOST_WORK // 10:,} transitions: {REMEDY}"
            )
        return checker.Chain(self.moves, last)

    def _weights(self, bits: int) -> Weights:
        search, states, floors = self.lyapunovs, self.chain.reach.recurrent, np.zeros(1)
        if search and search.decay < 1:  # no level nearer than this can be enough
            least = math.ceil(bits * math.log(2) / search.decay / 1.2)
            self._level = max(self._level, least if least > self._most_level else least // 4)
        while True:
            gap = self._stretch * self._least_gap
            if search and not self._system:  # a first estimate needs no bound
                gap += math.ceil(5 / search.decay)
            elif search:
                self._lyapunov = search.at(min(self._level, self._most_level), self._lyapunov)
                needed = self._lyapunov.jumps + math.log(1000 * len(states.lasting) * self._longest)
                gap += math.ceil(self._stretch * (needed + self._degree()) / math.log(self._lyapunov.z))
            last = max(self._level + gap, self._system.shape[1] - 1 if self._system else 0)
            self._lyapunov = self._lyapunov._replace(level=(level := last - gap))
            checker.require(-floors.min() * last * len(floors) <= checker.MOST_BITS, "its integers are too long")
            system = (InMpfr if self._spare else InFloats)(self._generator_to(last), states)
            logs = system.estimate(self._system, lambda logs: self._floors(logs).min() - bits - 150)
            is_first, self._system, floors, excess = not self._system, system, self._floors(logs), -math.inf
            if search:
                phases = sorted(states.lasting)
                margins = -floors[phases] if search.has_weights else np.zeros(len(phases))
                profile = (logs[phases] + margins[:, None]).max(axis=0) - (margins + floors[phases]).min()
                span = max(self._longest, states.period)
                excess, earlier = (
                    profile[max(0, end - span) : end + 1].max() for end in (level, level - max(span, level // 8))
                )
            if is_first and (excess <= -bits or floors.min() < UNDERFLOW / 2):
                continue  # the first estimate is neither fit to be refined, nor right where it underflows
            if excess <= -bits:
                return Weights(
                    system,
                    self._lyapunov,
                    floors,
                    *system.weights(bits + 4, floors.min(), self._wanted.is_checked),
                    excess,
                )
            slope = max((earlier - excess) / max(span, level // 8), 0.7 * math.log2(self._lyapunov.z))
            self._level = level + 2 + min(math.ceil((excess + bits + 2) / slope), 30 * level + 100)

    def _degree(self) -> int:
        """The highest of a polynomial whose mean above N is to be bounded."""
        degrees = (len(ratio.top) + len(ratio.bottom) for ratio in (step.rate for step in self.chain.steps))
        return max(2, *degrees, *(len(term.value.top) for term in self._wanted.terms))

    def _floors(self, logs: Array) -> Array:
        (terms, marginals, joints, *_), floors = self._wanted, np.zeros(len(logs))

        def lower(phases: slice, logarithms: Array) -> None:
            floors[phases] = np.minimum(floors[phases], np.where(np.isfinite(logarithms), logarithms, 0))

        everywhere = slice(None)
        for phase, first in {(None, 0), (None, 1), *((term.phase, _first_counted(term)) for term in terms)}:
            phases = everywhere if phase is None else slice(phase, phase + 1)
            lower(phases, logs[phases, first:].max(axis=1, initial=-math.inf))
        for level in range(marginals):
            lower(everywhere, logs[:, level].max())
        for level in range(joints):
            lower(everywhere, logs[:, level])
        return floors


def _first_counted(term: Term) -> int:
    """The first level at which a reward is not 0."""
    return next(level for level in count(term.first_level) if not term.value.top or term.value.at(level))
