"""A simulation's estimates with their standard errors: from ±, from an interval, or from independent replications."""

import statistics
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from guardq import InputError
from guardq.support import limits
from guardq.support.errors import quoted
from guardq.support.numbers import whole
from verification.grading._criteria import (
    EXACTLY,
    OUTLIERS_SHARE,
    Criterion,
    Reading,
    ValueGrade,
    reading_of,
    two_sided,
)
from verification.reading import AnyModel, Cells, Column, Record
from verification.reading.known import ARRAYS, is_scalar_result, statistic_of

Readings: TypeAlias = Mapping[str, Reading | InputError]


class Case(NamedTuple):
    """A record, with the model and the values that it states."""

    record: Record
    model: AnyModel | InputError
    readings: Readings


def readings_of(cells: Cells, criterion: Criterion) -> dict[str, Reading | InputError]:
    readings: dict[str, Reading | InputError] = {}
    for name in dict.fromkeys(statistic_of(column)[0] or column for column in cells):
        try:
            if is_scalar_result(name):
                readings[name] = _estimate(cells, name, criterion)
        except InputError as error:
            readings[name] = error
    return readings


def _estimate(cells: Cells, name: str, criterion: Criterion) -> Reading:
    def number(statistic: str) -> Decimal | None:
        column = f"{name}_{statistic}"
        return reading_of(cells[column], column).value if cells.get(column) else None

    low, high = number("low"), number("high")
    if low is not None and high is not None and not cells.get(name):
        reading = Reading(EXACTLY.divide(EXACTLY.add(low, high), 2))
    else:
        reading = reading_of(cells.get(name, ""), name)
    if runs := cells.get(f"{name}_runs") or cells.get("runs"):
        count = whole(runs, "the number of runs", 1, 10 * limits.ARRAY_ENTRIES)
        reading = reading._replace(runs=count if count > 1 else None)
    if (error := number("se")) is not None and reading.error is None:
        return _with_error(reading, error, name)
    if low is not None and high is not None:
        if not low <= reading.value <= high:
            raise InputError(f"{name} is {reading.value}, outside its own interval from {low} to {high}: mend one")
        reading = reading._replace(error=max(reading.value - low, high - reading.value))
    elif (half_width := number("half_width")) is not None:
        reading = _with_error(reading, half_width, name)
    elif reading.error is None and reading.runs and (deviation := number("sd")) is not None:
        return _with_error(reading, deviation / Decimal(reading.runs).sqrt(), name)
    return with_standard_error(reading, criterion)


def _with_error(reading: Reading, error: Decimal, name: str) -> Reading:
    if error < 0:
        raise InputError(f"the error of {name} is {error}: give 0 or more")
    return reading._replace(error=error)


def with_standard_error(reading: Reading, criterion: Criterion) -> Reading:
    """With a confidence level, what stands after a ± is half of that interval."""
    if criterion.confidence is None or reading.error is None:
        return reading
    return reading._replace(error=reading.error / Decimal(two_sided(1 - criterion.confidence, reading.runs)))


def with_replications_merged(cases: Sequence[Case], unknown: Sequence[Column]) -> list[Case]:
    """Rows of one model without standard errors are its replications. They give one row of means."""
    groups = defaultdict(list)
    for place, (record, model, readings) in enumerate(cases):
        has_errors = any(isinstance(reading, Reading) and reading.error is not None for reading in readings.values())
        has_arrays = any(name.partition("[")[0] in ARRAYS for name in record.cells)
        key = place if has_errors or has_arrays or not readings else (model, *readings)
        groups[key].append(cases[place])
    return [group[0] if len(group) == 1 else _merged(group, unknown) for group in groups.values()]


def _merged(group: Sequence[Case], unknown: Sequence[Column]) -> Case:
    first, model, names = group[0]
    for column in unknown:
        if len({case.record.cells.get(column.name) for case in group}) > 1:
            raise InputError(
                f"{first.where} and {len(group) - 1} more state one model, but differ in {quoted(column.name)}. "
                f"If they are its replications, add {column.option('ignore')}; or else say which parameter that is"
            )
    means = {name: _mean([(record.where, readings[name]) for record, _, readings in group]) for name in names}
    return Case(first._replace(where=f"{first.where} and {len(group) - 1} more"), model, means)


def _mean(runs: Sequence[tuple[str, Reading | InputError]]) -> Reading | InputError:
    readings = {where: reading for where, reading in runs if isinstance(reading, Reading)}
    if broken := [InputError(f"at {where}, {reading}") for where, reading in runs if where not in readings]:
        return broken[0]
    values = [reading.value for reading in readings.values()]
    error = statistics.stdev(values) / Decimal(len(values)).sqrt()
    unit = min((reading.unit for reading in readings.values() if reading.unit), default=None)
    return Reading(statistics.mean(values), unit, error, len(values), tuple(zip(readings, values, strict=True)))


def outliers(name: str, reading: Reading, truth: Decimal, criterion: Criterion) -> Iterator[ValueGrade]:
    """One wild run widens the interval so much that the mean always passes. So each is tested against the others.

    A run's miss, over the root mean square of the other n − 1 misses, has Student's t with n − 1 degrees of freedom.
    Runs that saw no event are far from normal, and are not tested.
    """
    if not reading.replications or any(not value for _, value in reading.replications):
        return
    squares = {where: (value - truth) ** 2 for where, value in reading.replications}
    worst, count = max(squares, key=squares.__getitem__), len(squares)
    others = (sum(square for where, square in squares.items() if where != worst) / Decimal(count - 1)).sqrt()
    typical = max(others, reading.unit or 0, abs(truth) * Decimal(criterion.rtol or 0))  # a run may be rounded
    allowed = two_sided(OUTLIERS_SHARE * criterion.false_alarm / criterion.estimates / count, count)
    if squares[worst].sqrt() > Decimal(allowed) * typical:
        value = dict(reading.replications)[worst]
        yield ValueGrade(
            name,
            f"{name} is {value} at {worst}, against {truth:.6g}, which the other runs miss by about {others:.2g}",
            error=float(abs(value / truth - 1)) if truth else float("inf"),
        )
