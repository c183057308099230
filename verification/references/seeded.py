"""Seeded random models from the whole parameter space, and a stored sample of them with proved values.

python -m verification.references.seeded > verification/references/seeded_table.json
"""

import random
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

from guardq import InputError, Model
from guardq.model import Field, model_from
from guardq.precise.proof import predicted_extra_levels
from guardq.solver import predicted_level
from verification.references.tables import DIGITS, computed_text

SEEDED_TABLE = "seeded_table.json"
_STORED, _STORED_WORK = 240, 400_000
_MOST_DRAWS = 100_000


def drawn_fields(draw: random.Random, most_channels: int) -> dict[str, Field]:
    """Any fields, stable or not. Sizes and rates are spread evenly over their logarithms."""

    def spread(low: float, high: float) -> Fraction:
        return Fraction(f"{10 ** draw.uniform(low, high):.3g}")

    channels, service = round(most_channels ** draw.random() ** 0.7), draw.choice([Fraction(1), spread(-3, 3)])
    arrivals = channels * service * draw.choice([spread(-2, 0), 1 - spread(-1.7, -0.2), spread(-0.3, 0.4)])
    share = draw.choice(
        [Fraction(0), Fraction(1), *(spread(-3, 0) for _ in range(3)), *(spread(-1, 0) for _ in range(3))]
    )
    persistences = [Fraction(1)] * 4 + [Fraction(0), spread(-1, 0), 1 - spread(-3, -1)]
    return {
        "channels": channels,
        "handover_rate": arrivals * share,
        "fresh_rate": arrivals * (1 - share),
        "retrial_rate": service * spread(-3, 4),
        "service_rate": service,
        "guards": min(channels, draw.choice([0, 1, 1, 1, 2, 2, 3, 5, 12])),
        "retrials_use_guards": draw.random() < 0.65,
        **{f"{kind}_persistence": draw.choice(persistences) for kind in ("handover", "fresh", "retrial")},
        "patience_rate": draw.choice([Fraction(0)] * 3 + [service * spread(-3, 2)]),
        "orbit_capacity": draw.choice([None] * 4 + [int(spread(-0.2, 3))]),
    }


def proof_work(model: Model, digits: int, level: int | None = None) -> int:
    """About the states that a proof visits, weighted by their cost: that of the measures, or of R^(level)."""
    levels = predicted_extra_levels(model, level, digits) if level else predicted_level(model, digits)[0]
    return (levels + 1) * (model.channels + 5 + model.guards**2) * (model.guards + 4) // 5


def seeded_models(seed: int, count: int, most_channels: int, most_work: int, digits: int) -> list[Model]:
    """Stable models whose proof to `digits` digits is affordable."""
    draw = random.Random(seed)

    def affordable() -> Iterator[Model]:
        for _ in range(_MOST_DRAWS):
            try:
                model = model_from(drawn_fields(draw, most_channels))
                if proof_work(model, digits) <= most_work:
                    yield model
            except InputError:
                continue
        raise RuntimeError(f"{_MOST_DRAWS} draws gave fewer than {count} models")

    return list(islice(affordable(), count))


if __name__ == "__main__":
    chosen = seeded_models(1, _STORED, 3000, _STORED_WORK, DIGITS)
    print(computed_text(dict.fromkeys(chosen, "seeded"), "python -m verification.references.seeded"), end="")
