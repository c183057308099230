"""The instructions for double-words and triple-words, from the exact two-sums of Knuth and Dekker (Dekker 1971).

Every result is 0, or has a first word from 1 up to 2, and each later word is about 2^−53 times the one before or less.
Nothing is subtracted but to find a remainder. docs/enclosures.md bounds the error of each operation.
"""

import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple

from llvmlite import ir
from numba import types
from numba.core.cgutils import make_anonymous_struct, unpack_tuple

from guardq.precise.proof._multiword import BITS, ZERO_EXPONENT, entry, lanes, load, put, reciprocal, store, whole
from guardq.support.lanes import LANES
from guardq.support.machine_code import PLACE, VECTOR, Emitted, address, emits, filled, intrinsic, register_type

_FAR = -400.0  # a term this many bits below the other is scaled no further, so its first word cannot underflow
_BIAS = 2.0**52 + 1023  # a whole number plus this has its float64 exponent field in its lowest bits


class _Floats:
    """Four floats in the code that is being emitted. Each operator is one instruction, rounded to nearest."""

    def __init__(self, builder: Emitted, vector: Emitted) -> None:
        self.builder, self.vector = builder, vector

    def _apply(self, instruction: Callable[..., Emitted], *others: "_Floats | float") -> "_Floats":
        vectors = (other.vector if isinstance(other, _Floats) else VECTOR([other] * LANES) for other in others)
        return _Floats(self.builder, instruction(self.vector, *vectors))

    def __add__(self, other: "_Floats | float") -> "_Floats":
        return self._apply(self.builder.fadd, other)

    def __sub__(self, other: "_Floats | float") -> "_Floats":
        return self._apply(self.builder.fsub, other)

    def __mul__(self, other: "_Floats") -> "_Floats":
        return self._apply(self.builder.fmul, other)

    def __neg__(self) -> "_Floats":
        return self._apply(self.builder.fneg)

    def __rtruediv__(self, top: float) -> "_Floats":
        return self._apply(lambda bottom, top: self.builder.fdiv(top, bottom), top)

    def fused(self, factor: "_Floats", term: "_Floats | float") -> "_Floats":
        """self·factor + term, rounded once."""
        return self._apply(lambda *operands: intrinsic(self.builder, "fma", *operands), factor, term)

    def if_above(self, bound: "_Floats | float", then: "_Floats", otherwise: "_Floats | float") -> "_Floats":
        def choose(left: Emitted, right: Emitted, *results: Emitted) -> Emitted:
            return self.builder.select(self.builder.fcmp_ordered(">", left, right), *results)

        return self._apply(choose, bound, then, otherwise)

    def at_least(self, bound: "_Floats | float") -> "_Floats":
        return self.if_above(bound, self, bound)

    def power_of_two(self) -> "_Floats":
        """2^self, for a whole number from −1022 to 1023."""
        return (self + _BIAS)._with_bits(lambda bits: self.builder.shl(bits, bits.type([52] * LANES)))

    def binade(self) -> "_Floats":
        """⌊log₂ self⌋, and −1023 for 0."""

        def biased(bits: Emitted) -> Emitted:
            return self.builder.or_(self.builder.lshr(bits, bits.type([52] * LANES)), bits.type([1075 << 52] * LANES))

        return self._with_bits(biased) - _BIAS

    def _with_bits(self, change: Callable[[Emitted], Emitted]) -> "_Floats":
        bits = self.builder.bitcast(self.vector, ir.VectorType(ir.IntType(64), LANES))
        return _Floats(self.builder, self.builder.bitcast(change(bits), VECTOR))


class _Number(NamedTuple):
    words: Sequence[_Floats]
    exponent: _Floats


def _two_sum(x: _Floats, y: _Floats) -> tuple[_Floats, _Floats]:
    """The rounded sum, and exactly what it lacks."""
    rounded = x + y
    of_y = rounded - x
    return rounded, (x - (rounded - of_y)) + (y - of_y)


def _two_product(x: _Floats, y: _Floats) -> tuple[_Floats, _Floats]:
    """The rounded product, and exactly what it lacks."""
    rounded = x * y
    return rounded, x.fused(y, -rounded)


def _sum(first: _Number, second: _Number) -> _Number:
    exponent = first.exponent.at_least(second.exponent)
    x, y = (_scaled(number.words, (number.exponent - exponent).at_least(_FAR)) for number in (first, second))
    high, rest = _two_sum(x[0], y[0])
    if len(x) == 2:
        return _normalized([high, rest + (x[1] + y[1])], exponent)
    middle, of_words = _two_sum(x[1], y[1])
    middle, of_rest = _two_sum(middle, rest)
    return _normalized([high, middle, (x[2] + y[2]) + (of_words + of_rest)], exponent)


def _product(first: _Number, second: _Number) -> _Number:
    x, y, exponent = first.words, second.words, first.exponent + second.exponent
    high, rest = _two_product(x[0], y[0])
    if len(x) == 2:
        return _normalized([high, rest + x[1].fused(y[0], x[0] * y[1])], exponent)
    (left, of_left), (right, of_right) = _two_product(x[0], y[1]), _two_product(x[1], y[0])
    middle, of_cross = _two_sum(left, right)
    middle, of_rest = _two_sum(middle, rest)
    low = x[0].fused(y[2], x[1].fused(y[1], x[2] * y[0]))
    return _normalized([high, middle, low + ((of_left + of_right) + (of_cross + of_rest))], exponent)


