"""The stationary weights of the boundary level 0, by back substitution (Grassmann, Taksar and Heyman 1985).

A sweep has censored all higher levels. The weights may span thousands of decades, so each carries an exponent.
"""

import math
from typing import TypeAlias

from guardq.solver._level import RESCALE, RESCALE_BITS, Workspace
from guardq.solver._phases import admission, joining, service
from guardq.solver._rates import Array, Rates
from guardq.support.compiled import helper

Wide: TypeAlias = tuple[float, int]  # mantissa × 2^exponent

WEIGHT, EXPONENT = range(2)  # columns of `work.factors`, whose tridiagonal factors are no longer needed


@helper
def solve_boundary(rates: Rates, work: Workspace, excursions: Array) -> tuple[Wide, Wide, Wide, int]:
    """Put the weights in `work.factors`, from phase `work.lowest[0]` up, with 1 in the top phase.

    The results are their sum, their sum over the guarded phases, the sum of i times each, and a scale: the
    flows into level 1 are left in `work.scratch[0]`, in units of 2^scale that keep their products in range.
    Row 0 of `excursions`, which holds sums for each blocking phase, becomes their total over those flows.
    """
    block, factors, first_blocking, top = work.block, work.factors, rates.first_blocking, rates.top
    weight = unit = heaviest = 1.0
    time = busy = guarded = 0.0
    exponent = guarded_exponent = 0
    for i in range(top, work.lowest[0] - 1, -1):
        if i < first_blocking:
            while RESCALE < weight < math.inf:
                weight, unit, time, busy = weight / RESCALE, unit / RESCALE, time / RESCALE, busy / RESCALE
                exponent += RESCALE_BITS
            returns = 0.0
            for j in range(first_blocking, top + 1):
                returns += factors[j, WEIGHT] * work.inflow[i, j - first_blocking]
            weight = (weight * service(rates, i + 1) + returns * unit) / admission(rates, i)
        elif i < top:
            weight = 0.0
            for j in range(i + 1, top + 1):
                weight += factors[j, WEIGHT] * block[j - first_blocking, i - first_blocking]
            weight /= block[i - first_blocking, i - first_blocking]
            heaviest = max(heaviest, weight)
        factors[i, WEIGHT], factors[i, EXPONENT] = weight, exponent
        time += weight
        busy += i * weight
        if i == rates.fresh_limit:
            guarded, guarded_exponent = time, exponent

    scale = math.frexp(heaviest)[1]
    for i in range(first_blocking, top + 1):
        work.scratch[0, i - first_blocking] = math.ldexp(factors[i, WEIGHT], -scale) * joining(rates, i)
    for column in range(excursions.shape[1]):
        excursions[0, column] *= work.scratch[0, 0]
        for j in range(1, len(excursions)):
            excursions[0, column] += work.scratch[0, j] * excursions[j, column]
    return (time, exponent), (guarded, guarded_exponent), (busy, exponent), scale
