"""Proved values for a chain of the reader's own."""

from __future__ import annotations  # keeps the signatures in help() short

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Generic, Literal, TypeVar

from guardq.display.tables import html_table
from guardq.model.chains import Chain
from guardq.precise._budget import read_digits
from guardq.precise._digits import SPARE_DIGITS, middle, widened
from guardq.support.errors import InputError
from guardq.support.numbers import Number

Value = TypeVar("Value")


@dataclass(frozen=True, repr=False)
class _Means(Generic[Value]):
    mean_level: Value
    phase_probabilities: dict[Hashable, Value]
    phase_mean_levels: dict[Hashable, Value]


@dataclass(frozen=True)
class ChainIntervals(_Means[tuple[Decimal, Decimal]]):
    """The low and the high end for each value."""


@dataclass(frozen=True, repr=False)
class ChainReference(_Means[Decimal]):
    """What `guardq.precise.chain_reference` returns. Each value is within one unit of its last digit.

    Attributes
    ----------
    mean_level : Decimal
    phase_probabilities, phase_mean_levels : dict of Decimal
        P(phase) and E[n; phase], by phase. The latter add up to the mean level.
    chain : Chain
    digits : int
    guarantee : str
        "proved". Nothing less is returned.
    bounds
        The first three again, each value as an interval that holds both the decimal and the truth.
    truncation_level : int
        The level above which the chain was bounded; or the highest, if it is finite.

    Examples
    --------
    >>> queue = guardq.Chain([guardq.Move(0, 0, 1, rate=1), guardq.Move(0, 0, -1, rate=4, first_level=1)])
    >>> guardq.precise.chain_reference(queue, digits=4).bounds.mean_level
    (Decimal('0.3333'), Decimal('0.33333...'))
    """

    chain: Chain
    digits: int
    guarantee: Literal["proved"]
    bounds: ChainIntervals
    truncation_level: int

    def rows(self) -> Iterator[tuple[Hashable, str, str]]:
        """Each phase with its two values, as text."""
        for phase, chance in self.phase_probabilities.items():
            yield phase, f"{chance:g}", f"{self.phase_mean_levels[phase]:g}"

    def __repr__(self) -> str:
        return f"ChainReference(mean_level={self.mean_level:g}, {self.chain}, {self.guarantee})"

    def _repr_html_(self) -> str:
        title = f"Mean level {self.mean_level:g}; {self.digits} digits, {self.guarantee}"
        return html_table(("phase", "probability", "E[n; phase]"), self.rows(), title)


def chain_reference(chain: Chain, digits: Number = 30) -> ChainReference:
    """The probability and the mean level of each phase, proved to any number of digits.

    The truncation level is chosen automatically.

    Parameters
    ----------
    chain : Chain
    digits : int
        The significant digits wanted, of each value, however small.

    Returns
    -------
    ChainReference

    Raises
    ------
    UnstableModelError
        If the chain is shown to be unstable.
    LimitError
        If no Lyapunov function is found, or the work is past a limit of docs/limits.md.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> guardq.precise.chain_reference(guardq.Chain.of(model), digits=25).mean_level
    Decimal('3.125093241822904532038798')
    """
    if not isinstance(chain, Chain):
        raise InputError(f"the chain is of type {type(chain).__name__}: give a guardq.Chain, such as Chain.of(model)")
    wanted = read_digits(digits)
    from guardq.precise.proof import enclose_chain  # python-flint is imported on first use

    narrow, level = enclose_chain(chain, wanted + SPARE_DIGITS)
    values = [middle(ends, wanted) for ends in narrow]
    bounds = [widened(ends, value, wanted) for ends, value in zip(narrow, values, strict=True)]
    return ChainReference(
        *_named(chain, values), chain, wanted, "proved", ChainIntervals(*_named(chain, bounds)), level
    )


def _named(chain: Chain, means: Sequence[Value]) -> tuple[Value, dict[Hashable, Value], dict[Hashable, Value]]:
    chances, levels = (dict(zip(chain.phases, means[first:], strict=False)) for first in (0, len(chain.phases)))
    return means[-1], chances, levels
