"""Figures of solutions and sweeps. They never touch pyplot, so no window or global state is involved."""

import io
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from guardq._errors import InputError
from guardq._files import require_writable, write_atomically
from guardq._parameters import plain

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


def sweep_figure(sweep: "Sweep", measures: Sequence[str]) -> Figure:
    values = {name: {point.parameters[name] for point in sweep} for name in sweep.varied}
    if not values:
        raise InputError("a plot needs a parameter that varies: give a range or a list, such as 10:50:5")
    across = max(reversed(values), key=lambda name: len(values[name]))
    curves: dict[str, list[SweepPoint]] = defaultdict(list)
    for point in sorted(sweep, key=lambda point: point.parameters[across]):
        curves[", ".join(f"{name}={plain(point.parameters[name])}" for name in values if name != across)].append(point)
    curves = {label: points for label, points in curves.items() if any(point.result for point in points)}
    if len(curves) > _MOST_CURVES:
        raise InputError(f"the plot has {len(curves)} curves, past the limit of {_MOST_CURVES}: vary fewer values")

    columns = min(3, len(measures))
    rows = math.ceil(len(measures) / columns)
    figure = Plot(max(6.5, 3.7 * columns), 3.4 * rows + 0.9)
    colors = colormaps["tab10" if len(curves) <= 10 else "tab20"]
    for panel, measure in enumerate(measures, 1):
        axes = figure.add_subplot(rows, columns, panel)
        drawn = []
        for index, (label, points) in enumerate(curves.items()):
            heights = [math.nan if point.result is None else float(getattr(point.result, measure)) for point in points]
            places = [float(point.parameters[across]) for point in points]
            axes.plot(places, heights, marker="." if len(points) < 60 else "", color=colors(index), label=label)
            drawn += heights
        axes.set(xlabel=across, ylabel=measure, xscale=_scale([float(value) for value in values[across]]))
        if _scale([height for height in drawn if height]) == "log":
            axes.set_yscale("log", nonpositive="mask")
        axes.grid(alpha=0.3)
    if len(curves) > 1:
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=columns + 1, frameon=False)
    fixed = ", ".join(
        f"{name}={plain(value)}"
        for name, value in sweep[0].parameters.items()
        if name not in values and (value != 1 or name in ("channels", "retrial_rate"))
    )
    unsolved = sum(point.result is None for point in sweep)
    figure.suptitle(fixed + (f" ({unsolved} unstable or unsolved points left out)" if unsolved else ""), wrap=True)
    return figure


def _scale(values: Sequence[float]) -> str:
    known = [value for value in values if not math.isnan(value)]
    return "log" if known and min(known) > 0 and max(known) > 200 * min(known) else "linear"
