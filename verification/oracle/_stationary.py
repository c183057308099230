"""The brute-force oracle: state reduction (Grassmann, Taksar and Heyman 1985) of the list of transitions.

It knows nothing of levels, phases or rate matrices. It explores the states that can be reached, drops the
transitions past a cap on the orbit, and eliminates the states of that sparse graph one by one. Its measures count
events, so it shares no formula with the solvers either.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple, TypeAlias

from guardq.model import Model, transitions
from guardq.model.chains import Chain, whole_rate
from guardq.support.arithmetic import Scalar
from guardq.support.multiprecision import bits_for, new_context, rounding_to

State: TypeAlias = tuple[int, int]  # (orbit, busy)
Graph: TypeAlias = dict[State, dict[State, Scalar]]


class OracleSolution(NamedTuple):
    joint: dict[State, Scalar]
    measures: dict[str, Scalar]


@cache
def brute_force(model: Model, digits: int) -> OracleSolution:
    """The oracle's solution, with the cap raised until the states at the cap are negligible."""
    context = new_context(bits_for(digits + 10))
    cap = 16 if model.orbit_capacity is None else model.orbit_capacity + 1
    while True:
        result = capped(model, cap, rounding_to(context))
        at_cap = sum(weight for (orbit, _), weight in result.joint.items() if orbit == cap)
        smallest = min((value for value in result.measures.values() if value), default=1)
        if at_cap * cap**2 * 10 ** (digits + 2) <= min(1, smallest):
            return result
        cap = cap * 2


def capped(model: Model, cap: int, number: Callable[[Fraction], Scalar] = Fraction) -> OracleSolution:
    """The chain whose orbit holds at most `cap` calls, in the arithmetic of `number`."""

    def moves(state: State) -> Iterator[tuple[State, Fraction]]:
        events = transitions(model, state[1], state[0])
        return (((event.orbit, event.busy), event.rate) for event in events if event.orbit <= cap)

    joint = stationary(_explore((0, 0), moves, number), number(Fraction(1)))
    return OracleSolution(joint, counted_measures(model, joint, number))


def counted_measures(
    model: Model, joint: dict[State, Scalar], number: Callable[[Fraction], Scalar]
) -> dict[str, Scalar]:
    """The measures of a distribution, from the rates of its events."""
    zero = number(Fraction(0))
    events: dict[tuple[str, str], Scalar] = defaultdict(lambda: zero)
    for (orbit, busy), weight in joint.items():
        for event in transitions(model, busy, orbit):
            events[event.cause, event.outcome] += weight * number(Fraction(event.rate))

    def mean(function: Callable[[int, int], int]) -> Scalar:
        return sum((weight * function(*state) for state, weight in joint.items()), zero)

    def share(part: Scalar, whole: Scalar) -> Scalar:
        return part / whole if whole else zero

    def is_blocked(cause: str, busy: int) -> bool:
        return any(event.outcome == "waits" for event in transitions(model, busy, 0) if event.cause == cause)

    arrivals, waiting = number(model.arrival_rate), mean(lambda orbit, _: orbit)
    refused = events["retrial", "waits"] + events["retrial", "lost"]
    retrials = refused + events["retrial", "served"]
    return {
        "handover_blocking": mean(lambda _, busy: is_blocked("handover", busy)),
        "fresh_blocking": mean(lambda _, busy: is_blocked("fresh", busy)),
        "retrial_blocking": share(refused, retrials),
        "mean_busy": mean(lambda _, busy: busy),
        "mean_orbit": waiting,
        "mean_wait": share(waiting, arrivals),
        "mean_retrials": share(retrials, arrivals),
        "loss_probability": share(
            sum(events[cause, "lost"] for cause in ("handover", "fresh", "retrial", "patience")), arrivals
        ),
    }


def stationary(graph: Graph, one: Scalar) -> dict[State, Scalar]:
    """The stationary distribution of an irreducible chain, by the reduction of Grassmann, Taksar and Heyman."""
    sources: dict[State, dict[State, None]] = {state: {} for state in graph}
    for state, targets in graph.items():
        for target in targets:
            sources[target][state] = None
    first, *others = sorted(graph)
    shares: Graph = {}
    for state in reversed(others):
        targets = graph.pop(state)
        outflow = sum(targets.values())
        shares[state] = {source: graph[source].pop(state) / outflow for source in sources[state] if source in graph}
        for source, share in shares[state].items():
            onward = graph[source]
            for target, rate in targets.items():
                if target in onward:
                    onward[target] += share * rate
                elif target != source:
                    onward[target], sources[target][source] = share * rate, None
    weights = {first: one}
    for state in others:
        weights[state] = sum(weights[source] * share for source, share in shares[state].items())
    total = sum(weights.values())
    return {state: weight / total for state, weight in weights.items()}


def chain_means(chain: Chain, cap: int, digits: int) -> list[Scalar]:
    """Each phase's probability, each phase's mean level, and the mean level. A move past the cap stays on it."""
    number, places = rounding_to(new_context(bits_for(digits + 10))), {p: at for at, p in enumerate(chain.phases)}

    def moves(state: State) -> Iterator[tuple[State, Fraction]]:
        level, phase = state
        for move in chain.moves:
            last = level if move.last_level is None else move.last_level
            if places[move.source] == phase and move.first_level <= level <= last:
                end = level + move.step if move.to_level is None else move.to_level
                yield (min(end, cap), places[move.target]), whole_rate(move).at(level)

    # Leave the transient states behind.
    start = (0, 0)
    while stray := _never_back(graph := _explore(start, moves, number), start):
        start = min(stray)
    law = stationary(graph, number(1))
    means = [
        sum(weight * level**power for (level, phase), weight in law.items() if phase == place)
        for power in (0, 1)
        for place in places.values()
    ]
    return [*means, sum(means[len(places) :])]


def _never_back(graph: Graph, start: State) -> set[State]:
    stray = graph.keys() - {start}
    while back := {state for state in stray if graph[state].keys() - stray}:
        stray -= back
    return stray


def _explore(
    start: State, moves: Callable[[State], Iterable[tuple[State, Fraction]]], number: Callable[[Fraction], Scalar]
) -> Graph:
    graph: Graph = {}
    pending = [start]
    while pending:
        if (state := pending.pop()) in graph:
            continue
        rates: dict[State, Fraction] = defaultdict(Fraction)
        for target, rate in moves(state):
            if rate and target != state:
                rates[target] += rate
        graph[state] = {target: number(rate) for target, rate in rates.items()}
        pending.extend(rates)
    return graph
