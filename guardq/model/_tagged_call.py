"""The tagged call (Falin and Templeton 1997): what a solver must supply for the wait and the retrials of one call.

The others in the orbit move as the chain does, with one place fewer if it is bounded. The tagged call leaves at the
rate θ + μ where a retrial succeeds, and θ + μ(1 − q) where it is blocked. Time is in units of 1/λ.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, TypeAlias

from guardq.model._model import Model
from guardq.model._transitions import fresh_limit, persistences
from guardq.support.errors import InputError, LimitError, quoted
from guardq.support.numbers import exact

if TYPE_CHECKING:
    from numpy.typing import NDArray

Amount: TypeAlias = Any  # a number in a route's arithmetic, or an array of them
Amounts: TypeAlias = "NDArray[Any]"
Calls: TypeAlias = Literal["all", "handover", "fresh"]
CALLS: tuple[Calls, ...] = ("all", "handover", "fresh")


def read_calls(calls: object) -> Calls:
    for kind in CALLS:
        if isinstance(calls, str) and calls == kind:
            return kind
    raise InputError(f"calls is {quoted(calls)}: give one of {', '.join(CALLS)}")


class Arrival(NamedTuple):
    """What becomes of a call at once. Each share is found without subtraction."""

    served: Amount
    lost: Amount
    joins: Amount
    log_joins: Amount  # right also where `joins` underflows


class WaitingChain(Protocol):
    """The chain that the tagged call sees, at one truncation level and precision. Its states form one vector."""

    start: Amounts  # where the call joins; it sums to 1
    blocked: Amounts  # 1 where a retrial is blocked, and else 0
    floor: Amount  # the truncation may spoil a smaller probability

    def resolvent(self, free: Fraction, blocked: Fraction) -> Callable[[Amounts], Amounts]:
        """From a start to the mean time in each state, if the chain is stopped at these rates."""

    def tail(self, time: Amount) -> Amount:
        """P(W > time)·e^(κ·time), where κ = θ + μ(1 − q) is the least rate at which the call leaves."""

    def served(self, time: Amount) -> Amount:
        """The chance of having been served by then."""


class TaggedCall(ABC):
    """A call of one kind, in one route."""

    tail_tolerance: Amount
    tolerance: Amount
    exp: Callable[[Amount], Amount]
    log: Callable[[Amount], Amount]

    def __init__(self, model: Model, calls: Calls) -> None:
        rates = [
            Fraction(0) if calls == "fresh" else model.handover_rate,
            Fraction(0) if calls == "handover" else model.fresh_rate,
        ]
        if calls != "all" and not any(rates):
            raise InputError(f"the model {model} has no {calls} calls: ask for all calls")
        self.model, self.calls, self.unit = model, calls, model.arrival_rate or Fraction(1)
        self.mix = [rate / (sum(rates) or Fraction(1)) for rate in rates]  # handovers, and fresh calls
        self.staying = [share * stay for share, stay in zip(self.mix, persistences(model), strict=True)]
        self.retrial, self.patience = model.retrial_rate / self.unit, model.patience_rate / self.unit
        self.persistent = self.retrial * model.retrial_persistence
        self.least_exit = self.patience + self.retrial - self.persistent  # κ

    @abstractmethod
    def number(self, value: Fraction) -> Amount: ...
    @abstractmethod
    def arithmetic(self) -> AbstractContextManager[object]: ...
    @abstractmethod
    def exported(self, values: list[Amount]) -> Amounts: ...
    @property
    @abstractmethod
    def arrival(self) -> Arrival: ...
    @abstractmethod
    def orbits(self) -> Iterable[WaitingChain]:
        """The chain at ever higher truncation levels, each with rounding errors of its own."""

    def arrival_from(self, busy: Amounts, turned_away: Amount, joins: Amount, log_joins: Amount) -> Arrival:
        """From the distribution of the busy channels, and the share that finds the orbit full."""
        served, lost = self.number(Fraction(not any(self.mix))), turned_away
        limits = (self.model.channels, fresh_limit(self.model))
        for limit, share, staying in zip(limits, self.mix, self.staying, strict=True):
            served += self.number(share) * busy[:limit].sum()
            lost += self.number(share - staying) * busy[limit:].sum()
        return Arrival(served, lost, joins, log_joins)

    def until_it_leaves(self, orbit: WaitingChain) -> Callable[[Amounts], Amounts]:
        return orbit.resolvent(self.retrial + self.patience, self.least_exit)

    def ever_served(self, orbit: WaitingChain) -> Amount:
        return self.number(self.retrial) * (self.until_it_leaves(orbit)(orbit.start) * (1 - orbit.blocked)).sum()

    def settled(
        self, compute: Callable[[WaitingChain], Amount], tolerance: Amount, what: str, least: Amount = 0
    ) -> Amount:
        """The first value on which two truncations agree, relative to it or to `least`. 0 if the call never joins."""
        if not any(self.staying):
            return self.number(Fraction(0))
        previous = math.nan
        for orbit in self.orbits():
            value = compute(orbit)
            if abs(value - previous) <= tolerance * max(value, least):
                return value
            previous = value
        raise self.out_of_reach(what)

    def out_of_reach(self, what: str) -> LimitError:
        return LimitError(
            f"{what} in the model {self.model} is past the limit of what can be computed to full accuracy: ask for a "
            "point less far out in the tail, or use guardq.precise.solve with more digits"
        )

    def each(self, values: object, name: str, function: Callable[[Fraction | float], Amount]) -> Amount:
        """A function of one exact number or of ±inf, applied to a number or to an array."""
        import numpy as np

        def read(value: object) -> Fraction | float:
            return float(value) if isinstance(value, float | np.floating) and math.isinf(value) else exact(value, name)

        try:
            given = np.asarray(values, dtype=object)
        except ValueError:
            raise InputError(f"{name} is {quoted(values)}: give a number, or an array of numbers") from None
        points = list(map(read, given.flat))
        with self.arithmetic():  # the farthest point first: it is the one that may be refused
            results = {point: function(point) for point in sorted(set(points), reverse=True)}
            array = self.exported([results[point] for point in points]).reshape(given.shape)
        return array if given.shape else array.item()
