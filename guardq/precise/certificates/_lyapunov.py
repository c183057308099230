"""The search for a Lyapunov function V = zⁿ·w(n) for Foster's criterion (Annals of Mathematical Statistics 24, 1953).

Above a level L, the drift of each phase is zⁿ times a polynomial in t = n − L − 1, whose coefficients are all to be
negative. For a constant w, policy iteration (Howard 1960) finds that. Where rates that grow with n form a cycle that
leaves the level as it is, as with collisions, w must have degree 1, and a linear program finds it.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import gmpy2
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from guardq.precise import check_certificate as checker
from guardq.precise.certificates._elimination import Array, InaccurateError, float_solver, precise_solver, sums

_DECAYS = [1.4 / 2**halvings for halvings in range(33)]  # the values of ln z that are tried
_SHARES = (0.85, 0.6, 0.35, 0.15, 0.05)  # of the largest that works at high levels
_POLICIES = 200  # at most
_MOST_SPREAD = 900  # bits between the margins of two phases, which float64 must hold
_MOST_PRECISE_PHASES = 100


class Lyapunov(NamedTuple):
    level: int
    z: Fraction
    polynomials: dict[int, tuple[int, ...]]
    jumps: float  # the logarithm of about the jumps that an excursion above the level takes


class _Rows(NamedTuple):
    """A row is one coefficient of one phase's drift, divided by that of its rate. Each entry is one move in one row."""

    owners: Array
    rows: Array
    targets: Array
    steps: Array
    chances: Array
    rates: list[float]  # log₂ of each phase's total rate at level L + 1


def closed_classes(edges: Sequence[tuple[int, int]], phases: Iterable[int]) -> list[frozenset[int]]:
    places = {phase: place for place, phase in enumerate(sorted(phases))}
    sources, targets = np.array([[places[end] for end in edge] for edge in edges], dtype=int).reshape(-1, 2).T
    graph = sparse.csr_array((np.ones(len(edges)), (sources, targets)), (len(places), len(places)))
    labels, members = connected_components(graph, connection="strong")[1], defaultdict(set)
    left = {*labels[sources[labels[sources] != labels[targets]]]}
    for phase, place in places.items():
        members[labels[place]].add(phase)
    return [frozenset(these) for label, these in members.items() if label not in left]


