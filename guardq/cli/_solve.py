"""`guardq solve`."""

import math
from pathlib import Path
from typing import Annotated

import typer

import guardq
from guardq.cli.options import Format, FormatOption, Given, number_option, with_model_options
from guardq.cli.output import emit, emit_json
from guardq.display.tables import text_table
from guardq.model import MEANINGS, model_from
from guardq.solver import measure_text


@with_model_options
def solve(
    given: Given,
    tolerance: Annotated[str | None, number_option("The relative error allowed in a measure. Default: 1e-14.")] = None,
    truncation_level: Annotated[str | None, number_option("Cut the orbit here, whatever the error.", "N")] = None,
    distributions: Annotated[bool, typer.Option("--distributions", help="Also give both marginals.")] = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the joint distribution: .png, .svg or .pdf.")] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """The measures and distributions of one model, in float64.

    \b
    Example:
      guardq solve --channels 100 --handover-rate 2.8 --fresh-rate 67.2 --retrial-rate 1
    """
    if tolerance is not None and truncation_level is not None:
        raise guardq.InputError("--tolerance and --truncation-level contradict each other: give one")
    model = model_from(given)
    if plot is not None:
        from guardq.display import plots

        plots.require_plot_path(plot)
    if tolerance is None:
        solution = guardq.solve(model, truncation_level=truncation_level)
    else:
        solution = guardq.solve(model, tolerance=tolerance)
    if plot is not None:
        plots.save(solution.plot(), plot)

    marginals = {"busy": solution.busy_distribution(), "orbit": solution.orbit_distribution()} if distributions else {}
    if output_format is Format.JSON:
        emit_json(solution_document(solution) | {f"{name}_distribution": p.tolist() for name, p in marginals.items()})
    else:
        tables = (
            text_table((name, "probability"), ((count, f"{p:.12g}") for count, p in enumerate(probabilities)))
            for name, probabilities in marginals.items()
        )
        emit("\n\n".join([solution_text(solution), *tables]))


def solution_document(solution: guardq.Solution) -> dict[str, object]:
    logarithms = {name: solution.log10(name) for name in guardq.MEASURES}
    return {
        "model": solution.model.as_dict(),
        "measures": solution.measures,
        "log10": {name: value if math.isfinite(value) else None for name, value in logarithms.items()},
        "truncation_level": solution.truncation_level,
        "truncation_error": solution.truncation_error,
    }


def solution_text(solution: guardq.Solution) -> str:
    rows = ((name, measure_text(solution, name), meaning) for name, meaning in MEANINGS.items())
    return (
        f"{solution.model} (load {float(solution.model.load):.9g})\n\n"
        f"{text_table(('measure', 'value', 'meaning'), rows)}\n\n"
        f"Orbit cut at {solution.truncation_level}; estimated relative error {solution.truncation_error:.1e}."
    )
