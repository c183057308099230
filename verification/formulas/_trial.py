"""The points at which a claim is tried: thousands with the float64 solver, and then a few with proofs.

The solver only searches. A point at which it disagrees with the claim is shrunk to a simple one, and then proved.
"""

from __future__ import annotations

import math
import random
import statistics
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import chain, islice
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from flint import arb

from guardq import InputError
from guardq.expressions import Meter, Relation, holds
from guardq.model.chains import FunctionError
from guardq.precise.proof import precision
from guardq.support import limits
from guardq.support.compiled import jobs_ahead
from guardq.support.multiprecision import bits_for
from guardq.support.progress import track
from verification.formulas._arithmetic import ARITHMETIC, exact_scope
from verification.formulas._claim import Claim
from verification.formulas._comparison import Comparison, compare
from verification.formulas._region import NoEntryError, Point, Region
from verification.references.seeded import Values

if TYPE_CHECKING:
    from verification.formulas._chains import ChainPoint, ChainRegion

AnyPoint: TypeAlias = "Point | ChainPoint"
AnyRegion: TypeAlias = "Region | ChainRegion"

_POINTS, _LEAST_POINTS, _DRAWS = 2040, 360, 4  # the least cover each c; each point may take so many draws
_SPREAD, _WORST, _SUSPECTS = 16, 4, 8  # points that are proved
_DIGITS, _COMPILED_DIGITS, _TIE_DIGITS, _EXACT_DIGITS = 30, 20, 300, 1000
_FLOAT_ERROR = 1e-11  # ten times what the solver promises
# Work is counted in states. A search has so much for its usual points, and as much again for a sample of costly ones.
_SEARCH_WORK, _USUAL_WORK, _SEARCH_STEPS = 2 * 10**8, 10**6, 10**6
_WORK_IN_BALLS, _WORK_OF_A_PROOF, _PAST_ALL_LIMITS = 1000, 10**8, 10**15


class Finding(NamedTuple):
    point: AnyPoint
    comparison: Comparison
    digits: int = 0  # of the proof; 0 for an estimate


