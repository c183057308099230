"""The exact tail, π(i, n) ~ C_i · n^(exponent − (c − i)) · ratio^n. docs/tail.md has the argument."""

import sympy

from guardq import InputError, Model
from guardq.model import orbit_is_joined
from symbolic._formulas import Formulas, Name
from symbolic._taylor import taylor_coefficients
from symbolic.balance import Cell

_ANY_CELL = Cell()
_NAMES: dict[str, Name] = {
    "ratio": ("ratio", "\\rho", "the geometric rate"),
    "exponent": ("exponent", "\\beta", "the power of n in phase c"),
}


def tail(model: Model | Cell = _ANY_CELL) -> Formulas[str]:
    """The exact tail of the orbit: π(c, n)/π(c, n − 1) = ratio · (1 + exponent/n + O(1/n²)).

    Parameters
    ----------
    model : Model or Cell
        With one guard channel, open to retrials that never give up.

    Returns
    -------
    Formulas
        The "ratio" and the "exponent".

    Raises
    ------
    InputError
        If the model has another structure, or nobody joins its orbit.

    Examples
    --------
    >>> symbolic.tail()
    ratio = λ/(c·ν)
    exponent = λ/(c·μ)
    """
    if isinstance(model, Model) and not orbit_is_joined(model):
        raise InputError(f"nobody joins the orbit of the model {model}, so it has no tail: let some calls retry")
    theta = taylor_coefficients(model, 1, most_idle=1)
    small, eigenvalue, ratio, exponent = sympy.symbols("epsilon x r b")

    def entry(row: int, idle: int) -> sympy.Expr:
        return sympy.Mul(small**idle, theta[row, idle, 0] - small * theta[row, idle, 1])

    corner = sympy.Matrix([[entry(row, 1), entry(row, 0)] for row in (0, 1)])
    characteristic = (corner - eigenvalue * sympy.eye(2)).det(method="berkowitz")
    expanded = sympy.expand(characteristic.subs(eigenvalue, ratio * (1 + exponent * small)))
    (dominant,) = (root for root in sympy.roots(expanded.coeff(small, 0), ratio) if root != 0)
    (power,) = sympy.solve(expanded.coeff(small, 1).subs(ratio, dominant), exponent)
    return Formulas("tail", {"ratio": sympy.factor(dominant), "exponent": sympy.factor(power)}, _NAMES.__getitem__)
