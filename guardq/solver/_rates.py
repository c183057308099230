"""A model as the compiled kernels see it: floats, in the time unit where λ = 1."""

import math
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from guardq.model import Model, fresh_limit, highest_phase, persistences, retrial_limit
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
    first_blocking: int  # the lowest blocking phase
    fresh_limit: int
    retrial_limit: int
    handover: float
    joins: float  # the rate of joining the orbit, in the blocking phases below the top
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
    handovers, handover_unit = model.handover_rate.as_integer_ratio()
    fresh, fresh_unit = model.fresh_rate.as_integer_ratio()
    handovers, fresh, units = handovers * fresh_unit, fresh * handover_unit, handover_unit * fresh_unit
    unit = handovers + fresh  # λ₁, λ₂ and λ are these three over `units`

    def scaled(name: str, rate: Fraction) -> float:
        top, bottom = rate.as_integer_ratio()
        return _quotient(name, top * units, bottom * unit)

    (handovers_stay, handover_whole), (fresh_stay, fresh_whole) = map(Fraction.as_integer_ratio, persistences(model))
    retrials_stay, retrials = model.retrial_persistence.as_integer_ratio()
    joins = _quotient("fresh_rate × fresh_persistence", fresh * fresh_stay, unit * fresh_whole)
    also = _quotient("handover_rate × handover_persistence", handovers * handovers_stay, unit * handover_whole)
    top, first_blocking = model.channels if every_phase else highest_phase(model), fresh_limit(model)

    mantissa, exponent = math.frexp(scaled("service_rate", model.service_rate))
    head = math.ldexp(int(mantissa * 2**29), exponent - 29)
    head_top, head_bottom = head.as_integer_ratio()
    exact_top, exact_bottom = model.service_rate.numerator * units, model.service_rate.denominator * unit
    return Rates(
        top,
        first_blocking if joins or also else top,
        first_blocking,
        retrial_limit(model),
        _quotient("handover_rate", handovers, unit),
        joins,
        joins + also,
        scaled("retrial_rate", model.retrial_rate),
        _quotient("1 − retrial_persistence", retrials - retrials_stay, retrials),
        scaled("patience_rate", model.patience_rate),
        model.orbit_capacity or UNBOUNDED,
        head,
        (exact_top * head_bottom - head_top * exact_bottom) / (exact_bottom * head_bottom),
        _quotient("the rate of lost handovers", handovers * (handover_whole - handovers_stay), unit * handover_whole),
        _quotient("the rate of lost fresh calls", fresh * (fresh_whole - fresh_stay), unit * fresh_whole),
        unit / units,
    )


def _quotient(name: str, top: int, bottom: int) -> float:
    if not top:
        return 0.0
    spread = limits.RATE_SPREAD
    if abs(top.bit_length() - bottom.bit_length()) > 900 or not 1 / spread <= (quotient := top / bottom) <= spread:
        raise LimitError(
            f"{name} is about 1e{math.log10(top) - math.log10(bottom):.0f} times the arrival rate, past the "
            f"limit of {spread:.0e} either way: bring the rates closer together, or make a negligible one 0"
        )
    return quotient
