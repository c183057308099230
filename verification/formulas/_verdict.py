"""The verdict on a formula: an identity, agreement at seeded points, or a counterexample."""

from __future__ import annotations  # keeps the signatures in help() short

import math
import random
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import NamedTuple

import sympy
from flint import arb

from guardq import InputError, LimitError
from guardq.precise.proof import enclose, enclose_rows, precision
from guardq.support.multiprecision import bits_for
from guardq.support.numbers import Number, exact, relative_tolerance
from guardq.support.progress import track
from verification._results import INTERVALS, SYMBOLIC, Result
from verification.formulas._identity import derived_form, entry, is_identity
from verification.formulas._points import MOST_FREE_CHANNELS, Point, Region
from verification.formulas._reading import Subject, read_claim, read_expression
from verification.formulas._values import Meter, Node, UndefinedError, UnknownError, ball_value
from verification.grading import Grade, search, where_it_holds
from verification.references.seeded import Values, proof_work

_POINTS = 200
_BESIDE_AN_IDENTITY = 12  # points
_DRAWS = 5  # for each point, at most
_DIGITS, _COMPILED_DIGITS = 30, 20
# Work is counted in states of the compiled proof. One in ball arithmetic, or a step of a formula, is worth many.
_IN_BALLS, _PER_STEP = 40, 20
_WORK_OF_A_POINT, _WHOLE_WORK, _LEAST_LEVELS = 10**6, 6 * 10**7, 300
_LOADS = {"load", "lambda", "fresh_rate", "handover_rate"}
_WIDENINGS = 3  # each takes four times the bits


class Judgement(NamedTuple):
    result: Result
    tried: list[Grade]
    remarks: list[str]


def check_formula(
    formula: str | sympy.Equality, right: object = None, /, *, rtol: Number | None = None, **fixed: object
) -> Result:
    """Judge a formula for a measure, or for an entry r[row,i] of R^(n), against proved values.

    Parameters
    ----------
    formula : str or sympy.Eq
        The whole claim, such as "mean_busy = lambda/nu"; or its left side alone.
    right : SymPy expression or str, optional
        The right side, in symbols named c, g, n, lambda, lambda_1, lambda_2, mu, nu and rho.
    rtol : number, optional
        For an approximation: the relative error that still passes. Without it, the formula must be exact.
    **fixed
        Fields of `guardq.Model`, or those symbols. The symbols that are left are free, but g is 1 unless it appears.

    Returns
    -------
    Result
        Its `evidence` is "symbolic identity" for an identity. Its `detail` has the digits, or a counterexample.

    Raises
    ------
    InputError
        If the formula cannot be read, or no stable model has the fixed values. A wrong formula raises nothing.

    Examples
    --------
    >>> import sympy
    >>> rho, mu, nu = sympy.symbols("rho mu nu")
    >>> result = verification.check_formula("mean_orbit", rho**2 * (1 + nu / mu) / (1 - rho), channels=1, guards=0)
    >>> result.passed, result.evidence
    (True, 'symbolic identity')
    """
    result, _, remarks = judge(formula, right, fixed.items(), rtol)
    return replace(result, detail=" ".join([f"{result.detail}.", *remarks]))


def judge(formula: object, right: object, settings: Iterable[tuple[str, object]], rtol: Number | None) -> Judgement:
    subject, claimed = read_claim(formula, right)
    if "n" in claimed.names() and not subject.indices:
        raise InputError(f"the formula for {subject.name} names n, but only an entry r[row,i] has a level: drop it")
    named = claimed.names().union(*(index.names() for index in subject.indices))
    region = Region(settings, "g" in named, bool(subject.indices))
    tolerance = None if rtol is None or not exact(rtol, "rtol") else relative_tolerance(rtol, "rtol")
    trial = _Trial(subject, claimed, region, tolerance)
    tried = trial.sample(_BESIDE_AN_IDENTITY if trial.is_identity else _POINTS)
    if not tried:
        remedy = "Change what is set"
        if "channels" not in region.fixed:
            remedy += f", or set c, which is otherwise at most {MOST_FREE_CHANNELS}"
        raise InputError(f"no model with {region} can be tried. In the last, {trial.refusal}. {remedy}")
    if not (decided := [grade for grade in tried if not grade.skipped]):
        raise LimitError(f"at {tried[0].title}, {tried[0].detail}: simplify the formula, or set a smaller cell")
    remarks = []
    if region.keeps_the_guard:
        remarks.append("g is 1, its default, since the formula does not name it.")
    if trial.nudged:
        remarks.append(f"It has no value at {min(trial.nudged, key=len)}. Such points were moved a little.")
    if left_out := [grade for grade in tried if grade.skipped]:
        remarks.append(f"{len(left_out)} points decide nothing. At {left_out[0].title}, {left_out[0].detail}.")
    title = f"for {str(region) or 'every model'}"
    if failure := next((grade for grade in tried if grade.failed), None):
        smallest = search(region.family, trial.point, trial.grade, len(tried) * _DRAWS)[1] or failure
        word = "wrong" if smallest.verdict == "fails" else "undecided"
        result = replace(_plain(smallest, title), detail=f"{word}. At {smallest.title}, {smallest.detail}")
        if tolerance:
            remarks.append(_where_it_is_good(decided, tolerance))
    elif len(decided) <= len(left_out):
        result = Result("formula", title, "undecided", False, "undecided: at most points, its value cannot be found")
    else:
        result = _plain(max(decided, key=lambda grade: grade.worst_error or 0), title)
        result = replace(result, detail=_agreement(decided))
        if trial.is_identity:
            detail = "an identity: its difference from the derived closed form is 0 in symbols"
            result = replace(result, detail=detail, evidence=SYMBOLIC, worst_error=None, tolerance=None)
    return Judgement(result, tried, remarks)


