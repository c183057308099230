"""Blocking targets, and whether a model meets them."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from guardq.model import Field, model_from
from guardq.solver import solve
from guardq.support.errors import InputError, UnstableModelError
from guardq.support.numbers import Number, exact_text, probability

_SCREENING = 1e-6  # the tolerance of a first, cheap solve


class Met(NamedTuple):
    handover: bool
    fresh: bool
    levels: int | None  # of the solve that decided; None if the model is unstable

    @property
    def both(self) -> bool:
        return self.handover and self.fresh


class Targets(NamedTuple):
    handover_blocking: Fraction
    fresh_blocking: Fraction

    def met_by(self, parameters: Mapping[str, Field], *, settle_ties: bool = True) -> Met:
        """An unstable model meets neither. Proved bounds settle a near tie, and a true tie passes."""
        try:
            model = model_from(parameters)
        except UnstableModelError:
            return Met(False, False, None)
        for tolerance in (_SCREENING, 1e-14):
            solution = solve(model, tolerance=tolerance)
            values: list[float | Decimal] = [solution.handover_blocking, solution.fresh_blocking]
            gaps = (abs(float(value) / target - 1) for value, target in zip(values, self, strict=True) if target < 1)
            if min(gaps) > 1000 * tolerance:
                break
        else:
            if settle_ties:
                from guardq.precise import reference

                bounds = reference(model, digits=40).bounds
                values = [bounds[name][0] for name in self._fields]
        return Met(values[0] <= self.handover_blocking, values[1] <= self.fresh_blocking, solution.truncation_level)

    def __str__(self) -> str:
        return " and ".join(f"{name} ≤ {exact_text(value)}" for name, value in self._asdict().items() if value < 1)


def read_targets(handover: Number, fresh: Number) -> Targets:
    targets = Targets(probability(handover, "max_handover_blocking"), probability(fresh, "max_fresh_blocking"))
    if min(targets) == 1:
        raise InputError("there is no target: give max_handover_blocking or max_fresh_blocking below 1, such as 1%")
    if min(targets) == 0:
        raise InputError("a blocking target of 0 cannot be met by adding channels: give one above 0, such as 1e-9")
    return targets
