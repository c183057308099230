"""A joint distribution as a heat map, with its marginals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from guardq.display.plots import Plot

_VISIBLE = 1e-6  # of the largest probability
_MOST_LABELS = 24
_MOST_CELLS = 600  # along an axis


def joint_figure(joint: NDArray[np.float64], title: str, labels: Sequence[str] = ()) -> Figure:
    """`labels` name the phases of a chain. Without them, the phase is the number of busy channels."""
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
    main.set(xlabel="phase, i" if labels else "busy channels, i", ylabel="level, n" if labels else "calls in orbit, n")
    for axis in (main.xaxis, main.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if labels:
        named = phases[:: 1 + len(phases) // _MOST_LABELS]
        is_long = sum(len(labels[phase]) + 2 for phase in named) > 60
        main.set_xticks(named, [labels[phase][:20] for phase in named], rotation=90 if is_long else 0, parse_math=False)
    top.stairs(busy[phases], edges[0], fill=True)
    top.set_ylabel("P(i)")
    side.stairs(orbit[levels], edges[1], fill=True, orientation="horizontal")
    side.set_xlabel("P(n)")
    side.xaxis.set_major_locator(MaxNLocator(2))
    figure.colorbar(mesh, ax=side, label="P(i, n)", fraction=0.2)
    figure.suptitle(f"Joint distribution and marginals\n{title}", fontsize="medium", wrap=True)
    return figure


def _visible(marginal: NDArray[np.float64]) -> range:
    kept = np.flatnonzero(marginal >= _VISIBLE * marginal.max())
    return range(kept[0], kept[-1] + 1, 1 + (kept[-1] - kept[0]) // _MOST_CELLS)
