"""How close a value must be: a relative error, a unit of its last digit, or so many standard errors."""

import math
import sys
from collections.abc import Iterable, Mapping
from decimal import Decimal
from statistics import NormalDist
from typing import NamedTuple, TypeVar

from guardq import InputError
from guardq.support.numbers import decimal_context
from guardq.tables.cells import measure_value, number_text, with_error
from verification._compare import CONTEXT, to_number
from verification._results import INTERVALS, Evidence

Key = TypeVar("Key")

DEFAULT_RTOL = 1e-10
EXACTLY = decimal_context(40)  # for differences, which it rounds only once they are taken
_SPARE_DIGITS = 5  # the reference's own error is a ten-thousandth of the tolerance, or less
_MOST_PRINTED = 100  # digits that count


class Criterion(NamedTuple):
    """When a value passes."""

    rtol: float | None = DEFAULT_RTOL  # None leaves it to the printed digits
    as_printed: bool = False
    simulated: bool = False
    false_alarm: float = 0.01  # the chance that a right simulation fails, for the whole file
    estimates: int = 0  # the values in that file that have a standard error
    is_a_file: bool = False  # so that a hint at its flags can help

    @property
    def sigmas(self) -> float:
        """By Bonferroni's bound, which holds however the values depend on each other."""
        return -NormalDist().inv_cdf(self.false_alarm / 2 / max(1, self.estimates))

    def digits(self, readings: Iterable["Reading"]) -> int:
        """Those that a reference needs."""
        printed = (len(reading.value.as_tuple().digits) for reading in readings if self.as_printed and reading.unit)
        return _SPARE_DIGITS + max(math.ceil(-math.log10(self.rtol or DEFAULT_RTOL)), max(printed, default=0) + 1)

    def __str__(self) -> str:
        ways = [f"at rtol={self.rtol:g}"] if self.rtol else []
        if self.as_printed:
            ways.append("within one unit of the last digit")
        if self.simulated:
            ways.append(
                f"within {self.sigmas:.2f} standard errors, which a right simulation misses anywhere in this file "
                f"with a chance of {100 * self.false_alarm:g}% at most"
            )
        return ", or ".join(ways)


class Reading(NamedTuple):
    """A value as it was reported."""

    value: Decimal
    unit: Decimal | None = None  # of its last digit. A ratio has none, nor has a bare 0 or a bare probability of 1
    error: Decimal | None = None  # its standard error


class ValueGrade(NamedTuple):
    """How far off one value is. A value that cannot be read is infinitely far."""

    name: str
    detail: str
    passed: bool = False
    error: float = math.inf
    allowed: float = DEFAULT_RTOL
    digits: int = 0  # of the reference
    decides: bool = True
    remedy: str = ""  # the flag with which it would pass
    caveats: tuple[str, ...] = ()
    evidence: Evidence = INTERVALS  # behind the reference


def reading_of(cell: str, name: str, error_cell: str = "") -> Reading:
    text, attached = with_error(cell)
    value, error = measure_value(text := number_text(text), name), None
    if error_text := attached or error_cell:
        error = measure_value(number_text(error_text), f"the standard error of {name}")
        if error < 0:
            raise InputError(f"the standard error of {name} is {error}: give 0 or more")
    last = int(value.as_tuple().exponent)
    is_certain = value == 1 and last >= 0 and (name.endswith(("blocking", "probability", "]")))
    if "/" in text or is_certain or not (value or (last < -1 and "e" not in text.lower())):
        return Reading(value, None, error)
    return Reading(value, Decimal((0, (1,), max(last, value.adjusted() - _MOST_PRINTED))), error)


def with_units(readings: Mapping[Key, Reading]) -> dict[Key, Reading]:
    """A bare 0 or 1 shows no digit, so it is taken to be rounded like the finest number of its column."""
    unit = min((reading.unit for reading in readings.values() if reading.unit), default=None)
    return {
        key: reading._replace(unit=reading.unit or unit) if reading.value in (0, 1) else reading
        for key, reading in readings.items()
    }


def allowance(reading: Reading, truth: Decimal, criterion: Criterion) -> Decimal:
    allowed = Decimal(0)
    if criterion.rtol or not reading.unit:
        allowed = EXACTLY.multiply(EXACTLY.abs(truth), Decimal(criterion.rtol or DEFAULT_RTOL))
    if criterion.as_printed and reading.unit:  # allowing for the reference's own error
        allowed = max(allowed, EXACTLY.multiply(reading.unit, Decimal("1.00001")))
    if criterion.simulated and reading.error:
        allowed = EXACTLY.fma(reading.error, Decimal(criterion.sigmas), allowed)
    return allowed


def gap(reading: Reading, truth: Decimal) -> Decimal:
    return EXACTLY.abs(EXACTLY.subtract(reading.value, truth))


def saw_no_event(reading: Reading, criterion: Criterion) -> bool:
    return criterion.simulated and reading.error == 0 and reading.value in (0, 1)


def _power_of_ten(reading: Reading, truth: Decimal) -> int:
    """That by which the value is off, to three digits; or else 0."""
    logarithm = float(EXACTLY.divide(reading.value, truth).log10(EXACTLY))
    return round(logarithm) if abs(logarithm - round(logarithm)) < 1e-3 and abs(logarithm) < 99 else 0


def grade_value(
    name: str, reading: Reading, truth: Decimal, criterion: Criterion, digits: int, label: str = ""
) -> ValueGrade:
    miss, allowed = gap(reading, truth), allowance(reading, truth, criterion)
    error, tolerance = (
        float(EXACTLY.divide(size, EXACTLY.abs(truth))) if truth else math.inf if size else 0.0
        for size in (miss, allowed)
    )
    found, true = (CONTEXT.nstr(to_number(number), digits - 3) for number in (reading.value, truth))
    detail = f"{label or name} is {found} against {true} (relative error {error:.1e})"
    tolerance = (
        min(tolerance, sys.float_info.max) if criterion.as_printed or criterion.simulated else criterion.rtol or 0
    )
    graded = ValueGrade(name, detail, miss <= allowed, error, tolerance, digits)
    if graded.passed:
        return (
            graded._replace(caveats=(f"{label or name} passes, but shows no correct digit",)) if error >= 1 else graded
        )
    if saw_no_event(reading, criterion):
        why = f"{name} is {reading.value} with a standard error of 0: no event was seen, so it decides nothing"
        return graded._replace(detail=f"{why}. The true value is {CONTEXT.nstr(to_number(truth), 3)}", decides=False)
    if criterion.simulated and reading.error:
        detail += f", {EXACTLY.divide(miss, reading.error):.3g} standard errors away"
    elif criterion.simulated:
        detail += f", and has no standard error above 0: give {name}_se, or write it as 3.14 ± 0.03"
    if truth > 0 and max(truth, reading.value) < sys.float_info.min:
        detail += ", which is below float64's range: write it as text"
    elif truth > 0 < reading.value and (power := _power_of_ten(reading, truth)):
        detail += f". It is 1e{power} times that: if the column is scaled, write it in full, as 25% or 2.5e-3"
    remedies = {
        "--simulated": criterion._replace(simulated=True),
        "--as-printed": criterion._replace(as_printed=True),
        f"--rtol {DEFAULT_RTOL:g}": criterion._replace(rtol=criterion.rtol or DEFAULT_RTOL),
    }
    remedy = next((flag for flag, other in remedies.items() if miss <= allowance(reading, truth, other)), "")
    return graded._replace(detail=detail, remedy=remedy if criterion.is_a_file else "")
