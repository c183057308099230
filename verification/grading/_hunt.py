"""A property-based search for models on which a solver fails: seeded draws, of which the first failure is shrunk."""

import random
from collections.abc import Callable
from functools import cache
from itertools import islice

import guardq
from guardq import InputError, Model
from guardq.model import OPTIONAL, model_from
from guardq.support.progress import track
from verification._compare import FLOAT64_RANGE
from verification.grading._grades import Grade
from verification.references.seeded import PAPER_RANGES, VARIANT_RANGES, Family, UpTo, Values, proof_work

_MOST_WORK = 10**6  # states
_DRAWS, _LEAST_DRAWS = 100, 5000  # for each trial, and in all


def hunt(
    judge: Callable[[Model], Grade], trials: int, where: Callable[[Model], bool], variants: bool, fixed: Values
) -> tuple[list[Grade], Grade | None]:
    """All that was tried, and the simplest failure. Only stable models within float64's range count as trials."""
    ranges = {"channels": [[*range(1, 21)], UpTo(30), UpTo(1000)], **PAPER_RANGES}
    if variants:  # each field keeps its default in half of the models
        ranges |= {name: [OPTIONAL.get(name, 1), options] for name, options in VARIANT_RANGES.items()}
        ranges["retrials_use_guards"] = [True, False]
    elif Family({}, fixed).may_be_overloaded:
        ranges["load_factor"] = VARIANT_RANGES["load_factor"]
    family, tried = Family(ranges, fixed), dict[Model, Grade]()
    is_wanted = cache(lambda model: where(model) and is_fair(model, _MOST_WORK))

    def fails(values: Values) -> bool:
        try:
            model = model_from(family.fields(values))
        except InputError:
            return False
        if model not in tried and is_wanted(model):
            tried[model] = judge(model)
            next(progress, None)
        return model in tried and tried[model].failed

    progress = track(range(trials), "Hunting", trials)
    for values in islice(family.stratified(random.Random(0)), max(_DRAWS * trials, _LEAST_DRAWS)):
        if fails(values):
            simplest = model_from(family.fields(family.simplest(values, fails)))
            return [*tried.values()], tried[simplest]
        if len(tried) == trials:
            break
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
