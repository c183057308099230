"""The result of a sweep."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from importlib import import_module
from typing import TYPE_CHECKING, Any

from guardq.display.tables import JSON_VERSION, csv_table, html_table, text_table
from guardq.model import MEASURES, Field, plain
from guardq.planning._chart import sweep_figure
from guardq.planning._point import SweepPoint, decimal_value, value_text
from guardq.support.errors import InputError, unknown_name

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
    extras : tuple of str
        The names of the further quantities that each point has.
    measures : tuple of str
        The eight of a model, or those of a chain.

    Examples
    --------
    >>> grid = guardq.sweep(channels=[3, 5], handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> len(grid), grid.varied, grid.to_csv()[:22]
    (2, ('channels',), 'channels,handover_rate')
    """

    points: tuple[SweepPoint, ...]
    varied: tuple[str, ...]
    extras: tuple[str, ...] = ()
    measures: tuple[str, ...] = MEASURES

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
                *(value_text(point, name, short=False) for name in (*self.measures, *self.extras)),
                point.status,
            ]
            for point in self
        )
        return csv_table([*self[0].parameters, *self.measures, *self.extras, "status"], rows)

    def to_records(self) -> list[dict[str, object]]:
        """A flat dict of plain numbers for each point, with NaN where there is no result."""

        def number(value: Field | Decimal, absent: float) -> float:
            return absent if value is None else value if isinstance(value, int) else float(value)

        return [
            {name: number(value, math.inf) for name, value in point.parameters.items()}
            | {name: number(decimal_value(point, name), math.nan) for name in (*self.measures, *self.extras)}
            | {"status": point.status}
            for point in self
        ]

    def to_dataframe(self) -> Any:
        """The records as a pandas DataFrame. Only this needs pandas."""
        try:
            return import_module("pandas").DataFrame(self.to_records())
        except ImportError:
            raise InputError("to_dataframe needs pandas: run `pip install pandas`, or use to_records") from None

    def to_json(self) -> str:
        """The same as JSON. Measures are numbers, or strings where a float could not hold them."""
        points = [
            {
                "model": {name: plain(value) for name, value in point.parameters.items()},
                "status": point.status,
                **({"measures": _json_measures(point, self.measures)} if point.result else {"message": point.message}),
                **({"extras": point.extras} if point.result and self.extras else {}),
            }
            for point in self
        ]
        return json.dumps({"format_version": JSON_VERSION, "points": points}, indent=2)

    def plot(self, *measures: str) -> "Figure":
        """A Matplotlib figure: a panel for each measure, against the parameter that takes the most values."""
        return sweep_figure(self.points, self.varied, chosen_columns(measures, self.extras, self.measures))

    def __repr__(self) -> str:
        return f"{text_table(*sweep_table(self, (), _NOTEBOOK_ROWS))}\n{self._caption()}"

    def _repr_html_(self) -> str:
        return html_table(*sweep_table(self, (), _NOTEBOOK_ROWS), self._caption())

    def _caption(self) -> str:
        return f"{min(len(self), _NOTEBOOK_ROWS)} of {len(self):,} points"


def sweep_table(grid: Sweep, measures: Sequence[str], most: int | None = None) -> tuple[list[str], list[list[object]]]:
    """The header and the first `most` rows of a table to read."""
    names = chosen_columns(measures, grid.extras, grid.measures)
    rows: list[list[object]] = [
        [
            *("inf" if point.parameters[name] is None else plain(point.parameters[name]) for name in grid.varied),
            *(value_text(point, name, short=True) for name in names),
            point.status,
        ]
        for point in grid.points[:most]
    ]
    return [*grid.varied, *names, "status"], rows


def chosen_columns(names: Sequence[str], extras: Sequence[str], measures: Sequence[str] = MEASURES) -> list[str]:
    """By default the main measures, and the further quantities apart from the many elasticities."""
    for name in names:
        if name not in (*measures, *extras):
            raise unknown_name("measure", name, (*measures, *extras))
    shown = _SHOWN if measures == MEASURES else measures
    return [*names] or [*shown, *(name for name in extras if not name.startswith("elasticity"))]


def _json_measures(point: SweepPoint, names: Sequence[str]) -> dict[str, float | str]:
    texts = {name: text for name in names if (text := value_text(point, name, short=False))}
    if not hasattr(point.result, "decimal"):
        return {**texts}
    return {name: float(text) if Decimal(repr(float(text))) == Decimal(text) else text for name, text in texts.items()}
