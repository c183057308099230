"""Rows of cells, from any layout, to records. A row with data is never passed over."""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import NamedTuple

from guardq import InputError
from guardq.model import PARAMETERS
from guardq.support.cells import is_value, with_error
from guardq.support.errors import quoted
from verification.grading._names import IGNORE, WHOLE_TABLE, Naming
from verification.grading._records import KNOWN, NAMES, RESULTS, Record, Sheet, require_distinct

TITLE_ROWS = 200
_REMARKS = ("#", "//", "```", "%")
_RULE = re.compile(r"[-=:+─━═┼╪┬┴ ]*")
_UNIT = re.compile(  # or a type, as R and Julia print it
    r"[-–%]?|[(\[<].*[)\]>]|.*(/|per ).*|(Int|Float|Bool|String|Big)[\w? ]*"
    r"|(?i:units?|[mµ]?s|sec(ond)?s?|min|h|erl(angs?)?|calls|channels|count|prob(ability)?)"
)
_LEAST_VALUES = 4  # in a row whose header is not known: three parameters and a result


class Row(NamedTuple):
    where: str
    cells: list[str]


class Grid(NamedTuple):
    rows: list[Row]
    title: str = "the file"
    delimiter: str = ""
    has_labels: bool = False  # the text shows that rows may start with a label, which has no heading
    repeats: bool = False  # an empty parameter is that of the row above, as in a printed table


def header_place(rows: Sequence[Sequence[str]], naming: Naming) -> tuple[int, int]:
    """The row that shows the most known names, and their number."""
    counts = [naming.recognised(cells[:200]) for cells in rows[:TITLE_ROWS]] or [0]
    return counts.index(max(counts)), max(counts)


def is_data(cells: Sequence[str]) -> bool:
    values = sum(map(is_value, cells))
    return values > 0 and 2 * values >= sum(map(bool, cells)) and not _is_comment(cells)


def is_transposed(rows: Sequence[Sequence[str]], naming: Naming) -> bool:
    """Whether the names run down the first column, with a model in each of the others."""
    firsts = [cells[0] for cells in rows[:TITLE_ROWS] if is_data(cells[1:] or [""])]
    return naming.recognised(firsts) > 1 == header_place(rows, naming)[1]


def grids_sheet(grids: Sequence[Grid], naming: Naming) -> Sheet:
    """Of several tables, those that show none of our names are left out, with a word."""
    grids = [grid for grid in grids if any(any(row.cells) for row in grid.rows)]
    if not grids:
        raise InputError("the file is empty: give one row for each model")
    grids = [_upright(grid, naming) for grid in grids]
    is_named = [header_place([row.cells for row in grid.rows], naming)[1] > 0 for grid in grids]
    sheet = Sheet([], grids[0].delimiter, [], [])
    for grid, named in zip(grids, is_named, strict=True):
        if named or not any(is_named):
            _read(grid._replace(rows=[row for row in grid.rows if not _is_blank(row.cells)]), naming, sheet)
        else:
            sheet.ignored.append(f"{grid.title}, which has no known heading,")
    return sheet


def _upright(grid: Grid, naming: Naming) -> Grid:
    rows = [row.cells for row in grid.rows if not _is_blank(row.cells)]
    if not is_transposed(rows, naming):
        return grid
    columns = enumerate(zip_longest(*rows, fillvalue=""), 1)
    return grid._replace(rows=[Row(f"column {at}", [*cells]) for at, cells in columns], has_labels=False)


