"""A chain from a table of its moves, as MATLAB, R, pandas or a spreadsheet writes one."""

import csv
import json
import re
import unicodedata
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import fields
from itertools import takewhile
from pathlib import Path
from typing import TypeAlias

from guardq.model._fields import keywords
from guardq.model.chains._chain import Chain
from guardq.model.chains._move import Move
from guardq.support.cells import decimal_mark, is_value, number_text, require_known_version
from guardq.support.errors import InputError, nearest, quoted
from guardq.support.files import decoded, read_bytes
from guardq.support.numbers import parse_decimal

Row: TypeAlias = tuple[str, Mapping[str, str]]  # where it stands, and its cells by name

_VERSION = 1
_COLUMNS = tuple(field.name for field in fields(Move))
_LABELS, _NUMBERS = _COLUMNS[:2], _COLUMNS[2:]
_NAMES = {name.replace("_", ""): name for name in (*_COLUMNS, "format_version")} | {"from": "source", "to": "target"}
_ROW_LABELS = ("", "row", "x")  # as R and MATLAB head them
_REMARKS = (*_ROW_LABELS, "comment", "comments", "description", "name", "note", "notes", "remark", "remarks")
_MISSING = ("", "na", "nan", "null", "none")
_DELIMITERS = (",", ";", "\t", "|", " ")
_HEADER = f"the header {','.join(_COLUMNS)}"


def read_chain(path: Path) -> Chain:
    data = read_bytes(path, "a table of moves")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"MATLAB ", b"\x1f\x8b", b"\x93NUMPY")):
        raise InputError(f"{path} is not text: save the table of moves as CSV")
    text = unicodedata.normalize("NFC", decoded(data))
    rows, delimiter = ([*_json_rows(text)], "") if text.lstrip().startswith(("[", "{")) else _delimited_rows(text)
    if not rows:
        raise InputError(f"{path} has no moves: give {_HEADER}, and then one row for each move")
    mark = decimal_mark(((where, cells.get(name, "")) for where, cells in rows for name in _NUMBERS), delimiter)
    return Chain([_move(row, mark) for row in rows])


def _move(row: Row, mark: str) -> Move:
    where, cells = row
    try:
        require_known_version(cells.get("format_version", ""), _VERSION)
        given = {name: cells[name] for name in _NUMBERS if cells.get(name)}
        if given.get("last_level", "").lower() in _MISSING:
            given.pop("last_level", None)
        if lacking := [name for name in _LABELS if not cells.get(name)]:
            raise InputError(f"the {lacking[0]} is empty: give a phase")
        if not given.keys() & {"rate", "per_level"}:
            raise InputError("the move has no rate: give its rate or its per_level")
        numbers = {name: number_text(cell, mark) for name, cell in given.items()}
        return Move(**keywords({name: _label(cells[name], mark) for name in _LABELS} | numbers))
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None


def _label(cell: str, mark: str) -> Hashable:
    """1, 1.0 and 1.000e+00 are one phase. A code such as 01 stays text."""
    number = None if re.match(r"0[0-9]", cell) else parse_decimal(cell.replace(mark, "."))
    return int(number) if number is not None and abs(number) < 10**15 and number == int(number) else cell


def _name(heading: str) -> str:
    letters = re.sub(r"[\W_]", "", heading).lower()
    return _NAMES.get(letters, letters)


def _header(headings: list[str], where: str) -> list[str]:
    """A column that is not known might hold a rate, so it is never passed over."""
    names = [*map(_name, headings)]
    for heading, name in zip(headings, names, strict=True):
        if name not in (*_NAMES.values(), *_REMARKS):
            raise InputError(
                f"{where} has the column {quoted(heading)}, which is not known: the nearest is "
                f"{nearest(name, _COLUMNS)}. Rename it, or call it comment"
            )
        if name not in _REMARKS and names.count(name) > 1:
            raise InputError(f"{where} has {name} twice: keep one")
    return names


