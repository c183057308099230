"""The models that a claim is about: what is fixed, what is free, and their quantities, estimated or proved."""

import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from itertools import product

from flint import arb

import guardq
from guardq import MEASURES, InputError, Model
from guardq.expressions import Node, Scope, Value
from guardq.model import OPTIONAL, PARAMETERS, Field, exact_model, read_parameter
from guardq.precise.proof import Interval, enclose, enclose_distributions, enclose_rows
from guardq.support import limits
from guardq.support.errors import quoted
from guardq.support.numbers import nonnegative, whole
from guardq.tables.cells import truth_value
from verification.formulas._arithmetic import whole_value
from verification.formulas._claim import LEVEL, Claim, Names, read_side
from verification.grading import features_of
from verification.reading import close_name, our_name
from verification.references.seeded import PAPER_RANGES, VARIANT_RANGES, Family, UpTo, Values, grid, proof_work

MOST_FREE_CHANNELS = 100

_FIELDS = {row.ascii_symbol: name for name, row in PARAMETERS.items() if row.ascii_symbol}
_SYMBOLS = {
    **{spelt: symbol for symbol, name in _FIELDS.items() for spelt in (symbol, symbol.replace("_", ""), name)},
    **dict.fromkeys(("lambda", "lambda_"), "lambda"),
}
NAMES = Names(_SYMBOLS, MEASURES, {"r": ("row", "phase", "level"), "pi": ("phase", "level")})
_LEVELS = [*range(31), *[UpTo(1000)] * 10]
_UNDERFLOW = 1e-280


@dataclass(unsafe_hash=True)
class Point:
    """A model, with a value for each free index."""

    model: Model = field(compare=False)
    indices: tuple[tuple[str, int], ...] = field(default=(), compare=False)
    _key: tuple[object, ...] = field(init=False, repr=False)  # fractions are slow to hash

    def __post_init__(self) -> None:
        self._key = (self.indices, *(value and value.as_integer_ratio() for value in vars(self.model).values()))

    def numbers(self) -> dict[str, Fraction | int]:
        """The value of each symbol."""
        numbers = {
            symbol: value for symbol, name in _FIELDS.items() if (value := getattr(self.model, name)) is not None
        }
        return numbers | {"lambda": self.model.arrival_rate} | dict(self.indices)

    @property
    def size(self) -> int:
        return self.model.channels

    def features(self) -> dict[str, float]:
        return features_of(self.model) | dict(self.indices)

    def work(self, wanted: Collection[str]) -> int:
        """About the states that a solver visits."""
        level = dict(self.indices).get(LEVEL, 1)
        if "r" in wanted:
            return proof_work(self.model, 20, max(level, 1))
        work = proof_work(self.model, 20)
        return 8 * (work + level * self.model.channels) if "pi" in wanted else work

    def estimated(self, wanted: Collection[str], error: float) -> Scope:
        """From the float64 solver, as balls of this relative radius. Nothing is proved about them."""
        model, spread = self.model, arb(1, error)
        solution = cache(lambda: guardq.solve(model, tolerance=error / 1000))

        def measure(name: str) -> arb:
            value = getattr(solution(), name)
            return arb(value if value >= sys.float_info.min else str(solution().decimal(name))) * spread

        def entry(value: float) -> arb:
            return arb(value) * spread if value > _UNDERFLOW else arb(0, _UNDERFLOW)

        def joint(last: int) -> Value:
            is_enough = last <= solution().truncation_level
            return (solution() if is_enough else guardq.solve(model, truncation_level=last)).joint()

        return self._scope(wanted, measure, entry, lambda level: guardq.rate_rows(model, level), joint)

    def proved(self, wanted: Collection[str], digits: int) -> Scope:
        model = self.model
        bounds = cache(lambda: enclose(model, digits).bounds)
        return self._scope(
            wanted,
            lambda name: ball_between(bounds()[name]),
            ball_between,
            lambda level: enclose_rows(model, level, digits, 0),
            lambda last: enclose_distributions(model, last, last + 1, digits, 0)[2:],
        )

    def _scope(
        self,
        wanted: Collection[str],
        measure: Callable[[str], arb],
        entry: Callable[[Value], arb],
        rows: Callable[[int], Value],
        joint: Callable[[int], Value],
    ) -> Scope:
        """`rows` gives R^(n) at a level, and `joint` the stationary distribution up to a level at least."""
        rows, levels = cache(rows), list[Value]()

        def rate_entry(*indices: Value) -> arb:
            row, phase, level = self.place("r", indices)
            return entry(rows(level)[row][phase])

        def probability(*indices: Value) -> arb:
            phase, level = self.place("pi", indices)
            if level >= len(levels):
                levels[:] = joint(max(level + 1, 2 * len(levels)))
            return entry(levels[level][phase]) if level < len(levels) else arb(0)

        return {name: measure(name) for name in wanted if name in MEASURES} | {"r/3": rate_entry, "pi/2": probability}

    def place(self, array: str, indices: Sequence[Value]) -> list[int]:
        """The indices of an entry. It raises a NoEntryError if the model has no such entry."""
        try:
            *others, level = place = [whole_value(index, f"an index of {array}") for index in indices]
        except ArithmeticError as error:
            raise NoEntryError(str(error)) from None
        ends = (self.model.guards, self.model.channels)[-len(others) :]
        if not all(0 <= index <= end for index, end in zip(others, ends, strict=True)):
            raise NoEntryError(f"{array}{others} is no entry, since rows run from 0 to g, and phases from 0 to c")
        capacity = self.model.orbit_capacity
        if level < (array == "r") or (capacity is not None and level > capacity):
            raise NoEntryError(f"{array} has no level {level} in the model {self.model}")
        return place

    def __str__(self) -> str:
        return ", ".join([str(self.model), *(f"{name}={value}" for name, value in self.indices)])


