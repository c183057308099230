"""A model's rates in a given arithmetic, in the time unit where λ = 1."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias

from guardq.model import Model, fresh_limit, retrial_limit
from guardq.support.multiprecision import new_context, rounding_to

Real: TypeAlias = Any  # an mpmath number or an Arb ball
Rows: TypeAlias = list[list[Real]]


class Cell:
    """The rates out of the phases 0 to `top`. The corner is the phases from `corner` up."""

    def __init__(self, model: Model, number: Callable[[Fraction], Real], top: int) -> None:
        unit = model.arrival_rate
        self.top, self.corner, self.retrial_limit = top, fresh_limit(model), retrial_limit(model)
        self.width = top - self.corner + 1
        self.zero, self.one = number(Fraction(0)), number(Fraction(1))
        self.handover, self.retrial = number(model.handover_rate / unit), number(model.retrial_rate / unit)
        self.gives_up = number(1 - model.retrial_persistence)
        service = number(model.service_rate / unit)
        self.service = [busy * service for busy in range(top + 1)]
        self.admission = [self.one] * self.corner + [self.handover] * (self.width - 1) + [self.zero]
        fresh = model.fresh_rate * model.fresh_persistence / unit
        handover = model.handover_rate * model.handover_persistence / unit
        self.joining = [number(fresh)] * (self.width - 1) + [number(fresh + handover)]

    def loss_system(self) -> list[Real]:
        """The weights of the phases when nobody retries."""
        weights = [self.one]
        for busy in range(self.top):
            weights.append(weights[-1] * self.admission[busy] / self.service[busy + 1])
        return weights


class FloatCell(Cell):
    """A cell in a private mpmath context of `bits` bits."""

    def __init__(self, model: Model, bits: int) -> None:
        self.context = new_context(bits)
        super().__init__(model, rounding_to(self.context), model.channels)

    def with_known_sums(self, level: int, rows: Rows) -> Rows:
        """Scale rows of R^(level) so that what flows up flows down again (Lemma 2.4).

        This changes nothing in exact arithmetic. Without it, a rounding error in a row sum grows from
        level to level by the ratio of their weights: by a thousand digits or more where retrials are slow.
        """
        fsum, limit, scaled = self.context.fsum, self.retrial_limit, []
        for joining, row in zip(self.joining, rows, strict=True):
            leaving = level * self.retrial * (fsum(row[:limit]) + self.gives_up * fsum(row[limit:]))
            factor = joining / leaving if joining else self.zero
            scaled.append([factor * entry for entry in row])
        return scaled
