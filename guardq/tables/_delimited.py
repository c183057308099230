"""Cells between commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator
from functools import cache

from guardq.support.errors import InputError
from guardq.tables._header import header_place, is_transposed
from guardq.tables._rows import TITLE_ROWS, Row, Table, Vocabulary, is_comment, is_data
from guardq.tables.cells import PLUS_MINUS, is_value

_DELIMITERS = (",", ";", "\t", "|", " ")
_QUOTED_CELL = re.compile(r'(?<![^,;\t|\n])"(?:[^"]|"")*+"(?![^,;\t|\n])')
_INNER_BREAK = "\N{SYMBOL FOR NEWLINE}"  # stands for a line break within a cell
_HEADER_MARKS = "#%/ "  # numpy.savetxt writes the header as a comment


def delimited_table(text: str, vocabulary: Vocabulary) -> Table:
    lines = dict(_lines(text))
    texts = [*lines.values()]
    delimiter, place, between_headings = _layout(texts[:TITLE_ROWS], vocabulary)
    rows = [Row(where, _cells(line, delimiter, where), line.strip()) for where, line in lines.items()]
    has_labels = False
    if place is not None:
        rows[place] = rows[place]._replace(
            cells=_cells(texts[place].lstrip(_HEADER_MARKS), between_headings, "the header")
        )
        has_labels = all(_shows_a_label(texts[place], line) for line in texts[place + 1 : place + 2])
    _require_no_swallowed_row(rows, delimiter, place)
    return Table(rows, delimiter=delimiter, has_labels=has_labels)


def _shows_a_label(header: str, line: str) -> bool:
    """R quotes the number of a row, but no other number. A console prints it to the left of the first heading."""
    label = re.match(r" *\S+ ", line)
    return bool(re.fullmatch(r'"[0-9]+".*[^"]', line.strip()) or (label and header[: label.end()].isspace()))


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


def _layout(lines: list[str], vocabulary: Vocabulary) -> tuple[str, int | None, str]:
    """The rows' delimiter, the header's place, and its own delimiter. They show the most names, or else numbers."""

    @cache
    def split(delimiter: str, marks: str = "") -> list[list[str]]:
        plain = (re.sub(r'"\[[^"]*"', "0", line)[:10_000] for line in lines)  # a list is one value
        parts = (line.lstrip(marks).split(delimiter.strip(" ") or None) for line in plain)
        return [[cell.strip().strip('"') for cell in cells] or [""] for cells in parts]

    def widths(delimiter: str, start: int) -> set[int]:
        return {len(cells) for cells in split(delimiter)[start:] if is_data(cells)}

    def splits_into_numbers(delimiter: str) -> tuple[bool, bool]:
        rows = [cells for cells in split(delimiter) if is_data(cells) and "=" not in cells]
        return any(len(cells) > 1 for cells in rows), all(all(map(is_value, filter(None, cells[1:]))) for cells in rows)

    def layout(between: str) -> tuple[tuple[bool, int, int], str]:
        """The merit of the header that this delimiter shows, and the delimiter of the rows under it."""
        place, known = header_place(split(between, _HEADER_MARKS), vocabulary)
        width = len(split(between, _HEADER_MARKS)[place])
        if max(widths(between, place + 1), default=0) >= min(2, width):
            return (known > 0, known, -place), between
        # numpy.savetxt writes the header as it was given, whatever stands between the numbers.
        if is_comment([lines[place].strip()]) and width > 1 and widths(by_numbers, place + 1) == {width}:
            return (known > 0, known, -place), by_numbers
        return (False, known, -place), between

    if not lines:
        return ",", None, ","
    by_numbers = max((";", "\t", "|", " ", ","), key=splits_into_numbers)
    best = max(_DELIMITERS, key=lambda between: layout(between)[0])
    (has_rows, known, place), delimiter = layout(best)
    for other in _DELIMITERS:
        if (known < 2 or not has_rows) and is_transposed(split(other), vocabulary):
            return other, None, other
    is_a_title = not has_rows and widths(by_numbers, 1 - place)  # the rows under it have another delimiter
    if not is_a_title and (known > 1 or (known and not vocabulary.by_position)):
        return delimiter, -place, best
    return by_numbers, None, by_numbers


def _require_no_swallowed_row(rows: list[Row], delimiter: str, header: int | None) -> None:
    """A cell that spans lines, and holds a whole row's delimiters, comes of a stray quotation mark."""
    widths = [len(row.cells) for row in rows if header is None and is_data(row.cells)]
    width = min(widths, default=0) if header is None else len(rows[header].cells)
    for row in rows:
        spanning = (cell for cell in _QUOTED_CELL.findall(row.line) if _INNER_BREAK in cell)
        if any(cell.count(delimiter) >= max(1, width - 1) for cell in spanning):
            raise InputError(f"a quotation mark that opens at {row.where} swallows whole rows: close it on its line")
