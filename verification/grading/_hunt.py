"""A property-based search for models on which a solver fails. Hypothesis draws them, and shrinks the first failure."""

import random
import tempfile
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import TypeVar

import guardq
from guardq import InputError, Model
from guardq.model import model_from
from guardq.support.progress import track
from verification._compare import FLOAT64_RANGE
from verification.grading._grades import Grade
from verification.references.seeded import PAPER_GRIDS, PERSISTENCES, Family, Values, grid, proof_work

Case = TypeVar("Case", bound=Hashable)

_VARIANT_GRIDS = {
    "guards": grid("1 0 2 3 5 10"),
    "retrials_use_guards": [True, False],
    **{name: grid("1 0 0.5 1 0.9 1 0.37") for name in PERSISTENCES},
    "patience_rate": grid("0 1 0 0.1 0 0.013"),
    "orbit_capacity": [None, 0, 1, None, 2, None, 10, None, 57],
    "load_factor": grid("1 1 1 2"),
}
_MOST_WORK = 10**6  # states
_ROUNDS, _LEAST_DRAWS = 50, 50


def hunt(
    judge: Callable[[Model], Grade], trials: int, where: Callable[[Model], bool], variants: bool, fixed: Values
) -> tuple[list[Grade], Grade | None]:
    """All that was tried, and the simplest failure. Only stable models within float64's range count as trials."""
    grids = PAPER_GRIDS | _VARIANT_GRIDS if variants else PAPER_GRIDS
    if Family({}, fixed).may_be_overloaded:
        grids = grids | {"load_factor": _VARIANT_GRIDS["load_factor"]}
    family = Family(grids, fixed)
    is_wanted = cache(lambda model: where(model) and is_fair(model, _MOST_WORK))

    def fair_model(values: Values) -> Model | None:
        try:
            model = model_from(family.fields(values))
        except InputError:
            return None
        return model if is_wanted(model) else None

    return search(family, fair_model, judge, trials)


def search(
    family: Family, case_of: Callable[[Values], Case | None], judge: Callable[[Case], Grade], trials: int
) -> tuple[list[Grade], Grade | None]:
    """The same for any cases that are made from a family's values. Each of its ranges must be a grid of values."""
    import hypothesis
    from hypothesis import strategies

    draws = strategies.tuples(*map(strategies.sampled_from, family.ranges.values()))
    cases = draws.map(lambda values: case_of(dict(zip(family.ranges, values, strict=True))))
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


def is_fair(model: Model, most_work: int) -> bool:
    """Whether its proof is affordable, and its measures are within float64's range."""
    try:
        if proof_work(model, 20) > most_work:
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
