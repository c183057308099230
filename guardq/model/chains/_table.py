"""A chain from a table of its moves. Without one move it is another chain, so no row or column is passed over."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

from guardq.expressions import Node, number
from guardq.model._fields import keywords
from guardq.model.chains._chain import Chain
from guardq.model.chains._move import Move
from guardq.model.chains._ratio import LEVEL, read_ratio, read_tree
from guardq.support.errors import InputError, nearest, quoted
from guardq.support.numbers import parse_decimal
from guardq.tables import Row, Table, Vocabulary, is_comment, read_tables, require_distinct, require_known_version
from guardq.tables.cells import decimal_mark, is_value, number_text

_VERSION = 1
_COLUMNS = tuple(field.name for field in fields(Move))
_PHASES, _NUMBERS = _COLUMNS[:2], _COLUMNS[2:]
_OF_A_MEASURE, _OF_THE_LEVEL = ("measure", "reward"), ("rate", "per_level", "reward")  # the latter may name n
_HEADER = f"the header {','.join(_COLUMNS[:-1])}"
_NAMES = {name.replace("_", ""): name for name in (*_COLUMNS, *_OF_A_MEASURE, "format_version")} | {
    "from": "source",
    "to": "target",
}
_ROW_LABELS = ("", "row", "index", "unnamed0")  # as R, MATLAB and pandas head them
_REMARKS = (*_ROW_LABELS, "comment", "comments", "description", "name", "note", "notes", "remark", "remarks")
_MISSING = ("", "na", "nan", "null", "none", "[]")
_Values: TypeAlias = Mapping[str, Fraction | int]


class _MoveColumns(Vocabulary):
    known = results = (*_COLUMNS, *_OF_A_MEASURE)
    container, json_version, by_position = "moves", _VERSION, True

    def name(self, heading: str) -> str:
        letters = re.sub(r"[\W_]", "", heading).lower()
        return _NAMES.get(letters, letters)

    def recognised(self, headings: Sequence[str]) -> int:
        """A header names both phases. So may a sentence, but most of its words are not names of columns."""
        names = [name for name in self.names(headings) if name not in _REMARKS]
        count = sum(name in self.known for name in names)
        return count if {*_PHASES} <= {*names} and 2 * count >= len(names) + 2 else 0

    def completed(self, headings: list[str], rows: Sequence[Row], delimiter: str) -> list[str]:
        """R and pandas number the rows. Between commas, a spare cell is more likely to come of a decimal comma."""
        labels = {row.cells[0] for row in rows if row.cells[0].isdecimal()}
        return ["", *headings] if delimiter != "," and len(labels) == len(rows) else headings


_VOCABULARY = _MoveColumns()


class MoveTable:
    """A function from the parameters that the cells name to the chain.

    Attributes
    ----------
    places : dict
        Where each parameter is first named.
    is_whole : dict
        Whether it stands in a step or a level.
    """

    def __init__(self, path: Path) -> None:
        tables, left_out = read_tables(path, _VOCABULARY, "a table of moves")
        if left_out:
            raise InputError(f"{path} holds more than its moves: remove {left_out[0]}")
        passed_over: list[tuple[Row, list[str]]] = []
        rows = [row for table in tables for row in _named_rows(table, passed_over)]
        numbers = ((where, cells.get(name, "")) for where, cells in rows for name in (*_NUMBERS, "reward"))
        self._rows, self._mark = rows, decimal_mark(numbers, tables[0].delimiter if tables else ",")
        self.places: dict[str, str] = {}
        self.is_whole: dict[str, bool] = {}
        for where, cells in rows:
            for column in (*_NUMBERS, "reward"):
                with _at(where):
                    tree = _expression(cells.get(column, ""), column)
                for name in sorted(tree.names() - {LEVEL}) if tree else ():
                    self.places.setdefault(name, where)
                    self.is_whole[name] = self.is_whole.get(name, False) or column not in _OF_THE_LEVEL
        for row, names in passed_over:
            _require_no_move(row, names, dict.fromkeys(self.places, 1))
        if not rows:
            raise InputError(f"{path} has no moves: give {_HEADER}, and then one row for each move")

    def __call__(self, /, **values: Fraction | int) -> Chain:
        moves, rewards = [], defaultdict[str, dict[Hashable, str]](dict)
        for where, cells in self._rows:
            with _at(where):
                require_known_version(cells.get("format_version", ""), _VERSION)
                if _is_missing(name := cells.get("measure", "")):
                    moves.append(_move(cells, self._mark, values))
                else:
                    _add_reward(rewards[name], cells, self._mark, values)
        return Chain(moves, {name: by_phase.get(None, by_phase) for name, by_phase in rewards.items()})


def read_chain(path: Path) -> Chain:
    """From a table without parameters."""
    return MoveTable(path)()


@contextmanager
def _at(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None


def _named_rows(table: Table, passed_over: list[tuple[Row, list[str]]]) -> Iterator[tuple[str, dict[str, str]]]:
    """The place of each move, and its cells by name. Without a header, the columns are the arguments of `Move`."""
    if table.header and {*_PHASES} <= {*_VOCABULARY.names(table.header.cells)}:
        names, above, rows = _column_names(table.header), table.above, table.rows
        least_width = len(names) if table.delimiter == " " else 0
    else:
        # An eighth cell is more likely to come of a decimal comma than to be to_level, which thus needs a header.
        names, (above, rows) = [*_COLUMNS[:-1]], _without_a_header(table)
        least_width = len(names) - 1 if table.delimiter else 0  # last_level may be left out
    passed_over += [(row, names) for row in above]
    for row in rows:
        if is_comment(row.cells):
            passed_over.append((row, names))
        else:
            _require_fit(row, names, least_width, table.delimiter)
            yield row.where, dict(zip(names, row.cells, strict=False))


def _column_names(header: Row) -> list[str]:
    """A column that is not known might hold a rate, so it is refused."""
    names = _VOCABULARY.names(header.cells)
    for place, (heading, name) in enumerate(zip(header.cells, names, strict=True)):
        is_row_name = name == "x" and not any(names[:place])  # R's, when they are read and written again
        if name not in (*_NAMES.values(), *_REMARKS) and not is_row_name:
            raise InputError(
                f"{header.where} has the column {quoted(heading)}, which is not known: the nearest is "
                f"{nearest(name, _COLUMNS)}. Rename it, or call it comment"
            )
    require_distinct([name for name in names if name not in _REMARKS], header.where)
    return names


def _without_a_header(table: Table) -> tuple[list[Row], list[Row]]:
    """The rows above the first move, and those from it on. Columns that have names are not taken by their place."""
    rows = [*table.above, *filter(None, [table.header]), *table.rows]
    moves = (at for at, row in enumerate(rows) if any(map(is_value, row.cells[2:])) and not is_comment(row.cells))
    start = next(moves, len(rows))
    for row in rows[:start] if rows[start:] else ():
        cells = _uncommented(row)
        is_numbered = all(re.fullmatch(rf"\D+{place}", cell) for place, cell in enumerate(cells, 1))  # Var1, Var2, …
        may_be_prose = (
            is_comment(row.cells) and table.delimiter == " " and not {*_VOCABULARY.names(cells)} & {*_COLUMNS}
        )
        is_as_wide = len(cells) == len(rows[start].cells) and all(cells[:4])
        if is_as_wide and not (any(map(is_value, cells[2:])) or is_numbered or may_be_prose):
            raise InputError(f"{row.where} is a header that lacks source or target: give {_HEADER}")
    return rows[:start], rows[start:]


def _uncommented(row: Row) -> list[str]:
    first, *others = row.cells
    return [rest, *others] if (rest := first.lstrip("#%/ ")) or not first else others


def _require_no_move(row: Row, names: list[str], values: _Values) -> None:
    try:
        _move(dict(zip(names, _uncommented(row), strict=False)), ".", values)
    except InputError:
        return
    if is_comment(row.cells):
        raise InputError(
            f"{row.where} starts as a comment, but holds a move: delete the line, or its leading #, % or //"
        )
    raise InputError(f"{row.where} holds a move, but stands above the header: put the header first")


def _require_fit(row: Row, names: list[str], least_width: int, delimiter: str) -> None:
    is_long = len(row.cells) > len(names) if delimiter == "," else any(row.cells[len(names) :])  # as by a decimal comma
    if is_long or len(row.cells) < least_width:
        raise InputError(
            f"{row.where} has {len(row.cells)} cells, not {len(names)}: give {_HEADER}, fill each cell, and quote one "
            "that holds the delimiter"
        )
    for name, cell in zip(names[1:], row.cells[1:], strict=False):
        if not name and is_value(cell):
            raise InputError(
                f"{row.where} has {quoted(cell)} in a column without a heading: name it, or call it comment"
            )


def _is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


@lru_cache(maxsize=10_000)
def _expression(cell: str, column: str) -> Node | None:
    """None for a cell that is a number, or has none."""
    is_plain = _is_missing(cell) or is_value(cell) or is_value(number_text(cell)) or not re.search(r"[^\W\d]", cell)
    return None if is_plain else read_tree(cell, column)


def _filled(cell: str, column: str, mark: str, values: _Values) -> str:
    """The cell with a value in place of each parameter."""
    if not (tree := _expression(cell, column)):
        return number_text(cell, mark)
    text = str(
        tree.rewritten(lambda node: number(values[node.name]) if node.name in values and not node.parts else node)
    )
    return text if column in ("rate", "reward") else read_ratio(text, column).text()


def _move(cells: Mapping[str, str], mark: str, values: _Values) -> Move:
    given = {name: cells[name] for name in _NUMBERS if cells.get(name, "") not in ("", "[]")}
    for name in ("last_level", "to_level"):
        if _is_missing(given.get(name, "")):
            given.pop(name, None)
    phases = {name: _phase(cells.get(name, ""), name, mark) for name in _PHASES}
    if not given.keys() & {"rate", "per_level"}:
        raise InputError("the move has no rate: give its rate or its per_level")
    if not _is_missing(cells.get("reward", "")):
        raise InputError("a reward stands in the row of a move: give it a row of its own, with the name of its measure")
    move = Move(**keywords(phases | {name: _filled(cell, name, mark, values) for name, cell in given.items()}))
    is_stated = any(_expression(cell, name) for name, cell in given.items())  # a parameter may be 0
    if not (move.rate or move.per_level or is_stated) and (
        empty := {"rate", "per_level"} & cells.keys() - given.keys()
    ):
        raise InputError(f"{min(empty)} is empty, so the move would never be made: give it, if only as 0")
    return move


def _add_reward(rewards: dict[Hashable, str], cells: Mapping[str, str], mark: str, values: _Values) -> None:
    """The source is its phase. Without one it counts in all phases, which None stands for."""
    phase = None if _is_missing(cells.get("source", "")) else _phase(cells["source"], "source", mark)
    if _is_missing(cells.get("reward", "")) or not all(_is_missing(cells.get(name, "")) for name in _COLUMNS[1:]):
        raise InputError("the row of a measure has a reward, and perhaps a phase as its source: leave the rest empty")
    if phase in rewards or (rewards and None in (phase, *rewards)):
        raise InputError(f"the measure {cells['measure']} has two rewards for one phase: keep one")
    rewards[phase] = _filled(cells["reward"], "reward", mark, values)


def _phase(cell: str, name: str, mark: str) -> Hashable:
    """1, 1.0 and 1.000e+00 are one phase. A code such as 01 stays text."""
    if not cell or (cell.startswith("#") and is_value(cell)):  # a spreadsheet's error, such as #REF!
        raise InputError(f"the {name} is {quoted(cell) if cell else 'empty'}: give a phase")
    number = None if re.match(r"0[0-9]", cell) else parse_decimal(cell.replace(mark, "."))
    return int(number) if number is not None and abs(number) < 10**15 and number == int(number) else cell
