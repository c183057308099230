"""`guardq solve`."""

import math
from collections.abc import Mapping
from pathlib import Path
from textwrap import fill
from typing import Annotated

import typer

import guardq
from guardq.cli.options import (
    CallsOption,
    ChainOption,
    ElasticitiesOption,
    Format,
    FormatOption,
    Given,
    QuantileOption,
    SetOption,
    WithinOption,
    chain_from,
    chain_settings,
    listed,
    number_option,
    with_model_options,
)
from guardq.cli.output import as_texts, chain_text, emit, emit_json
from guardq.display.tables import text_table
from guardq.model import MEANINGS, RATES, model_from, orbit_is_joined
from guardq.model.chains import OF_THE_LEVEL, ChainModel
from guardq.planning import RANDOM_ORDER, depends_on_the_order, read_extras
from guardq.solver import TOLERANCE, measure_text
from guardq.support.numbers import Number


@with_model_options
def solve(
    given: Given,
    tolerance: Annotated[str | None, number_option("The relative error allowed in a measure. Default: 1e-14.")] = None,
    truncation_level: Annotated[
        str | None, number_option("Truncate the orbit at this level, whatever the error.", "N")
    ] = None,
    distributions: Annotated[bool, typer.Option("--distributions", help="Also give both marginals.")] = False,
    within: WithinOption = None,
    quantile: QuantileOption = None,
    calls: CallsOption = None,
    elasticities: ElasticitiesOption = False,
    plot: Annotated[Path | None, typer.Option(help="Draw the joint distribution: .png, .svg or .pdf.")] = None,
    plot_wait: Annotated[Path | None, typer.Option(help="Draw the tail of the wait: .png, .svg or .pdf.")] = None,
    chain: ChainOption = None,
    settings: SetOption = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """The measures and distributions of one model, or of your own chain, in float64.

    \b
    Examples:
      guardq solve --channels 100 --handover-rate 2.8 --fresh-rate 67.2 --retrial-rate 1
      guardq solve --channels 10 --guards 0 --fresh-rate 8 --retrial-rate 2 --quantile 95% --within 0.5
      guardq solve --chain guardq.examples:collisions --set arrival=0.45 --plot joint.png
    """
    if tolerance is not None and truncation_level is not None:
        raise guardq.InputError("--tolerance and --truncation-level contradict each other: give one")
    of_models = {"truncation_level": truncation_level, "within": within, "quantile": quantile, "calls": calls}
    flags: dict[str, object] = {**of_models, "elasticities": elasticities, "plot_wait": plot_wait}
    stated = chain_settings(chain, settings, [*given, *filter(flags.get, flags)])
    if chain is not None:
        _solve_chain(chain_from(chain, stated), tolerance or TOLERANCE, distributions, plot, output_format)
        return
    model, extras = model_from(given), read_extras(listed(within), listed(quantile), listed(calls), elasticities)
    drawings = {
        path: draw for path, draw in ((plot, guardq.Solution.plot), (plot_wait, guardq.Solution.plot_wait)) if path
    }
    if plot and plot_wait and plot.resolve() == plot_wait.resolve():
        raise guardq.InputError(f"--plot and --plot-wait both name {plot}: give two files")
    if drawings:
        from guardq.display import plots
    for path in drawings:
        plots.require_plot_path(path)
    if tolerance is None:
        solution = guardq.solve(model, truncation_level=truncation_level)
    else:
        solution = guardq.solve(model, tolerance=tolerance)
    values = extras.of(solution)
    for path, draw in drawings.items():
        plots.save(draw(solution), path)

    marginals = {"busy": solution.busy_distribution(), "orbit": solution.orbit_distribution()} if distributions else {}
    if output_format is Format.JSON:
        emit_json(
            solution_document(solution, values) | {f"{name}_distribution": p.tolist() for name, p in marginals.items()}
        )
    else:
        tables = (
            text_table((name, "probability"), ((count, f"{p:.12g}") for count, p in enumerate(probabilities)))
            for name, probabilities in marginals.items()
        )
        emit("\n\n".join([solution_text(solution, values), *tables]))


def _solve_chain(model: ChainModel, tolerance: Number, distributions: bool, plot: Path | None, form: Format) -> None:
    if plot:
        from guardq.display import plots

        plots.require_plot_path(plot)
    solution = guardq.solve(model.chain, tolerance=tolerance)
    if plot:
        plots.save(solution.plot(), plot)
    results = {name: getattr(solution, name) for name in (*OF_THE_LEVEL, "measures")}
    for name in ("phase_probabilities", "phase_mean_levels"):
        results[name] = {str(phase): value for phase, value in getattr(solution, name).items()}
    if distributions:
        results["level_distribution"] = solution.level_distribution().tolist()
    level, error = solution.truncation_level, solution.truncation_error
    if form is Format.JSON:
        emit_json({"model": model.as_dict(), **results, "truncation_level": level, "truncation_error": error})
    else:
        text = chain_text(model, as_texts(results, ".12g"))
        emit(f"{text}\n\nLevels up to {level} were solved; estimated relative error {error:.1e}.")


def _order_matters(solution: guardq.Solution, extras: Mapping[str, float]) -> bool:
    return orbit_is_joined(solution.model) and depends_on_the_order(extras)


def solution_document(solution: guardq.Solution, extras: Mapping[str, float]) -> dict[str, object]:
    logarithms = {name: solution.log10(name) for name in guardq.MEASURES}
    return {
        "model": solution.model.as_dict(),
        "measures": solution.measures,
        "log10": {name: value if math.isfinite(value) else None for name, value in logarithms.items()},
        "truncation_level": solution.truncation_level,
        "truncation_error": solution.truncation_error,
        **({"extras": extras} if extras else {}),
        **({"caveat": RANDOM_ORDER} if _order_matters(solution, extras) else {}),
    }


def solution_text(solution: guardq.Solution, extras: Mapping[str, float]) -> str:
    model = solution.model
    rows = ((name, measure_text(solution, name), meaning) for name, meaning in MEANINGS.items())
    blocks = [f"{model} (load {float(model.load):.9g})", text_table(("measure", "value", "meaning"), rows)]
    if of_calls := [(name, f"{value:.9g}") for name, value in extras.items() if not name.startswith("elasticity")]:
        blocks.append(text_table(("for one call", "value"), of_calls))
    if _order_matters(solution, extras):
        blocks.append(fill(RANDOM_ORDER, 100))
    if len(of_calls) < len(extras):
        rates = [rate for rate in RATES if getattr(model, rate)]
        slopes = ([name, *(f"{extras[f'elasticity.{name}.{rate}']:z.8f}" for rate in rates)] for name in MEANINGS)
        blocks.append(text_table(("elasticity in", *rates), slopes))
    if orbit_is_joined(model):
        where = "Orbit full" if solution.truncation_level == model.orbit_capacity else "Orbit cut"
        blocks.append(
            f"{where} at {solution.truncation_level}; estimated relative error {solution.truncation_error:.1e}."
        )
    return "\n\n".join(blocks)
