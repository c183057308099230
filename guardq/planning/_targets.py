"""Targets for a cell, and whether a model meets them."""

import math
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from guardq.model import Field, Model, model_from, persistences
from guardq.solver import solve_model
from guardq.support.errors import InputError, UnstableModelError
from guardq.support.numbers import Number, exact_text, nonnegative, probability

_SCREENING = 1e-6  # the tolerance of a first, cheap solve


class Met(NamedTuple):
    all: bool
    fresh_blocking: float  # 1 if the model is unstable
    levels: int | None  # of the solve that decided; None if the model is unstable


class Targets(NamedTuple):
    most: dict[str, Fraction]  # by measure
    service_level: Fraction  # 0 if there is no such target
    within: Fraction

    def met_by(self, parameters: Mapping[str, Field], *, settle_ties: bool = True) -> Met:
        """An unstable model meets none. Proved bounds settle a near tie in a measure, and a true tie passes."""
        try:
            model = model_from(parameters)
        except UnstableModelError:
            return Met(False, 1.0, None)
        for tolerance in (_SCREENING, 1e-14):
            solution = solve_model(model, tolerance=tolerance)
            values: dict[str, float | Decimal] = {**solution.measures}
            if all(abs(float(values[name]) / most - 1) > 1000 * tolerance for name, most in self.most.items()):
                break
        else:
            if settle_ties:
                from guardq.precise import reference

                values = {name: low for name, (low, _) in reference(model, digits=40).bounds.items()}
        met = all(values[name] <= most for name, most in self.most.items())
        if met and self.service_level:
            met = solution.service_level(self.within) >= self.service_level
        return Met(met, solution.fresh_blocking, solution.truncation_level)

    def most_fresh_blocking(self, model: Model) -> float:
        """Above this, some target surely fails: a blocked fresh call at best gets in with its first retrial."""
        stays, rate = persistences(model)[1], model.retrial_rate + model.patience_rate
        served = float(stays * model.retrial_rate / rate)
        in_time = served * -math.expm1(-float(min(rate * self.within, Fraction(1000))))
        costs = {"loss_probability": 1 - served, "mean_wait": 0.0 if model.orbit_capacity else float(stays / rate)}
        budgets = [(self.most[name], cost) for name, cost in costs.items() if name in self.most]
        budgets.append((1 - self.service_level, 1 - in_time))
        share = model.fresh_rate / (model.arrival_rate or 1)
        implied = (float(budget) / (share * cost) for budget, cost in budgets if share * cost > 0)
        return min([float(self.most.get("fresh_blocking", 1)), *implied])

    def __str__(self) -> str:
        parts = [f"{name} ≤ {exact_text(most)}" for name, most in self.most.items()]
        if self.service_level:
            parts.append(f"service_level ≥ {exact_text(self.service_level)} within {exact_text(self.within)}")
        return " and ".join(parts)


def read_targets(
    handover: Number,
    fresh: Number,
    loss: Number,
    wait: Number | None,
    service_level: Number | None,
    within: Number | None,
) -> Targets:
    shares = {"handover_blocking": handover, "fresh_blocking": fresh, "loss_probability": loss}
    most = {name: share for name, value in shares.items() if (share := probability(value, f"max_{name}")) < 1}
    if wait is not None:
        most["mean_wait"] = nonnegative(wait, "max_mean_wait")
    if (service_level is None) != (within is None):
        raise InputError("service_level and within go together: give both, as in 80% within 20")
    level = probability(0 if service_level is None else service_level, "service_level")
    if not most and not level:
        raise InputError(
            "there is no target: give max_handover_blocking, max_fresh_blocking or max_loss_probability below 1, such "
            "as 1%; or max_mean_wait; or service_level and within"
        )
    for name, value in most.items():
        if not value:
            raise InputError(
                f"a target of 0 for {name} cannot be met by adding channels: give one above 0, such as 1e-9"
            )
    if level > 1 - Fraction(1, 10**10):
        raise InputError(f"service_level is {exact_text(level)}, which is too near 1 to be decided: give a lower one")
    return Targets(most, level, nonnegative(0 if within is None else within, "within"))
