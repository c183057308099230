"""A model's rates in mpmath, and what is known of its rows without a recursion."""

from typing import TypeAlias

from guardq.model import Model
from guardq.precise._phase_rates import PhaseRates
from guardq.support.arithmetic import Real
from guardq.support.multiprecision import new_context, rounding_to

Rows: TypeAlias = list[list[Real]]


class MpmathRates(PhaseRates[Real]):
    """The rates in a private mpmath context of `bits` bits."""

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
            leaving += level * self.patience * fsum(row) if self.patience else 0
            factor = joining / leaving if joining else self.zero
            scaled.append([factor * entry for entry in row])
        return scaled

    def loss_system(self) -> list[Real]:
        """The weights of the phases when nobody retries."""
        weights = [self.one]
        for busy in range(self.top):
            weights.append(weights[-1] * self.admission[busy] / self.service[busy + 1])
        return weights
