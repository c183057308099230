"""One level of the continued fraction where the paper's lemmas do not reach: c = 1, and the variants.

Theorem 5.1 carries over, with D_i linear in g + 1 corner entries in place of two. A dense solve of the
corner then replaces Lemmas 5.1 to 5.3.
"""

from typing import NamedTuple

from guardq.precise.fraction._float_cell import FloatCell, Rows
from guardq.support.arithmetic import Real


class _Reduced(NamedTuple):
    pivots: list[Real]  # B_i
    sources: Rows  # [i][j]: the coefficient of corner entry j in D_i
    corner: Rows  # −(Q₁ + R Q₂) once the lower phases are eliminated


def step(cell: FloatCell, level: int, above: Rows) -> Rows:
    reduced = _reduce(cell, level, above)
    sides = [[rate if j == k else cell.zero for k in range(cell.width)] for j, rate in enumerate(cell.joining)]
    return [_fill(cell, reduced, corner) for corner in _solve(reduced.corner, sides)]


def ground(cell: FloatCell, first: Rows) -> list[Real]:
    """The weights of level 0, with 1 in the lowest corner phase: the one that is always reached."""
    reduced = _reduce(cell, 0, first)
    lowest, *others = reduced.corner
    (rest,) = _solve([row[1:] for row in others], [[-entry for entry in lowest[1:]]])
    return _fill(cell, reduced, [cell.one, *rest])


def _reduce(cell: FloatCell, level: int, above: Rows) -> _Reduced:
    leave, come_back, limit = level * cell.retrial, (level + 1) * cell.retrial, cell.retrial_limit

    def returning(i: int) -> list[Real]:
        """Column i of R^(n+1) Q₂."""
        column = [come_back * row[i - 1] if 0 < i <= limit else cell.zero for row in above]
        if i < limit:
            return column
        return [entry + come_back * cell.gives_up * row[i] for entry, row in zip(column, above, strict=True)]

    pivots: list[Real] = []
    sources: Rows = []
    carried, bounced = [cell.zero] * cell.width, cell.zero
    for i in range(cell.corner):
        # At level 0 the pivot is exactly λ, and the general form would amplify its own rounding.
        pivots.append(1 + cell.service[i] + leave - bounced if level else cell.one)
        sources.append([new + old for new, old in zip(returning(i), carried, strict=True)])
        carried, bounced = [source / pivots[i] for source in sources[i]], cell.service[i + 1] / pivots[i]

    columns = [returning(i) for i in range(cell.corner, cell.top + 1)]
    corner = [[-column[j] for column in columns] for j in range(cell.width)]
    corner[0][0] -= bounced
    for j, row in enumerate(corner):
        i = cell.corner + j
        row[0] -= carried[j]
        row[j] += cell.admission[i] + cell.joining[j] + cell.service[i] + leave * (i < limit or cell.gives_up)
        if j > 0:
            row[j - 1] -= cell.service[i]
        if i < cell.top:
            row[j + 1] -= cell.admission[i]
    return _Reduced(pivots, sources, corner)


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


def _fill(cell: FloatCell, reduced: _Reduced, corner: list[Real]) -> list[Real]:
    row = corner[::-1]
    for i in range(cell.corner - 1, -1, -1):
        source = cell.context.fdot(corner, reduced.sources[i])
        row.append((cell.service[i + 1] * row[-1] + source) / reduced.pivots[i])
    return row[::-1]
