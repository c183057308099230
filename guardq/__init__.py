"""The multiserver retrial queue with guard channels: its model, a float64 solver, sizing and sweeps.

High-precision and proved values, also for a `Chain` of your own, are in `guardq.precise`.
"""

from guardq.model import MEASURES, Model, Retrials, Wait
from guardq.model.chains import Chain, Move
from guardq.planning import Sweep, SweepPoint, capacity, size, solve, sweep
from guardq.solver import Solution, rate_rows
from guardq.support.errors import GuardqError, InputError, LimitError, UnstableModelError

__version__ = "0.3.0"

__all__ = [
    "MEASURES",
    "Chain",
    "GuardqError",
    "InputError",
    "LimitError",
    "Model",
    "Move",
    "Retrials",
    "Solution",
    "Sweep",
    "SweepPoint",
    "UnstableModelError",
    "Wait",
    "capacity",
    "rate_rows",
    "size",
    "solve",
    "sweep",
]
