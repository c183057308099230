"""A sweep's points, sorted into the curves of a plot."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from guardq.model import DEFAULTS, plain
from guardq.planning._point import SweepPoint, decimal_value
from guardq.support.errors import InputError, LimitError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CURVES = 20


def horizontal_axis(counts: Mapping[str, int]) -> str:
    """Of the parameters and their numbers of values, the last that has the most. The others make the curves."""
    across = max(reversed(list(counts)), key=counts.__getitem__, default="")
    if counts.get(across, 1) == 1:
        raise InputError("a plot needs a parameter that varies: give a range or a list, such as 10:50:5")
    if (curves := math.prod(counts.values()) // counts[across]) > _MOST_CURVES:
        raise LimitError(f"the plot has {curves} curves, past the limit of {_MOST_CURVES}: vary fewer values")
    return across


def sweep_figure(points: Sequence[SweepPoint], varied: Sequence[str], measures: Sequence[str]) -> "Figure":
    from guardq.display.curves import Curve, curves_figure

    across = horizontal_axis({name: len({point.parameters[name] for point in points}) for name in varied})
    groups: dict[str, list[SweepPoint]] = defaultdict(list)

    def place(point: SweepPoint) -> float:
        return math.inf if (value := point.parameters[across]) is None else float(value)  # which is not drawn

    for point in sorted(points, key=place):
        groups[_stated(point, [name for name in varied if name != across])].append(point)
    groups = {label: group for label, group in groups.items() if any(point.result for point in group)}
    if not groups:
        raise InputError(f"no point was solved, so there is nothing to plot: {points[0].message}")

    def curve(label: str, measure: str) -> Curve:
        places = list(map(place, groups[label]))
        return Curve(label, places, [decimal_value(point, measure) for point in groups[label]])

    fixed = [name for name, value in points[0].parameters.items() if name not in varied and value != DEFAULTS.get(name)]
    unsolved = sum(point.result is None for point in points)
    note = f" ({unsolved} unstable or unsolved points left out)" if unsolved else ""
    panels = {measure: [curve(label, measure) for label in groups] for measure in measures}
    return curves_figure(panels, across, _stated(points[0], fixed) + note)


def _stated(point: SweepPoint, names: Sequence[str]) -> str:
    return ", ".join(f"{name}={plain(point.parameters[name])}" for name in names)
