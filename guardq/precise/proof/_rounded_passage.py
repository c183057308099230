"""First passages upwards, by state reduction (Grassmann, Taksar and Heyman 1985) in rounded floats.

It finds what `_passage.py` finds in balls, by a kernel that can be compiled.
"""

from flint import arb

from guardq.model import Model, highest_phase
from guardq.precise.proof._balls import Balls
from guardq.precise.proof._multiword import Rows, entry, load, put, reciprocal, store, whole
from guardq.precise.proof._rounding import Floats, kernel_view
from guardq.precise.proof._rows import (
    GIVING_UP,
    HANDOVER,
    PATIENCE,
    RETRIAL,
    Phases,
    add_multiple,
    columns,
    joining,
    pieces,
    plus_mix,
    service,
    total,
)
from guardq.support.compiled import inlined, kernel

# Rows that pick out rewards, in the order of `_passage.py`, after a 0 for each blocking phase.
_PATTERNS = [
    [1, 0, 0, 0, 0, 0],
    [1, 1, 0, 0, 0, 0],
    [1, 1, 1, 0, 0, 0],
    [0, 0, 0, 1, 0, 0],
    [0, 0, 0, 0, 1, 0],
    [0, 0, 0, 0, 1, 1],
    [1, 1, 1, 1, 1, 1],
]
_OPEN, _GUARDED, _FULL, _BUSY, _WAITING, _BLOCKED, _EVERY_REWARD = range(len(_PATTERNS))


class RoundedPassages:
    """The passage rows of one level after another, for a model whose orbit is joined."""

    def __init__(self, model: Model, floats: Floats) -> None:
        self.level, self._floats = -1, floats
        self._phases, self._rates = kernel_view(model, highest_phase(model), floats)
        width = self._phases.width
        self._patterns = floats.rows([[0] * width + pattern for pattern in _PATTERNS])
        # After the phases come a row of zeros, a spare row, and the rates of crossing from each blocking phase.
        self._rows = floats.zeros(self._phases.top + 3 + width, width + len(_PATTERNS[0]))

    @property
    def error_factor(self) -> arb:
        return self._floats.error_factor(self._phases.width, passage_updates(self._phases, self.level))

    def climb_to(self, level: int) -> None:
        for first, last in pieces(range(self.level + 1, level + 1), self._rows.size * self._phases.width):
            self._floats.run(_climb, self._phases, self._rates, self._patterns, first, last, self._rows)
            self.level = last

    def rows(self, first: int) -> Balls:
        """From this phase up: the chance of crossing in each blocking phase, then the mean rewards."""
        used = slice(self._phases.width + len(_PATTERNS[0]))
        return self._floats.balls(self._rows[..., first : self._phases.top + 1, :], used)


def passage_updates(phases: Phases, level: int) -> int:
    """Each row is gathered and later finished, and each blocking phase's row updates every other. Reading adds one."""
    return (level + 1) * (2 * (phases.top + 1) + phases.width**2) + phases.top + 1


@kernel
def _climb(phases: Phases, rates: Rows, patterns: Rows, first: int, last: int, rows: Rows) -> None:
    for level in range(first, last + 1):
        _gather(phases, rates, patterns, level, rows)
        _solve_blocking(phases, rates, rows)
        _finish(phases, patterns, rows)


@inlined
def _gather(phases: Phases, rates: Rows, patterns: Rows, level: int, rows: Rows) -> None:
    """Replace the passages from below by each phase's rates of reward, and of detours to the blocking phases."""
    top, first_blocking, limit = phases
    calls, zero, one = whole(rates, level), whole(rates, 0), whole(rates, 1)
    served, impatient = entry(rates, 0, RETRIAL) * calls, entry(rates, 0, PATIENCE) * calls
    giving_up, falling = entry(rates, 0, GIVING_UP) * calls, zero
    for i in range(top + 1):
        kind, admitted = _OPEN if i < first_blocking else _GUARDED if i < top else _FULL, i < limit
        rising, staying = served if admitted else zero, impatient if admitted else giving_up
        for column in columns(rows):
            rewards = load(patterns, kind, column) + load(patterns, _BUSY, column) * whole(rates, i)
            rewards = rewards + load(patterns, _WAITING if admitted else _BLOCKED, column) * calls
            descents = load(rows, i + 1, column) * rising + load(rows, i, column) * staying
            store(rows, i, column, (rewards + descents) + load(rows, max(i - 1, 0), column) * falling)
        # A phase below the blocking ones also moves up at rate λ = 1, which is no move for the phase above it.
        falling = (
            service(rates, i + 1) * reciprocal(one + total(rows, i, top - first_blocking + 1))
            if i < first_blocking
            else zero
        )


@inlined
def _solve_blocking(phases: Phases, rates: Rows, rows: Rows) -> None:
    """Gauss-Jordan elimination, until each blocking phase leads only to the next level."""
    top, first_blocking, _ = phases
    width, crossings, zero = top - first_blocking + 1, top + 3, whole(rates, 0)
    for j in range(width):
        for column in columns(rows):
            store(rows, crossings + j, column, zero)
        put(rows, crossings + j, j, joining(phases, rates, first_blocking + j))
        if j > 0:
            put(
                rows,
                first_blocking + j,
                j - 1,
                entry(rows, first_blocking + j, j - 1) + service(rates, first_blocking + j),
            )
            put(rows, first_blocking + j - 1, j, entry(rows, first_blocking + j - 1, j) + entry(rates, 0, HANDOVER))
    for k in range(width):
        put(rows, first_blocking + k, k, zero)
        holding = reciprocal(total(rows, first_blocking + k, width) + total(rows, crossings + k, width))
        for j in range(width):
            if j != k:
                share = entry(rows, first_blocking + j, k) * holding
                for part in (first_blocking, crossings):
                    add_multiple(rows, part + j, part + k, share)
                put(rows, first_blocking + j, k, zero)


@inlined
def _finish(phases: Phases, patterns: Rows, rows: Rows) -> None:
    """From the top down, lead each phase straight to the next level, with chances that sum to 1."""
    top, first_blocking, _ = phases
    width, spare = top - first_blocking + 1, top + 2
    for i in range(top, -1, -1):
        onward, detours = (i + 1, width) if i < first_blocking else (top + 3 + i - first_blocking, 0)
        for column in columns(rows):
            rewards = load(rows, i, column) * load(patterns, _EVERY_REWARD, column)
            by_detour = plus_mix(rewards, rows, i, rows, first_blocking, detours, column)
            store(rows, spare, column, by_detour + load(rows, onward, column))
        holding = reciprocal(total(rows, spare, width))
        for column in columns(rows):
            store(rows, i, column, load(rows, spare, column) * holding)