class Trial:
    """One claim, at one point after another."""

    def __init__(self, claim: Claim, region: AnyRegion, rtol: float | None) -> None:
        self._claim, self._region, self._rtol = claim, region, rtol
        self.error = max(_FLOAT_ERROR, (rtol or 0) / 1000)  # that is allowed to an estimate
        self.refusal = "its conditions do not hold"
        self.searched: list[Finding] = []
        self.proved: list[Finding] = []
        self.costly: list[AnyPoint] = []
        self.nudged: list[AnyPoint] = []
        self.exact: list[Relation] | None = None  # the claim with closed forms, which show a difference of any size
        self._meter, self._most_work = Meter(limits.FORMULA_STEPS), float(_USUAL_WORK)
        self._drawn: dict[AnyPoint, Values] = {}
        self._estimate, self._proof, self._work = cache(self._estimated), cache(self._proved), cache(self._states)

    def draw(self, count: int = 0) -> list[AnyPoint]:
        """Different points of the region, at which the conditions hold."""
        most = math.ceil(_POINTS * self._region.share)
        count = count or (_LEAST_POINTS // 2 if self._claim.remainder else most)
        repeats = 0
        draws = self._region.family.stratified(random.Random(0))
        extremes = ({**values, **extreme} for extreme, values in zip(self._region.extremes, draws, strict=False))
        for values in islice(chain(extremes, draws), _DRAWS * most):
            if (point := self._point(values)) in self._drawn:
                repeats += 1
            elif point:
                self._drawn[point], repeats = values, 0
            if len(self._drawn) == count or repeats > _LEAST_POINTS or self._region.is_spent(len(self._drawn)):
                break
        return [*self._drawn]

    def search(self, points: list[AnyPoint]) -> None:
        """An exact claim is done with after a few failures."""
        with jobs_ahead(len(points)):
            works = [*map(self._work, points)]
            self._most_work = min(max(_USUAL_WORK, 10 * statistics.median_low(works)), _PAST_ALL_LIMITS / 2)
            spent = extra = failures = 0.0
            for point, work in track(zip(points, works, strict=True), "Searching", len(points)):
                is_spent = spent > _SEARCH_WORK or self._meter.steps > _SEARCH_STEPS
                if (is_spent and len(self.searched) >= _LEAST_POINTS) or (failures >= _SUSPECTS and not self._rtol):
                    break
                if work <= self._most_work:
                    spent += work
                elif 8 * work <= _SEARCH_WORK - extra:
                    extra += work
                else:
                    self.costly.append(point)
                    continue
                if found := self._finding(point, self._drawn[point], 0):
                    self.searched.append(found)
                    failures += found.comparison.verdict in ("fails", "undecided")

    def counterexample(self) -> Finding | None:
        """Prove the points that the search suspects, then its worst, and then a spread of the cheap ones."""
        for point in track(chosen := [*dict.fromkeys(self._to_prove())], "Proving", len(chosen)):
            estimate = self._estimate(point) if self.searched else None
            is_suspect = estimate is not None and estimate.verdict in ("fails", "undecided")
            for each in (self._shrunk(point, 0), point) if is_suspect else (point,):
                if not (found := self._finding(each, self._drawn[each], self._digits(each))):
                    continue
                self.proved.append(found)
                if found.comparison.verdict in ("fails", "undecided", "tie"):
                    if is_suspect or found.comparison.verdict == "tie":
                        return found
                    simplest = self._shrunk(found.point, found.digits)
                    return self._finding(simplest, self._drawn[simplest], found.digits)
        return None

    def _to_prove(self) -> Iterator[AnyPoint]:
        def of_kind(*verdicts: str) -> list[AnyPoint]:
            return sorted(
                (found.point for found in self.searched if found.comparison.verdict in verdicts), key=self._work
            )

        yield from of_kind("fails")[:_SUSPECTS] + of_kind("undecided")[:_SUSPECTS] + of_kind("tie")[:_SUSPECTS]
        most = _WORK_OF_A_PROOF if self._rtol else _WORK_IN_BALLS  # else the worst has only rounding errors
        by_error = sorted(
            self.searched, key=lambda found: (found.comparison.least, found.comparison.most), reverse=True
        )
        yield from islice((found.point for found in by_error if self._work(found.point) <= most), _WORST)
        if not (points := sorted([found.point for found in self.searched] or self._drawn, key=self._work)):
            return
        cheap = sorted((point for point in points if self._work(point) <= _WORK_IN_BALLS), key=lambda point: point.size)
        yield from (
            cheap[:: max(1, len(cheap) // _SPREAD)] or points[: 1 if self._work(points[0]) > _USUAL_WORK else _WORST]
        )

    def _point(self, values: Values) -> AnyPoint | None:
        try:
            point = self._region.point(values)
            scope = exact_scope(point.numbers()) if self._claim.conditions else {}
            return point if all(holds(condition, scope, ARITHMETIC) for condition in self._claim.conditions) else None
        except FunctionError:
            raise
        except (InputError, ArithmeticError) as error:
            self.refusal = str(error).removesuffix(".")
            return None

    def _finding(self, point: AnyPoint, values: Values, digits: int) -> Finding | None:
        """A formula may fail to have a value on an edge, such as λ₁ = 0, and still be right beside it."""
        judge = (lambda at: self._proof(at, digits)) if digits else self._estimate
        comparison = judge(point)
        if comparison and comparison.has_no_value and (beside := self._point(_nudged(values))):
            other = judge(beside) if self._work(beside) <= 2 * max(self._most_work, self._work(point)) else None
            if other and not other.has_no_value:
                self.nudged.append(point)
                self._drawn.setdefault(beside, _nudged(values))
                point, comparison = beside, other
        return Finding(point, comparison, digits) if comparison else None

    def _shrunk(self, point: AnyPoint, digits: int) -> AnyPoint:
        most = max(self._work(point), _WORK_IN_BALLS if digits else _USUAL_WORK)

        def fails(values: Values) -> bool:
            simpler = self._point(values)
            found = self._finding(simpler, values, digits) if simpler and self._work(simpler) <= most else None
            return found is not None and found.point == simpler and found.comparison.verdict in ("fails", "undecided")

        values = self._region.family.simplest(self._drawn[point], fails)
        simplest = self._region.point(values)
        self._drawn.setdefault(simplest, values)
        return simplest

    def _states(self, point: AnyPoint) -> float:
        try:
            return 0 if self._claim.remainder else point.work(self._claim.quantities)
        except InputError as error:
            self.refusal = str(error).removesuffix(".")
            return _PAST_ALL_LIMITS

    def _digits(self, point: AnyPoint) -> int:
        digits = _DIGITS if self._work(point) <= 10 * _WORK_IN_BALLS else _COMPILED_DIGITS
        return max(digits, 5 - math.floor(math.log10(self._rtol or 1)))

    def _estimated(self, point: AnyPoint) -> Comparison | None:
        return self._compared(point, 0)

    def _proved(self, point: AnyPoint, digits: int) -> Comparison | None:
        found = self._compared(point, digits)
        if found and found.verdict == "tie" and self._work(point) <= 10 * _WORK_IN_BALLS:
            found = self._compared(point, _TIE_DIGITS)
        if found and found.verdict in ("holds", "tie") and self.exact and not self._rtol:
            exactly = compare(self.exact, exact_scope(point.numbers()), _EXACT_DIGITS, None, self._meter)
            if exactly.verdict == "fails":
                return found._replace(verdict="fails", least=exactly.least)
        return found

    def _compared(self, point: AnyPoint, digits: int) -> Comparison | None:
        """None where the claim names an entry that the model lacks."""
        claim = self._claim
        try:
            if claim.remainder and isinstance(point, Point):
                from verification.formulas._identity import compare_series  # SymPy is imported on first use

                return compare_series(claim, point)
            with precision(bits_for((digits or 11) + 20)):
                scope = exact_scope(point.numbers())
                if digits:
                    scope |= point.proved(claim.quantities, digits)
                else:  # balls are quicker than long fractions
                    scope = {name: value if value.q == 1 else arb(value) for name, value in scope.items()}
                    scope |= point.estimated(claim.quantities, self.error)
            return compare(claim.relations, scope, digits or -math.log10(self.error), self._rtol, self._meter)
        except NoEntryError as error:
            self.refusal = str(error)
            return None
        except InputError as error:
            return Comparison("open", 0, math.inf, claim.relations[0], reason=f"there is no reference, since {error}")


def _nudged(values: Values) -> Values:
    """Each real value, moved off round numbers, off 0, and off the others."""
    return {
        name: (value or Fraction(1, 100)) * Fraction(9713 - 31 * place, 10**4) if isinstance(value, Fraction) else value
        for place, (name, value) in enumerate(values.items())
    }
