"""Further quantities of a solution, by name, for a table or a sweep."""

from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from guardq.model import MEASURES, RATES, Calls, read_calls
from guardq.solver import Solution
from guardq.support.errors import InputError
from guardq.support.numbers import exact_text, nonnegative, probability


class Extras(NamedTuple):
    within: tuple[Fraction, ...] = ()
    quantiles: tuple[Fraction, ...] = ()
    calls: tuple[Calls, ...] = ()
    elasticities: bool = False

    @property
    def names(self) -> list[str]:
        slopes = [f"elasticity.{measure}.{rate}" for measure in MEASURES for rate in RATES]
        return [name for name, _ in self._of_calls()] + slopes * self.elasticities

    def of(self, solution: Solution) -> dict[str, float]:
        values = [compute(solution) for _, compute in self._of_calls()]
        if self.elasticities:
            values += [value for row in solution.elasticities().values() for value in row.values()]
        return dict(zip(self.names, values, strict=True))

    def _of_calls(self) -> Iterator[tuple[str, Callable[[Solution], float]]]:
        for calls in self.calls or ("all",):
            yield from ((name if calls == "all" else f"{calls}_{name}", get) for name, get in self._of_kind(calls))

    def _of_kind(self, calls: Calls) -> Iterator[tuple[str, Callable[[Solution], float]]]:
        def at(point: Fraction, compute: Callable[[Solution, Fraction], float]) -> Callable[[Solution], float]:
            return lambda solution: compute(solution, point)

        if calls != "all":
            yield "mean_wait", lambda solution: solution.wait(calls).mean()
            yield "mean_retrials", lambda solution: solution.retrials(calls).mean()
        for share in self.quantiles:
            yield f"wait_quantile_{exact_text(share)}", at(share, lambda solution, q: solution.wait(calls).ppf(q))
        for time in self.within:
            yield f"wait_over_{exact_text(time)}", at(time, lambda solution, t: solution.wait(calls).sf(t))
            yield f"service_level_{exact_text(time)}", at(time, lambda solution, t: solution.service_level(t, calls))


def read_extras(
    within: Iterable[object], quantiles: Iterable[object], calls: Iterable[object], elasticities: object
) -> Extras:
    shares = tuple(dict.fromkeys(probability(share, "a quantile") for share in quantiles))
    if 1 in shares:
        raise InputError("a quantile is 1, which no wait reaches: give one below 1, such as 0.99")
    times = tuple(dict.fromkeys(nonnegative(time, "within") for time in within))
    return Extras(times, shares, tuple(dict.fromkeys(map(read_calls, calls))), bool(elasticities))
