"""Double-double arithmetic (Dekker 1971; Joldes, Muller and Popescu 2017), with a separate exponent.

A number is 0 or more, and is (high + low)·2^exponent in three floats: about 32 digits, and no practical limit of range.

A kernel holds four of them at once, and an array of them has the shape [3, row, column]. In plain Python the same
functions work on an array [row, column] of MPFR's floats, at any precision. So each kernel is written once.

Every result has 1 ≤ high < 2 and |low| ≤ 2^−53·high, or is 0. docs/enclosures.md bounds the error of each operation.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import gmpy2
from llvmlite import ir
from numba import types
from numba.core.cgutils import make_anonymous_struct, unpack_tuple
from numpy.typing import NDArray

from guardq.support.lanes import LANES, PLACE, VECTOR, Emitted, address, emits, filled, intrinsic, register_type

Rows: TypeAlias = NDArray[Any]
Value: TypeAlias = Any  # a value of a kernel's; in plain Python, an `mpfr` or an exact `mpz`

DOUBLE_DOUBLE_BITS = 105  # each operation is as good as one on floats of so many bits
ZERO_EXPONENT = -(2.0**200)  # so low that adding any other exponent leaves it as it is
_FAR = -400.0  # a term this many bits below the other is scaled no further, so its high part cannot underflow
_BIAS = 2.0**52 + 1023  # a whole number plus this has its float64 exponent field in its lowest bits


def lanes() -> int:
    """How many entries `load` and `store` move at once, from a column that is a multiple of it."""
    return 1


def load(rows: Rows, row: int, column: int) -> Value:
    return rows[row, column]


def store(rows: Rows, row: int, column: int, values: Value) -> None:
    rows[row, column] = values


def entry(rows: Rows, row: int, column: int) -> Value:
    """One entry, in every lane."""
    return rows[row, column]


def put(rows: Rows, row: int, column: int, value: Value) -> None:
    rows[row, column] = value


def whole(number: int) -> Value:
    """Exact below 2^53."""
    return gmpy2.mpz(number)


def reciprocal(value: Value) -> Value:
    return 1 / value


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


class _Parts(NamedTuple):
    high: _Floats
    low: _Floats
    exponent: _Floats


def _sum(x: _Parts, y: _Parts) -> _Parts:
    exponent = x.exponent.at_least(y.exponent)
    x, y = (_scaled(number, (number.exponent - exponent).at_least(_FAR), exponent) for number in (x, y))
    high = x.high + y.high
    of_y = high - x.high
    rest = (x.high - (high - of_y)) + (y.high - of_y)  # exact, by Knuth's two-sum
    return _normalized(high, rest + (x.low + y.low), exponent)


def _product(x: _Parts, y: _Parts) -> _Parts:
    high = x.high * y.high
    rest = x.high.fused(y.high, -high)  # exact
    return _normalized(high, rest + x.low.fused(y.high, x.high * y.low), x.exponent + y.exponent)


def _reciprocal(x: _Parts) -> _Parts:
    high = 1.0 / x.high
    residual = (-x.low).fused(high, (-x.high).fused(high, 1.0))
    return _normalized(high, high * residual, -x.exponent)


def _normalized(large: _Floats, small: _Floats, exponent: _Floats) -> _Parts:
    """The same number, in the standard form."""
    high = large + small
    low = small - (high - large)  # exact, by Dekker's two-sum
    bits = high.binade()
    return _scaled(_Parts(high, low, exponent), -bits, high.if_above(0.0, exponent + bits, ZERO_EXPONENT))


def _scaled(number: _Parts, bits: _Floats, exponent: _Floats) -> _Parts:
    factor = bits.power_of_two()
    return _Parts(number.high * factor, number.low * factor, exponent)


def _arithmetic(operation: Callable[..., _Parts]) -> Callable[..., Emitted]:
    def emit(builder: Emitted, *values: Emitted) -> Emitted:
        numbers = (_Parts(*(_Floats(builder, part) for part in unpack_tuple(builder, value, 3))) for value in values)
        return make_anonymous_struct(builder, [part.vector for part in operation(*numbers)])

    return emit


def _places(builder: Emitted, rows: Emitted, row: Emitted, column: Emitted, pointee: Emitted) -> list[Emitted]:
    height = builder.extract_value(rows.shape, 1)
    starts = (builder.add(row, builder.mul(height, height.type(part))) for part in range(3))
    return [address(builder, rows, start, column, pointee) for start in starts]


_TYPE = register_type("DoubleDouble", ir.LiteralStructType([VECTOR] * 3))
_KIND = type(_TYPE)
emits(lanes, types.int64)(lambda builder: ir.IntType(64)(LANES))
emits(operator.add, _TYPE, _KIND, _KIND)(_arithmetic(_sum))
emits(operator.mul, _TYPE, _KIND, _KIND)(_arithmetic(_product))
emits(reciprocal, _TYPE, _KIND)(_arithmetic(_reciprocal))


@emits(whole, _TYPE, types.Integer)
def _emit_whole(builder: Emitted, number: Emitted) -> Emitted:
    value, zero = (
        _Floats(builder, filled(builder, *lanes)) for lanes in ([builder.sitofp(number, VECTOR.element)] * LANES, [])
    )
    return make_anonymous_struct(builder, [part.vector for part in _normalized(value, zero, zero)])


@emits(load, _TYPE, *PLACE)
def _emit_load(builder: Emitted, rows: Emitted, row: Emitted, column: Emitted) -> Emitted:
    places = _places(builder, rows, row, column, VECTOR)
    return make_anonymous_struct(builder, [builder.load(place, align=8) for place in places])


@emits(entry, _TYPE, *PLACE)
def _emit_entry(builder: Emitted, rows: Emitted, row: Emitted, column: Emitted) -> Emitted:
    places = _places(builder, rows, row, column, VECTOR.element)
    return make_anonymous_struct(builder, [filled(builder, *[builder.load(place)] * LANES) for place in places])


@emits(store, types.none, *PLACE, _KIND)
def _emit_store(builder: Emitted, rows: Emitted, row: Emitted, column: Emitted, values: Emitted) -> None:
    for part, place in enumerate(_places(builder, rows, row, column, VECTOR)):
        builder.store(builder.extract_value(values, part), place, align=8)


@emits(put, types.none, *PLACE, _KIND)
def _emit_put(builder: Emitted, rows: Emitted, row: Emitted, column: Emitted, value: Emitted) -> None:
    for part, place in enumerate(_places(builder, rows, row, column, VECTOR.element)):
        builder.store(builder.extract_element(builder.extract_value(value, part), ir.IntType(32)(0)), place)