def _plain(grade: Grade, title: str) -> Result:
    outcome = (grade.verdict, grade.passed, grade.detail, "holds", INTERVALS, grade.worst_error, grade.tolerance)
    return Result("formula", title, *outcome)


def _agreement(grades: list[Grade]) -> str:
    worst = min(grades, key=lambda grade: min(grade.digits.values()))
    digits = math.floor(min(worst.digits.values()))
    points = f"{len(grades)} seeded points" if len(grades) > 1 else "1 seeded point"
    models = [grade.model for grade in grades if grade.model]
    values = {"c": [float(model.channels) for model in models], "ρ": [float(model.load) for model in models]}
    ranges = [f"{name} from {min(seen):.6g} to {max(seen):.6g}" for name, seen in values.items() if len({*seen}) > 1]
    if ranges:
        points += f" with {' and '.join(ranges)}"
    if worst.tolerance and worst.worst_error:
        return f"within {worst.tolerance:g} at {points}. The worst is at {worst.title}, where {worst.detail}"
    return f"agrees to {digits} digits at {points}, which is evidence and not proof"


def _where_it_is_good(grades: list[Grade], rtol: float) -> str:
    good, worst = sum(grade.passed for grade in grades), max(grades, key=lambda grade: grade.worst_error or 0)
    count = f"It is within {rtol:g} at {good} of {len(grades)} seeded points."
    return " ".join(
        filter(None, [count, where_it_holds(grades), f"The worst is at {worst.title}, where {worst.detail}."])
    )


