"""Sizing and sweeps, and the monotonicities on which sizing relies. Those are checked on seeded cells, not proved."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import islice, product

import guardq
from guardq import Model
from guardq.model import Field, keywords
from verification._compare import Comparison
from verification._results import FLOATS
from verification.crosschecks._registry import FLOAT64, cross_check
from verification.references.examples import VARIANTS
from verification.references.seeded import PERSISTENCES, Family, grid

_CELLS, _WITH_WAITS = 900, 25
_TARGETED = ("handover_blocking", "fresh_blocking", "loss_probability", "mean_wait")
_FAMILY = Family(
    {
        "channels": [1, 2, 3, 5, 8, 13, 30, 80],
        "load": [Fraction(step, 19) for step in range(1, 19)],
        "load_factor": [1, 1, 2],
        "handover_share": [Fraction(step, 10) for step in range(11)],
        "guards": [1, 2, 3, 4, 5, 6],
        "retrial_rate": grid("0.03 0.3 1 10 1000"),
        "retrials_use_guards": [True, False],
        "patience_rate": grid("0 0 0.05 2"),
        "orbit_capacity": [None, None, None, 2, 20],
        **{name: grid("1 1 0 0.5 0.95") for name in PERSISTENCES},
    }
)


@cache
def _cells() -> list[guardq.Solution]:
    return [guardq.solve(model) for model in islice(_FAMILY.models(random.Random(20)), _CELLS)]


def _eased(ease: Callable[[Model], dict[str, Field]]) -> Iterator[tuple[guardq.Solution, guardq.Solution]]:
    return ((before, guardq.solve(replace(before.model, **keywords(ease(before.model))))) for before in _cells())


def _never_rises(comparison: Comparison, names: Sequence[str], before: guardq.Solution, after: guardq.Solution) -> None:
    for name in names:
        comparison.add(before.model, name, max(getattr(after, name), getattr(before, name)), getattr(before, name))


def _another_channel(model: Model) -> dict[str, Field]:
    return {"channels": model.channels + 1}


def _less_traffic(model: Model) -> dict[str, Field]:
    return {"handover_rate": model.handover_rate * 19 / 20, "fresh_rate": model.fresh_rate * 19 / 20}


@cross_check("sizing/more-channels", FLOAT64, FLOATS)
def more_channels(comparison: Comparison) -> None:
    """Another channel raises neither blocking, nor the loss, nor the mean wait."""
    for pair in _eased(_another_channel):
        _never_rises(comparison, _TARGETED, *pair)


@cross_check("sizing/fewer-guards", FLOAT64, FLOATS)
def fewer_guards(comparison: Comparison) -> None:
    """One guard fewer does not raise the fresh blocking."""
    for pair in _eased(lambda model: {"guards": model.guards - 1}):
        _never_rises(comparison, ["fresh_blocking"], *pair)


@cross_check("sizing/less-traffic", FLOAT64, FLOATS)
def less_traffic(comparison: Comparison) -> None:
    """Less traffic raises neither blocking, nor the loss, nor the mean wait of an unbounded orbit."""
    for before, after in _eased(_less_traffic):
        _never_rises(comparison, _TARGETED[:-1] if before.model.orbit_capacity else _TARGETED, before, after)


@cross_check("sizing/service-level", 1e-9, FLOATS, count=_WITH_WAITS)
@cross_check(
    "sizing/service-level-widely", 1e-9, FLOATS, slow=True, says="The same on hundreds of cells.", count=_CELLS
)
def service_level(comparison: Comparison, count: int) -> None:
    """Neither another channel nor less traffic lowers the service level."""
    for ease in (_another_channel, _less_traffic):
        small = (pair for pair in _eased(ease) if 0 < pair[0].truncation_level < 200)
        for index, (before, after) in enumerate(islice(small, count)):
            levels = [solution.service_level(10 ** (index % 3 - 1)) for solution in (before, after)]
            comparison.add(before.model, "the service level", min(levels), levels[0])


@cross_check("sizing/exhaustive", FLOAT64, FLOATS)
def exhaustive(comparison: Comparison) -> None:
    """A sweep gives each model's solution; the smallest cell is the first in it that meets the targets; it is full."""
    handover, fresh = 0.002, 0.05
    targets = keywords({"max_handover_blocking": handover, "max_fresh_blocking": fresh})
    for model in VARIANTS[2:5]:
        traffic = keywords({name: value for name, value in vars(model).items() if name not in ("channels", "guards")})
        sizes = list(product(range(1, 25), range(5)))
        points = zip(sizes, guardq.sweep(channels=range(1, 25), guards=range(5), **traffic), strict=True)
        solved = {size: point.result for size, point in points if isinstance(point.result, guardq.Solution)}
        for (channels, guards), result in solved.items():
            alone = guardq.solve(replace(model, channels=channels, guards=guards))
            comparison.add(alone.model, "mean_orbit in a sweep", result.mean_orbit, alone.mean_orbit)
        first = next(s.model for s in solved.values() if s.handover_blocking <= handover and s.fresh_blocking <= fresh)
        comparison.require(first, "it is the smallest cell", guardq.size(**targets, **traffic).model == first)
        fullest = guardq.capacity(**targets, **vars(first))
        used = max(fullest.handover_blocking / handover, fullest.fresh_blocking / fresh)
        comparison.add_inside(fullest.model, "the share of the target at the most traffic", used, 1 - 1e-6, 1)
