"""The models that a claim is about: what is fixed, what is free, and seeded values for the latter."""

import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import combinations, islice
from typing import NamedTuple, TypeAlias

import sympy
from flint import fmpq_mat

from guardq import InputError, Model
from guardq.model import FIELDS, PARAMETERS, Field, keywords, plain, read_parameter
from guardq.support import limits
from guardq.support.cells import truth_value
from guardq.support.errors import quoted
from guardq.support.numbers import nonnegative, whole
from symbolic.balance import FRESH, HANDOVER, LEVEL, RETRIAL, SERVICE
from verification.formulas._values import exact_value
from verification.grading import PAPERS_LADDERS, Ladders, close_name, ladder, our_name

Constraint: TypeAlias = list[Fraction]  # a·λ₁ + b·λ₂ + c·ν = d

_NAMES = {
    **{"c": "channels", "g": "guards", "lambda_1": "handover_rate", "lambda_2": "fresh_rate", "mu": "retrial_rate"},
    **{"nu": "service_rate", "rho": "load", "n": "n", "rate_level": "n", "lambda": "lambda", "lambda_": "lambda"},
}
_TRAFFIC = ("handover_rate", "fresh_rate", "service_rate", "lambda", "load", "fresh_per_handover")
MOST_FREE_CHANNELS = 100
_LEVELS = ladder("1 2 3 4 5 7 10 30 100 1000")
_GUARDS = ladder("0 1 2 3 5")
_OVERLOADS = ladder("1 1 2 5")
_NUDGES = {"load": Fraction("0.9713"), "retrial_rate": Fraction("1.03"), "service_rate": Fraction("1.1")}


class Point(NamedTuple):
    model: Model
    level: int | None

    def numbers(self) -> dict[str, Fraction | int]:
        """The value of each symbol."""
        numbers = {symbol: getattr(self.model, name) for symbol, name in _NAMES.items() if name in PARAMETERS}
        return numbers | {"lambda": self.model.arrival_rate} | ({"n": self.level} if self.level else {})

    def __str__(self) -> str:
        return f"{self.model}" + f", n={self.level}" * bool(self.level)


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
        self._numbers = keywords(self.fixed)
        ladders = {
            "nudged": ladder("0 1"),
            **PAPERS_LADDERS,
            "channels": [count for count in PAPERS_LADDERS["channels"] if count <= MOST_FREE_CHANNELS],
            "guards": _GUARDS,
            **({"n": _LEVELS} if has_level else {}),
        }
        # Where callers give up, any load may be stable.
        if self.fixed.keys() & {"patience_rate", "orbit_capacity", *(n for n in PARAMETERS if "persistence" in n)}:
            ladders["overload"] = _OVERLOADS
        self.ladders: Ladders = {
            name: values for name, values in ladders.items() if name not in self.fixed or name in _NUDGES
        }

    def draws(self, count: int) -> Iterator[dict[str, Fraction]]:
        """Seeded, and even: each ladder is shuffled, and used up before any of its values comes again."""
        draw = random.Random(0)

        def dealt(values: Sequence[Fraction]) -> Iterator[Fraction]:
            while True:
                yield from draw.sample(values, len(values))

        hands = zip(*map(dealt, self.ladders.values()), strict=True)
        return (dict(zip(self.ladders, hand, strict=True)) for hand in islice(hands, count))

    def point(self, drawn: Mapping[str, Fraction]) -> Point:
        """A nudge moves the free rates off round values, and off 0. It raises an InputError if there is no model."""
        nudged = drawn["nudged"]
        values = {name: value * (_NUDGES.get(name, 1) if nudged else 1) for name, value in drawn.items()}
        share = (1 + 97 * values["handovers"]) / 100 if nudged else values["handovers"]
        channels = int(self._numbers.get("channels") or values["channels"])
        wishes = [
            _constraint("load", values["load"] * values.get("overload", 1), channels),
            [1 - share, -share, Fraction(0), Fraction(0)],
            _constraint("service_rate", values["service_rate"], channels),
        ]
        handover, fresh, service = _traffic(self._constraints(channels), wishes, self)
        fields = {
            "channels": channels,
            "guards": values.get("guards"),
            "retrial_rate": values["retrial_rate"] * service,
            **{name: value for name, value in self.fixed.items() if name in FIELDS[1:]},
            **{"handover_rate": handover, "fresh_rate": fresh, "service_rate": service},
        }
        point = Point(Model(**keywords(fields)), self._numbers.get("n") or int(values.get("n", 0)) or None)
        if point.level and (room := point.model.orbit_capacity) is not None and point.level > room:
            raise InputError(f"an orbit with room for {room} has no level {point.level}")
        return point

    def in_symbols(self) -> dict[sympy.Symbol, sympy.Expr]:
        """The four rates and n, in terms of those that are free. It needs a fixed c."""
        rates = (HANDOVER, FRESH, SERVICE)
        equations = [
            sum(sympy.Rational(a) * rate for a, rate in zip(row, (*rates, -1), strict=True))
            for row in self._constraints(self._numbers["channels"])
        ]
        (solved,) = sympy.linsolve(equations, rates) if equations else [rates]
        others = ((RETRIAL, "retrial_rate"), (LEVEL, "n"))
        return dict(zip(rates, solved, strict=True)) | {
            symbol: sympy.Rational(self.fixed[name]) if name in self.fixed else symbol for symbol, name in others
        }

    def _constraints(self, channels: int) -> list[Constraint]:
        return [_constraint(name, self._numbers[name], channels) for name in _TRAFFIC if name in self.fixed]

    def __str__(self) -> str:
        return ", ".join(f"{name}={plain(value)}" for name, value in self.fixed.items())


def _read(name: str, value: object) -> Field:
    if name == "n":
        return whole(value, "n", 1, limits.RATE_ROW_LEVEL)
    if name == "retrials_use_guards" and isinstance(value, str):
        value = truth_value(value, name)
    return nonnegative(value, name) if name == "lambda" else read_parameter(name, value)


def _constraint(name: str, value: Fraction, channels: int) -> Constraint:
    rows = ((1, 0, 0, value), (0, 1, 0, value), (0, 0, 1, value), (1, 1, 0, value))
    ratios = ((1, 1, -channels * value, 0), (value, -1, 0, 0))
    return [Fraction(entry) for entry in (*rows, *ratios)[_TRAFFIC.index(name)]]


def _traffic(fixed: list[Constraint], wishes: list[Constraint], region: Region) -> list[Fraction]:
    """λ₁, λ₂ and ν that meet all that is fixed, and as many wishes as can be."""
    for count in range(3, -1, -1):
        for chosen in combinations(wishes, count):
            if len(rows := [*fixed, *chosen]) >= 3:
                reduced, rank = fmpq_mat([[*map(exact_value, row)] for row in rows]).rref()
                rates = [Fraction(int(reduced[i, 3].p), int(reduced[i, 3].q)) for i in range(3)]
                if rank == 3 and reduced[2, 2] and min(rates) >= 0 and rates[2]:
                    return rates
    raise InputError(f"no rates meet all of {region}")
