"""Floats without radii, whose rounding errors are bounded a priori, entry by entry (O'Cinneide 1993).

This is step 2 of the proof in docs/enclosures.md.
"""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import NamedTuple, cast

import gmpy2
import numpy as np
from flint import arb

from guardq.model import Model, fresh_limit, retrial_limit
from guardq.precise.proof._balls import Balls, precision
from guardq.precise.proof._multiword import BITS, ZERO_EXPONENT, Rows, Value, load, shape, store
from guardq.precise.proof._rows import Phases
from guardq.support.compiled import CompilerError, Kernel, kernel, kernels_in
from guardq.support.errors import LimitError
from guardq.support.lanes import padded


class Floats(NamedTuple):
    """An arithmetic in which each operation is right within the factor exp(2^(2 − bits)), and a reciprocal within two.

    It is MPFR's floats, in plain Python, or in compiled kernels the shortest multiwords that have the bits.
    """

    bits: int
    compiled: bool

    @property
    def words(self) -> int:
        return min(words for words, bits in BITS.items() if bits >= self.bits)

    def error_factor(self, width: int, updates: int) -> arb:
        """The factor by which so many updates of a row, with `width` blocking phases, may change a ratio."""
        assert self.bits <= max(BITS.values()) or not self.compiled
        return (_roundings(width, updates) * arb(2) ** (2 - self.bits)).exp().upper()

    def digits(self, width: int, updates: int) -> float:
        """About the digits that this rounding-error factor leaves, either way."""
        return (self.bits - 3) * math.log10(2) - math.log10(_roundings(width, updates))

    def run(self, function: Callable[..., None], *arguments: object) -> None:
        # The kernel uses no balls. Leaving `precision` undoes what another thread has set for them in the meantime.
        with precision(self.bits), _mpfr_context(self.bits):
            forms = cast(Kernel, function)
            (forms.compiled if self.compiled else forms.function)(*arguments)

    def zeros(self, rows: int, columns: int) -> Rows:
        if not self.compiled:
            return np.full((rows, columns), self._rounded(Fraction(0)), dtype=object)
        parts = np.zeros(shape(self.words, rows, padded(columns)))
        parts[..., -1, :, :] = ZERO_EXPONENT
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
            [sum(lower, arb(high)) * arb((1, int(exponent))) if high else arb(0) for high, *lower, exponent in row]
            for row in np.moveaxis(rows.reshape(rows.shape[-3:])[:, :, columns], 0, -1).tolist()
        ]

    def _rounded(self, number: Fraction) -> Value:
        if not self.compiled:
            with _mpfr_context(self.bits):
                return gmpy2.mpfr(gmpy2.mpq(number))
        exponent = number.numerator.bit_length() - number.denominator.bit_length()
        exponent -= number < Fraction(2) ** exponent
        mantissa = math.floor(number * Fraction(2) ** (self.bits - 1 - exponent))
        words = []
        for _ in range(self.words):
            words.append(float(mantissa))
            mantissa -= int(words[-1])
        carry = words[0] == 2.0**self.bits
        return *(math.ldexp(word, 1 - self.bits - carry) for word in words), exponent + carry


PROOF_KERNELS = kernels_in(Path(__file__).parent)
MULTIWORDS = DOUBLE_WORD, TRIPLE_WORD = tuple(Floats(bits, compiled=True) for bits in BITS.values())
SPEED_UP = {DOUBLE_WORD: 50, TRIPLE_WORD: 25}  # over plain Python, about
_PLAIN_SECONDS = 1e-7  # of one operation
# The parts of 1/3 + 1/11 and of 1/3 · 1/11. Fusing, reordering and each other rounding mode change a last word.
_KNOWN_ANSWERS = {
    DOUBLE_WORD: [[1.696969696969697, -4.7100370741673315e-17, -2], [1.9393939393939394, -5.382899513334096e-17, -6]],
    TRIPLE_WORD: [
        [1.696969696969697, -4.710037074167331e-17, 1.3072979016446516e-33, -2],
        [1.9393939393939394, -5.3828995133340925e-17, 1.4940547447367279e-33, -6],
    ],
}


def compiled_floats(digits: float, width: int, updates: int, operations: float) -> Floats | None:
    """The shortest multiwords that leave so many digits, if compiling pays and their error bounds apply.

    Those need a faithful compiler, and rounding to nearest, which a library may have switched off.
    """
    floats = next((floats for floats in MULTIWORDS if floats.digits(width, updates) > digits), None)
    if floats is None or not PROOF_KERNELS.expect(operations * _PLAIN_SECONDS):
        return None
    tiny = sys.float_info.epsilon / 8
    return floats if 1.0 + tiny == 1.0 - tiny and gives_known_answers(floats) else None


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
def gives_known_answers(floats: Floats) -> bool | None:
    """None if nothing can be compiled."""
    rows = floats.rows([[Fraction(1, 3)], [Fraction(1, 11)]])
    try:
        floats.run(_add_and_multiply, rows)
    except CompilerError:
        return None
    return np.array_equal(rows[..., 0].squeeze().T, _KNOWN_ANSWERS[floats])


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
