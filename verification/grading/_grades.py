"""One model's cells against its proved reference."""

import math
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TypeAlias

from guardq import MEASURES, InputError, Model
from guardq.support.cells import list_rows, measure_value
from verification._results import Result
from verification.grading._arrays import array_marks
from verification.grading._records import DERIVED, RESULTS
from verification.grading._standards import EXACTLY, Mark, Reading, Standard, reading_of, value_mark
from verification.references.proved import Truth

Cells: TypeAlias = Mapping[str, str]

LEAST_DIGITS = 20  # of a reference, so that the correct digits of any float64 can be told


@dataclass(frozen=True)
class Grade(Result):
    """`title` is the model. `digits` holds the correct digits of each value."""

    digits: dict[str, float] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()  # what was left out
    model: Model | None = field(default=None, repr=False)
    level: int | None = field(default=None, repr=False)  # of an entry of R^(n)
    cure: str = field(default="", repr=False)  # a flag with which it would pass

    @property
    def failed(self) -> bool:
        return not (self.passed or self.skipped)


def readings_of(cells: Cells, mark: str) -> dict[str, Reading | InputError]:
    readings: dict[str, Reading | InputError] = {}
    for name in filter(cells.__contains__, MEASURES):
        try:
            readings[name] = reading_of(cells[name], name, mark, cells.get(f"{name}_se", ""))
        except InputError as error:
            readings[name] = error
    return readings


def marks_of(
    cells: Cells,
    readings: Mapping[str, Reading | InputError],
    model: Model,
    truth: Truth,
    standard: Standard,
    digits: int,
) -> Iterator[Mark]:
    for name, reading in readings.items():
        if isinstance(reading, InputError):
            yield Mark(name, str(reading))
        elif not _is_left_to_its_logarithm(reading.value, name, cells, truth):
            yield value_mark(name, reading, truth[name], standard, digits)
    for column in filter(cells.__contains__, DERIVED):
        kind, _, name = column.partition(".")
        try:
            judge = _logarithm_mark if kind == "log10" else _bounds_mark
            yield judge(name, cells[column], truth[name], standard._replace(as_printed=False), digits)
        except InputError as error:
            yield Mark(name, str(error))
    yield from array_marks(cells, model, standard)


def grade(name: str, model: Model, marks: Sequence[Mark], caveats: Sequence[str] = ()) -> Grade:
    if not marks:
        return ungraded(name, model, f"there is no value to grade: give any of {', '.join(RESULTS)}")
    decisive = [mark for mark in marks if mark.decides]
    if not decisive:
        return replace(ungraded(name, model, marks[0].detail), skipped=True)
    digits: dict[str, float] = {}
    for mark in decisive:
        correct = min(mark.digits - 1, -math.log10(mark.error)) if mark.error else mark.digits - 1
        digits[mark.name] = min(round(max(0.0, correct), 1), digits.get(mark.name, math.inf))
    worst = max(decisive, key=lambda mark: (not mark.passed, not mark.cure, mark.error))
    cure = " ".join(sorted({mark.cure for mark in decisive if not mark.passed})) if worst.cure else ""
    left_out = (*caveats, *(text for mark in marks for text in (mark.caveats if mark.decides else [mark.detail])))
    return Grade(
        *(name, str(model), "holds" if worst.passed else "fails", worst.passed),
        detail=worst.detail + f". With {cure} it would pass" * bool(cure),
        evidence=" and ".join(sorted({mark.evidence for mark in decisive})),
        worst_error=worst.error,
        tolerance=worst.allowed,
        digits=digits,
        caveats=left_out,
        model=model,
        cure=cure,
    )


def ungraded(name: str, model: Model | None, reason: object) -> Grade:
    return Grade(name, str(model or "no model"), "undecided", False, str(reason), model=model)


def _logarithm_mark(name: str, text: str, truth: Decimal, standard: Standard, digits: int) -> Mark:
    """No text stands for the logarithm of 0. A float cannot hold a large one closer than its own relative error."""
    logarithm = measure_value(text, f"log10.{name}") if text else None
    if logarithm is None or not truth:
        right = logarithm is None and not truth
        return Mark(name, f"log10 {name} is {logarithm} for {truth}", right, 0.0 if right else math.inf, digits=digits)
    true = truth.log10(EXACTLY)
    mark = value_mark(name, Reading(logarithm), true, standard, digits, f"log10 {name}")
    error = float(abs(logarithm - true)) / max(abs(float(true)), 1 / math.log(10))
    return mark._replace(error=error, passed=mark.passed or error <= mark.allowed)


def _bounds_mark(name: str, text: str, truth: Decimal, standard: Standard, digits: int) -> Mark:
    bounds = [measure_value(end, f"bounds.{name}") for row in list_rows(text, f"bounds.{name}") for end in row]
    if len(bounds) != 2 or bounds[0] > bounds[1]:
        return Mark(name, f"the bounds of {name} are no interval: give the lower, then the upper")
    nearest = Reading(min(max(truth, bounds[0]), bounds[1]))
    return value_mark(name, nearest, truth, standard, digits, f"the nearest bound of {name}")


def _is_left_to_its_logarithm(value: Decimal, name: str, cells: Cells, truth: Truth) -> bool:
    """Below float64's range, `guardq solve` writes a measure that has lost its digits, beside a right log10."""
    return f"log10.{name}" in cells and all(0 <= number < sys.float_info.min for number in (value, truth[name]))
