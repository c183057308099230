"""One point of a sweep, and its values as they are shown."""

from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, Literal

from guardq.model import Field
from guardq.solver import Solution, measure_text

if TYPE_CHECKING:
    from guardq.precise import Reference


@dataclass(frozen=True)
class SweepPoint:
    """One model of a sweep. Unless `status` is "ok", `result` is None and `message` says why."""

    parameters: dict[str, Field]
    status: Literal["ok", "unstable", "invalid", "past limit"]
    result: "Solution | Reference | None" = None
    message: str = ""


def decimal_value(point: SweepPoint, measure: str) -> Decimal | None:
    if isinstance(point.result, Solution):
        return point.result.decimal(measure)
    return None if point.result is None else point.result.measures[measure]


def value_text(point: SweepPoint, measure: str, *, short: bool) -> str:
    if short and isinstance(point.result, Solution):
        return measure_text(point.result, measure, 6)
    return "" if point.result is None else f"{decimal_value(point, measure):g}"
