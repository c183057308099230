"""The paper's five figures, made again from its parameters."""

from __future__ import annotations  # keeps the signatures in help() short

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from guardq.display.plots import Plot
from guardq.support.numbers import Number, whole
from verification.claims import experiments
from verification.report.accuracy import ERROR_FLOOR

CAPTIONS = (
    "The series for the last entry of row 0. n = 1000, c = 100, ρ = 0.9, λ₂/λ₁ = 24, μ = ν = 1.",
    "The same for row 1.",
    "The tail over ρⁿ. c = 100, λ₁ = 1/25, λ₂ = 24/25, μ = 1, ν = 1/70. The curve for i = c rises.",
    "Blocking against the number of channels. ρ = 0.7, λ₂/λ₁ = 24, ν = 1. Right: fresh blocking need not grow with μ.",
    "The error in Little's law under the paper's truncation rule. ε = 1e-10, λ₂/λ₁ = 24, μ = ν = 1. "
    "Below 1e-13 the curves show float64's rounding, and an exact 0 is drawn at 1e-17.",
)


def paper_figure(number: Number) -> Figure:
    """One of the paper's figures, computed again.

    Parameters
    ----------
    number : int
        1 to 5.

    Returns
    -------
    matplotlib.figure.Figure

    Raises
    ------
    InputError
        If there is no such figure.

    Examples
    --------
    >>> verification.paper_figure(5).axes[0].get_xlabel()
    'load, ρ'
    """
    index = whole(number, "number", 1, len(CAPTIONS))
    figure = Plot(9.5, 3.7)
    left, right = figure.subplots(1, 2)
    if index <= 2:
        _series(left, right, index - 1)
    else:
        (_tail, _blocking, _little)[index - 3](left, right)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    return figure


def _series(left: Axes, right: Axes, row: int) -> None:
    sums, true = experiments.last_entry_series(row)
    terms = range(1, len(sums) + 1)
    left.axhline(float(true), color="0.4", linestyle="--", label="continued fraction")
    left.plot(terms, [float(value) for value in sums], "o-", label="Taylor series")
    left.set(xlabel="terms", ylabel=f"$r_c^{{({row},n)}}$", xticks=terms)
    left.legend()
    right.semilogy(terms, [float(abs(value / true - 1)) for value in sums], "o-")
    right.set(xlabel="terms", ylabel="relative error", xticks=terms)


def _tail(left: Axes, right: Axes) -> None:
    curves, levels, label = experiments.scaled_tail(), experiments.TAIL_LEVELS, r"\pi_{i,n}/\rho^n"
    for phase, curve in curves.items():
        left.semilogx(levels, curve, label=f"i = {phase}")
    left.set(xlabel="calls in orbit, n", ylabel=rf"$\log_{{10}}\,{label}$")
    left.legend()
    right.semilogx(levels, [10**value for value in curves[100]], ".-")
    right.set(xlabel="calls in orbit, n", ylabel=f"${label}$ for i = 100")


def _blocking(left: Axes, right: Axes) -> None:
    for color, rate in enumerate(experiments.RETRIAL_RATES):
        solutions = [experiments.blocking(channels, rate) for channels in range(2, 101)]
        for kind, style in (("fresh", "-"), ("handover", "--")):
            values = [getattr(solution, f"{kind}_blocking") for solution in solutions]
            left.semilogy(range(2, 101), values, style, color=f"C{color}", label=f"{kind}, μ = {rate}")
    for color, channels in enumerate((2, 3, 5, 10), 3):
        rates = [f"{10 ** (step / 4):.3g}" for step in range(-8, 9)]
        values = [experiments.blocking(channels, rate).fresh_blocking for rate in rates]
        right.semilogx(
            list(map(float, rates)), [value / values[0] for value in values], color=f"C{color}", label=f"c = {channels}"
        )
    left.set(xlabel="channels, c", ylabel="blocking probability")
    left.legend(fontsize="small")
    right.set(xlabel="retrial rate, μ", ylabel="fresh blocking, over that at μ = 0.01")
    right.legend(fontsize="small")


def _little(left: Axes, right: Axes) -> None:
    loads = experiments.LITTLE_LOADS
    for channels in experiments.LITTLE_CHANNELS:
        errors = [max(experiments.little_error(channels, load), ERROR_FLOOR) for load in loads]
        left.semilogy(list(map(float, loads)), errors, ".-", label=f"c = {channels}")
    right.plot(list(map(float, loads)), [experiments.paper_level(1, load) for load in loads], "k.-")
    left.set(xlabel="load, ρ", ylabel="absolute error, $e_N$")
    left.legend()
    right.set(xlabel="load, ρ", ylabel="the rule's level N, the same for every c")
