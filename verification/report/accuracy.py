"""A solver's error, plotted against the size of the cell and the retrial rate."""

from collections.abc import Collection, Mapping
from typing import Any

from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from guardq import Model
from guardq.display.plots import Plot
from guardq.model import keywords
from verification.grading import features_of

ERROR_FLOOR = 1e-17  # where an error of exactly 0 is drawn
_PROMISE = 1e-12


def accuracy_figure(
    errors: Mapping[Any, float], tolerance: float | None = _PROMISE, failed: Collection[object] = ()
) -> Figure:
    """Each model's worst error, by its size and its retrial rate, with the load as colour.

    For chains, the two parameters that take the most values stand in their place.
    """
    figure = Plot(9.5, 3.7)
    panels, idleness = figure.subplots(1, 2, sharey=True), LogNorm(0.01, 1, clip=True)
    features, labels = {model: features_of(model) for model in errors}, {"c": "channels, c", "μ/ν": "retrial rate, μ/ν"}
    if are_chains := not all(isinstance(model, Model) for model in errors):
        counts = {name: len({row[name] for row in features.values()}) for name in next(iter(features.values()))}
        labels = {name: name for name in sorted(counts, key=counts.__getitem__, reverse=True)}
    for axes, (name, label) in zip(panels, labels.items(), strict=False):
        for marker, has_failed in (("o", False), ("x", True)):
            models = [model for model in errors if (model in failed) == has_failed]
            heights = [min(max(errors[model], ERROR_FLOOR), 1) for model in models]
            places = [features[model][name] for model in models]
            colors = {} if are_chains else {"c": [max(float(1 - m.load), 0.01) for m in models], "norm": idleness}
            legend = "fails" if has_failed and models else None
            axes.scatter(places, heights, s=18, alpha=0.8, marker=marker, label=legend, **keywords(colors))
        if tolerance:
            axes.axhline(tolerance, color="C3", linestyle="--", label=f"allowed: {tolerance:g}")
        axes.set(
            xscale="log" if min((row[name] for row in features.values()), default=0) > 0 else "linear",
            yscale="log",
            xlabel=label,
        )
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("worst relative error of any measure")
    if tolerance or failed:
        figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper left", ncols=2, frameon=False)
    if not are_chains:
        figure.colorbar(ScalarMappable(idleness), ax=panels, label="1 − ρ")
    return figure
