"""Cells between commas, semicolons, tabs or spaces. A line with data is never passed over."""

import csv
import io
import re

from guardq import InputError
from guardq.support.errors import quoted
from verification.grading.cells import is_value
from verification.grading.records import KNOWN, RESULTS, Record, Sheet, column_name, require_distinct

_DELIMITERS = (",", ";", "\t", " ")
_REMARKS = ("#", "//", "```")
_TITLE_LINES = 200
_LEAST_VALUES = 4  # in a row whose header is not known: three parameters and a result


def delimited_sheet(text: str) -> Sheet:
    lines = io.StringIO(text, newline=None).readlines()
    start, delimiter = _find_header(lines)
    _require_title(lines[:start])
    lines[start] = lines[start].lstrip("#% ")  # numpy.savetxt writes the header as a comment
    reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
    records, unnamed = [], set()
    try:
        header = [column_name(cell) for cell in next(reader)]
        require_distinct([name for name in header if name in KNOWN], f"line {start + 1}")
        while header and not header[-1]:
            header.pop()
        for row in reader:
            cells, where = [cell.strip() for cell in row], f"line {start + reader.line_num}"
            if any("\n" in cell and cell.count(delimiter) >= len(header) - 1 for cell in cells):
                raise InputError(f"a quotation mark that ends at {where} swallows whole rows: close it on its line")
            if not any(cells) or _is_header(cells, header) or _is_remark(cells, header, delimiter):
                continue
            if delimiter == " " and cells[0] in _REMARKS and any(cells[len(header) :]):  # a row that is commented out
                cells[:2] = [" ".join(cells[:2])]
            if any(cells[len(header) :]):
                raise InputError(
                    f"{where} has {len(cells)} cells under a header of {len(header)}: "
                    "if the numbers have decimal commas, quote them or separate the cells with semicolons"
                )
            pairs = list(zip(header, cells + [""] * len(header), strict=False))
            unnamed |= {place for place, (name, cell) in enumerate(pairs, 1) if cell and not name}
            records.append(Record(where, dict(pairs)))
    except csv.Error as error:
        raise InputError(f"line {start + reader.line_num} is not valid CSV ({error}): save the file again") from None
    return Sheet(records, delimiter, [f"column {place}, which has no heading," for place in sorted(unnamed)])


def _is_header(cells: list[str], header: list[str]) -> bool:
    return not cells[0][:1].isdigit() and [column_name(cell) for cell in cells[: len(header)]] == header


def _is_remark(cells: list[str], header: list[str], delimiter: str) -> bool:
    """A comment may mention numbers. But a line that has values where a row has them is a row, however it starts."""
    if not cells[0].startswith(_REMARKS) or is_value(cells[0]):
        return False
    valued = {
        name for name, cell in zip(header, cells, strict=False) if name in KNOWN and is_value(cell.lstrip("#/` "))
    }
    if delimiter != " " and (len(cells) >= len(header) or valued & {*RESULTS}):
        return not valued
    return 2 * len(valued) <= sum(name in KNOWN for name in header)


def _require_title(lines: list[str]) -> None:
    for number, line in enumerate(lines, 1):
        cells = [cell for cell in re.split(r"[,;\s]+", line[:10_000].lstrip("#% ").replace('"', "")) if cell]
        values = sum(map(is_value, cells))
        if values >= _LEAST_VALUES and 3 * values >= 2 * len(cells):
            raise InputError(
                f"line {number} has data above the header, which is line {len(lines) + 1}: "
                "give one table in each file, with its header first"
            )


def _find_header(lines: list[str]) -> tuple[int, str]:
    """The line and delimiter that show the most known names. What stands above them is a title."""

    def known(line: str, delimiter: str) -> int:
        return len(
            {column_name(cell.strip().strip('"')) for cell in line[:10_000].lstrip("#% ").split(delimiter)} & {*KNOWN}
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
