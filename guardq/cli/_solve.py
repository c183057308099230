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
    listed,
    number_option,
    stated_model,
    with_model_options,
)
from guardq.cli.output import as_texts, chain_text, emit, emit_json, emit_plot, require_plot_path
from guardq.display.tables import text_table
from guardq.model import MEANINGS, RATES, orbit_is_joined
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
    model = stated_model(chain, settings, given, {**of_models, "elasticities": elasticities, "plot_wait": plot_wait})
    extras = read_extras(listed(within), listed(quantile), listed(calls), elasticities)
    require_plot_path(plot, "--plot-wait", plot_wait)
    require_plot_path(plot_wait)
    accuracy = TOLERANCE if tolerance is None else tolerance
    if isinstance(model, ChainModel):
        _solve_chain(model, accuracy, distributions, plot, output_format)
        return
    solution = guardq.solve(model, tolerance=accuracy, truncation_level=truncation_level)
    values = extras.of(solution)
    emit_plot(solution.plot, plot)
    emit_plot(solution.plot_wait, plot_wait)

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
    solution = guardq.solve(model.chain, tolerance=tolerance)
    emit_plot(solution.plot, plot)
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
