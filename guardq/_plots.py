"""Figures of solutions and sweeps. They never touch pyplot, so no window or global state is involved."""

import io
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from guardq._parameters import DEFAULTS, plain
from guardq.support.errors import InputError, LimitError
from guardq.support.files import require_writable, write_atomically
from guardq.support.numbers import decimal_context

if TYPE_CHECKING:
    from guardq.planning import Sweep, SweepPoint
    from guardq.solver import Solution

_SUFFIXES = (".png", ".svg", ".pdf")
_VISIBLE = 1e-6  # of the largest probability
_MOST_CELLS = 600  # along an axis of the heat map
_MOST_CURVES = 20


class Plot(Figure):
    """A figure that Jupyter can show without pyplot."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__(figsize=(width, height), dpi=110, layout="constrained")

    def _repr_png_(self) -> bytes:
        return rendered(self, "png")


def rendered(figure: Figure, kind: str) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format=kind, metadata={"Software": None} if kind == "png" else None)
    return image.getvalue()


def require_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot draw a plot as {path}: end the name in one of {', '.join(_SUFFIXES)}")
    require_writable(path)


def save(figure: Figure, path: Path) -> None:
    write_atomically(path, rendered(figure, path.suffix[1:].lower()))


def joint_figure(solution: "Solution") -> Figure:
    joint = solution.joint()
    orbit, busy = joint.sum(axis=1), joint.sum(axis=0)
    levels, phases = _visible(orbit), _visible(busy)
    figure = Plot(8, 6)
    axes = figure.subplots(2, 2, sharex="col", sharey="row", width_ratios=(4, 1), height_ratios=(1, 4))
    (top, spare), (main, side) = axes
    spare.axis("off")

    largest = joint.max()
    norm = LogNorm(_VISIBLE * largest, largest)
    shown = joint[levels[0] : levels[-1] + 1 : levels.step, phases[0] : phases[-1] + 1 : phases.step]
    edges = [np.append(axis, axis[-1] + axis.step) - 0.5 for axis in (phases, levels)]
    mesh = main.pcolormesh(*edges, np.ma.masked_less(shown, _VISIBLE * largest), norm=norm, rasterized=True)
    main.set(xlabel="busy channels, i", ylabel="calls in orbit, n")
    for axis in (main.xaxis, main.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    top.stairs(busy[phases], edges[0], fill=True)
    top.set_ylabel("P(i)")
    side.stairs(orbit[levels], edges[1], fill=True, orientation="horizontal")
    side.set_xlabel("P(n)")
    side.xaxis.set_major_locator(MaxNLocator(2))
    figure.colorbar(mesh, ax=side, label="P(i, n)", fraction=0.2)
    figure.suptitle(f"Joint distribution and marginals\n{solution.model}", fontsize="medium", wrap=True)
    return figure


def _visible(marginal: Any) -> range:
    kept = np.flatnonzero(marginal >= _VISIBLE * marginal.max())
    return range(kept[0], kept[-1] + 1, 1 + (kept[-1] - kept[0]) // _MOST_CELLS)


def horizontal_axis(counts: Mapping[str, int]) -> str:
    """Of the parameters and their numbers of values, the last that has the most. The others make the curves."""
    across = max(reversed(list(counts)), key=counts.__getitem__, default="")
    if counts.get(across, 1) == 1:
        raise InputError("a plot needs a parameter that varies: give a range or a list, such as 10:50:5")
    if (curves := math.prod(counts.values()) // counts[across]) > _MOST_CURVES:
        raise LimitError(f"the plot has {curves} curves, past the limit of {_MOST_CURVES}: vary fewer values")
    return across


def sweep_figure(sweep: "Sweep", measures: Sequence[str]) -> Figure:
    across = horizontal_axis({name: len({point.parameters[name] for point in sweep}) for name in sweep.varied})
    curves: dict[str, list[SweepPoint]] = defaultdict(list)
    for point in sorted(sweep, key=lambda point: point.parameters[across]):
        curves[_stated(point, [name for name in sweep.varied if name != across])].append(point)
    curves = {label: points for label, points in curves.items() if any(point.result for point in points)}
    if not curves:
        raise InputError(f"no point was solved, so there is nothing to plot: {sweep[0].message}")

    columns = min(3, len(measures))
    rows, width = math.ceil(len(measures) / columns), max(6.5, 3.7 * columns)
    across_legend = max(1, int(width / (0.8 + 0.085 * max(map(len, curves)))))  # inches, for the longest label
    figure = Plot(width, 3.4 * rows + 0.5 + 0.22 * math.ceil(len(curves) / across_legend))
    for panel, measure in enumerate(measures, 1):
        _draw_panel(figure.add_subplot(rows, columns, panel), curves, across, measure)
    if len(curves) > 1:
        figure.legend(figure.axes[0].lines, curves, loc="outside lower center", ncols=across_legend, frameon=False)
    fixed = [
        name for name, value in sweep[0].parameters.items() if name not in sweep.varied and value != DEFAULTS.get(name)
    ]
    unsolved = sum(point.result is None for point in sweep)
    note = f" ({unsolved} unstable or unsolved points left out)" if unsolved else ""
    figure.suptitle(_stated(sweep[0], fixed) + note, fontsize="medium", wrap=True)
    return figure


def _stated(point: "SweepPoint", names: Sequence[str]) -> str:
    return ", ".join(f"{name}={plain(point.parameters[name])}" for name in names)


def _draw_panel(axes: Any, curves: Mapping[str, Sequence["SweepPoint"]], across: str, measure: str) -> None:
    values = [[point._decimal(measure) for point in points] for points in curves.values()]
    positive = [value for curve in values for value in curve if value]
    as_logarithms = bool(positive) and min(positive) < 1e-300  # too small for a logarithmic axis of floats

    def height(value: Decimal | None) -> float:
        if value is None or (as_logarithms and not value):
            return math.nan
        return float(decimal_context(15).log10(value) if as_logarithms else value)

    colors = colormaps["tab10" if len(curves) <= 10 else "tab20"]
    for index, ((label, points), curve) in enumerate(zip(curves.items(), values, strict=True)):
        places = [float(point.parameters[across]) for point in points]
        axes.plot(places, list(map(height, curve)), marker="." * (len(points) < 60), color=colors(index), label=label)
    axes.set(xlabel=across, ylabel="log10 " * as_logarithms + measure, xscale="log" if _is_wide(places) else "linear")
    if not as_logarithms and _is_wide(positive):
        axes.set_yscale("log", nonpositive="mask")
    axes.grid(alpha=0.3)


def _is_wide(values: Sequence[Any]) -> bool:
    return bool(values and 0 < 200 * min(values) < max(values))
