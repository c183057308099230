"""One kind of transition of a chain, held exactly."""

from __future__ import annotations  # keeps the signatures in help() short

import math
from collections.abc import Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from guardq.model._fields import read_bound
from guardq.model.chains._ratio import Ratio, linear, read_ratio
from guardq.support import limits
from guardq.support.errors import InputError, LimitError, quoted
from guardq.support.numbers import Number, decimal_context, exact, exact_text, whole


@dataclass(frozen=True, init=False, repr=False)
class Move:
    """A transition: from phase `source` at level n to phase `target` at level n + `step`, or at level `to_level`.

    Its rate is `rate` + `per_level`·n. At a level where that is 0, it is not made.

    Parameters
    ----------
    source, target : hashable
        Any labels, such as 3, "idle" or (1, 2).
    step : int
        Any whole number, such as the size of a batch.
    rate : number or str
        Exact, as for `Model`; or a ratio of polynomials in n, such as "2/(n + 1)".
    per_level : number
        It and `rate` may each be negative, if the whole rate never is.
    first_level, last_level : int
        The levels n at which it applies. Without `last_level`, all from `first_level` up.
    to_level : int, optional
        In place of a step: the level to which it leads from any other, as a catastrophe leads to 0.

    Raises
    ------
    InputError
        If the rate is negative or has a pole at some level, or the move leads below level 0.

    Examples
    --------
    >>> guardq.Move("idle", "busy", step=-1, per_level=0.5)
    Move('idle', 'busy', step=-1, per_level='0.5')
    >>> guardq.Move("busy", "busy", step=-2, rate="n*(n - 1)/2")  # two calls in the orbit meet, and both leave
    Move('busy', 'busy', step=-2, rate='-0.5*n + 0.5*n^2')
    """

    source: Hashable
    target: Hashable
    step: int
    rate: Fraction | str  # text, unless it is linear in n
    per_level: Fraction
    first_level: int
    last_level: int | None
    to_level: int | None = None  # with a default here, a move pickled without it still opens

    def __init__(
        self,
        source: Hashable,
        target: Hashable,
        step: Number = 0,
        rate: Number = 0,
        per_level: Number = 0,
        first_level: Number = 0,
        last_level: Number | None = None,
        to_level: Number | None = None,
    ) -> None:
        try:
            vars(self).update(source=_label(source, "source"), target=_label(target, "target"), step=_step(step))
            vars(self).update(
                _rate_fields(read_ratio(rate, "rate"), exact(per_level, "per_level")),
                first_level=whole(first_level, "first_level", 0, limits.CHAIN_STATES),
                last_level=read_bound(last_level, "last_level", limits.CHAIN_STATES),
                to_level=None if to_level is None else whole(to_level, "to_level", 0, limits.CHAIN_STATES),
            )
            self._require_valid()
        except InputError as error:
            raise type(error)(f"in the move from {quoted(source)} to {quoted(target)}, {error}") from None

    def _require_valid(self) -> None:
        first, last, rate = self.first_level, _last(self), whole_rate(self)
        if last < first:
            raise InputError(f"last_level is {last}, below first_level {first}: give a range that holds a level")
        if self.step and self.to_level is not None:
            raise InputError("step and to_level contradict each other: give one")
        for level in rate.turning_levels(first, last):
            try:
                value = rate.at(level)
            except ZeroDivisionError:
                raise InputError(f"the rate has a pole at level {level}: give a range of levels without it") from None
            if value < 0 and level == first:
                raise InputError(f"the rate is {exact_text(value)} at level {first}: give rates of 0 or more")
            if value < 0:
                is_rounding = last == level and -value * 10**6 < rate.at(first)
                remedy = "give exact rates, such as 1/3" if is_rounding else f"give a last_level of at most {level - 1}"
                size = format(decimal_context(3).divide(value.numerator, value.denominator).normalize(), "g")
                raise InputError(f"the rate is negative from level {level} on, at {size}: {remedy}")
            if value and level + self.step < 0:
                raise InputError(f"from level {level}, the step leads below level 0: give first_level {-self.step}")

    def __repr__(self) -> str:
        _, _, *others = vars(self).items()
        stated = (
            (name, value) for name, value in others if value or (value == 0 and name in ("last_level", "to_level"))
        )
        texts = (f"{name}={exact_text(value) if isinstance(value, Fraction) else value!r}" for name, value in stated)
        return f"Move({', '.join([repr(self.source), repr(self.target), *texts])})"


class Step(NamedTuple):
    """A move between numbered phases, on a range of levels where its rate is above 0."""

    source: int
    target: int
    step: int
    rate: Ratio
    first: int
    last: float  # or infinity
    to_level: int | None = None

    def applies(self, level: int) -> bool:
        return self.first <= level <= self.last

    def destination(self, level: int) -> int:
        return level + self.step if self.to_level is None else self.to_level


def whole_rate(move: Move) -> Ratio:
    return read_ratio(move.rate, "rate") if isinstance(move.rate, str) else linear(move.rate, move.per_level)


def numbered(move: Move, source: int, target: int) -> Iterator[Step]:
    """One for each range of levels between the zeros of its rate. There is none if it never changes the state."""
    rate, last = whole_rate(move), _last(move)
    if rate.top and (source, move.step, move.to_level) != (target, 0, None):
        zeros = [level for level in rate.turning_levels(move.first_level, last) if not rate.at(level)]
        for below, above in pairwise([move.first_level - 1, *zeros, last + 1]):
            if above - below > 1:
                yield Step(source, target, move.step, rate, int(below) + 1, above - 1, move.to_level)


def _last(move: Move) -> float:
    return math.inf if move.last_level is None else move.last_level


def _rate_fields(rate: Ratio, slope: Fraction) -> dict[str, Fraction | str]:
    if rate.is_linear:
        constant, own_slope, *_ = *rate.top, Fraction(0), Fraction(0)
        return {"rate": constant, "per_level": slope + own_slope}
    whole_of_it = read_ratio(f"{rate.text()} + ({slope})*n", "rate") if slope else rate
    return {"rate": whole_of_it.text(), "per_level": Fraction(0)}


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
    if (step := exact(value, "step")).denominator != 1:
        raise InputError(f"step is {quoted(value)}: give a whole number")
    if abs(step) > limits.STEP:
        raise LimitError(f"step is {quoted(value)}, past the limit of {limits.STEP:,}: give a shorter one, or to_level")
    return int(step)
