"""Further quantities of a solution, by name, for a table or a sweep."""

import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from guardq.model import MEASURES, RATES, Amount, CallDistributions, Calls, read_calls
from guardq.solver import Solution
from guardq.support.errors import InputError
from guardq.support.numbers import exact_text, nonnegative, probability

ELASTICITIES = {f"elasticity.{measure}.{rate}": (measure, rate) for measure in MEASURES for rate in RATES}
OF_A_CALL = re.compile(
    r"(?:(?P<calls>handover|fresh)_)?"
    r"(?:(?P<mean>(?<=_)mean_(?:wait|retrials))|(?P<kind>wait_quantile|wait_over|service_level)_(?P<at>[0-9][0-9./e+-]*))"
)
RANDOM_ORDER = (
    "Calls leave the orbit in random order. A first-come, first-served queue has another distribution of the wait, "
    "and so other quantiles and service levels, even where the means are the same."
)


class Extras(NamedTuple):
    within: tuple[Fraction, ...] = ()
    quantiles: tuple[Fraction, ...] = ()
    calls: tuple[Calls, ...] = ()
    elasticities: bool = False

    @property
    def names(self) -> list[str]:
        return [*self._of_calls(), *(ELASTICITIES if self.elasticities else ())]

    def of(self, solution: Solution) -> dict[str, float]:
        values = {name: value_for_a_call(solution, name) for name in self._of_calls()}
        if self.elasticities:
            slopes = solution.elasticities()
            values |= {name: slopes[measure][rate] for name, (measure, rate) in ELASTICITIES.items()}
        return values

    def _of_calls(self) -> Iterator[str]:
        for calls in self.calls or ("all",):
            prefix = "" if calls == "all" else f"{calls}_"
            if prefix:
                yield from (f"{prefix}mean_wait", f"{prefix}mean_retrials")
            yield from (f"{prefix}wait_quantile_{exact_text(share)}" for share in self.quantiles)
            for time in map(exact_text, self.within):
                yield from (f"{prefix}wait_over_{time}", f"{prefix}service_level_{time}")


def value_for_a_call(solution: CallDistributions, name: str) -> Amount:
    """The quantity that a name such as fresh_wait_over_0.5 stands for, in the solution's arithmetic."""
    parts = OF_A_CALL.fullmatch(name)
    assert parts
    calls = read_calls(parts["calls"] or "all")
    if parts["mean"]:
        return (solution.wait(calls) if parts["mean"] == "mean_wait" else solution.retrials(calls)).mean()
    if parts["kind"] == "service_level":
        return solution.service_level(parts["at"], calls)
    wait = solution.wait(calls)
    return wait.sf(parts["at"]) if parts["kind"] == "wait_over" else wait.ppf(parts["at"])


def depends_on_the_order(names: Iterable[str]) -> bool:
    """Whether any of these quantities would differ if the orbit were served first come, first served."""
    return any(parts and parts["kind"] for parts in map(OF_A_CALL.fullmatch, names))


def read_extras(
    within: Iterable[object], quantiles: Iterable[object], calls: Iterable[object], elasticities: object
) -> Extras:
    shares = tuple(dict.fromkeys(probability(share, "a quantile") for share in quantiles))
    if 1 in shares:
        raise InputError("a quantile is 1, which no wait reaches: give one below 1, such as 0.99")
    times = tuple(dict.fromkeys(nonnegative(time, "within") for time in within))
    return Extras(times, shares, tuple(dict.fromkeys(map(read_calls, calls))), bool(elasticities))
