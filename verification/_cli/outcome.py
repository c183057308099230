"""How `verify` and `check` end: the JUnit file, the output and the exit status."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from guardq.cli.options import Format
from guardq.cli.output import emit, emit_json
from guardq.support.files import write_atomically
from verification._results import Result, as_json

JunitOption: TypeAlias = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML here.")]


def conclude(suite: str, results: Sequence[Result], text: str, output_format: Format, junit: Path | None) -> None:
    failed = [result for result in results if not result.passed]
    passed = bool(results) and not failed
    if junit is not None:
        from verification._junit import junit_xml

        write_atomically(junit, junit_xml(suite, results))
    if output_format is Format.JSON:
        emit_json({"passed": passed, "checks": [as_json(result) for result in results]})
    else:
        reasons = "".join(f"FAIL {result.id}: {result.detail}\n" for result in failed)
        emit(f"{text}\n\n{reasons}{len(results) - len(failed)} of {len(results)} passed.")
    if not passed:
        raise typer.Exit(1)
