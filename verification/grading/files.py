"""A results file as people save it, to records of text."""

import codecs
import csv
import io
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from guardq import MEASURES, InputError, LimitError
from guardq.display.tables import JSON_VERSION
from guardq.model import PARAMETERS
from guardq.support import limits
from guardq.support.errors import quoted

_DELIMITERS = (",", ";", "\t", " ")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_KNOWN = {*PARAMETERS, *MEASURES}
_NESTED = ("model", "parameters", "measures", "values")
_TITLE_LINES = 200


class Record(NamedTuple):
    where: str
    cells: dict[str, str]  # by normalized column name


class Sheet(NamedTuple):
    records: list[Record]
    delimiter: str  # empty for JSON


def read_sheet(path: Path) -> Sheet:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): give a CSV, TSV or JSON file") from error
    if len(data) > limits.FILE_BYTES:
        raise LimitError(f"{path} is past the limit of {limits.FILE_BYTES // 2**20} MB: split it")
    return parse_sheet(data)


def parse_sheet(data: bytes) -> Sheet:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("the file is a workbook or an archive: save the sheet as CSV")
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a")
    text = re.sub(r"(?m)^(```|//).*", "", text)  # a Markdown fence or a comment; the line numbers stay
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text):
        return Sheet(list(_json_records(text)), "")
    return _delimited(text)


def column_name(heading: str) -> str:
    """The name in "Mean Orbit", "mean-orbit" or "meanOrbit". Any other heading is only trimmed."""
    letters = re.sub(r"[\s_.\-\u200b\ufeff]", "", heading).lower()
    return next((name for name in _KNOWN if name.replace("_", "") == letters), heading.strip())


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:400]
    if encoding is None and start.count(0) * 4 > len(start):  # UTF-16 without its mark
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"the file is broken {encoding} at byte {error.start}: save it again as UTF-8") from None
        # Names and numbers are ASCII in every legacy code page, so a wrong guess can only garble a comment.
        return data.decode("cp1252", errors="replace")


def _delimited(text: str) -> Sheet:
    lines = io.StringIO(text, newline=None).readlines()
    start, delimiter = _find_header(lines)
    lines[start] = lines[start].lstrip("#% ")  # numpy.savetxt writes the header as a comment
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    records = []
    try:
        header = [column_name(cell) for cell in next(reader)]
        _require_distinct([name for name in header if name in _KNOWN], f"line {start + 1}")
        while header and not header[-1]:
            header.pop()
        for row in reader:
            cells, where = [cell.strip() for cell in row], f"line {start + reader.line_num}"
            if not any(cells) or cells[0].startswith("#") or _is_header(cells, header):
                continue
            if any(cells[len(header) :]):
                raise InputError(
                    f"{where} has {len(cells)} cells under a header of {len(header)}: "
                    "if the numbers have decimal commas, quote them or separate the cells with semicolons"
                )
            if any("\n" in cell and cell.count(delimiter) >= len(header) - 1 for cell in cells):
                raise InputError(f"a quotation mark that ends at {where} swallows whole rows: close it on its line")
            records.append(Record(where, dict(zip(header, cells + [""] * len(header), strict=False))))
    except csv.Error as error:
        raise InputError(f"line {start + reader.line_num} is not valid CSV ({error}): save the file again") from None
    return Sheet(records, delimiter)


def _is_header(cells: list[str], header: list[str]) -> bool:
    return not cells[0][:1].isdigit() and [column_name(cell) for cell in cells[: len(header)]] == header


def _find_header(lines: list[str]) -> tuple[int, str]:
    """The line and delimiter that show the most known names. What stands above them is a title."""

    def known(line: str, delimiter: str) -> int:
        return len(
            {column_name(cell.strip().strip('"')) for cell in line[:10_000].lstrip("#% ").split(delimiter)} & _KNOWN
        )

    places = [(at, delimiter) for at in range(min(len(lines), _TITLE_LINES)) for delimiter in _DELIMITERS]
    best = max(places, key=lambda place: known(lines[place[0]], place[1]), default=None)
    if best is None or not known(lines[best[0]], best[1]):
        first = next((line.strip() for line in lines if line.strip()), None)
        raise InputError(
            f"the file {'is empty' if first is None else f'has no header, and starts with {quoted(first)}'}: "
            "name the columns, such as channels,handover_rate,fresh_rate,retrial_rate,mean_orbit"
        )
    return best


def _json_records(text: str) -> Iterator[Record]:
    """A list of records, one record, JSON Lines, or an object that holds such a list."""

    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        _require_distinct([key for key, _ in pairs], "a JSON object")
        return dict(pairs)

    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=distinct)
    position, count = 0, 0
    while (start := re.compile(r"\S").search(text, position)) is not None:
        try:
            document, position = decoder.raw_decode(text, start.start())
        except json.JSONDecodeError as error:
            raise InputError(f"line {error.lineno} is not valid JSON ({error.msg}): mend it there") from None
        except RecursionError:
            raise InputError("the JSON is nested too deeply: give a list of flat records") from None
        for entry in _entries(document):
            count += 1
            yield Record(f"record {count}", _flattened(entry, f"record {count}"))


def _entries(document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    if not isinstance(document, dict):
        return [document]
    if isinstance(version := document.get("format_version"), str) and "exact" not in document:  # else it is a CSV's
        require_known_version(version, JSON_VERSION)
    if any(column_name(key) in _KNOWN for key in document):
        if all(isinstance(column, dict) for column in document.values()):  # by column and row label, as pandas writes
            labels = dict.fromkeys(label for column in document.values() for label in column)
            return [{name: column.get(label) for name, column in document.items()} for label in labels]
        columns = list(document.values())
        if all(isinstance(column, list) and len(column) == len(columns[0]) for column in columns):
            return [dict(zip(document, row, strict=True)) for row in zip(*columns, strict=True)]
        return [document]
    lists = [value for value in document.values() if isinstance(value, list) and value and isinstance(value[0], dict)]
    return [entry for entries in lists for entry in entries] or [document] * any(key in _NESTED for key in document)


def _flattened(entry: Any, where: str) -> dict[str, str]:
    if not isinstance(entry, dict):
        raise InputError(f"{where} is not an object: give a list of objects, one for each model")
    pairs = []
    for key, value in entry.items():
        pairs += list(value.items()) if key in _NESTED and isinstance(value, dict) else [(key, value)]
    _require_distinct([column_name(key) for key, _ in pairs], where)
    return {
        column_name(key): "" if value is None else "(nested)" if isinstance(value, dict | list) else str(value).strip()
        for key, value in pairs
    }


def require_known_version(version: str, newest: int) -> None:
    if version.removesuffix(".0") not in ("", *map(str, range(1, newest + 1))):
        raise InputError(
            f"the file has format_version {quoted(version)}, and {newest} is the newest known: upgrade guardq"
        )


def _require_distinct(names: list[str], where: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{where} has {quoted(name)} twice: keep one")
        seen.add(name)
