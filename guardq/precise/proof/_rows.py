"""What the two kernels share: the model as they see it, and their operations on rows."""

from collections.abc import Iterator
from typing import NamedTuple

from guardq.precise.proof._multiword import Rows, Value, entry, lanes, load, store, whole
from guardq.support.compiled import inlined
from guardq.support.progress import track

# The columns of the one row of rates. GIVING_UP is θ + μ(1 − q).
HANDOVER, SERVICE, RETRIAL, PATIENCE, GIVING_UP, JOINS, JOINS_AT_TOP = range(7)
_PIECE = 10**7  # entries between two chances to stop a kernel


class Phases(NamedTuple):
    top: int
    first_blocking: int
    retrial_limit: int

    @property
    def width(self) -> int:
        return self.top - self.first_blocking + 1


def pieces(levels: range, entries: int) -> Iterator[tuple[int, int]]:
    """The levels, each of so many entries, as (first, last) pairs."""
    size = max(1, _PIECE // entries)
    for start in track(range(0, len(levels), size), "Enclosing", -(-len(levels) // size)):
        yield levels[start], levels[start : start + size][-1]


@inlined
def columns(rows: Rows) -> range:
    return range(0, rows.shape[-1], lanes())


@inlined
def joining(phases: Phases, rates: Rows, phase: int) -> Value:
    return entry(rates, 0, JOINS_AT_TOP if phase == phases.top else JOINS)


@inlined
def service(rates: Rows, phase: int) -> Value:
    return entry(rates, 0, SERVICE) * whole(rates, phase)


@inlined
def total(rows: Rows, row: int, width: int) -> Value:
    """The sum of a row's first entries."""
    result = entry(rows, row, 0)
    for column in range(1, width):
        result = result + entry(rows, row, column)
    return result


@inlined
def add_multiple(rows: Rows, target: int, source: int, factor: Value) -> None:
    for column in columns(rows):
        store(rows, target, column, load(rows, target, column) + load(rows, source, column) * factor)


@inlined
def plus_mix(start: Value, weights: Rows, row: int, rows: Rows, first: int, width: int, column: int) -> Value:
    """start + Σ_j weights[row, j]·rows[first + j], in the lanes from `column`."""
    for j in range(width):
        start = start + load(rows, first + j, column) * entry(weights, row, j)
    return start
