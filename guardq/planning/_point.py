"""One point of a sweep, and its values as they are shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Literal, TypeAlias

from guardq.model import MEASURES, Field
from guardq.model.chains import OF_THE_LEVEL
from guardq.solver import Solution, measure_text

if TYPE_CHECKING:
    from guardq.precise import ChainReference, Reference
    from guardq.precise.chain_solution import ChainSolution

Result: TypeAlias = "Solution | Reference | ChainSolution | ChainReference"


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
        Or the same for a chain. None unless the status is "ok".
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
    result: "Result | None" = None
    message: str = ""
    extras: Mapping[str, float] = field(default_factory=dict)


def measures_of(result: Result) -> Mapping[str, Decimal]:
    """For a chain these are its own, after `mean_level` and `level_variance`."""
    names = (*OF_THE_LEVEL, *result.measures) if hasattr(result, "chain") else MEASURES
    if hasattr(result, "decimal"):
        return {name: result.decimal(name) for name in names}
    return {name: result.measures[name] if name in result.measures else getattr(result, name) for name in names}


def decimal_value(point: SweepPoint, measure: str) -> Decimal | None:
    if measure in point.extras:
        return Decimal(repr(point.extras[measure]))
    if isinstance(point.result, Solution):
        return point.result.decimal(measure)
    return None if point.result is None else measures_of(point.result).get(measure)


def value_text(point: SweepPoint, measure: str, *, short: bool) -> str:
    if short and measure in point.extras:
        return f"{point.extras[measure]:.6g}"
    if short and isinstance(point.result, Solution):
        return measure_text(point.result, measure, 6)
    if (value := decimal_value(point, measure)) is None:
        return ""
    return f"{value:.6g}" if short and hasattr(point.result, "decimal") else f"{value:g}"
