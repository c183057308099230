"""The monotonicities on which sizing leans. They are checked here on seeded cells, not proved."""

import random
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction

import guardq
from guardq import Model
from guardq.model import Field, keywords
from verification._compare import Comparison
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


@cross_check("sizing/more-channels", FLOAT64)
def more_channels(comparison: Comparison) -> None:
    """Another channel raises neither blocking."""
    _never_rises(comparison, _BOTH, lambda model: {"channels": model.channels + 1})


@cross_check("sizing/fewer-guards", FLOAT64)
def fewer_guards(comparison: Comparison) -> None:
    """One guard fewer does not raise the fresh blocking."""
    _never_rises(comparison, _BOTH[1:], lambda model: {"guards": model.guards - 1})


@cross_check("sizing/less-traffic", FLOAT64)
def less_traffic(comparison: Comparison) -> None:
    """Less traffic raises neither blocking."""
    _never_rises(
        comparison,
        _BOTH,
        lambda model: {"handover_rate": model.handover_rate * 19 / 20, "fresh_rate": model.fresh_rate * 19 / 20},
    )
