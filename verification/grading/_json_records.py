"""JSON, and the variables of a MATLAB, Octave or NumPy file: records, columns, or objects that hold such."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from guardq import InputError
from guardq.display.tables import JSON_VERSION
from guardq.support.cells import require_known_version
from guardq.support.errors import quoted
from verification.grading._grids import Grid, Row, grids_sheet
from verification.grading._names import IGNORE, WHOLE_TABLE, Naming, our_name
from verification.grading._records import (
    ARRAYS,
    BY_MEASURE,
    KNOWN,
    NAMES,
    RESULTS,
    Record,
    Sheet,
    require_distinct,
)

Json: TypeAlias = "str | bool | list[Json] | dict[str, Json] | None"  # numbers stay text

_NESTED = ("model", "parameters", "params", "measures", "values", "results")
_ABOUT_THE_FILE = ("format_version", "digits", "guarantee", "provenance", "schema")
_AXES = dict(zip(ARRAYS, (1, 1, 2, 2), strict=True))


def json_sheet(text: str, naming: Naming) -> Sheet:
    try:
        return documents_sheet(_documents(text), naming)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON ({error.msg}): mend it there") from None


def documents_sheet(documents: Iterable[Json], naming: Naming) -> Sheet:
    sheet = Sheet([], "", [], [])
    try:
        for document in documents:
            if rows := _matrix(document, naming, sheet.ignored):
                grid = Grid([Row(f"row {at}", [*map(_text, row)]) for at, row in enumerate(rows, 1)])
                table = grids_sheet([grid], naming)
                sheet.records.extend(table.records)
                sheet.ignored.extend(table.ignored)
                continue
            for entry in _entries(document, naming):
                where = f"record {len(sheet.records) + 1}"
                sheet.records.append(Record(where, _flattened(entry, naming, where)))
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


def _matrix(document: Json, naming: Naming, ignored: list[str]) -> list[list[Json]]:
    """The rows, if it is a table without keys, or holds just one and none of our names."""
    if isinstance(document, dict) and not naming.recognised([*document]):
        header, tables = document.get("columns"), {key: rows for key, rows in document.items() if _axes(rows) == 2}
        if len(tables) == 1 and isinstance(rows := next(iter(tables.values())), list):
            ignored += [f"the field {quoted(key)}" for key in document.keys() - {*tables, "columns", "index"}]
            document = [header, *rows] if isinstance(header, list) else rows  # as pandas splits a frame
    if isinstance(document, list) and _axes(document) == 1 and WHOLE_TABLE in naming.columns:
        return [document]
    entries = document if isinstance(document, list) else []
    table = [row for row in entries if isinstance(row, list)]
    return table if len(table) == len(entries) else []


def _entries(document: Json, naming: Naming) -> list[Json]:
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    if isinstance(version := document.get("format_version"), str) and "exact" not in document:  # else it is a CSV's
        require_known_version(version, JSON_VERSION)
    lists = {key: value for key, value in document.items() if isinstance(value, list) and _is_of_records(value)}
    others = {key: value for key, value in document.items() if key not in lists}
    if not lists or {*naming.names([*others])} & {*RESULTS}:
        if (
            len(document) == 1
            and isinstance(only := next(iter(document.values())), dict)
            and naming.recognised([*only])
        ):
            return _entries(only, naming)
        return _rows_of_columns(document, naming)

    shared = {key: value for key, value in others.items() if key not in _ABOUT_THE_FILE}
    for key, value in shared.items():
        _require_no_results(key, value, "the JSON")
    entries = [entry for value in lists.values() for entry in value]
    own = (_unnested(entry) if isinstance(entry, dict) else entry for entry in entries)
    common = _unnested(shared)
    return [common | entry if isinstance(entry, dict) else entry for entry in own]


def _rows_of_columns(document: dict[str, Json], naming: Naming) -> list[Json]:
    """One record, or one for each entry of its vectors. A scalar beside them holds for all."""
    labelled = {key: value for key, value in document.items() if isinstance(value, dict)}
    if len(labelled) == len(document) and not labelled.keys() & _NESTED:  # pandas: by column, or by row label
        if not naming.recognised([*document]):
            return [*labelled.values()]
        labels = dict.fromkeys(label for column in labelled.values() for label in column)
        return [{name: column.get(label) for name, column in labelled.items()} for label in labels]

    flat = _unnested(document)
    names = dict(zip(flat, naming.names([*flat]), strict=True))
    vectors = {
        key: value
        for key, value in flat.items()
        if isinstance(value, list) and _axes(value) == _AXES.get(names[key], 0) + 1 and not key.startswith(BY_MEASURE)
    }
    lengths = {key: len(value) for key, value in vectors.items() if names[key] in NAMES and len(value) != 1}
    count = max(lengths.values(), default=1)
    if odd := [key for key, length in lengths.items() if length != count]:
        raise InputError(
            f"{quoted(odd[0])} has {lengths[odd[0]]} values, and {quoted(max(lengths, key=lengths.__getitem__))} has "
            f"{count}: give one value for each model, or one for all"
        )
    if matrices := [
        key for key, value in flat.items() if names[key] in KNOWN and _axes(value) > _AXES.get(names[key], 0) + 1
    ]:
        raise InputError(f"{quoted(matrices[0])} has too many axes: flatten it, with one value for each model")
    return [flat | {key: value[at] for key, value in vectors.items() if len(value) == count} for at in range(count)]


def _unnested(entry: dict[str, Json]) -> dict[str, Json]:
    pairs: list[tuple[str, Json]] = []
    for key, value in entry.items():
        if isinstance(value, dict) and key in (*_NESTED, *BY_MEASURE):
            pairs += [
                (f"{key}.{our_name(name) or name}" if key in BY_MEASURE else name, cell) for name, cell in value.items()
            ]
        else:
            pairs.append((key, value))
    require_distinct([name for name, _ in pairs], "a record")
    return dict(pairs)


def _flattened(entry: Json, naming: Naming, where: str) -> dict[str, str]:
    if not isinstance(entry, dict):
        raise InputError(f"{where} is not an object: give a list of objects, one for each model")
    flat = _unnested(entry)
    pairs = [pair for pair in zip(naming.names([*flat]), flat.values(), strict=True) if pair[0] != IGNORE]
    require_distinct([name for name, _ in pairs], where)
    for name, value in pairs:
        _require_no_results(name, value, where)
    # R puts each scalar in a list.
    return {
        name: _text(value[0] if isinstance(value, list) and len(value) == 1 and name not in ARRAYS else value)
        for name, value in pairs
    }


def _is_of_records(values: list[Json]) -> bool:
    return bool(values) and isinstance(values[0], dict)


def _axes(value: Json) -> int:
    return 1 + (_axes(value[0]) if value else 0) if isinstance(value, list) else 0


def _text(value: Json) -> str:
    """A cell as a CSV would hold it."""
    if isinstance(value, list):
        return f"[{', '.join(_text(entry) or 'null' for entry in value)}]"
    return "" if value is None else "(nested)" if isinstance(value, dict) else str(value).strip()


def _require_no_results(key: str, value: Json, where: str) -> None:
    """Results in a place that is not read must not pass unseen."""
    if isinstance(value, dict) and (hidden := [name for name in value if our_name(name) in RESULTS]):
        raise InputError(
            f"{where} has {quoted(hidden[0])} inside {quoted(key)}, where it would not be graded: "
            "give a list of flat records, or remove it"
        )
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _require_no_results(key, inner, where)
