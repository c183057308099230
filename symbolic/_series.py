"""R^(n) in powers of 1/n: as whole series for any model, and as the paper's Taylor coefficients for its own."""

from __future__ import annotations  # keeps the signatures in help() short

from itertools import product

import sympy
from sympy import Expr

from guardq import InputError, LimitError, Model
from guardq.model import has_paper_structure
from guardq.support import limits
from guardq.support.numbers import Number, whole
from symbolic._formulas import Formulas, Name, entry_name
from symbolic.balance import LEVEL, Cell, Exact, exact_fields, slow_phases
from symbolic.matching import expansion

_DEFAULT_IDLE = 3  # where c is a symbol
_MOST_IDLE, _MOST_IDLE_IN_SYMBOLS = 5000, 12


def rate_series(model: Model | Cell, order: Number) -> Formulas[tuple[int, int]]:
    """The last g + 1 rows of R^(n), up to and including n^−order, exactly.

    Parameters
    ----------
    model : Model or Cell
        Any with an unbounded orbit. A Cell needs its number of channels.
    order : int
        The highest power of 1/n.

    Returns
    -------
    Formulas
        Sums in the symbol n, by (row, i). Row 0 is that of c − g busy channels. The text leaves out those that are 0.

    Raises
    ------
    InputError
        If the orbit is bounded, or c is a symbol.
    LimitError
        If the work is past a limit of docs/limits.md.

    Examples
    --------
    >>> model = guardq.Model(channels=4, handover_rate=0.5, fresh_rate=1.5, retrial_rate=1, guards=2)
    >>> symbolic.rate_series(model, 1)[2, 4]
    1/2 + 1/(4*n)
    """
    fields, last = exact_fields(model), _read_order(model, order)
    if not fields.channels.is_number:
        raise InputError("the series lists every phase, so it needs the number of channels: give that")
    channels, rows = int(fields.channels), range(fields.guards + 1)
    if (count := len(rows) * (channels + 1)) > limits.SERIES_ENTRIES:
        raise LimitError(
            f"the rows have {count:,} entries, past the limit of {limits.SERIES_ENTRIES:,}: use a smaller cell"
        )
    found = expansion(fields, max(0, last - (not slow_phases(fields))), 0)
    entries: dict[tuple[int, int], Expr] = dict.fromkeys(product(rows, range(channels + 1)), sympy.S.Zero)
    for row, idle in product(rows, range(min(channels, fields.guards + last) + 1)):
        coefficients = (found.quotients.expression(found.coefficient(row, idle, power)) for power in range(last + 1))
        entries[row, channels - idle] = sympy.Add(*(value / LEVEL**power for power, value in enumerate(coefficients)))
    return Formulas("rate_series", entries, entry_name, sparse=True)


def taylor_coefficients(
    model: Model | Cell, order: Number, *, most_idle: Number | None = None
) -> Formulas[tuple[int, int, int]]:
    """The exact coefficients of (−1)^m/n^(k+m) in the entry r_(c−k)^(row,n), as the paper signs them.

    Parameters
    ----------
    model : Model or Cell
        With one guard channel, open to retrials that never give up.
    order : int
        The highest m.
    most_idle : int, optional
        The highest k. By default c, or 3 where c is a symbol.

    Returns
    -------
    Formulas
        The coefficients by (row, k, m), printed under the paper's names.

    Raises
    ------
    InputError
        If the model has another structure.
    LimitError
        If the work is past a limit of docs/limits.md.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> symbolic.taylor_coefficients(model, 2)[1, 0, 1]
    -49/100
    """
    fields = paper_fields(model, "the paper's Taylor coefficients", "rate_series or `guardq derive series`")
    last = _read_order(model, order)
    idle = fields.channels if fields.channels.is_number else _DEFAULT_IDLE
    if most_idle is not None:
        idle = whole(most_idle, "most_idle", 0, limits.CHANNELS)
    idle = int(min(idle, fields.channels) if fields.channels.is_number else idle)
    if idle > (most := _MOST_IDLE_IN_SYMBOLS if isinstance(model, Cell) else _MOST_IDLE):
        raise LimitError(f"a series for {idle:,} idle channels is past the limit of {most:,}: give a lower most_idle")
    found = expansion(fields, last, idle)
    theta = {
        (row, k, m): found.quotients.expression(found.coefficient(row, k, k + m) * (-1) ** m)
        for row, k, m in product((0, 1), range(idle + 1), range(last + 1))
    }
    return Formulas("taylor_coefficients", theta, _name)


def paper_fields(model: Model | Cell, subject: str, instead: str) -> Exact:
    if not has_paper_structure(fields := exact_fields(model)):
        raise InputError(
            f"{subject} need one guard channel, open to retrials that never give up, not {model}: use {instead}"
        )
    return fields


def _read_order(model: Model | Cell, order: Number) -> int:
    return whole(order, "order", 0, limits.SYMBOLIC_TAYLOR_ORDER if isinstance(model, Cell) else limits.TAYLOR_ORDER)


def _name(key: tuple[int, int, int]) -> Name:
    row, idle, m = key
    return f"θ_{m}^({row},{idle})", f"\\theta_{{{m}}}^{{({row},{idle})}}", f"row {row}, k = {idle}, m = {m}"
