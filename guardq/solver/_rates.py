"""A model as the compiled kernels see it: floats, in the time unit where λ = 1."""

import math
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from guardq.model import Model, fresh_limit, highest_phase, orbit_is_joined, persistences, retrial_limit
from guardq.support import limits
from guardq.support.errors import LimitError

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]

UNBOUNDED = 2**62


class Rates(NamedTuple):
    """A blocking probability varies like (λ/ν)^c, so one rounding of λ/ν would cost c roundings.

    Hence λ is exactly 1, and ν is split so that each iν is rounded once, on its own.
    """

    top: int  # the highest phase that is kept
    corner: int  # the lowest corner phase
    fresh_limit: int
    retrial_limit: int
    handover: float
    joins: float  # the rate of joining the orbit, in the corner phases below the top
    joins_at_top: float
    retrial: float
    gives_up: float  # 1 − q
    patience: float
    capacity: int  # K, or a number beyond every level
    service_head: float  # the leading 29 bits of ν
    service_tail: float
    handovers_lost: float  # λ₁(1 − p₁)
    fresh_lost: float  # λ₂(1 − p₂)
    arrivals: float  # λ, in the model's own time unit


def rates_of(model: Model, *, every_phase: bool = False) -> Rates:
    """The rates of a model that has traffic. Phases that are never reached are left out unless asked for."""
    unit, units = model.arrival_rate.as_integer_ratio()

    def scaled(name: str, rate: Fraction, share: int = 1, shares: int = 1) -> float:
        return _quotient(name, rate.numerator * units * share, rate.denominator * unit * shares)

    (handovers_stay, handovers), (fresh_stay, fresh) = map(Fraction.as_integer_ratio, persistences(model))
    retrials_stay, retrials = model.retrial_persistence.as_integer_ratio()
    joins = scaled("fresh_rate × fresh_persistence", model.fresh_rate, fresh_stay, fresh)
    top = model.channels if every_phase else highest_phase(model)

    mantissa, exponent = math.frexp(scaled("service_rate", model.service_rate))
    head = math.ldexp(int(mantissa * 2**29), exponent - 29)
    head_top, head_bottom = head.as_integer_ratio()
    exact_top, exact_bottom = model.service_rate.numerator * units, model.service_rate.denominator * unit
    return Rates(
        top,
        fresh_limit(model) if orbit_is_joined(model) else top,
        fresh_limit(model),
        retrial_limit(model),
        scaled("handover_rate", model.handover_rate),
        joins,
        joins + scaled("handover_rate × handover_persistence", model.handover_rate, handovers_stay, handovers),
        scaled("retrial_rate", model.retrial_rate),
        _quotient("1 − retrial_persistence", retrials - retrials_stay, retrials),
        scaled("patience_rate", model.patience_rate),
        model.orbit_capacity or UNBOUNDED,
        head,
        (exact_top * head_bottom - head_top * exact_bottom) / (exact_bottom * head_bottom),
        scaled("the rate of lost handovers", model.handover_rate, handovers - handovers_stay, handovers),
        scaled("the rate of lost fresh calls", model.fresh_rate, fresh - fresh_stay, fresh),
        unit / units,
    )


def _quotient(name: str, top: int, bottom: int) -> float:
    spread = limits.RATE_SPREAD
    if top and (abs(top.bit_length() - bottom.bit_length()) > 900 or not 1 / spread <= top / bottom <= spread):
        raise LimitError(
            f"{name} is about 1e{math.log10(top) - math.log10(bottom):.0f} times the arrival rate, past the "
            f"limit of {spread:.0e} either way: bring the rates closer together, or make a negligible one 0"
        )
    return top / bottom
