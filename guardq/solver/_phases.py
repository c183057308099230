"""The rates out of a phase, and the phases that carry weight at a level."""

import math
from typing import NamedTuple

from guardq.solver._rates import Rates
from guardq.support.compiled import helper, inlined


class Window(NamedTuple):
    """Which phases to keep: those within e^−depth of the likeliest one at their level.

    The levels just below `level` carry little weight themselves, so their depth starts at `least` and
    grows by `taper` with each level down.
    """

    depth: float
    least: float
    taper: float
    level: int


@inlined
def service(rates: Rates, phase: int) -> float:
    return phase * rates.service_head + phase * rates.service_tail


@inlined
def admission(rates: Rates, phase: int) -> float:
    """The rate at which new calls take a channel."""
    if phase >= rates.top:
        return 0.0
    return 1.0 if phase < rates.fresh_limit else rates.handover


@inlined
def joining(rates: Rates, phase: int) -> float:
    """The rate at which calls join the orbit, in a blocking phase."""
    return rates.joins_at_top if phase == rates.top else rates.joins


@inlined
def quitting(rates: Rates, phase: int) -> float:
    """The rate at which one call in the orbit gives up."""
    return rates.patience + (0.0 if phase < rates.retrial_limit else rates.retrial * rates.gives_up)


@inlined
def leaving(rates: Rates, phase: int) -> float:
    """The rate at which one call leaves the orbit, served or not."""
    return quitting(rates, phase) + (rates.retrial if phase < rates.retrial_limit else 0.0)


@helper
def lowest_phase(rates: Rates, level: int, depth: float) -> int:
    """The lowest phase within e^−depth of the likeliest one, at this level and above.

    With a = (λ + nμ)/ν, the flow between two phases gives weight(i − 1) ≤ weight(i)·i/a. From the peak m, k steps
    down therefore lose at least k·ln(a/m) + k(k − 1)/2m in the logarithm.
    """
    offered = (1.0 + level * rates.retrial) / service(rates, 1)
    peak = min(offered, float(rates.fresh_limit))
    if peak < 2.0:
        return 0
    slope = math.log(offered / peak) - 0.5 / peak
    steps = 2.0 * depth / (slope + math.sqrt(slope * slope + 2.0 * depth / peak))
    return max(0, int(peak - steps) - 1)


@inlined
def lowest_kept(rates: Rates, level: int, window: Window) -> int:
    tapered = window.least + window.taper * (window.level - level)
    return lowest_phase(rates, level, min(window.depth, tapered) if level else window.depth)


@inlined
def lowest_for_now(rates: Rates, level: int, window: Window, so_far: int) -> int:
    """The window takes a logarithm and a root, so a sweep moves it only at every fourth level, and then ahead."""
    if level % 4 == 3 or level == window.level:
        return min(so_far, lowest_kept(rates, level - level % 4, window))
    return so_far


@inlined
def skipped_share(rates: Rates, level: int, lowest: int) -> float:
    """A bound on the weight of all skipped phases, as a multiple of the lowest kept one."""
    return service(rates, lowest) / (1.0 + level * rates.retrial - service(rates, lowest))