def _delimited_rows(text: str) -> tuple[list[Row], str]:
    """The header is the first line that names both phases. Without one, the columns are Move's, in order."""
    lines = {f"line {number}": line for number, line in enumerate(text.split("\n"), 1) if re.search(r"\w", line)}
    for where, line in lines.items():
        for delimiter in _DELIMITERS:
            headings = _cells(line.lstrip("#% "), delimiter, where)
            is_prose = delimiter == " " and 2 * sum(_name(cell) in _COLUMNS for cell in headings) < len(headings) + 2
            if {*_LABELS} <= {*map(_name, headings)} and not is_prose:
                return [*_below(lines, where, _header(headings, where), delimiter)], delimiter
        if not _is_comment(line):
            for delimiter in (*_DELIMITERS[1:4], ",", " "):
                if len(cells := _cells(line, delimiter, where)) >= 4 and all(map(is_value, cells[2:4])):
                    _require_no_header(lines, where, delimiter)
                    return [*_below(lines, where, None, delimiter)], delimiter
    return [], ""


def _require_no_header(lines: Mapping[str, str], start: str, delimiter: str) -> None:
    """Columns that are named must not be taken by their place."""
    for where in takewhile(start.__ne__, lines):
        names = [*map(_name, _cells(lines[where].lstrip("#% "), delimiter, where))]
        if len(names) == len(_cells(lines[start], delimiter, start)) and len({*names} & {*_COLUMNS}) > 1:
            raise InputError(f"{where} is a header that lacks source or target: give {_HEADER}")


def _below(lines: Mapping[str, str], start: str, header: list[str] | None, delimiter: str) -> Iterator[Row]:
    places = [*lines]
    body = places[places.index(start) + bool(header) :]
    rows = {where: _cells(lines[where], delimiter, where) for where in body if not _is_comment(lines[where])}
    if (
        header
        and delimiter != ","
        and rows
        and all(len(cells) == len(header) + 1 and cells[-1] for cells in rows.values())
    ):
        header = ["", *header] if _are_row_labels([cells[0] for cells in rows.values()]) else header
    names = header or [*_COLUMNS]
    for where, cells in rows.items():
        is_short = len(cells) < (len(names) if header else len(_COLUMNS) - 1) and (delimiter == " " or not header)
        is_long = len(cells) > len(names) if delimiter == "," else any(cells[len(names) :])  # as by a decimal comma
        if is_short or is_long:
            raise InputError(
                f"{where} has {len(cells)} cells, not {len(names)}: give {_HEADER}, fill each cell, and quote one "
                "that holds the delimiter"
            )
        if [*map(_name, cells)] != header:
            yield where, dict(zip(names, cells, strict=False))


def _are_row_labels(cells: list[str]) -> bool:
    """R and pandas number the rows, and give that column no heading."""
    return len({*cells}) == len(cells) and all(map(str.isdecimal, cells))


def _cells(line: str, delimiter: str, where: str) -> list[str]:
    line = line.replace("\t", " ").strip() if delimiter == " " else line.strip("| ") if delimiter == "|" else line
    try:
        (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"{where} is not valid CSV ({error}): save the file again") from None
    return [cell.strip() for cell in cells]


def _is_comment(line: str) -> bool:
    return line.lstrip('" ').startswith(("#", "%", "//"))


def _json_rows(text: str) -> Iterator[Row]:
    """A list of objects or of lists, alone or under "moves". Numbers keep the digits that were written."""
    try:
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the file is not valid JSON ({error}): save it again") from None
    if isinstance(document, dict):
        require_known_version(str(document.get("format_version", "")), _VERSION)
        document = document.get("moves")
    if not isinstance(document, list):
        raise InputError('the JSON has no moves: give a list of them, alone or under "moves"')
    for number, move in enumerate(document, 1):
        where = f"move {number}"
        if not isinstance(move, dict) and not (isinstance(move, list) and len(move) <= len(_COLUMNS)):
            raise InputError(f"{where} is {quoted(move)}: give an object, or a list of {', '.join(_COLUMNS)}")
        names, values = (_header([*move], where), move.values()) if isinstance(move, dict) else (_COLUMNS, move)
        cells = ("" if value in (None, []) else str(value).strip() for value in values)
        yield where, dict(zip(names, cells, strict=False))
