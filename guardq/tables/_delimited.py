"""Cells between commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator

from guardq.support.errors import InputError
from guardq.tables._header import header_place, is_transposed
from guardq.tables._rows import TITLE_ROWS, Row, Table, Vocabulary, is_data
from guardq.tables.cells import PLUS_MINUS, is_value

_DELIMITERS = (",", ";", "\t", "|", " ")
_QUOTED_CELL = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|"")*+"(?![^,;\t|\n])')
_INNER_BREAK = "\N{SYMBOL FOR NEWLINE}"  # stands for a line break within a cell
_HEADER_MARKS = "#%/ "  # numpy.savetxt writes the header as a comment


def delimited_table(text: str, vocabulary: Vocabulary) -> Table:
    lines = dict(_lines(text))
    texts = [*lines.values()]
    delimiter, place = _layout(texts[:TITLE_ROWS], vocabulary)
    rows = [
        Row(where, _cells(line.lstrip(_HEADER_MARKS) if at == place else line, delimiter, where), line.strip())
        for at, (where, line) in enumerate(lines.items())
    ]
    _require_no_swallowed_row(rows, delimiter, place)
    # pandas indents the header above its index, and R quotes the names of its rows.
    has_labels = place is not None and (texts[place][0] == " " or "".join(texts[place + 1 : place + 2])[:1] == '"')
    return Table(rows, delimiter=delimiter, has_labels=has_labels)


def _lines(text: str) -> Iterator[tuple[str, str]]:
    """Those that are not empty, with their places. A quoted cell may span lines."""
    number = 1
    for line in _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", _INNER_BREAK), text).split("\n"):
        if line.strip():
            yield f"line {number}", line
        number += 1 + line.count(_INNER_BREAK)


def _cells(line: str, delimiter: str, where: str) -> list[str]:
    if delimiter == " ":
        line = re.sub(rf" ({PLUS_MINUS}) +", r"\1", line.replace("\t", " ").strip())
    try:
        (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
    except csv.Error as error:
        raise InputError(f"{where} is not valid CSV ({error}): save the file again") from None
    return [cell.replace(_INNER_BREAK, "\n").strip() for cell in cells] or [""]


def _layout(lines: list[str], vocabulary: Vocabulary) -> tuple[str, int | None]:
    """The delimiter and the line that show the most known names; or else the delimiter that shows the most numbers."""

    def split(delimiter: str, marks: str = "") -> list[list[str]]:
        plain = (re.sub(r'"\[[^"]*"', "0", line)[:10_000] for line in lines)  # a list is one value
        parts = (line.lstrip(marks).split(delimiter.strip(" ") or None) for line in plain)
        return [[cell.strip().strip('"') for cell in cells] or [""] for cells in parts]

    headers = {delimiter: header_place(split(delimiter, _HEADER_MARKS), vocabulary) for delimiter in _DELIMITERS}
    best = max(_DELIMITERS, key=lambda delimiter: (headers[delimiter][1], -headers[delimiter][0]))
    place, known = headers[best]
    for delimiter in _DELIMITERS:
        if known < 2 and is_transposed(split(delimiter), vocabulary):
            return delimiter, None
    below = split(best)[place + 1 :]
    if known > 1 or (known and not vocabulary.by_position and (not below or any(map(is_data, below)))):
        return best, place

    def splits_into_numbers(delimiter: str) -> tuple[bool, bool]:
        rows = [cells for cells in split(delimiter) if is_data(cells)]
        return any(len(cells) > 1 for cells in rows), all(all(map(is_value, filter(None, cells[1:]))) for cells in rows)

    return max((";", "\t", "|", " ", ","), key=splits_into_numbers), None


def _require_no_swallowed_row(rows: list[Row], delimiter: str, header: int | None) -> None:
    """A cell that spans lines, and holds a whole row's delimiters, comes of a stray quotation mark."""
    widths = [len(row.cells) for row in rows if header is None and is_data(row.cells)]
    width = min(widths, default=0) if header is None else len(rows[header].cells)
    for row in rows:
        spanning = (cell for cell in _QUOTED_CELL.findall(row.line) if _INNER_BREAK in cell)
        if any(cell.count(delimiter) >= max(1, width - 1) for cell in spanning):
            raise InputError(f"a quotation mark that opens at {row.where} swallows whole rows: close it on its line")
