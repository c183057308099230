"""Grading the records of a results file."""

import math
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from dataclasses import asdict
from decimal import Decimal
from difflib import get_close_matches
from typing import TypeAlias
from unicodedata import normalize

from guardq import MEASURES, InputError, Model, UnstableModelError
from guardq.display.tables import CSV_VERSION
from guardq.model import BY_LOAD, BY_RATES, PARAMETERS, model_from, read_number, require_complete
from guardq.planning import solve_points
from guardq.precise import Reference
from guardq.support.progress import track
from verification._compare import relative_error
from verification._results import timed
from verification._table import DIGITS as TABLE_DIGITS
from verification._table import reference_table
from verification.grading.cells import decimal_mark, list_values, measure_value, number_text, truth_value
from verification.grading.distributions import distribution_mark
from verification.grading.grades import (
    Grade,
    Mark,
    bounds_mark,
    grade,
    logarithm_mark,
    reference_digits,
    ungraded,
    unknown_column,
    value_mark,
)
from verification.grading.records import BY_MEASURE, DISTRIBUTIONS, KNOWN, RESULTS, Record, Sheet, require_known_version

Truth: TypeAlias = Mapping[str, Decimal]

# What guardq itself writes about a result.
_REMARKS = {"status", "message", "group", "format_version", "exact", "digits", "guarantee"}
_REMARKS |= {"truncation_level", "truncation_error"}
_DERIVED = {f"{kind}.{name}" for kind in BY_MEASURE for name in MEASURES}
_SYMBOLS = {"c": "channels", "g": "guards", "rho": "load", "ρ": "load", "q": "retrial_persistence"}
_SYMBOLS |= {"lambda1": "handover_rate", "λ1": "handover_rate", "lambda2": "fresh_rate", "λ2": "fresh_rate"}
_SYMBOLS |= {"mu": "retrial_rate", "μ": "retrial_rate", "nu": "service_rate", "ν": "service_rate"}
_SYMBOLS |= {"p1": "handover_persistence", "p2": "fresh_persistence"}
_MOST_NAMED = 100
_MISSPELT = 0.82  # similarity to a known name
_ROUNDED_LOAD = 1e-3
_ROUNDED_RATIO = 1e-6  # a spreadsheet may have saved the file again


def grade_sheet(sheet: Sheet, rtol: float, warn: Callable[[str], None]) -> list[Grade]:
    _check_columns(sheet, warn)
    numbers = (
        (record.where, text)
        for record in sheet.records
        for name, text in record.cells.items()
        if name in (*PARAMETERS, *MEASURES)
    )
    mark = decimal_mark(numbers, sheet.delimiter)
    models = [_model(record, mark) for record in sheet.records]
    truths = _references(models, reference_digits(rtol))
    rows = zip(sheet.records, models, truths, strict=True)
    grades = timed(_grade_record(record, mark, model, truth, rtol) for record, model, truth in rows)
    return list(track(grades, "Grading", len(models)))


def _check_columns(sheet: Sheet, warn: Callable[[str], None]) -> None:
    """A stray column is ignored, with a word. A misspelt name, or a symbol, is refused: it was meant to count."""
    if not sheet.records:
        raise InputError("the file has no rows: give one row for each model")
    for record in sheet.records:
        require_known_version(record.cells.get("format_version", ""), CSV_VERSION)
    columns = dict.fromkeys(name for record in sheet.records for name in record.cells)
    unknown = [name for name in columns if name and name not in {*KNOWN, *_DERIVED, *_REMARKS}]
    for name in unknown[:_MOST_NAMED]:
        spelling = normalize("NFKC", name[:100]).lower().replace(" ", "_")
        spelling = _SYMBOLS.get(spelling.replace("_", ""), spelling)
        close = get_close_matches(spelling, KNOWN, n=1, cutoff=_MISSPELT)
        if close and close[0] not in columns and not (close[0] in BY_LOAD and {*BY_RATES} <= columns.keys()):
            raise InputError(f"{unknown_column(name, close)}: rename it, or remove it")
        warn(f"{unknown_column(name, KNOWN)}. It is ignored.")
    if unknown[_MOST_NAMED:]:
        warn(f"{len(unknown) - _MOST_NAMED} more columns are not known, and are ignored.")
    for part in list(dict.fromkeys(sheet.ignored))[:_MOST_NAMED]:
        warn(f"{part} is ignored.")
    if not columns.keys() & {*RESULTS, *_DERIVED}:
        raise InputError(f"the file has no known measure: add any of the columns {', '.join(RESULTS)}")
    # Whether a row may leave out a rate depends on its values, so the rows answer for that themselves.
    zeros = dict.fromkeys(columns.keys() & {"guards", "orbit_capacity", "handover_persistence", "fresh_persistence"}, 0)
    require_complete(_stating([name for name in columns if name in PARAMETERS]), [zeros])