class _Trial:
    """One claim, at one point after another."""

    def __init__(self, subject: Subject, claimed: Node, region: Region, rtol: float | None) -> None:
        self._subject, self._claimed, self._region, self.rtol = subject, claimed, region, rtol
        derived = derived_form(subject, region)
        self.is_identity = derived is not None and is_identity(claimed, derived, region)
        self._exact = None if derived is None or rtol else read_expression(derived)
        self._meter, self._work = Meter(), 0
        self.refusal: object = "its proof would take too long"
        self.nudged: set[str] = set()
        self.grade, self._value, self._has_value = cache(self._grade), cache(self._ball), cache(self._is_finite)

    def sample(self, count: int) -> list[Grade]:
        """An exact claim is done with at its first failure."""
        grades: dict[Point, Grade] = {}
        draws = islice(self._region.family.stratified(random.Random(0)), _DRAWS * _POINTS)
        points = filter(None, map(self.point, draws))
        for _ in track(range(count), "Judging", count):
            if (point := next((point for point in points if point not in grades), None)) is None:
                break
            grades[point] = self.grade(point)
            if (grades[point].failed and not self.rtol) or self._is_spent():
                break
        return [*grades.values()]

    def _is_spent(self, share: float = 1) -> bool:
        return self._work + _PER_STEP * self._meter.steps > share * _WHOLE_WORK

    def point(self, drawn: Values) -> Point | None:
        """A formula may fail to have a value on an edge, such as λ₁ = 0, and still be right beside it."""
        if self._is_spent(1.5):
            return None
        try:
            point = self._region.point(drawn)
            if self._subject.indices:
                entry(self._subject, point.model.channels, point.model.guards)
            if not self._has_value(point):
                with suppress(InputError):
                    if self._has_value(beside := self._region.point({**drawn, "nudged": Fraction(1)})):
                        self.nudged.add(str(point))
                        point = beside
            return point if self._is_affordable(point) else None
        except InputError as error:
            self.refusal = str(error).removesuffix(".")
            return None

    def _grade(self, point: Point) -> Grade:
        digits, work = self._cost(point)
        digits, self._work = max(digits, 5 - math.floor(math.log10(self.rtol or 1))), self._work + work

        def graded(passed: bool, detail: str, error: float = math.inf, skipped: bool = False) -> Grade:
            correct = max(0.0, min(digits, -math.log10(error) if error else digits))
            verdict = "undecided" if skipped else "holds" if passed else "fails"
            return Grade(
                *("formula", str(point), verdict, passed, detail, "holds", INTERVALS, error, self.rtol),
                skipped=skipped,
                digits={} if skipped else {self._subject.name: correct},
                model=point.model,
                level=point.level,
            )

        try:
            name, low, high = self._truth(point, digits)
        except InputError as error:
            return graded(False, f"there is no reference, since {error}", skipped=True)
        with precision(bits_for(digits + 20)):
            truth = arb(str(low)).union(arb(str(high)))
        proved = f"the proved value is {_short(truth)}"
        try:
            value = self._value(point, digits)
        except UndefinedError as error:
            return graded(False, f"{name} has no value by the formula, since {error}; {proved}")
        except UnknownError as error:
            return graded(False, f"the formula's value is not known, since {error}", skipped=True)
        with precision(bits_for(digits + 20)):
            least, most = _error(value, truth)
        if not value.is_finite():
            return replace(
                graded(False, f"no finite real value of the formula was found; {proved}"), verdict="undecided"
            )
        if self._exact and not least:  # the closed form shows a difference of any size
            least = self._exact_error(point)
        if least <= (self.rtol or 0) and most > max(self.rtol or 0, 10.0**-digits) * 1.001:
            return graded(False, "the formula's value is not known, since too many digits cancel", skipped=True)
        unseen = ", past the digits shown" if least and _short(value) == _short(truth) else ""
        detail = f"the formula gives {name} = {_short(value)}, and {proved} (relative error {least:.1e}{unseen})"
        return graded(least <= (self.rtol or 0), detail, least)

    def _truth(self, point: Point, digits: int) -> tuple[str, Decimal, Decimal]:
        if not point.level:
            return self._subject.name, *enclose(point.model, digits).bounds[self._subject.name]
        row, phase = entry(self._subject, point.model.channels, point.model.guards)
        return f"r[{row},{phase}]", *enclose_rows(point.model, point.level, digits, 0)[row][phase]

    def _ball(self, point: Point, digits: int) -> arb:
        for widening in range(_WIDENINGS):
            with precision(bits_for(digits + 20) * 4**widening):
                value = ball_value(self._claimed, point.numbers(), self._meter)
            if value.rel_accuracy_bits() > bits_for(digits + 5):
                return value
        return value

    def _exact_error(self, point: Point) -> float:
        assert self._exact
        error = Node("+", (Node("*", (self._claimed, Node("/", (self._exact,)))), Node("number", number=Fraction(-1))))
        with suppress(ArithmeticError), precision(bits_for(1000)):
            size = abs(ball_value(error, point.numbers()))
            return max(float(size.lower()), 5e-324) if size > 0 else 0.0
        return 0.0

    def _is_finite(self, point: Point) -> bool:
        try:
            return bool(self._value(point, _DIGITS).is_finite())
        except ArithmeticError:
            return False

    def _cost(self, point: Point) -> tuple[int, int]:
        """The digits of its reference, and their work."""
        work = proof_work(point.model, _COMPILED_DIGITS, point.level)
        if 4 * work * _IN_BALLS <= _WORK_OF_A_POINT:
            return _DIGITS, 2 * work * _IN_BALLS
        return _COMPILED_DIGITS, work

    def _is_affordable(self, point: Point) -> bool:
        """A point that the user fixed is always proved. Among free values, those that need many levels are skipped."""
        digits, work = self._cost(point)
        if self.is_identity:
            return digits == _DIGITS or not self._work
        is_fixed = {"channels", "retrial_rate"} <= self._region.fixed.keys() and self._region.fixed.keys() & _LOADS
        return bool(is_fixed) or work <= max(_WORK_OF_A_POINT, _LEAST_LEVELS * point.model.channels)


def _error(value: arb, truth: arb) -> tuple[float, float]:
    """Bounds on the relative error. Against an exact 0, a ball that holds 0 must be narrower than any float."""
    if truth.is_zero():
        return 0.0 if value.contains(0) else math.inf, 0.0 if abs(value) < arb("1e-400") else math.inf
    error = abs(value / truth - 1)
    return float(error.lower()) if error > 0 else 0.0, float(error.upper())


def _short(value: arb) -> str:
    return re.sub(r"\.0*(?=e|$)|(\.[0-9]*[1-9])0+(?=e|$)", r"\1", value.mid().str(20, radius=False))
