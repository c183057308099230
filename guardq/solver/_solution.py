"""The result of the float64 solver."""

import math
import sys
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import TYPE_CHECKING, Self

from guardq.display.tables import html_table
from guardq.model import (
    MEANINGS,
    MEASURES,
    CallDistributions,
    Calls,
    Measures,
    Model,
    TaggedCall,
    measure_index,
    time_to_fall,
)
from guardq.support.errors import InputError, LimitError
from guardq.support.numbers import decimal_context

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from guardq.solver._distributions import Distributions
    from guardq.solver._rates import Array


@dataclass(frozen=True, repr=False)
class Solution(Measures[float], CallDistributions):
    """What `guardq.solve` returns. A measure below float64's range reads 0.0; `log10` and `decimal` still give it.

    Attributes
    ----------
    handover_blocking, fresh_blocking, retrial_blocking, loss_probability : float
        The shares of handovers, fresh calls and retrials that are blocked, and of calls that leave unserved.
    mean_busy, mean_orbit, mean_wait, mean_retrials : float
        The busy channels and the calls in the orbit; and for each call, its time there and its retrials.
    measures : dict
        All eight, by name.
    model : Model
    truncation_level : int
        The level at which the orbit was truncated.
    truncation_error : float
        An estimate of the largest relative error that the truncation, and the skipping of negligible phases, leave
        in any measure. It does not include rounding.

    Examples
    --------
    >>> solution = guardq.solve(guardq.Model(channels=2000, handover_rate=16, fresh_rate=384, retrial_rate=1))
    >>> solution.handover_blocking, round(solution.log10("handover_blocking"), 4)
    (0.0, -706.5098)
    """

    model: Model
    truncation_level: int
    truncation_error: float
    _wide: tuple[tuple[float, int], ...]  # each measure as mantissa × 2^exponent

    @classmethod
    def _from_wide(cls, model: Model, wide: tuple[tuple[float, int], ...], level: int, error: float) -> Self:
        try:
            values = [math.ldexp(mantissa, exponent) for mantissa, exponent in wide]
        except OverflowError:
            raise LimitError(f"the mean wait of the model {model} is past 1e308: use a longer time unit") from None
        solution = object.__new__(cls)  # a frozen class sets its fields slowly, one by one
        vars(solution).update(
            zip(MEASURES, values, strict=True), model=model, truncation_level=level, truncation_error=error, _wide=wide
        )
        return solution

    def log10(self, measure: str) -> float:
        """The base-10 logarithm of a measure, however small; −inf if it is exactly zero."""
        mantissa, exponent = self._wide[measure_index(measure)]
        if getattr(self, measure) >= sys.float_info.min:
            return math.log10(getattr(self, measure))
        return math.log10(mantissa) + exponent * math.log10(2) if mantissa else -math.inf

    def decimal(self, measure: str) -> Decimal:
        """A measure as a Decimal, which can represent 3e-707."""
        mantissa, exponent = self._wide[measure_index(measure)]
        if not mantissa or getattr(self, measure) >= sys.float_info.min:
            return Decimal(repr(getattr(self, measure)))
        return decimal_context(16).multiply(Decimal(mantissa), decimal_context(30).power(2, exponent))

    def joint(self) -> "Array":
        """P(n in orbit, i busy) as an array [n, i], for n up to `truncation_level`. Built on each call."""
        from guardq.solver._distributions import distributions

        return distributions(self.model, self.truncation_level, joint=True).joint

    def orbit_distribution(self) -> "Array":
        """P(n in orbit), for n up to `truncation_level`."""
        return self._marginals.orbit.copy()

    def busy_distribution(self) -> "Array":
        """P(i busy), for i from 0 to c."""
        return self._marginals.busy.copy()

    def plot(self) -> "Figure":
        """A Matplotlib figure of the joint distribution and its marginals."""
        from guardq.display.heat_map import joint_figure

        return joint_figure(self.joint(), str(self.model))

    def plot_wait(self) -> "Figure":
        """A Matplotlib figure of P(W > t) for each kind of call, down to about a millionth of P(W > 0)."""
        from guardq.display.curves import Curve, curves_figure

        kinds: list[Calls] = ["handover"] if self.model.handover_rate else []
        kinds += ["fresh"] if self.model.fresh_rate else []
        waits = {calls: wait for calls in kinds if (wait := self.wait(calls)).logsf(0) > -math.inf}
        if not waits:
            raise InputError(f"nobody waits in the model {self.model}, so there is no tail to plot: drop the plot")
        curves = []
        for calls, wait in waits.items():
            end = time_to_fall(self._call(calls), math.log(1e-6))
            times = [end * (step / 120) ** 2 for step in range(121)]  # densest where fast retrials act
            curves.append(
                Curve(f"{calls} calls", times, [decimal_context(15).exp(Decimal(y)) for y in wait.logsf(times)])
            )
        return curves_figure({"P(W > t)": curves}, "time in the orbit, t", str(self.model))

    def elasticities(self) -> dict[str, dict[str, float]]:
        """∂ ln measure / ∂ ln rate, by measure and by rate: the percent by which it moves if the rate grows by one.

        The error is within 1e-9 of the larger of 1 and the value. A measure or a rate that is 0 gives 0.
        """
        from guardq.solver._elasticities import elasticities

        return elasticities(self.model)

    def _call(self, calls: Calls) -> TaggedCall:
        from guardq.solver._tagged_call import tagged_call

        return tagged_call(self.model, calls)

    @cached_property
    def _marginals(self) -> "Distributions":
        from guardq.solver._distributions import distributions

        return distributions(self.model, self.truncation_level, joint=False)

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={measure_text(self, name, 6)}" for name in MEASURES)
        return f"Solution({values}, truncation_level={self.truncation_level})"

    def _repr_html_(self) -> str:
        rows = [(name, measure_text(self, name), MEANINGS[name]) for name in MEASURES]
        return html_table(("measure", "value", "meaning"), rows, str(self.model))


def measure_text(solution: Solution, measure: str, digits: int = 12) -> str:
    """A measure as text, also where it is below float64's range."""
    value = getattr(solution, measure)
    if value >= sys.float_info.min or not solution.decimal(measure):
        return f"{value:.{digits}g}"
    return f"{solution.decimal(measure):.{digits - 1}e}"
