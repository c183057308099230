"""Rows of text as an aligned table, CSV or HTML. Users' text stays text in each."""

import csv
import io
from collections.abc import Iterable, Sequence
from fractions import Fraction
from html import escape

from guardq.support.numbers import decimal_context, exact_text

JSON_VERSION, CSV_VERSION = 1, 2  # of the files that guardq writes; docs/formats.md describes them
_CSV_DIGITS = 36  # enough to compute the reference table's 30


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * min(width, 60) for width in widths])
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def csv_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Other programs must read numbers, so a Fraction such as 1/70 is rounded, and stands whole in `exact`.

    Only validated numbers and our own words reach a CSV, so no cell can be a spreadsheet formula.
    """
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*header, "format_version", "exact"])
    for row in rows:
        cells, ratios = [], []
        for name, value in zip(header, row, strict=True):
            cell = exact_text(value) if isinstance(value, Fraction) else value
            if isinstance(value, Fraction) and "/" in str(cell):
                ratios.append(f"{name}={cell}")
                cell = f"{decimal_context(_CSV_DIGITS).divide(value.numerator, value.denominator):g}"
            cells.append(str(cell).lower() if isinstance(cell, bool) else cell)
        writer.writerow([*cells, CSV_VERSION, " ".join(ratios)])
    return text.getvalue()


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    body = "".join(line("td", row) for row in rows)
    return f"<table>{title}<thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
