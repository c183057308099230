"""One model's values against its proved reference."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import NamedTuple

from guardq.support.errors import nearest, quoted
from verification._compare import CONTEXT, Value, relative_error, to_number
from verification._results import INTERVALS, Evidence, Result
from verification.grading.records import RESULTS

DEFAULT_RTOL = 1e-10
_SPARE_DIGITS = 5  # the reference's own error is a ten-thousandth of the tolerance, or less


@dataclass(frozen=True)
class Grade(Result):
    """`title` is the model. `digits` holds the correct digits of each value."""

    digits: dict[str, float] = field(default_factory=dict)
    caveats: tuple[str, ...] = ()  # what was left out


class Mark(NamedTuple):
    """How far off one value is. A value that cannot be read is infinitely far."""

    name: str
    error: float
    detail: str
    caveats: tuple[str, ...] = ()
    evidence: Evidence = INTERVALS  # behind the reference


def reference_digits(rtol: float) -> int:
    return max(20, _SPARE_DIGITS + math.ceil(-math.log10(rtol)))


def value_mark(name: str, value: Value, truth: Value, rtol: float, label: str = "") -> Mark:
    error = relative_error(value, truth)
    found, true = (CONTEXT.nstr(to_number(number), reference_digits(rtol) - 3) for number in (value, truth))
    detail = f"{label or name} is {found} against {true} (relative error {error:.1e})"
    if error > rtol and 0 < to_number(truth) < sys.float_info.min:
        detail += ", which is below float64's range: write it as text"
    return Mark(name, error, detail)


def logarithm_mark(name: str, logarithm: Decimal | None, truth: Decimal, rtol: float) -> Mark:
    """None stands for the logarithm of 0. A float cannot hold a large one closer than its own relative error."""
    if logarithm is None or not truth:
        return Mark(
            name, 0.0 if logarithm is None and not truth else math.inf, f"log10 {name} is {logarithm} for {truth}"
        )
    true = CONTEXT.log10(to_number(truth))
    error = float(abs(to_number(logarithm) - true)) / max(abs(float(true)), 1 / math.log(10))
    return value_mark(name, logarithm, true, rtol, f"log10 {name}")._replace(error=error)


def bounds_mark(name: str, bounds: Sequence[Decimal], truth: Decimal, rtol: float) -> Mark:
    if len(bounds) != 2 or bounds[0] > bounds[1]:
        return Mark(name, math.inf, f"the bounds of {name} are no interval: give the lower, then the upper")
    return value_mark(name, min(max(truth, bounds[0]), bounds[1]), truth, rtol, f"the nearest bound of {name}")


def grade(name: str, model: object, marks: Sequence[Mark], rtol: float) -> Grade:
    if not marks:
        return ungraded(name, model, f"there is no value to grade: give any of {', '.join(RESULTS)}")
    most, digits = reference_digits(rtol) - 1, {}
    for quantity in dict.fromkeys(mark.name for mark in marks):
        error = max(mark.error for mark in marks if mark.name == quantity)
        digits[quantity] = round(min(most, max(0.0, -math.log10(error))) if error else most, 1)
    worst = max(marks, key=lambda mark: mark.error)
    passed, caveats = worst.error <= rtol, tuple(caveat for mark in marks for caveat in mark.caveats)
    verdict = "holds" if passed else "fails"
    found = Grade(name, str(model), verdict, passed, worst.detail, worst_error=worst.error, tolerance=rtol)
    return replace(
        found, digits=digits, caveats=caveats, evidence=" and ".join(sorted({mark.evidence for mark in marks}))
    )


def ungraded(name: str, model: object, reason: object) -> Grade:
    return Grade(name, str(model), "undecided", False, str(reason))


def unknown_column(name: str, known: Sequence[str]) -> str:
    return f"the column {quoted(name)} is not known; the nearest is {nearest(name.lower(), known)}"
