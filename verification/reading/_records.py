"""The tables of a results file as records: for each row, its cells under guardq's names, with plain numbers."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from guardq import InputError
from guardq.support.errors import quoted
from guardq.tables import Table, read_tables
from guardq.tables.cells import decimal_mark
from verification.reading._account import Account
from verification.reading._captions import Setting, speaks_of_a_scale
from verification.reading._headings import spelling
from verification.reading._naming import WHOLE_TABLE, Column, Naming
from verification.reading._row_model import Cells, model_of
from verification.reading._rows import NamedRow, TableReader
from verification.reading._units import Entry, in_rates, plain_text, require_certain_units
from verification.reading.known import ARRAYS, is_known, schema


class Record(NamedTuple):
    where: str
    cells: dict[str, str]
    otherwise: Cells | None = None  # if its empty cells had their other meaning: the default, or the value above


class ResultsFile(NamedTuple):
    records: list[Record]
    columns: dict[str, Column]  # by name
    headings: list[str]  # of the first table
    texts: list[str]  # the captions, the comments and the headings
    account: Account


def read_results(path: Path, naming: Naming, is_printed: Callable[[str], bool] = lambda _: False) -> ResultsFile:
    """`is_printed` tells the columns of which the digits that a workbook shows count, and not those that it stores."""
    contents = read_tables(path, naming, "a file of results")
    if not contents.tables:
        raise InputError("the file is empty, and has no rows: give one row for each model")
    account = Account()
    account.note("left_out", *contents.left_out)
    account.note("settings", *(f"{name}={value} (--set)" for name, value in naming.settings.items()))
    if naming.is_matrix:
        return ResultsFile([_array(table, naming, account) for table in contents.tables], {}, [], [], account)

    readers = [TableReader(table, naming, is_printed, account) for table in contents.tables]
    tables = [*_named_rows(readers, naming.is_grid, account)]
    texts = [text for reader in readers for text in (*(row.text for row in reader.texts), *reader.headings)]
    entries = [(where, entry) for rows in tables for where, entries in rows for entry in entries.values()]
    numbers = (
        (where, text) for where, (column, text, _) in entries if is_known(column.name) and column.name not in ARRAYS
    )
    mark = decimal_mark(numbers, contents.tables[0].delimiter)
    if mark == ",":
        account.note("scaling", "the decimal mark is a comma")

    records: list[Record] = []
    for reader, rows in zip(readers, tables, strict=True):
        _require_no_clash(rows, naming.settings)
        pairs = [[_cells(row, naming.settings, mark, account, repeats) for repeats in _readings(row)] for row in rows]
        records += _with_empty_cells_read(rows, pairs, reader.table.kind == "typeset", account)
    columns = {entry.column.name: entry.column for _, entry in entries}
    _note_the_columns(columns, account)
    if (traffic := columns.get("fresh_rate")) and traffic.is_all_traffic:
        _give_all_traffic_to_fresh_calls(records, traffic, texts)
    return ResultsFile(records, columns, readers[0].headings, texts, account)


def _array(table: Table, naming: Naming, account: Account) -> Record:
    """A table that is one bare array, as a list of lists."""
    first = 1 if table.header and not table.header.cells[0] else 0  # after the labels of its rows
    rows = [", ".join(filter(None, row.cells[first:])) for row in table.rows if not row.is_remark]
    name, _ = naming.rules[WHOLE_TABLE]
    account.note("layout", f"{table.title} is {name}, in {len(rows)} rows")
    if table.header:
        account.note("left_out", f"the header at {table.header.where}", *(["the rows' labels"] if first else []))
    return Record(table.title, {name: f"[[{'], ['.join(rows)}]]", **naming.settings})


def _named_rows(readers: Sequence[TableReader], is_grid: bool, account: Account) -> Iterator[list[NamedRow]]:
    inherited: dict[str, Setting] = {}
    for reader in readers:
        table = reader.table
        if table.kind != "records" and not reader.has_results and any(other.has_results for other in readers):
            raise InputError(
                f"{table.title} names parameters, but has no result. If they hold for the other tables, give them by "
                "--set; then remove it"
            )
        rows = [*reader.rows(inherited, len(readers) == 1)]
        require_certain_units([row.entries for row in rows], speaks_of_a_scale(reader.texts))
        inherited |= reader.settings_left()
        if table.kind != "records":
            kind = "cell" if is_grid else "row"
            header = f"under the header at {table.header.where}" if table.header else "without a header"
            account.note("layout", f"{len(rows)} {kind if len(rows) == 1 else f'{kind}s'} {header}")
        yield rows
    if count := sum(len(reader.table.rows) for reader in readers if reader.table.kind == "records"):
        account.note("layout", f"{count} {'record' if count == 1 else 'records'}")


def _require_no_clash(rows: Sequence[NamedRow], settings: Mapping[str, str]) -> None:
    """`--set` may fill the empty cells of a column, but not stand beside a full one."""
    for name in settings:
        entries = [row.entries.get(name) for row in rows]
        if entries and all(entry and entry.text and not entry.is_repeated for entry in entries):
            raise InputError(f"--set {name} and {rows[0].where}, which has its own, contradict each other: drop one")


def _readings(row: NamedRow) -> tuple[bool, ...]:
    return (False, True) if any(entry.is_repeated for entry in row.entries.values()) else (False,)


def _cells(row: NamedRow, settings: Mapping[str, str], mark: str, account: Account, repeats: bool) -> dict[str, str]:
    entries: dict[str, Entry] = {
        name: entry._replace(text="") if entry.is_repeated and (name in settings or not repeats) else entry
        for name, entry in row.entries.items()
    }
    try:
        cells = {name: plain_text(entry, mark, account) for name, entry in entries.items()}
    except InputError as error:
        raise InputError(f"{row.where}: {error}") from None
    cells |= {name: text for name, text in settings.items() if not cells.get(name)}
    in_rates(entries, cells, account)
    return cells


def _with_empty_cells_read(
    rows: Sequence[NamedRow], readings: Sequence[list[dict[str, str]]], is_typeset: bool, account: Account
) -> Iterator[Record]:
    """An empty parameter has its default; but that of the row above in a typeset table, or one that needs it so."""

    def is_a_model(cells: Cells) -> bool:
        return not isinstance(model_of(cells), InputError)

    def needs_the_row_above(pair: list[dict[str, str]]) -> bool:
        return any(
            not pair[0][name] and pair[-1][name] for name in pair[0] if name not in schema().optional
        ) and not is_a_model(pair[0])

    repeats = is_typeset or any(map(needs_the_row_above, readings))
    for row, pair in zip(rows, readings, strict=True):
        if pair[0] == pair[-1]:
            yield Record(row.where, pair[0])
            continue
        taken, other = reversed(pair) if repeats else pair
        meaning = "is that of the row above" if repeats else "has its default"
        account.note("layout", f"an empty parameter {meaning}")
        yield Record(row.where, taken, other)


def _note_the_columns(columns: Mapping[str, Column], account: Account) -> None:
    for name, column in columns.items():
        if is_known(name) and not column.stated_at:
            origin = column.heading if column.flag else quoted(column.heading)
            origin = f"column {column.heading}" if column.heading.isdecimal() else origin
            account.note("columns", name if spelling(column.heading) == spelling(name) else f"{name} from {origin}")


def _give_all_traffic_to_fresh_calls(records: Sequence[Record], column: Column, texts: Sequence[str]) -> None:
    has_no_guard = all(re.fullmatch(r"0(\.0*)?(e.*)?", record.cells.get("guards", "")) for record in records)
    if not has_no_guard or any(re.search(r"(?i)hand.?o(ver|ff)", text) for text in texts):
        raise InputError(
            f"{quoted(column.heading)} does not say which calls it counts. If there is no guard channel and no "
            f"handover, add {column.option('fresh_rate')} and --set guards=0; or else give both arrival rates"
        )
    for record in records:
        record.cells["handover_rate"] = "0"
