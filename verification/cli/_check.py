"""`guardq check`."""

import shlex
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from guardq import InputError, Model
from guardq.cli.options import ChainOption, Format, FormatOption, chain_family, number_option, require_other_file
from guardq.cli.output import tell
from guardq.model import DEFAULTS, PARAMETERS, Field, read_parameters, require_complete
from guardq.model.chains import ChainFamily
from guardq.support import limits
from guardq.support.errors import quoted
from guardq.support.files import require_writable
from guardq.support.numbers import exact, read_pairs, relative_tolerance, whole
from verification.cli._certificate import is_certificate, judge_certificate
from verification.cli._outcome import PICTURES, JunitOption, Outputs, conclude, report_folder, retires_old_junit

if TYPE_CHECKING:
    from verification.grading import Criterion, Grade, Trial
    from verification.reading import Naming


@retires_old_junit
def check(
    file: Annotated[
        Path | None, typer.Argument(help="A table, JSON, a workbook or a MAT-file of results; or a certificate.")
    ] = None,
    solver: Annotated[
        str | None, typer.Option(metavar="MODULE:FUNCTION", help="Run this Python solver over the reference table.")
    ] = None,
    command: Annotated[
        str | None, typer.Option(metavar="LINE", help="Run this program over the table: CSV in, results out, no shell.")
    ] = None,
    formula: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help="Judge a formula for the measures, pi[i,n] or r[row,i]: text or LaTeX."),
    ] = None,
    chain: ChainOption = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="THEIRS=OURS",
            help="Name a column, by heading or position from 1; or =ignore, or =OURS*FACTOR. Repeatable.",
        ),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="NAME=VALUE",
            help="A parameter that the file leaves out, or that is fixed for a solver or formula. Repeatable.",
        ),
    ] = None,
    across: Annotated[
        str | None, typer.Option(metavar="NAME", help="For a grid: what its numeric headings are values of.")
    ] = None,
    cells: Annotated[str | None, typer.Option(metavar="NAME", help="For a grid: what stands under them.")] = None,
    solved_for: Annotated[
        str | None, typer.Option(metavar="NAME", help="Grade this parameter, and take the measure as its exact target.")
    ] = None,
    rtol: Annotated[
        str | None, number_option("The relative error that still passes. Default: 1e-10, and 0 for a formula.")
    ] = None,
    as_printed: Annotated[
        bool, typer.Option("--as-printed", help="Pass a value within one unit of its own last digit.")
    ] = False,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Grade by standard errors (NAME_se, 3.14 ± 0.03) or replications.")
    ] = False,
    confidence: Annotated[
        str | None, number_option("With --simulated: each ± or interval has this confidence, such as 95%.", "LEVEL")
    ] = None,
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
      guardq check erlangs.csv --as-printed --across fresh_blocking --cells fresh_rate \\
        --solved-for fresh_rate --set guards=0 --set orbit_capacity=0
      guardq check --solver guardq:solve --hunt 100
      guardq check --command 'Rscript solver.R' --max-channels 100
      guardq check --formula 'mean_orbit = rho^2*(1 + nu/mu)/(1 - rho)' --set channels=1 --set guards=0
      guardq check --chain guardq.examples:collisions --formula 'busy = arrival'
    """
    sources = _given({"FILE": file, "--solver": solver, "--command": command, "--formula": formula})
    if len(sources) != 1:
        raise InputError(
            f"{' and '.join(sources)} contradict each other: give one"
            if sources
            else "give a FILE, --solver or --command, or a --formula"
        )
    of_solvers = {"--max-channels": max_channels, "--variants": variants, "--hunt": hunt, "--timeout": timeout}
    of_simulations = {"--confidence": confidence, "--false-alarm": false_alarm}
    of_files = {"--across": across, "--cells": cells, "--solved-for": solved_for, "--simulated": simulated}
    misfits: dict[str, tuple[Mapping[str, object], str]] = {
        "FILE": (of_solvers, "for a solver"),
        "--solver": (of_files | {"--as-printed": as_printed}, "for a file"),
        "--command": (of_files, "for a file"),
        "--formula": (
            of_solvers | of_files | of_simulations | {"--column": column or None, "--as-printed": as_printed},
            "not for a formula",
        ),
    }
    flags, purpose = misfits[sources[0]]
    if misplaced := _given(flags):
        raise InputError(f"{sources[0]} and {misplaced[0]} contradict each other: that flag is {purpose}")
    if (idle := _given(of_simulations)) and not simulated:
        raise InputError(f"{idle[0]} counts only with --simulated: add that, or drop it")
    if solved_for and simulated:
        raise InputError("--solved-for and --simulated contradict each other, since a target is exact: drop one")
    _require_outputs(file, junit, report)
    outputs, family = Outputs(output_format, junit, report), None
    if chain is not None:
        if sources[0] in ("--solver", "--command"):
            raise InputError(
                f"{sources[0]} and --chain contradict each other: write its results to a file, and check that"
            )
        for flag, path in {"--junit": junit, "--report": report}.items():
            require_other_file(chain, flag, path)
        pairs = read_pairs(settings or (), "--set", "NAME=VALUE", False)
        family = chain_family(chain, pairs, has_other_settings=formula is None)
    if formula is not None:
        _check_formula(formula, settings or (), rtol, outputs, family)
        return
    if file is not None and is_certificate(file):
        others = {"--rtol": rtol, "--as-printed": as_printed, "--column": column, "--set": settings, "--report": report}
        if idle := _given(of_files | {"--chain": chain} | {flag: value or None for flag, value in others.items()}):
            raise InputError(f"{file} is a certificate, which is checked exactly and as it stands: drop {idle[0]}")
        judge_certificate(file, outputs)
        return
    from verification import grading, reading
    from verification.cli._grade_text import conclude_grades, family_text
    from verification.reading.known import about

    criterion = grading.Criterion(
        relative_tolerance(rtol, "rtol") if rtol is not None else None if as_printed else grading.DEFAULT_RTOL,
        as_printed,
        simulated,
        relative_tolerance(false_alarm or "1%", "false_alarm"),
        None if confidence is None else _confidence(confidence),
    )
    if file is not None:
        with about(family) if family else nullcontext():
            naming = reading.Naming(column or (), settings or (), across or "", cells or "")
            _check_file(file, naming, criterion, solved_for and grading.read_solved_for(solved_for), outputs)
        return
    most = whole(max_channels or limits.CHANNELS, "max_channels", 1, limits.CHANNELS)
    words = [sources[0], str(solver or command), *(f"--column={pair}" for pair in column or ())]
    words += [f"{flag}={value}" for flag, value in {"--rtol": rtol, "--timeout": timeout}.items() if value]
    only, fixed = _one_model_or_a_family(settings or (), _given(of_solvers | {"--timeout": None}))
    trial = grading.Trial(
        criterion,
        reading.Naming(column or ()),
        where=lambda model: model.channels <= most,
        variants=variants,
        hunt=grading.read_trials(hunt or 0),
        repeat=lambda model: _repeating([*words, "--as-printed"] if as_printed else words, model),
        only=only,
        fixed=fixed,
    )
    results, tried = _run_solver(solver, command, trial, grading.read_timeout(timeout))
    conclude_grades(results, tried, criterion, outputs, family_text(results, fixed))


def _confidence(text: str) -> float:
    if not 0.5 <= (level := exact(text, "confidence")) < 1:
        raise InputError(f"confidence is {quoted(text)}: give a level from 50% up to 100%, such as 95%")
    return float(level)


def _check_file(path: Path, naming: "Naming", criterion: "Criterion", solved_for: str | None, outputs: Outputs) -> None:
    from verification import grading, reading
    from verification.cli._grade_text import conclude_grades
    from verification.reading.known import schema

    def is_printed(name: str) -> bool:
        return criterion.as_printed and (name == solved_for if solved_for else name not in schema().parameters)

    file = reading.read_results(path, naming, is_printed)
    naming.require_used()
    results, criterion, advice = grading.grade_file(file, criterion, solved_for, _warn)
    conclude_grades(results, results, criterion, outputs, advice, file.account.as_dict())


def _check_formula(
    formula: str, settings: Sequence[str], rtol: str | None, outputs: Outputs, family: ChainFamily | None
) -> None:
    from verification.cli._grade_text import write_report
    from verification.formulas import judge

    fixed = read_pairs(settings, "--set", "NAME=VALUE", False)
    result, tried, remarks, reading = judge(formula, None, fixed.items(), rtol, family)
    if outputs.report is not None:
        write_report(outputs.report, [*tried], [f"Read as {reading}", f"{result.detail}.", *remarks])
    text = f"Read as {reading}\n{result.title}"
    if result.passed:
        text += f"\n\npass formula: {result.detail}"
    conclude("guardq check", [result], text, outputs, "\n".join(remarks), {"formula": [reading]})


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
        (require_writable if report.suffix.lower() in (*PICTURES, ".html") else report_folder)(report)


def _one_model_or_a_family(settings: Sequence[str], wider: list[str]) -> tuple[Model | None, dict[str, Field]]:
    """For a solver, `--set` states the one model to try; or else fields that every model has."""
    from verification.reading import Naming, model_of, parameters_of

    cells = Naming((), settings).settings
    if others := cells.keys() - PARAMETERS:
        raise InputError(f"--set {min(others)} is for a file: for a solver, set only parameters of the model")
    fixed = read_parameters(parameters_of(cells))
    try:
        require_complete(fixed, [fixed])
    except InputError:
        return None, fixed
    if wider:
        raise InputError(
            f"--set and {wider[0]} contradict each other: --set states a whole model, which is tried alone"
        )
    if not isinstance(model := model_of(cells), Model):
        raise InputError(f"--set states the one model to try, but here: {model}")
    return model, {}


def _repeating(flags: list[str], model: Model) -> str:
    stated = {name: value for name, value in model.as_dict().items() if getattr(model, name) != DEFAULTS.get(name)}
    settings = (word for name, value in stated.items() for word in ("--set", f"{name}={value}"))
    return shlex.join(["guardq", "check", *flags, *settings])


def _run_solver(
    solver: str | None, command: str | None, trial: "Trial", timeout: float | None
) -> tuple[list["Grade"], list["Grade"]]:
    from verification import grading
    from verification.reading import Naming

    try:
        with grading.kept_apart():
            if solver is None:
                program = grading.Program(str(command), trial.naming, timeout)
                return grading.grade_solver(program, trial._replace(naming=Naming()), _warn)
            with grading.calling(grading.load_solver(solver), timeout) as answerer:
                return grading.grade_solver(answerer, trial, _warn)
    except KeyboardInterrupt as interrupt:
        for note in getattr(interrupt, "__notes__", ()):
            _warn(note)
        raise
