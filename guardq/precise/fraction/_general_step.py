"""One level of the matrix continued fraction, by Gaussian elimination, for c = 1 and for the variants of the model.

The paper's lemmas do not cover these. Its Theorem 5.1 carries over, with D_i linear in the entries of g + 1 blocking
phases in place of two. A dense solve for those entries then replaces Lemmas 5.1 to 5.3.
"""

from collections.abc import Sequence
from operator import mul
from typing import NamedTuple

from guardq.precise._phase_rates import PhaseRates
from guardq.precise.fraction._mpmath_rates import Rows
from guardq.support.arithmetic import Real


class Reduced(NamedTuple):
    pivots: list[Real]  # B_i
    sources: Rows  # [i][j]: the coefficient of blocking phase j's entry in D_i
    block: Rows  # −(Q₁ + R Q₂) once the lower phases are eliminated


def step(rates: PhaseRates[Real], level: int, above: Rows) -> Rows:
    return rows_from(rates, reduce(rates, level, above))


def rows_from(rates: PhaseRates[Real], reduced: Reduced) -> Rows:
    sides = [[rate if j == k else rates.zero for k in range(rates.width)] for j, rate in enumerate(rates.joining)]
    return [_fill(rates, reduced, blocking) for blocking in _solve(reduced.block, sides)]


def boundary(rates: PhaseRates[Real], first: Rows) -> list[Real]:
    """The weights of level 0, with 1 in the lowest blocking phase: the one that is always reached."""
    reduced = reduce(rates, 0, first)
    lowest, *others = reduced.block
    (rest,) = _solve([row[1:] for row in others], [[-entry for entry in lowest[1:]]])
    return _fill(rates, reduced, [rates.one, *rest])


def spread(rates: PhaseRates[Real], reduced: Reduced, inflow: list[Real]) -> list[Real]:
    """The time in each phase of a level, from this flow into its phases."""
    constants, carried = [], rates.zero
    for flow, pivot in zip(inflow, reduced.pivots, strict=False):
        constants.append(flow + carried)
        carried = constants[-1] / pivot
    (blocking,) = _solve(reduced.block, [[inflow[rates.first_blocking] + carried, *inflow[rates.first_blocking + 1 :]]])
    return _fill(rates, reduced, blocking, constants)


def descending(rates: PhaseRates[Real], level: int, row: list[Real]) -> list[Real]:
    """The flow from these weights of a level into the phases of the level below: row·Q₂."""
    limit, retrying = rates.retrial_limit, level * rates.retrial
    flows = [rates.zero, *(retrying * weight for weight in row[:limit]), *[rates.zero] * (rates.top - limit)]
    if rates.gives_up:
        flows[limit:] = [
            old + retrying * rates.gives_up * new for old, new in zip(flows[limit:], row[limit:], strict=True)
        ]
    if rates.patience:
        flows = [old + level * rates.patience * new for old, new in zip(flows, row, strict=True)]
    return flows


def reduce(rates: PhaseRates[Real], level: int, above: Rows, stops: tuple[Real, Real] | None = None) -> Reduced:
    """`stops` are further rates out of the chain: where a retrial succeeds, and where it is blocked."""
    free, blocked = stops or (rates.zero, rates.zero)
    free += level * (rates.retrial + rates.patience)
    blocked += level * (rates.retrial * rates.gives_up + rates.patience)
    returning = list(zip(*(descending(rates, level + 1, row) for row in above), strict=True))  # R Q₂, by column

    pivots: list[Real] = []
    sources: Rows = []
    carried, bounced = [rates.zero] * rates.width, rates.zero
    for i in range(rates.first_blocking):
        # Without an exit the pivot is exactly λ, and the general form would amplify its own rounding.
        pivots.append(1 + rates.service[i] + free - bounced if level or stops else rates.one)
        sources.append([new + old for new, old in zip(returning[i], carried, strict=True)])
        carried, bounced = [source / pivots[i] for source in sources[i]], rates.service[i + 1] / pivots[i]

    block = [[-column[j] for column in returning[rates.first_blocking :]] for j in range(rates.width)]
    block[0][0] -= bounced
    for j, row in enumerate(block):
        i = rates.first_blocking + j
        row[0] -= carried[j]
        row[j] += rates.admission[i] + rates.service[i] + (free if i < rates.retrial_limit else blocked)
        if level != rates.capacity:
            row[j] += rates.joining[j]
        if j > 0:
            row[j - 1] -= rates.service[i]
        if i < rates.top:
            row[j + 1] -= rates.admission[i]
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


def _fill(
    rates: PhaseRates[Real], reduced: Reduced, blocking: list[Real], constants: Sequence[Real] = ()
) -> list[Real]:
    row = blocking[::-1]
    for i in range(rates.first_blocking - 1, -1, -1):
        source = sum(map(mul, blocking, reduced.sources[i]), constants[i] if constants else rates.zero)
        row.append((rates.service[i + 1] * row[-1] + source) / reduced.pivots[i])
    return row[::-1]
