"""`guardq check`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from guardq import InputError
from guardq.cli.options import Format, FormatOption, number_option
from guardq.cli.output import tell
from guardq.display.tables import text_table
from guardq.support import limits
from guardq.support.files import require_writable
from guardq.support.numbers import relative_tolerance, whole
from verification._cli.foreign import kept_apart
from verification._cli.outcome import JunitOption, conclude, retires_old_junit
from verification._results import gate_text

if TYPE_CHECKING:
    from verification.grading import Grade


@retires_old_junit
def check(
    file: Annotated[Path | None, typer.Argument(help="CSV, TSV or JSON: model fields and any measures.")] = None,
    solver: Annotated[
        str | None, typer.Option(metavar="MODULE:FUNCTION", help="Run this Python solver over the reference table.")
    ] = None,
    rtol: Annotated[str, number_option("The relative error that still passes.")] = "1e-10",
    max_channels: Annotated[str | None, number_option("With --solver, leave out larger cells.", "C")] = None,
    variants: Annotated[bool, typer.Option("--variants", help="With --solver, add models beyond the paper's.")] = False,
    junit: JunitOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Grade another program's results against proved references.

    \b
    Examples:
      guardq check results.csv --rtol 1e-9
      guardq check --solver guardq:solve
    """
    if (file is None) == (solver is None):
        raise InputError("FILE and --solver contradict each other: give one" if file else "give a FILE, or --solver")
    if file and (max_channels is not None or variants):
        flag = "--variants" if variants else "--max-channels"
        raise InputError(f"FILE and {flag} contradict each other: every row of a file is graded")
    if junit is not None:
        require_writable(junit)
        if file and junit.resolve() == file.resolve():
            raise InputError(f"--junit {junit} would overwrite the results: name another file")
    from verification import grading

    tolerance = relative_tolerance(rtol, "rtol")
    if file is not None:
        results = grading.grade_sheet(grading.read_sheet(file), tolerance, lambda warning: tell(f"guardq: {warning}"))
    else:
        most = whole(max_channels or limits.CHANNELS, "max_channels", 1, limits.CHANNELS)
        with kept_apart():
            function = grading.load_solver(str(solver))
            results = grading.grade_solver(function, tolerance, lambda model: model.channels <= most, variants)
    conclude("guardq check", results, _text(results, tolerance), output_format, junit)


def _text(results: Sequence["Grade"], rtol: float) -> str:
    from verification.grading import RESULTS

    measures = [name for name in RESULTS if any(name in result.digits for result in results)]
    rows = (
        [
            result.id,
            gate_text(result),
            *(result.digits.get(name, "") for name in measures),
            result.title,
        ]
        for result in results
    )
    table = text_table(["row", "gate", *measures, "model"], rows)
    caveats = [f"{result.id}: {caveat}" for result in results for caveat in result.caveats]
    return "\n\n".join(
        [f"Correct digits of each value, at rtol={rtol:g}", table, *["\n".join(caveats)] * bool(caveats)]
    )
