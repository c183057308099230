"""Cells between commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re

from guardq import InputError
from guardq.support.cells import DELIMITERS, PLUS_MINUS, is_value, require_no_swallowed_row
from verification.grading._grids import TITLE_ROWS, Grid, Row, header_place, is_data, is_transposed
from verification.grading._names import Naming


def delimited_grid(text: str, naming: Naming) -> Grid:
    lines = io.StringIO(text, newline=None).readlines()
    start, delimiter, has_header = _start(lines[:TITLE_ROWS], naming)
    rows = [Row(f"line {number}", [line.strip()]) for number, line in enumerate(lines[:start], 1)]
    if delimiter == " ":
        lines = [line.replace("\t", " ").rstrip() + "\n" for line in lines]
        lines = [re.sub(rf" ({PLUS_MINUS}) +", r"\1", line) for line in lines]
    has_labels = has_header and (
        lines[start][0] == " " or '"' in "".join(line[0] for line in lines[start + 1 : start + 2])
    )
    if has_header:
        lines[start] = lines[start].lstrip("#% ")  # numpy.savetxt writes the header as a comment
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    width = 0
    try:
        for cells in reader:
            where, width = f"line {start + reader.line_num}", width or len(cells)
            require_no_swallowed_row(cells, delimiter, width, f"ends at {where}")
            rows.append(Row(where, [cell.strip() for cell in cells]))
    except csv.Error as error:
        raise InputError(f"line {start + reader.line_num} is not valid CSV ({error}): save the file again") from None
    return Grid(rows, delimiter=delimiter, has_labels=has_labels)


def _start(lines: list[str], naming: Naming) -> tuple[int, str, bool]:
    """The line and the delimiter that show the most known names; or else the delimiter that shows the most numbers."""

    def split(delimiter: str, marks: str) -> list[list[str]]:
        plain = (re.sub(r'"\[[^"]*"', "0", line)[:10_000] for line in lines)  # a list is one value
        parts = (line.strip("\n").lstrip(marks).split(delimiter.strip(" ") or None) for line in plain)
        return [[cell.strip().strip('"') for cell in cells] or [""] for cells in parts]

    headers = {delimiter: header_place(split(delimiter, "#% "), naming) for delimiter in DELIMITERS}
    best = max(DELIMITERS, key=lambda delimiter: (headers[delimiter][1], -headers[delimiter][0]))
    place, known = headers[best]
    for delimiter in DELIMITERS:
        if is_transposed(split(delimiter, ""), naming) and known < 2:
            return 0, delimiter, False
    if known > 1 or (known and not naming.has_positions and _shows_numbers(split(best, "")[place + 1 :])):
        return place, best, True

    def whole_numbers(delimiter: str) -> tuple[bool, bool]:
        rows = [cells for cells in split(delimiter, "") if is_data(cells)]
        return any(len(cells) > 1 for cells in rows), all(all(map(is_value, filter(None, cells[1:]))) for cells in rows)

    return 0, max((";", "\t", "|", " ", ","), key=whole_numbers), False


def _shows_numbers(rows: list[list[str]]) -> bool:
    return not rows or any(map(is_data, rows))
