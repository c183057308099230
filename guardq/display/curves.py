"""Families of curves, with a panel for each quantity."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from guardq.display.plots import Plot
from guardq.support.numbers import decimal_context


class Curve(NamedTuple):
    label: str
    places: Sequence[float]
    heights: Sequence[Decimal | None]  # None leaves a gap


def curves_figure(panels: Mapping[str, Sequence[Curve]], across: str, title: str) -> Figure:
    """The panels share their curves' labels, and the quantity `across` on the horizontal axis."""
    labels = [curve.label for curve in next(iter(panels.values()))]
    columns = min(3, len(panels))
    rows, width = math.ceil(len(panels) / columns), max(6.5, 3.7 * columns)
    across_legend = max(1, int(width / (0.8 + 0.085 * max(map(len, labels)))))  # inches, for the longest label
    figure = Plot(width, 3.4 * rows + 0.5 + 0.22 * math.ceil(len(labels) / across_legend))
    for place, (quantity, curves) in enumerate(panels.items(), 1):
        _draw_panel(figure.add_subplot(rows, columns, place), curves, across, quantity)
    if len(labels) > 1:
        figure.legend(figure.axes[0].lines, labels, loc="outside lower center", ncols=across_legend, frameon=False)
    figure.suptitle(title, fontsize="medium", wrap=True)
    return figure


def _draw_panel(axes: Axes, curves: Sequence[Curve], across: str, quantity: str) -> None:
    positive = [value for curve in curves for value in curve.heights if value]
    as_logarithms = bool(positive) and min(positive) < 1e-300  # too small for a logarithmic axis of floats

    def height(value: Decimal | None) -> float:
        if value is None or (as_logarithms and not value):
            return math.nan
        return float(decimal_context(15).log10(value) if as_logarithms else value)

    colors = colormaps["tab10" if len(curves) <= 10 else "tab20"]
    for index, (label, places, heights) in enumerate(curves):
        marker = "." if len(places) < 60 else ""
        axes.plot(places, list(map(height, heights)), marker=marker, color=colors(index), label=label)
    ylabel = f"log10 {quantity}" if as_logarithms else quantity
    axes.set(xlabel=across, ylabel=ylabel, xscale="log" if _is_wide(places) else "linear")
    if not as_logarithms and _is_wide(positive):
        axes.set_yscale("log", nonpositive="mask")
    axes.grid(alpha=0.3)


def _is_wide(values: Sequence[float | Decimal]) -> bool:
    return bool(values and 0 < 200 * min(values) < max(values) < math.inf)
