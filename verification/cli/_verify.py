"""`guardq verify`."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from guardq import InputError
from guardq.cli.options import Format, FormatOption
from guardq.cli.output import emit, emit_json, tell
from guardq.display.tables import text_table
from guardq.support.files import require_writable, write_atomically
from verification._results import Result, error_texts, result_text
from verification.cli._outcome import JunitOption, Outputs, conclude, report_folder, retires_old_junit

_WIDTH = 100


@retires_old_junit
def verify(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="[ID]...", help="Only these: an id, a group such as oracle, or 'table-*'."),
    ] = None,
    list_only: Annotated[bool, typer.Option("--list", help="List the checks, and run none.")] = False,
    full: Annotated[bool, typer.Option("--full", help="Add the slow, deeper checks.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write DIR/index.html, a page that works offline.")
    ] = None,
    junit: JunitOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Audit the paper, and cross-check the solvers.

    A known error of the paper passes. A verdict that differs from the recorded one, or a solver that is
    off, fails with exit status 1.

    \b
    Examples:
      guardq verify --report report
      guardq verify corollary-2.1 table-1
    """
    if list_only and (report or junit):
        raise InputError("--list contradicts --report and --junit, since it runs nothing: drop one")
    from verification import _suite

    checks = _suite.select(ids or [], full=full or list_only)
    if list_only and output_format is Format.JSON:
        emit_json({"checks": [{"id": check.id, "title": check.title, "slow": check.slow} for check in checks]})
        return
    if list_only:
        rows = ((check.id, f"{check.title} (--full)" if check.slow else check.title) for check in checks)
        emit(text_table(("id", "checks that"), rows))
        return
    if report is not None:
        report_folder(report)
    if junit is not None:
        require_writable(junit)

    results = _suite.verify(*ids or [], full=full)
    if report is not None:
        from verification.report.page import report_page

        write_atomically(report / "index.html", report_page(results))
        tell(f"Wrote {report / 'index.html'}")
    conclude("guardq verify", results, _text(results, explain=bool(ids)), Outputs(output_format, junit, report))


def _text(results: Sequence[Result], explain: bool) -> str:
    from verification.claims import CLAIMS, COSTS, by_cost, tally

    notes = {claim.id: claim.note for claim in CLAIMS}
    claims, crosses = ([result for result in results if (result.id in notes) is wanted] for wanted in (True, False))
    blocks = []
    if crosses:
        rows = ((result.id, *error_texts(result), result_text(result)) for result in crosses)
        blocks.append(text_table(("cross-check", "worst error", "tolerance", "result"), rows))
    if claims:
        rows = ((result.id, result.verdict, result.evidence, result_text(result)) for result in claims)
        blocks.append(text_table(("claim", "verdict", "evidence", "result"), rows))
    if explain:
        for result in results:
            parts = (f"{result.verdict}: {result.detail}", getattr(result, "effect", ""), notes.get(result.id, ""))
            blocks.append("\n".join([f"{result.id}: {result.title}", *map(_indented, filter(None, parts))]))
    elif claims:
        for cost, rulings in by_cost(claims).items():
            if rulings and cost != "slip":
                blocks.append("\n".join([COSTS[cost], *(_indented(f"{r.id}: {r.effect}") for r in rulings)]))
        blocks.append(textwrap.fill(f"{tally(claims)} `guardq verify ID` explains one.", _WIDTH))
    return "\n\n".join(blocks)


def _indented(text: str) -> str:
    glued = text.replace(" = ", "\0=\0")  # no line ends inside c = 5
    return textwrap.fill(glued, _WIDTH, initial_indent="  ", subsequent_indent="    ").replace("\0", " ")
