"""The stationary law and the measures of the classical cells, from the closed forms of their rate matrices.

Without guards R^(n) has one row, so π(0, n)/π(0, n − 1) = P(n)/Q(n) is rational, and π(0, ·) is a hypergeometric term.
Summing n^j·Q(n)·π(0, n) over n ties each higher moment to the lower ones. What remains is one series, or two.
"""

from functools import lru_cache
from typing import cast

import sympy
from sympy import Expr

from guardq import MEASURES, InputError, Model
from guardq.model import Averages, measures_from, orbit_is_joined
from symbolic._closed_forms import closed_forms, has_closed_forms
from symbolic._formulas import Formulas, Name
from symbolic.balance import FRESH, HANDOVER, LEVEL, OPTIONAL_SYMBOLS, RETRIAL, SERVICE, Cell, Exact, exact_fields
from symbolic.quotients import Quotients

_SERIES = sympy.symbols("F_0 F_1", positive=True)


def stationary(model: Model | Cell) -> Formulas[str]:
    """The measures and the joint distribution of the M/M/1 and M/M/2 retrial queues, in closed form.

    Parameters
    ----------
    model : Model or Cell
        Without guards, and with `closed_forms`.

    Returns
    -------
    Formulas
        Each measure by its name; and "joint_0" to "joint_c", the probabilities of that phase with n calls in the orbit.

    Raises
    ------
    InputError
        If the model is another, or nobody joins its orbit.

    Examples
    --------
    >>> print(symbolic.stationary(symbolic.Cell(1, guards=0)).text().splitlines()[4])
    mean_orbit = λ^2·(μ + ν)/(μ·ν·(ν - λ))
    >>> two = guardq.Model(channels=2, guards=0, fresh_rate=1, retrial_rate=1)
    >>> symbolic.stationary(two)["fresh_blocking"].evalf(10)
    0.3078214157
    """
    fields = exact_fields(model)
    if not has_stationary_forms(fields):
        raise InputError(
            f"{model} has no closed law here. There is one for 1 or 2 channels with guards 0, if nobody leaves the "
            "orbit unserved; and for a single channel, if only retrials give up. Use `guardq reference` for numbers"
        )
    # The rates stay symbols until the end, so that no two factors of P and Q cancel by chance.
    cell = Cell(int(fields.channels), guards=0, **{name: getattr(model, name) for name in OPTIONAL_SYMBOLS})
    rates = dict(zip((HANDOVER, FRESH, RETRIAL, SERVICE), fields.rates, strict=True))
    return Formulas("stationary", {name: form.xreplace(rates) for name, form in _derive(cell).items()}, _name)


def has_stationary_forms(fields: Exact) -> bool:
    return fields.guards == 0 and has_closed_forms(fields) and orbit_is_joined(fields)


@lru_cache(maxsize=16)
def _derive(cell: Cell) -> dict[str, Expr]:
    fields, rows = exact_fields(cell), [*closed_forms(cell).values()]
    quotients = Quotients({*fields.symbols, LEVEL, *_SERIES})

    def normal(expression: Expr) -> Expr:
        return quotients.expression(quotients.of(expression))

    weights = [normal(entry / rows[0]) for entry in rows]  # π(i, n)/π(0, n)
    step = normal(rows[0] * weights[-1].subs(LEVEL, LEVEL - 1))
    top, bottom = (sympy.Poly(part, LEVEL) for part in step.as_numer_denom())
    moments = [_SERIES[0], step.subs(LEVEL, 1) * _SERIES[1]]

    def total(weight: Expr) -> Expr:
        """Σ_n weight(n)·π(0, n)."""
        if not weight.is_polynomial(LEVEL):  # a shift by one level clears its denominator
            weight = normal(weight.subs(LEVEL, LEVEL - 1) / step)
        left = [*map(quotients.of, sympy.Poly(weight, LEVEL).all_coeffs())]
        while (power := len(left) - 1 - bottom.degree()) >= 0:
            vanishing = bottom * LEVEL**power - top.shift(1) * (LEVEL + 1) ** power
            leading, *others = map(quotients.of, vanishing.all_coeffs())
            left = [old - left[0] / leading * new for old, new in zip(left[1:], others, strict=True)]
        return sympy.Add(*(quotients.expression(part) * sum_ for part, sum_ in zip(left[::-1], moments, strict=False)))

    masses = [*map(total, weights)]
    orbits = [total(normal(weight * LEVEL)) for weight in weights]
    mass, orbit, full = sympy.Add(*masses), sympy.Add(*orbits), masses[-1]
    busy, blocked = sum(i * part for i, part in enumerate(masses)), orbits[-1]
    mean = Averages(full / mass, full / mass, busy / mass, orbit / mass, blocked / mass, blocked / orbit, 0 * mass)
    forms = dict(zip(MEASURES, map(normal, measures_from(fields, mean, sympy.sympify)), strict=True))
    term, series = _hypergeometric(top, bottom)
    forms |= {f"joint_{phase}": normal(weight / mass) * term for phase, weight in enumerate(weights)}
    return {name: cast(Expr, form.xreplace(dict(zip(_SERIES, series, strict=True)))) for name, form in forms.items()}


def _hypergeometric(top: sympy.Poly, bottom: sympy.Poly) -> tuple[Expr, list[Expr]]:
    """The term with this ratio that is 1 at n = 0; its sum, and the sum with each parameter raised by 1."""
    upper, lower = (
        [sympy.factor(1 - root) for root in sympy.roots(part, multiple=True) if root != 0] for part in (top, bottom)
    )
    argument = sympy.factor(top.LC() / bottom.LC())
    rising, falling = (sympy.Mul(*(sympy.rf(a, LEVEL, evaluate=False) for a in part)) for part in (upper, lower))
    series: list[Expr] = [sympy.hyper([a + k for a in upper], [b + k for b in lower], argument) for k in (0, 1)]
    if not lower:  # the binomial series
        series = [(1 - argument) ** -(upper[0] + k) for k in (0, 1)]
    return rising / falling * argument**LEVEL / sympy.factorial(LEVEL), series


def _name(key: str) -> Name:
    if key in MEASURES:
        return key, "\\text{" + key.replace("_", " ") + "}", "a measure"
    return f"π({key[-1]},n)", f"\\pi_{{{key[-1]},n}}", f"{key[-1]} busy, n in the orbit"
