"""The rate matrices in closed form, where calls leave the orbit in at most two phases."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import cast

from flint import fmpq
from sympy import Expr

from guardq import InputError, LimitError, Model
from guardq.support import limits
from symbolic._formulas import Formulas, entry_name
from symbolic.balance import LEVEL, Cell, Equation, Exact, balance, exact_fields, level_crossing, slow_phases
from symbolic.quotients import Exactly, Quotients, dot, inverse

_TWO_CHANNELS = Cell(2)


def closed_forms(model: Model | Cell = _TWO_CHANNELS) -> Formulas[tuple[int, int]]:
    """The last g + 1 rows of R^(n), as rational functions of n.

    Parameters
    ----------
    model : Model or Cell
        With 1 or 2 channels that are open to retrials, and calls that never leave the orbit unserved. With a single
        channel, retrials may also give up.

    Returns
    -------
    Formulas
        r_i^(row,n), by (row, i).

    Raises
    ------
    InputError
        If the elimination gives no closed form for this model.
    LimitError
        If it has more guards than docs/limits.md allows.

    Examples
    --------
    >>> symbolic.closed_forms()[0, 0]
    lambda_2*nu/(mu*n*(lambda_1 + lambda_2 + mu*n + nu))
    >>> symbolic.closed_forms(symbolic.Cell(1, guards=0))
    r_0^(0,n) = λ/(nμ)
    r_1^(0,n) = λ/ν + λ^2/(nμ·ν)
    """
    fields = exact_fields(model)
    if not has_closed_forms(fields):
        raise InputError(
            f"{model} has no closed form here. There is one for 2 channels or 1 that are open to retrials, if nobody "
            "leaves the orbit unserved; and for a single channel, if only retrials give up. Use the series"
        )
    if fields.guards > (most := limits.SYMBOLIC_GUARDS if fields.symbols else limits.EXACT_GUARDS):
        raise LimitError(f"guards is {fields.guards}, past the limit of {most} for closed forms: use the series")
    return Formulas("closed_forms", _solve(fields), entry_name)


def has_closed_forms(fields: Exact) -> bool:
    """Only the balance of the empty cell and the level crossing can be free of R^(n+1): enough for two fast phases."""
    if not fields.channels.is_number:
        return False
    channels, slow = int(fields.channels), slow_phases(fields)
    return channels == slow or (channels == slow + 1 and not balance(fields, channels).returning)


@lru_cache(maxsize=64)
def _solve(fields: Exact) -> dict[tuple[int, int], Expr]:
    """Those equations fix the fast phases. With them known at n + 1 too, the slow phases' balances are linear."""
    channels, rows, quotients = int(fields.channels), range(fields.guards + 1), Quotients({*fields.symbols, LEVEL})
    slow, fast = range(slow_phases(fields)), range(slow_phases(fields), channels + 1)
    forms: dict[tuple[int, int], Expr] = {}
    zero = quotients.expression(fmpq(0))

    def factor(equation: Equation[Expr], idle: int) -> Exactly:
        """That of the entry with so many idle channels."""
        returns = equation.returning.items() if idle <= fields.guards else ()
        above = (rate * forms[fields.guards - idle, source].subs(LEVEL, LEVEL + 1) for source, rate in returns)
        return quotients.of(sum(above, equation.own.get(idle, zero)))

    def solver(equations: Sequence[Equation[Expr]], phases: range) -> Callable[[list[Exactly]], list[Expr]]:
        weights = inverse([[factor(equation, idle) for idle in phases] for equation in equations])
        return lambda known: [quotients.expression(-dot(row, known)) for row in weights]

    def sources(equations: Sequence[Equation[Expr]], row: int) -> list[Exactly]:
        return [quotients.of(equation.source.get(row, zero)) for equation in equations]

    lower = [level_crossing(fields, channels), balance(fields, channels)][: len(fast)]
    solve = solver(lower, fast)
    for row in rows:
        forms |= {(row, idle): form for idle, form in zip(fast, solve(sources(lower, row)), strict=True)}
    upper = [balance(fields, idle) for idle in slow]
    solve, factors = solver(upper, slow), [[factor(equation, idle) for idle in fast] for equation in upper]
    for row in rows:
        filling = [dot(line, (quotients.of(forms[row, idle]) for idle in fast)) for line in factors]
        # Two terms read better than one fraction: the calls that arrive to a slow phase, and those that fill up to it.
        for idle, arriving, filled in zip(slow, solve(sources(upper, row)), solve(filling), strict=True):
            forms[row, idle] = cast(Expr, arriving + filled)
    return {(row, phase): forms[row, channels - phase] for row in rows for phase in range(channels + 1)}
