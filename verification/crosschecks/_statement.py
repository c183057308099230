"""What every route takes on trust: that a `Model` is what its user stated, and that it is stable just when accepted."""

import random
from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np

import guardq
from guardq import Model, UnstableModelError
from guardq.model import Field, Fields, keywords, model_from, read_number, transitions
from guardq.support.numbers import Number
from verification._compare import Comparison
from verification._results import EXACT
from verification.crosschecks._registry import cross_check
from verification.oracle import Graph, stationary
from verification.references.examples import cell
from verification.references.seeded import whole_space

_HUGE_ORBIT = 10**60


@cross_check("model/fields", 0.0, EXACT)
def fields(comparison: Comparison) -> None:
    """Each way to state a model, and to write one down, keeps every field."""
    draw = random.Random(3)
    for _ in range(60):
        given = whole_space(1000).draw(draw) | {"retrial_persistence": Fraction(9, 10)}
        channels, handover, fresh, _, service = (read_number(*item) for item in list(given.items())[:5])
        load, models = Fraction(handover + fresh) / (channels * service), [model_from(given)]
        models.append(model_from(models[0].as_dict()))
        if handover:
            others = {name: value for name, value in given.items() if name not in ("handover_rate", "fresh_rate")}
            by_load = others | {"load": load, "fresh_per_handover": Fraction(fresh) / handover}
            models += [Model.from_load(**keywords(by_load)), model_from(by_load)]
        for model in models:
            expected = given | {"load": load, "arrival_rate": handover + fresh}
            for name, value in expected.items():
                comparison.require(model, f"{name} is {value}", getattr(model, name) == value)
    paper = dict.fromkeys(("service_rate", "guards", "retrials_use_guards", "handover_persistence"), 1)
    paper |= {"fresh_persistence": 1, "retrial_persistence": 1, "patience_rate": 0}
    for model in (
        cell(2, 1, 0, 1),
        model_from({"channels": 2, "load": 0.5, "fresh_per_handover": 0, "retrial_rate": 1}),
    ):
        comparison.add_measures("the defaults", vars(model), paper | {"handover_rate": 1})
    (point,) = guardq.sweep(channels=2, handover_rate=1, fresh_rate=0, retrial_rate=1)
    comparison.require("a sweep", "it has the same defaults", model_from(point.parameters) == cell(2, 1, 0, 1))
    for short, whole in (
        (Model(channels=3, guards=0, fresh_rate=2, retrial_rate=5), cell(3, 0, 2, 5, guards=0)),
        (Model.from_load(channels=4, guards=0, load=2, orbit_capacity=0), cell(4, 0, 8, 1, guards=0, orbit_capacity=0)),
    ):
        comparison.require(whole, "what cannot matter may be left out", short == whole)


@cross_check("model/numbers", 0.0, EXACT)
def numbers(comparison: Comparison) -> None:
    """A number means the same however it is written."""
    context = mpmath.MPContext()
    context.prec = 200
    ways: dict[Fraction, list[Number]] = {
        Fraction(7, 10): [
            0.7,
            "0.7",
            "7e-1",
            "70%",
            "7/10",
            "1.4/2",
            Decimal("0.7"),
            np.float32(0.7),
            context.mpf("0.7"),
        ],
        Fraction(1, 10**40): ["1e-40", 1e-40],
        1 + Fraction(1, 2**150): [1 + context.mpf(2) ** -150],
    }
    for number, written in ways.items():
        for way in written:
            comparison.add(repr(way), "the rate", cell(5, way, 0, 1).handover_rate, number)


def _drift(given: Mapping[str, Field]) -> Fraction:
    """The mean growth of a huge orbit, from the transition list."""
    model = Fields[Fraction](**keywords(given))
    moves: Graph = {(0, busy): defaultdict(Fraction) for busy in range(int(model.channels) + 1)}
    growth: dict[int, Fraction] = defaultdict(Fraction)
    for _, busy in moves:
        for event in transitions(model, busy, _HUGE_ORBIT):
            growth[busy] += event.rate * (event.orbit - _HUGE_ORBIT)
            if event.rate and event.busy != busy:
                moves[0, busy][0, event.busy] += event.rate
    law = stationary({state: dict(targets) for state, targets in moves.items()}, Fraction(1))
    return Fraction(str(sum(weight * growth[busy] for (_, busy), weight in law.items())))


@cross_check("model/stability", 0.0, EXACT)
def stability(comparison: Comparison) -> None:
    """A model is accepted just when a huge orbit shrinks, also within a billionth of the edge."""

    def is_accepted(given: Mapping[str, Field]) -> bool:
        try:
            return bool(model_from(given))
        except UnstableModelError:
            return False

    def scaled(given: Mapping[str, Field], factor: Fraction) -> dict[str, Field]:
        return {**given, **{name: read_number(name, given[name]) * factor for name in ("handover_rate", "fresh_rate")}}

    draw = random.Random(4)
    for _ in range(60):
        given, low, high = whole_space(8).draw(draw), Fraction(1, 1000), Fraction(1000)
        while high - low > low / 10**9 and is_accepted(scaled(given, low)) and not is_accepted(scaled(given, high)):
            middle = (low + high) / 2
            low, high = (middle, high) if is_accepted(scaled(given, middle)) else (low, middle)
        for case in (scaled(given, low * (1 - Fraction(1, 10**9))), scaled(given, high * (1 + Fraction(1, 10**9)))):
            joined = any(case[f"{kind}_rate"] and case[f"{kind}_persistence"] for kind in ("handover", "fresh"))
            if case["orbit_capacity"] is not None:  # it is enough that somebody leaves
                leaves = _drift({**case, "handover_persistence": 0, "fresh_persistence": 0, "orbit_capacity": None}) < 0
                stable = not joined or not case["orbit_capacity"] or leaves
            else:
                stable = not joined or _drift(case) < 0
            comparison.require(case, "acceptance is stability", is_accepted(case) == stable)
    edges: tuple[dict[str, Field], ...] = (
        {"handover_rate": 1, "fresh_rate": 2},
        {"handover_rate": 1, "fresh_rate": Fraction(5, 4), "retrials_use_guards": False},
    )
    for edge in edges:
        comparison.require(
            edge, "the edge itself is refused", not is_accepted({"channels": 3, "retrial_rate": 1, **edge})
        )
