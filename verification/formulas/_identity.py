"""A claim compared with the derived closed form, where there is one and both are rational functions."""

from typing import cast

import sympy
from flint import arb

import symbolic
from guardq import InputError
from guardq.model import keywords
from symbolic.balance import FRESH, HANDOVER, LEVEL, OPTIONAL_SYMBOLS, RETRIAL, SERVICE
from symbolic.quotients import Exactly, Quotients
from verification.formulas._points import Region
from verification.formulas._reading import Subject
from verification.formulas._values import Node, evaluate, exact_value


def derived_form(subject: Subject, region: Region) -> sympy.Expr | None:
    """None unless c and g are fixed, and the subject has a rational closed form."""
    fixed = keywords(region.fixed)
    if not {"channels", "guards"} <= fixed.keys() or fixed.get("orbit_capacity") is not None:
        return None
    structure = {name: fixed[name] for name in ("guards", "retrials_use_guards", *OPTIONAL_SYMBOLS) if name in fixed}
    try:
        cell = symbolic.Cell(fixed["channels"], **structure)
        if subject.indices:
            return symbolic.closed_forms(cell).get(entry(subject, fixed["channels"], fixed["guards"]))
        form = symbolic.stationary(cell)[subject.name]
    except InputError:
        return None
    return form if form.is_rational_function() else None


def entry(subject: Subject, channels: int, guards: int) -> tuple[int, int]:
    try:
        row, phase = (
            evaluate(index, {"c": exact_value(channels), "g": exact_value(guards)}) for index in subject.indices
        )
    except ArithmeticError as error:
        raise InputError(f"an index of r[row,i] has no value, since {error}") from error
    if isinstance(row, arb) or isinstance(phase, arb) or row.q != 1 or phase.q != 1:
        raise InputError("an index of r[row,i] is not a whole number")
    if not (0 <= row <= guards and 0 <= phase <= channels):
        raise InputError(f"r[{row},{phase}] is no entry, since the rows run from 0 to g, and i from 0 to c")
    return int(row.p), int(phase.p)


def is_identity(claimed: Node, derived: sympy.Expr, region: Region) -> bool:
    """False also where it cannot be told."""
    quotients = Quotients((HANDOVER, FRESH, RETRIAL, SERVICE, LEVEL))
    try:
        free = region.in_symbols()
        scope: dict[str, Exactly] = {str(symbol): quotients.of(value) for symbol, value in free.items()}
        scope |= {name[0]: exact_value(cast(int, region.fixed[name])) for name in ("channels", "guards")}
        scope["lambda"] = scope["lambda_1"] + scope["lambda_2"]
        scope["rho"] = scope["lambda"] / (scope["c"] * scope["nu"])
        value = evaluate(claimed, scope)
        return not isinstance(value, arb) and not value - quotients.of(derived.xreplace(free))
    except (ArithmeticError, InputError):
        return False