def _stating(names: list[str]) -> list[str]:
    """The parameters that state the model. Beside both rates, a load is only a remark."""
    return [name for name in names if name not in BY_LOAD] if {*BY_RATES} <= {*names} else names


def _model(record: Record, mark: str) -> Model | InputError:
    try:
        given: dict[str, str | bool] = {
            name: truth_value(text, name) if name == "retrials_use_guards" else number_text(text, mark)
            for name, text in record.cells.items()
            if name in PARAMETERS and (text or name == "channels")
        }
        given |= _exact_values(record.cells.get("exact", ""), given)
        model = model_from({name: given[name] for name in _stating(list(given))})
        if "load" in given and relative_error(read_number("load", given["load"]), model.load) > _ROUNDED_LOAD:
            raise InputError(f"load {given['load']} contradicts the rates, which give {float(model.load):g}: drop one")
    except InputError as error:
        return error
    return model


def _exact_values(remark: str, given: Mapping[str, str | bool]) -> dict[str, str]:
    """The ratios that guardq's own CSV keeps beside their decimals."""
    ratios = {name: ratio for name, ratio in re.findall(r"(\w+)=([0-9]+/[0-9]+)", remark) if name in given}
    for name, ratio in ratios.items():
        if relative_error(read_number(name, given[name]), read_number(name, ratio)) > _ROUNDED_RATIO:
            raise InputError(f"{name} is {given[name]}, but {ratio} in the column exact: mend one, or empty that cell")
    return ratios


def _references(models: list[Model | InputError], digits: int) -> Iterator[Truth | str]:
    """For each model in turn its proved measures, or the reason why there are none."""
    known: dict[Model, Truth | str] = {**reference_table()} if digits <= TABLE_DIGITS else {}
    needed = [model for model in dict.fromkeys(models) if isinstance(model, Model) and model not in known]
    with closing(solve_points([asdict(model) for model in needed], digits)) as points:
        for model in models:
            if isinstance(model, Model) and model not in known:
                point = next(points)
                known[model] = point.result.measures if isinstance(point.result, Reference) else point.message
            yield known[model] if isinstance(model, Model) else str(model)


def _grade_record(record: Record, mark: str, model: Model | InputError, truth: Truth | str, rtol: float) -> Grade:
    texts = {name: record.cells[name] for name in (*RESULTS, *sorted(_DERIVED)) if name in record.cells}
    marked_unstable = record.cells.get("status", "").lower() == "unstable" and not any(texts.values())
    if isinstance(model, UnstableModelError) and marked_unstable:
        return Grade(record.where, "an unstable model", "holds", True, "the row is rightly marked unstable")
    if isinstance(model, InputError) or isinstance(truth, str):
        return ungraded(record.where, model if isinstance(model, Model) else "no model", truth)

    marks = []
    for column, text in texts.items():
        kind, _, name = column.rpartition(".")
        try:
            if kind == "log10":
                marks.append(logarithm_mark(name, measure_value(text, column) if text else None, truth[name], rtol))
            elif kind == "bounds":
                marks.append(bounds_mark(name, list_values(text, column), truth[name], rtol))
            elif name in DISTRIBUTIONS:
                marks.append(distribution_mark(name, model, list_values(text, name), rtol))
            elif not _is_left_to_its_logarithm(
                value := measure_value(number_text(text, mark), name), name, texts, truth
            ):
                marks.append(value_mark(name, value, truth[name], rtol))
        except InputError as error:
            marks.append(Mark(name, math.inf, str(error)))
    return grade(record.where, model, marks, rtol)


def _is_left_to_its_logarithm(value: Decimal, name: str, texts: Mapping[str, str], truth: Truth) -> bool:
    """Below float64's range, `guardq solve` writes a measure that has lost its digits, beside a right log10."""
    return f"log10.{name}" in texts and all(0 <= number < sys.float_info.min for number in (value, truth[name]))
