"""The one source of random models: a `Family` says what each parameter may be, and draws models from a seed.

A sample of `whole_space` is stored with its proved values. To make it again:

    python -m verification.references.seeded > verification/references/seeded_table.json
"""

import math
import random
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import combinations, islice, takewhile
from typing import Any, TypeAlias, cast

from flint import fmpq, fmpq_mat

from guardq import InputError, Model
from guardq.model import COUNTS, FIELDS, PARAMETERS, RATES, Field, Kind, model_from, orbit_is_joined, plain
from guardq.precise.proof import predicted_extra_levels
from guardq.solver import predicted_level
from verification.references.tables import DIGITS, computed_text

SEEDED_TABLE = "seeded_table.json"
PERSISTENCES = tuple(name for name in FIELDS if PARAMETERS[name].kind is Kind.PROBABILITY)
_STORED, _STORED_WORK = 240, 400_000
_MOST_DRAWS = 100_000

Values: TypeAlias = Mapping[str, Any]  # one from each range of a family
Equation: TypeAlias = tuple[Fraction | int, ...]  # (a, b, c, d) for a·λ₁ + b·λ₂ + c·ν = d


@dataclass(frozen=True)
class LogUniform:
    """A decimal of three digits, from 10^low to 10^high. With `below_one`, it is 1 minus that."""

    low: float
    high: float
    below_one: bool = False


@dataclass(frozen=True)
class Uniform:
    """A decimal of four places, strictly between 0 and 1."""


@dataclass(frozen=True)
class Between:
    """A number in an interval. Where that spans decades, half of the draws are uniform in the logarithm."""

    low: Fraction
    high: Fraction


@dataclass(frozen=True)
class UpTo:
    """A whole number from 1 to `most`. Its logarithm is nearly uniform, but favours the large."""

    most: int


@dataclass(frozen=True)
class Chance:
    """True with this probability."""

    probability: float


@dataclass(frozen=True)
class SameAs:
    """The value that an earlier range gave."""

    name: str


def grid(values: str) -> list[Fraction]:
    return [*map(Fraction, values.split())]


