"""`guardq table`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from guardq.cli.output import emit, resolve_format
from guardq.display.tables import csv_table
from guardq.model import read_parameters


class TableFormat(StrEnum):
    CSV = "csv"
    JSON = "json"


def table(
    output: Annotated[Path | None, typer.Option(help="Write to this file, in the format of its ending.")] = None,
    output_format: Annotated[TableFormat | None, typer.Option("--format", help="Default: csv.")] = None,
    recompute: Annotated[bool, typer.Option("--recompute", help="Prove every value again, in minutes.")] = False,
) -> None:
    """Export the table of reference values, at 30 proved digits.

    \b
    Example:
      guardq table --output references.csv
    """
    from verification._table import recomputed_text, stored_text

    chosen = resolve_format(output, output_format)
    text = recomputed_text() if recompute else stored_text()
    if chosen != TableFormat.JSON:
        rows = [read_parameters(row["model"]) | row["measures"] for row in json.loads(text)["rows"]]
        text = csv_table(list(rows[0]), (list(row.values()) for row in rows))
    emit(text, output)
