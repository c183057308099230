"""What the exact routes of `symbolic` say of a claim: an identity with a closed form, or the series of an entry."""

import math
from contextlib import suppress
from typing import cast

import sympy
from flint import arb, fmpq

import symbolic
from guardq import InputError
from guardq.expressions import Node, Relation, Scope, UndefinedError, UnknownError, Value
from guardq.model import keywords
from symbolic.balance import FRESH, HANDOVER, LEVEL, OPTIONAL_SYMBOLS, RETRIAL, SERVICE
from symbolic.matching import entry_series
from symbolic.quotients import Quotient, Quotients, dot
from verification.formulas._arithmetic import exact_scope, value_of
from verification.formulas._claim import Claim, without_level
from verification.formulas._comparison import Comparison
from verification.formulas._region import NAMES, Point, Region, read_expression
from verification.references.seeded import PAPER_RANGES

_LEVEL = Node(str(LEVEL))


def with_closed_forms(claim: Claim, region: Region) -> list[Relation] | None:
    """The relations, with a derived rational function in place of each quantity. None unless each has one."""
    fixed = keywords(region.fixed)
    if region.family.ranges.keys() - {*PAPER_RANGES, "load_factor", "n"} or fixed.get("orbit_capacity") is not None:
        return None
    structure = {name: fixed[name] for name in ("guards", "retrials_use_guards", *OPTIONAL_SYMBOLS) if name in fixed}

    def derived(node: Node) -> Node:
        if node.name == "r" and node.parts[2:] == (_LEVEL,):
            row, phase = (int(value_of(index, _constants(region))) for index in node.parts[:2])
            return read_expression(symbolic.closed_forms(cell)[row, phase])
        if node.is_indexed or node.name in NAMES.measures:
            form = symbolic.stationary(cell)[node.name]
            if not form.is_rational_function():
                raise UnknownError
            return read_expression(form)
        return node

    with suppress(InputError, ArithmeticError, KeyError):
        cell = symbolic.Cell(fixed["channels"], **structure)
        return [relation.rewritten(derived) for relation in claim.relations]
    return None


def is_identity(relations: list[Relation], region: Region) -> bool:
    """False also where it cannot be told."""
    quotients = Quotients((HANDOVER, FRESH, RETRIAL, SERVICE, LEVEL))
    with suppress(ArithmeticError, InputError):
        scope = {**_constants(region), **{str(symbol): quotients.of(value) for symbol, value in _rates(region).items()}}
        scope["lambda"] = scope["lambda_1"] + scope["lambda_2"]
        scope["rho"] = scope["lambda"] / (scope["c"] * scope["nu"])
        gaps = [value_of(Node("+", (left, Node("-", (right,)))), scope) for left, _, right, _ in relations]
        is_zero = not any(isinstance(gap, arb) or gap for gap in gaps)
        return is_zero and all(relation.sign in "=≈" for relation in relations)
    return False


def _constants(region: Region) -> Scope:
    fixed = keywords(region.fixed)
    return exact_scope({NAMES.parameters.get(name, name): fixed[name] for name in fixed if fixed[name] is not None})


def _rates(region: Region) -> dict[sympy.Symbol, sympy.Expr]:
    """The four rates and n, in terms of those that are free."""
    rates = (HANDOVER, FRESH, SERVICE)
    equations = [
        sum(sympy.Rational(a) * rate for a, rate in zip(row, (*rates, -1), strict=True))
        for row in region.family.fixed_traffic(cast(int, region.fixed["channels"]))
    ]
    (solved,) = sympy.linsolve(equations, rates) if equations else [rates]
    others = ((RETRIAL, "retrial_rate"), (LEVEL, "n"))
    return dict(zip(rates, solved, strict=True)) | {
        symbol: sympy.Rational(region.fixed[name]) if name in region.fixed else symbol for symbol, name in others
    }


def compare_series(claim: Claim, point: Point) -> Comparison:
    """The entry's exact series in 1/n, less the formula, must fall at least as fast as the remainder."""
    (relation,), quotients = claim.relations, Quotients([LEVEL])
    assert claim.remainder
    level = quotients.of(LEVEL)
    scope = exact_scope(point.numbers()) | {str(LEVEL): level}
    row, phase, _ = point.place("r", [*(value_of(index, scope) for index in relation.left.parts[:2]), fmpq(1)])
    try:
        formula, (size, _) = value_of(relation.right, scope), _leading(value_of(claim.remainder.parts[0], scope))
        if isinstance(formula, arb) or size == math.inf:
            raise UnknownError
    except UndefinedError as error:
        return Comparison("fails", math.inf, math.inf, relation, reason=f"the formula has no value, since {error}")
    except UnknownError:
        return Comparison("open", 0, math.inf, relation, reason="a term is no ratio of polynomials in n, or O is 0")
    order = int(size) + (claim.remainder.name == "o")
    series = entry_series(point.model, row, phase, order - 1)
    power, excess = _leading(formula - dot(series, (level**-at for at in range(order))))
    if power >= order:
        return Comparison("holds", 0, 0, relation, reason="the series agree")
    true: Value = series[int(power)] if power >= 0 else fmpq(0)
    claimed, exact = (str(a) if len(str(a)) < 20 else arb(a).str(15, radius=False) for a in (true + excess, true))
    entry = without_level(relation.left)
    reason = f"the coefficient of n^{-power} in {entry} is {claimed} by the formula, and {exact} exactly"
    size = abs(float(excess / true)) if true else math.inf
    return Comparison("fails", size, size, relation, (), reason)


def _leading(value: Value) -> tuple[float, fmpq]:
    """The power of 1/n in the leading term, and its coefficient."""
    if isinstance(value, arb):
        raise UnknownError
    if not value:
        return math.inf, fmpq(0)
    if not isinstance(value, Quotient):
        return 0, value
    power = int(value.bottom.total_degree() - value.top.total_degree())
    return power, fmpq(value.top.leading_coefficient(), value.bottom.leading_coefficient())
