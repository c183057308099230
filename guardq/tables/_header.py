"""Finding a table's header, and fitting each row under it. A row with data is never passed over."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from guardq.support.errors import InputError
from guardq.tables._rows import COMMENT_MARKS, TITLE_ROWS, Contents, Row, Table, Vocabulary, is_comment, is_data
from guardq.tables.cells import is_value

_RULE = re.compile(r"[-=:+─━═┼╪┬┴ ]*")


def header_place(rows: Sequence[Sequence[str]], vocabulary: Vocabulary) -> tuple[int, int]:
    """The row that shows the most known names, and their number."""
    counts = [vocabulary.recognised(cells[:200]) for cells in rows[:TITLE_ROWS]] or [0]
    return counts.index(max(counts)), max(counts)


def is_transposed(rows: Sequence[Sequence[str]], vocabulary: Vocabulary) -> bool:
    """Whether the names run down the first column."""
    firsts = [cells[0] for cells in rows[:TITLE_ROWS] if is_data(cells[1:] or [""])]
    return vocabulary.recognised(firsts) > 1 == header_place(rows, vocabulary)[1]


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
        place, has_header = _start_of_the_data(table)
    above, body = [*table.above, *table.rows[:place]], table.rows[place + has_header :]
    for row in body:
        _require_whole(row)
    if has_header:
        header = table.rows[place]
        body = [row for row in body if row.cells != header.cells or is_data(row.cells)]  # it may stand on each page
        if table.delimiter == " ":
            body = [row._replace(cells=_without_trailing_comment(row.cells, len(header.cells))) for row in body]
        if _has_labels(table, [row.cells for row in body if is_data(row.cells)], len(header.cells), vocabulary):
            header = header._replace(cells=["", *header.cells])
        table = table._replace(header=header)
    headings = table.header.cells if table.header else [""] * max((len(row.cells) for row in body), default=0)
    names = vocabulary.names(headings)
    return table._replace(above=above, rows=[_fitted(row, names, table.delimiter, vocabulary) for row in body])


def _start_of_the_data(table: Table) -> tuple[int, bool]:
    """For a table that shows no known name: where it starts, and whether that row is a header."""
    first = next((at for at, row in enumerate(table.rows) if is_data(row.cells)), None)
    if first is None:
        return len(table.rows), False
    cells = table.rows[first].cells
    filled = [*filter(None, cells)]
    if len(filled) > 2 * bool(cells[0]) and filled == [str(at) for at in range(len(filled))]:
        return first, True  # pandas numbers the columns that have no names
    before = table.rows[first - 1].cells if first else [""]
    if sum(map(bool, before)) >= len(filled) - 1 > 0 and not is_comment(before):
        return first - 1, True
    return first, False


def _has_labels(table: Table, rows: list[list[str]], width: int, vocabulary: Vocabulary) -> bool:
    """R and pandas write a label before each row, and no heading for it."""
    if not rows or any(len(cells) != width + 1 or not cells[-1] for cells in rows):
        return False
    return table.has_labels or vocabulary.takes_for_labels([cells[0] for cells in rows], table.delimiter)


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
