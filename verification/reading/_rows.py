"""One table's rows as entries, by name. Settings above it count as columns, and a grid gives a row for each cell."""

import re
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, takewhile
from typing import NamedTuple

from guardq import InputError
from guardq.support.errors import quoted
from guardq.tables import Formatted, Row, Table, require_distinct
from guardq.tables.cells import is_value
from verification.reading._account import Account
from verification.reading._captions import Setting, settings_in
from verification.reading._grids import grid_advice, grid_header
from verification.reading._headings import with_one_header
from verification.reading._naming import IGNORE, Column, Naming
from verification.reading._units import Entry, entries_of
from verification.reading.known import OF_ENTRIES, is_known, is_result, is_scalar_result, schema

_DITTO = re.compile(r"""["〃″”]|''|,,|-+ ?["〃] ?-+|(?i:ditto|idem|do\.)""")
_SUMMARY = re.compile(r"(?i)\W*(?:(?:grand |sub)?totals?|sum|Σ|overall|all|mean|average|avg|median|min|max|std|sd)\W*")
_NO_ENTRY = ("", "-", "--", "---", "–", "—")
_LEAST_VALUES = 4  # in a row whose header is not known: three parameters and a result


class NamedRow(NamedTuple):
    where: str
    entries: dict[str, Entry]


class TableReader:
    """`is_printed` tells the columns of which the digits that a workbook shows count, and not those that it stores."""

    def __init__(self, table: Table, naming: Naming, is_printed: Callable[[str], bool], account: Account) -> None:
        self._naming, self._is_printed, self._account = naming, is_printed, account
        table, self._across = grid_header(table, naming) if naming.is_grid else (with_one_header(table), {})
        self.table, self.headings = table, _headings(table, naming)
        _require_titles(table)
        self._rows = [row._replace(is_remark=row.is_remark or _is_subtitle(row, table)) for row in table.rows]
        end = max((at for at, row in enumerate(self._rows, 1) if not row.is_remark), default=0)
        self._rows, self._below = self._rows[:end], [*self._rows[end:], *table.below]
        self.texts = [*table.above, *(row for row in self._rows if row.is_remark), *self._below]
        found = {id(row): [*settings_in(row, naming)] for row in self.texts}

        # The settings are named with the headings, so that an option can name either.
        stated = [*dict.fromkeys(setting.heading for settings in found.values() for setting in settings)]
        columns = naming.columns([*self.headings, *stated])[len(self.headings) :]
        self._stated = {
            heading: column._replace(name=naming.name(column.name))
            for heading, column in zip(stated, columns, strict=True)
        }
        self._settings = {key: [(self._stated[each.heading].name, each) for each in found[key]] for key in found}
        self._columns = [
            column._replace(name="") if place in self._across else self._identified(place, column)
            for place, column in enumerate(naming.columns(self.headings))
        ]
        self._names = [column.name for column in (*self._columns, *naming.grid)]
        require_distinct(filter(is_known, self._names), (table.header or table.rows[0]).where)
        self.has_results = any(is_result(name) or name in OF_ENTRIES for name in self._names)

    def _identified(self, place: int, column: Column) -> Column:
        """Advice names a column by its position, unless its heading will do."""
        if column.heading and self.headings.count(column.heading) == 1 and column.heading.isprintable():
            return column
        return column._replace(
            heading=str(place + 1), name=column.name or ("" if self.table.header else str(place + 1))
        )

    def settings_left(self) -> dict[str, Setting]:
        """Those that may or may not hold for a later table."""
        settings = chain(*self._settings.values())
        return {name: setting._replace(is_certain=False) for name, setting in settings if is_known(name)}

    def rows(self, inherited: dict[str, Setting], is_alone: bool) -> Iterator[NamedRow]:
        current = inherited | self._opening_settings(is_alone)
        above: dict[int, str] = {}
        summaries = self._summaries()
        for row in self._rows:
            if row.is_remark:
                current.update(self._settings[id(row)])
            elif row.where in summaries:
                self._account.note("left_out", f"{row.where}, which sums up the other rows")
            else:
                entries = self._stated_entries(current) | self._row_entries(row, above)
                yield from self._grid_rows(row, entries) if self._across else [NamedRow(row.where, entries)]

    def _opening_settings(self, is_alone: bool) -> dict[str, Setting]:
        own: dict[str, Setting] = {}
        within = {name for row in self._rows for name, _ in self._settings.get(id(row), ())}
        for row in (*self.table.above, *self._below):
            for name, setting in self._settings[id(row)]:
                # Text under the last of several tables or blocks may be the caption of that one alone, or of all.
                is_after = not any(row is other for other in self.table.above) and (name in within or not is_alone)
                is_doubtful = is_after or own.get(name, setting).value != setting.value
                own[name] = setting._replace(is_certain=False) if is_doubtful else setting
        return own

    def _stated_entries(self, current: Mapping[str, Setting]) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        given = {*self._naming.settings, *self._names}
        for name, (where, heading, value, is_certain) in current.items():
            if name in given or name == IGNORE:
                self._account.note(
                    "left_out", f"{heading} = {value} at {where}, since a column or an option overrides it"
                )
                continue
            if is_scalar_result(name) and any(is_scalar_result(other) for other in given):
                self._account.note("left_out", f"{heading} = {value} at {where}, which is not in the table")
                continue
            if not is_certain and is_known(name):
                raise InputError(
                    f"{where} says {quoted(f'{heading} = {value}')}, but it is not certain that this holds for "
                    f"the rows of {self.table.title}: add --set {name}=VALUE, or give it a column"
                )
            if is_known(name):
                self._account.note("settings", f"{name}={value} ({where})")
            column = self._stated[heading]._replace(stated_at=where)
            entries |= {entry.column.name: entry for entry in entries_of(column, value)}
        return entries

    def _row_entries(self, row: Row, above: dict[int, str]) -> dict[str, Entry]:
        """`above` holds the latest value in each column of parameters."""
        entries: dict[str, Entry] = {}
        for place, column in enumerate(self._columns):
            cell, is_repeated = row.cells[place] if place < len(row.cells) else "", False
            if column.name in schema().parameters or (self._across and is_known(column.name)):
                if place in above and (_DITTO.fullmatch(cell) or (not cell and self.table.kind != "records")):
                    cell, is_repeated = above[place], not cell
                above |= {place: cell} if cell else {}
            if column.name not in ("", IGNORE):
                entries |= {
                    found.column.name: found._replace(is_repeated=is_repeated) for found in self._split(column, cell)
                }
            elif cell and column.name:
                self._account.note("left_out", f"the column {quoted(column.heading)}, as --column says")
            elif cell and place not in self._across:
                self._account.note("left_out", f"column {place + 1}, which has no heading")
        return entries

    def _grid_rows(self, row: Row, side: dict[str, Entry]) -> Iterator[NamedRow]:
        across, cells = self._naming.grid
        for place, value in self._across.items():
            where, cell = f"{row.where}, column {place + 1}", row.cells[place] if place < len(row.cells) else ""
            if cell in _NO_ENTRY:
                self._account.note("left_out", f"{where}, which has no entry")
            else:
                entries = (*self._split(across, value), *self._split(cells, cell))
                yield NamedRow(where, side | {entry.column.name: entry for entry in entries})

    def _split(self, column: Column, cell: str) -> Iterator[Entry]:
        return entries_of(column, cell.shown if isinstance(cell, Formatted) and self._is_printed(column.name) else cell)

    def _summaries(self) -> set[str]:
        """The places of totals and the like. Such a word stands in place of a parameter, or labels the last rows."""

        def named(row: Row) -> list[str]:
            pairs = zip(self._columns, row.cells, strict=False)
            return [column.name for column, cell in pairs if _SUMMARY.fullmatch(cell[:30])]

        rows = [row for row in self._rows if not row.is_remark and self.table.kind != "records"]
        last = [*takewhile(named, reversed(rows))]
        labelled = [row for row in last if not any(map(is_known, named(row)))]
        is_a_category = any(named(row) for row in rows[: len(rows) - len(last)]) or len(last) == len(rows)
        in_place_of_a_parameter = [row for row in rows if {*named(row)} & {*schema().parameters}]
        return {row.where for row in (*in_place_of_a_parameter, *(() if is_a_category else labelled))}


