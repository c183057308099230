"""Grading the records of a results file."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from guardq import MEASURES, InputError, Model, UnstableModelError
from guardq.support.progress import track
from verification._results import timed
from verification.grading._arrays import estimated_entries, gathered
from verification.grading._criteria import Criterion, Reading, with_units
from verification.grading._grades import LEAST_DIGITS, Grade, grade, readings_of, ungraded, value_grades
from verification.grading._known import RESULTS
from verification.grading._naming import Naming
from verification.grading._records import Record, ResultsFile
from verification.grading._row_model import model_of, rounding_hint
from verification.grading._unknown_columns import require_explained, unexplained
from verification.references.proved import Truth, references

Readings = Mapping[str, Reading | InputError]


def grade_file(
    file: ResultsFile, naming: Naming, criterion: Criterion, warn: Callable[[str], None]
) -> tuple[list[Grade], Criterion]:
    """The grades, and the criterion as it then stands for this file."""
    if not file.records:
        raise InputError("the file has no rows: give one row for each model")
    naming.require_used()
    file = file._replace(records=[_with_settings(record, naming.settings) for record in file.records])
    unknown = unexplained(file, naming, warn)
    records = gathered(file.records)
    readings = _with_units([readings_of(record.cells) for record in records])
    numbers = [reading for row in readings for reading in row.values() if isinstance(reading, Reading)]
    entries = sum(estimated_entries(record.cells) for record in records)
    criterion = criterion._replace(estimates=entries + sum(bool(reading.error) for reading in numbers), is_a_file=True)
    if criterion.simulated and not entries and all(reading.error is None for reading in numbers):
        raise InputError("--simulated needs standard errors: add a column such as mean_orbit_se, or write 3.14 ± 0.03")

    digits = max(LEAST_DIGITS, criterion.digits(numbers))
    models = [model_of(record.cells) for record in records]
    truths = references([model for model in models if isinstance(model, Model)], digits)

    def grades() -> Iterator[Grade]:
        for record, model, values in zip(records, models, readings, strict=True):
            if isinstance(model, InputError):
                found = _without_a_model(record, model)
            else:
                found = _graded(record, model, values, next(truths), criterion, digits)
            if not (found.passed or found.skipped or found.remedy):
                require_explained(record, unknown, file.comments)
            yield found

    return list(track(timed(grades()), "Grading", len(records))), criterion


def _with_settings(record: Record, settings: Mapping[str, str]) -> Record:
    if clash := [name for name in settings if record.cells.get(name)]:
        raise InputError(f"--set {clash[0]} and {record.where}, which has its own, contradict each other: drop one")
    return record._replace(cells={**record.cells, **settings})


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
    record: Record, model: Model, readings: Readings, truth: Truth | str, criterion: Criterion, digits: int
) -> Grade:
    if isinstance(truth, str):
        return ungraded(record.where, model, truth)
    values = list(value_grades(record.cells, readings, model, truth, criterion, digits))
    found = grade(record.where, model, values)
    missed = {
        m.name: r for m in values if m.decides and not m.passed and isinstance(r := readings.get(m.name), Reading)
    }
    if missed and not found.remedy and (hint := rounding_hint(record.cells, missed, truth, criterion)):
        return replace(found, detail=f"{found.detail}. {hint}")
    return found
