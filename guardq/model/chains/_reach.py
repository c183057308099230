"""Which of a chain's infinitely many states it reaches, and which of them form its closed class.

Above the highest level that a move names, the same moves apply at every level. There it is enough to know in which
phases an excursion upwards can return: the nonzero pattern of the matrix G of a quasi-birth-death process (Latouche and
Ramaswami, *Introduction to Matrix Analytic Methods in Stochastic Modeling*, 1999). The lower levels are then a finite
graph, with one edge for each such excursion.

Longer steps are first brought to that form, by taking several levels as one. For a jump to a fixed level, an added
phase walks there one level at a time, which reaches the same states.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple, TypeAlias, TypeVar

from guardq.model.chains._move import Step
from guardq.model.chains._ratio import Ratio
from guardq.support import limits
from guardq.support.errors import InputError, LimitError, quoted

Node = TypeVar("Node")
State: TypeAlias = tuple[int, int]  # (level, phase)
Phases: TypeAlias = frozenset[int]


class States(NamedTuple):
    """A set of states, as its phases at each level. The last rows repeat for ever, with this period."""

    rows: list[Phases]
    period: int

    @property
    def lasting(self) -> Phases:
        """The phases that occur at arbitrarily high levels."""
        return frozenset[int]().union(*self.rows[-self.period :])

    @property
    def highest(self) -> int:
        """The highest level of a finite set."""
        return max(level for level, phases in enumerate(self.rows) if phases)


class Reach:
    """What the chain reaches from phase 0 at level 0.

    Attributes
    ----------
    escape : int or None
        A phase from which the level can grow for ever, and never falls. The other attributes are then not set.
    reached, recurrent : States
        All the states that are reached, and those of the closed class.
    """

    def __init__(self, steps: Sequence[Step], labels: Sequence[Hashable]) -> None:
        jumps = [*dict.fromkeys((step.target, step.to_level) for step in steps if step.to_level is not None)]
        self._labels, self._phases = [*labels, *(labels[target] for target, _ in jumps)], len(labels)
        self._height = max([1, *(abs(step.step) for step in steps)])  # the levels that are taken as one
        self._size = self._height * len(self._labels)
        if self._height * len(steps) > 8 * limits.MOVES or self._size > 4 * limits.PHASES:
            raise LimitError(
                f"with steps of {self._height} levels, the chain is past the limit on its size: shorten them"
            )
        self._steps = steps = [*self._grouped(_walking(steps, jumps, len(labels)))]
        self._far: dict[int, list[set[int]]] = {change: [set() for _ in range(self._size)] for change in (-1, 0, 1)}
        for step in steps:
            if step.last == math.inf:
                self._far[step.step][step.source].add(step.target)
        self._find_returns()
        self._sideways = [self._far[0][phase] | self._after_an_excursion(phase) for phase in range(self._size)]
        named = max((step.first if step.last == math.inf else int(step.last) for step in steps), default=0)
        # A phase that is reached one level further up for each phase is reached arbitrarily far up.
        for top in (named + 1, named + 1 + self._size):
            self._top = top
            graph = self._explore()
            entered = self._all_above(frozenset(phase for level, phase in graph if level == self._top))
            stuck = (phase for phase in sorted(entered) if not self._returns[phase])
            escape = min(stuck, key=lambda phase: len(self._far[1][phase]) + len(self._far[0][phase]), default=None)
            if escape is None:
                break
        self.escape = None if escape is None else escape % len(self._labels)
        if escape is None:
            self._reached, self._closed = {*graph}, self._closed_class(graph)
        elif not self._rises_for_ever(escape):
            raise InputError(
                f"the chain has more than one closed class: in phase {quoted(self._label(escape))} it stays near "
                "whichever high level it came in at. Give that phase a way down, or check the spelling of its label"
            )

    @cached_property
    def reached(self) -> States:
        return self._continued(self._reached)

    @cached_property
    def recurrent(self) -> States:
        return self._continued(self._closed)

    @property
    def has_transient_states(self) -> bool:
        return self._reached != self._closed

    def absorbing(self) -> State | None:
        """The closed class, if it is a single state."""
        if self.escape is not None or self.recurrent.lasting:
            return None
        first, *others = ((level, phase) for level, phases in enumerate(self.recurrent.rows) for phase in phases)
        return None if others else first

    def _grouped(self, steps: Iterable[Step]) -> Iterator[Step]:
        """Level n becomes n // height, and the remainder joins the phase."""
        height, width = self._height, len(self._labels)
        for step in steps:
            for rest in range(height):
                first = -((rest - step.first) // height)
                last = math.inf if step.last == math.inf else (step.last - rest) // height
                change, new_rest = divmod(rest + step.step, height)
                if first <= last:
                    yield Step(
                        rest * width + step.source, new_rest * width + step.target, change, step.rate, first, last
                    )

    def _label(self, phase: int) -> Hashable:
        return self._labels[phase % len(self._labels)]

    def _continued(self, states: Iterable[State]) -> States:
        """From the states up to the top of the graph, all of them, in the chain's own levels and phases."""
        groups: list[set[int]] = [set() for _ in range(self._top + 1)]
        for level, phase in states:
            groups[level].add(phase)
        seen, phases = dict[Phases, int](), frozenset(groups.pop())
        while phases not in seen:
            seen[phases], phases = len(seen), self._one_above(phases)
            _require_few(len(seen) * self._size)
        width, own = len(self._labels), range(self._phases)
        rows = [
            frozenset(phase for phase in own if rest * width + phase in group)
            for group in (*groups, *seen)
            for rest in range(self._height)
        ]
        return States(rows, (len(seen) - seen[phases]) * self._height)

    def _find_returns(self) -> None:
        """For each phase at a high level, those in which the chain can first drop below it."""
        self._returns = [{*targets} for targets in self._far[-1]]
        order, known = [*range(self._size)], -1
        masks = [sum(1 << target for target in targets) for targets in self._returns]  # for quick unions
        while known < (known := sum(map(len, self._returns))):
            order.reverse()
            for phase in order:
                onward = self._far[0][phase] | self._after_an_excursion(phase)
                if (mask := reduce(or_, map(masks.__getitem__, onward), masks[phase])) != masks[phase]:
                    masks[phase], self._returns[phase] = mask, {other for other in order if mask >> other & 1}

    def _after_an_excursion(self, phase: int) -> set[int]:
        return set().union(*(self._returns[target] for target in self._far[1][phase]))

    def _one_above(self, phases: Phases) -> Phases:
        entries = (target for phase in phases for target in self._far[1][phase])
        return frozenset(visited(entries, self._sideways.__getitem__))

    def _all_above(self, phases: Phases) -> Phases:
        return frozenset(visited(self._one_above(phases), lambda phase: self._sideways[phase] | self._far[1][phase]))

    def _rises_for_ever(self, phase: int) -> bool:
        phases = self._all_above(frozenset(visited([phase], self._sideways.__getitem__)))
        while phases != (higher := self._one_above(phases)):
            phases = higher
        return bool(phases)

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
            first, second = (
                f"phase {quoted(self._label(phase))} at level {level * self._height + phase // len(self._labels)}"
                for level, phase in (other, one)
            )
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
        _require_few(len(seen))
    return seen


def _require_few(states: int) -> None:
    if states > limits.CHAIN_STATES:
        raise LimitError(
            f"the chain is past the limit of {limits.CHAIN_STATES:,} states up to the highest level that is named: "
            "name lower levels, and leave out a last_level that stands for no end"
        )


def _walking(steps: Iterable[Step], jumps: Sequence[tuple[int, int]], phases: int) -> Iterator[Step]:
    """The same moves, with an added phase for each (target, level) to which some jump."""
    walkers, rate = {jump: phases + place for place, jump in enumerate(jumps)}, Ratio(())
    for step in steps:
        yield step if step.to_level is None else step._replace(target=walkers[step.target, step.to_level])
    for (target, level), walker in walkers.items():
        yield Step(walker, walker, 1, rate, 0, level - 1)
        yield Step(walker, target, 0, rate, level, level)
        yield Step(walker, walker, -1, rate, level + 1, math.inf)