@dataclass(frozen=True)
class Family:
    """A set of models, and a distribution on it.

    Each of the `ranges` is a value, one of the distributions above, or a list of equally likely such things. It is
    named for a parameter, with the other rates in units of ν; or it is `handover_share`, λ₁/λ; or `load_factor`, which
    multiplies the load. Other names are drawn too, and left to the user of the family.

    What is `fixed` is exact, overrides them, and is not scaled. It may name any parameter, or `lambda` for λ₁ + λ₂.
    """

    ranges: Mapping[str, Any]
    fixed: Values = field(default_factory=dict)

    def draw(self, generator: random.Random) -> dict[str, Field]:
        """The fields of one model, stable or not."""
        values: dict[str, Any] = {}
        for name, options in self.ranges.items():
            values[name] = _value(options, generator, values)
        if "guards" in values:
            values["guards"] = min(values["guards"], self.fixed.get("channels") or values["channels"])
        return self.fields(values)

    def models(self, generator: random.Random) -> Iterator[Model]:
        """The draws that are valid and stable."""
        for _ in range(_MOST_DRAWS):
            with suppress(InputError):
                yield model_from(self.draw(generator))
        raise RuntimeError(f"{_MOST_DRAWS} draws gave too few models")

    def stratified(self, generator: random.Random) -> Iterator[Values]:
        """Values for `fields`. Each list is shuffled, and used up before any of its entries comes again."""
        unused: dict[str, list[object]] = {}
        while True:
            values: dict[str, Field] = {}
            for name, options in self.ranges.items():
                if not unused.get(name):
                    unused[name] = generator.sample(options, len(options)) if isinstance(options, list) else [options]
                values[name] = _value(unused[name].pop(0), generator, values)
            yield values

    def simplest(self, values: Values, fails: Callable[[Values], bool]) -> Values:
        """Shrink values that fail: one at a time, put in a simpler one for as long as they still fail."""
        before: Values = {}
        while before != values:
            before = values
            for name, options in reversed([*self.ranges.items()]):  # c comes last, so that the rates end round
                candidates = ({**values, name: simpler} for simpler in _simpler(options, values[name]))
                values = next(filter(fails, candidates), values)
        return values

    def fields(self, values: Values) -> dict[str, Field]:
        """The fields that one value from each range gives. It raises an InputError if no rates fit what is fixed."""
        stated = {**values, **self.fixed}
        handover, fresh, service = self._traffic(values, int(stated.get("channels", 1)))
        stated |= {name: values[name] * service for name in RATES if name in values and name not in self.fixed}
        stated |= {name: int(stated[name]) for name in COUNTS if stated.get(name) is not None}
        stated |= {"handover_rate": handover, "fresh_rate": fresh, "service_rate": service}
        return {name: stated[name] for name in FIELDS if name in stated}

    def version_of(self, model: Model, load_factor: int = 1) -> Model:
        """The model with what is fixed here, and otherwise with its own load, mix of calls and rates in units of ν."""
        values = {name: value for name, value in vars(model).items() if name not in ("handover_rate", "fresh_rate")}
        values |= {name: values[name] / model.service_rate for name in ("retrial_rate", "patience_rate")}
        share = model.handover_rate / (model.arrival_rate or 1)
        version = model_from(self.fields(values | {"load": load_factor * model.load, "handover_share": share}))
        if orbit_is_joined(version) or "retrial_rate" in self.fixed:
            return version
        return replace(version, retrial_rate=version.service_rate)  # it cannot matter, so it makes no other model

    @property
    def may_be_overloaded(self) -> bool:
        """Whether what is fixed may let calls leave, so that a load above 1 can be stable."""
        return bool(self.fixed.keys() & {"patience_rate", "orbit_capacity", *PERSISTENCES})

    def fixed_traffic(self, channels: int) -> list[Equation]:
        """What is fixed about λ₁, λ₂ and ν, as linear equations."""
        equations = (_equation(name, value, channels) for name, value in self.fixed.items())
        return [equation for equation in equations if equation]

    def _traffic(self, values: Values, channels: int) -> list[Fraction]:
        """λ₁, λ₂ and ν that meet all that is fixed, and as many of the drawn values as they can."""
        drawn: list[Equation]
        if "load" in values:
            load, share = values["load"] * values.get("load_factor", 1), values["handover_share"]
            drawn = [_equation("load", load, channels), (1 - share, -share, 0, 0)]
        else:
            drawn = [(1, 0, -values["handover_rate"], 0), (0, 1, -values["fresh_rate"], 0)]
        drawn.append(_equation("service_rate", values.get("service_rate", 1), channels))
        for count in range(3, -1, -1):
            for chosen in combinations(drawn, count):
                if len(rows := [*self.fixed_traffic(channels), *chosen]) >= 3:
                    reduced, rank = fmpq_mat([[fmpq(*a.as_integer_ratio()) for a in row] for row in rows]).rref()
                    rates = [Fraction(int(reduced[i, 3].p), int(reduced[i, 3].q)) for i in range(3)]
                    if rank == 3 and reduced[2, 2] and min(rates) >= 0 and rates[2]:
                        return rates
        raise InputError(f"no rates meet all of {self}")

    def __str__(self) -> str:
        return ", ".join(f"{name}={plain(value)}" for name, value in self.fixed.items())


def _value(options: object, generator: random.Random, earlier: Mapping[str, Field]) -> Field:
    match options:
        case list():
            return generator.choice([_value(option, generator, earlier) for option in options])
        case LogUniform(low, high, below_one):
            number = Fraction(f"{10 ** generator.uniform(low, high):.3g}")
            return 1 - number if below_one else number
        case Uniform():
            return Fraction(generator.randrange(1, 10**4), 10**4)
        case Between(start, end):
            share = generator.random()
            is_wide = 0 < 30 * start < end and generator.random() < 0.5
            inside = float(start) * float(end / start) ** share if is_wide else float(start + (end - start) * share)
            digits = 4 + max(0, math.ceil(math.log10(max(abs(start), abs(end)) / (end - start))))
            return min(max(Fraction(f"{inside:.{digits}g}"), start), end)
        case UpTo(most):
            return round(math.pow(most, generator.random() ** 0.7))
        case Chance(probability):
            return generator.random() < probability
        case SameAs(name):
            return earlier[name]
    return cast(Field, options)


def _simpler(options: object, value: Field) -> list[Field]:
    """The constants of a range that come before a value, which thin out if they are many; then the value, rounded."""

    def constants(part: object) -> list[Field]:
        if isinstance(part, list):
            return [constant for option in part for constant in constants(option)]
        return [part] if isinstance(part, Field) else []

    listed: list[Any] = [*dict.fromkeys(constants(options))]
    earlier = listed[: listed.index(value)] if value in listed else listed
    simpler = earlier[:20] + earlier[20::8] + earlier[-1:]
    if value is None or value in listed:
        return simpler
    rounded = (type(value)(Fraction(f"{float(value):.{digits}g}")) for digits in (1, 2, 3))
    inside = (short for short in rounded if not listed or min(*listed, value) <= short <= max(*listed, value))
    return [*simpler, *takewhile(lambda short: short != value, inside)]


