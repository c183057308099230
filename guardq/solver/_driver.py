"""From a model to its measures: plan the cut, sweep once, and check the error afterwards."""

import math
from typing import NamedTuple

from guardq.model import MEASURES, Model, orbit_is_joined
from guardq.solver import _one_guard, _sums, _truncation
from guardq.solver._distributions import FULL_DEPTH, settled_workspace
from guardq.solver._ground import Wide
from guardq.solver._level import Workspace, new_workspace
from guardq.solver._phases import Window
from guardq.solver._rates import UNBOUNDED, Rates, rates_of
from guardq.solver._totals import totals
from guardq.solver._work import pieces
from guardq.support.errors import LimitError

_WAIT = MEASURES.index("mean_wait")
_SPARE_DEPTH = 4.0  # what is skipped adds up over the levels
_CORNER_RANGE_BITS = 760  # beyond it, the corner's smallest terms may have underflowed


class Swept(NamedTuple):
    measures: list[Wide]
    window: Window  # the levels and phases that were kept
    error: float


def solve_to_tolerance(model: Model, tolerance: float) -> Swept:
    """A bounded orbit is solved whole."""
    if not orbit_is_joined(model):
        return solve_at_level(model, 0, tolerance)
    rates, depth = rates_of(model), -math.log(tolerance)
    if model.orbit_capacity is None:
        level, decay = _truncation.plan(model, rates, depth)
        spare = _SPARE_DEPTH + math.log(_memory(level, decay))
        window = Window(depth + spare, spare, decay, level)
    else:
        depth, decay = depth + _SPARE_DEPTH + math.log(1 + rates.capacity), 0.0
        window = Window(depth, depth, 0.0, rates.capacity)
    while True:
        swept = _sweep(model, rates, window, None, decay)
        if swept.error <= tolerance:
            return swept
        # The prediction fell short, which is rare. Go further, and skip less.
        level = min(window.level * 3 // 2 + 8, rates.capacity)
        _truncation.require_levels(model, level)
        window = Window(window.depth + _SPARE_DEPTH, window.depth + _SPARE_DEPTH, 0.0, level)
        decay = _truncation.decay_rate(rates, level, decay)


def solve_at_level(model: Model, level: int, tolerance: float) -> Swept:
    if not model.arrival_rate:
        empty = [(float(name == "fresh_blocking" and model.guards == model.channels), 0) for name in MEASURES]
        return Swept(empty, Window(0.0, 0.0, 0.0, 0), 0.0)
    rates, depth = rates_of(model), _SPARE_DEPTH - math.log(tolerance)
    if not orbit_is_joined(model):
        return _sweep(model, rates, Window(depth, depth, 0.0, 0), None, math.inf)
    if level >= rates.capacity:
        return solve_to_tolerance(model, tolerance)
    decay = _truncation.decay_rate(rates, level, 0.0) if level else 0.0
    # Below the likeliest level lie rare descents, which pass through phases that have little weight otherwise.
    depth = depth + math.log(_memory(level, decay)) if decay else FULL_DEPTH
    work = settled_workspace(rates, level + 1, depth)
    return _sweep(model, rates, Window(depth, depth, 0.0, level), work, decay)


def _sweep(model: Model, rates: Rates, window: Window, work: Workspace | None, decay: float) -> Swept:
    """From `work`, or else from a guess at the top level."""
    sweep, has_idle_guard = _sums.sweep, False
    if decay < math.inf and rates.top == model.channels and _one_guard.fits(rates):
        has_idle_guard = model.guards == 0 and work is None
        if has_idle_guard or model.guards == 1:
            sweep, rates = _one_guard.sweep_one_guard, _one_guard.with_idle_guard(rates) if has_idle_guard else rates
    work = work or new_workspace(rates, window.level)
    sums = _sums.new_sums(rates)
    for first, last in pieces(rates, window.level, 0, window.depth):
        sweep(rates, first, last, window, work, sums)
    measures, edge, skipped = totals(rates, window.level, work, sums)
    _require_in_range(model, rates, measures)

    if has_idle_guard:
        measures[1] = measures[0]
    if rates.top < model.channels:  # the top phase kept is not the full cell
        measures[0] = (0.0, 0)
    unit, bits = math.frexp(rates.arrivals)
    measures[_WAIT] = (measures[_WAIT][0] / unit, measures[_WAIT][1] - bits)
    if skipped and window.level == rates.capacity:  # the overflow feels every level, however light
        skipped = max(skipped, math.exp(-window.depth))
    error = min(1.0, _tail_error(rates, window.level, decay, edge) + 2 * skipped * _memory(window.level, decay))
    return Swept(measures, window, error)


def _memory(level: int, decay: float) -> float:
    """About the levels over which the orbit spreads. A skipped share shifts the ratio of each, and those add up."""
    return min(1.0 + level, -1 / math.expm1(-decay) if decay else math.inf)


def _tail_error(rates: Rates, level: int, decay: float, edge: float) -> float:
    """The estimated relative error of the cut, from the top level's share `edge` and a geometric tail.

    The top levels count as wrong too, about one for each guard, since the sweep guesses how the trips above end.
    """
    if decay == math.inf or level == rates.capacity:
        return 0.0
    if rates.capacity < UNBOUNDED:  # the cut hides the calls that find the orbit full, which may be the only loss
        return 1.0
    # The chance that retrials fill g guards can grow like n^g.
    growth = (rates.top - rates.corner - 1) / max(level, 1) if rates.retrial_limit > rates.fresh_limit else 0.0
    if decay <= growth:
        return 1.0
    levels = -1 / math.expm1(growth - decay)
    return (3 + max(1, rates.top - rates.corner)) * edge * levels * (1 + levels / level)


def _require_in_range(model: Model, rates: Rates, measures: list[Wide]) -> None:
    (full, full_bits), (_, guarded_bits) = measures[:2]
    narrow = rates.corner == rates.top or (full > 0 and guarded_bits - full_bits < _CORNER_RANGE_BITS)
    if not (narrow and math.isfinite(sum(mantissa for mantissa, _ in measures))):
        raise LimitError(
            f"in the model {model} the guard channels span more than the limit of about 1e228 in probability, "
            "which float64 cannot carry: use fewer guards, or `guardq reference`, which has no such limit"
        )
