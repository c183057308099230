"""A search for models on which a solver fails. Hypothesis draws them, and shrinks the first failure."""

import random
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction

import guardq
from guardq import InputError, Model
from guardq.model import keywords
from guardq.support.progress import track
from verification._compare import FLOAT64_RANGE
from verification._seeded import proof_work
from verification.grading.grades import Grade


def _ladder(values: str) -> list[Fraction]:
    return [*map(Fraction, values.split())]


# Each starts with its smallest or roundest value, towards which a failure shrinks. Rates are in units of ν.
_PERSISTENCES = _ladder("1 0 0.5 1 0.9 1 0.37")
_PAPERS = {
    "channels": _ladder("1 2 3 4 5 6 7 8 10 12 15 20 25 30 40 50 70 100 150 200 300 400 500 700 1000"),
    "load": _ladder("0.5 0.1 0.9 0.2 0.8 0.3 0.7 0.4 0.6 0.01 0.05 0.95 0.99 0.001 0.37 0.83 0.067"),
    "retrial_rate": _ladder("1 0.1 10 0.01 100 0.001 10000 2 0.5 0.037 23"),
    "handovers": _ladder("0.5 0 1 0.1 0.9 0.2 0.01 0.73"),  # their share of the calls
    "service_rate": _ladder("1 2 0.5 10 0.1 0.013 370"),
}
_VARIANTS = {
    "guards": _ladder("1 0 2 3 5 10"),
    "retrials_use_guards": _ladder("1 0"),
    **{f"{kind}_persistence": _PERSISTENCES for kind in ("handover", "fresh", "retrial")},
    "patience_rate": _ladder("0 1 0 0.1 0 0.013"),
    "orbit_capacity": _ladder("-1 0 1 -1 2 -1 10 -1 57"),  # −1 stands for no bound
    "overload": _ladder("1 1 1 2"),
}
_MOST_WORK = 10**6  # states
_ROUNDS, _LEAST_DRAWS = 50, 50


def hunt(
    judge: Callable[[Model], Grade], trials: int, where: Callable[[Model], bool], variants: bool
) -> tuple[list[Grade], Grade | None]:
    """All that was tried, and the simplest failure. Only stable models within float64's range count as trials."""
    import hypothesis
    from hypothesis import strategies

    ladders = _PAPERS | (_VARIANTS if variants else {})
    draws = strategies.tuples(*map(strategies.sampled_from, ladders.values()))
    models = draws.map(lambda values: _model(dict(zip(ladders, values, strict=True))))
    tried: dict[Model, Grade] = {}
    progress = track(range(trials), "Hunting", trials)

    def fails(model: Model | None) -> bool:
        goes_on = len(tried) < trials or not all(grade.passed for grade in tried.values())
        if model and model not in tried and goes_on and where(model) and _is_fair(model):
            tried[model] = judge(model)
            next(progress, None)
        return model in tried and not tried[model].passed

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
                smallest = hypothesis.find(models, fails, settings=settings, random=random.Random(seed))
                return [*tried.values()], tried[smallest] if smallest else None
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
