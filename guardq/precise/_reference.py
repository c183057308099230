"""Reference values: decimal digits, and how far they can be trusted."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Literal

import mpmath

from guardq.display.tables import html_table
from guardq.model import Measures, Model, require_model
from guardq.precise._budget import read_digits
from guardq.precise.fraction import solve
from guardq.support.numbers import Number, decimal_context

_SPARE_DIGITS = 3


@dataclass(frozen=True, repr=False)
class Reference(Measures[Decimal]):
    """The measures as decimals of `digits` significant digits, each within one unit of its last digit.

    If `guarantee` is "proved", `bounds[name]` is an interval that holds both the decimal and the true value
    for the infinite orbit. If it is "estimated", `bounds` is empty.
    """

    model: Model
    digits: int
    guarantee: Literal["proved", "estimated"]
    bounds: dict[str, tuple[Decimal, Decimal]]
    truncation_level: int

    def _texts(self) -> list[tuple[str, str]]:
        return [(name, f"{value:g}") for name, value in self.measures.items()]

    def __repr__(self) -> str:
        return f"Reference({', '.join(f'{name}={text}' for name, text in self._texts())}, {self.guarantee})"

    def _repr_html_(self) -> str:
        return html_table(("measure", f"{self.digits} digits, {self.guarantee}"), self._texts(), str(self.model))


def reference(model: Model, *, digits: Number = 30, prove: bool = True) -> Reference:
    """The measures to `digits` digits: proved in ball arithmetic, or else estimated by the continued fraction."""
    require_model(model)
    wanted = read_digits(digits)
    bounds = {}
    if prove:
        from guardq.precise.proof import enclose  # python-flint is imported on first use

        narrow, level = enclose(model, wanted + _SPARE_DIGITS)
        values = {name: _rounded(low, wanted) for name, (low, _) in narrow.items()}
        down, up = (decimal_context(wanted + _SPARE_DIGITS, way) for way in (ROUND_FLOOR, ROUND_CEILING))
        for name, (low, high) in narrow.items():
            bounds[name] = (min(down.plus(low), values[name]), max(up.plus(high), values[name]))
    else:
        solution = solve(model, digits=wanted + 1)
        level = solution.truncation_level
        texts = {name: mpmath.nstr(value, wanted + _SPARE_DIGITS) for name, value in solution.measures.items()}
        values = {name: _rounded(Decimal(text), wanted) for name, text in texts.items()}
    return Reference(
        **values,
        model=model,
        digits=wanted,
        guarantee="proved" if prove else "estimated",
        bounds=bounds,
        truncation_level=level,
    )


def _rounded(value: Decimal, digits: int) -> Decimal:
    """Exactly `digits` significant digits, trailing zeros included."""
    if not value:
        return Decimal(0)
    context = decimal_context(digits)
    short = context.plus(value)
    return context.quantize(short, Decimal((0, (1,), short.adjusted() - digits + 1)))
