"""From a joint distribution to its marginals, its measures and its estimated truncation error."""

from collections.abc import Callable

import numpy as np

from guardq.model import (
    MEASURES,
    Averages,
    Calls,
    Model,
    TaggedCall,
    fresh_limit,
    measures_from,
    orbit_is_joined,
    retrial_limit,
)
from guardq.precise._phase_rates import PhaseRates
from guardq.precise._solution import Solution
from guardq.precise.fraction._mpmath_rates import Rows
from guardq.support.arithmetic import Real
from guardq.support.multiprecision import Context, exported, rounding_to


def summarize(
    model: Model, digits: int, context: Context, joint: Rows, tagged_call: Callable[[Calls], TaggedCall]
) -> Solution:
    """The solution that a normalized joint distribution gives."""
    fsum, levels = context.fsum, range(len(joint))
    orbit = [fsum(row) for row in joint]
    busy = [fsum(column) for column in zip(*joint, strict=True)]
    by_level = [
        [row[-1] for row in joint],
        [fsum(row[fresh_limit(model) :]) for row in joint],
        [level * orbit[level] for level in levels],
        [level * fsum(joint[level][retrial_limit(model) :]) for level in levels],
    ]
    full, guarded, waiting, blocked = (fsum(terms) for terms in by_level)
    mean_busy = context.fdot(range(len(busy)), busy)
    overflow, error = context.zero, context.zero
    if orbit_is_joined(model) and len(joint) - 1 == model.orbit_capacity:
        overflow = context.fdot(
            PhaseRates(model, rounding_to(context), model.channels).joining, joint[-1][fresh_limit(model) :]
        )
    elif orbit_is_joined(model):  # truncating below the capacity hides the overflow, which may be the only loss
        error = context.one if model.orbit_capacity else max(_tail_share(context, terms) for terms in by_level)
    mean = Averages(
        full, guarded, mean_busy, waiting, blocked, blocked / waiting if waiting else context.zero, overflow
    )
    measures = measures_from(model, mean, rounding_to(context))
    export = np.vectorize(exported, otypes=[object])
    return Solution(
        **{name: exported(value) for name, value in zip(MEASURES, measures, strict=True)},
        model=model,
        digits=digits,
        truncation_level=len(joint) - 1,
        truncation_error=exported(error),
        _joint=export(np.array(joint, dtype=object)),
        _orbit=export(np.array(orbit, dtype=object)),
        _busy=export(np.array(busy, dtype=object)),
        _follow=tagged_call,
    )


def _tail_share(context: Context, terms: list[Real]) -> Real:
    """The rest of a series over its sum, if its terms go on falling as the last two do. At most 1."""
    if len(terms) > 1 and not any(terms):
        return context.zero
    if len(terms) < 2 or terms[-1] >= terms[-2]:
        return context.one
    return min(context.one, 2 * terms[-1] ** 2 / (terms[-2] - terms[-1]) / context.fsum(terms))
