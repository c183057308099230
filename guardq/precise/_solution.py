"""The result of the continued fraction."""

from collections.abc import Callable
from dataclasses import dataclass

import mpmath
import numpy as np
from numpy.typing import NDArray

from guardq.display.tables import html_table
from guardq.model import (
    MEASURES,
    Averages,
    CallDistributions,
    Calls,
    Measures,
    Model,
    TaggedCall,
    fresh_limit,
    measure_index,
    measures_from,
    orbit_is_joined,
    retrial_limit,
)
from guardq.precise._phase_rates import PhaseRates
from guardq.support.arithmetic import Real
from guardq.support.multiprecision import Context, bits_for, exported, new_context, rounding_to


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


def summarize(
    model: Model, digits: int, context: Context, joint: list[list[Real]], tagged_call: Callable[[Calls], TaggedCall]
) -> Solution:
    """The marginals, the measures and the estimated truncation error of a normalized joint distribution."""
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
    overflow, error = context.zero, context.zero
    if orbit_is_joined(model) and len(joint) - 1 == model.orbit_capacity:
        overflow = context.fdot(
            PhaseRates(model, rounding_to(context), model.channels).joining, joint[-1][fresh_limit(model) :]
        )
    elif orbit_is_joined(model):  # truncating below the capacity hides the overflow, which may be the only loss
        error = context.one if model.orbit_capacity else max(_tail_share(context, terms) for terms in by_level)
    mean = Averages(
        full, guarded, mean_busy, waiting, blocked, blocked / waiting if waiting else context.zero, overflow
    )
    measures = measures_from(model, mean, rounding_to(context))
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
        _follow=tagged_call,
    )


def _tail_share(context: Context, terms: list[Real]) -> Real:
    """The rest of a series over its sum, if its terms go on falling as the last two do. At most 1."""
    if len(terms) > 1 and not any(terms):
        return context.zero
    if len(terms) < 2 or terms[-1] >= terms[-2]:
        return context.one
    return min(context.one, 2 * terms[-1] ** 2 / (terms[-2] - terms[-1]) / context.fsum(terms))
