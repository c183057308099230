"""Private mpmath contexts, so that the caller's `mp.dps` neither matters nor changes."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, cast

import mpmath

from guardq.support.arithmetic import Arithmetic, Operand, Real, Scalar


class Matrix(Arithmetic["Matrix"], Protocol):
    """An mpmath matrix. A vector takes a single index."""

    rows: int

    def __getitem__(self, index: int | tuple[int, int], /) -> Real: ...
    def __iter__(self) -> Iterator[Real]: ...
    def tolist(self) -> list[list[Real]]: ...


class Context(Protocol):
    """What guardq uses of an `mpmath.MPContext`, which has no types of its own."""

    prec: int
    dps: int
    zero: Real
    one: Real

    def mpf(self, value: Operand, /) -> Real: ...
    def fdiv(self, top: Scalar, bottom: Scalar, /) -> Real: ...
    def fsum(self, terms: Iterable[Scalar], /) -> Real: ...
    def fprod(self, factors: Iterable[Scalar], /) -> Real: ...
    def fdot(self, left: Iterable[Scalar], right: Iterable[Scalar], /) -> Real: ...
    def exp(self, x: Scalar, /) -> Real: ...
    def log(self, x: Scalar, base: int = ..., /) -> Real: ...
    def log10(self, x: Scalar, /) -> Real: ...
    def gamma(self, x: Scalar, /) -> Real: ...
    def binomial(self, x: Scalar, count: int, /) -> Real: ...
    def isfinite(self, x: Scalar, /) -> bool: ...
    def nstr(self, x: Scalar, digits: int, /) -> str: ...
    def matrix(self, rows: Sequence[Sequence[Scalar]], /) -> Matrix: ...
    def zeros(self, size: int, /) -> Matrix: ...
    def ones(self, rows: int, columns: int, /) -> Matrix: ...
    def inverse(self, matrix: Matrix, /) -> Matrix: ...


def new_context(bits: int) -> Context:
    context: Context = mpmath.MPContext()
    context.prec = bits
    return context


def context_of(number: Real) -> Context:
    return cast(Context, number.context)  # type: ignore[attr-defined]


def rounding_to(context: Context) -> Callable[[Operand], Real]:
    """The function that rounds an exact rational, Python's or SymPy's, once into `context`."""
    return lambda rational: context.fdiv(int(rational.numerator), int(rational.denominator))


def bits_for(digits: float) -> int:
    return math.ceil(digits * math.log2(10))


def exported(number: Real) -> Real:
    """The same number, with every bit, as an ordinary `mpmath.mpf`."""
    return cast(Real, mpmath.mp.make_mpf(number._mpf_))


def at_infinity(context: Context, levels: Sequence[int], values: Iterable[Real]) -> Real:
    """Richardson extrapolation: the polynomial in 1/n through the logarithms, at 1/n = 0."""
    weights = (context.fprod(context.fdiv(n, n - other) for other in levels if other != n) for n in levels)
    return context.exp(context.fdot(weights, map(context.log, values)))
