"""Waits, quantiles, service levels and elasticities. No proof covers them, so their references are estimates."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

import guardq
from guardq import InputError, Model, precise
from guardq.model import keywords
from guardq.planning import ELASTICITIES, RANDOM_ORDER, depends_on_the_order, value_for_a_call
from verification._compare import CONTEXT, to_number
from verification._results import FLOATS, NUMERIC
from verification.grading._criteria import DEFAULT_RTOL, Criterion, Reading, ValueGrade, grade_value
from verification.grading._estimates import outliers

FLOAT64_ERROR = 1e-9  # what the float64 solver promises for them


def reference_text(criterion: Criterion) -> str:
    if _digits(criterion):
        return f"estimated to {_digits(criterion)} digits, and not proved"
    return f"estimated in float64, and not proved; {FLOAT64_ERROR:g} is added to the tolerance for that"


def extra_grades(readings: Mapping[str, Reading], model: Model, criterion: Criterion) -> Iterator[ValueGrade]:
    digits = _digits(criterion)
    wider = criterion if digits else criterion._replace(rtol=(criterion.rtol or 0) + FLOAT64_ERROR)
    for name, reading in readings.items():
        try:
            truth = estimated_value(model, name, digits)
        except InputError as error:
            yield ValueGrade(name, f"{name} has no reference, since {error}")
            continue
        graded = grade_value(name, reading, truth, wider, digits or 13)._replace(evidence=NUMERIC if digits else FLOATS)
        if name in ELASTICITIES and abs(truth) < 1:  # it is the ratio of two relative changes, and is often 0
            miss = float(reading.gap(truth))
            passed = graded.passed or miss <= (wider.rtol or 0)
            graded = graded._replace(error=miss, passed=passed, allowed=wider.rtol or 0, caveats=())
        if not (graded.passed or graded.remedy) and depends_on_the_order([name]):
            graded = graded._replace(detail=f"{graded.detail}. {RANDOM_ORDER.removesuffix('.')}")
        yield graded
        yield from outliers(name, reading, truth, criterion)


def estimated_value(model: Model, name: str, digits: int | None = None) -> Decimal:
    """In float64, or else to so many digits."""
    if name not in ELASTICITIES:
        return Decimal(CONTEXT.nstr(to_number(value_for_a_call(_solution(model, digits), name)), 17 + (digits or 0)))
    measure, rate = ELASTICITIES[name]
    return _slopes(model, rate, digits)[measure] if digits else Decimal(_elasticities(model)[measure][rate])


def _digits(criterion: Criterion) -> int | None:
    """A tolerance below the default needs a better reference than float64."""
    return criterion.digits([]) if (criterion.rtol or DEFAULT_RTOL) < DEFAULT_RTOL else None


@lru_cache(1)
def _solution(model: Model, digits: int | None) -> guardq.Solution | precise.Solution:
    return precise.solve(model, digits=digits) if digits else guardq.solve(model)


@lru_cache(1)
def _elasticities(model: Model) -> dict[str, dict[str, float]]:
    return guardq.solve(model).elasticities()


@lru_cache(8)
def _slopes(model: Model, rate: str, digits: int) -> dict[str, Decimal]:
    """Central differences of proved values, whose error is about the square of the step."""
    step = Fraction(1, 10**digits)
    sides = (replace(model, **keywords({rate: getattr(model, rate) * factor})) for factor in (1 + step, 1 - step))
    above, below = (precise.reference(side, digits=2 * digits + 2).measures for side in sides)
    ratios = {name: to_number(above[name]) / to_number(below[name]) if below[name] else 1 for name in above}
    return {name: Decimal(CONTEXT.nstr(CONTEXT.log(x) / to_number(2 * step), digits)) for name, x in ratios.items()}