def _headings(table: Table, naming: Naming) -> list[str]:
    if table.header:
        return table.header.cells
    if not table.rows:
        raise InputError(f"{table.title} has no row of numbers: give a header, and then one row for each model")
    width = max(len(row.cells) for row in table.rows if not row.is_remark)
    if naming.by_position:
        return [""] * width
    first = table.rows[0].cells
    if (
        not is_value(first[0])
        and all(is_value(row.cells[0]) for row in table.rows[1:])
        and (advice := grid_advice(first))
    ):
        raise InputError(f"{table.title} has no known heading: {advice}")
    raise InputError(
        f"{table.title} has no header: name its {width} columns by position, such as --column 1=channels "
        "--column 2=fresh_rate, and give the other parameters by --set"
    )


def _is_subtitle(row: Row, table: Table) -> bool:
    """Words across a table. In delimited text, only if they state something: a row may have lost its other cells."""
    filled = [*filter(None, row.cells)]
    if table.kind == "records" or not filled or is_value(filled[0]):
        return False
    if re.match(r"[^\W\d][^=,;]*= *[-+.0-9]", row.text) and row.text.count("=") >= sum(map(is_value, row.cells)):
        return True
    return table.kind != "text" and bool(table.header and table.header.cells[1:]) and filled == row.cells[:1]


def _require_titles(table: Table) -> None:
    for row in table.above if table.header and table.kind != "typeset" else ():
        words = [word for word in re.split(r"[,;\s]+", row.text[:10_000].lstrip("#% ").replace('"', "")) if word]
        values = sum(map(is_value, words))
        if values >= _LEAST_VALUES and 3 * values >= 2 * len(words):
            raise InputError(f"{row.where} has data above the header: give one table, with its header first")