def _read(grid: Grid, naming: Naming, sheet: Sheet) -> None:
    place, known = header_place([row.cells for row in grid.rows], naming)
    if not known or WHOLE_TABLE in naming.columns:
        place = _place_above_the_data(grid, naming)
    above, body = grid.rows[: max(place, 0)], grid.rows[place + 1 :]
    _require_title(above, grid.rows[place].where if above else "")
    sheet.comments.extend(" ".join(row.cells) for row in above)
    for row in body:
        _require_whole(row)
    if WHOLE_TABLE in naming.columns:
        rows = [cells for _, cells in body if is_data(cells) or not _is_comment(cells)]
        top = grid.rows[place].cells if place >= 0 else []
        has_labels = bool(top) and (not top[0] or _has_labels(grid, rows, len(top)))
        lists = [f"[{', '.join(filter(None, cells[has_labels:]))}]" for cells in rows]
        sheet.records.append(Record(grid.title, {naming.columns[WHOLE_TABLE]: f"[{', '.join(lists)}]"}))
        return

    headings = (
        [*grid.rows[place].cells] if place >= 0 else [""] * max(len(row.cells) for row in body if is_data(row.cells))
    )
    while place >= 0 and not headings[-1]:
        headings.pop()
    if grid.delimiter == " ":
        body = [row._replace(cells=_without_trailing_comment(row.cells, len(headings))) for row in body]
    labelled = place >= 0 and _has_labels(grid, [row.cells for row in body if is_data(row.cells)], len(headings))
    header = naming.names([""] * labelled + headings)
    require_distinct([name for name in header if name in NAMES], grid.rows[max(place, 0)].where)
    if place < 0:
        header = [name or str(at) for at, name in enumerate(header, 1)]

    earlier: dict[str, str] = {}
    unnamed: set[int] = set()
    in_percent = _percent_columns(header, [""] * labelled + headings)
    for where, cells in body:
        if _is_remark(cells, header, grid.delimiter) or (grid.repeats and _is_subtitle(Row(where, cells), header)):
            sheet.comments.append(" ".join(cells))
        elif not is_value(cells[0]) and cells[: len(headings)] == headings:
            continue
        elif not earlier and not any(map(is_value, cells)) and len(body) > 1 and where == body[0].where:
            if odd := [cell for cell in cells if not _UNIT.fullmatch(cell)]:
                raise InputError(
                    f"{where} has no number, and {quoted(odd[0])} is no unit: give its results, or start it with #"
                )
            sheet.ignored.append(f"{where}, which has no number,")
            in_percent |= _percent_columns(header, cells)
        else:
            pairs = list(zip(header, _fitted(Row(where, cells), header, grid.delimiter), strict=True))
            unnamed |= {at for at, (name, cell) in enumerate(pairs, 1) if cell and not name}
            pairs = [(name, _as_percent(cell) if name in in_percent else cell) for name, cell in pairs]
            dittos = {name: earlier[name] for name in earlier if grid.repeats and name in PARAMETERS}
            earlier = {name: cell or dittos.get(name, "") for name, cell in pairs if name not in ("", IGNORE)}
            sheet.records.append(Record(where, earlier))
    sheet.ignored.extend(f"column {at}, which has no heading," for at in sorted(unnamed))


def _place_above_the_data(grid: Grid, naming: Naming) -> int:
    """That of a header whose names are all unknown; −1 if there is none."""
    first = next((at for at, row in enumerate(grid.rows) if is_data(row.cells)), None)
    if first is None:
        raise InputError(f"{grid.title} has no row of numbers: give a header, and then one row for each model")
    cells = [cell for cell in grid.rows[first].cells if cell]
    if len(cells) > 2 * bool(grid.rows[first].cells[0]) and cells == [
        str(at) for at in range(len(cells))
    ]:  # pandas numbers columns that have no names
        return first
    if (
        first
        and sum(map(bool, grid.rows[first - 1].cells)) >= len(cells) - 1 > 0
        and not _is_comment(grid.rows[first - 1].cells)
    ):
        return first - 1
    if not (naming.has_positions or WHOLE_TABLE in naming.columns):
        raise InputError(
            f"{grid.title} has no header: name its {len(cells)} columns by position, such as --column 1=channels "
            "--column 2=fresh_rate, and give the other parameters by --set"
        )
    return -1


def _percent_columns(header: list[str], labels: list[str]) -> set[str]:
    return {name for name, label in zip(header, labels, strict=False) if name in NAMES and "%" in label}


