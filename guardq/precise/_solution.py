"""The result of the continued fraction."""

from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from guardq.display.tables import html_table
from guardq.model import (
    MEASURES,
    Averages,
    Measures,
    Model,
    fresh_limit,
    measure_index,
    measures_from,
    orbit_is_joined,
    retrial_limit,
)
from guardq.precise._cell import Real, Rows
from guardq.support.multiprecision import bits_for, exported, new_context, rounding_to


@dataclass(frozen=True, repr=False, eq=False)
class Solution(Measures[Real]):
    """The measures and distributions, as mpmath numbers that are good to `digits` digits."""

    model: Model
    digits: int
    truncation_level: int
    truncation_error: Real
    _joint: NDArray[np.object_]
    _orbit: NDArray[np.object_]
    _busy: NDArray[np.object_]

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

    def _texts(self) -> list[tuple[str, str]]:
        return [(name, mpmath.nstr(value, self.digits)) for name, value in self.measures.items()]

    def __repr__(self) -> str:
        return f"Solution({', '.join(f'{name}={text}' for name, text in self._texts())})"

    def _repr_html_(self) -> str:
        return html_table(("measure", f"{self.digits} digits, estimated"), self._texts(), str(self.model))


def summarize(model: Model, digits: int, context: Any, joint: Rows) -> Solution:
    """The solution that a normalized joint distribution gives."""
    fsum, levels = context.fsum, range(len(joint))
    orbit = [fsum(row) for row in joint]
    busy = [fsum(column) for column in zip(*joint, strict=True)]
    by_level = [
        [row[-1] for row in joint],
        [fsum(row[fresh_limit(model) :]) for row in joint],
        [level * orbit[level] for level in levels],
        [level * fsum(joint[level][retrial_limit(model) :]) for level in levels],
    ]
    full, guarded, waiting, blocked = (fsum(terms) for terms in by_level)
    mean_busy = context.fdot(range(len(busy)), busy)
    mean = Averages(full, guarded, mean_busy, waiting, blocked, blocked / waiting if waiting else context.zero)
    measures = measures_from(model, mean, rounding_to(context))
    error = max(_tail_share(context, terms) for terms in by_level) if orbit_is_joined(model) else context.zero
    export = np.vectorize(exported, otypes=[object])
    return Solution(
        **{name: exported(value) for name, value in zip(MEASURES, measures, strict=True)},
        model=model,
        digits=digits,
        truncation_level=len(joint) - 1,
        truncation_error=exported(error),
        _joint=export(np.array(joint, dtype=object)),
        _orbit=export(np.array(orbit, dtype=object)),
        _busy=export(np.array(busy, dtype=object)),
    )


def _tail_share(context: Any, terms: list[Real]) -> Real:
    """The rest of a series over its sum, if its terms go on falling as the last two do. At most 1."""
    if len(terms) > 1 and not any(terms):
        return context.zero
    if len(terms) < 2 or terms[-1] >= terms[-2]:
        return context.one
    return min(context.one, 2 * terms[-1] ** 2 / (terms[-2] - terms[-1]) / context.fsum(terms))
