"""`guardq table`."""

import json
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from guardq.cli.output import emit, resolve_format
from guardq.display.tables import csv_table
from guardq.model import FIELDS, MEASURES, UNWRITTEN, read_parameters


class TableFormat(StrEnum):
    CSV = "csv"
    JSON = "json"


def table(
    output: Annotated[Path | None, typer.Option(help="Write to this file, in the format of its ending.")] = None,
    output_format: Annotated[TableFormat | None, typer.Option("--format", help="Default: csv.")] = None,
    variants: Annotated[bool, typer.Option("--variants", help="The second table: models beyond the paper's.")] = False,
    recompute: Annotated[bool, typer.Option("--recompute", help="Prove every value again, which is slow.")] = False,
) -> None:
    """Export the table of reference values, at 30 proved digits.

    \b
    Example:
      guardq table --output references.csv
    """
    from verification.references.tables import TABLE_NAMES, recomputed_text, stored_text

    chosen = resolve_format(output, output_format)
    text = recomputed_text(variants) if recompute else stored_text(TABLE_NAMES[variants])
    if chosen != TableFormat.JSON:
        stated = json.loads(text)["rows"]
        unwritten = UNWRITTEN if variants else {}
        rows = [read_parameters(unwritten | row["model"]) | row["measures"] for row in stated]
        header = [name for name in (*FIELDS, *MEASURES) if name in rows[0]]
        text = csv_table(header, ([row[name] for name in header] for row in rows))
    emit(text, output)
