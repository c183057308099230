"""The exact stability condition, a mean drift condition (Neuts 1981) for the limit of a very large orbit.

Calls must leave such an orbit faster than they join it.
"""

from fractions import Fraction

from guardq.model._fields import Fields
from guardq.model._transitions import orbit_is_joined, retrial_limit
from guardq.support.errors import UnstableModelError
from guardq.support.numbers import decimal_context


def require_stable(model: Fields[Fraction]) -> None:
    if model.retrial_persistence != 1 or model.patience_rate or not orbit_is_joined(model):
        return
    if model.orbit_capacity is not None:
        if retrial_limit(model):
            return
        raise UnstableModelError(
            f"the model is unstable: all {model.channels} channels are guards that retrials may not use, so nobody "
            "ever leaves the orbit. Use fewer guards, or let calls give up (patience_rate above 0)."
        )
    joining, leaving, scale = _saturated_flows(model)
    if joining < leaving:
        return
    inflow, outflow = _short(joining, scale), _short(leaving, scale)
    remedy = "Lower the traffic, add channels, or let calls give up (retrial_persistence below 1, or a patience_rate)."
    if not model.retrials_use_guards and model.guards:
        condition = f"calls join a large orbit at rate {inflow}, which must be below the {outflow} that leave"
        remedy = f"{remedy} Fewer guards, or retrials that use them, also help."
    elif model.handover_persistence == model.fresh_persistence == 1:
        condition = f"it needs λ < cν, a load below 1, but λ = {inflow} and cν = {outflow}"
    else:
        condition = f"it needs p₁λ₁ + p₂λ₂ < cν, but p₁λ₁ + p₂λ₂ = {inflow} and cν = {outflow}"
    load = (model.handover_rate + model.fresh_rate) / (model.channels * model.service_rate)
    raise UnstableModelError(f"the model is unstable at load {_short(load, 1)}: {condition}. {remedy}")


def _saturated_flows(model: Fields[Fraction]) -> tuple[int, int, int]:
    """The rates into and out of a very large orbit, both multiplied by the third result.

    Retrials then refill every channel open to them at once. If the guards are closed to them, the busy
    channels are a birth-death chain on c − g … c, and only a call that ends at c − g lets a retrial in.
    """
    lowest, bottom, top, total = retrial_limit(model), 1, 1, 1
    (handovers, handover_unit), (fresh, fresh_unit), (service, service_unit) = (
        model.handover_rate.as_integer_ratio(),
        model.fresh_rate.as_integer_ratio(),
        model.service_rate.as_integer_ratio(),
    )
    # The weights of the lowest and the highest phase, and their total. All is in integers, for speed.
    for busy in range(lowest + 1, int(model.channels) + 1):
        step = busy * service * handover_unit
        bottom, top = bottom * step, top * handovers * service_unit
        total = total * step + top
    handovers, handover_unit = (
        handovers * model.handover_persistence.numerator,
        handover_unit * model.handover_persistence.denominator,
    )
    fresh, fresh_unit = fresh * model.fresh_persistence.numerator, fresh_unit * model.fresh_persistence.denominator
    joining, unit = fresh * handover_unit * total + handovers * fresh_unit * top, fresh_unit * handover_unit
    return joining * service_unit, lowest * service * bottom * unit, total * unit * service_unit


def _short(number: Fraction | int, scale: int) -> str:
    context = decimal_context(15)
    top, bottom = number.numerator, number.denominator * scale
    surplus = max(0, min(top.bit_length(), bottom.bit_length()) - 200)
    return format(context.divide(top >> surplus, bottom >> surplus), "g")
