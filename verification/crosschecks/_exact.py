"""The numeric routes compared with SymPy's closed forms and Taylor series."""

from collections.abc import Callable
from itertools import product

import sympy
from sympy.polys.ring_series import rs_mul

import guardq
import symbolic
from guardq import Model, precise
from symbolic.balance import LEVEL
from verification._compare import CONTEXT, Comparison, to_number
from verification._results import FLOATS, NUMERIC, SYMBOLIC
from verification.crosschecks._registry import FLOAT64, PRECISE, cross_check
from verification.oracle import brute_force
from verification.references.examples import DIGITS, Numbers, at_load, cell

_TWO_CHANNELS = (
    cell(2, "0.5", "0.75", 2),
    cell(2, 0, "0.9", "0.3", service_rate="1.5"),
    cell(2, "1.2", 0, "0.05"),
    cell(2, "0.001", "0.002", 1000),
    cell(2, 2, 1, 1, handover_persistence="0.4", fresh_persistence="0.7"),
)
_FOR_SERIES = (cell(2, "0.5", "0.75", 2), at_load(5, "0.7", 1, 4), cell(9, 2, 3, 3, service_rate="0.8"))


def _closed_forms(comparison: Comparison, rate_rows: Callable[[Model, int], Numbers]) -> None:
    for model, level in product(_TWO_CHANNELS, (1, 2, 17, 1000, 10**6)):
        rows = rate_rows(model, level)
        for entry, form in symbolic.closed_forms(model).items():
            comparison.add(model, f"R^({level}){list(entry)}", rows[entry], form.subs(LEVEL, level))


@cross_check("closed-forms/float64", FLOAT64, FLOATS)
def closed_forms_float64(comparison: Comparison) -> None:
    """The float64 rate matrices equal the c = 2 closed forms."""
    _closed_forms(comparison, guardq.rate_rows)


@cross_check("closed-forms/mpmath", 1e-40, NUMERIC)
def closed_forms_mpmath(comparison: Comparison) -> None:
    """The continued fraction equals the c = 2 closed forms."""
    _closed_forms(comparison, lambda model, level: precise.rate_rows(model, level, digits=40))


@cross_check("oracle/closed-forms", PRECISE, NUMERIC)
def closed_forms_oracle(comparison: Comparison) -> None:
    """The closed forms carry each level of the oracle's solution to the next."""
    for model, level, phase in product(_TWO_CHANNELS, (1, 2, 5), range(3)):
        joint, forms = brute_force(model, DIGITS).joint, symbolic.closed_forms(model)
        carried = sum(to_number(forms[row, phase].subs(LEVEL, level)) * joint[level - 1, 1 + row] for row in (0, 1))
        comparison.add(model, f"joint[{level}, {phase}]", carried, joint[level, phase])


def _remainders(comparison: Comparison, rate_rows: Callable[[Model, int], Numbers], orders: range, level: int) -> None:
    """After the terms up to m, the remainder must be the term m + 1: it falls like n^−(k+m+1), and no faster."""
    for model in _FOR_SERIES:
        theta = symbolic.taylor_coefficients(model, orders.stop)
        for n in (level, 2 * level):
            rows = rate_rows(model, n)
            for row, idle, order in product((0, 1), range(model.channels + 1), orders):
                terms = [
                    to_number(theta[row, idle, m]) * (-1) ** m / CONTEXT.mpf(n) ** (idle + m) for m in range(order + 2)
                ]
                remainder = to_number(rows[row, model.channels - idle]) - sum(terms[:-1])
                comparison.add(model, f"the remainder of row {row}, k={idle}, m={order} at n={n}", remainder, terms[-1])


@cross_check("taylor/float64", 0.01, FLOATS)
def taylor_float64(comparison: Comparison) -> None:
    """In float64, what the Taylor series leaves is its next term, up to order 1."""
    _remainders(comparison, guardq.rate_rows, range(2), 20_000)


@cross_check("taylor/mpmath", 1e-6, NUMERIC)
def taylor_mpmath(comparison: Comparison) -> None:
    """In mpmath, what the Taylor series leaves is its next term, up to order 7."""
    _remainders(comparison, lambda model, level: precise.rate_rows(model, level, digits=110), range(8), 10**10)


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
