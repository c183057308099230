"""Finding a table's header, and fitting each row under it. A row with data is never passed over."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from guardq.support.errors import InputError
from guardq.tables._rows import COMMENT_MARKS, TITLE_ROWS, Contents, Row, Table, Vocabulary, is_comment, is_data
from guardq.tables.cells import is_value

_RULE = re.compile(r"[-=:+─━═┼╪┬┴ ]*")


def header_place(rows: Sequence[Sequence[str]], vocabulary: Vocabulary) -> tuple[int, int]:
    """The row that shows the most known names, and their number. A line such as `guards = 0` is no header."""

    def merit(place: int) -> tuple[int, bool]:
        cells = rows[place][:200]
        is_setting = any(cell.endswith("=") for cell in cells[:-1]) and any(map(is_value, cells))
        return 0 if is_setting else vocabulary.recognised(cells), not _is_pair(cells)

    best = max(range(min(len(rows), TITLE_ROWS)), key=merit, default=None)
    return (0, 0) if best is None else (best, merit(best)[0])


def is_transposed(rows: Sequence[Sequence[str]], vocabulary: Vocabulary) -> bool:
    """Whether the names run down the first column. Pairs of a name and a value above a table are its settings."""
    named = [cells for cells in rows[:TITLE_ROWS] if is_data(cells[1:] or [""])]
    if vocabulary.recognised([cells[0] for cells in named]) < 2 or header_place(rows, vocabulary)[1] != 1:
        return False
    return not is_value(named[-1][0])


def _is_setting(row: Row) -> bool:
    return "=" in row.text and not is_value(row.cells[0]) and row.text.count("=") >= sum(map(is_value, row.cells))


def _is_pair(cells: Sequence[str]) -> bool:
    return len(filled := [*filter(None, cells)]) == 2 and is_value(filled[1])


def with_headers(tables: Sequence[Table], vocabulary: Vocabulary) -> Contents:
    """Of several tables, those that show no known name are left out."""
    tables = [table._replace(rows=[row for row in table.rows if not _is_blank(row.cells)]) for table in tables]
    tables = [_upright(table, vocabulary) for table in tables if table.rows]
    is_named = [header_place([row.cells for row in table.rows], vocabulary)[1] > 0 for table in tables]
    contents = Contents([], [])
    for table, named in zip(tables, is_named, strict=True):
        if named or not any(is_named):
            contents.tables.append(_with_header(table, vocabulary))
        else:
            contents.left_out.append(f"{table.title}, which has no known heading")
    return contents


def _upright(table: Table, vocabulary: Vocabulary) -> Table:
    rows = [row.cells for row in table.rows]
    if not is_transposed(rows, vocabulary):
        return table
    columns = enumerate(zip_longest(*rows, fillvalue=""), 1)
    rows_of_columns = [Row(f"column {at}", [*cells]) for at, cells in columns if any(cells)]
    return table._replace(rows=rows_of_columns, has_labels=False)


def _with_header(table: Table, vocabulary: Vocabulary) -> Table:
    place, known = header_place([row.cells for row in table.rows], vocabulary)
    has_header = bool(known)
    if not known:
        place, has_header = _start_of_the_data(table, vocabulary.is_grid)
    above, body = [*table.above, *table.rows[:place]], table.rows[place + has_header :]
    for row in body:
        _require_whole(row)
    if has_header:
        header = table.rows[place]
        body = [row for row in body if row.cells != header.cells or is_data(row.cells)]  # it may stand on each page
        if table.delimiter == " ":
            body = [row._replace(cells=_without_trailing_comment(row.cells, len(header.cells))) for row in body]
        table = table._replace(header=header._replace(cells=_headings(header.cells, body, table, vocabulary)))
    headings = table.header.cells if table.header else [""] * max((len(row.cells) for row in body), default=0)
    names = vocabulary.names(headings)
    return table._replace(above=above, rows=[_fitted(row, names, table.delimiter, vocabulary) for row in body])


def _start_of_the_data(table: Table, is_grid: bool) -> tuple[int, bool]:
    """For a table that shows no known name: where it starts, and whether that row is a header."""
    first = next((at for at, row in enumerate(table.rows) if is_data(row.cells) and not _is_setting(row)), None)
    if first is None:
        return len(table.rows), False
    cells = table.rows[first].cells
    filled = [*filter(None, cells)]
    fewest = 3 if cells[0] else 1
    if len(filled) >= fewest and filled == [str(at) for at in range(len(filled))]:
        return first, True  # pandas numbers the columns that have no names
    before = table.rows[first - 1].cells if first else [""]
    if is_grid and not any(re.search("(^|= *)[0-9]", cell) for cell in before[1:]):  # as in c = 5, or 2 E
        return first, True
    if sum(map(bool, before)) >= len(filled) - 1 > 0 and not is_comment(before):
        return first - 1, True
    return first, False


def _headings(headings: list[str], body: list[Row], table: Table, vocabulary: Vocabulary) -> list[str]:
    """R and pandas write a label before each row, and no heading for it. But the spare cell may also be the last."""
    rows = [row for row in body if is_data(row.cells)]
    if not rows or any(len(row.cells) != len(headings) + 1 or not row.cells[-1] for row in rows):
        return headings
    return ["", *headings] if table.has_labels else vocabulary.completed(headings, rows, table.delimiter)


def _fitted(row: Row, names: list[str], delimiter: str, vocabulary: Vocabulary) -> Row:
    """A row whose cells lie under the headings, or else one that is marked as a remark."""
    if _is_remark(row.cells, names, delimiter, vocabulary):
        return row._replace(is_remark=True)
    cells, width = row.cells, len(names)
    if delimiter == " " and cells[0] in COMMENT_MARKS and any(cells[width:]):  # a row that is commented out
        cells = [" ".join(cells[:2]), *cells[2:]]
    misfit = f"{row.where} has {len(cells)} cells under a header of {width}"
    if any(cells[width:]):
        remedy = {
            ",": "if the numbers have decimal commas, quote them or separate the cells with semicolons",
            " ": "if a heading or a cell has a space in it, quote it or separate the cells with commas",
        }.get(delimiter, "give each column a heading")
        raise InputError(f"{misfit}: {remedy}")
    if delimiter == " " and {*names[len(cells) :]} & {*vocabulary.results} and not is_comment(cells):
        raise InputError(
            f"{misfit}, and spaces do not show which is missing: "
            "fill each cell, quote a heading that has a space in it, or separate the cells with commas"
        )
    return row._replace(cells=cells)


def _is_remark(cells: list[str], names: list[str], delimiter: str, vocabulary: Vocabulary) -> bool:
    """A comment may mention numbers. But a line that has values where a row has them is a row, however it starts."""
    if not is_comment(cells):
        return False
    known = [name for name in names if name in vocabulary.known]
    valued = {
        name for name, cell in zip(names, cells, strict=False) if name in known and is_value(cell.lstrip("#/`% "))
    }
    if delimiter != " " and (len(cells) >= len(names) or valued & {*vocabulary.results}):
        return not valued
    return 2 * len(valued) <= len(known)


def _require_whole(row: Row) -> None:
    """A console leaves parts of a table out, or takes a factor out of it."""
    if {"...", "…", "⋯", "⋮"} & {*row.cells} and not is_comment(row.cells):
        raise InputError(f"{row.where} has dots where values were left out: save the whole table, such as by to_csv")
    if re.fullmatch(r"1\.0+e[+-][0-9]+ \*", " ".join(row.cells).strip()):
        raise InputError(f"{row.where} has a common factor, as MATLAB shows one: save the table by writematrix")


def _is_blank(cells: list[str]) -> bool:
    return all(_RULE.fullmatch(cell) for cell in cells) and not any(cell == "-" for cell in cells[1:])


def _without_trailing_comment(cells: list[str], width: int) -> list[str]:
    starts = (at for at, cell in enumerate(cells) if at >= width and is_comment([cell]) and not is_comment(cells))
    return cells[: next(starts, None)]
