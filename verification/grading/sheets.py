"""Grading the records of a results file."""

import re
from collections.abc import Callable, Mapping
from dataclasses import asdict
from decimal import Decimal
from difflib import get_close_matches
from unicodedata import normalize

from guardq import MEASURES, InputError, Model, UnstableModelError
from guardq.display.tables import CSV_VERSION
from guardq.model import BY_LOAD, BY_RATES, DEFAULTS, PARAMETERS, model_from, read_parameter, require_complete
from guardq.planning import solve_points
from guardq.precise import Reference
from guardq.support.progress import track
from verification._compare import relative_error
from verification._table import DIGITS as TABLE_DIGITS
from verification._table import reference_table
from verification.grading.cells import decimal_mark, measure_value, number_text, truth_value
from verification.grading.files import Record, Sheet, require_known_version
from verification.grading.grades import Grade, grade, reference_digits, ungraded, unknown_column

_KNOWN = (*PARAMETERS, *MEASURES)
# What guardq itself writes beside the measures.
_OURS = {"status", "message", "group", "format_version", "exact", "log10", "bounds", "digits", "guarantee"}
_OURS |= {"truncation_level", "truncation_error", "busy_distribution", "orbit_distribution"}
_SYMBOLS = {"c": "channels", "g": "guards", "rho": "load", "ρ": "load", "q": "retrial_persistence"}
_SYMBOLS |= {"lambda1": "handover_rate", "λ1": "handover_rate", "lambda2": "fresh_rate", "λ2": "fresh_rate"}
_SYMBOLS |= {"mu": "retrial_rate", "μ": "retrial_rate", "nu": "service_rate", "ν": "service_rate"}
_SYMBOLS |= {"p1": "handover_persistence", "p2": "fresh_persistence"}
_MISSPELT = 0.82  # similarity to a known name
_ROUNDED_LOAD = 1e-3
_ROUNDED_RATIO = 1e-6  # a spreadsheet may have saved the file again


def grade_sheet(sheet: Sheet, rtol: float, warn: Callable[[str], None]) -> list[Grade]:
    _check_columns(sheet, warn)
    numbers = (
        (record.where, text) for record in sheet.records for name, text in record.cells.items() if name in _KNOWN
    )
    mark = decimal_mark(numbers, sheet.delimiter)
    models = [_model(record, mark) for record in sheet.records]
    truths = _references([model for model in models if isinstance(model, Model)], reference_digits(rtol))
    return [
        _grade_record(record, mark, model, truths[model] if isinstance(model, Model) else "", rtol)
        for record, model in zip(sheet.records, models, strict=True)
    ]


def _check_columns(sheet: Sheet, warn: Callable[[str], None]) -> None:
    """A stray column is ignored, with a word. A misspelt name, or a symbol, is refused: it was meant to count."""
    if not sheet.records:
        raise InputError("the file has no rows: give one row for each model")
    for record in sheet.records:
        require_known_version(record.cells.get("format_version", ""), CSV_VERSION)
    columns = dict.fromkeys(name for record in sheet.records for name in record.cells)
    unknown = [name for name in columns if name and name not in (*_KNOWN, *_OURS)]
    for name in unknown[:100]:
        spelling = normalize("NFKC", name[:100]).lower().replace(" ", "_")
        spelling = _SYMBOLS.get(spelling.replace("_", ""), spelling)
        close = get_close_matches(spelling, _KNOWN, n=1, cutoff=_MISSPELT)
        if close and close[0] not in columns and not (close[0] in BY_LOAD and {*BY_RATES} <= columns.keys()):
            raise InputError(f"{unknown_column(name, close)}: rename it, or remove it")
        warn(f"{unknown_column(name, _KNOWN)}. It is ignored.")
    if not columns.keys() & MEASURES:
        raise InputError(f"the file has no known measure: add any of the columns {', '.join(MEASURES)}")
    require_complete(_stating([name for name in columns if name in PARAMETERS]))


def _stating(names: list[str]) -> list[str]:
    """The parameters that state the model. Beside both rates, a load is only a remark."""
    return [name for name in names if name not in BY_LOAD] if {*BY_RATES} <= {*names} else names


def _model(record: Record, mark: str) -> Model | InputError:
    try:
        given: dict[str, str | bool] = {
            name: truth_value(text, name) if name == "retrials_use_guards" else number_text(text, mark)
            for name, text in record.cells.items()
            if name in PARAMETERS and (text or name not in (*DEFAULTS, *BY_LOAD, *BY_RATES))
        }
        given |= _exact_values(record.cells.get("exact", ""), given)
        model = model_from({name: given[name] for name in _stating(list(given))})
        if "load" in given and relative_error(read_parameter("load", given["load"]), model.load) > _ROUNDED_LOAD:
            raise InputError(f"load {given['load']} contradicts the rates, which give {float(model.load):g}: drop one")
    except InputError as error:
        return error
    return model


def _exact_values(remark: str, given: Mapping[str, str | bool]) -> dict[str, str]:
    """The ratios that guardq's own CSV keeps beside their decimals."""
    ratios = {name: ratio for name, ratio in re.findall(r"(\w+)=([0-9]+/[0-9]+)", remark) if name in given}
    for name, ratio in ratios.items():
        if relative_error(read_parameter(name, given[name]), read_parameter(name, ratio)) > _ROUNDED_RATIO:
            raise InputError(f"{name} is {given[name]}, but {ratio} in the column exact: mend one, or empty that cell")
    return ratios


def _references(models: list[Model], digits: int) -> dict[Model, dict[str, Decimal] | str]:
    """For each model its proved measures, or the reason why there are none."""
    known: dict[Model, dict[str, Decimal] | str] = {**reference_table()} if digits <= TABLE_DIGITS else {}
    needed = [model for model in dict.fromkeys(models) if model not in known]
    points = track(solve_points([asdict(model) for model in needed], digits), "Proving references", len(needed))
    for model, point in zip(needed, points, strict=True):
        known[model] = point.result.measures if isinstance(point.result, Reference) else point.message
    return known


def _grade_record(
    record: Record, mark: str, model: Model | InputError, truth: dict[str, Decimal] | str, rtol: float
) -> Grade:
    texts = {name: number_text(record.cells[name], mark) for name in MEASURES if name in record.cells}
    marked_unstable = record.cells.get("status", "").lower() == "unstable" and not any(texts.values())
    if isinstance(model, UnstableModelError) and marked_unstable:
        return Grade(record.where, "an unstable model", "holds", True, "the row is rightly marked unstable")
    if isinstance(model, InputError):
        return ungraded(record.where, "no model", model)
    if isinstance(truth, str):
        return ungraded(record.where, model, truth)
    values: dict[str, Decimal | InputError] = {}
    for name, text in texts.items():
        try:
            values[name] = measure_value(text, name)
        except InputError as error:
            values[name] = error
    return grade(record.where, model, values, truth, rtol)
