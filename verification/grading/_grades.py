"""One model's values, compared with its proved reference."""

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal

from guardq import InputError, Model
from guardq.tables.cells import list_rows, measure_value
from verification._results import Result
from verification.grading._arrays import array_grades
from verification.grading._criteria import EXACTLY, Criterion, Reading, ValueGrade, grade_value
from verification.grading._estimates import Readings, outliers
from verification.grading._extras import extra_grades
from verification.reading import AnyModel, Cells
from verification.reading.known import DERIVED, is_extra, schema
from verification.references.proved import Truth

LEAST_DIGITS = 20  # of a reference, so that the correct digits of any float64 can be told


@dataclass(frozen=True)
class Grade(Result):
    """`title` is the model. `digits` holds the correct digits of each value."""

    digits: dict[str, float] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()  # what was left out
    model: AnyModel | None = field(default=None, repr=False)
    indices: tuple[tuple[str, int], ...] = field(default=(), repr=False)  # of the entry that a formula names
    remedy: str = field(default="", repr=False)  # a flag with which it would pass
    weakest: ValueGrade | None = field(default=None, repr=False)  # if it passed, the value with the widest tolerance

    @property
    def failed(self) -> bool:
        return not (self.passed or self.skipped)


def value_grades(
    cells: Cells, readings: Readings, model: AnyModel, truth: Truth, criterion: Criterion, digits: int
) -> Iterator[ValueGrade]:
    extras = {}
    for name, reading in readings.items():
        if isinstance(reading, InputError):
            yield ValueGrade(name, str(reading))
        elif is_extra(name):
            extras[name] = reading
        elif name not in truth:
            yield ValueGrade(name, f"this chain has no measure {name}")
        elif not _is_left_to_its_logarithm(reading.value, name, cells, truth):
            yield grade_value(name, reading, truth[name], criterion, digits)
            yield from outliers(name, reading, truth[name], criterion)
    if not isinstance(model, Model):
        return
    yield from extra_grades(extras, model, criterion)
    for column in filter(cells.__contains__, DERIVED):
        kind, _, name = column.partition(".")
        try:
            judge = _logarithm_grade if kind == "log10" else _bounds_grade
            yield judge(name, cells[column], truth[name], criterion._replace(as_printed=False), digits)
        except InputError as error:
            yield ValueGrade(name, str(error))
    yield from array_grades(cells, model, criterion)


def grade(name: str, model: AnyModel | None, values: Sequence[ValueGrade]) -> Grade:
    if not values:
        return ungraded(name, model, f"there is no value to grade: give any of {', '.join(schema().results)}")
    decisive = [value for value in values if value.decides]
    if not decisive:
        return replace(ungraded(name, model, values[0].detail), skipped=True)
    digits: dict[str, float] = {}
    for value in decisive:
        correct = min(value.digits - 1, -math.log10(value.error)) if value.error else value.digits - 1
        digits[value.name] = min(round(max(0.0, correct), 1), digits.get(value.name, math.inf))
    worst = max(decisive, key=lambda value: (not value.passed, not value.remedy, value.error))
    remedy = " ".join(sorted({value.remedy for value in decisive if not value.passed})) if worst.remedy else ""
    left_out = tuple(text for value in values for text in (value.caveats if value.decides else [value.detail]))
    return Grade(
        *(name, str(model or "no stable model"), "holds" if worst.passed else "fails", worst.passed),
        detail=f"{worst.detail}. With {remedy} it would pass" if remedy else worst.detail,
        evidence=" and ".join(sorted({value.evidence for value in decisive})),
        worst_error=worst.error,
        tolerance=worst.allowed,
        digits=digits,
        caveats=left_out,
        model=model,
        remedy=remedy,
        weakest=max(decisive, key=lambda value: value.allowed) if worst.passed else None,
    )


def ungraded(name: str, model: AnyModel | None, reason: object) -> Grade:
    return Grade(name, str(model or "no model"), "undecided", False, str(reason), model=model)


def _logarithm_grade(name: str, text: str, truth: Decimal, criterion: Criterion, digits: int) -> ValueGrade:
    """No text stands for the logarithm of 0. A float cannot hold a large one closer than its own relative error."""
    logarithm = measure_value(text, f"log10.{name}") if text else None
    if logarithm is None or not truth:
        right = logarithm is None and not truth
        return ValueGrade(
            name, f"log10 {name} is {logarithm} for {truth}", right, 0.0 if right else math.inf, digits=digits
        )
    true = truth.log10(EXACTLY)
    value = grade_value(name, Reading(logarithm), true, criterion, digits, f"log10 {name}")
    error = float(abs(logarithm - true)) / max(abs(float(true)), 1 / math.log(10))
    return value._replace(error=error, passed=value.passed or error <= value.allowed)


def _bounds_grade(name: str, text: str, truth: Decimal, criterion: Criterion, digits: int) -> ValueGrade:
    bounds = [measure_value(end, f"bounds.{name}") for row in list_rows(text, f"bounds.{name}") for end in row]
    if len(bounds) != 2 or bounds[0] > bounds[1]:
        return ValueGrade(name, f"the bounds of {name} are no interval: give the lower, then the upper")
    nearest = Reading(min(max(truth, bounds[0]), bounds[1]))
    return grade_value(name, nearest, truth, criterion, digits, f"the nearest bound of {name}")


def _is_left_to_its_logarithm(value: Decimal, name: str, cells: Cells, truth: Truth) -> bool:
    """Below float64's range, `guardq solve` writes a measure that has lost its digits, beside a right log10."""
    return f"log10.{name}" in cells and all(0 <= number < sys.float_info.min for number in (value, truth[name]))
