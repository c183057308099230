"""How `verify` and `check` end: the JUnit file, the output and the exit status."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, NamedTuple, TypeAlias, TypeVar

import typer
from typer.core import TyperCommand

from guardq import InputError
from guardq.cli.options import Format
from guardq.cli.output import emit, emit_json
from guardq.support.files import is_stored, require_writable, write_atomically
from verification._results import Result, as_json, result_text

JunitOption: TypeAlias = Annotated[Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML here.")]
PICTURES = (".png", ".svg", ".pdf")
LISTED = 20  # lines of one kind
_NOT_XML = "[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]"
Command = TypeVar("Command", bound=Callable[..., None])


class Outputs(NamedTuple):
    form: Format
    junit: Path | None
    report: Path | None


class _RetiringCommand(TyperCommand):
    """It removes an older JUnit file before anything can go wrong, even the parsing of its own options."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        words = [part for word in args for part in (word.split("=", 1) if word.startswith("--junit=") else [word])]
        if not {*words} & {*ctx.help_option_names}:
            for flag, name in pairwise(words):
                if flag == "--junit":
                    _retire(Path(name), sum(os.path.realpath(word) == os.path.realpath(name) for word in words))
        return super().parse_args(ctx, args)


def retires_old_junit(command: Command) -> Command:
    """A run that ends early must not leave an earlier run's pass for a CI system to read."""
    vars(command)["command_class"] = _RetiringCommand
    return command


def _retire(path: Path, mentions: int) -> None:
    """A file that is also the input, or that is no report, was named by a slip and stays."""
    with suppress(OSError):  # if it cannot be removed, it cannot be written either, and that is reported
        if mentions == 1 and is_stored(path):
            with path.open("rb") as file:
                is_report = path.suffix.lower() == ".xml" or b"<testsuite" in file.read(1000)
            if is_report:
                path.resolve().unlink()


def report_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder} ({error.strerror}): name another") from error
    require_writable(folder / "index.html")


def tally(results: Sequence[Result]) -> str:
    skipped = sum(result.skipped for result in results)
    undecided = f"; {skipped} {'decides' if skipped == 1 else 'decide'} nothing" if skipped else ""
    return f"{sum(result.passed for result in results)} of {len(results)} passed{undecided}."


def conclude(
    suite: str,
    results: Sequence[Result],
    text: str,
    outputs: Outputs,
    summary: str = "",
    reading: Mapping[str, list[str]] | None = None,
) -> None:
    """The run passes if something passed, and nothing failed. `reading` says how the input was read."""
    passed = any(result.passed for result in results) and all(result.passed or result.skipped for result in results)
    if outputs.junit is not None:
        write_atomically(outputs.junit, _junit_xml(suite, results))
    if outputs.form is Format.JSON:
        fields = {"reading": reading, "checks": [as_json(result) for result in results], "summary": summary}
        emit_json({"passed": passed} | {name: value for name, value in fields.items() if value})
    else:
        others = [result for result in results if not result.passed]
        shown = others if len(others) <= LISTED else [*others[: LISTED - 1], others[-1]]
        reasons = [f"{result_text(result)} {result.id}: {result.detail}" for result in shown]
        if left_out := len(others) - len(shown):
            reasons.insert(-1, f"… and {left_out} more, which --format json and --junit list.")
        emit("\n".join([text, "", *reasons, tally(results), summary]))
    if not passed:
        raise typer.Exit(1)


def _junit_xml(suite: str, results: Sequence[Result]) -> bytes:
    from xml.etree.ElementTree import Element, SubElement, indent, tostring

    def text(words: str) -> str:
        return re.sub(_NOT_XML, "\N{REPLACEMENT CHARACTER}", words)

    failures = sum(not (result.passed or result.skipped) for result in results)
    counts = {"tests": str(len(results)), "failures": str(failures), "errors": "0"}
    root = Element("testsuites", counts)
    cases = SubElement(root, "testsuite", counts, name=suite, time=f"{sum(result.seconds for result in results):.6f}")
    for result in results:
        case = SubElement(cases, "testcase", classname=suite, name=text(result.id), time=f"{result.seconds:.6f}")
        summary = text(f"{result.verdict}: {result.detail}")
        if result.passed:
            SubElement(case, "system-out").text = summary
        elif result.skipped:
            SubElement(case, "skipped", message=summary)
        else:
            SubElement(case, "failure", message=summary).text = text(result.title)
    indent(root)
    return bytes(tostring(root, encoding="utf-8", xml_declaration=True))
