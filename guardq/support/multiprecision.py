"""Private mpmath contexts, so that the caller's `mp.dps` neither matters nor changes."""

import math
from collections.abc import Callable
from typing import Any

import mpmath

Real = Any


def new_context(bits: int) -> Any:
    context = mpmath.MPContext()
    context.prec = bits
    return context


def rounding_to(context: Any) -> Callable[[Any], Real]:
    """The function that rounds an exact rational, Python's or SymPy's, once into `context`."""
    return lambda rational: context.fdiv(int(rational.numerator), int(rational.denominator))


def bits_for(digits: float) -> int:
    return math.ceil(digits * math.log2(10))


def exported(number: Real) -> Real:
    """The same number, with every bit, as an ordinary `mpmath.mpf`."""
    return mpmath.mp.make_mpf(number._mpf_)


def at_infinity(context: Any, levels: list[int], values: list[Any]) -> Any:
    """Richardson extrapolation: the polynomial in 1/n through the logarithms, at 1/n = 0."""
    weights = (context.fprod(context.fdiv(n, n - other) for other in levels if other != n) for n in levels)
    return context.exp(context.fdot(weights, map(context.log, values)))
