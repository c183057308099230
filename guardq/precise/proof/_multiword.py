"""The numbers of the proof's kernels: double-words and triple-words (Fabiano, Muller and Picot 2019), with an exponent.

A number is 0 or more, and is a sum of two or three floats times 2^exponent: about 32 or 46 digits, with no practical
limit of range. A compiled kernel holds four of them at once, and `_multiword_code.py` has their instructions. In plain
Python the functions below work on an array [row, column] of MPFR's floats, at any precision. So each kernel is written
once, for all three.
"""

from typing import Any, TypeAlias

import gmpy2
from numpy.typing import NDArray

from guardq.support.compiled import emitted_by

Rows: TypeAlias = NDArray[Any]
Value: TypeAlias = Any  # a value of a kernel's; in plain Python, an `mpfr` or an exact `mpz`

BITS = {2: 105, 3: 155}  # by the number of words: each operation is as good as one on floats of so many bits
ZERO_EXPONENT = -(2.0**200)  # so low that adding any other exponent leaves it as it is

emitted_by(f"{__name__}_code")


def shape(words: int, rows: int, columns: int) -> tuple[int, ...]:
    """Each word and then the exponent is a plane [row, column].

    Numba's types know an array's axes but not their lengths, so an array of triple-words has one more, of length 1.
    """
    return (*[1] * (words - 2), words + 1, rows, columns)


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


def whole(like: Rows, number: int) -> Value:
    """In the arithmetic of an array. It is exact below 2^53."""
    return gmpy2.mpz(number)


def reciprocal(value: Value) -> Value:
    return 1 / value
