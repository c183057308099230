"""The rate matrices of a cell with two channels, in closed form."""

from functools import cache
from typing import cast

import sympy
from sympy import Expr

from guardq import InputError, Model
from symbolic._formulas import Formulas, Name
from symbolic.balance import LEVEL, Cell, Exact, balance, exact_fields, level_crossing, residual

_TWO_CHANNELS = Cell(2)


def closed_forms(model: Model | Cell = _TWO_CHANNELS) -> Formulas[tuple[int, int]]:
    """The six entries of R^(n) for c = 2, in the symbol n.

    Parameters
    ----------
    model : Model or Cell
        With one guard channel, open to retrials that never give up.

    Returns
    -------
    Formulas
        r_i^(row,n), by (row, i).

    Raises
    ------
    InputError
        If the model has another structure, or c is not 2.

    Examples
    --------
    >>> symbolic.closed_forms()[0, 0]
    lambda_2*nu/(mu*n*(lambda_1 + lambda_2 + mu*n + nu))
    """
    fields = exact_fields(model)
    if fields.channels != 2:
        raise InputError(f"closed forms are derived for 2 channels, not {fields.channels}: use the Taylor series")
    return Formulas("closed_forms", _solve(fields), _name)


@cache
def _solve(fields: Exact) -> dict[tuple[int, int], Expr]:
    """The balance of the empty cell and the level crossing fix phases 0 and 1, without R^(n+1).

    With those known at n + 1 too, the balance of the full cell is linear in the last entry.
    """
    unknown = {(row, idle): sympy.Dummy() for row in (0, 1) for idle in range(3)}

    def here(row: int, idle: int) -> Expr:
        return unknown[row, idle]

    lower = [balance(fields, 2), level_crossing(fields, 2)]
    solved = sympy.solve(
        [residual(equation, row, here, here) for equation in lower for row in (0, 1)],
        [symbol for (_, idle), symbol in unknown.items() if idle],
    )
    known: dict[Expr, Expr] = {symbol: sympy.factor(value) for symbol, value in solved.items()}

    def above(row: int, idle: int) -> Expr:
        return cast(Expr, known[unknown[row, idle]].subs(LEVEL, LEVEL + 1))

    for row in (0, 1):
        full, guard = unknown[row, 0], unknown[row, 1]
        (value,) = sympy.solve(residual(balance(fields, 0), row, here, above), full)
        # Two terms read better than one fraction: the calls that arrive to a full cell, and those that fill it.
        known[full] = sympy.factor(value.subs(guard, 0)) + sympy.factor(value.diff(guard) * known[guard])
    return {(row, phase): known[unknown[row, 2 - phase]] for row in (0, 1) for phase in range(3)}


def _name(key: tuple[int, int]) -> Name:
    row, phase = key
    return f"r_{phase}^({row},n)", f"r_{phase}^{{({row},n)}}", f"row {row}, phase {phase}"
