"""The transitions of the model, and which of its states are reached.

It is a level-dependent quasi-birth-death process, or QBD (Latouche and Ramaswami 1999). The level is the number of
calls in the orbit, and the phase is the number of busy channels.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar, overload

from guardq.model._fields import Fields
from guardq.support.arithmetic import Scalar

Rate = TypeVar("Rate", covariant=True)
Count = TypeVar("Count", covariant=True)


class Transition(NamedTuple, Generic[Rate, Count]):
    """One event: who causes it, what becomes of them, its rate, and the state after it."""

    cause: str  # handover, fresh, retrial, patience or service
    outcome: str  # served, waits, lost or ends
    rate: Rate
    busy: Count
    orbit: Count


@overload
def transitions(model: Fields[Fraction], busy: int, orbit: int) -> Iterator[Transition[Fraction, int]]: ...
@overload
def transitions(model: Fields[Scalar], busy: Scalar, orbit: Scalar) -> Iterator[Transition[Scalar, Scalar]]: ...
def transitions(model: Fields[Scalar], busy: Scalar, orbit: Scalar) -> Iterator[Transition[Scalar, Scalar]]:
    """Every event in a state. Some leave the state as it is, and some have rate zero."""
    idle = model.channels - busy
    barred = 0 if model.retrials_use_guards else model.guards
    can_join = int(model.orbit_capacity is None or bool(orbit < model.orbit_capacity))
    attempts = (
        ("handover", model.handover_rate, 0, model.handover_persistence * can_join, orbit),
        ("fresh", model.fresh_rate, model.guards, model.fresh_persistence * can_join, orbit),
        ("retrial", orbit * model.retrial_rate, barred, model.retrial_persistence, orbit - 1),
    )
    for cause, rate, reserved, persistence, others in attempts:
        if idle > reserved:
            yield Transition(cause, "served", rate, busy + 1, others)
        else:
            yield Transition(cause, "waits", rate * persistence, busy, others + 1)
            yield Transition(cause, "lost", rate * (1 - persistence), busy, others)
    yield Transition("patience", "lost", orbit * model.patience_rate, busy, orbit - 1)
    yield Transition("service", "ends", busy * model.service_rate, busy - 1, orbit)


def fresh_limit(model: Fields[Scalar]) -> int:
    """The number of busy channels from which fresh calls are blocked: c − g."""
    return int(model.channels) - model.guards


def retrial_limit(model: Fields[Scalar]) -> int:
    """The number of busy channels from which retrials are blocked."""
    return int(model.channels) if model.retrials_use_guards else fresh_limit(model)


def orbit_is_joined(model: Fields[Scalar]) -> bool:
    some_stay = (model.fresh_rate and model.fresh_persistence) or (model.handover_rate and model.handover_persistence)
    return bool(some_stay) and model.orbit_capacity != 0


def persistences(model: Fields[Rate]) -> tuple[Rate | Fraction, Rate | Fraction]:
    """p₁ and p₂. Nobody joins an orbit of capacity 0."""
    if model.orbit_capacity == 0:
        return Fraction(0), Fraction(0)
    return model.handover_persistence, model.fresh_persistence


def highest_phase(model: Fields[Scalar]) -> int:
    """The most channels that are ever busy."""
    if model.handover_rate or (model.retrials_use_guards and orbit_is_joined(model)):
        return int(model.channels)
    return fresh_limit(model) if model.fresh_rate else 0


def has_paper_structure(model: Fields[Scalar]) -> bool:
    """One guard channel, open to an unbounded orbit of calls that never give up. First attempts may give up."""
    persistent = bool(model.retrial_persistence == 1) and not model.patience_rate and model.orbit_capacity is None
    return model.guards == 1 and model.retrials_use_guards and persistent


def is_paper_model(model: Fields[Scalar]) -> bool:
    return has_paper_structure(model) and bool(model.handover_persistence == model.fresh_persistence == 1)
