"""`guardq check`."""

import shlex
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from guardq import InputError, Model
from guardq.cli.options import Format, FormatOption, number_option
from guardq.cli.output import tell
from guardq.model import DEFAULTS
from guardq.support import limits
from guardq.support.files import require_writable, write_atomically
from guardq.support.numbers import relative_tolerance, whole
from verification.cli._foreign import kept_apart
from verification.cli._grade_text import grades_text, summary_text
from verification.cli._outcome import JunitOption, conclude, report_folder, retires_old_junit, tally

if TYPE_CHECKING:
    from verification.grading import Grade, Trial

_PICTURES = (".png", ".svg", ".pdf")


@retires_old_junit
def check(
    file: Annotated[
        Path | None, typer.Argument(help="A table, JSON, a workbook or a MAT-file: parameters and any results.")
    ] = None,
    solver: Annotated[
        str | None, typer.Option(metavar="MODULE:FUNCTION", help="Run this Python solver over the reference table.")
    ] = None,
    command: Annotated[
        str | None, typer.Option(metavar="LINE", help="Run this program over the table: CSV in, results out, no shell.")
    ] = None,
    formula: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Judge 'MEASURE = …' or 'r[row,i] = …', in c, lambda, mu, rho …")
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="THEIRS=OURS", help="Name a column, by heading or position from 1; or =ignore. Repeatable."
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A parameter that the file leaves out, or that a formula fixes. Repeatable.",
        ),
    ] = None,
    rtol: Annotated[
        str | None, number_option("The relative error that still passes. Default: 1e-10, and 0 for a formula.")
    ] = None,
    as_printed: Annotated[
        bool, typer.Option("--as-printed", help="Pass a value within one unit of its own last digit.")
    ] = False,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Grade by standard errors: NAME_se, or 3.14 ± 0.03.")
    ] = False,
    false_alarm: Annotated[
        str | None, number_option("With --simulated, the chance that a right file fails. Default: 1%.")
    ] = None,
    max_channels: Annotated[str | None, number_option("For a solver: leave out larger cells.", "C")] = None,
    variants: Annotated[bool, typer.Option("--variants", help="For a solver: add models beyond the paper's.")] = False,
    hunt: Annotated[
        str | None, number_option("For a solver: also try seeded models, and shrink a failure.", "TRIALS")
    ] = None,
    timeout: Annotated[str | None, number_option("For a solver: the time allowed for a model.", "SECONDS")] = None,
    report: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Draw the error by regime: DIR/index.html, or a .png, .svg or .pdf."),
    ] = None,
    junit: JunitOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Grade another program's results, or a formula, against proved references.

    \b
    Examples:
      guardq check results.csv --rtol 1e-9
      guardq check table.tex --as-printed --column Pb=fresh_blocking --set guards=0
      guardq check --solver guardq:solve --hunt 100
      guardq check --command 'Rscript solver.R' --max-channels 100
      guardq check --formula 'mean_orbit = rho^2*(1 + nu/mu)/(1 - rho)' --set channels=1 --set guards=0
    """
    sources = _given({"FILE": file, "--solver": solver, "--command": command, "--formula": formula})
    if len(sources) != 1:
        raise InputError(
            f"{' and '.join(sources)} contradict each other: give one"
            if sources
            else "give a FILE, --solver or --command, or a --formula"
        )
    of_solvers = {"--max-channels": max_channels, "--variants": variants, "--hunt": hunt, "--timeout": timeout}
    if formula is not None:
        of_files = {"--column": column or None, "--as-printed": as_printed, "--simulated": simulated}
        if misplaced := _given(of_solvers | of_files | {"--false-alarm": false_alarm}):
            raise InputError(f"--formula and {misplaced[0]} contradict each other: that flag is not for a formula")
        _require_outputs(None, junit, report)
        _check_formula(formula, settings or (), rtol, report, junit, output_format)
        return
    if misplaced := _given(of_solvers if file else {"--simulated": simulated, "--as-printed": as_printed and solver}):
        raise InputError(
            f"{sources[0]} and {misplaced[0]} contradict each other: that flag is for a {'solver' if file else 'file'}"
        )
    if false_alarm is not None and not simulated:
        raise InputError("--false-alarm counts only with --simulated: add that, or drop it")
    _require_outputs(file, junit, report)
    from verification import grading

    naming = grading.Naming(column or (), settings or ())
    tolerance = relative_tolerance(rtol, "rtol") if rtol is not None else None if as_printed else grading.DEFAULT_RTOL
    criterion = grading.Criterion(
        tolerance, as_printed, simulated, relative_tolerance(false_alarm or "1%", "false_alarm")
    )
    if file is not None:
        results, criterion = grading.grade_file(grading.read_results(file, naming), naming, criterion, _warn)
        tried = results
    else:
        most = whole(max_channels or limits.CHANNELS, "max_channels", 1, limits.CHANNELS)
        flags = [sources[0], str(solver or command), *(f"--column={pair}" for pair in column or ())]
        flags += [f"{flag}={value}" for flag, value in {"--rtol": rtol, "--timeout": timeout}.items() if value]
        trial = grading.Trial(
            *(criterion, naming),
            where=lambda model: model.channels <= most,
            variants=variants,
            hunt=grading.read_trials(hunt or 0),
            repeat=lambda model: _repeating([*flags, "--as-printed"] if as_printed else flags, model),
            only=_one_model(naming.settings, _given(of_solvers | {"--timeout": None})),
        )
        results, tried = _run_solver(solver, command, trial, grading.read_timeout(timeout))

    summary = summary_text(results, grading.where_it_fails(tried))
    if report is not None:
        _write_report(report, tried, [f"Graded {criterion}.", tally(results), summary])
    conclude("guardq check", results, grades_text(results, criterion), output_format, junit, summary)


def _check_formula(
    formula: str, settings: Sequence[str], rtol: str | None, report: Path | None, junit: Path | None, form: Format
) -> None:
    from verification.formulas import judge
    from verification.grading import read_pairs

    result, tried, remarks = judge(formula, None, read_pairs(settings, "--set", "NAME=VALUE", False).items(), rtol)
    if report is not None:
        _write_report(report, tried, [formula, f"{result.detail}.", *remarks])
    text = f"{' '.join(formula.split())}\n{result.title}"
    if result.passed:
        text += f"\n\npass formula: {result.detail}"
    conclude("guardq check", [result], text, form, junit, "\n".join(remarks))


def _given(options: Mapping[str, object]) -> list[str]:
    return [flag for flag, value in options.items() if value is not None and value is not False]


def _warn(text: str) -> None:
    tell(f"guardq: {text}")


def _require_outputs(file: Path | None, junit: Path | None, report: Path | None) -> None:
    for flag, path in {"--junit": junit, "--report": report}.items():
        if file and path and path.resolve() == file.resolve():
            raise InputError(f"{flag} {path} would overwrite the results: name another file")
    if junit is not None:
        require_writable(junit)
    if report is not None:
        (require_writable if report.suffix.lower() in (*_PICTURES, ".html") else report_folder)(report)


def _one_model(settings: Mapping[str, str], wider: list[str]) -> Model | None:
    """For a solver, `--set` states the one model to try."""
    from verification.grading import model_of

    if settings and wider:
        raise InputError(f"--set and {wider[0]} contradict each other: for a solver, --set states the one model to try")
    if isinstance(model := model_of(settings) if settings else None, InputError):
        raise InputError(f"for a solver, --set states the one model to try, but here: {model}")
    return model


def _repeating(flags: list[str], model: Model) -> str:
    stated = {name: value for name, value in model.as_dict().items() if getattr(model, name) != DEFAULTS.get(name)}
    return shlex.join(
        ["guardq", "check", *flags, *(word for name in stated for word in ("--set", f"{name}={stated[name]}"))]
    )


def _run_solver(
    solver: str | None, command: str | None, trial: "Trial", timeout: float | None
) -> tuple[list["Grade"], list["Grade"]]:
    from verification import grading

    try:
        with kept_apart(), ExitStack() as stack:
            if solver is None:
                return grading.grade_solver(
                    grading.Program(str(command), trial.naming, timeout), trial._replace(naming=grading.Naming()), _warn
                )
            return grading.grade_solver(
                stack.enter_context(grading.calling(grading.load_solver(solver), timeout)), trial, _warn
            )
    except KeyboardInterrupt as interrupt:
        for note in getattr(interrupt, "__notes__", ()):
            _warn(note)
        raise


def _write_report(path: Path, grades: Sequence["Grade"], paragraphs: list[str]) -> None:
    from guardq.display.plots import save
    from verification.report.grades import grades_figure, grades_page

    if path.suffix.lower() in _PICTURES:
        save(grades_figure(grades), path)
    else:
        path = path if path.suffix.lower() == ".html" else path / "index.html"
        write_atomically(path, grades_page(grades, paragraphs))
    tell(f"Wrote {path}")
