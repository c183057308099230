"""A chain from a table of its moves, as MATLAB, R, pandas or a spreadsheet writes one."""

import json
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from guardq.model.chains._chain import Chain
from guardq.model.chains._delimited import delimited_rows
from guardq.model.chains._rows import COLUMNS, HEADER, NUMBERS, VERSION, Row, column_names, move_from
from guardq.support.cells import decimal_mark, require_known_version
from guardq.support.errors import InputError, quoted
from guardq.support.files import decoded, read_bytes


def read_chain(path: Path) -> Chain:
    data = read_bytes(path, "a table of moves")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"MATLAB ", b"\x1f\x8b", b"\x93NUMPY")):
        raise InputError(f"{path} is not text: save the table of moves as CSV")
    text = unicodedata.normalize("NFC", decoded(data))
    rows, delimiter = ([*_json_rows(text)], "") if text.lstrip().startswith(("[", "{")) else delimited_rows(text)
    if not rows:
        raise InputError(f"{path} has no moves: give {HEADER}, and then one row for each move")
    mark = decimal_mark(((where, cells.get(name, "")) for where, cells in rows for name in NUMBERS), delimiter)
    return Chain([move_from(row, mark) for row in rows])


def _json_rows(text: str) -> Iterator[Row]:
    """A list of objects or of lists, alone or under "moves". Numbers keep the digits that were written."""
    try:
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the file is not valid JSON ({error}): save it again") from None
    if isinstance(document, dict):
        require_known_version(str(document.get("format_version", "")), VERSION)
        document = document.get("moves")
    if not isinstance(document, list):
        raise InputError('the JSON has no moves: give a list of them, alone or under "moves"')
    for number, move in enumerate(document, 1):
        where = f"move {number}"
        if not isinstance(move, dict) and not (isinstance(move, list) and len(move) <= len(COLUMNS)):
            raise InputError(f"{where} is {quoted(move)}: give an object, or a list of {', '.join(COLUMNS)}")
        names, values = (column_names([*move], where), move.values()) if isinstance(move, dict) else (COLUMNS, move)
        cells = ("" if value in (None, []) else str(value).strip() for value in values)
        yield where, dict(zip(names, cells, strict=False))
