"""Choices that must not change a result. `guardq verify` forces them, to reach rare branches with small models."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

from guardq.support.compiled import kernels_in


class Tuning(NamedTuple):
    piece: int = 3 * 10**8  # operations between two chances to stop a sweep: about a tenth of a second
    trust: float = 1.0  # the share of the predicted levels with which a route starts


SOLVER_KERNELS = kernels_in(Path(__file__).parent)
_USUAL = Tuning()
TUNING = ContextVar("tuning", default=_USUAL)


@contextmanager
def tuned(tuning: Tuning) -> Iterator[None]:
    token = TUNING.set(tuning)
    try:
        yield
    finally:
        TUNING.reset(token)
