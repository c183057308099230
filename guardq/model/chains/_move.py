"""One kind of transition of a chain, held exactly."""

from __future__ import annotations  # keeps the signatures in help() short

import math
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from guardq.model._fields import read_bound
from guardq.support import limits
from guardq.support.errors import InputError, quoted
from guardq.support.numbers import Number, exact, exact_text, whole


@dataclass(frozen=True, init=False, repr=False)
class Move:
    """From phase `source` at level n to phase `target` at level n + `step`, at the rate `rate` + `per_level`·n.

    Parameters
    ----------
    source, target : hashable
        Any labels, such as 3, "idle" or (1, 2).
    step : int
        −1, 0 or 1.
    rate, per_level : number
        Exact, as for `Model`. Either may be negative, if the whole rate never is.
    first_level, last_level : int
        The levels n at which it applies. Without `last_level`, all from `first_level` up.

    Raises
    ------
    InputError
        If the rate is negative at some level, or the move leads below level 0.

    Examples
    --------
    >>> guardq.Move("idle", "busy", step=-1, per_level=0.5)
    Move('idle', 'busy', step=-1, per_level='0.5')
    """

    source: Hashable
    target: Hashable
    step: int
    rate: Fraction
    per_level: Fraction
    first_level: int
    last_level: int | None

    def __init__(
        self,
        source: Hashable,
        target: Hashable,
        step: Number = 0,
        rate: Number = 0,
        per_level: Number = 0,
        first_level: Number = 0,
        last_level: Number | None = None,
    ) -> None:
        try:
            vars(self).update(
                source=_label(source, "source"),
                target=_label(target, "target"),
                step=_step(step),
                rate=exact(rate, "rate"),
                per_level=exact(per_level, "per_level"),
                first_level=whole(first_level, "first_level", 0, limits.CHAIN_STATES),
                last_level=read_bound(last_level, "last_level", limits.CHAIN_STATES),
            )
            self._require_valid()
        except InputError as error:
            raise type(error)(f"in the move from {quoted(source)} to {quoted(target)}, {error}") from None

    def _require_valid(self) -> None:
        first, last = self.first_level, math.inf if self.last_level is None else self.last_level
        if last < first:
            raise InputError(f"last_level is {last}, below first_level {first}: give a range that holds a level")
        if (at_first := self.rate + self.per_level * first) < 0:
            raise InputError(f"the rate is {exact_text(at_first)} at level {first}: give rates of 0 or more")
        if self.per_level < 0 and last > (highest := self.rate // -self.per_level):
            rate = self.rate + self.per_level * (highest + 1)
            is_rounding = last == highest + 1 and -rate * 10**6 < self.rate
            remedy = "give exact rates, such as 1/3" if is_rounding else f"give a last_level of at most {highest}"
            raise InputError(f"the rate is negative from level {highest + 1} on, at {float(rate):.3g}: {remedy}")
        if self.step == -1 and first == 0 and self.rate:
            raise InputError("the step leads below level 0: give first_level 1")

    def __repr__(self) -> str:
        _, _, *others = vars(self).items()
        stated = ((name, value) for name, value in others if value or (name, value) == ("last_level", 0))
        texts = (f"{name}={exact_text(value) if isinstance(value, Fraction) else value!r}" for name, value in stated)
        return f"Move({', '.join([repr(self.source), repr(self.target), *texts])})"


class Step(NamedTuple):
    """A move between numbered phases, on just the levels where its rate is above 0."""

    source: int
    target: int
    step: int
    rate: Fraction
    per_level: Fraction
    first: int
    last: float  # or infinity

    def applies(self, level: int) -> bool:
        return self.first <= level <= self.last

    def rate_at(self, level: int) -> Fraction:
        return self.rate + self.per_level * level


def numbered(move: Move, source: int, target: int) -> Step | None:
    """None if it never changes the state."""
    last = math.inf if move.last_level is None else move.last_level
    step = Step(source, target, move.step, move.rate, move.per_level, move.first_level, last)
    if last < math.inf and not step.rate_at(int(last)):
        step = step._replace(last=last - 1)
    if not step.rate_at(step.first):
        step = step._replace(first=step.first + 1)
    is_void = step.first > step.last or not step.rate_at(step.first) or (source, move.step) == (target, 0)
    return None if is_void else step


def _label(value: Hashable, name: str) -> Hashable:
    try:
        hash(value)
    except TypeError:
        raise InputError(f"the {name} is a {type(value).__name__}: give a number, a string or a tuple") from None
    with suppress(TypeError):  # pandas' NA has no truth value
        if value == value:
            return value
    raise InputError(f"the {name} is {quoted(value)}, which does not equal itself: give another label")


def _step(value: Number) -> int:
    if (step := exact(value, "step")) not in (-1, 0, 1):
        raise InputError(
            f"step is {quoted(value)}: give -1, 0 or 1. For batches of up to b, let one level stand for b calls"
        )
    return int(step)
