"""A model's rates in a given arithmetic, in the time unit where λ = 1. It is all that the two routes share."""

from collections.abc import Callable
from fractions import Fraction
from typing import Generic, TypeVar

from guardq.model import Model, fresh_limit, retrial_limit
from guardq.support.arithmetic import Semiring

Number = TypeVar("Number", bound=Semiring)


class PhaseRates(Generic[Number]):
    """The rates out of the phases 0 to `top`. Calls join the orbit in the `width` phases from `first_blocking` up."""

    def __init__(self, model: Model, number: Callable[[Fraction], Number], top: int) -> None:
        unit = model.arrival_rate
        self.top, self.first_blocking, self.retrial_limit = top, fresh_limit(model), retrial_limit(model)
        self.width = top - self.first_blocking + 1
        self.zero, self.one = number(Fraction(0)), number(Fraction(1))
        self.handover, self.retrial = number(model.handover_rate / unit), number(model.retrial_rate / unit)
        self.gives_up = number(1 - model.retrial_persistence)
        self.patience, self.capacity = number(model.patience_rate / unit), model.orbit_capacity
        service = number(model.service_rate / unit)
        self.service = [service * busy for busy in range(top + 1)]
        self.admission = [self.one] * self.first_blocking + [self.handover] * (self.width - 1) + [self.zero]
        fresh = model.fresh_rate * model.fresh_persistence / unit
        handover = model.handover_rate * model.handover_persistence / unit
        self.joining = [number(fresh)] * (self.width - 1) + [number(fresh + handover)]
