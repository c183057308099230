"""The chains of a family that a claim is about. It stands in for `_region`, which has the same for `Model`."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from flint import arb

from guardq import InputError, LimitError, UnstableModelError
from guardq.expressions import Scope
from guardq.model.chains import ChainFamily, ChainModel
from guardq.planning import expand, measures_of
from guardq.precise.chain_solution import ChainSolution, solve_chain
from guardq.solver import TOLERANCE
from guardq.support.errors import quoted
from guardq.support.numbers import exact, exact_text
from verification.formulas._claim import Claim, Names
from verification.formulas._region import NoEntryError, ball_between
from verification.grading import features_of
from verification.references.proved import intervals
from verification.references.seeded import Between, Family, LogUniform, Uniform, Values, grid

_REAL = [grid("1 0.5 2 0.1 10 0.01 100"), LogUniform(-3, 3), LogUniform(-1, 1), LogUniform(-2, 0), Uniform()]
_WHOLE = [*range(1, 13), *range(1, 5)]
_MOST_STATES, _ALL_STATES, _LEAST_POINTS = 200_000, 2 * 10**6, 30  # of a point, and of a search with so many points


def names_of(family: ChainFamily) -> Names:
    spellings = {spelt: name for name in family.parameters for spelt in (name.replace("_", ""), name.rstrip("_"))}
    return Names(spellings | {name: name for name in family.parameters}, family.measures, {})


@dataclass(frozen=True)
class ChainPoint:
    model: ChainModel
    solution: ChainSolution | None = field(compare=False)  # None if it is too costly
    indices: tuple[tuple[str, int], ...] = ()

    @property
    def size(self) -> int:
        return len(self.model.chain.phases)

    def numbers(self) -> dict[str, Fraction | int]:
        return dict(self.model.values)

    def features(self) -> dict[str, float]:
        return features_of(self.model)

    def work(self, wanted: Collection[str]) -> float:
        return self.size * (self.solution.truncation_level + 1) if self.solution else math.inf

    def estimated(self, wanted: Collection[str], error: float) -> Scope:
        assert self.solution
        values = self._having(wanted, measures_of(self.solution))
        return {name: arb(str(value)) * arb(1, error) if value else arb(0) for name, value in values.items()}

    def proved(self, wanted: Collection[str], digits: int) -> Scope:
        return {name: ball_between(ends) for name, ends in self._having(wanted, intervals(self.model, digits)).items()}

    def _having(self, wanted: Collection[str], values: Scope) -> Scope:
        for name in (name for name in wanted if name not in values):
            raise NoEntryError(f"the chain has no measure {name} with {self}")
        return values

    def __str__(self) -> str:
        return str(self.model)


class ChainRegion:
    """A parameter is free unless it is set, or has a default that the claim does not name."""

    share = 0.15  # of the points that a search over `Model` has, since each costs far more
    extremes: Sequence[Values] = ()

    def __init__(self, claim: Claim, chains: ChainFamily, settings: Mapping[str, str]) -> None:
        self._chains, self._settings, self._states, self.unstable, self.invalid = chains, settings, 0.0, 0, 0
        self.fixed: dict[str, Fraction | int] = {}
        ranges: dict[str, object] = {}
        for name, default in chains.parameters.items():
            if name in settings and not {*",:"} & {*settings[name]}:
                self.fixed[name] = exact(settings[name], name)
            elif name in settings:
                ranges[name] = self._range(name, settings[name])
            elif default is not None and name not in claim.symbols:
                self.fixed[name] = default
            else:
                ranges[name] = _WHOLE if chains.is_whole(name) else _REAL
        self.family, self._points = Family(ranges), dict[tuple[object, ...], ChainPoint]()

    @property
    def remarks(self) -> list[str]:
        counts = {"unstable": self.unstable, "no valid chain": self.invalid}
        return [f"Passed over as {reason}: {count:,} seeded points." for reason, count in counts.items() if count]

    def is_spent(self, points: int) -> bool:
        return points >= _LEAST_POINTS and self._states > _ALL_STATES

    def point(self, values: Values) -> ChainPoint:
        """It raises an InputError if there is no such chain, or it is unstable."""
        if (key := tuple(values.values())) not in self._points:
            try:
                model = self._chains.at({**values, **self.fixed})
                self._points[key] = point = ChainPoint(model, self._solution(model))
            except InputError as error:
                self.unstable += isinstance(error, UnstableModelError)
                self.invalid += not isinstance(error, UnstableModelError)
                raise
            self._states += min(point.work(()), _MOST_STATES / 10)
        return self._points[key]

    def _solution(self, model: ChainModel) -> ChainSolution | None:
        if not self.family.ranges:
            return solve_chain(model.chain, TOLERANCE)
        try:
            return solve_chain(model.chain, TOLERANCE, _MOST_STATES)
        except LimitError:
            return None

    def _range(self, name: str, text: str) -> object:
        """LOW:HIGH is an interval, unless its ends and the parameter may be whole. Otherwise it is as for `sweep`."""
        if text.count(":") != 1 or "," in text:
            return expand(text, name, self._chains)
        low, high = (exact(end, name) for end in text.split(":"))
        if low >= high:
            raise InputError(f"{name} is {quoted(text)}: give LOW:HIGH, rising")
        if low.denominator == high.denominator == 1 and self._chains.is_whole(name) is not False:
            return [int(str(value)) for value in expand(text, name, self._chains)]
        return [[low, high], *[Between(low, high)] * 9]

    def __str__(self) -> str:
        return ", ".join(
            f"{name}={self._settings.get(name) or exact_text(self.fixed[name])}"
            for name in {**self._settings, **self.fixed}
        )
