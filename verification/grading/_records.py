"""The tables of a results file as records: for each row, its cells under guardq's names, with plain numbers."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple, TypeAlias

from guardq import MEASURES, InputError
from guardq.model import PARAMETERS
from guardq.support.errors import quoted
from guardq.tables import Contents, Row, Table, read_tables, require_distinct
from guardq.tables.cells import decimal_mark, is_value, number_text, with_error
from verification.grading._known import NAMES
from verification.grading._naming import IGNORE, WHOLE_TABLE, Naming

Cells: TypeAlias = Mapping[str, str]  # by our name for the column, or else by its heading

_UNIT = re.compile(  # or a type, as R and Julia print it
    r"[-–%]?|[(\[<].*[)\]>]|.*(/|per ).*|(Int|Float|Bool|String|Big)[\w? ]*"
    r"|(?i:units?|[mµ]?s|sec(ond)?s?|min|h|erl(angs?)?|calls|channels|count|prob(ability)?)"
)
_LEAST_VALUES = 4  # in a row whose header is not known: three parameters and a result


class Record(NamedTuple):
    where: str
    cells: dict[str, str]


class ResultsFile(NamedTuple):
    records: list[Record]
    left_out: list[str]  # what else the file holds, in words
    comments: list[str]


def read_results(path: Path, naming: Naming) -> ResultsFile:
    return results_of(read_tables(path, naming, "a file of results"), naming)


def results_of(contents: Contents, naming: Naming) -> ResultsFile:
    if not contents.tables:
        raise InputError("the file is empty, and has no rows: give one row for each model")
    file = ResultsFile([], contents.left_out, [])
    records = [record for table in contents.tables for record in _records(table, naming, file)]
    numeric = {*PARAMETERS, *MEASURES, "probability", "rate_entry"}
    numbers = ((where, text) for where, cells in records for name, text in cells.items() if name in numeric)
    mark = decimal_mark(numbers, contents.tables[0].delimiter)
    file.records.extend(
        Record(where, {name: _plain(cell, mark) for name, cell in cells.items()}) for where, cells in records
    )
    return file


def _records(table: Table, naming: Naming, file: ResultsFile) -> Iterator[Record]:
    _require_titles(table)
    file.comments.extend(row.text for row in table.above)
    if naming.is_matrix:
        yield Record(table.title, {naming.columns[WHOLE_TABLE]: _array(table)})
        return
    headings = _headings(table, naming)
    names = naming.names(headings)
    require_distinct([name for name in names if name in NAMES], (table.header or table.rows[0]).where)
    if not table.header:
        names = [name or str(at) for at, name in enumerate(names, 1)]
    earlier: dict[str, str] = {}
    unheaded: set[int] = set()
    in_percent = _percent_columns(names, headings)
    for row in table.rows:
        if row.is_remark or (table.is_typeset and _is_subtitle(row, names)):
            file.comments.append(row.text)
        elif row is table.rows[0] and len(table.rows) > 1 and not any(map(is_value, row.cells)):
            if odd := [cell for cell in row.cells if not _UNIT.fullmatch(cell)]:
                raise InputError(
                    f"{row.where} has no number, and {quoted(odd[0])} is no unit: give its results, or start it with #"
                )
            file.left_out.append(f"{row.where}, which has no number")
            in_percent |= _percent_columns(names, row.cells)
        else:
            pairs = list(zip(names, row.cells + [""] * len(names), strict=False))
            unheaded |= {at for at, (name, cell) in enumerate(pairs, 1) if cell and not name}
            pairs = [(name, _as_percent(cell) if name in in_percent else cell) for name, cell in pairs]
            dittos = {name: earlier[name] for name in earlier if table.is_typeset and name in PARAMETERS}
            earlier = {name: cell or dittos.get(name, "") for name, cell in pairs if name not in ("", IGNORE)}
            yield Record(row.where, earlier)
    file.left_out.extend(f"column {at}, which has no heading" for at in sorted(unheaded))


def _headings(table: Table, naming: Naming) -> list[str]:
    if table.header:
        return table.header.cells
    if not table.rows:
        raise InputError(f"{table.title} has no row of numbers: give a header, and then one row for each model")
    width = max(len(row.cells) for row in table.rows if not row.is_remark)
    if not naming.by_position:
        raise InputError(
            f"{table.title} has no header: name its {width} columns by position, such as --column 1=channels "
            "--column 2=fresh_rate, and give the other parameters by --set"
        )
    return [""] * width


def _array(table: Table) -> str:
    """A table that is one bare array, as a list of lists."""
    first = 1 if table.header and not table.header.cells[0] else 0  # after the labels of its rows
    rows = (", ".join(filter(None, row.cells[first:])) for row in table.rows if not row.is_remark)
    return f"[[{'], ['.join(rows)}]]"


def _plain(cell: str, mark: str) -> str:
    return (
        cell
        if cell.startswith(("[", "{"))
        else " ± ".join(number_text(part, mark) for part in with_error(cell) if part)
    )


def _percent_columns(names: list[str], labels: list[str]) -> set[str]:
    return {name for name, label in zip(names, labels, strict=False) if name in NAMES and "%" in label}


def _as_percent(cell: str) -> str:
    return " ± ".join(f"{part.removesuffix('%')}%" for part in with_error(cell) if part) if is_value(cell) else cell


def _is_subtitle(row: Row, names: list[str]) -> bool:
    """Words across a printed table. If they state a parameter, the rows below would be misread."""
    if len(names) < 2 or any(row.cells[1:]) or is_value(row.cells[0]):
        return False
    if "=" in row.cells[0]:
        raise InputError(f"{row.where} states {quoted(row.cells[0])} for the rows below it: give that a column")
    return True


def _require_titles(table: Table) -> None:
    for row in table.above if table.header else ():
        words = [word for word in re.split(r"[,;\s]+", row.text[:10_000].lstrip("#% ").replace('"', "")) if word]
        values = sum(map(is_value, words))
        if values >= _LEAST_VALUES and 3 * values >= 2 * len(words):
            raise InputError(f"{row.where} has data above the header: give one table, with its header first")
