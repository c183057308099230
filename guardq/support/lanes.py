"""SIMD vectors: four floats that a kernel adds and multiplies in one instruction.

The compiler vectorizes only long loops, and the kernels' are short. So their rows are padded to whole vectors.
Here are the operations in plain Python. They round as the instructions in `machine_code.py` do, so that a result does
not depend on whether its kernel was compiled.
"""

import math
from fractions import Fraction
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

LANES = 4
_SPLITTER = 2.0**27 + 1


class Lanes(tuple[float, ...]):
    __slots__ = ()

    def __add__(self, other: "Lanes | float") -> "Lanes":  # type: ignore[override]
        (a, b, c, d), (w, x, y, z) = self, _in_each_lane(other)
        return Lanes((a + w, b + x, c + y, d + z))

    def __mul__(self, other: "Lanes | float") -> "Lanes":  # type: ignore[override]
        (a, b, c, d), (w, x, y, z) = self, _in_each_lane(other)
        return Lanes((a * w, b * x, c * y, d * z))

    def __truediv__(self, other: "Lanes") -> "Lanes":
        return Lanes(np.divide(self, other).tolist())


Value = TypeVar("Value", Lanes, float)


def padded(width: int) -> int:
    return -(-width // LANES) * LANES


def lanes(first: float, second: float, third: float, fourth: float) -> Lanes:
    return Lanes((float(first), float(second), float(third), float(fourth)))


def fused(values: Value, factors: Value | float, terms: Value) -> Value:
    """values·factors + terms, rounded once. A processor without such an instruction rounds twice."""
    if isinstance(values, Lanes):
        return Lanes(map(_multiply_add, values, _in_each_lane(factors), terms))
    return _multiply_add(float(values), float(factors), float(terms))


def load(array: Array, row: int, column: int) -> Lanes:
    return Lanes(array[row, column : column + LANES].tolist())


def store(array: Array, row: int, column: int, values: Lanes) -> None:
    array[row, column : column + LANES] = values


def _in_each_lane(value: Lanes | float) -> tuple[float, ...]:
    return value if isinstance(value, Lanes) else (float(value),) * LANES


def _multiply_add(x: float, y: float, term: float) -> float:
    """Split into halves of 26 bits, x and y have four exact partial products (Dekker 1971), and `fsum` rounds once."""
    if not (x and y):
        return x * y + term
    if 1e-140 < x < 1e140 and 1e-140 < y < 1e140:
        x_high, y_high = x * _SPLITTER, y * _SPLITTER
        x_high, y_high = x_high - (x_high - x), y_high - (y_high - y)
        x_low, y_low = x - x_high, y - y_high
        return math.fsum((x_high * y_high, x_high * y_low, x_low * y_high, x_low * y_low, term))
    if not abs(x * y + term) < 1e308:  # at the end of the range, or not a number
        return x * y + term
    return float(Fraction(x) * Fraction(y) + Fraction(term))
