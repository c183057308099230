"""The sheets of an .xlsx workbook, with merged cells filled, and with the digits that each number shows."""

import io
import re
from decimal import ROUND_HALF_UP, Decimal, localcontext
from typing import Any

from guardq.support import limits
from guardq.support.errors import InputError, LimitError
from guardq.tables._rows import Formatted, Row, Table
from guardq.tables.cells import is_value

_NO_DIGITS = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].')  # in a number format: text, colours and padding
_DIGITS = re.compile(r"[^\w/]*?(?=\.?[#0?])[#,0?]*(?:\.([0#?]*))?([eE][+-]0+)?[^\w/,]*")
_CONDITION = re.compile(r"\[([<>])=?([0-9.]+(?:E[+-]?[0-9]+)?)\]")


def workbook_tables(data: bytes) -> list[Table]:
    import openpyxl

    book, formulas = (openpyxl.load_workbook(io.BytesIO(data), data_only=values) for values in (True, False))
    tables = []
    for sheet in book.worksheets:
        if sheet.max_row * sheet.max_column > limits.FILE_BYTES // 4:
            raise LimitError(f"the sheet {sheet.title!r} reaches to {sheet.dimensions}, past the limit: trim it")
        _require_stored_values(sheet, formulas[sheet.title])
        cells = [[_text(cell.value, cell.number_format) for cell in row] for row in sheet.iter_rows(1, None, 1)]
        for merged in sheet.merged_cells.ranges:
            text = cells[merged.min_row - 1][merged.min_col - 1]
            width = merged.max_col - merged.min_col + 1 if is_value(text) else 1  # a title stands only once
            for row in cells[merged.min_row - 1 : merged.max_row]:
                row[merged.min_col - 1 : merged.min_col - 1 + width] = [text] * width
        place = f"{sheet.title} " if len(book.worksheets) > 1 else ""
        rows = [Row(f"{place}row {at}", row) for at, row in enumerate(cells, 1)]
        tables.append(Table(rows, f"the sheet {sheet.title!r}", kind="workbook"))
    return tables


def _require_stored_values(sheet: Any, formulas: Any) -> None:
    for cell in (cell for row in formulas.iter_rows() for cell in row if cell.data_type == "f"):
        stored = sheet[cell.coordinate]
        if stored.value is None and stored.data_type == "n":
            raise InputError(f"the formula in {cell.coordinate} has no stored value: open the workbook, and save it")


def _text(value: object, number_format: str) -> str:
    if type(value) not in (int, float):
        return "" if value is None else str(value).strip()
    number = Decimal(repr(value))
    section = _section(number, number_format)
    pattern = _NO_DIGITS.sub("", section)
    if not (number.is_finite() and (digits := _DIGITS.fullmatch(pattern))):
        return str(value)
    if "%" in pattern:
        number = number.scaleb(2)
    sign = "%" if "%" in section else ""  # in quotation marks, it labels a number that is a percentage already
    with localcontext(rounding=ROUND_HALF_UP):
        shown = format(number, f".{len(digits[1] or '')}{'e' if digits[2] else 'f'}")
    return shown + sign if Decimal(shown) == number else Formatted(f"{number}{sign}", shown + sign)


def _section(number: Decimal, number_format: str) -> str:
    """A format may have several, each but the last with a condition such as [<0.001]."""
    for section in number_format.split(";"):
        condition = _CONDITION.search(section)
        if not condition or (number < Decimal(condition[2])) == (condition[1] == "<"):
            return section
    return "General"
