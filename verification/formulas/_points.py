"""The models that a claim is about: what is fixed, what is free, and seeded values for the latter."""

from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

import sympy

from guardq import InputError, Model
from guardq.model import PARAMETERS, Field, keywords, read_parameter
from guardq.support import limits
from guardq.support.errors import quoted
from guardq.support.numbers import nonnegative, whole
from guardq.tables.cells import truth_value
from symbolic.balance import FRESH, HANDOVER, LEVEL, RETRIAL, SERVICE
from verification.formulas._reading import SYMBOLS
from verification.reading import close_name, our_name
from verification.references.seeded import PAPER_GRIDS, PERSISTENCES, Family, Values, grid

_PARAMETERS = {row.ascii_symbol: name for name, row in PARAMETERS.items() if row.ascii_symbol in SYMBOLS}
_NAMES = {**_PARAMETERS, "n": "n", "rate_level": "n", "lambda": "lambda", "lambda_": "lambda"}
MOST_FREE_CHANNELS = 100
_NUDGES = {"load": Fraction("0.9713"), "retrial_rate": Fraction("1.03"), "service_rate": Fraction("1.1")}


class Point(NamedTuple):
    model: Model
    level: int | None

    def numbers(self) -> dict[str, Fraction | int]:
        """The value of each symbol."""
        numbers = {symbol: getattr(self.model, name) for symbol, name in _PARAMETERS.items()}
        return numbers | {"lambda": self.model.arrival_rate} | ({"n": self.level} if self.level else {})

    def __str__(self) -> str:
        return f"{self.model}, n={self.level}" if self.level else str(self.model)


class Region:
    """`has_guards` frees g, which otherwise keeps its default. `has_level` is for an entry of R^(n)."""

    def __init__(self, settings: Iterable[tuple[str, object]], has_guards: bool, has_level: bool) -> None:
        self.fixed: dict[str, Field] = {}
        for given, value in settings:
            if (name := _NAMES.get(given) or our_name(given)) not in (*PARAMETERS, "n", "lambda"):
                choices = close_name(given, [*PARAMETERS, *_NAMES]) or f"a symbol, or one of {', '.join(PARAMETERS)}"
                raise InputError(f"{quoted(given)} is set, but is not known: give {choices}")
            if name in self.fixed:
                raise InputError(f"{name} is set twice: keep one")
            self.fixed[name] = _read(name, value)
        if "n" in self.fixed and not has_level:
            raise InputError("n is set, but only an entry r[row,i] has a level: drop it")
        self.keeps_the_guard = not has_guards and "guards" not in self.fixed
        if self.keeps_the_guard:
            self.fixed["guards"] = 1
        grids = {
            "nudged": grid("0 1"),
            **PAPER_GRIDS,
            "channels": [count for count in PAPER_GRIDS["channels"] if count <= MOST_FREE_CHANNELS],
            "guards": grid("0 1 2 3 5"),
        }
        if has_level:
            grids["n"] = grid("1 2 3 4 5 7 10 30 100 1000")
        if self.fixed.keys() & {"patience_rate", "orbit_capacity", *PERSISTENCES}:  # then any load may be stable
            grids["load_factor"] = grid("1 1 2 5")
        free = {name: values for name, values in grids.items() if name not in self.fixed or name in _NUDGES}
        self.family = Family(free, self.fixed)

    def point(self, drawn: Values) -> Point:
        """A nudge moves the free rates off round values, and off 0. It raises an InputError if there is no model."""
        values = dict(drawn)
        if drawn["nudged"]:
            values |= {name: drawn[name] * factor for name, factor in _NUDGES.items()}
            values["handover_share"] = (1 + 97 * drawn["handover_share"]) / 100
        model = Model(**keywords(self.family.fields(values)))
        level = self.family.fixed.get("n") or int(drawn.get("n", 0)) or None
        if level and model.orbit_capacity is not None and level > model.orbit_capacity:
            raise InputError(f"an orbit of capacity {model.orbit_capacity} has no level {level}")
        return Point(model, level)

    def in_symbols(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The four rates and n, in terms of those that are free. It needs a fixed c."""
        rates = (HANDOVER, FRESH, SERVICE)
        equations = [
            sum(sympy.Rational(a) * rate for a, rate in zip(row, (*rates, -1), strict=True))
            for row in self.family.fixed_traffic(self.family.fixed["channels"])
        ]
        (solved,) = sympy.linsolve(equations, rates) if equations else [rates]
        others = ((RETRIAL, "retrial_rate"), (LEVEL, "n"))
        return dict(zip(rates, solved, strict=True)) | {
            symbol: sympy.Rational(self.fixed[name]) if name in self.fixed else symbol for symbol, name in others
        }

    def __str__(self) -> str:
        return str(self.family)


def _read(name: str, value: object) -> Field:
    if name == "n":
        return whole(value, "n", 1, limits.RATE_ROW_LEVEL)
    if name == "retrials_use_guards" and isinstance(value, str):
        value = truth_value(value, name)
    return nonnegative(value, name) if name == "lambda" else read_parameter(name, value)
