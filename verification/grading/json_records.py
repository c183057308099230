"""JSON: a list of records, one record, columns, JSON Lines, or an object that holds such lists."""

import json
import re
from collections.abc import Iterator
from typing import TypeAlias

from guardq import InputError
from guardq.display.tables import JSON_VERSION
from guardq.support.errors import quoted
from verification.grading.records import (
    BY_MEASURE,
    KNOWN,
    RESULTS,
    Record,
    Sheet,
    column_name,
    require_distinct,
    require_known_version,
)

Json: TypeAlias = "str | bool | list[Json] | dict[str, Json] | None"  # numbers stay text

_NESTED = ("model", "parameters", "measures", "values")
_ABOUT_THE_FILE = ("format_version", "digits", "guarantee", "provenance")


def json_sheet(text: str) -> Sheet:
    sheet = Sheet([], "", [])
    try:
        for document in _documents(text):
            for entry in _entries(document, sheet.ignored):
                where = f"record {len(sheet.records) + 1}"
                sheet.records.append(Record(where, _flattened(entry, where)))
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON ({error.msg}): mend it there") from None
    except RecursionError:
        raise InputError("the JSON is nested too deeply: give a list of flat records") from None
    return sheet


def _documents(text: str) -> Iterator[Json]:
    def distinct(pairs: list[tuple[str, Json]]) -> Json:
        require_distinct([key for key, _ in pairs], "a JSON object")
        return dict(pairs)

    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=distinct)
    position = 0
    while (start := re.compile(r"\S").search(text, position)) is not None:
        document, position = decoder.raw_decode(text, start.start())
        yield document


def _entries(document: Json, ignored: list[str]) -> list[Json]:
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    if isinstance(version := document.get("format_version"), str) and "exact" not in document:  # else it is a CSV's
        require_known_version(version, JSON_VERSION)
    if any(column_name(key) in KNOWN for key in document):
        return _rows_of_columns(document) or [document]

    entries: list[Json] = []
    others = {}
    for key, value in document.items():
        if isinstance(value, list) and value and isinstance(value[0], dict):
            entries += value
        else:
            others[key] = value
    if not entries and others.keys() & _NESTED:
        return [document]
    for key, value in others.items():
        _require_no_results(key, value, "the JSON")
    ignored += [f"the field {quoted(key)}" for key in others if key not in _ABOUT_THE_FILE]
    return entries


def _rows_of_columns(document: dict[str, Json]) -> list[Json]:
    labelled = {name: column for name, column in document.items() if isinstance(column, dict)}
    if len(labelled) == len(document):  # by column and row label, as pandas writes
        labels = dict.fromkeys(label for column in labelled.values() for label in column)
        return [{name: column.get(label) for name, column in labelled.items()} for label in labels]
    columns = [column for column in document.values() if isinstance(column, list)]
    if len(columns) == len(document) and len(set(map(len, columns))) == 1:
        return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
    return []


def _flattened(entry: Json, where: str) -> dict[str, str]:
    if not isinstance(entry, dict):
        raise InputError(f"{where} is not an object: give a list of objects, one for each model")
    pairs: list[tuple[str, Json]] = []
    for key, value in entry.items():
        if isinstance(value, dict) and key in (*_NESTED, *BY_MEASURE):
            pairs += [(f"{key}." * (key in BY_MEASURE) + column_name(name), cell) for name, cell in value.items()]
        else:
            pairs.append((column_name(key), value))
    require_distinct([name for name, _ in pairs], where)
    for name, value in pairs:
        _require_no_results(name, value, where)
    return {name: _text(value) for name, value in pairs}


def _text(value: Json) -> str:
    """A cell as a CSV would hold it."""
    if isinstance(value, list):
        return f"[{', '.join(_text(entry) or 'null' for entry in value)}]"
    return "" if value is None else "(nested)" if isinstance(value, dict) else str(value).strip()


def _require_no_results(key: str, value: Json, where: str) -> None:
    """Results in a place that is not read must not pass unseen."""
    if isinstance(value, dict) and (hidden := [name for name in value if column_name(name) in RESULTS]):
        raise InputError(
            f"{where} has {quoted(hidden[0])} inside {quoted(key)}, where it would not be graded: "
            "give a list of flat records, or remove it"
        )
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _require_no_results(key, inner, where)
