"""The one comparator: relative error only, and it fails closed."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Rational
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from guardq.support.arithmetic import Real, Scalar
from guardq.support.multiprecision import new_context, rounding_to

Value: TypeAlias = Scalar | Decimal | str
Array: TypeAlias = NDArray[np.float64]
Entries: TypeAlias = Sequence[Value] | Sequence[Sequence[Value]] | NDArray[Any]

FLOAT64_RANGE = 1e-290  # entries of an array that are smaller may have lost digits
CONTEXT = new_context(512)  # for reference arithmetic throughout this package


def to_number(value: Value) -> Real:
    """Any real number, in `CONTEXT`."""
    if isinstance(value, Rational):
        return rounding_to(CONTEXT)(value)
    if isinstance(value, Decimal):
        return CONTEXT.mpf(str(value) if value.is_finite() else float(value))
    return CONTEXT.mpf(value)


def relative_error(value: Value, reference: Value) -> float:
    """|value/reference − 1|. It is infinite for NaN, and for anything but 0 against 0."""
    found, expected = to_number(value), to_number(reference)
    if not (CONTEXT.isfinite(found) and CONTEXT.isfinite(expected)):
        return math.inf
    if not expected:
        return math.inf if found else 0.0
    return float(abs(found / expected - 1))


class Comparison:
    """Many comparisons at one tolerance. It keeps the worst, with its inputs, and never passes empty."""

    def __init__(self, tolerance: float) -> None:
        self.tolerance, self.count, self.worst = tolerance, 0, 0.0
        self._worst_case: tuple[object, object, Value, Value] = ("", "", 0, 0)

    def add(self, inputs: object, name: object, value: Value, reference: Value) -> None:
        error = relative_error(value, reference)
        if error > self.worst or not self.count:
            self.worst, self._worst_case = error, (inputs, name, value, reference)
        self.count += 1

    def add_measures(self, inputs: object, values: Mapping[str, Value], references: Mapping[str, Value]) -> None:
        for name, reference in references.items():
            self.add(inputs, name, values[name], reference)

    def add_each(self, inputs: object, name: str, values: Entries, references: Entries) -> None:
        """Every entry of two sequences or arrays, in any arithmetic."""
        found, expected = (np.array(entries, dtype=object) for entries in (values, references))
        for (place, value), reference in zip(np.ndenumerate(found), expected.flat, strict=True):
            self.add(inputs, f"{name}{list(place)}", value, reference)

    def add_arrays(self, inputs: object, name: str, values: Array, references: Array) -> None:
        """The worst of the entries whose reference is 0 or within float64's range."""
        self.require(inputs, f"{name} has the shape {references.shape}", values.shape == references.shape)
        if values.shape == references.shape:
            with np.errstate(all="ignore"):
                errors = np.where(values == references, 0.0, abs(values / references - 1))
            errors[(abs(references) < FLOAT64_RANGE) & (abs(values) < FLOAT64_RANGE) & (references != 0)] = 0.0
            worst = tuple(map(int, np.unravel_index(errors.argmax(), errors.shape)))  # the first NaN, if there is one
            self.add(inputs, f"{name}{list(worst)}", values.item(worst), references.item(worst))

    def add_inside(self, inputs: object, name: object, value: Value, low: Value, high: Value) -> None:
        """A value against the nearest point of an interval."""
        number = to_number(value)
        self.add(inputs, name, number, min(max(number, to_number(low)), to_number(high)))

    def add_bounded(self, inputs: object, values: Mapping[str, Value], bounds: Mapping[str, Sequence[Value]]) -> None:
        for name, (low, high) in bounds.items():
            self.add_inside(inputs, name, values[name], low, high)

    def require(self, inputs: object, statement: str, true: object) -> None:
        """A statement that is false counts as an infinite error."""
        self.add(inputs, f"the falsity of “{statement}”", int(not true), 0)

    @property
    def passed(self) -> bool:
        return self.count > 0 and self.worst <= self.tolerance

    def __str__(self) -> str:
        if not self.count:
            return "nothing was compared"
        inputs, name, found, expected = self._worst_case
        digits = 8 if self.worst > 1e-5 else 3 - math.floor(math.log10(self.worst or self.tolerance or 1e-17))
        value, reference = (CONTEXT.nstr(to_number(number), digits) for number in (found, expected))
        return f"at {inputs}, {name} is {value} against {reference} (relative error {self.worst:.1e})"
