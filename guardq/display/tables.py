"""Rows of text as an aligned table, CSV or HTML. Users' text stays text in each."""

import csv
import io
from collections.abc import Iterable, Sequence
from html import escape

FORMAT_VERSION = 1  # of the JSON and CSV that guardq writes; docs/formats.md describes them


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * min(width, 60) for width in widths])
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def csv_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Only validated numbers and our own words reach a CSV, so no cell can be a spreadsheet formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*header, "format_version"])
    writer.writerows(
        [*(str(cell).lower() if isinstance(cell, bool) else cell for cell in row), FORMAT_VERSION] for row in rows
    )
    return text.getvalue()


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]], caption: str = "") -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    title = f"<caption>{escape(caption)}</caption>" if caption else ""
    body = "".join(line("td", row) for row in rows)
    return f"<table>{title}<thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
