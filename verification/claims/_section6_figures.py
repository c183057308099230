"""Sections 6.2 to 6.4: what the text says of Figures 3 to 5."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np

from verification._compare import CONTEXT
from verification._results import FLOATS
from verification.claims import experiments
from verification.claims._claim import Flaw, formula, in_words
from verification.claims._display import Case, Display
from verification.claims._judging import Finding, Formula, always, power_of_n, true_in
from verification.claims.experiments import RETRIAL_RATES, TAIL_LEVELS, TAIL_PHASES, blocking, scaled_tail


def _power(phase: int) -> float:
    """Like which π(i, n)/ρⁿ grows, from the last points of its curve."""
    return power_of_n(TAIL_LEVELS[-3:], [CONTEXT.mpf(10) ** height for height in scaled_tail()[phase][-3:]])


def _slopes(falls: Formula, phases: Iterable[int] = TAIL_PHASES) -> Finding:
    return always((f"i={i}, which goes like n^{_power(i):.2f}", falls(scaled_tail()[i])) for i in phases)


@in_words(
    "section-6.2/slope",
    FLOATS,
    _slopes,
    flaw=Flaw("qualified", narrower=partial(_slopes, phases=TAIL_PHASES[1:])),
    note="The four curves with i < c fall. The one for i = c = 100 rises, so slowly that it looks flat beside them. "
    "For what follows from it, see section-6.2/power-law.",
)
def falls(curve: list[float]) -> bool:
    """All five curves of π(i, n)/ρⁿ in Figure 3 fall."""
    return bool((np.diff(curve) < 0).all())


def _power_law(allowed: Formula, phases: Iterable[int] = TAIL_PHASES) -> Finding:
    return always((f"i={i}, where b={-_power(i):.2f}", allowed(-_power(i))) for i in phases)


@in_words(
    "section-6.2/power-law",
    "float64 extrapolation",
    _power_law,
    flaw=Flaw(
        "qualified",
        narrower=partial(_power_law, phases=TAIL_PHASES[1:]),
        cost="range",
        effect=lambda: (
            "Section 6.2 expects a tail ρⁿ/nᵇ with b > 0. When all channels are busy, b is negative: "
            f"{-_power(100):.2f} in Figure 3.".replace("-0", "−0")
        ),
    ),
    note="The paper infers this from Figure 3, and its four other curves bear it out. In general b = c − i − λ/(cμ), "
    "which is positive only where more than λ/(cμ) channels are idle: see tail/exact-exponent.",
)
def power_is_allowed(b: float) -> bool:
    """The tail lies between two multiples of ρⁿ/nᵇ, for some positive b."""
    return b > 0


def _figure_4() -> Iterator[Case]:
    for c in range(2, 101):
        solutions = {Fraction(rate): blocking(c, rate) for rate in RETRIAL_RATES}
        fresh = {rate: solution.fresh_blocking for rate, solution in solutions.items()}
        handover = {rate: solution.handover_blocking for rate, solution in solutions.items()}
        scope = {"c": c, "fresh": fresh.__getitem__, "handover": handover.__getitem__}
        yield Case(f"c={c}, ρ=0.7", scope, {"mu": solutions})


formula(
    "section-6.3/priority",
    "In Figure 4, fresh calls are blocked more often than handover calls, at each retrial rate.",
    true_in(FLOATS, _figure_4),
    r"\mathrm{fresh}(\mu) > \mathrm{handover}(\mu)",
)
_HANDOVER_GROWS, _FRESH_GROWS = (
    " < ".join(rf"\mathrm{{{kind}}}({rate})" for rate in RETRIAL_RATES) for kind in ("handover", "fresh")
)


def _falls_in_small_cells() -> str:
    slow, fast = (blocking(2, rate).fresh_blocking for rate in ("0.1", "10"))
    return (
        f"Section 6.3 says that blocking grows with μ. In small cells the fresh blocking can fall instead: at c = 2 "
        f"and ρ = 0.7, from {slow:.2f} for μ = 0.1 to {fast:.2f} for μ = 10. Such cells may lie off Figure 4's axis."
    )


formula(
    "section-6.3/retrial-rate",
    "In Figure 4, both blocking probabilities grow from μ = 0.1 to 1 and to 10.",
    true_in(FLOATS, _figure_4),
    rf"2 \leq c \leq 100: \quad {_HANDOVER_GROWS}",
    rf"2 \leq c \leq 100: \quad {_FRESH_GROWS}",
    flaw=Flaw(
        "qualified",
        Display(rf"2 \leq c \leq 100: \quad {_HANDOVER_GROWS}", rf"6 \leq c \leq 100: \quad {_FRESH_GROWS}"),
        cost="range",
        effect=_falls_in_small_cells,
    ),
    note="The paper's source lacks the figure, so the range of c is ours. It is no law for other rates: fresh blocking "
    "falls from μ = 5 to 10 at c = 6, and from μ = 200 to 1000 at c = 20.",
)


def _straight(bend: Formula) -> Finding:
    return always(
        (f"μ={rate}, {name}", abs(bend(*(blocking(c, rate).log10(name) for c in (4000, 5000, 6000)))) < 1e-2)
        for rate, name in product(RETRIAL_RATES, ("handover_blocking", "fresh_blocking"))
    )


@in_words(
    "section-6.3/linear",
    FLOATS,
    _straight,
    note="On a logarithmic axis: the slope changes by under 1% between c = 4000 and 6000.",
)
def bend(first: float, second: float, third: float) -> float:
    """The curves of Figure 4 straighten as c grows."""
    return (third - second) / (second - first) - 1


def _small(limit: Formula) -> Finding:
    cases = product(experiments.LITTLE_CHANNELS, experiments.LITTLE_LOADS)
    return always((f"c={c}, ρ={load}", limit(experiments.little_error(c, load))) for c, load in cases)


@in_words(
    "section-6.4/absolute-error",
    FLOATS,
    _small,
    note="“Small” is read as below 1e-6. It says little of the blocking probabilities, or of slow retrials.",
)
def is_small(error: float) -> bool:
    """In Figure 5, the truncation rule leaves a small error in Little's law."""
    return error < 10**-6
