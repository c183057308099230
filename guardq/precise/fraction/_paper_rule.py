"""The truncation rule of the paper's Section 5.3."""

from __future__ import annotations  # keeps the signatures in help() short

import math

from guardq.model import Model, require_model
from guardq.support.errors import InputError, LimitError, quoted
from guardq.support.multiprecision import bits_for, new_context, rounding_to
from guardq.support.numbers import Number, exact

_MOST_LEVELS = 10**6  # each is a few mpmath operations


def paper_truncation_level(model: Model, epsilon: Number = 1e-10) -> int:
    """The paper's truncation level, offered to reproduce it. With slow retrials it can leave out nearly all the mass.

    Parameters
    ----------
    model : Model
    epsilon : number
        The tail to leave in an M/M/1/1 retrial queue with the same load.

    Returns
    -------
    int

    Raises
    ------
    InputError
        If `epsilon` is not between 0 and 1, or the load is not below 1.
    LimitError
        If the level is past a million.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> guardq.precise.paper_truncation_level(model)
    69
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
