"""One point of a sweep, and its values as they are shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Literal

from guardq.model import MEASURES, Field
from guardq.solver import Solution, measure_text

if TYPE_CHECKING:
    from guardq.precise import Reference


@dataclass(frozen=True)
class SweepPoint:
    """One model of a sweep.

    Attributes
    ----------
    parameters : dict
        The exact value of each parameter, with the defaults.
    status : str
        "ok", "unstable", "invalid" or "past limit".
    result : Solution, Reference or None
        None unless the status is "ok".
    message : str
        Why there is no result.
    extras : dict
        The further quantities that the sweep was asked for, by name.

    Examples
    --------
    >>> grid = guardq.sweep(channels=[3, 5], handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> grid[1].parameters["channels"], round(grid[1].result.mean_orbit, 6)
    (5, 3.125093)
    """

    parameters: dict[str, Field]
    status: Literal["ok", "unstable", "invalid", "past limit"]
    result: "Solution | Reference | None" = None
    message: str = ""
    extras: Mapping[str, float] = field(default_factory=dict)


def decimal_value(point: SweepPoint, measure: str) -> Decimal | None:
    if point.result and measure not in MEASURES:
        return Decimal(repr(point.extras[measure]))
    if isinstance(point.result, Solution):
        return point.result.decimal(measure)
    return None if point.result is None else point.result.measures[measure]


def value_text(point: SweepPoint, measure: str, *, short: bool) -> str:
    if short and point.result and measure not in MEASURES:
        return f"{point.extras[measure]:.6g}"
    if short and isinstance(point.result, Solution):
        return measure_text(point.result, measure, 6)
    return "" if point.result is None else f"{decimal_value(point, measure):g}"
