"""The rows of a table of moves in delimited text. Without one move it is another chain, so none is passed over."""

import csv
import re
from collections.abc import Iterator, Mapping
from itertools import takewhile

from guardq.model.chains._rows import (
    COLUMNS,
    HEADER,
    LABELS,
    Row,
    column_name,
    column_names,
    is_spreadsheet_error,
    move_from,
)
from guardq.support.cells import DELIMITERS, is_value, require_no_swallowed_row
from guardq.support.errors import InputError, quoted

_QUOTED_CELL = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|"")*+"(?![^,;\t|\n])')
_INNER_BREAK = "\v"  # stands for a line break within a cell
_MARKS = "#%/ "  # of a comment


def delimited_rows(text: str) -> tuple[list[Row], str]:
    """With the delimiter. The header is the first line that names both phases. Without one, the columns are Move's."""
    lines = dict(_lines(text))
    for where, line in lines.items():
        for delimiter in DELIMITERS:
            headings = _cells(line.lstrip(_MARKS), delimiter, where)
            names = [*map(column_name, headings)]
            is_prose = delimiter == " " and 2 * sum(name in COLUMNS for name in names) < len(names) + 2
            if {*LABELS} <= {*names} and not is_prose:
                return [*_below(lines, where, column_names(headings, where), delimiter)], delimiter
        if not _is_comment(line):
            for delimiter in (*DELIMITERS[1:4], ",", " "):
                if len(cells := _cells(line, delimiter, where)) >= 4 and all(map(is_value, cells[2:4])):
                    return [*_below(lines, _first_row(lines, where, delimiter), None, delimiter)], delimiter
    return [], ""


def _lines(text: str) -> Iterator[tuple[str, str]]:
    number = 1
    for line in _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", _INNER_BREAK), text).split("\n"):
        if re.search(r"\w", line):
            yield f"line {number}", line
        number += 1 + line.count(_INNER_BREAK)


def _first_row(lines: Mapping[str, str], plain_row: str, delimiter: str) -> str:
    """For a table without our header. Columns that are named must not be taken by their place."""
    width = len(_cells(lines[plain_row], delimiter, plain_row))
    for where in takewhile(plain_row.__ne__, lines):
        cells, is_comment = _cells(lines[where].lstrip(_MARKS), delimiter, where), _is_comment(lines[where])
        has_values = len(cells) >= 4 and any(map(is_value, cells[2:]))
        if has_values and not is_comment:
            return where
        is_numbered = all(re.fullmatch(rf"\D+{place}", cell) for place, cell in enumerate(cells, 1))  # Var1, Var2, …
        may_be_prose = is_comment and delimiter == " " and not {*map(column_name, cells)} & {*COLUMNS}
        if len(cells) == width and all(cells[:4]) and not (has_values or is_numbered or may_be_prose):
            raise InputError(f"{where} is a header that lacks source or target: give {HEADER}")
    return plain_row


def _below(lines: Mapping[str, str], start: str, header: list[str] | None, delimiter: str) -> Iterator[Row]:
    places = [*lines]
    body = places[places.index(start) + bool(header) :]
    rows = {where: _cells(lines[where], delimiter, where) for where in body if not _is_comment(lines[where])}
    if header and delimiter != "," and _have_row_labels([*rows.values()], len(header)):
        header = ["", *header]
    names = header or [*COLUMNS]
    for where, line in lines.items():
        quoted_cells = _QUOTED_CELL.findall(line.replace(_INNER_BREAK, "\n"))
        require_no_swallowed_row(quoted_cells, delimiter, _least_width(header), f"opens at {where}")
        if where not in rows:
            _require_no_move(where, line, names, delimiter)
        elif [*map(column_name, rows[where])] != header:
            _require_fit(where, rows[where], header, delimiter)
            yield where, dict(zip(names, rows[where], strict=False))


def _least_width(header: list[str] | None) -> int:
    """Without a header, last_level may be left out."""
    return len(header) if header else len(COLUMNS) - 1


def _require_fit(where: str, cells: list[str], header: list[str] | None, delimiter: str) -> None:
    names = header or COLUMNS
    is_short = len(cells) < _least_width(header) and (delimiter == " " or not header)
    is_long = len(cells) > len(names) if delimiter == "," else any(cells[len(names) :])  # as by a decimal comma
    if is_short or is_long:
        raise InputError(
            f"{where} has {len(cells)} cells, not {len(names)}: give {HEADER}, fill each cell, and quote one "
            "that holds the delimiter"
        )
    for name, cell in zip(names[1:], cells[1:], strict=False):
        if not name and is_value(cell):
            raise InputError(f"{where} has {quoted(cell)} in a column without a heading: name it, or call it comment")


def _require_no_move(where: str, line: str, names: list[str], delimiter: str) -> None:
    try:
        move_from((where, dict(zip(names, _cells(line.lstrip(_MARKS), delimiter, where), strict=False))), ".")
    except InputError:
        return
    if _is_comment(line):
        raise InputError(f"{where} starts as a comment, but holds a move: delete the line, or its leading #, % or //")
    raise InputError(f"{where} holds a move, but stands above the header: put the header first")


def _have_row_labels(rows: list[list[str]], headings: int) -> bool:
    """R and pandas number the rows, and give that column no heading."""
    labels = {cells[0] for cells in rows if len(cells) == headings + 1 and cells[-1] and cells[0].isdecimal()}
    return 0 < len(labels) == len(rows)


def _cells(line: str, delimiter: str, where: str) -> list[str]:
    line = line.replace("\t", " ").strip() if delimiter == " " else line.strip("| ") if delimiter == "|" else line
    try:
        (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"{where} is not valid CSV ({error}): save the file again") from None
    return [cell.strip() for cell in cells]


def _is_comment(line: str) -> bool:
    first_word = re.split(r'[,;\t| "]', line.lstrip('" '), maxsplit=1)[0]
    return first_word.startswith(("#", "%", "//")) and not is_spreadsheet_error(first_word)