def _equation(name: str, value: Fraction, channels: int) -> Equation:
    """Empty for a parameter that says nothing of λ₁, λ₂ and ν."""
    if name == "load":
        return 1, 1, -channels * value, 0
    if name == "fresh_per_handover":
        return value, -1, 0, 0
    sums = {"handover_rate": (1, 0, 0), "fresh_rate": (0, 1, 0), "service_rate": (0, 0, 1), "lambda": (1, 1, 0)}
    return (*sums[name], value) if name in sums else ()


# The ranges of a search for a failure. Each starts with round values, towards which a failure is shrunk.
_SHARE = [grid("1 0.5 0"), Uniform(), Uniform(), LogUniform(-3, -1, below_one=True)]
PAPER_RANGES: dict[str, object] = {
    "load": [
        grid("0.5 0.1 0.9 0.2 0.8 0.01 0.99 0.001"),
        LogUniform(-3, 0),
        LogUniform(-2, -1, True),
        *[Uniform()] * 5,
    ],
    "retrial_rate": [grid("1 0.1 10 0.01 100 0.001 10000"), *[LogUniform(-3, 4), LogUniform(-1, 1)] * 2],
    "handover_share": [grid("0.5 0 1 0.1 0.9"), LogUniform(-3, 0), *[Uniform()] * 3],
    "service_rate": [grid("1 2 0.5 10"), LogUniform(-3, 3), LogUniform(-1, 1)],
}
VARIANT_RANGES: dict[str, object] = {
    "guards": [1, 0, 2, 3, [*range(4, 11)]],
    **dict.fromkeys(PERSISTENCES, _SHARE),
    "patience_rate": [grid("0 1 0.1"), LogUniform(-3, 2), LogUniform(-1, 1)],
    "orbit_capacity": [*range(21), *[UpTo(1000)] * 7],
    "load_factor": [1, 1, 2, 5],
}


def whole_space(most_channels: int) -> Family:
    """Every variant, over many decades. The stored table depends on these ranges, and on their order."""
    return Family(
        {
            "channels": UpTo(most_channels),
            "service_rate": [1, LogUniform(-3, 3)],
            "load": [LogUniform(-2, 0), LogUniform(-1.7, -0.2, below_one=True), LogUniform(-0.3, 0.4)],
            "handover_share": [0, 1] + 3 * [LogUniform(-3, 0)] + 3 * [LogUniform(-1, 0)],
            "moderate": LogUniform(-1, 0),
            "near one": LogUniform(-3, -1, below_one=True),
            "retrial_rate": LogUniform(-3, 4),
            "guards": [0, 1, 1, 1, 2, 2, 3, 5, 12],
            "retrials_use_guards": Chance(0.65),
            **{name: [*grid("1 1 1 1 0"), SameAs("moderate"), SameAs("near one")] for name in PERSISTENCES},
            "patience_rate": [0, 0, 0, LogUniform(-3, 2)],
            "orbit_capacity": [None, None, None, None, LogUniform(-0.2, 3)],
        }
    )


def proof_work(model: Model, digits: int, level: int | None = None) -> int:
    """About the states that a proof visits, weighted by their cost: that of the measures, or of R^(level)."""
    levels = predicted_extra_levels(model, level, digits) if level else predicted_level(model, digits)[0]
    return (levels + 1) * (model.channels + 5 + model.guards**2) * (model.guards + 4) // 5


def seeded_models(seed: int, count: int, most_channels: int, most_work: int, digits: int) -> list[Model]:
    """Stable models whose proof to `digits` digits is affordable."""

    def is_affordable(model: Model) -> bool:
        try:
            return proof_work(model, digits) <= most_work
        except InputError:
            return False

    return list(islice(filter(is_affordable, whole_space(most_channels).models(random.Random(seed))), count))


if __name__ == "__main__":
    chosen = seeded_models(1, _STORED, 3000, _STORED_WORK, DIGITS)
    print(computed_text(dict.fromkeys(chosen, "seeded"), "python -m verification.references.seeded"), end="")
