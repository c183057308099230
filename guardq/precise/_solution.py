"""The result of the continued fraction."""

from collections.abc import Callable
from dataclasses import dataclass

import mpmath
import numpy as np
from numpy.typing import NDArray

from guardq.display.tables import html_table
from guardq.model import (
    MEASURES,
    CallDistributions,
    Calls,
    Measures,
    Model,
    TaggedCall,
    measure_index,
)
from guardq.support.arithmetic import Real
from guardq.support.multiprecision import bits_for, exported, new_context


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Measures[Real], CallDistributions):
    """What `guardq.precise.solve` returns. Its numbers keep their digits whatever `mp.dps` is; printing rounds.

    Attributes
    ----------
    handover_blocking, fresh_blocking, retrial_blocking, loss_probability : mpf
        The shares of handovers, fresh calls and retrials that are blocked, and of calls that leave unserved.
    mean_busy, mean_orbit, mean_wait, mean_retrials : mpf
        The busy channels and the calls in the orbit; and for each call, its time there and its retrials.
    measures : dict
        All eight, by name.
    model : Model
    digits, truncation_level : int
    truncation_error : mpf
        An estimate of the largest relative error that the truncation leaves in a measure.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> print(guardq.precise.solve(model, digits=20).busy_distribution()[5])
    0.250012210668583
    """

    model: Model
    digits: int
    truncation_level: int
    truncation_error: Real
    _joint: NDArray[np.object_]
    _orbit: NDArray[np.object_]
    _busy: NDArray[np.object_]
    _follow: Callable[[Calls], TaggedCall]

    def log10(self, measure: str) -> Real:
        """The base-10 logarithm of a measure."""
        value = getattr(self, MEASURES[measure_index(measure)])
        return exported(new_context(bits_for(self.digits + 10)).log10(value))

    def joint(self) -> NDArray[np.object_]:
        """P(n in orbit, i busy) as an array [n, i], for n up to `truncation_level`."""
        return self._joint.copy()

    def orbit_distribution(self) -> NDArray[np.object_]:
        """P(n in orbit), for n up to `truncation_level`."""
        return self._orbit.copy()

    def busy_distribution(self) -> NDArray[np.object_]:
        """P(i busy), for i from 0 to c."""
        return self._busy.copy()

    def _call(self, calls: Calls) -> TaggedCall:
        return self._follow(calls)

    def _texts(self) -> list[tuple[str, str]]:
        return [(name, mpmath.nstr(value, self.digits)) for name, value in self.measures.items()]

    def __repr__(self) -> str:
        return f"Solution({', '.join(f'{name}={text}' for name, text in self._texts())})"

    def _repr_html_(self) -> str:
        return html_table(("measure", f"{self.digits} digits, estimated"), self._texts(), str(self.model))
