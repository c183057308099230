"""Sizing and sweeps, and the monotonicities on which sizing leans. Those are checked on seeded cells, not proved."""

import random
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from itertools import product

import guardq
from guardq import Model
from guardq.model import Field, keywords
from verification._compare import Comparison
from verification._regimes import VARIANTS
from verification._results import FLOATS
from verification.crosschecks.registry import FLOAT64, cross_check

_CELLS = 1500
_BOTH = ("handover_blocking", "fresh_blocking")


def _never_rises(comparison: Comparison, names: tuple[str, ...], eased: Callable[[Model], dict[str, Field]]) -> None:
    draw = random.Random(20)
    for _ in range(_CELLS):
        channels = draw.choice([1, 2, 3, 5, 8, 13, 30, 80])
        arrivals, share = (
            Fraction(channels * draw.randint(1, 18), 19) * draw.choice([1, 1, 2]),
            Fraction(draw.randint(0, 10), 10),
        )
        persistences = {
            f"{kind}_persistence": draw.choice(["1", "1", "0", "0.5", "0.95"])
            for kind in ("handover", "fresh", "retrial")
        }
        try:
            model = Model(
                channels=channels,
                guards=draw.randint(1, min(channels, 6)),
                handover_rate=arrivals * share,
                fresh_rate=arrivals * (1 - share),
                retrial_rate=draw.choice(["0.03", "0.3", "1", "10", "1000"]),
                retrials_use_guards=draw.random() < 0.5,
                **keywords(persistences),
            )
        except guardq.UnstableModelError:
            continue
        before, after = guardq.solve(model), guardq.solve(replace(model, **keywords(eased(model))))
        for name in names:
            comparison.add(model, name, max(after.measures[name], before.measures[name]), before.measures[name])


@cross_check("sizing/more-channels", FLOAT64, FLOATS)
def more_channels(comparison: Comparison) -> None:
    """Another channel raises neither blocking."""
    _never_rises(comparison, _BOTH, lambda model: {"channels": model.channels + 1})


@cross_check("sizing/fewer-guards", FLOAT64, FLOATS)
def fewer_guards(comparison: Comparison) -> None:
    """One guard fewer does not raise the fresh blocking."""
    _never_rises(comparison, _BOTH[1:], lambda model: {"guards": model.guards - 1})


@cross_check("sizing/less-traffic", FLOAT64, FLOATS)
def less_traffic(comparison: Comparison) -> None:
    """Less traffic raises neither blocking."""
    _never_rises(
        comparison,
        _BOTH,
        lambda model: {"handover_rate": model.handover_rate * 19 / 20, "fresh_rate": model.fresh_rate * 19 / 20},
    )


@cross_check("sizing/exhaustive", FLOAT64, FLOATS)
def exhaustive(comparison: Comparison) -> None:
    """A sweep gives each model's solution; the smallest cell is the first in it that meets the targets; it is full."""
    handover, fresh = 0.002, 0.05
    targets = keywords({"max_handover_blocking": handover, "max_fresh_blocking": fresh})
    for model in VARIANTS[2:5]:
        traffic = keywords({name: value for name, value in vars(model).items() if name not in ("channels", "guards")})
        sizes = list(product(range(1, 25), range(5)))
        points = zip(sizes, guardq.sweep(channels=range(1, 25), guards=range(5), **traffic), strict=True)
        solved = {size: point.result for size, point in points if point.result}
        for (channels, guards), result in solved.items():
            alone = guardq.solve(replace(model, channels=channels, guards=guards))
            comparison.add(alone.model, "mean_orbit in a sweep", result.mean_orbit, alone.mean_orbit)
        first = next(s.model for s in solved.values() if s.handover_blocking <= handover and s.fresh_blocking <= fresh)
        comparison.require(first, "it is the smallest cell", guardq.size(**targets, **traffic).model == first)
        fullest = guardq.capacity(**targets, **vars(first))
        used = max(fullest.handover_blocking / handover, fullest.fresh_blocking / fresh)
        comparison.add_inside(fullest.model, "the share of the target at the most traffic", used, 1 - 1e-6, 1)
