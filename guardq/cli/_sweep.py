from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from guardq.cli.options import (
    CallsOption,
    ChainOption,
    ElasticitiesOption,
    Given,
    QuantileOption,
    SetOption,
    WithinOption,
    chain_family,
    chain_settings,
    listed,
    number_option,
    require_other_file,
    with_model_options,
)
from guardq.cli.output import emit, emit_plot, require_plot_path, resolve_format, tell
from guardq.display.tables import text_table
from guardq.model import Field
from guardq.planning import (
    RANDOM_ORDER,
    chosen_columns,
    depends_on_the_order,
    expand,
    horizontal_axis,
    read_extras,
    sweep_over,
    sweep_table,
)


class SweepFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


@with_model_options
def sweep(
    given: Given,
    digits: Annotated[str | None, number_option("Give this many proved digits, in place of float64.", "D")] = None,
    measure: Annotated[list[str] | None, typer.Option(help="A measure for the table or plot. Repeatable.")] = None,
    within: WithinOption = None,
    quantile: QuantileOption = None,
    calls: CallsOption = None,
    elasticities: ElasticitiesOption = False,
    chain: ChainOption = None,
    settings: SetOption = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the measures: .png, .svg or .pdf.")] = None,
    output: Annotated[Path | None, typer.Option(help="Write to this file, in the format of its ending.")] = None,
    output_format: Annotated[SweepFormat | None, typer.Option("--format", help="Default: table.")] = None,
) -> None:
    """Solve a grid of models, to a table, CSV, JSON or a plot.

    Any number may be a list (1,2,5), a range with its end (10:50:5) or a geometric range (0.01:100:x10).

    \b
    Examples:
      guardq sweep --channels 10:50:10 --load 0.7,0.9 --fresh-per-handover 24 --retrial-rate 1
      guardq sweep --chain guardq.examples:finite_sources --set sources=10:40:5 --set servers=2,3
    """
    measures = measure or []
    flags = {"within": within, "quantile": quantile, "calls": calls, "elasticities": elasticities}
    texts = chain_settings(chain, settings, given, flags)
    require_other_file(chain, "--output", output)
    family = None if chain is None else chain_family(chain, texts)
    extras = read_extras(listed(within), listed(quantile), listed(calls), elasticities)
    if family is None:
        chosen_columns(measures, extras.names)
    chosen = resolve_format(output, output_format)
    axes: dict[str, list[Field]] = {
        name: expand(value, name, family) if isinstance(value, str) else [value]
        for name, value in (given | texts).items()
    }
    require_plot_path(plot, "--output", output)
    if plot is not None:
        horizontal_axis({name: len(set(values)) for name, values in axes.items()})

    grid = sweep_over(axes, digits, extras, family)
    if chosen == SweepFormat.CSV:
        emit(grid.to_csv(), output)
    elif chosen == SweepFormat.JSON:
        emit(grid.to_json(), output)
    else:
        emit(text_table(*sweep_table(grid, measures)), output)
    if depends_on_the_order(grid.extras):
        tell(RANDOM_ORDER)
    for status, count in Counter(point.status for point in grid if point.result is None).items():
        first = next(point for point in grid if point.status == status)
        tell(f"{count} of {len(grid)} points marked {status!r}. The first: {first.message}")
    emit_plot(lambda: grid.plot(*measures), plot)
