"""A solver's error, plotted against the size of the cell and the retrial rate."""

from collections.abc import Callable, Collection, Mapping

from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from guardq import Model
from guardq.display.plots import Plot

ERROR_FLOOR = 1e-17  # where an error of exactly 0 is drawn
_PROMISE = 1e-12


def accuracy_figure(
    errors: Mapping[Model, float], tolerance: float | None = _PROMISE, failed: Collection[Model] = ()
) -> Figure:
    """Each model's worst error, by its size and its retrial rate, with the load as colour."""
    figure = Plot(9.5, 3.7)
    panels, idleness = figure.subplots(1, 2, sharey=True), LogNorm(0.01, 1, clip=True)
    places: dict[str, Callable[[Model], float]] = {
        "channels, c": lambda model: model.channels,
        "retrial rate, μ/ν": lambda model: float(model.retrial_rate / model.service_rate),
    }
    for axes, (label, place) in zip(panels, places.items(), strict=True):
        for marker, has_failed in (("o", False), ("x", True)):
            models = [model for model in errors if (model in failed) == has_failed]
            heights = [min(max(errors[model], ERROR_FLOOR), 1) for model in models]
            idle, name = (
                [max(float(1 - model.load), 0.01) for model in models],
                "fails" if has_failed and models else None,
            )
            axes.scatter(
                [*map(place, models)], heights, c=idle, norm=idleness, s=18, alpha=0.8, marker=marker, label=name
            )
        if tolerance:
            axes.axhline(tolerance, color="C3", linestyle="--", label=f"allowed: {tolerance:g}")
        axes.set(xscale="log" if errors else "linear", yscale="log", xlabel=label)
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("worst relative error of any measure")
    if tolerance or failed:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper left", ncols=2, frameon=False)
    figure.colorbar(ScalarMappable(idleness), ax=panels, label="1 − ρ")
    return figure
