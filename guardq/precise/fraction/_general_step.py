"""One level of the continued fraction where the paper's lemmas do not reach: c = 1, and the variants.

Theorem 5.1 carries over, with D_i linear in g + 1 corner entries in place of two. A dense solve of the
corner then replaces Lemmas 5.1 to 5.3.
"""

from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

from guardq.precise._cell import Cell
from guardq.precise.fraction._float_cell import Rows
from guardq.support.arithmetic import Real


class Reduced(NamedTuple):
    pivots: list[Real]  # B_i
    sources: Rows  # [i][j]: the coefficient of corner entry j in D_i
    block: Rows  # −(Q₁ + R Q₂) once the lower phases are eliminated


def step(cell: Cell[Real], level: int, above: Rows) -> Rows:
    return rows_from(cell, reduce(cell, level, above))


def rows_from(cell: Cell[Real], reduced: Reduced) -> Rows:
    sides = [[rate if j == k else cell.zero for k in range(cell.width)] for j, rate in enumerate(cell.joining)]
    return [_fill(cell, reduced, blocking) for blocking in _solve(reduced.block, sides)]


def boundary(cell: Cell[Real], first: Rows) -> list[Real]:
    """The weights of level 0, with 1 in the lowest corner phase: the one that is always reached."""
    reduced = reduce(cell, 0, first)
    lowest, *others = reduced.block
    (rest,) = _solve([row[1:] for row in others], [[-entry for entry in lowest[1:]]])
    return _fill(cell, reduced, [cell.one, *rest])


def spread(cell: Cell[Real], reduced: Reduced, inflow: list[Real]) -> list[Real]:
    """The time in each phase of a level, from this flow into its phases."""
    constants, carried = [], cell.zero
    for flow, pivot in zip(inflow, reduced.pivots, strict=False):
        constants.append(flow + carried)
        carried = constants[-1] / pivot
    (blocking,) = _solve(reduced.block, [[inflow[cell.first_blocking] + carried, *inflow[cell.first_blocking + 1 :]]])
    return _fill(cell, reduced, blocking, constants)


def descending(cell: Cell[Real], level: int, row: list[Real]) -> list[Real]:
    """The flow from these weights of a level into the phases of the level below: row·Q₂."""
    limit, retrying = cell.retrial_limit, level * cell.retrial
    flows = [cell.zero, *(retrying * weight for weight in row[:limit]), *[cell.zero] * (cell.top - limit)]
    if cell.gives_up:
        flows[limit:] = [
            old + retrying * cell.gives_up * new for old, new in zip(flows[limit:], row[limit:], strict=True)
        ]
    if cell.patience:
        flows = [old + level * cell.patience * new for old, new in zip(flows, row, strict=True)]
    return flows


def reduce(cell: Cell[Real], level: int, above: Rows, stops: tuple[Real, Real] | None = None) -> Reduced:
    """`stops` are further rates out of the chain: where a retrial succeeds, and where it is blocked."""
    free, blocked = stops or (cell.zero, cell.zero)
    free += level * (cell.retrial + cell.patience)
    blocked += level * (cell.retrial * cell.gives_up + cell.patience)
    returning = list(zip(*(descending(cell, level + 1, row) for row in above), strict=True))  # R Q₂, by column

    pivots: list[Real] = []
    sources: Rows = []
    carried, bounced = [cell.zero] * cell.width, cell.zero
    for i in range(cell.first_blocking):
        # Without an exit the pivot is exactly λ, and the general form would amplify its own rounding.
        pivots.append(1 + cell.service[i] + free - bounced if level or stops else cell.one)
        sources.append([new + old for new, old in zip(returning[i], carried, strict=True)])
        carried, bounced = [source / pivots[i] for source in sources[i]], cell.service[i + 1] / pivots[i]

    block = [[-column[j] for column in returning[cell.first_blocking :]] for j in range(cell.width)]
    block[0][0] -= bounced
    for j, row in enumerate(block):
        i = cell.first_blocking + j
        row[0] -= carried[j]
        row[j] += cell.admission[i] + cell.service[i] + (free if i < cell.retrial_limit else blocked)
        if level != cell.capacity:
            row[j] += cell.joining[j]
        if j > 0:
            row[j - 1] -= cell.service[i]
        if i < cell.top:
            row[j + 1] -= cell.admission[i]
    return Reduced(pivots, sources, block)


def _solve(matrix: Rows, sides: Rows) -> Rows:
    """Solve x·matrix = side for each side. An M-matrix needs no pivoting, so exact zeros stay exact."""
    size = len(matrix)
    system = [[row[k] for row in matrix] + [side[k] for side in sides] for k in range(size)]
    for k in range(size):
        pivot = system[k][k]
        system[k] = [entry / pivot for entry in system[k]]
        for j in range(size):
            if j != k and (factor := system[j][k]):
                system[j][k:] = [a - factor * b for a, b in zip(system[j][k:], system[k][k:], strict=True)]
    return [[system[k][size + index] for k in range(size)] for index in range(len(sides))]


def _fill(cell: Cell[Real], reduced: Reduced, blocking: list[Real], constants: Sequence[Real] = ()) -> list[Real]:
    row = blocking[::-1]
    for i in range(cell.first_blocking - 1, -1, -1):
        source = sum(map(mul, blocking, reduced.sources[i]), constants[i] if constants else cell.zero)
        row.append((cell.service[i + 1] * row[-1] + source) / reduced.pivots[i])
    return row[::-1]
