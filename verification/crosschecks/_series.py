"""The series in 1/n, of the paper's model and of the variants, and their tails, compared with the solvers."""

import random
from collections.abc import Iterator
from functools import partial
from itertools import accumulate, cycle, islice, product

import sympy
from sympy.polys.ring_series import rs_mul

import guardq
import symbolic
from guardq import Model, precise
from guardq.model import highest_phase
from guardq.support.multiprecision import at_infinity
from guardq.support.numbers import Number
from symbolic.balance import LEVEL
from verification._compare import CONTEXT, Comparison, to_number
from verification._results import EXTRAPOLATED, FLOATS, NUMERIC, SYMBOLIC
from verification.crosschecks._registry import cross_check
from verification.references.examples import RateRows, at_load, cell
from verification.references.seeded import Family, LogUniform, grid

# One for each way in which the orbit can drain.
_KINDS: tuple[dict[str, Number], ...] = (
    {"guards": 2},
    {"guards": 2, "retrials_use_guards": False},
    {"guards": 1, "retrial_persistence": "0.6"},
    {"guards": 0, "patience_rate": "0.7"},
    {"guards": 1, "retrials_use_guards": False},
    {"guards": 2, "retrials_use_guards": False, "retrial_persistence": "0.3", "patience_rate": "0.2"},
    {"guards": 0},
    {"guards": 3, "patience_rate": "1.3"},
)
# The rates are of one size, so that the tail sets in early.
_RANGES = {
    "channels": [3, 4],
    "handover_rate": LogUniform(-0.35, 0.25),
    "fresh_rate": LogUniform(-0.7, -0.1),
    "retrial_rate": LogUniform(0, 0.6),
    "service_rate": LogUniform(-0.1, 0.2),
    "fresh_persistence": grid("1 0.8"),
}
_ORDER, _FAR, _DIGITS = 11, 10**12, 180
_LEVELS = range(60, 121, 6)
_OF_THE_PAPER = (cell(2, "0.5", "0.75", 2), at_load(5, "0.7", 1, 4), cell(9, 2, 3, 3, service_rate="0.8"))


def _variants(seed: int, count: int) -> Iterator[Model]:
    generator = random.Random(seed)
    return (next(Family(_RANGES, kind).models(generator)) for kind in islice(cycle(_KINDS), count))


def _add_remainders(comparison: Comparison, model: Model) -> None:
    rows, small = precise.rate_rows(model, _FAR, digits=_DIGITS), 1 / CONTEXT.mpf(_FAR)
    for entry, series in symbolic.rate_series(model, _ORDER + 1).items():
        remainder = to_number(rows[entry])
        for power in range(_ORDER + 2):
            if term := to_number(series.coeff(LEVEL, -power)) * small**power:
                comparison.add(model, f"what R{list(entry)} has beyond its terms below n^−{power}", remainder, term)
                remainder -= term
        is_negligible = abs(remainder) < small ** (_ORDER + 0.5)
        comparison.require(model, f"R{list(entry)} has nothing else up to n^−{_ORDER}", is_negligible)


def _add_tail(comparison: Comparison, model: Model) -> None:
    """n^factorial·π(top, n)/π(top, n − 1) tends to the ratio, and its n-th power over that to e^exponent."""
    shape = {name: to_number(str(value.evalf(40))) for name, value in symbolic.tail(model).items()}
    top = precise.solve(model, digits=25, truncation_level=_LEVELS[-1]).joint()[:, highest_phase(model)]
    steps = [to_number(top[n]) / top[n - 1] * n ** shape.get("factorial", 0) for n in _LEVELS]
    gains = [(step / shape["ratio"]) ** n for step, n in zip(steps, _LEVELS, strict=True)]
    comparison.add(model, "the ratio", shape["ratio"], at_infinity(CONTEXT, _LEVELS, steps))
    comparison.add(model, "e^exponent", CONTEXT.exp(shape["exponent"]), at_infinity(CONTEXT, _LEVELS, gains))


@cross_check("series/remainders", 1e-8, NUMERIC)
def remainders(comparison: Comparison) -> None:
    """For seeded variants, what the series of R^(n) leaves is its next term, up to order 12."""
    for model in _variants(1, len(_KINDS)):
        _add_remainders(comparison, model)


@cross_check("series/tails", 1e-8, EXTRAPOLATED)
def tails(comparison: Comparison) -> None:
    """For seeded variants, the derived tail is the extrapolated one."""
    for model in _variants(2, 5):
        _add_tail(comparison, model)


@cross_check("series/widely", 1e-8, EXTRAPOLATED, slow=True)
def widely(comparison: Comparison) -> None:
    """Both again, for 48 more."""
    for model in _variants(3, 48):
        _add_remainders(comparison, model)
        _add_tail(comparison, model)


def _add_taylor(comparison: Comparison, rate_rows: RateRows, order: int, level: int) -> None:
    """After the terms up to m, the remainder must be the term m + 1: it falls like n^−(k+m+1), and no faster."""
    for model, n in product(_OF_THE_PAPER, (level, 2 * level)):
        theta, rows = symbolic.taylor_coefficients(model, order + 1), rate_rows(model, n)
        for row, idle in product((0, 1), range(model.channels + 1)):
            terms = [to_number(theta[row, idle, m] * (-1) ** m / n ** (idle + m)) for m in range(order + 2)]
            remainders = [to_number(rows[row, model.channels - idle]) - total for total in accumulate(terms[:-1])]
            comparison.add_each(f"{model}, n={n}, row {row}, k={idle}", "the remainder", remainders, terms[1:])


@cross_check("taylor/float64", 0.01, FLOATS)
def taylor_float64(comparison: Comparison) -> None:
    """In float64, what the Taylor series leaves is its next term, up to order 1."""
    _add_taylor(comparison, guardq.rate_rows, 1, 20_000)


@cross_check("taylor/mpmath", 1e-6, NUMERIC)
def taylor_mpmath(comparison: Comparison) -> None:
    """In mpmath, what the Taylor series leaves is its next term, up to order 7."""
    _add_taylor(comparison, partial(precise.rate_rows, digits=110), 7, 10**10)


@cross_check("taylor/closed-forms", 0.0, SYMBOLIC)
def taylor_closed_forms(comparison: Comparison) -> None:
    """The series of the c = 2 closed forms is the derived series, in symbols, up to order 6."""
    order, theta = 6, symbolic.taylor_coefficients(symbolic.Cell(2), 6)
    rates = sorted(set().union(*(value.free_symbols for value in theta.values())), key=str)
    ring, small = sympy.ring("epsilon", sympy.QQ.frac_field(*rates))
    for (row, phase), form in symbolic.closed_forms().items():
        idle = 2 - phase
        top, bottom = map(ring, sympy.fraction(sympy.cancel(form.subs(LEVEL, 1 / ring.symbols[0]))))
        series = sum(small ** (idle + m) * ring(theta[row, idle, m]) * (-1) ** m for m in range(order + 1))
        unmatched = rs_mul(series, bottom, small, idle + order + 1) - rs_mul(top, ring.one, small, idle + order + 1)
        comparison.add("c=2", f"the number of unmatched powers in row {row}, phase {phase}", len(unmatched), 0)
