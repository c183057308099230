"""Lyapunov functions for any chain (Foster 1953): step 3 of docs/enclosures.md, as its last section extends it.

At high levels, V = zⁿ·w has the drift zⁿ·(A + nB)w. Floats look for w, and balls check it. Nothing rests on the floats.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import filterfalse
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb, arb_mat
from numpy.typing import NDArray

from guardq.model.chains import Chain, Step
from guardq.precise.proof._balls import ball, precision
from guardq.support import limits

Array: TypeAlias = NDArray[np.float64]

_BITS = 192
_GAINS = [2.0**-halvings for halvings in range(32)]
_POLICIES = 100  # at most, before a search gives up
_FLOOR = 1e-280  # keeps the weights of a rare phase in range


class Drift(NamedTuple):
    """V = (1 + gain)ⁿ·w has a negative drift at all levels above `level`."""

    level: int
    gain: float
    weights: Array


def far_steps(chain: Chain) -> list[Step]:
    """The moves that are made at high levels."""
    return [step for step in chain.steps if step.last == math.inf and step.source in chain.reach.reached.phases]


class LyapunovSearch:
    """For a chain that reaches arbitrarily high levels."""

    def __init__(self, chain: Chain) -> None:
        self._places = {phase: place for place, phase in enumerate(sorted(chain.reach.reached.phases))}
        self._steps, self._lowest = far_steps(chain), chain.reach.reached.level
        self._growing = self._chances([step.per_level for step in self._steps])
        self._is_fast = self._growing.sum(axis=(0, 2)) > 0
        self._ones = np.ones(len(self._places))
        constant = self._chances([step.rate_at(self._lowest) for step in self._steps])
        self._limit = np.where(self._is_fast[:, None], self._growing, constant)
        self.most_gain = next(filter(self._works_far_up, _GAINS), 0.0)

    def decay(self) -> float:
        """A little more than the rate at which the heaviest tail falls with the level. It serves only to plan."""
        gains = (self.most_gain * (1 + part / 8) for part in range(1, 9))
        return math.log1p(next(filterfalse(self._works_far_up, gains), math.inf))

    def levels(self) -> Iterator[int]:
        level = self._lowest
        while self.most_gain and level <= limits.LEVELS:
            yield level
            level += 1 + level // 2

    def find(self, level: int) -> Drift | None:
        """Of a few gains, the one with the least weights. None if the level is too low."""
        if level < self._lowest or not self.most_gain:
            return None
        chances = self._chances([step.rate_at(level + 1) for step in self._steps])
        gains = [gain for gain in _GAINS if gain <= self.most_gain]
        best = None
        for gain in gains:
            weights = self._solve(chances, gain, self._ones)
            if best and (weights is None or weights.max() >= best.weights.max()):
                break
            if weights is not None and self._holds(Drift(level, gain, weights)):
                best = Drift(level, gain, weights)
            if not best and gain < self.most_gain / 100 and gain * len(self._places) < 0.01:
                break
        return best

    def excursions(self, drift: Drift) -> dict[int, dict[int, arb]]:
        """For each phase j, by the phase i: a bound on E ∫ z^(n − m)·[phase is j] dt, from (i, m) down to drift.level.

        A Lyapunov function of j's own sees how rare j is. Where floats do not find it, the common one serves.
        """
        chances = self._chances([step.rate_at(drift.level + 1) for step in self._steps])
        own = [self._solve(chances, drift.gain, unit + _FLOOR, drift.weights) for unit in np.eye(len(self._places))]
        columns = [drift.weights if weights is None else weights for weights in own]
        common, *margins = self._checked(drift, [drift.weights, *columns])
        bounds = {}
        for phase, j in self._places.items():
            weights, margin = (columns[j], margins[j][j]) if margins[j][j] > 0 else (drift.weights, common[j])
            bounds[phase] = {start: arb(weights[i].item()) / margin for start, i in self._places.items()}
        return bounds

    def _works_far_up(self, gain: float) -> bool:
        return self._solve(self._limit, gain, self._ones) is not None

    def _holds(self, drift: Drift) -> bool:
        return all(margin > 0 for margin in self._checked(drift, [drift.weights])[0])

    def _checked(self, drift: Drift, columns: Sequence[Array]) -> list[list[arb]]:
        """For each w, lower bounds on −QV/zⁿ by phase, above the drift's level. All are 0 if one may be negative."""
        size = len(self._places)
        with precision(_BITS):
            growth, first, slope = 1 + arb(drift.gain), arb_mat(size, size), arb_mat(size, size)
            for step in self._steps:
                i, j = self._places[step.source], self._places[step.target]
                for matrix, rate in ((first, step.rate_at(drift.level + 1)), (slope, step.per_level)):
                    matrix[i, j] += ball(rate) * growth**step.step
                    matrix[i, i] -= ball(rate)
            weights = arb_mat([column.tolist() for column in columns])
            drifts, slopes = ((weights * matrix.transpose()).tolist() for matrix in (first, slope))
            return [
                [(-entry).lower() if is_valid else arb(0) for entry in at_first]
                for column, at_first, gained in zip(columns, drifts, slopes, strict=True)
                for is_valid in [column.min() > 0 and all(entry <= 0 for entry in (*at_first, *gained))]
            ]

    def _chances(self, rates: Sequence[Fraction]) -> Array:
        """Those of the next jump, as [step + 1, from, to]."""
        totals = dict.fromkeys(self._places, Fraction(0))
        for step, rate in zip(self._steps, rates, strict=True):
            totals[step.source] += rate
        chances = np.zeros((3, len(totals), len(totals)))
        for step, rate in zip(self._steps, rates, strict=True):
            if rate:
                place = step.step + 1, self._places[step.source], self._places[step.target]
                chances[place] += float(rate / totals[step.source])
        return chances

    def _solve(self, chances: Array, gain: float, reward: Array, scale: Array | None = None) -> Array | None:
        """w = reward + max(P·w, P′·w), for the jumps at one level and those that grow with n, by policy iteration.

        `scale` is the solution for a reward of 1. With it, small weights are accurate, and each has a margin.
        """
        powers, margin = (1 + gain) ** np.arange(-1.0, 2.0), 1.0 if scale is None else 1 + 0.25 / scale.max()
        unit = self._ones if scale is None else scale
        here, far = (np.tensordot(powers, part, 1) * margin * unit / unit[:, None] for part in (chances, self._growing))
        policy = np.zeros(len(unit), dtype=bool)
        with np.errstate(all="ignore"):
            for _ in range(_POLICIES):
                try:  # this way round, a scaled matrix needs no pivoting
                    inverse = np.linalg.inv((np.eye(len(unit)) - np.where(policy[:, None], far, here)).T).T
                except np.linalg.LinAlgError:
                    return None
                weights = inverse @ (reward / unit)
                if not (weights.min() > 0 and np.isfinite(weights).all()):
                    return None
                ratio = (far @ weights) / (here @ weights)
                better = np.where(abs(ratio - 1) > 1e-15, ratio > 1, policy)
                if (better == policy).all():
                    break
                policy = better
        return np.asarray(weights * unit)
