"""The most traffic that a cell carries within blocking targets.

Bisection needs both blockings to grow with the traffic, which `guardq verify` checks.
"""

from __future__ import annotations  # keeps the signatures in help() short

from decimal import ROUND_FLOOR
from fractions import Fraction

from guardq.model import BY_RATES, DEFAULTS, Field, model_from, read_parameter, require_complete
from guardq.planning._targets import read_targets
from guardq.solver import Solution, solve
from guardq.support.errors import InputError
from guardq.support.numbers import Number, decimal_context, exact_text

_DIGITS = 9
_NEAR_THE_EDGE = Fraction(10001, 10000)  # any nearer, and the orbit has millions of levels
_LIGHTEST, _HEAVIEST = Fraction(1, 10**40), 10**6  # loads


def capacity(*, max_handover_blocking: Number = 1, max_fresh_blocking: Number = 1, **cell: Number) -> Solution:
    """The most traffic that a cell carries within the targets.

    Parameters
    ----------
    max_handover_blocking, max_fresh_blocking : number
        The targets, such as 0.001 or "0.1%". At least one must be below 1.
    **cell
        The fields of `Model`. The mix of calls is `fresh_per_handover`, or the ratio of the two rates.

    Returns
    -------
    Solution
        Its `model` has the highest arrival rate, rounded down to nine digits, that meets the targets.

    Raises
    ------
    InputError
        If an argument is not valid, or the targets are met at no traffic or set no limit.

    Examples
    --------
    >>> cell = dict(channels=120, guards=2, fresh_per_handover=4, retrial_rate=1)
    >>> float(guardq.capacity(**cell, max_handover_blocking="0.1%").model.arrival_rate)
    101.021604
    """
    targets = read_targets(max_handover_blocking, max_fresh_blocking)
    if "load" in cell:
        raise InputError("load contradicts a search for the most traffic: leave it out")
    require_complete(cell if cell.keys() & BY_RATES else [*cell, "load"])
    fields = DEFAULTS | {name: read_parameter(name, value) for name, value in cell.items()}
    handovers, fresh = (fields.get("handover_rate", 1), fields.pop("fresh_per_handover", fields.get("fresh_rate", 0)))
    if not handovers + fresh:
        raise InputError("handover_rate and fresh_rate are both 0, which gives no mix of calls: raise one")

    def at(arrivals: Fraction) -> dict[str, Field]:
        share = arrivals / (handovers + fresh)
        return {**fields, "handover_rate": handovers * share, "fresh_rate": fresh * share}

    unstable = set()

    def meets(arrivals: Fraction) -> bool:
        met = targets.met_by(at(arrivals), settle_ties=False)
        if met.levels is None:
            unstable.add(arrivals)
        return met.both

    full = Fraction(fields["channels"] * fields["service_rate"])
    low = high = _rounded(full / 2)
    while not meets(low):
        low, high = _rounded(low / 4), low
        if low < _LIGHTEST * full:
            raise InputError(f"the target {targets} cannot be met at any traffic: loosen it, or use fewer guards")
    while high == low or meets(high):
        low, high = high, _rounded(high * Fraction(9, 4))  # steps over a load of exactly 1
        if low > _HEAVIEST * full:
            raise InputError(
                f"the target {targets} is still met at the arrival rate {exact_text(low)}, so it sets no limit: "
                "add a target for the other kind of call"
            )
    while (middle := _rounded((low + high) / 2)) > low:
        low, high = (middle, high) if meets(middle) else (low, middle)
        if high in unstable and high < low * _NEAR_THE_EDGE:
            raise InputError(
                f"the target {targets} still holds at the edge of stability, an arrival rate of about "
                f"{float(low):.3g}, so it sets no limit: tighten it, or add a target for the other kind of call"
            )
    return solve(model_from(at(low)))


def _rounded(rate: Fraction) -> Fraction:
    return Fraction(decimal_context(_DIGITS, ROUND_FLOOR).divide(rate.numerator, rate.denominator))
