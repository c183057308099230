"""Proved values for a chain of the reader's own."""

from __future__ import annotations  # keeps the signatures in help() short

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

import numpy as np

from guardq.display.tables import html_table
from guardq.model.chains import Chain
from guardq.precise._budget import read_digits
from guardq.precise._reference import Decimals
from guardq.support import limits
from guardq.support.errors import InputError
from guardq.support.numbers import Number, whole

if TYPE_CHECKING:
    from guardq.precise.certificates import Certified

Value = TypeVar("Value")


@dataclass(frozen=True, repr=False)
class ChainMeans(Generic[Value]):
    mean_level: Value
    phase_probabilities: dict[Hashable, Value]
    phase_mean_levels: dict[Hashable, Value]
    level_variance: Value = field(kw_only=True)
    measures: dict[str, Value] = field(kw_only=True)

    def __setstate__(self, state: dict[str, object]) -> None:
        """A result that was pickled by release 0.2.0 lacks the later fields."""
        vars(self).update({"level_variance": None, "measures": {}} | state)


@dataclass(frozen=True)
class ChainIntervals(ChainMeans[tuple[Decimal, Decimal]]):
    """The low and the high end for each value."""


@dataclass(frozen=True, repr=False)
class ChainReference(ChainMeans[Decimal]):
    """What `guardq.precise.chain_reference` returns. Each value is within one unit of its last digit.

    Attributes
    ----------
    mean_level, level_variance : Decimal
    phase_probabilities, phase_mean_levels : dict of Decimal
        P(phase) and E[n; phase], by phase. The latter add up to the mean level.
    measures : dict of Decimal
        The chain's own, by name.
    chain : Chain
    digits : int
    guarantee : str
        "proved". Nothing less is returned.
    bounds
        The first five again, each value as an interval that holds both the decimal and the truth.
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
    _certified: Certified | None = field(default=None, compare=False)

    def level_distribution(self, last_level: Number) -> Decimals:
        """P(level = n), for n up to `last_level`. Each entry has `digits` proved digits."""
        found = _certify(self.chain, self.digits, levels=1 + whole(last_level, "last_level", 0, limits.LEVELS))
        return np.array(found.values["level_distribution"], dtype=object)

    def joint(self, last_level: Number) -> Decimals:
        """The same for P(level, phase), as an array [n, phase], with the phases in the order of `chain.phases`."""
        found = _certify(self.chain, self.digits, joint_levels=1 + whole(last_level, "last_level", 0, limits.LEVELS))
        return np.array(found.values["joint"], dtype=object)

    def certificate(self) -> str:
        """The proof of `bounds`, as JSON text that `check_certificate.py` and `guardq check` take."""
        return (self._certified or _certify(self.chain, self.digits)).text()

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
    """The stationary means of a chain, proved to any number of digits by a certificate that has been checked.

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
    found = _certify(chain, wanted := read_digits(digits))
    return ChainReference(
        **_by_phase(chain, found.values),
        chain=chain,
        digits=wanted,
        guarantee="proved",
        bounds=ChainIntervals(**_by_phase(chain, found.bounds)),
        truncation_level=found.last_level,
        _certified=found,
    )


def _certify(chain: Chain, digits: int, **levels: int) -> Certified:
    from guardq.precise.certificates import certify  # SciPy is imported on first use

    return certify(chain, digits, **levels)


def _by_phase(chain: Chain, means: dict[str, Any]) -> dict[str, Any]:
    """With the chain's own labels in place of their texts."""
    names = ("phase_probabilities", "phase_mean_levels")
    return means | {name: dict(zip(chain.phases, means[name].values(), strict=True)) for name in names}
