"""∂ ln measure / ∂ ln rate, by central differences of the logarithm and Richardson extrapolation (Richardson 1911).

Every measure has its relative accuracy however small it is, so its logarithm has an absolute one, and the
differences are as good for a probability of 1e-700 as for any other.
"""

import math
from dataclasses import replace
from fractions import Fraction

from guardq.model import MEASURES, RATES, Model, keywords
from guardq.solver._boundary import Wide
from guardq.solver._driver import solve_to_tolerance
from guardq.support.errors import LimitError, UnstableModelError

_FIRST_STEP, _HALVINGS = Fraction(1, 16), 26
_TOLERANCE = 1e-18  # the truncation level moves in jumps, which a difference would magnify
_ORDERS = 3  # of extrapolation, which leaves an error in step⁸
_AIM, _LIMIT = 2e-11, 3e-10  # on the error, over the larger of 1 and the elasticity


def elasticities(model: Model) -> dict[str, dict[str, float]]:
    columns = {rate: _by_rate(model, rate) for rate in RATES}
    return {name: {rate: columns[rate][index] for rate in RATES} for index, name in enumerate(MEASURES)}


def _by_rate(model: Model, rate: str) -> list[float]:
    if not getattr(model, rate):
        return [0.0] * len(MEASURES)
    step = _FIRST_STEP
    while not _is_stable(model, rate, 4 * step):  # the stability boundary is a singularity
        step /= 2

    rows: list[list[float]] = [[] for _ in MEASURES]  # the last row of each measure's table of extrapolations
    best = [(math.inf, 0.0)] * len(MEASURES)  # the error, and the value
    for _ in range(_HALVINGS):
        above, below = (solve_to_tolerance(side, _TOLERANCE).measures for side in _either_side(model, rate, step))
        for index, pair in enumerate(zip(above, below, strict=True)):
            earlier, row = rows[index], [_log_ratio(*pair) / float(2 * step)]
            for order, coarser in enumerate(earlier[:_ORDERS], 1):
                row.append(row[-1] + (row[-1] - coarser) / (4**order - 1))
            if len(earlier) > _ORDERS and best[index][0] > _AIM:
                best[index] = min(best[index], (abs(row[-1] - earlier[-1]) / max(1.0, abs(row[-1])), row[-1]))
            rows[index] = row
        if max(best)[0] <= _AIM:
            break
        step /= 2
    if max(best)[0] > _LIMIT:
        raise LimitError(
            f"the elasticities of the model {model} in {rate} are past the limit of what float64 gives to 1e-9: "
            "take differences of guardq.precise.reference"
        )
    return [value for _, value in best]


def _either_side(model: Model, rate: str, step: Fraction) -> list[Model]:
    return [replace(model, **keywords({rate: getattr(model, rate) * factor})) for factor in (1 + step, 1 - step)]


def _is_stable(model: Model, rate: str, step: Fraction) -> bool:
    try:
        return bool(_either_side(model, rate, step))
    except UnstableModelError:
        return False


def _log_ratio(top: Wide, bottom: Wide) -> float:
    """A measure that is 0 stays so, and has the elasticity 0."""
    if not top[0]:
        return 0.0
    mantissa, bits = math.frexp(top[0] / bottom[0])
    bits += top[1] - bottom[1]
    return math.log(math.ldexp(mantissa, bits)) if abs(bits) < 9 else math.log(mantissa) + bits * math.log(2)