class LyapunovSearch:
    """For the phases that occur at arbitrarily high levels, and for levels L from `lowest` to `highest`."""

    def __init__(self, generator: checker.Chain, phases: frozenset[int], lowest: int, highest: int) -> None:
        self._generator, self._highest = generator, max(lowest, highest)
        self._places = {phase: place for place, phase in enumerate(sorted(phases))}
        self._far, self._rows = cache(self._far_rates), cache(self._coefficient_rows)
        self._bits, self._degree = 0, 0  # no bits stands for float64
        self.decay = 0.0  # the largest ln z that works at high levels: about the rate at which the tail falls
        self.obstacle = ""  # why the rates could not be used at the last level at which they could not
        self.lowest = next(
            filter(self._far, self._levels(lowest)), self._highest + 1
        )  # at which the rates are positive

    def first(self, degree: int, is_precise: bool = False) -> Lyapunov | None:
        """One of this degree, at about the lowest level that has any. MPFR sees a drift that float64 cannot."""
        levels = [*self._levels(self.lowest)]
        if not levels or (is_precise and len(self._places) > _MOST_PRECISE_PHASES):
            return None
        self._degree, self._bits = degree, 0
        if is_precise:
            spread = max(abs(_log2(a)) for _, rate in self._far(levels[0]) for a in rate if a)
            self._bits = 200 + int(4 * spread * min(len(self._places), 5))
        if degree:
            self.decay = self._largest_decay(lambda z: self._of_degree_one(levels[-1], z) is not None, _DECAYS[:18])
        else:
            self.decay = self._largest_decay(lambda z: self._weights(levels[0], z, True) is not None, _DECAYS)
        z = _growth(_SHARES[2 if degree else -1] * self.decay)  # with a factor n in V, the level must be above 1/ln z
        return next(filter(None, (self._find(level, z) for level in levels)), None) if self.decay else None

    def at(self, level: int, known: Lyapunov) -> Lyapunov:
        """With as large a z as works. One that holds above a level also holds above any higher one."""
        larger = (z for share in _SHARES if (z := _growth(share * self.decay)) > known.z)
        return next(filter(None, (self._find(level, z) for z in larger)), known._replace(level=level))

    @property
    def has_weights(self) -> bool:
        """Whether `weighted` can do anything."""
        return not self._degree

    def weighted(self, plain: Lyapunov, floors: Array) -> Lyapunov:
        """With a drift that is large where the weight, 2^floor, is small: so a rare phase gets a small bound."""
        if self._degree or (unit := self._weights(plain.level, plain.z)) is None:
            return plain
        logs = -floors[[*self._places]] - self._rows(plain.level, False).rates
        rewards = np.array([2 ** int(log) for log in logs - logs.min()], dtype=object)
        self._bits = self._bits or (100 if np.ptp(logs) > _MOST_SPREAD else 0)
        weights = self._weights(plain.level, plain.z, False, rewards, 0.25 / unit.max())
        return plain if weights is None else plain._replace(polynomials=self._integers([weights]))

    def _levels(self, level: int) -> Iterator[int]:
        while level <= self._highest:
            yield level
            level += 1 + level // 2

    @staticmethod
    def _largest_decay(works: Callable[[Fraction], bool], decays: list[float]) -> float:
        low = next((decay for decay in decays if works(_growth(decay))), 0.0)
        for factor in (2**0.5, 2**0.25, 2**0.125) if 0 < low < decays[0] else ():
            low *= factor if works(_growth(low * factor)) else 1
        return low

    def _find(self, level: int, z: Fraction) -> Lyapunov | None:
        if self._degree:
            found = self._of_degree_one(level, z)
            return None if found is None else Lyapunov(level, z, self._integers(found), math.log(level / (z - 1) ** 2))
        if (weights := self._weights(level, z)) is None:
            return None
        return Lyapunov(level, z, self._integers([weights]), _log2(Fraction(int(weights.max()))) * math.log(2))

    def _far_rates(self, level: int) -> list[tuple[checker.Move, checker.Polynomial]]:
        """Empty if their coefficients do not yet show that they are positive."""
        try:
            rates = self._generator.far_rates({*self._places}, level)[1]
        except checker.RefusedError as refusal:
            self.obstacle = str(refusal)
            return []
        return [
            (move, rate) for move, rate in rates if (move.source, move.step, move.to_level) != (move.target, 0, None)
        ]

    def _coefficient_rows(self, level: int, in_the_limit: bool) -> _Rows:
        """In the limit of high levels, only the leading coefficient of each phase counts."""
        totals: dict[int, checker.Polynomial] = dict.fromkeys(self._places, ())
        for move, rate in self._far(level):
            totals[move.source] = checker.plus(totals[move.source], rate)
        powers = {phase: range(len(total) - 1 if in_the_limit else 0, len(total)) for phase, total in totals.items()}
        numbers = {row: at for at, row in enumerate((phase, power) for phase in powers for power in powers[phase])}
        entries = [
            (numbers[move.source, power], self._places[move.target], move.step, a / totals[move.source][power])
            for move, rate in self._far(level)
            for power, a in enumerate(map(Fraction, rate))
            if a and move.to_level is None and (move.source, power) in numbers
        ]
        *indices, chances = np.array(entries, dtype=object).reshape(-1, 4).T
        rows, targets, steps = (column.astype(int) for column in indices)
        owners = np.array([self._places[phase] for phase, _ in numbers])
        return _Rows(owners, rows, targets, steps, chances, [_log2(total[0]) for total in totals.values()])

    def _weights(
        self, level: int, z: Fraction, in_the_limit: bool = False, reward: Array | None = None, excess: Any = 0
    ) -> Array | None:
        """w = reward + (1 + excess)·(the largest of a phase's rows, times w). The excess covers rounding errors."""
        owners, rows, targets, steps, chances, _ = self._rows(level, in_the_limit)
        size, bits = len(self._places), self._bits or 53
        with gmpy2.context(precision=bits), np.errstate(all="ignore"):
            real = np.frompyfunc(gmpy2.mpfr, 1, 1) if self._bits else lambda exact: np.asarray(exact, dtype=float)
            entries = real(chances) * real(z) ** steps.astype(object if self._bits else int) * (1 + excess)
            side, policy = real(np.ones(size) if reward is None else reward), np.unique(owners, return_index=True)[1]
            for _ in range(_POLICIES):
                chosen = policy[owners[rows]] == rows
                matrix = targets[chosen], owners[rows[chosen]], entries[chosen]  # transposed, to solve from the right
                try:
                    if self._bits:
                        weights = precise_solver(*matrix, 1 - sums(matrix[0], matrix[2], size))(side)
                    else:
                        weights = float_solver(size, *matrix)(side)
                except InaccurateError:
                    return None
                if not ((weights >= side / 2) & (weights < (2 ** (bits - 12) if reward is None else math.inf))).all():
                    return None
                onward = sums(rows, entries * weights[targets], len(owners))
                better = np.flatnonzero(onward - onward[policy[owners]] > onward / 2 ** (bits - 6))
                if not len(better):
                    return weights
                policy[owners[better]] = better
        return None

    def _neutral_classes(self, level: int) -> Iterator[dict[int, int]]:
        """Each closed class of the fastest moves in which the level plus a height never changes, as those heights."""
        degrees: dict[int, int] = defaultdict(int)
        for move, rate in self._far(level):
            degrees[move.source] = max(degrees[move.source], len(rate))
        fastest = defaultdict(list)
        for move, rate in self._far(level):
            if len(rate) == degrees[move.source]:
                fastest[move.source].append(move)
        edges = [(move.source, move.target) for moves in fastest.values() for move in moves if move.to_level is None]
        for members in closed_classes(edges, self._places):
            heights, pending, is_neutral = {min(members): 0}, [min(members)], True
            while pending and is_neutral:
                for move in fastest[phase := pending.pop()]:
                    pending += [] if move.target in heights else [move.target]
                    height = heights[phase] - move.step
                    is_neutral &= move.to_level is None and heights.setdefault(move.target, height) == height
            if is_neutral:
                yield heights

    def _of_degree_one(self, level: int, z: Fraction) -> list[list[Fraction]] | None:
        """p = b + a·n. In a neutral class, a is exactly in proportion to z^height, so that the leading terms cancel."""
        from scipy.optimize import linprog

        size = len(self._places)
        unknowns = {
            (power, phase): (power * size + at, Fraction(1)) for power in (0, 1) for phase, at in self._places.items()
        }
        for heights in self._neutral_classes(level):
            unknowns |= {(1, phase): (unknowns[1, min(heights)][0], z**height) for phase, height in heights.items()}
        rows: dict[tuple[int, int], dict[int, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
        for move, rate in self._far(level):
            arrival = [(move.target, move.step, z**move.step)] if move.to_level is None else []
            for phase, step, factor in [(move.source, 0, Fraction(-1)), *arrival]:
                for power, polynomial in enumerate((rate, checker.times(rate, (level + 1 + step, 1)))):
                    column, unit = unknowns[power, phase]
                    for row, coefficient in enumerate(polynomial):
                        rows[move.source, row][column] += coefficient * factor * unit
        scaled = [(row, largest) for row in rows.values() if (largest := max(map(abs, row.values())))]
        matrix = sparse.lil_array((len(scaled), 2 * size))
        for place, (entries, largest) in enumerate(scaled):
            matrix[place, [*entries]] = [float(entry / largest) for entry in entries.values()]
        result = linprog(np.ones(2 * size), matrix.tocsr(), -np.ones(len(scaled)), bounds=(1, None))
        if not result.success or result.x.max() > 1e13:
            return None
        return [
            [Fraction(result.x[column]) * unit for phase in self._places for column, unit in [unknowns[power, phase]]]
            for power in (0, 1)
        ]

    def _integers(self, coefficients: Iterable[Iterable[Any]]) -> dict[int, tuple[int, ...]]:
        """The same polynomials, over a common denominator."""
        exact = [[Fraction(*map(int, a.as_integer_ratio())) for a in row] for row in coefficients]
        common = math.lcm(*(a.denominator for row in exact for a in row))
        return {phase: tuple(int(row[place] * common) for row in exact) for phase, place in self._places.items()}


def _growth(decay: float) -> Fraction:
    """About e^decay, as a short decimal."""
    return 1 + Fraction(f"{math.expm1(decay):.2g}")


def _log2(number: Fraction | int) -> float:
    return math.log2(abs(number.numerator)) - math.log2(number.denominator)
