"""The models over which the solvers are compared, and each solver's answer."""

from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

import guardq
from guardq import Model, precise
from guardq.model import keywords
from guardq.support.numbers import Number

Solved: TypeAlias = guardq.Solution | precise.Solution
Solver: TypeAlias = Callable[[Model], Solved]
Numbers: TypeAlias = NDArray[np.float64] | NDArray[np.object_]  # an array from either
RateRows: TypeAlias = Callable[[Model, int], Numbers]

DIGITS = 20  # of the high-precision solvers


def at_load(channels: int, load: Number, retrial_rate: Number = 1, fresh_per_handover: Number = 24) -> Model:
    return Model.from_load(
        channels=channels, load=load, fresh_per_handover=fresh_per_handover, retrial_rate=retrial_rate
    )


def cell(channels: int, handover: Number, fresh: Number, retrial: Number, **others: Number) -> Model:
    return Model(channels=channels, handover_rate=handover, fresh_rate=fresh, retrial_rate=retrial, **keywords(others))


# Small enough for the oracle.
SMALL = (
    cell(1, "0.2", "0.3", "0.5"),
    cell(2, "0.5", "0.75", 2),
    cell(2, 0, "0.9", "0.3", service_rate="1.5"),  # no handovers
    cell(3, 2, 0, "0.5"),  # no fresh calls
    at_load(3, "0.9", 1000, 1),  # heavy load, fast retrials
    at_load(4, "0.5", "0.02", 4),  # slow retrials
    at_load(12, "0.01"),  # light load, blocking near 1e-21
)
# Too large for the oracle, and quick in mpmath. The seeded table has far larger cells, with proved values.
LARGE = (at_load(10, "0.85", "0.2"), at_load(30, "0.6", 10), at_load(60, "0.15"), at_load(100, "0.25", "0.01"))
DEEP = (
    at_load(10, "0.95", "0.2"),
    at_load(10, "0.9", "0.001"),
    at_load(5, "0.99", 10000),
    at_load(50, "0.7", 10),
    at_load(100, "0.25"),  # blocking near 1e-31
    at_load(200, "0.4", "0.01"),
    at_load(200, "0.9"),
    at_load(1000, "0.3"),
)
VARIANTS = (
    cell(5, 1, "1.5", "0.5", guards=3),
    cell(4, 1, 1, 2, guards=0),
    cell(6, 1, "1.5", "0.5", guards=2, retrials_use_guards=False),
    cell(5, 4, 6, 2, guards=2, handover_persistence=0, fresh_persistence="0.9", retrial_persistence="0.8"),
    cell(3, 2, 2, 1, handover_persistence="0.3", fresh_persistence="0.4"),
    cell(4, 0, 1, 1, guards=3),  # only retrials reach the guards
    cell(4, 0, "0.5", 1, guards=2, retrials_use_guards=False),  # nobody reaches them
    cell(2, 1, 1, 1, guards=2, retrials_use_guards=False, retrial_persistence="0.5"),  # no retrial succeeds
    cell(6, 2, 3, 1, guards=2, handover_persistence=0, fresh_persistence=0),  # nobody retries
    cell(4, 2, 3, "0.7", guards=2, retrial_persistence="0.9", patience_rate="1.5"),
    cell(5, 2, 4, 1, guards=2, fresh_persistence="0.5", orbit_capacity=4),
    cell(2, 1, 1, 1, guards=2, retrials_use_guards=False, patience_rate=2, orbit_capacity=3),  # they all give up
    cell(3, 1, 2, 1, orbit_capacity=0),
)


@cache
def by_fraction(model: Model) -> precise.Solution:
    return precise.solve(model, digits=DIGITS)


def by_float64(model: Model) -> dict[str, float | Decimal]:
    """The float64 measures as users read them, except where they are below float64's range."""
    solution = guardq.solve(model)
    return {name: solution.decimal(name) if value < 1e-300 else value for name, value in solution.measures.items()}
