"""The result of a sweep."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

from guardq.display.tables import JSON_VERSION, csv_table, html_table, text_table
from guardq.model import MEASURES, measure_index, plain
from guardq.planning._chart import sweep_figure
from guardq.planning._point import SweepPoint, value_text
from guardq.solver import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = ("handover_blocking", "fresh_blocking", "mean_orbit")
_NOTEBOOK_ROWS = 60


@dataclass(frozen=True, repr=False)
class Sweep:
    """What `guardq.sweep` returns: a sequence of points, in which the parameter given last varies fastest.

    Attributes
    ----------
    points : tuple of SweepPoint
    varied : tuple of str
        The parameters that take more than one value.

    Examples
    --------
    >>> grid = guardq.sweep(channels=[3, 5], handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> len(grid), grid.varied, grid.to_csv()[:22]
    (2, ('channels',), 'channels,handover_rate')
    """

    points: tuple[SweepPoint, ...]
    varied: tuple[str, ...]

    def __iter__(self) -> Iterator[SweepPoint]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, index: int) -> SweepPoint:
        return self.points[index]

    def to_csv(self) -> str:
        """Every parameter and measure, as `guardq check` reads them."""
        rows = (
            [
                *point.parameters.values(),
                *(value_text(point, name, short=False) for name in MEASURES),
                point.status,
            ]
            for point in self
        )
        return csv_table([*self[0].parameters, *MEASURES, "status"], rows)

    def to_json(self) -> str:
        """The same as JSON. Measures are numbers, or strings where a float could not hold them."""
        points = [
            {
                "model": {name: plain(value) for name, value in point.parameters.items()},
                "status": point.status,
                **({"measures": _json_measures(point)} if point.result else {"message": point.message}),
            }
            for point in self
        ]
        return json.dumps({"format_version": JSON_VERSION, "points": points}, indent=2)

    def plot(self, *measures: str) -> "Figure":
        """A Matplotlib figure: a panel for each measure, against the parameter that takes the most values."""
        return sweep_figure(self.points, self.varied, _chosen(measures))

    def __repr__(self) -> str:
        return f"{text_table(*sweep_table(self, (), _NOTEBOOK_ROWS))}\n{self._caption()}"

    def _repr_html_(self) -> str:
        return html_table(*sweep_table(self, (), _NOTEBOOK_ROWS), self._caption())

    def _caption(self) -> str:
        return f"{min(len(self), _NOTEBOOK_ROWS)} of {len(self):,} points"


def sweep_table(grid: Sweep, measures: Sequence[str], most: int | None = None) -> tuple[list[str], list[list[object]]]:
    """The header and the first `most` rows of a table to read."""
    names = _chosen(measures)
    rows: list[list[object]] = [
        [
            *(plain(point.parameters[name]) for name in grid.varied),
            *(value_text(point, name, short=True) for name in names),
            point.status,
        ]
        for point in grid.points[:most]
    ]
    return [*grid.varied, *names, "status"], rows


def _chosen(measures: Sequence[str]) -> list[str]:
    return [MEASURES[measure_index(name)] for name in measures or _SHOWN]


def _json_measures(point: SweepPoint) -> dict[str, float | str]:
    texts = {name: value_text(point, name, short=False) for name in MEASURES}
    if not isinstance(point.result, Solution):
        return {**texts}
    return {name: float(text) if Decimal(repr(float(text))) == Decimal(text) else text for name, text in texts.items()}
