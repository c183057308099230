"""Grading the records of a results file."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from guardq import InputError, Model, UnstableModelError
from guardq.model import orbit_is_joined, plain
from guardq.model.chains import FunctionError
from guardq.support.errors import quoted
from guardq.support.progress import track
from guardq.tables.cells import is_value
from verification._results import timed
from verification.grading._arrays import estimated_entries, gathered
from verification.grading._criteria import WEAK, Criterion, Reading, with_units
from verification.grading._estimates import Case, Readings, readings_of, with_replications_merged
from verification.grading._extras import reference_text
from verification.grading._grades import LEAST_DIGITS, Grade, grade, ungraded, value_grades
from verification.grading._misreadings import require_read_whole, rounding_hint
from verification.grading._solved_for import solved_grade
from verification.reading import AnyModel, Record, ResultsFile, model_of, require_certain_errors, unknown_columns
from verification.reading.known import is_extra, schema
from verification.references.proved import Truth, references


def grade_file(
    file: ResultsFile, criterion: Criterion, solved_for: str | None, warn: Callable[[str], None]
) -> tuple[list[Grade], Criterion, str]:
    """The grades, the criterion as it stands for this file, and any advice on the file as a whole."""
    if not file.records:
        raise InputError("the file has no rows: give one row for each model")
    unknown = unknown_columns(file, warn)
    rows = [record.cells for record in file.records]
    is_plain = require_certain_errors(rows, file.texts, file.account, criterion.simulated, criterion.confidence)
    flags = ("--as-printed", "--rtol", *(["--simulated"] if is_plain else []))
    cases = [*_cases(gathered(file.records), criterion)]
    if criterion.simulated and len(merged := with_replications_merged(cases, unknown)) < len(cases):
        file.account.note("layout", "rows of one model are its replications, and their mean is judged by Student's t")
        cases = merged
    numbers = [reading for case in cases for reading in case.readings.values() if isinstance(reading, Reading)]
    entries = sum(estimated_entries(case.record.cells) for case in cases)
    criterion = criterion._replace(estimates=entries + sum(r.error is not None for r in numbers), flags=flags)
    if criterion.simulated and not criterion.estimates and (numbers or not cases[0].readings):
        raise InputError(
            "--simulated needs standard errors: add a column such as mean_orbit_se, write 3.14 ± 0.03, give a row for "
            "each run, or give a column such as mean_orbit_sd with --set runs=COUNT"
        )
    _note_what_is_assumed(file, cases, criterion)
    grades: Iterator[Grade]
    if solved_for:
        file.account.note("layout", f"{solved_for} is the result, and the measure is its exact target")
        grades = (solved_grade(case, solved_for, criterion) for case in cases)
    else:
        grades = _grades(cases, criterion, max(LEAST_DIGITS, criterion.digits(numbers)))

    found = []
    for case, result in zip(cases, track(timed(grades), "Grading", len(cases)), strict=True):
        if result.failed and not result.remedy:
            require_read_whole(case, file.columns, unknown, criterion)
        found.append(result)
    remarks = (_weakness(found, cases, file, criterion, solved_for), _replications_hint(found, criterion))
    return found, criterion, "\n".join(filter(None, remarks))


def _cases(records: Sequence[Record], criterion: Criterion) -> Iterator[Case]:
    rows = [readings_of(record.cells, criterion) for record in records]
    columns = {
        name: with_units({at: r for at, row in enumerate(rows) if isinstance(r := row.get(name), Reading)})
        for name in {name for row in rows for name in row}
    }
    for at, (record, readings) in enumerate(zip(records, rows, strict=True)):
        _require_legible(record, readings)
        if isinstance(model := model_of(record.cells), FunctionError):  # the row is not to blame
            raise InputError(f"{record.where}, {model}")
        yield Case(record, model, {name: columns[name].get(at, reading) for name, reading in readings.items()})


def _require_legible(record: Record, readings: Readings) -> None:
    """NaN or an empty cell is a wrong result. But a number in a notation that we do not know may be right."""
    for name, reading in readings.items():
        cell = record.cells.get(name, "")
        if isinstance(reading, InputError) and re.search("[0-9]", cell) and not is_value(cell.partition("*")[0]):
            raise InputError(
                f"{record.where} has {quoted(cell)} for {name}, which cannot be read with certainty: write a plain "
                "number, 3.14 ± 0.03 or [3.11, 3.17]"
            )


def _note_what_is_assumed(file: ResultsFile, cases: Sequence[Case], criterion: Criterion) -> None:
    for record, model, _ in cases:
        if not isinstance(model, InputError):
            has_no_orbit = isinstance(model, Model) and not orbit_is_joined(model)
            names = ("service_rate", "guards") if has_no_orbit else schema().optional
            unstated = (name for name in names if not record.cells.get(name))
            file.account.note("defaults", *(f"{name}={_default_text(name)}" for name in unstated))
    extras = [*dict.fromkeys(name for case in cases for name in case.readings if is_extra(name))]
    if extras:
        kinds = dict.fromkeys("the elasticities" if name.startswith("elasticity") else name for name in extras)
        file.account.note("references", f"those of {', '.join(kinds)} are {reference_text(criterion)}")


def _default_text(name: str) -> str:
    return "inf" if (default := schema().optional[name]) is None else str(plain(default)).lower()


def _grades(cases: Sequence[Case], criterion: Criterion, digits: int) -> Iterator[Grade]:
    truths = references([case.model for case in cases if not isinstance(case.model, InputError)], digits)
    for record, model, readings in cases:
        if isinstance(model, InputError):
            yield _without_a_model(record, model)
        else:
            yield _graded(record, model, readings, next(truths), criterion, digits)


def _without_a_model(record: Record, error: InputError) -> Grade:
    has_results = any(cell for name, cell in record.cells.items() if name in schema().results or is_extra(name))
    is_marked = record.cells.get("status", "").lower() == "unstable"
    if isinstance(error, UnstableModelError) and is_marked and not has_results:
        return Grade(record.where, "an unstable model", "holds", True, "the row is rightly marked unstable")
    return ungraded(record.where, None, error)


def _graded(
    record: Record, model: AnyModel, readings: Readings, truth: Truth | str, criterion: Criterion, digits: int
) -> Grade:
    if isinstance(truth, str):
        return ungraded(record.where, model, truth)
    values = list(value_grades(record.cells, readings, model, truth, criterion, digits))
    found = grade(record.where, model, values)
    missed = {
        value.name: reading
        for value in values
        if value.decides and not value.passed and value.name in truth
        if isinstance(reading := readings.get(value.name), Reading)
    }
    if missed and not found.remedy and (hint := rounding_hint(record.cells, missed, truth, criterion)):
        return replace(found, detail=f"{found.detail}. {hint}")
    return found


def _replications_hint(grades: Sequence[Grade], criterion: Criterion) -> str:
    failed = [found.model for found in grades if found.failed and found.model and not found.remedy]
    if criterion.simulated or len({*failed}) == len(failed):
        return ""
    return "Several rows state one model. If they are replications of a simulation, add --simulated."


def _weakness(
    grades: Sequence[Grade], cases: Sequence[Case], file: ResultsFile, criterion: Criterion, solved_for: str | None
) -> str:
    """What would decide more, where a value passed only because it was given so coarsely."""
    weak = [(found.weakest, case) for found, case in zip(grades, cases, strict=True) if found.weakest]
    weak = [(value, case) for value, case in weak if value.allowed >= max(WEAK, 2 * (criterion.rtol or 0))]
    if not weak:
        return ""
    value, (record, _, readings) = max(weak, key=lambda pair: pair[0].allowed)
    count = "One pass decides" if len(weak) == 1 else f"{len(weak)} passes decide"
    width = f"{value.allowed:.0%}" if value.allowed < 10 else f"{value.allowed:.2g} times its true value"
    text = f"{count} very little: at {record.where}, {value.name} would pass even if it were off by {width}."
    if isinstance(reading := readings.get(value.name), Reading) and reading.error and criterion.simulated:
        return f"{text} Longer runs would decide more."
    parameters = [name for name in file.columns if name in schema().parameters and not file.columns[name].stated_at]
    if solved_for or len(readings) != 1 or not parameters:
        return f"{text} More digits would decide more."
    parameters.sort(key=lambda name: (schema().is_whole(name), -len(record.cells.get(name, ""))))
    options = " or ".join(f"--solved-for {name}" for name in parameters[:2])
    return f"{text} If it is an exact target, and a parameter is the result, add {options}. Or else give more digits."
