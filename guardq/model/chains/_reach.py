"""Which of a chain's infinitely many states it reaches, and which of them form its closed class.

Above the highest level that a move names, the same moves apply at every level. There it is enough to know in which
phases an excursion upwards can return: the nonzero pattern of the matrix G of a quasi-birth-death process (Latouche and
Ramaswami, *Introduction to Matrix Analytic Methods in Stochastic Modeling*, 1999). The lower levels are then a finite
graph, with one edge for each such excursion.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import islice
from operator import or_
from typing import NamedTuple, TypeAlias, TypeVar

from guardq.model.chains._move import Step
from guardq.support import limits
from guardq.support.errors import InputError, LimitError, quoted

Node = TypeVar("Node")
State: TypeAlias = tuple[int, int]  # (level, phase)
Phases: TypeAlias = frozenset[int]


class Lasting(NamedTuple):
    """The phases that occur at arbitrarily high levels. From `level` up, no others do."""

    phases: Phases
    level: int


class Reach:
    """What the chain reaches from phase 0 at level 0.

    Attributes
    ----------
    escape : int or None
        A phase from which the level can grow for ever, and never falls. The other attributes are then not set.
    reached, recurrent : Lasting
        For all the states that are reached, and for those of the closed class.
    """

    def __init__(self, steps: Sequence[Step], labels: Sequence[Hashable]) -> None:
        self._steps, self._labels = steps, labels
        self._far: dict[int, list[set[int]]] = {change: [set() for _ in labels] for change in (-1, 0, 1)}
        for step in steps:
            if step.last == math.inf:
                self._far[step.step][step.source].add(step.target)
        self._returns = self._find_returns()
        self._sideways = [self._far[0][phase] | self._after_an_excursion(phase) for phase in range(len(labels))]
        self._above: dict[Phases, Phases] = {}
        named = max((step.first if step.last == math.inf else int(step.last) for step in steps), default=0)
        # A phase that is reached one level further up for each phase is reached arbitrarily far up.
        for self._top in (named + 1, named + 1 + len(labels)):
            graph = self._explore()
            entered = self._all_above(_at_level(graph, self._top))
            stuck = (phase for phase in sorted(entered) if not self._returns[phase])
            self.escape = min(
                stuck, key=lambda phase: len(self._far[1][phase]) + len(self._far[0][phase]), default=None
            )
            if self.escape is None:
                break
        if self.escape is None:
            closed = self._closed_class(graph)
            self._levels: dict[int, set[int]] = defaultdict(set)
            for level, phase in closed:
                self._levels[level].add(phase)
            self.reached, self.recurrent = (self._lasting(_at_level(part, self._top)) for part in (graph, closed))
        elif not self._lasting(frozenset(visited([self.escape], self._sideways.__getitem__))).phases:
            raise InputError(
                f"the chain has more than one closed class: in phase {quoted(labels[self.escape])} it stays near "
                "whichever high level it came in at. Give that phase a way down, or check the spelling of its label"
            )

    def levels(self) -> Iterator[tuple[int, Phases]]:
        """The closed class, from its lowest level up. It ends where the class is finite."""
        level = min(self._levels)
        phases = frozenset(self._levels[level])
        while phases:
            yield level, phases
            level += 1
            phases = self._one_above(phases) if level > self._top else frozenset(self._levels.get(level, ()))

    def absorbing(self) -> State | None:
        """The closed class, if it is a single state."""
        if self.escape is not None:
            return None
        first, *others = ((level, phase) for level, phases in islice(self.levels(), 2) for phase in phases)
        return None if others else first

    def _find_returns(self) -> list[set[int]]:
        """For each phase at a high level, those in which the chain can first drop below it."""
        self._returns = [{*targets} for targets in self._far[-1]]
        order, known = [*range(len(self._labels))], -1
        masks = [sum(1 << target for target in targets) for targets in self._returns]  # for quick unions
        while known < (known := sum(map(len, self._returns))):
            order.reverse()
            for phase in order:
                onward = self._far[0][phase] | self._after_an_excursion(phase)
                if (mask := reduce(or_, map(masks.__getitem__, onward), masks[phase])) != masks[phase]:
                    masks[phase], self._returns[phase] = mask, {other for other in order if mask >> other & 1}
        return self._returns

    def _after_an_excursion(self, phase: int) -> set[int]:
        return set().union(*(self._returns[target] for target in self._far[1][phase]))

    def _one_above(self, phases: Phases) -> Phases:
        if phases not in self._above:
            entries = (target for phase in phases for target in self._far[1][phase])
            self._above[phases] = frozenset(visited(entries, self._sideways.__getitem__))
        return self._above[phases]

    def _all_above(self, phases: Phases) -> Phases:
        return frozenset(visited(self._one_above(phases), lambda phase: self._sideways[phase] | self._far[1][phase]))

    def _lasting(self, at_the_top: Phases) -> Lasting:
        phases, level = self._all_above(at_the_top), self._top + 1
        while phases != (higher := self._one_above(phases)):
            phases, level = higher, level + 1
        return Lasting(phases, level)

    def _explore(self) -> dict[State, list[State]]:
        leaving, graph = by_source(self._steps), {}

        def successors(state: State) -> list[State]:
            level, phase = state
            targets = [(level + step.step, step.target) for step in leaving[phase] if step.applies(level)]
            if level == self._top:
                targets = [(level, other) for other in self._sideways[phase]] + [t for t in targets if t[0] < level]
            graph[state] = targets
            return targets

        visited([(0, 0)], successors)
        return graph

    def _closed_class(self, graph: Mapping[State, list[State]]) -> set[State]:
        """Going backwards from one new state after another, the last start lies in a closed class."""
        sources = defaultdict(list)
        for state, targets in graph.items():
            for target in targets:
                sources[target].append(state)

        def last_start(seen: set[State]) -> State | None:
            def new_sources(target: State) -> list[State]:
                return [source for source in sources[target] if source not in seen]

            last = None
            for state in graph:
                if state not in seen:
                    last = state
                    seen.update(visited([state], new_sources))
            return last

        one = last_start(set()) or (0, 0)
        if other := last_start(visited([one], sources.__getitem__)):
            first, second = (f"phase {quoted(self._labels[phase])} at level {level}" for level, phase in (other, one))
            raise InputError(
                f"the chain has more than one closed class: {first} and {second} never reach each other. "
                "Add the move that is missing, or check the spelling of the labels"
            )
        return visited([one], graph.__getitem__)


def by_source(steps: Iterable[Step]) -> Mapping[int, list[Step]]:
    leaving = defaultdict(list)
    for step in steps:
        leaving[step.source].append(step)
    return leaving


def visited(starts: Iterable[Node], successors: Callable[[Node], Iterable[Node]]) -> set[Node]:
    pending = [*(seen := {*starts})]
    while pending:
        for node in successors(pending.pop()):
            if node not in seen:
                seen.add(node)
                pending.append(node)
        if len(seen) > limits.CHAIN_STATES:
            raise LimitError(
                f"the chain is past the limit of {limits.CHAIN_STATES:,} states up to the highest level that is named: "
                "name lower levels, and leave out a last_level that stands for no end"
            )
    return seen


def _at_level(states: Iterable[State], level: int) -> Phases:
    return frozenset(phase for at, phase in states if at == level)
