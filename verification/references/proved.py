"""Proved measures for many models: from the tables where they are there, and else at compiled speed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from decimal import Decimal
from typing import TypeAlias

from guardq import Model
from guardq.planning import solve_points
from guardq.precise import Reference
from verification.references.tables import DIGITS, reference_table

Truth: TypeAlias = Mapping[str, Decimal]  # a model's proved measures


def references(models: Sequence[Model], digits: int) -> Iterator[Truth | str]:
    """For each model in turn its measures, or the reason why there are none."""
    known: dict[Model, Truth | str] = {**reference_table(variants=True)} if digits <= DIGITS else {}
    needed = [model for model in dict.fromkeys(models) if model not in known]
    with closing(solve_points([vars(model) for model in needed], digits)) as points:
        for model in models:
            if model not in known:
                point = next(points)
                known[model] = point.result.measures if isinstance(point.result, Reference) else point.message
            yield known[model]
