"""The series in 1/n and the tails of the variants, compared with the continued fraction."""

import random
from collections.abc import Iterator
from itertools import cycle, islice

import symbolic
from guardq import Model, precise
from guardq.model import highest_phase
from guardq.support.multiprecision import at_infinity
from guardq.support.numbers import Number
from symbolic.balance import LEVEL
from verification._compare import CONTEXT, Comparison, to_number
from verification._results import EXTRAPOLATED, NUMERIC
from verification.crosschecks._registry import cross_check
from verification.references.seeded import Family, LogUniform, grid

# One for each way in which the orbit can drain.
_KINDS: tuple[dict[str, Number], ...] = (
    {"guards": 2},
    {"guards": 2, "retrials_use_guards": False},
    {"guards": 1, "retrial_persistence": "0.6"},
    {"guards": 0, "patience_rate": "0.7"},
    {"guards": 1, "retrials_use_guards": False},
    {"guards": 2, "retrials_use_guards": False, "retrial_persistence": "0.3", "patience_rate": "0.2"},
    {"guards": 0},
    {"guards": 3, "patience_rate": "1.3"},
)
# The rates are of one size, so that the tail sets in early.
_RANGES = {
    "channels": [3, 4],
    "handover_rate": LogUniform(-0.35, 0.25),
    "fresh_rate": LogUniform(-0.7, -0.1),
    "retrial_rate": LogUniform(0, 0.6),
    "service_rate": LogUniform(-0.1, 0.2),
    "fresh_persistence": grid("1 0.8"),
}
_ORDER, _FAR, _DIGITS = 11, 10**12, 180
_LEVELS = range(60, 121, 6)


def _variants(seed: int, count: int) -> Iterator[Model]:
    generator = random.Random(seed)
    return (next(Family(_RANGES, kind).models(generator)) for kind in islice(cycle(_KINDS), count))


def _add_remainders(comparison: Comparison, model: Model) -> None:
    rows, small = precise.rate_rows(model, _FAR, digits=_DIGITS), 1 / CONTEXT.mpf(_FAR)
    for entry, series in symbolic.rate_series(model, _ORDER + 1).items():
        remainder = to_number(rows[entry])
        for power in range(_ORDER + 2):
            if term := to_number(series.coeff(LEVEL, -power)) * small**power:
                comparison.add(model, f"what R{list(entry)} has beyond its terms below n^−{power}", remainder, term)
                remainder -= term
        is_negligible = abs(remainder) < small ** (_ORDER + 0.5)
        comparison.require(model, f"R{list(entry)} has nothing else up to n^−{_ORDER}", is_negligible)


def _add_tail(comparison: Comparison, model: Model) -> None:
    """n^factorial·π(top, n)/π(top, n − 1) tends to the ratio, and its n-th power over that to e^exponent."""
    shape = {name: to_number(str(value.evalf(40))) for name, value in symbolic.tail(model).items()}
    top = precise.solve(model, digits=25, truncation_level=_LEVELS[-1]).joint()[:, highest_phase(model)]
    steps = [to_number(top[n]) / top[n - 1] * n ** shape.get("factorial", 0) for n in _LEVELS]
    gains = [(step / shape["ratio"]) ** n for step, n in zip(steps, _LEVELS, strict=True)]
    comparison.add(model, "the ratio", shape["ratio"], at_infinity(CONTEXT, _LEVELS, steps))
    comparison.add(model, "e^exponent", CONTEXT.exp(shape["exponent"]), at_infinity(CONTEXT, _LEVELS, gains))


@cross_check("series/remainders", 1e-8, NUMERIC)
def remainders(comparison: Comparison) -> None:
    """For seeded variants, what the series of R^(n) leaves is its next term, up to order 12."""
    for model in _variants(1, len(_KINDS)):
        _add_remainders(comparison, model)


@cross_check("series/tails", 1e-8, EXTRAPOLATED)
def tails(comparison: Comparison) -> None:
    """For seeded variants, the derived tail is the extrapolated one."""
    for model in _variants(2, 5):
        _add_tail(comparison, model)


@cross_check("series/widely", 1e-8, EXTRAPOLATED, slow=True)
def widely(comparison: Comparison) -> None:
    """Both again, for 48 more."""
    for model in _variants(3, 48):
        _add_remainders(comparison, model)
        _add_tail(comparison, model)
