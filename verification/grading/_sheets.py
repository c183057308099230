"""Grading the records of a results file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from guardq import MEASURES, InputError, Model, UnstableModelError
from guardq.model import PARAMETERS
from guardq.support.cells import decimal_mark
from guardq.support.progress import track
from verification._results import timed
from verification.grading._arrays import estimated_entries, gathered
from verification.grading._columns import require_explained, unexplained
from verification.grading._grades import LEAST_DIGITS, Grade, grade, marks_of, readings_of, ungraded
from verification.grading._names import Naming
from verification.grading._records import RESULTS, Record, Sheet
from verification.grading._standards import Reading, Standard, with_units
from verification.grading._stated import rounding_hint, stated_model
from verification.references.proved import Truth, references

Readings = Mapping[str, Reading | InputError]


def grade_sheet(
    sheet: Sheet, naming: Naming, standard: Standard, warn: Callable[[str], None]
) -> tuple[list[Grade], Standard]:
    """The grades, and the standard as it then stands for this file."""
    if not sheet.records:
        raise InputError("the file has no rows: give one row for each model")
    naming.require_used()
    mark = sheet_mark(sheet)
    sheet = sheet._replace(records=[_with_settings(record, naming.settings) for record in sheet.records])
    unknown = unexplained(sheet, naming, mark, warn)
    records = gathered(sheet.records, mark)
    readings = _with_units([readings_of(record.cells, mark) for record in records])
    numbers = [reading for row in readings for reading in row.values() if isinstance(reading, Reading)]
    entries = sum(estimated_entries(record.cells) for record in records)
    standard = standard._replace(estimates=entries + sum(bool(reading.error) for reading in numbers), is_a_file=True)
    if standard.simulated and not entries and all(reading.error is None for reading in numbers):
        raise InputError("--simulated needs standard errors: add a column such as mean_orbit_se, or write 3.14 ± 0.03")

    digits = max(LEAST_DIGITS, standard.digits(numbers))
    models = [stated_model(record.cells, mark) for record in records]
    truths = references([model for model in models if isinstance(model, Model)], digits)

    def grades() -> Iterator[Grade]:
        for record, model, values in zip(records, models, readings, strict=True):
            if isinstance(model, InputError):
                found = _without_a_model(record, model)
            else:
                found = _graded(record, mark, model, values, next(truths), standard, digits)
            if not (found.passed or found.skipped or found.cure):
                require_explained(record, unknown, sheet.comments, mark)
            yield found

    return list(track(timed(grades()), "Grading", len(records))), standard


def sheet_mark(sheet: Sheet) -> str:
    numeric = {*PARAMETERS, *MEASURES, "probability", "rate_entry"}
    cells = ((where, text) for where, cells in sheet.records for name, text in cells.items() if name in numeric)
    return decimal_mark(cells, sheet.delimiter)


def _with_settings(record: Record, settings: Mapping[str, str]) -> Record:
    if clash := [name for name in settings if record.cells.get(name)]:
        raise InputError(f"--set {clash[0]} and {record.where}, which has its own, contradict each other: drop one")
    # An exponent shows that a point is a decimal mark, whatever the file's own is.
    plain = {
        name: f"{text}e0" if text.replace(".", "", 1).isdecimal() and "." in text else text
        for name, text in settings.items()
    }
    return record._replace(cells=record.cells | plain)


def _with_units(rows: Sequence[Readings]) -> list[Readings]:
    columns = {
        name: with_units({at: r for at, row in enumerate(rows) if isinstance(r := row.get(name), Reading)})
        for name in MEASURES
    }
    return [{name: columns[name].get(at, reading) for name, reading in row.items()} for at, row in enumerate(rows)]


def _without_a_model(record: Record, error: InputError) -> Grade:
    marked_unstable = record.cells.get("status", "").lower() == "unstable" and not any(map(record.cells.get, RESULTS))
    if isinstance(error, UnstableModelError) and marked_unstable:
        return Grade(record.where, "an unstable model", "holds", True, "the row is rightly marked unstable")
    return ungraded(record.where, None, error)


def _graded(
    record: Record, mark: str, model: Model, readings: Readings, truth: Truth | str, standard: Standard, digits: int
) -> Grade:
    if isinstance(truth, str):
        return ungraded(record.where, model, truth)
    marks = list(marks_of(record.cells, readings, model, truth, standard, digits))
    found = grade(record.where, model, marks)
    missed = {m.name: r for m in marks if m.decides and not m.passed and isinstance(r := readings.get(m.name), Reading)}
    if missed and not found.cure and (hint := rounding_hint(record.cells, mark, missed, truth, standard)):
        return replace(found, detail=f"{found.detail}. {hint}")
    return found
