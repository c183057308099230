"""What the columns of a table of moves are called, and the move that one row states."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import fields
from typing import TypeAlias

from guardq.model._fields import keywords
from guardq.model.chains._move import Move
from guardq.support.cells import is_value, number_text, require_known_version
from guardq.support.errors import InputError, nearest, quoted
from guardq.support.numbers import parse_decimal

Row: TypeAlias = tuple[str, Mapping[str, str]]  # where it stands, and its cells by name

VERSION = 1
COLUMNS = tuple(field.name for field in fields(Move))
LABELS, NUMBERS = COLUMNS[:2], COLUMNS[2:]
HEADER = f"the header {','.join(COLUMNS)}"
_NAMES = {name.replace("_", ""): name for name in (*COLUMNS, "format_version")} | {"from": "source", "to": "target"}
_ROW_LABELS = ("", "row", "index", "unnamed0")  # as R, MATLAB and pandas head them
_REMARKS = (*_ROW_LABELS, "comment", "comments", "description", "name", "note", "notes", "remark", "remarks")
_MISSING = ("", "na", "nan", "null", "none")


def column_name(heading: str) -> str:
    letters = re.sub(r"[\W_]", "", heading).lower()
    return _NAMES.get(letters, letters)


def column_names(headings: list[str], where: str) -> list[str]:
    """A column that is not known might hold a rate, so it is never passed over."""
    names = [*map(column_name, headings)]
    for place, (heading, name) in enumerate(zip(headings, names, strict=True)):
        if name == "x" and not any(names[:place]):  # R's row names, read and written again
            continue
        if name not in (*_NAMES.values(), *_REMARKS):
            raise InputError(
                f"{where} has the column {quoted(heading)}, which is not known: the nearest is "
                f"{nearest(name, COLUMNS)}. Rename it, or call it comment"
            )
        if name not in _REMARKS and names.count(name) > 1:
            raise InputError(f"{where} has {name} twice: keep one")
    return names


def move_from(row: Row, mark: str) -> Move:
    where, cells = row
    try:
        require_known_version(cells.get("format_version", ""), VERSION)
        given = {name: cells[name] for name in NUMBERS if cells.get(name)}
        if given.get("last_level", "").lower() in _MISSING:
            given.pop("last_level", None)
        labels = {name: _label(cells.get(name, ""), name, mark) for name in LABELS}
        if not given.keys() & {"rate", "per_level"}:
            raise InputError("the move has no rate: give its rate or its per_level")
        return Move(**keywords(labels | {name: number_text(cell, mark) for name, cell in given.items()}))
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None


def is_spreadsheet_error(cell: str) -> bool:
    return cell.startswith("#") and is_value(cell)


def _label(cell: str, name: str, mark: str) -> Hashable:
    """1, 1.0 and 1.000e+00 are one phase. A code such as 01 stays text."""
    if not cell or is_spreadsheet_error(cell):
        raise InputError(f"the {name} is {quoted(cell) if cell else 'empty'}: give a phase")
    number = None if re.match(r"0[0-9]", cell) else parse_decimal(cell.replace(mark, "."))
    return int(number) if number is not None and abs(number) < 10**15 and number == int(number) else cell
