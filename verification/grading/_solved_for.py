"""Tables that are solved for a parameter, such as the traffic or the channels that meet a blocking of 2%.

The measure is then an exact target. A verdict rests on proved values on either side of the reported parameter.
A failure also takes the measure to be monotone in that parameter.
"""

import math
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import cache

import guardq
from guardq import InputError, Model, UnstableModelError
from guardq.model import PARAMETERS, Kind
from guardq.support.errors import quoted
from verification._results import FLOATS
from verification.grading._criteria import Criterion, Reading, ValueGrade, grade_value, reading_of
from verification.grading._estimates import Case
from verification.grading._extras import estimated_value
from verification.grading._grades import LEAST_DIGITS, Grade, grade, ungraded
from verification.reading import AnyModel, Cells, model_of, our_name
from verification.reading.known import is_extra, schema
from verification.references.proved import estimates, intervals

_ROOT_DIGITS = 13  # of the solution in float64


def _kind(name: str) -> Kind | None:
    return None if schema().family else PARAMETERS[name].kind


def read_solved_for(text: str) -> str:
    numeric = [name for name in schema().parameters if _kind(name) is not Kind.SWITCH]
    if (name := our_name(text)) not in numeric:
        raise InputError(f"--solved-for names {quoted(text)}: give one of {', '.join(numeric)}")
    return name


def solved_grade(case: Case, name: str, criterion: Criterion) -> Grade:
    record, model, readings = case
    if len(readings) != 1:
        raise InputError(
            f"--solved-for needs one measure as the target, and {record.where} has {' and '.join(readings) or 'none'}: "
            "leave out the others by --column NAME=ignore"
        )
    ((measure, target),) = readings.items()
    valid = None if isinstance(model, InputError) else model
    try:
        if isinstance(target, InputError):
            raise target
        reported = reading_of(record.cells.get(name, ""), name)
        equation = _Equation(record.cells, name, measure, target.value, max(LEAST_DIGITS, criterion.digits([reported])))
        if isinstance(model, InputError) and (schema().is_whole(name) or not isinstance(model, UnstableModelError)):
            raise model
        if schema().is_whole(name):
            graded = _count_grade(equation, int(reported.value))
        else:
            graded = _root_grade(equation, reported, criterion)
    except InputError as error:
        return ungraded(record.where, valid, error)
    return grade(record.where, valid, [graded._replace(evidence=FLOATS) if is_extra(measure) else graded])


class _Equation:
    """A measure as a function of one parameter, and its target."""

    def __init__(self, cells: Cells, name: str, measure: str, target: Decimal, digits: int) -> None:
        self._cells, self.name, self.measure, self.target, self.digits = cells, name, measure, target, digits
        self._sign = -1 if "service_level" in measure else 1  # every other target is an upper bound
        self.proved = cache(lambda at: self._excess(at, self._proved))

    def estimated(self, at: float) -> Decimal | None:
        try:
            return self._excess(Fraction(repr(at)), self._estimated)
        except guardq.LimitError:  # at the edge of stability
            return Decimal("Infinity")

    def described(self, excess: Decimal) -> str:
        return (
            "the model is unstable"
            if excess.is_infinite()
            else f"{self.measure} is {self.target + self._sign * excess:.6g}"
        )

    def _excess(self, at: Fraction, value: Callable[[AnyModel], Decimal]) -> Decimal | None:
        """By how much the target is missed: infinite for an unstable model, and None where there is no model."""
        model = model_of({**self._cells, self.name: str(at), "exact": ""})
        if isinstance(model, InputError):
            return Decimal("Infinity") if isinstance(model, UnstableModelError) else None
        return self._sign * (value(model) - self.target)

    def _estimated(self, model: AnyModel) -> Decimal:
        if isinstance(model, Model) and is_extra(self.measure):
            return estimated_value(model, self.measure)
        return estimates(model)[self.measure]

    def _proved(self, model: AnyModel) -> Decimal:
        """The point of the proved interval that is nearest to the target, so that a tie is met."""
        if is_extra(self.measure):
            return self._estimated(model)
        low, high = intervals(model, self.digits)[self.measure]
        return min(max(self.target, low), high)


def _count_grade(equation: _Equation, count: int) -> ValueGrade:
    """It must meet the target, and the next count in the direction of worse service must not."""
    own, name = equation.proved(count), equation.name
    assert own is not None  # the row states a model
    start = f"{name} is {count}, where {equation.described(own)}"
    if own > 0:
        return ValueGrade(name, f"{start}, which misses the target {equation.target}")
    for other in (count - 1, count + 1):
        excess = equation.proved(other)
        if excess is not None and (own < excess <= 0 or (own == excess and other < count)):
            return ValueGrade(name, f"{start}; but {other} meets {equation.target} too: {equation.described(excess)}")
    return ValueGrade(name, f"{start}, and it is the last to meet {equation.target}", True, 0.0, 0.0, _ROOT_DIGITS + 1)


def _root_grade(equation: _Equation, reported: Reading, criterion: Criterion) -> ValueGrade:
    """It passes if the target lies between the values at the ends of its tolerance (intermediate value theorem)."""
    name = equation.name
    root = _root(equation, float(reported.value or reported.unit or 1))
    if root is None:
        return ValueGrade(name, f"no {name} was found at which {equation.measure} is {equation.target}")
    graded = grade_value(name, reported, Decimal(repr(root)), criterion, _ROOT_DIGITS + 1)
    value, allowed = Fraction(reported.value), Fraction(criterion.allowance(reported, Decimal(root)))
    # An end at which there is no stable model gives way to a point just beyond the root.
    ends = [value - allowed, value + allowed]
    beside = [min(max(Fraction(root) * (1 + side * Fraction(1, 10**9)), ends[0]), ends[1]) for side in (-1, 1)]
    excesses = [_first_finite(equation, end, near) for end, near in zip(ends, beside, strict=True)]
    passed = None not in excesses and math.prod(map(_sign, excesses)) <= 0
    detail = f"{graded.detail}, at which {equation.measure} is {equation.target}"
    return graded._replace(passed=passed, detail=detail, remedy="" if passed else graded.remedy)


def _first_finite(equation: _Equation, *points: Fraction) -> Decimal | None:
    shortened = (point.limit_denominator(10 ** (equation.digits + 20)) for point in points)
    return next(
        (excess for excess in map(equation.proved, shortened) if excess is not None and excess.is_finite()), None
    )


def _sign(excess: Decimal | None) -> int:
    return 0 if not excess else 1 if excess > 0 else -1


def _root(equation: _Equation, start: float) -> float | None:
    """The solution that is nearest to the start, by bisection in float64."""
    from scipy.optimize import bisect

    def side(at: float) -> int:
        return _sign(equation.estimated(at))

    if equation.estimated(start) is None:
        return None
    for reach in (1e-3 * 2**doublings for doublings in range(16)):
        for end in (start * math.exp(-reach), start * math.exp(reach)):
            end = min(end, 1.0) if _kind(equation.name) is Kind.PROBABILITY else end
            if equation.estimated(end) is not None and side(start) * side(end) <= 0:
                return float(bisect(side, start, end, xtol=1e-300, rtol=1e-15, maxiter=200))
    return None
