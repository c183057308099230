"""Choices that must not change a result. `guardq verify` forces them, to reach rare branches with small models."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple


class Tuning(NamedTuple):
    piece: int = 3 * 10**8  # operations between two chances to stop a sweep: about a tenth of a second
    trust: float = 1.0  # the share of the predicted levels with which a route starts
    in_bulk: bool = False  # many proofs follow, so that even small ones are worth compiling


_USUAL = Tuning()
TUNING = ContextVar("tuning", default=_USUAL)


@contextmanager
def tuned(tuning: Tuning) -> Iterator[None]:
    token = TUNING.set(tuning)
    try:
        yield
    finally:
        TUNING.reset(token)