class NoEntryError(InputError):
    """The claim says nothing at this point."""


def ball_between(ends: Interval) -> arb:
    return arb(str(ends[0])).union(arb(str(ends[1])))


class Region:
    """What is set is fixed. c, ρ, μ, ν and the mix of calls are free, as is any other field that the claim names."""

    share = 1.0  # of the most points
    extremes: Sequence[Values] = [  # random draws seldom meet two of them at once
        {"channels": channels, "load": load, "retrial_rate": rate, "load_factor": 1}
        for channels, load, rate in product((1, MOST_FREE_CHANNELS), grid("0.0001 0.999 0.9999"), grid("0.001 1 10000"))
    ]

    def __init__(self, claim: Claim, settings: Iterable[tuple[str, object]]) -> None:
        self._indices = {name: kind for name, kind in claim.indices.items() if not (claim.remainder and name == LEVEL)}
        self.fixed = _read_settings(settings, self._indices)
        named = {_FIELDS[symbol] for symbol in claim.symbols & _FIELDS.keys()} - self.fixed.keys()
        if "K" in claim.symbols and self.fixed.get("orbit_capacity", 0) is None:
            raise InputError("the formula names K, but the orbit has no bound: set a whole number, or leave K free")
        self.remarks: list[str] = []
        if "guards" not in (*named, *self.fixed):
            self.fixed["guards"] = 1
            self.remarks.append("g is 1, its default, since the formula does not name it.")
        ranges = {"channels": [*range(1, MOST_FREE_CHANNELS + 1), *[UpTo(5)] * 20], **PAPER_RANGES}
        ranges |= {name: VARIANT_RANGES[name] for name in OPTIONAL if name in named and name in VARIANT_RANGES}
        if Family({}, dict.fromkeys((*named, *self.fixed))).may_be_overloaded:
            ranges["load_factor"] = VARIANT_RANGES["load_factor"]
        most = int(self.fixed.get("channels") or MOST_FREE_CHANNELS)
        for name, kind in self._indices.items():  # a row or a phase is taken modulo the number of them
            ranges[name] = _LEVELS if kind == "level" else [*range(min(most, 10) + 1), *[UpTo(most)] * 10]
        self.family = Family(
            {name: ranges[name] for name in ranges if name in PAPER_RANGES or name not in self.fixed}, self.fixed
        )

    def is_spent(self, points: int) -> bool:
        """Making a model costs next to nothing."""
        return False

    def point(self, values: Values) -> Point:
        """It raises an InputError if there is no such model."""
        model = exact_model(self.family.fields(values))
        ends = {"row": model.guards, "phase": model.channels, "level": limits.RATE_ROW_LEVEL}
        indices = {
            name: self.family.fixed[name] if name in self.fixed else values[name] % (ends[kind] + 1)
            for name, kind in self._indices.items()
        }
        return Point(model, tuple(sorted(indices.items())))

    def __str__(self) -> str:
        return str(self.family)


def read_expression(expression: object) -> Node:
    """A formula in the symbols of `Point.numbers`."""
    return read_side(expression, NAMES)


def _read_settings(settings: Iterable[tuple[str, object]], indices: Mapping[str, str]) -> dict[str, Field]:
    fixed: dict[str, Field] = {}
    for given, value in settings:
        symbol = LEVEL if given == "rate_level" else _SYMBOLS.get(given, given)
        name = symbol if symbol in (*indices, "lambda") else _FIELDS.get(symbol) or our_name(given)
        if symbol == LEVEL and symbol not in indices:
            raise InputError("n is set, but only an entry r[row,i] or pi[i,n] without O(…) has a level: drop it")
        if name not in (*PARAMETERS, *indices, "lambda"):
            choices = close_name(given, [*PARAMETERS, *_SYMBOLS]) or f"a symbol, or one of {', '.join(PARAMETERS)}"
            raise InputError(f"{quoted(given)} is set, but is not known: give {choices}")
        if name in fixed:
            raise InputError(f"{name} is set twice: keep one")
        if name in indices:
            fixed[name] = whole(value, name, 0, limits.RATE_ROW_LEVEL)
        elif name == "retrials_use_guards" and isinstance(value, str):
            fixed[name] = truth_value(value, name)
        else:
            fixed[name] = nonnegative(value, name) if name == "lambda" else read_parameter(name, value)
    return fixed
