"""From a model to its measures: predict the truncation level, sweep once, and check the error afterwards."""

import math
from typing import NamedTuple

from guardq.model import MEASURES, Model, orbit_is_joined
from guardq.solver import _one_guard, _sums, _truncation
from guardq.solver._boundary import Wide
from guardq.solver._distributions import FULL_DEPTH, settled_workspace
from guardq.solver._level import Workspace, new_workspace
from guardq.solver._phases import Window
from guardq.solver._rates import Rates, rates_of
from guardq.solver._totals import OUT_OF_RANGE, totals
from guardq.solver._truncation import SPARE_DEPTH
from guardq.solver._work_limits import pieces
from guardq.support.errors import LimitError


class SweepResult(NamedTuple):
    measures: tuple[Wide, ...]
    window: Window  # the levels and phases that were kept
    error: float


def solve_to_tolerance(model: Model, tolerance: float) -> SweepResult:
    """A bounded orbit is not truncated."""
    if not orbit_is_joined(model):
        return solve_at_level(model, 0, tolerance)
    rates = _one_guard.with_idle_guard(rates_of(model))
    window, decay = _truncation.plan(model, rates, -math.log(tolerance))
    while True:
        swept = _sweep(model, rates, window, None, decay)
        if swept.error <= tolerance:
            return swept
        # The prediction fell short, which is rare. Go further, and skip less.
        level = min(window.level * 3 // 2 + 8, rates.capacity)
        _truncation.require_levels(model, level)
        window = Window(window.depth + SPARE_DEPTH, window.depth + SPARE_DEPTH, 0.0, level)
        decay = _truncation.decay_rate(rates, level, decay)


def solve_at_level(model: Model, level: int, tolerance: float) -> SweepResult:
    if not model.arrival_rate:
        empty = tuple((float(name == "fresh_blocking" and model.guards == model.channels), 0) for name in MEASURES)
        return SweepResult(empty, Window(0.0, 0.0, 0.0, 0), 0.0)
    rates, depth = rates_of(model), SPARE_DEPTH - math.log(tolerance)
    if not orbit_is_joined(model):
        return _sweep(model, rates, Window(depth, depth, 0.0, 0), None, math.inf)
    if level >= rates.capacity:
        return solve_to_tolerance(model, tolerance)
    decay = _truncation.decay_rate(rates, level, 0.0) if level else 0.0
    # Below the likeliest level lie rare descents, which pass through phases that have little weight otherwise.
    depth = depth + math.log(_truncation.memory(level, decay)) if decay else FULL_DEPTH
    work = settled_workspace(rates, level + 1, depth)
    return _sweep(model, rates, Window(depth, depth, 0.0, level), work, decay)


def _sweep(model: Model, rates: Rates, window: Window, work: Workspace | None, decay: float) -> SweepResult:
    """From `work`, or else from a guess at the top level."""
    sweep = _one_guard.sweep_one_guard if _one_guard.fits(rates) else _sums.sweep
    work = work or new_workspace(rates, window.level)
    sums = _sums.new_sums(rates)
    for first, last in pieces(rates, window.level, 0, window.depth):
        sweep(rates, first, last, window, work, sums)
    measures, error = totals(rates, window, decay, work, sums)
    if error == OUT_OF_RANGE:
        raise LimitError(
            f"in the model {model} the guard channels span more than the limit of about 1e228 in probability, "
            "which float64 cannot carry: use fewer guards, or `guardq reference`, which has no such limit"
        )
    return SweepResult(model_measures(model, rates, measures), window, float(error))


def model_measures(model: Model, rates: Rates, measures: tuple[Wide, ...]) -> tuple[Wide, ...]:
    """The measures of the model itself, from those of the phases that the kernel saw."""
    if rates.fresh_limit < model.channels - model.guards:  # the guard is an idle one
        measures = (measures[0], measures[0], *measures[2:])
    return measures if rates.top == model.channels else ((0.0, 0), *measures[1:])
