"""The exact tail of the orbit, by first-order perturbation of a Perron-Frobenius eigenvalue (Seneta 1981).

The matrix is R^(n) on the blocking phases, to its first two terms in 1/n. docs/tail.md has the argument.
"""

from collections.abc import Sequence
from typing import TypeAlias, cast

import sympy
from flint import fmpq
from sympy import Expr

from guardq import InputError, LimitError, Model
from guardq.model import orbit_is_joined
from guardq.support import limits
from symbolic._compact import typical_sign
from symbolic._formulas import Formulas, Name
from symbolic.balance import Cell, Exact, exact_fields, flows, slow_phases
from symbolic.matching import Expansion, expansion
from symbolic.quotients import Exactly, Quotients, dot

Matrix: TypeAlias = list[list[Exactly]]

_ANY_CELL = Cell()
_X = sympy.Symbol("x")
_NAMES: dict[str, Name] = {
    "ratio": ("ratio", "\\rho", "the geometric rate"),
    "exponent": ("exponent", "\\beta", "the power of n in the top phase"),
    "factorial": ("factorial", "f", "the power of 1/n!"),
}


def tail(model: Model | Cell = _ANY_CELL) -> Formulas[str]:
    """The exact tail of the orbit: π(top, n) ~ C · ratio^n · n^exponent / n!^factorial, in the highest phase reached.

    Parameters
    ----------
    model : Model or Cell
        Any with an unbounded orbit.

    Returns
    -------
    Formulas
        The "ratio", the "exponent", and "factorial" where it is not 0. An irrational number is exact too: a square
        root, or in terms of a `sympy.CRootOf`.

    Raises
    ------
    InputError
        If the orbit is bounded, or nobody joins it.
    LimitError
        If it is the root of a polynomial past a limit of docs/limits.md.

    Examples
    --------
    >>> symbolic.tail()
    ratio = λ/(c·ν)
    exponent = λ/(c·μ)
    >>> barred = guardq.Model(channels=3, handover_rate=0.5, fresh_rate=0.5, retrial_rate=2, retrials_use_guards=False)
    >>> symbolic.tail(barred)["ratio"]
    sqrt(17)/32 + 9/32
    """
    fields = exact_fields(model)
    if not orbit_is_joined(fields):
        raise InputError(f"nobody joins the orbit of the model {model}, so it has no tail: let some calls retry")
    top = 0 if fields.handover_rate or fields.retrials_use_guards else fields.guards  # its idle channels
    if slow := slow_phases(fields):  # the ratio is the Perron root of the limit, in those from which calls join
        phases = [idle for idle in range(top, slow) if any(flow.level_change > 0 for flow in flows(fields, idle))]
        _require_small(phases, bool(fields.symbols))
        found = expansion(fields, 1, 0)
        polynomial, slope = _characteristic(_blocking_block(found, phases, 0), _blocking_block(found, phases, 1))
        ratio, equation = _largest_root(polynomial, found.quotients)
        derivative = [coefficient * (len(phases) - at) for at, coefficient in enumerate(polynomial)]  # times x
        above, below = (_polynomial(part, found.quotients) for part in (slope, derivative))
        exponent = _at_root(above, below, ratio, equation)
        return _named({"ratio": ratio, "exponent": exponent}, fields)
    # n·R^(n) tends to a diagonal matrix, whose top entry is the largest. The next term decides between those that tie.
    found = expansion(fields, 1, 0)
    first = {idle: _blocking_block(found, [idle], 1)[0][0] for idle in range(top, fields.guards + 1)}
    phases = [idle for idle, entry in first.items() if not entry - first[top]]
    _require_small(phases, bool(fields.symbols))
    second = [[entry / first[top] for entry in row] for row in _blocking_block(found, phases, 2)]
    exponent, _ = _largest_root(_characteristic(second, second)[0], found.quotients)
    shape = {"ratio": found.quotients.expression(first[top]), "exponent": exponent, "factorial": sympy.S.One}
    return _named(shape, fields)


def _named(shape: dict[str, Expr], fields: Exact) -> Formulas[str]:
    """ρ is the load, which is the ratio only in models like the paper's."""
    load = (fields.handover_rate + fields.fresh_rate) / (fields.channels * fields.service_rate)
    others = {} if shape["ratio"] == load else {"ratio": ("ratio", "\\eta", "the geometric rate")}
    return Formulas("tail", shape, (_NAMES | others).__getitem__)


def _blocking_block(found: Expansion, phases: Sequence[int], power: int) -> Matrix:
    return [[found.coefficient(found.guards - source, target, power) for target in phases] for source in phases]


def _require_small(phases: Sequence[int], in_symbols: bool) -> None:
    if (guards := len(phases) - 1) > (most := 1 if in_symbols else limits.EXACT_GUARDS):
        raise LimitError(
            f"with {guards} guards this tail is the root of a polynomial of degree {guards + 1}, past the limit of "
            f"{most + 1}{' in symbols: give a whole model, or' if in_symbols else ':'} use fewer guards"
        )


def _characteristic(matrix: Matrix, change: Matrix) -> tuple[list[Exactly], list[Exactly]]:
    """det(x − matrix − ε·change) = first − ε·second + O(ε²), by falling powers of x. By Faddeev and LeVerrier."""
    size = range(len(matrix))
    adjugate: Matrix = [[fmpq(int(i == j)) for j in size] for i in size]  # a coefficient of it, as a polynomial in x
    first: list[Exactly] = [fmpq(1)]
    second: list[Exactly] = []
    for step in size:
        columns = [*zip(*adjugate, strict=True)]
        second.append(sum(map(dot, change, columns), fmpq(0)))
        adjugate = [[dot(row, column) for column in columns] for row in matrix]
        first.append(sum((adjugate[i][i] for i in size), fmpq(0)) / -(step + 1))
        for i in size:
            adjugate[i][i] += first[-1]
    return first, second


def _polynomial(coefficients: Sequence[Exactly], quotients: Quotients) -> sympy.Poly:
    return sympy.Poly([*map(quotients.expression, coefficients)], _X, field=True)


def _largest_root(coefficients: Sequence[Exactly], quotients: Quotients) -> tuple[Expr, sympy.Poly]:
    """Of a monic polynomial, which is the second result."""
    polynomial = _polynomial(coefficients, quotients)
    if len(coefficients) == 2:
        return quotients.expression(-coefficients[1]), polynomial
    if len(coefficients) == 3:
        middle = coefficients[1] / -2
        # Wherever the model is valid, the two roots differ and are finite. So no factor here changes its sign.
        unit = 2 * polynomial.clear_denoms()[0]
        square = quotients.expression((middle * middle - coefficients[2]) * quotients.of(unit) ** 2)
        root = (sympy.sqrt(square) / abs(unit)).replace(sympy.Abs, lambda part: part * typical_sign(part))
        return cast(Expr, quotients.expression(middle) + root), polynomial
    return polynomial.real_roots()[-1], polynomial


def _at_root(top: sympy.Poly, bottom: sympy.Poly, root: Expr, polynomial: sympy.Poly) -> Expr:
    """top/bottom. A square root leaves the denominator."""
    top, bottom = top.rem(polynomial), bottom.rem(polynomial)
    if polynomial.degree() > 2 or not root.is_number:
        return cast(Expr, sympy.factor(top.as_expr() / bottom.as_expr()).xreplace({_X: root}))
    return cast(Expr, sympy.radsimp(top.as_expr(root) / bottom.as_expr(root)).expand())
