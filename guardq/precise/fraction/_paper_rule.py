"""The truncation rule of the paper's Section 5.3."""

import math

from guardq.model import Model, require_model
from guardq.support.errors import InputError, LimitError, quoted
from guardq.support.multiprecision import bits_for, new_context, rounding_to
from guardq.support.numbers import Number, exact

_MOST_LEVELS = 10**6  # each is a few mpmath operations


def paper_truncation_level(model: Model, epsilon: Number = 1e-10) -> int:
    """The level that leaves a tail below `epsilon` in an M/M/1/1 retrial queue with the same load.

    It is offered to reproduce the paper. With slow retrials it can cut off nearly all of the mass.
    """
    require_model(model)
    tail, load = exact(epsilon, "epsilon"), model.load
    if not 0 < tail < 1:
        raise InputError(f"epsilon is {quoted(epsilon)}: give a number between 0 and 1, such as 1e-10")
    if load >= 1:
        raise InputError(f"the paper's rule needs a load below 1, not {float(load):g}: let solve choose the level")
    shape = model.arrival_rate / (model.channels * model.retrial_rate)
    if (shape + 1 - round(math.log(tail))) * load > _MOST_LEVELS * (1 - load):
        raise LimitError(
            f"the paper's rule reaches past its limit of {_MOST_LEVELS:,} levels for the model {model}: "
            "lower the load, or raise retrial_rate"
        )
    context = new_context(bits_for(25 - math.log10(tail)))
    rho, a, epsilon_ = map(rounding_to(context), (load, shape, tail))
    idle = (1 - rho) ** (a + 1)
    busy, level = rho * idle, 0
    remaining = 1 - idle - busy
    while remaining >= epsilon_:
        level += 1
        idle, busy = idle * rho * (a + level - 1) / level, busy * rho * (a + level) / level
        remaining -= idle + busy
    return level
