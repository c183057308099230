"""Where a solver fails: the narrowest simple condition that every failing model meets."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from guardq import Model
from guardq.model import OPTIONAL, PARAMETERS, RATES
from guardq.model.chains import ChainModel
from guardq.support.numbers import decimal_context
from verification.grading._grades import Grade

Mask: TypeAlias = NDArray[np.bool_]
Features: TypeAlias = Mapping[str, float]

_LEAST_MODELS = 8
_LARGEST = 10**308
_THRESHOLDS = 40  # that are tried in each feature
_FIRST_CLAUSES = 12  # that are tried at the start of an "or"
_WORTH_A_CLAUSE = 0.7  # it must leave at most this share of the passing models that were left without it


class _Condition(NamedTuple):
    text: str
    holds: Mask


class _Side(NamedTuple):
    """A feature, to be bounded from above or from below."""

    name: str
    values: NDArray[np.float64]
    from_above: bool

    def around(self, members: Mask) -> _Condition:
        """The bound is rounded outwards, so that it is true as printed."""
        inside = self.values[members]
        extreme = float(inside.max() if self.from_above else inside.min())
        context = decimal_context(3, ROUND_CEILING if self.from_above else ROUND_FLOOR)
        bound = float(context.create_decimal(repr(extreme)))
        holds = self.values <= bound if self.from_above else self.values >= bound
        if self.name == "retrials_use_guards":
            return _Condition(f"retrials that {'may' if bound else 'may not'} use the guards", holds)
        sign = "=" if (self.values[holds] == bound).all() else "≤" if self.from_above else "≥"
        return _Condition(f"{self.name} {sign} {bound:g}", holds)


def where_it_fails(grades: Sequence[Grade]) -> str:
    """Empty if nothing fails, or there is too little to go by."""
    failing, sides = _judged(grades)
    if len(failing) < _LEAST_MODELS or not failing.any():
        return ""
    subject = (
        "Every failure" if all(grade.model or grade.passed for grade in grades) else "Every failure with a valid model"
    )
    if failing.all():
        return "Every model fails."
    if not (best := _narrowest(sides, failing)).text:
        return "The failures keep to no one range of the parameters."
    return f"{subject} has {best.text}. Of the {best.holds.sum()} such models, {failing.sum()} fail."


def narrowest_condition(members: Sequence[Features], others: Sequence[Features]) -> str:
    """One that all the members meet, and few of the others. Empty if there is none."""
    return _narrowest(_sides([*members, *others]), np.arange(len(members) + len(others)) < len(members)).text


def _narrowest(sides: Sequence[_Side], failing: Mask) -> _Condition:
    def wrongly(condition: _Condition) -> int:
        return int((condition.holds & ~failing).sum())

    best = _Condition("", np.ones_like(failing))
    pairs = combinations(_unions(sides, failing, ~failing, 1), 2)
    both = (_Condition(f"{one.text} and {other.text}", one.holds & other.holds) for one, other in pairs)
    single, *longer = (_unions(sides, failing, ~failing, clauses) for clauses in (1, 2, 3))
    for candidates in (single, both, *longer):
        found = min(candidates, key=wrongly, default=best)
        if wrongly(found) <= _WORTH_A_CLAUSE * wrongly(best) and wrongly(best):
            best = found
    return best


def where_it_holds(grades: Sequence[Grade]) -> str:
    """The widest bound, or pair of bounds, within which nothing fails. Empty if that holds too few models."""
    failing, sides = _judged(grades)

    def widest(side: _Side, within: _Condition) -> Iterator[_Condition]:
        order = side.values if side.from_above else -side.values
        members = within.holds & (order < order[within.holds & failing].min(initial=np.inf))
        if members.any() and not ((bound := side.around(members)).holds & within.holds & failing).any():
            yield _Condition(" and ".join(filter(None, [within.text, bound.text])), within.holds & bound.holds)

    starts = (side.around(side.values == value) for side in sides for value in _thresholds(side.values))
    best = _Condition("", np.zeros_like(failing))
    for bases in ([_Condition("", np.ones_like(failing))], starts):
        bounds = (bound for base in bases for side in sides for bound in widest(side, base))
        found = max(bounds, key=lambda bound: int(bound.holds.sum()), default=best)
        best = found if _WORTH_A_CLAUSE * found.holds.sum() > best.holds.sum() else best
    count = best.holds.sum()
    return f"It is good at all {count} that have {best.text}." if count >= _LEAST_MODELS else ""


def features_of(model: Model | ChainModel) -> dict[str, float]:
    """The parameters by their symbols, with the other rates in units of ν."""
    if isinstance(model, ChainModel):
        return {name: float(value) for name, value in model.values}
    features: dict[str, Fraction | int | None] = {
        "c": model.channels,
        "μ/ν": model.retrial_rate / model.service_rate,
        "ρ": model.load,
        "λ₁/λ": model.handover_rate / (model.arrival_rate or 1),
    }
    for name in OPTIONAL:
        symbol, value = PARAMETERS[name].symbol or name, getattr(model, name)
        if name in RATES and name != "service_rate":
            symbol, value = f"{symbol}/ν", value / model.service_rate
        features[symbol] = value
    return {symbol: np.inf if value is None or value > _LARGEST else float(value) for symbol, value in features.items()}


def _judged(grades: Sequence[Grade]) -> tuple[Mask, list[_Side]]:
    """Which of the judged cases fail, and the features in which they differ."""
    judged = {
        (grade.model, grade.indices): not grade.passed
        for grade in sorted(grades, key=lambda g: not g.passed)
        if grade.model and not grade.skipped
    }
    rows = [features_of(model) | dict(indices) for model, indices in judged]
    return np.array([*judged.values()], dtype=bool), _sides(rows)


def _sides(rows: Sequence[Features]) -> list[_Side]:
    features = {name: np.array([row[name] for row in rows], dtype=float) for name in (rows[0] if rows else ())}
    return [_Side(name, values, up) for name, values in features.items() if len({*values}) > 1 for up in (True, False)]


def _unions(sides: Sequence[_Side], failing: Mask, passing: Mask, clauses: int) -> Iterator[_Condition]:
    """Conditions that cover the failures with so many clauses, joined by "or"."""
    if clauses == 1:
        yield from (side.around(failing) for side in sides)
        return

    def worth(clause: _Condition) -> float:
        return float((clause.holds & failing).sum() / (1 + (clause.holds & passing).sum()))

    starts = (side.around(side.values == value) for side in sides for value in _thresholds(side.values[failing]))
    for first in sorted(starts, key=worth, reverse=True)[:_FIRST_CLAUSES]:
        if (rest := failing & ~first.holds).any():
            for others in _unions(sides, rest, passing & ~first.holds, clauses - 1):
                yield _Condition(f"{first.text} or {others.text}", first.holds | others.holds)


def _thresholds(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.unique(np.quantile(values, np.linspace(0, 1, _THRESHOLDS), method="nearest"))
