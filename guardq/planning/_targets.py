"""Blocking targets, and whether a model meets them."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from guardq._errors import InputError, UnstableModelError
from guardq._numbers import Number, exact_text, probability
from guardq.model import Model
from guardq.solver import solve

_SCREENING = 1e-6  # the tolerance of a first, cheap solve


class Met(NamedTuple):
    handover: bool
    fresh: bool


class Targets(NamedTuple):
    handover_blocking: Fraction
    fresh_blocking: Fraction

    def met_by(self, parameters: Mapping[str, Any]) -> Met:
        """An unstable model meets neither. A near tie is settled by proved bounds, and a true tie passes."""
        try:
            model = Model(**parameters)
        except UnstableModelError:
            return Met(False, False)
        for tolerance in (_SCREENING, 1e-14):
            solution = solve(model, tolerance=tolerance)
            pairs = [(getattr(solution, name), target) for name, target in self._asdict().items()]
            if all(target == 1 or abs(value - target) > 1000 * tolerance * target for value, target in pairs):
                return Met(*(target == 1 or value <= target for value, target in pairs))
        from guardq.precise import reference

        bounds = reference(model, digits=40).bounds
        return Met(*(bounds[name][0] <= target for name, target in self._asdict().items()))

    def __str__(self) -> str:
        return " and ".join(f"{name} ≤ {exact_text(value)}" for name, value in self._asdict().items() if value < 1)


def read_targets(handover: Number, fresh: Number) -> Targets:
    targets = Targets(probability(handover, "max_handover_blocking"), probability(fresh, "max_fresh_blocking"))
    if min(targets) == 1:
        raise InputError("there is no target: give max_handover_blocking or max_fresh_blocking below 1, such as 1%")
    if min(targets) == 0:
        raise InputError("a blocking target of 0 cannot be met by adding channels: give one above 0, such as 1e-9")
    return targets