def _reciprocal(number: _Number) -> _Number:
    """With r the float nearest 1/x and d = 1 − x·r, it is r·(1 + d + d² + …)."""
    x, exponent = number.words, -number.exponent
    high = 1.0 / x[0]
    residual = (-x[0]).fused(high, 1.0)  # exact
    if len(x) == 2:
        return _normalized([high, high * (-x[1]).fused(high, residual)], exponent)
    product, of_product = _two_product(-x[1], high)
    residual, of_sum = _two_sum(residual, product)
    small = (-x[2]).fused(high, of_sum + of_product)
    middle, rest = _two_product(high, residual)
    return _normalized([high, middle, high.fused(residual.fused(residual, small), rest)], exponent)


def _normalized(words: Sequence[_Floats], exponent: _Floats) -> _Number:
    """Exactly the same number, in the standard form."""
    high = words[0] + words[1]
    rest = words[1] - (high - words[0])  # exact, since the first word is the larger
    lower = [rest] if len(words) == 2 else _two_sum(rest, words[2])
    bits = high.binade()
    return _Number(_scaled([high, *lower], -bits), high.if_above(0.0, exponent + bits, ZERO_EXPONENT))


def _scaled(words: Sequence[_Floats], bits: _Floats) -> list[_Floats]:
    factor = bits.power_of_two()
    return [word * factor for word in words]


def _packed(builder: Emitted, number: _Number) -> Emitted:
    return make_anonymous_struct(builder, [part.vector for part in (*number.words, number.exponent)])


def _arithmetic(operation: Callable[..., _Number]) -> Callable[..., Emitted]:
    def emit(builder: Emitted, *values: Emitted) -> Emitted:
        parts = ([_Floats(builder, part) for part in unpack_tuple(builder, value)] for value in values)
        return _packed(builder, operation(*(_Number(words, exponent) for *words, exponent in parts)))

    return emit


def _words(rows: Emitted) -> int:
    return int(rows.shape.type.count) - 1  # see `shape`


def _places(builder: Emitted, rows: Emitted, row: Emitted, column: Emitted, pointee: Emitted) -> list[Emitted]:
    height = builder.extract_value(rows.shape, rows.shape.type.count - 2)
    starts = (builder.add(row, builder.mul(height, height.type(part))) for part in range(_words(rows) + 1))
    return [address(builder, rows, start, column, pointee) for start in starts]


def _type_in(rows: Emitted, *others: Emitted) -> Emitted:
    return _TYPES[rows.ndim - 1]


def _emit_whole(builder: Emitted, like: Emitted, number: Emitted) -> Emitted:
    value = _Floats(builder, filled(builder, *[builder.sitofp(number, VECTOR.element)] * LANES))
    zero = _Floats(builder, filled(builder))
    return _packed(builder, _normalized([value, *[zero] * (_words(like) - 1)], zero))


def _emit_load(builder: Emitted, rows: Emitted, row: Emitted, column: Emitted) -> Emitted:
    places = _places(builder, rows, row, column, VECTOR)
    return make_anonymous_struct(builder, [builder.load(place, align=8) for place in places])


def _emit_entry(builder: Emitted, rows: Emitted, row: Emitted, column: Emitted) -> Emitted:
    places = _places(builder, rows, row, column, VECTOR.element)
    return make_anonymous_struct(builder, [filled(builder, *[builder.load(place)] * LANES) for place in places])


def _emit_store(builder: Emitted, rows: Emitted, row: Emitted, column: Emitted, values: Emitted) -> None:
    for part, place in enumerate(_places(builder, rows, row, column, VECTOR)):
        builder.store(builder.extract_value(values, part), place, align=8)


def _emit_put(builder: Emitted, rows: Emitted, row: Emitted, column: Emitted, value: Emitted) -> None:
    for part, place in enumerate(_places(builder, rows, row, column, VECTOR.element)):
        builder.store(builder.extract_element(builder.extract_value(value, part), ir.IntType(32)(0)), place)


_TYPES = {words: register_type(f"Words{words}", ir.LiteralStructType([VECTOR] * (words + 1))) for words in BITS}
emits(lanes, types.int64)(lambda builder: ir.IntType(64)(LANES))
emits(whole, _type_in, types.Array, types.Integer)(_emit_whole)
emits(load, _type_in, *PLACE)(_emit_load)
emits(entry, _type_in, *PLACE)(_emit_entry)
for _type in _TYPES.values():
    _kind = type(_type)
    emits(operator.add, _type, _kind, _kind)(_arithmetic(_sum))
    emits(operator.mul, _type, _kind, _kind)(_arithmetic(_product))
    emits(reciprocal, _type, _kind)(_arithmetic(_reciprocal))
    emits(store, types.none, *PLACE, _kind)(_emit_store)
    emits(put, types.none, *PLACE, _kind)(_emit_put)
