"""The measures that every solver reports, from a few stationary means.

An arriving call sees the stationary distribution (PASTA: Wolff, Operations Research 30, 1982), and the mean wait
follows from the mean orbit by Little's law (Operations Research 9, 1961).
"""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from guardq.model._fields import Fields
from guardq.model._transitions import persistences
from guardq.support.arithmetic import Operand, Scalar, Semiring
from guardq.support.errors import unknown_name

Value = TypeVar("Value")
Summable = TypeVar("Summable", bound=Semiring)

MEANINGS = {
    "handover_blocking": "all channels are busy",
    "fresh_blocking": "at most the guards are free",
    "retrial_blocking": "share of retrials blocked",
    "mean_busy": "busy channels",
    "mean_orbit": "calls in the orbit",
    "mean_wait": "time in orbit, per call",
    "mean_retrials": "retrials made, per call",
    "loss_probability": "share of calls that leave unserved",
}
MEASURES: tuple[str, ...] = tuple(MEANINGS)


@dataclass(frozen=True, repr=False)
class Measures(Generic[Value]):
    """The eight measures, as attributes."""

    handover_blocking: Value
    fresh_blocking: Value
    retrial_blocking: Value
    mean_busy: Value
    mean_orbit: Value
    mean_wait: Value
    mean_retrials: Value
    loss_probability: Value

    @property
    def measures(self) -> dict[str, Value]:
        """Every measure, by name."""
        return {name: getattr(self, name) for name in MEASURES}


class Averages(NamedTuple, Generic[Value]):
    """The stationary averages from which the measures follow, in any arithmetic."""

    full: Value  # P(i = c)
    guarded: Value  # P(i ≥ c − g)
    busy: Value  # E[i]
    orbit: Value  # E[n]
    blocked_orbit: Value  # E[n; a retrial would be blocked]
    blocked_share: Value  # blocked_orbit / orbit, and 0 where nobody retries
    overflow: Value  # the share of calls that would join the orbit, and find it full


def measures_from(
    model: Fields[Scalar], mean: Averages[Summable], number: Callable[[Operand], Summable]
) -> list[Summable]:
    """The measures in the order of MEASURES. Each grows with each average, so bounds carry over."""
    arrivals = model.handover_rate + model.fresh_rate or Fraction(1)  # without traffic every term below is zero
    handovers_stay, fresh_stay = persistences(model)
    lost = (
        mean.full * number(model.handover_rate * (1 - handovers_stay) / arrivals)
        + mean.guarded * number(model.fresh_rate * (1 - fresh_stay) / arrivals)
        + mean.blocked_orbit * number(model.retrial_rate * (1 - model.retrial_persistence) / arrivals)
        + mean.orbit * number(model.patience_rate / arrivals)
        + mean.overflow
    )
    wait = mean.orbit * number(1 / arrivals)
    retrials = mean.orbit * number(model.retrial_rate / arrivals)
    return [mean.full, mean.guarded, mean.blocked_share, mean.busy, mean.orbit, wait, retrials, lost]


def measure_index(name: str) -> int:
    if name not in MEASURES:
        raise unknown_name("measure", name, MEASURES)
    return MEASURES.index(name)
