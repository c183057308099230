"""The measures of a `Model` or of a chain. Proved ones come from the tables where they are there."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from decimal import Decimal
from typing import TypeAlias

import guardq
from guardq import Model
from guardq.model import Field
from guardq.model.chains import OF_THE_LEVEL, ChainModel
from guardq.planning import measures_of, solve_points
from guardq.precise import chain_reference
from guardq.precise.proof import Interval, enclose
from verification.references.tables import DIGITS, reference_table

Truth: TypeAlias = Mapping[str, Decimal]  # a model's proved measures


def references(models: Sequence[Model | ChainModel], digits: int) -> Iterator[Truth | str]:
    """For each model in turn its measures, or the reason why there are none. Chains must be of one family."""
    known: dict[Model | ChainModel, Truth | str] = {}
    known.update(reference_table(variants=True).items() if digits <= DIGITS else ())
    needed = [model for model in dict.fromkeys(models) if model not in known]
    grid: list[dict[str, Field]] = [
        dict(model.values) if isinstance(model, ChainModel) else vars(model) for model in needed
    ]
    family = next((model.family for model in needed if isinstance(model, ChainModel)), None)
    with closing(solve_points(grid, digits, family=family)) as points:
        for model in models:
            if model not in known:
                point = next(points)
                known[model] = measures_of(point.result) if point.result else point.message
            yield known[model]


def estimates(model: Model | ChainModel) -> Truth:
    """In float64."""
    return measures_of(guardq.solve(model) if isinstance(model, Model) else guardq.solve(model.chain))


def intervals(model: Model | ChainModel, digits: int) -> Mapping[str, Interval]:
    if isinstance(model, Model):
        return enclose(model, digits).bounds
    bounds = chain_reference(model.chain, digits).bounds
    return {name: getattr(bounds, name) for name in OF_THE_LEVEL} | bounds.measures
