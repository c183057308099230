"""A search for models on which a solver fails. Hypothesis draws them, and shrinks the first failure."""

import random
import tempfile
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import cache
from typing import TypeAlias, TypeVar

import guardq
from guardq import InputError, Model
from guardq.model import keywords
from guardq.support.progress import track
from verification._compare import FLOAT64_RANGE
from verification.grading._grades import Grade
from verification.references.seeded import proof_work

Ladders: TypeAlias = Mapping[str, Sequence[Fraction]]
Case = TypeVar("Case", bound=Hashable)


def ladder(values: str) -> list[Fraction]:
    return [*map(Fraction, values.split())]


# Each starts with its smallest or roundest value, towards which a failure shrinks. Rates are in units of ν.
_PERSISTENCES = ladder("1 0 0.5 1 0.9 1 0.37")
PAPERS_LADDERS = {
    "channels": ladder("1 2 3 4 5 6 7 8 10 12 15 20 25 30 40 50 70 100 150 200 300 400 500 700 1000"),
    "load": ladder("0.5 0.1 0.9 0.2 0.8 0.3 0.7 0.4 0.6 0.01 0.05 0.95 0.99 0.001 0.37 0.83 0.067"),
    "retrial_rate": ladder("1 0.1 10 0.01 100 0.001 10000 2 0.5 0.037 23"),
    "handovers": ladder("0.5 0 1 0.1 0.9 0.2 0.01 0.73"),  # their share of the calls
    "service_rate": ladder("1 2 0.5 10 0.1 0.013 370"),
}
_VARIANTS = {
    "guards": ladder("1 0 2 3 5 10"),
    "retrials_use_guards": ladder("1 0"),
    **{f"{kind}_persistence": _PERSISTENCES for kind in ("handover", "fresh", "retrial")},
    "patience_rate": ladder("0 1 0 0.1 0 0.013"),
    "orbit_capacity": ladder("-1 0 1 -1 2 -1 10 -1 57"),  # −1 stands for no bound
    "overload": ladder("1 1 1 2"),
}
_MOST_WORK = 10**6  # states
_ROUNDS, _LEAST_DRAWS = 50, 50


def hunt(
    judge: Callable[[Model], Grade], trials: int, where: Callable[[Model], bool], variants: bool
) -> tuple[list[Grade], Grade | None]:
    """All that was tried, and the simplest failure. Only stable models within float64's range count as trials."""

    is_wanted = cache(lambda model: where(model) and _is_fair(model))

    def fair_model(drawn: dict[str, Fraction]) -> Model | None:
        return model if (model := _model(drawn)) and is_wanted(model) else None

    return search(PAPERS_LADDERS | _VARIANTS if variants else PAPERS_LADDERS, fair_model, judge, trials)


def search(
    ladders: Ladders, case_of: Callable[[dict[str, Fraction]], Case | None], judge: Callable[[Case], Grade], trials: int
) -> tuple[list[Grade], Grade | None]:
    """The same for any cases that a value from each ladder gives."""
    import hypothesis
    from hypothesis import strategies

    draws = strategies.tuples(*map(strategies.sampled_from, ladders.values()))
    cases = draws.map(lambda values: case_of(dict(zip(ladders, values, strict=True))))
    tried: dict[Case | None, Grade] = {}
    progress = track(range(trials), "Hunting", trials)

    def fails(case: Case | None) -> bool:
        goes_on = len(tried) < trials or any(grade.failed for grade in tried.values())
        if case and case not in tried and goes_on:
            tried[case] = judge(case)
            next(progress, None)
        return case in tried and tried[case].failed

    with _without_files():
        for seed in range(_ROUNDS):
            if len(tried) >= trials:
                break
            phases = (hypothesis.Phase.generate, hypothesis.Phase.shrink)
            settings = hypothesis.settings(
                hypothesis.settings.get_profile("default"),
                max_examples=max(trials - len(tried), _LEAST_DRAWS),
                database=None,
                deadline=None,
                phases=phases,
            )
            with suppress(hypothesis.errors.NoSuchExample):
                smallest = hypothesis.find(cases, fails, settings=settings, random=random.Random(seed))
                return [*tried.values()], tried[smallest]
    return [*tried.values()], None


def _model(drawn: dict[str, Fraction]) -> Model | None:
    service, share, room = drawn.pop("service_rate"), drawn.pop("handovers"), drawn.pop("orbit_capacity", -1)
    arrivals = drawn.pop("load") * drawn.pop("overload", 1) * drawn["channels"] * service
    rates: dict[str, Fraction] = {
        name: drawn.pop(name) * service for name in ("retrial_rate", "patience_rate") if name in drawn
    }
    rates |= {"handover_rate": arrivals * share, "fresh_rate": arrivals * (1 - share), "service_rate": service}
    others = {
        "retrials_use_guards": bool(drawn.pop("retrials_use_guards", 1)),
        "orbit_capacity": None if room < 0 else room,
    }
    try:
        return Model(**keywords(drawn | rates | others))
    except InputError:
        return None


def _is_fair(model: Model) -> bool:
    try:
        if proof_work(model, 20) > _MOST_WORK:
            return False
        solution = guardq.solve(model)
    except InputError:
        return False
    return not any(0 < solution.decimal(name) < FLOAT64_RANGE for name in guardq.MEASURES)


@contextmanager
def _without_files() -> Iterator[None]:
    """Hypothesis would leave a folder of its own in the user's."""
    from hypothesis import configuration

    usual = getattr(configuration, "__hypothesis_home_directory", None)
    with tempfile.TemporaryDirectory() as folder:
        configuration.set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(usual)
