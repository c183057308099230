"""JSON, and the variables of a MATLAB, Octave or NumPy file: records, columns, or objects that hold such."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import count
from typing import TypeAlias

from guardq.support.errors import InputError, quoted
from guardq.tables._header import with_headers
from guardq.tables._rows import Contents, Row, Table, Vocabulary, require_distinct, require_known_version

Json: TypeAlias = "str | bool | list[Json] | dict[str, Json] | None"  # numbers stay text

_NESTED = ("model", "parameters", "params", "measures", "values", "results", "extras")
_ABOUT_THE_FILE = ("format_version", "digits", "guarantee", "provenance", "schema")


def json_tables(text: str, vocabulary: Vocabulary) -> Contents:
    try:
        return document_tables(_documents(text), vocabulary)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON ({error.msg}): mend it there") from None


def document_tables(documents: Iterable[Json], vocabulary: Vocabulary) -> Contents:
    """Records that follow each other, and have the same keys, make one table."""
    contents, numbers = Contents([], []), count(1)
    try:
        for document in documents:
            if isinstance(document, dict):
                # A row of a CSV that was saved again as JSON carries the CSV's version.
                if isinstance(version := document.get("format_version"), str) and "exact" not in document:
                    require_known_version(version, vocabulary.json_version)
                document = document.get(vocabulary.container or "", document)
            if rows := _matrix(document, vocabulary, contents.left_out):
                table = Table([Row(f"row {at}", [*map(_text, row)] or [""]) for at, row in enumerate(rows, 1)])
                contents.tables.extend(with_headers([table], vocabulary).tables)
                continue
            for entry in _entries(document, vocabulary):
                table = _record(entry, vocabulary, f"record {next(numbers)}")
                earlier = contents.tables[-1].header if contents.tables else None
                if earlier and table.header and earlier.cells == table.header.cells:
                    contents.tables[-1].rows.extend(table.rows)
                else:
                    contents.tables.append(table)
    except RecursionError:
        raise InputError("the JSON is nested too deeply: give a list of flat records") from None
    return contents


def _documents(text: str) -> Iterator[Json]:
    def distinct(pairs: list[tuple[str, Json]]) -> Json:
        require_distinct([key for key, _ in pairs], "a JSON object")
        return dict(pairs)

    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=distinct)
    position = 0
    while (start := re.compile(r"\S").search(text, position)) is not None:
        document, position = decoder.raw_decode(text, start.start())
        yield document


def _matrix(document: Json, vocabulary: Vocabulary, left_out: list[str]) -> list[list[Json]]:
    """The rows, if it is a table without keys, or holds just one and no known name."""
    if isinstance(document, dict) and not vocabulary.recognised([*document]):
        header, tables = document.get("columns"), {key: rows for key, rows in document.items() if _axes(rows) == 2}
        if len(tables) == 1 and isinstance(rows := next(iter(tables.values())), list):
            left_out += [f"the field {quoted(key)}" for key in document.keys() - {*tables, "columns", "index"}]
            document = [header, *rows] if isinstance(header, list) else rows  # as pandas splits a frame
    if isinstance(document, list) and _axes(document) == 1 and vocabulary.is_matrix:
        return [document]
    entries = document if isinstance(document, list) else []
    table = [row for row in entries if isinstance(row, list)]
    return table if len(table) == len(entries) else []


def _entries(document: Json, vocabulary: Vocabulary) -> list[Json]:
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    lists = {key: value for key, value in document.items() if isinstance(value, list) and _is_of_records(value)}
    others = {key: value for key, value in document.items() if key not in lists}
    if not lists or {*vocabulary.names([*others])} & {*vocabulary.results}:
        if (
            len(document) == 1
            and isinstance(only := next(iter(document.values())), dict)
            and vocabulary.recognised([*only])
        ):
            return _entries(only, vocabulary)
        return _rows_of_columns(document, vocabulary)

    shared = {key: value for key, value in others.items() if key not in _ABOUT_THE_FILE}
    for key, value in shared.items():
        _require_no_results(key, value, "the JSON", vocabulary)
    entries = [entry for value in lists.values() for entry in value]
    own = (_unnested(entry, vocabulary) if isinstance(entry, dict) else entry for entry in entries)
    common = _unnested(shared, vocabulary)
    return [common | entry if isinstance(entry, dict) else entry for entry in own]


def _rows_of_columns(document: dict[str, Json], vocabulary: Vocabulary) -> list[Json]:
    """One record, or one for each entry of its vectors. A scalar beside them holds for all."""
    labelled = {key: value for key, value in document.items() if isinstance(value, dict)}
    if len(labelled) == len(document) and not labelled.keys() & _NESTED:  # pandas: by column, or by row label
        if not vocabulary.recognised([*document]):
            return [*labelled.values()]
        labels = dict.fromkeys(label for column in labelled.values() for label in column)
        return [{name: column.get(label) for name, column in labelled.items()} for label in labels]

    flat = _unnested(document, vocabulary)
    names = dict(zip(flat, vocabulary.names([*flat]), strict=True))
    extra_axes = {key: _axes(value) - vocabulary.axes.get(names[key], 0) for key, value in flat.items()}
    vectors = {
        key: value
        for key, value in flat.items()
        if isinstance(value, list) and extra_axes[key] == 1 and not key.startswith(vocabulary.groups)
    }
    lengths = {key: len(value) for key, value in vectors.items() if names[key] in vocabulary.known and len(value) != 1}
    rows = max(lengths.values(), default=1)
    if odd := [key for key, length in lengths.items() if length != rows]:
        raise InputError(
            f"{quoted(odd[0])} has {lengths[odd[0]]} values, and {quoted(max(lengths, key=lengths.__getitem__))} has "
            f"{rows}: give one value for each row, or one for all"
        )
    if matrices := [key for key in flat if names[key] in vocabulary.known and extra_axes[key] > 1]:
        raise InputError(f"{quoted(matrices[0])} has too many axes: flatten it, with one value for each row")
    return [flat | {key: value[at] for key, value in vectors.items() if len(value) == rows} for at in range(rows)]


def _unnested(entry: dict[str, Json], vocabulary: Vocabulary) -> dict[str, Json]:
    pairs: list[tuple[str, Json]] = []
    for key, value in entry.items():
        if isinstance(value, dict) and key in _NESTED:
            pairs += value.items()
        elif isinstance(value, dict) and key in vocabulary.groups:
            pairs += [(f"{key}.{vocabulary.name(name)}", cell) for name, cell in value.items()]
        else:
            pairs.append((key, value))
    require_distinct([name for name, _ in pairs], "a record")
    return dict(pairs)


def _record(entry: Json, vocabulary: Vocabulary, where: str) -> Table:
    if isinstance(entry, list):
        return Table([Row(where, [*map(_text, entry)] or [""])], where, kind="records")
    if not isinstance(entry, dict):
        raise InputError(f"{where} is not an object: give a list of objects, one for each row")
    flat, cells = _unnested(entry, vocabulary), []
    for name, value in zip(vocabulary.names([*flat]), flat.values(), strict=True):
        if name != vocabulary.ignored:
            _require_no_results(name, value, where, vocabulary)
        is_wrapped = isinstance(value, list) and len(value) == 1 and name not in vocabulary.axes  # as R writes a scalar
        cells.append(_text(value)[1:-1] if is_wrapped else _text(value))
    return Table([Row(where, cells)], where, Row(where, [*flat]), kind="records")


def _is_of_records(values: list[Json]) -> bool:
    return bool(values) and isinstance(values[0], dict)


def _axes(value: Json) -> int:
    return 1 + (_axes(value[0]) if value else 0) if isinstance(value, list) else 0


def _text(value: Json) -> str:
    """A cell as a CSV would hold it."""
    if isinstance(value, list):
        return f"[{', '.join(_text(entry) or 'null' for entry in value)}]"
    return "" if value is None else "(nested)" if isinstance(value, dict) else str(value).strip()


def _require_no_results(key: str, value: Json, where: str, vocabulary: Vocabulary) -> None:
    """Results in a place that is not read must not pass unseen."""
    if isinstance(value, dict) and (hidden := [name for name in value if vocabulary.name(name) in vocabulary.results]):
        raise InputError(
            f"{where} has {quoted(hidden[0])} inside {quoted(key)}, where it would not be read: "
            "give a list of flat records, or remove it"
        )
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _require_no_results(key, inner, where, vocabulary)
