"""Reference values: decimal digits, and how far they can be trusted."""

from __future__ import annotations  # keeps the signatures in help() short

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, TypeAlias

import mpmath
import numpy as np
from numpy.typing import NDArray

from guardq.display.tables import html_table
from guardq.model import Measures, Model, require_model
from guardq.precise._budget import read_digits
from guardq.precise._digits import SPARE_DIGITS, middle, rounded, widened
from guardq.precise.fraction import solve
from guardq.support import limits
from guardq.support.numbers import Number, whole

Decimals: TypeAlias = NDArray[np.object_]


@dataclass(frozen=True, repr=False)
class Reference(Measures[Decimal]):
    """What `guardq.precise.reference` returns. Each measure is within one unit of its last digit.

    Attributes
    ----------
    handover_blocking, fresh_blocking, retrial_blocking, loss_probability : Decimal
        The shares of handovers, fresh calls and retrials that are blocked, and of calls that leave unserved.
    mean_busy, mean_orbit, mean_wait, mean_retrials : Decimal
        The busy channels and the calls in the orbit; and for each call, its time there and its retrials.
    measures : dict
        All eight, by name.
    model : Model
    digits : int
    guarantee : str
        "proved" or "estimated".
    bounds : dict
        For each measure, an interval that holds both the decimal and the true value. Empty if estimated.
    truncation_level : int
        The level above which the orbit was bounded, or truncated.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> guardq.precise.reference(model, digits=4).bounds["mean_orbit"]
    (Decimal('3.125'), Decimal('3.125094'))
    >>> guardq.precise.reference(model, digits=20).joint(2)[2, 5]
    Decimal('0.028231365518709025599')
    """

    model: Model
    digits: int
    guarantee: Literal["proved", "estimated"]
    bounds: dict[str, tuple[Decimal, Decimal]]
    truncation_level: int

    def joint(self, last_level: Number) -> Decimals:
        """P(n in orbit, i busy) as an array [n, i], for n up to `last_level`. Each entry has `digits` proved digits."""
        last = whole(last_level, "last_level", 0, limits.LEVELS)
        return self._entries(self._distributions(last, last + 1)[2:])

    def orbit_distribution(self, last_level: Number | None = None) -> Decimals:
        """P(n in orbit), proved, for n up to `last_level`, or else up to `truncation_level`."""
        last = self.truncation_level if last_level is None else whole(last_level, "last_level", 0, limits.LEVELS)
        return self._entries(self._distributions(last, 0)[1:]).ravel()

    def busy_distribution(self) -> Decimals:
        """P(i busy), proved, for i from 0 to c."""
        return self._entries(self._distributions(0, 0)[:1]).ravel()

    def rate_rows(self, level: Number) -> Decimals:
        """The last g + 1 rows of R^(n), proved, as an array [row, i]. Row 0 is that of c − g busy channels."""
        from guardq.precise.proof import enclose_rows

        wanted = whole(level, "level", 1, limits.RATE_ROW_LEVEL)
        return self._entries(enclose_rows(self.model, wanted, self.digits, SPARE_DIGITS))

    def _distributions(self, last: int, joint_levels: int) -> list[list[tuple[Decimal, Decimal]]]:
        from guardq.precise.proof import enclose_distributions

        return enclose_distributions(self.model, last, joint_levels, self.digits, SPARE_DIGITS)

    def _entries(self, rows: list[list[tuple[Decimal, Decimal]]]) -> Decimals:
        return np.array([[middle(ends, self.digits) for ends in row] for row in rows], dtype=object)

    def _texts(self) -> list[tuple[str, str]]:
        return [(name, f"{value:g}") for name, value in self.measures.items()]

    def __repr__(self) -> str:
        return f"Reference({', '.join(f'{name}={text}' for name, text in self._texts())}, {self.guarantee})"

    def _repr_html_(self) -> str:
        return html_table(("measure", f"{self.digits} digits, {self.guarantee}"), self._texts(), str(self.model))


def reference(model: Model, *, digits: Number = 30, prove: bool = True) -> Reference:
    """The measures to any number of digits, for the infinite orbit.

    Parameters
    ----------
    model : Model
    digits : int
        The significant digits wanted.
    prove : bool
        Prove them. If false, estimate them by the continued fraction.

    Returns
    -------
    Reference

    Raises
    ------
    InputError
        If an argument is not valid.
    LimitError
        If the work is past a limit of docs/limits.md.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> guardq.precise.reference(model, digits=25).mean_orbit
    Decimal('3.125093241822904532038798')
    """
    require_model(model)
    wanted = read_digits(digits)
    bounds = {}
    if prove:
        from guardq.precise.proof import enclose  # python-flint is imported on first use

        narrow, level = enclose(model, wanted, SPARE_DIGITS)
        values = {name: middle(ends, wanted) for name, ends in narrow.items()}
        bounds = {name: widened(ends, values[name], wanted) for name, ends in narrow.items()}
    else:
        solution = solve(model, digits=min(wanted + 1, limits.DIGITS))
        level = solution.truncation_level
        texts = {name: mpmath.nstr(value, wanted + SPARE_DIGITS) for name, value in solution.measures.items()}
        values = {name: rounded(Decimal(text), wanted) for name, text in texts.items()}
    return Reference(
        **values,
        model=model,
        digits=wanted,
        guarantee="proved" if prove else "estimated",
        bounds=bounds,
        truncation_level=level,
    )
