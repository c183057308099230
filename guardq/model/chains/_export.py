"""A chain up to a truncation level, for other tools. A transition that would go higher only changes the phase."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction

from guardq.model.chains._move import Step
from guardq.model.chains._ratio import linear
from guardq.model.chains._reach import State, by_source, visited
from guardq.support import limits
from guardq.support.errors import LimitError
from guardq.support.numbers import decimal_context, exact_text

_VERSION = 1


class TruncatedChain:
    def __init__(self, steps: Sequence[Step], labels: Sequence[Hashable], top: int) -> None:
        self._labels, self._top = labels, top
        self._steps = [part for step in steps for part in self._within(step) if part.first <= part.last]
        self._leaving = by_source(self._steps)

    def _within(self, step: Step) -> Iterator[Step]:
        """`highest` is the last level from which it stays within the truncation."""
        highest = self._top - max(step.step, 0) if (step.to_level or 0) <= self._top else -1
        yield step._replace(last=min(step.last, highest))
        if step.source != step.target:
            yield step._replace(
                step=0, to_level=None, first=max(step.first, highest + 1), last=min(step.last, self._top)
            )

    def _loops(self) -> Iterator[Step]:
        """One for the states that no move leaves, since Storm would give them no reward."""
        for phase in range(len(self._labels)):
            first = 0
            for low, high in sorted((step.first, int(step.last)) for step in self._leaving[phase]):
                if first < low:
                    yield Step(phase, phase, 0, linear(Fraction(1)), first, low - 1)
                first = max(first, high + 1)
            if first <= self._top:
                yield Step(phase, phase, 0, linear(Fraction(1)), first, self._top)

    def _rates(self, state: State) -> dict[State, Fraction]:
        (level, phase), rates = state, defaultdict[State, Fraction](Fraction)
        for step in self._leaving[phase]:
            if step.applies(level) and (target := (step.destination(level), step.target)) != state:
                rates[target] += step.rate.at(level)
        return rates

    def states(self) -> list[State]:
        if (count := (self._top + 1) * len(self._labels)) > limits.CHAIN_STATES:
            raise LimitError(
                f"the truncation level {self._top} gives {count:,} states, past the limit of {limits.CHAIN_STATES:,}: "
                "lower it, or export a PRISM program"
            )
        return sorted(visited([(0, 0)], self._rates))

    def matrix_market(self) -> str:
        numbers = {state: number for number, state in enumerate(self.states(), 1)}
        context, entries = decimal_context(17), []
        for state, row in numbers.items():
            rates = self._rates(state)
            for target, rate in sorted({**rates, state: -sum(rates.values(), Fraction(0))}.items()):
                entries.append(f"{row} {numbers[target]} {context.divide(rate.numerator, rate.denominator):g}")
        is_whole = len(numbers) == (self._top + 1) * len(self._labels)
        order = (
            f"State {len(self._labels)}*level + phase + 1 is that phase at that level."
            if is_whole
            else "Only the states that are reached are numbered: `guardq export --format states` lists them."
        )
        remarks = [f"% {line}" for line in self._remarks("Entry (i, j) is the rate from state i to state j.", order)]
        size = f"{len(numbers)} {len(numbers)} {len(entries)}"
        return "\n".join(["%%MatrixMarket matrix coordinate real general", *remarks, size, *entries, ""])

    def prism(self) -> str:
        lines = [f"// {line}" for line in self._remarks("Storm reads it in its PRISM compatibility mode.")]
        lines += ["ctmc", "", "module chain", f"  level : [0..{max(1, self._top)}] init 0;"]
        lines += [f"  phase : [0..{max(1, len(self._labels) - 1)}] init 0;", ""]
        for step in (*self._steps, *self._loops()):
            update = f"(phase'={step.target})"
            if step.step:
                update += f" & (level'=level{step.step:+})"
            elif step.to_level is not None:
                update += f" & (level'={step.to_level})"
            condition = f"phase={step.source} & level>={step.first} & level<={step.last}"
            lines.append(f"  [] {condition} -> {step.rate.text('level', _number, '*')} : {update};")
        lines += ["endmodule", "", f'label "at_cut" = level={self._top};', ""]
        return "\n".join([*lines, 'rewards "level"', "  true : level;", "endrewards", ""])

    def _remarks(self, *others: str) -> list[str]:
        head = (
            f"A chain from guardq, cut at level {self._top}. It starts in phase 0 at level 0. format_version {_VERSION}"
        )
        return [
            head,
            *others,
            *(f"phase {number} is {ascii(str(label))[:200]}" for number, label in enumerate(self._labels)),
        ]


def _number(value: Fraction) -> str:
    """PRISM's integers have 32 bits, so each part is written as a real."""
    parts = [part if {*".e"} & {*part} else f"{part}.0" for part in exact_text(value).split("/")]
    return f"({'/'.join(parts)})" if parts[1:] else parts[0]
