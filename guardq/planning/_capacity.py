"""The most traffic that a cell carries within its targets.

Bisection needs each quantity with a target to worsen with the traffic, which `guardq verify` checks.
"""

from __future__ import annotations  # keeps the signatures in help() short

from decimal import ROUND_FLOOR
from fractions import Fraction

from guardq.model import BY_RATES, Field, model_from, read_number, read_parameters, require_complete
from guardq.planning._targets import read_targets
from guardq.solver import Solution, solve_model
from guardq.support.errors import InputError
from guardq.support.numbers import Number, decimal_context, exact_text

_DIGITS = 9
_NEAR_THE_EDGE = Fraction(10001, 10000)  # any nearer, and the orbit has millions of levels
_LIGHTEST, _HEAVIEST = Fraction(1, 10**40), 10**6  # loads


def capacity(
    *,
    max_handover_blocking: Number = 1,
    max_fresh_blocking: Number = 1,
    max_loss_probability: Number = 1,
    max_mean_wait: Number | None = None,
    service_level: Number | None = None,
    within: Number | None = None,
    **cell: Number | None,
) -> Solution:
    """The most traffic that a cell carries within the targets.

    Parameters
    ----------
    max_handover_blocking, max_fresh_blocking, max_loss_probability, max_mean_wait : number
        Targets for these measures, such as 0.001 or "0.1%". There must be at least one target.
    service_level, within : number, optional
        A target for the share of all calls that are served after at most the time `within` in the orbit.
    **cell
        The fields of `Model`. The mix of calls is `fresh_per_handover`, or the ratio of the two rates.
        Without guards, and with p₁ = p₂, it may be left out.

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
    targets = read_targets(
        max_handover_blocking, max_fresh_blocking, max_loss_probability, max_mean_wait, service_level, within
    )
    if "load" in cell:
        raise InputError("load contradicts a search for the most traffic: leave it out")
    fields = read_parameters(cell)
    require_complete(cell if cell.keys() & BY_RATES else [*cell, "load"], [fields])
    if fields.get("orbit_capacity") and "mean_wait" in targets.most:
        raise InputError(
            "max_mean_wait sets no limit on the traffic with an orbit_capacity, since the calls that are turned away "
            "wait 0 and so bring the mean down again: give service_level and within, or max_loss_probability"
        )
    mix = (1, fields.pop("fresh_per_handover")) if "fresh_per_handover" in fields else None
    handovers, fresh = map(read_number, BY_RATES, mix or (fields.get("handover_rate", 0), fields.get("fresh_rate", 1)))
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
        return met.all

    full = read_number("channels", cell["channels"]) * read_number("service_rate", cell.get("service_rate", 1))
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
    return solve_model(model_from(at(low)))


def _rounded(rate: Fraction) -> Fraction:
    return Fraction(decimal_context(_DIGITS, ROUND_FLOOR).divide(rate.numerator, rate.denominator))
