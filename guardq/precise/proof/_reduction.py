"""Upward passages of any chain: steps 1 and 2 of the proof in docs/enclosures.md, by sparse state reduction."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from flint import arb, arb_mat

from guardq.model.chains import Chain, by_source
from guardq.precise.proof._balls import ball
from guardq.precise.proof._passage import recentered
from guardq.support.progress import track


@dataclass
class Row:
    """What leaves one state. Among k phases, key j is phase j of its level, and key k + j is that of the level above.

    The rewards are the time in each phase, the same weighted by the level, and the time at the lowest level.
    """

    rates: dict[int, arb]
    rewards: arb_mat

    def add(self, other: "Row", factor: arb, shift: int = 0) -> None:
        rates = self.rates
        for key, rate in other.rates.items():
            key -= shift
            rates[key] = rates[key] + rate * factor if key in rates else rate * factor
        self.rewards += other.rewards * factor


def elimination_order(chain: Chain) -> tuple[list[int], int]:
    """The phase that causes the fewest substitutions goes first, after Markowitz. With their number on a level."""
    entries = {step.target for step in chain.steps if step.step > 0}
    targets: dict[int, set[int]] = {phase: set() for phase in range(len(chain.phases))}
    sources = defaultdict(set)
    for step in chain.steps:
        targets[step.source] |= {step.target} if step.step == 0 else entries if step.step < 0 else set()
    for phase, others in targets.items():
        others.discard(phase)
        for other in others:
            sources[other].add(phase)
    order, count = [], sum(step.step < 0 for step in chain.steps)
    while targets:
        order.append(phase := min(targets, key=lambda phase: len(targets[phase]) * len(sources[phase])))
        onward, back = targets.pop(phase), sources.pop(phase)
        count += len(onward) + len(back) + 1
        for links, these, those in ((targets, back, onward), (sources, onward, back)):
            for other in these:
                links[other] = (links[other] | those) - {other, phase}
    return order, count


class Reduction:
    """The passage rows of one level of the closed class after another. Use it under one precision."""

    def __init__(self, chain: Chain, order: list[int]) -> None:
        self._size, self._order, self._levels = len(chain.phases), order, chain.reach.levels()
        self._leaving = {
            phase: [(step, ball(step.rate_at(step.first)), ball(step.per_level)) for step in steps]
            for phase, steps in by_source(chain.steps).items()
        }
        self._next = next(self._levels, None)
        self._floor = self._next[0] if self._next else 0
        self._rows: dict[int, Row] = {}
        self.level = self._floor - 1
        self.error_factor = arb(1)  # recentering has changed any ratio of rewards by at most this factor

    @property
    def is_at_the_top(self) -> bool:
        return self._next is None

    def climb_to(self, level: int) -> None:
        for _ in track(range(self.level, level), "Enclosing", level - self.level):
            if not self.is_at_the_top:
                self._climb()

    def cycles(self) -> tuple[dict[int, list[arb]], set[int]]:
        """The rewards of a passage from each phase of this level, and the phases in which one may end.

        The passages go on through higher levels until each can visit the lowest. A shorter one would spoil the bounds.
        """
        rows = {min(self._rows): self._rows[min(self._rows)]} if self.is_at_the_top else self._rows
        while any(row.rewards[0, 2 * self._size].is_zero() for row in rows.values()):
            self._climb()
            rows = {phase: self._continued(row, self._size) for phase, row in rows.items()}
        ends = {key - self._size for row in rows.values() for key in row.rates}
        return {phase: row.rewards.entries()[:-1] for phase, row in rows.items()}, ends

    def _climb(self) -> None:
        assert self._next
        (self.level, phases), self._next = self._next, next(self._levels, None)
        rows = {phase: self._row(phase) for phase in phases}
        if self.is_at_the_top:  # a way out that leads straight back changes nothing, and ends a cycle
            rows[min(phases)].rates[self._size + min(phases)] = arb(1)
        done = {}
        for phase in filter(phases.__contains__, self._order):
            row = done[phase] = rows.pop(phase)
            row.rates.pop(phase, None)
            stay = 1 / sum(row.rates.values(), arb(0))
            row.rates = self._recentered({key: rate * stay for key, rate in row.rates.items()})
            row.rewards *= stay
            for other in rows.values():
                if phase in other.rates:
                    other.add(row, other.rates.pop(phase))
        self._rows = {}
        for phase, row in reversed(done.items()):
            self._rows[phase] = self._continued(row, 0)

    def _row(self, phase: int) -> Row:
        row = Row({}, arb_mat(1, 2 * self._size + 1))
        row.rewards[0, phase], row.rewards[0, self._size + phase] = 1, self.level
        row.rewards[0, 2 * self._size] = int(self.level == self._floor)
        for step, at_first, per_level in self._leaving.get(phase, ()):
            if step.applies(self.level):
                # A falling rate is found exactly, since its two terms may nearly cancel.
                rate = (
                    ball(step.rate_at(self.level))
                    if per_level < 0
                    else at_first + per_level * (self.level - step.first)
                )
                if step.step < 0:  # it starts a passage of the level below
                    row.add(self._rows[step.target], rate, self._size)
                else:
                    key = step.target + step.step * self._size
                    row.rates[key] = row.rates.get(key, 0) + rate
        return row

    def _continued(self, row: Row, shift: int) -> Row:
        """With the finished passage of this level in place of each key from `shift` to `shift` + k − 1."""
        result = Row({key: rate for key, rate in row.rates.items() if key - shift >= self._size}, row.rewards)
        for key in row.rates.keys() - result.rates.keys():
            result.add(self._rows[key - shift], row.rates[key])
        result.rates = self._recentered(result.rates)
        return result

    def _recentered(self, chances: Mapping[int, arb]) -> dict[int, arb]:
        middles, error_factor = recentered([*chances.values()])
        self.error_factor = (self.error_factor * error_factor).upper()
        return dict(zip(chances, middles, strict=True))
