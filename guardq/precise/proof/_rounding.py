"""Floats without radii, whose rounding errors are bounded a priori, entry by entry (O'Cinneide 1993).

This is step 2 of the proof in docs/enclosures.md.
"""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import gmpy2
import numpy as np
from flint import arb

from guardq.model import Model, fresh_limit, retrial_limit
from guardq.precise.proof._balls import Balls, precision
from guardq.precise.proof._double_double import DOUBLE_DOUBLE_BITS, ZERO_EXPONENT, Rows, Value, load, store
from guardq.precise.proof._rows import Phases
from guardq.solver import TUNING
from guardq.support.compiled import can_compile, kernel, uncompiled
from guardq.support.errors import LimitError
from guardq.support.lanes import padded


class Floats(NamedTuple):
    """An arithmetic in which each operation is right within the factor exp(2^(2 − bits)), and a reciprocal within two.

    It is MPFR's floats, in plain Python, or the double-doubles of compiled kernels, of up to `DOUBLE_DOUBLE_BITS`.
    """

    bits: int
    compiled: bool

    def error_factor(self, width: int, updates: int) -> arb:
        """The factor by which so many updates of a row, with `width` blocking phases, may change a ratio."""
        assert self.bits <= DOUBLE_DOUBLE_BITS or not self.compiled
        return (_roundings(width, updates) * arb(2) ** (2 - self.bits)).exp().upper()

    def digits(self, width: int, updates: int) -> float:
        """About the digits that this rounding-error factor leaves, either way."""
        return (self.bits - 3) * math.log10(2) - math.log10(_roundings(width, updates))

    def run(self, function: Callable[..., None], *arguments: object) -> None:
        # The kernel uses no balls. Leaving `precision` undoes what another thread has set for them in the meantime.
        with precision(self.bits), _mpfr_context(self.bits):
            (function if self.compiled else uncompiled(function))(*arguments)

    def zeros(self, rows: int, columns: int) -> Rows:
        if not self.compiled:
            return np.full((rows, columns), self._rounded(Fraction(0)), dtype=object)
        parts = np.zeros((3, rows, padded(columns)))
        parts[2] = ZERO_EXPONENT
        return parts

    def rows(self, numbers: Sequence[Sequence[Fraction | int]]) -> Rows:
        """Each number, rounded as by one operation."""
        rows = self.zeros(len(numbers), max(map(len, numbers)))
        for row, values in enumerate(numbers):
            for column, number in enumerate(values):
                if number:
                    rows[..., row, column] = self._rounded(Fraction(number))
        return rows

    def balls(self, rows: Rows, columns: slice) -> Balls:
        if not self.compiled:
            two, parts = arb(2), (map(gmpy2.mpfr.as_mantissa_exp, row) for row in rows[:, columns])
            return [[two ** int(exponent) * int(mantissa) for mantissa, exponent in row] for row in parts]
        return [
            [(arb(high) + low) * arb((1, int(exponent))) if high else arb(0) for high, low, exponent in row]
            for row in np.moveaxis(rows[:, :, columns], 0, -1).tolist()
        ]

    def _rounded(self, number: Fraction) -> Value:
        if not self.compiled:
            with _mpfr_context(self.bits):
                return gmpy2.mpfr(gmpy2.mpq(number))
        exponent = number.numerator.bit_length() - number.denominator.bit_length()
        exponent -= number < Fraction(2) ** exponent
        mantissa = math.floor(number * Fraction(2) ** (self.bits - 1 - exponent))
        high = float(mantissa)
        carry = high == 2.0**self.bits
        unit = 2.0 ** (1 - self.bits - carry)
        return high * unit, (mantissa - int(high)) * unit, exponent + carry


DOUBLE_DOUBLE = Floats(DOUBLE_DOUBLE_BITS, compiled=True)
SPEED_UP = 50  # of a compiled kernel, about
_WORTH_COMPILING = 4 * 10**6  # operations in plain Python, which take about as long as loading a kernel
# The parts of 1/3 + 1/11 and of 1/3 · 1/11. Fusing, reordering and each other rounding mode change a low part.
_KNOWN_ANSWERS = [[1.696969696969697, -4.7100370741673315e-17, -2], [1.9393939393939394, -5.382899513334096e-17, -6]]


def double_double_is_usable() -> bool:
    """Its error bounds need a faithful compiler, and rounding to nearest, which a library may have switched off."""
    tiny = sys.float_info.epsilon / 8
    return can_compile() and 1.0 + tiny == 1.0 - tiny and _gives_known_answers()


def compiling_pays(operations: float) -> bool:
    return (operations > _WORTH_COMPILING or TUNING.get().in_bulk) and can_compile()


def phases_of(model: Model, top: int) -> Phases:
    return Phases(top, fresh_limit(model), retrial_limit(model))


def kernel_view(model: Model, top: int, floats: Floats) -> tuple[Phases, Rows]:
    """The phases up to `top`, and the rates in the order of `_rows.py`, in the time unit where λ = 1."""
    joins = model.fresh_rate * model.fresh_persistence
    rates = (
        *(model.handover_rate, model.service_rate, model.retrial_rate, model.patience_rate),
        model.patience_rate + model.retrial_rate * (1 - model.retrial_persistence),
        *(joins, joins + model.handover_rate * model.handover_persistence),
    )
    return phases_of(model, top), floats.rows([[rate / model.arrival_rate for rate in rates]])


@cache
def _gives_known_answers() -> bool:
    rows = DOUBLE_DOUBLE.rows([[Fraction(1, 3)], [Fraction(1, 11)]])
    _add_and_multiply(rows)
    return np.array_equal(rows[:, :, 0].T, _KNOWN_ANSWERS)


@kernel
def _add_and_multiply(rows: Rows) -> None:
    x, y = load(rows, 0, 0), load(rows, 1, 0)
    store(rows, 0, 0, x + y)
    store(rows, 1, 0, x * y)


@contextmanager
def _mpfr_context(bits: int) -> Iterator[None]:
    """A context for this thread alone. Its exponents reach ±(2^30 − 1): gmpy2 accepts wider limits but ignores them."""
    try:
        with gmpy2.context(precision=bits, round=gmpy2.RoundToNearest, trap_underflow=True, trap_overflow=True):
            yield
    except (gmpy2.UnderflowResultError, gmpy2.OverflowResultError):
        raise LimitError(
            "the proof needs a number past the limit of 1e±323,000,000: use a smaller cell or orbit, or closer rates"
        ) from None


def _roundings(width: int, updates: int) -> int:
    """An update takes at most 2·width + 10 roundings on the way to any entry, and counts twice in a ratio."""
    return 2 * (2 * width + 10) * updates
