"""How close a value must be: a relative error, a unit of its last digit, or so many standard errors."""

import math
import sys
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from functools import reduce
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
OUTLIERS_SHARE = 0.1  # of the chance of a false alarm, which goes to the test of each replication against the others
WEAK = 0.1  # a relative tolerance at which a pass decides almost nothing


class Reading(NamedTuple):
    """A value as it was reported."""

    value: Decimal
    unit: Decimal | None = None  # of its last digit. A ratio has none, nor has a bare 0 or a bare probability of 1
    error: Decimal | None = None  # its standard error
    runs: int | None = None  # from which that was estimated, if the file says
    replications: tuple[tuple[str, Decimal], ...] = ()  # the place and the value of each, if it is their mean

    def gap(self, truth: Decimal) -> Decimal:
        return EXACTLY.abs(EXACTLY.subtract(self.value, truth))


class Criterion(NamedTuple):
    """When a value passes."""

    rtol: float | None = DEFAULT_RTOL  # None leaves it to the printed digits
    as_printed: bool = False
    simulated: bool = False
    false_alarm: float = 0.01  # the chance that a right simulation fails, for the whole file
    confidence: float | None = None  # of the file's intervals. Without it, ± is a standard error
    estimates: int = 0  # the values in that file that have a standard error
    flags: tuple[str, ...] = ()  # those that may be advised

    def sigmas(self, reading: Reading | None = None) -> float:
        """The standard errors that are allowed. Bonferroni's bound holds however the values depend on each other."""
        share = 1 - OUTLIERS_SHARE if reading and reading.replications else 1
        return two_sided(share * self.false_alarm / max(1, self.estimates), reading.runs if reading else None)

    def digits(self, readings: Iterable[Reading]) -> int:
        """Those that a reference needs."""
        printed = (len(reading.value.as_tuple().digits) for reading in readings if self.as_printed and reading.unit)
        return _SPARE_DIGITS + max(math.ceil(-math.log10(self.rtol or DEFAULT_RTOL)), max(printed, default=0) + 1)

    def allowance(self, reading: Reading, truth: Decimal) -> Decimal:
        allowed = Decimal(0)
        if self.rtol or not reading.unit:
            allowed = EXACTLY.multiply(EXACTLY.abs(truth), Decimal(self.rtol or DEFAULT_RTOL))
        if self.as_printed and reading.unit:  # allowing for the reference's own error
            allowed = max(allowed, EXACTLY.multiply(reading.unit, Decimal("1.00001")))
        if self.simulated and reading.error:
            allowed = EXACTLY.fma(reading.error, Decimal(self.sigmas(reading)), allowed)
        return allowed

    def admits(self, pairs: Iterable[tuple[Reading, Decimal]]) -> bool:
        """Whether each reading is close enough to its truth."""
        return all(reading.gap(truth) <= self.allowance(reading, truth) for reading, truth in pairs)

    def remedy(self, pairs: Collection[tuple[Reading, Decimal]]) -> str:
        """A flag with which they would all pass."""
        remedies = {
            "--simulated": self._replace(simulated=True),
            "--as-printed": self._replace(as_printed=True),
            f"--rtol {DEFAULT_RTOL:g}": self._replace(rtol=self.rtol or DEFAULT_RTOL),
        }
        offered = (flag for flag in remedies if flag.split()[0] in self.flags)
        return next((flag for flag in offered if remedies[flag].admits(pairs)), "")

    def saw_no_event(self, reading: Reading) -> bool:
        return self.simulated and reading.error == 0 and reading.value in (0, 1)

    def __str__(self) -> str:
        ways = [f"at rtol={self.rtol:g}"] if self.rtol else []
        if self.as_printed:
            ways.append("within one unit of the last digit")
        if self.simulated:
            ways.append(
                f"within {self.sigmas():.2f} standard errors (more, by Student's t, where the runs are counted), which "
                f"a right simulation misses anywhere in this file with a chance of {100 * self.false_alarm:g}% at most"
            )
        return ", or ".join(ways)


def two_sided(chance: float, runs: int | None) -> float:
    """The standard errors that a mean exceeds with this chance: by Student's t for so many runs, or else if normal."""
    if runs is None:
        return -NormalDist().inv_cdf(chance / 2)
    from scipy.special import stdtrit

    return -float(stdtrit(runs - 1, chance / 2))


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


def reading_of(cell: str, name: str) -> Reading:
    """`error` is what stands after a ±, whatever that is."""
    (text, factor), (error_text, error_factor) = (_factored(part, name) for part in with_error(cell))
    value, error = decimal_context(2 * _MOST_PRINTED).multiply(printed := measure_value(text, name), factor), None
    if error_text:
        error = EXACTLY.multiply(measure_value(error_text, f"the error of {name}"), error_factor)
        if error < 0:
            raise InputError(f"the error of {name} is {error}: give 0 or more")
    last = int(printed.as_tuple().exponent)
    is_certain = value == 1 and last >= 0 and factor == 1 and name.endswith(("blocking", "probability", "]"))
    if "/" in text or is_certain or not (value or (last < -1 and "e" not in text.lower())):
        return Reading(value, None, error)
    unit = Decimal((0, (1,), max(last, printed.adjusted() - _MOST_PRINTED)))
    return Reading(value, EXACTLY.multiply(unit, factor), error)


def _factored(cell: str, name: str) -> tuple[str, Decimal]:
    text, *factors = number_text(cell).split("*")
    return text, reduce(EXACTLY.multiply, (measure_value(factor, name) for factor in factors), Decimal(1))


def with_units(readings: Mapping[Key, Reading]) -> dict[Key, Reading]:
    """A bare 0 or 1 shows no digit, so it is taken to be rounded like the finest number of its column."""
    unit = min((reading.unit for reading in readings.values() if reading.unit), default=None)
    return {
        key: reading._replace(unit=reading.unit or unit) if reading.value in (0, 1) else reading
        for key, reading in readings.items()
    }


def _power_of_ten(reading: Reading, truth: Decimal) -> int:
    """That by which the value is off, to three digits; or else 0."""
    logarithm = float(EXACTLY.divide(reading.value, truth).log10(EXACTLY))
    return round(logarithm) if abs(logarithm - round(logarithm)) < 1e-3 and abs(logarithm) < 99 else 0


def grade_value(
    name: str, reading: Reading, truth: Decimal, criterion: Criterion, digits: int, label: str = ""
) -> ValueGrade:
    miss, allowed = reading.gap(truth), criterion.allowance(reading, truth)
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
    if criterion.saw_no_event(reading):
        why = f"{name} is {reading.value} with a standard error of 0: no event was seen, so it decides nothing"
        return graded._replace(detail=f"{why}. The true value is {CONTEXT.nstr(to_number(truth), 3)}", decides=False)
    if criterion.simulated and reading.error:
        detail += f", {EXACTLY.divide(miss, reading.error):.3g} standard errors away"
    elif criterion.simulated:
        detail += f", and has no standard error above 0: give {name}_se, or write it as 3.14 ± 0.03"
    if truth > 0 and max(truth, reading.value) < sys.float_info.min:
        detail += ", which is below float64's range: write it as text"
    elif truth > 0 < reading.value and (power := _power_of_ten(reading, truth)):
        detail += f". It is 1e{power} times that: if the column is scaled, add --column 'HEADING={name}*1e{-power}'"
    return graded._replace(detail=detail, remedy=criterion.remedy([(reading, truth)]))