def _as_percent(cell: str) -> str:
    return " ± ".join(f"{part.removesuffix('%')}%" for part in with_error(cell) if part) if is_value(cell) else cell


def _require_whole(row: Row) -> None:
    """A console leaves parts of a table out, or takes a factor out of it."""
    if {"...", "…", "⋯", "⋮"} & {*row.cells}:
        raise InputError(f"{row.where} has dots where values were left out: save the whole table, such as by to_csv")
    if re.fullmatch(r"1\.0+e[+-][0-9]+ \*", " ".join(row.cells).strip()):
        raise InputError(f"{row.where} has a common factor, as MATLAB shows one: save the table by writematrix")


def _is_subtitle(row: Row, header: list[str]) -> bool:
    """Words across a printed table. If they state a parameter, the rows below would be misread."""
    if len(header) < 2 or any(row.cells[1:]) or is_value(row.cells[0]):
        return False
    if "=" in row.cells[0]:
        raise InputError(f"{row.where} states {quoted(row.cells[0])} for the rows below it: give that a column")
    return True


def _has_labels(grid: Grid, rows: list[list[str]], width: int) -> bool:
    """R and pandas write a label before each row, and no heading for it."""
    if not rows or any(len(cells) != width + 1 or not cells[-1] for cells in rows):
        return False
    labels = [cells[0] for cells in rows]
    counted = grid.delimiter != "," and labels in ([str(at + first) for at in range(len(rows))] for first in (0, 1))
    return grid.has_labels or counted or not any(map(is_value, labels))


def _fitted(row: Row, header: list[str], delimiter: str) -> list[str]:
    cells, width = row.cells, len(header)
    if delimiter == " " and cells[0] in _REMARKS and any(cells[width:]):  # a row that is commented out
        cells = [" ".join(cells[:2]), *cells[2:]]
    if any(cells[width:]):
        remedy = {
            ",": "if the numbers have decimal commas, quote them or separate the cells with semicolons",
            " ": "if a heading or a cell has a space in it, quote it or separate the cells with commas",
        }.get(delimiter, "give each column a heading")
        raise InputError(f"{row.where} has {len(cells)} cells under a header of {width}: {remedy}")
    if delimiter == " " and {*header[len(cells) :]} & {*RESULTS} and not _is_comment(cells):
        raise InputError(
            f"{row.where} has {len(cells)} cells under a header of {width}, and spaces do not show which is missing: "
            "fill each cell, quote a heading that has a space in it, or separate the cells with commas"
        )
    return (cells + [""] * width)[:width]


def _is_blank(cells: list[str]) -> bool:
    return all(_RULE.fullmatch(cell) for cell in cells) and not any(cell == "-" for cell in cells[1:])


def _is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(_REMARKS) and not is_value(cells[0])


def _without_trailing_comment(cells: list[str], width: int) -> list[str]:
    starts = (at for at, cell in enumerate(cells) if at >= width and _is_comment([cell]) and not _is_comment(cells))
    return cells[: next(starts, None)]


def _is_remark(cells: list[str], header: list[str], delimiter: str) -> bool:
    """A comment may mention numbers. But a line that has values where a row has them is a row, however it starts."""
    if not _is_comment(cells):
        return False
    valued = {
        name for name, cell in zip(header, cells, strict=False) if name in KNOWN and is_value(cell.lstrip("#/`% "))
    }
    if delimiter != " " and (len(cells) >= len(header) or valued & {*RESULTS}):
        return not valued
    return 2 * len(valued) <= sum(name in KNOWN for name in header)


def _require_title(rows: list[Row], header: str) -> None:
    for where, cells in rows:
        words = [word for word in re.split(r"[,;\s]+", " ".join(cells)[:10_000].lstrip("#% ").replace('"', "")) if word]
        values = sum(map(is_value, words))
        if values >= _LEAST_VALUES and 3 * values >= 2 * len(words):
            raise InputError(
                f"{where} has data above the header, which is {header}: give one table, with its header first"
            )
