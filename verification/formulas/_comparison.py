"""A claim at one point: its sides as balls, and how far apart they provably are."""

import math
import re
from typing import NamedTuple

from flint import arb

from guardq.expressions import Meter, Node, Relation, Scope, UndefinedError, UnknownError
from guardq.precise.proof import precision
from guardq.support.multiprecision import bits_for
from verification.formulas._arithmetic import value_of
from verification.formulas._claim import without_level

_WIDENINGS = 3  # each takes four times the bits
_NEGLIGIBLE = arb("1e-400")


class Comparison(NamedTuple):
    """`least` and `most` bound the relative error: by how much the right side is on the wrong side of the left."""

    verdict: str  # holds or fails; "undecided" fails without a proof; "open" and "tie" decide nothing
    least: float
    most: float
    relation: Relation
    sides: tuple[arb, ...] = ()
    reason: str = ""

    @property
    def has_no_value(self) -> bool:
        return self.verdict == "undecided" or (self.least == math.inf and not self.sides)

    def detail(self, source: str = "the proved value") -> str:
        if not self.sides:
            return self.reason
        (left, right), subject = map(_short, self.sides), self.relation.left.rewritten(without_level)
        error = f"relative error {self.least:.1e}"
        if self.least and left == right:
            error += ", past the digits shown"
        if self.relation.sign in "=≈" and (subject.is_indexed or not subject.parts):
            return f"the formula gives {subject} = {right}, and {source} is {left} ({error})"
        return f"{subject} is {left}, and the other side is {right} ({self.reason or error})"


def compare(relations: list[Relation], scope: Scope, digits: float, rtol: float | None, meter: Meter) -> Comparison:
    """The worst of the relations. The quantities in the scope have so many digits."""
    found = [_compared(relation, scope, digits, rtol, meter) for relation in relations]
    order = ("holds", "open", "tie", "undecided", "fails")
    return max(found, key=lambda comparison: (order.index(comparison.verdict), comparison.most))


def _compared(relation: Relation, scope: Scope, digits: float, rtol: float | None, meter: Meter) -> Comparison:
    try:
        left, right = (_side(side, scope, digits, meter) for side in (relation.left, relation.right))
    except UndefinedError as error:
        return Comparison("fails", math.inf, math.inf, relation, reason=f"the formula has no value, since {error}")
    except UnknownError as error:
        return Comparison("open", 0, math.inf, relation, reason=f"the formula's value is not known, since {error}")
    if not (left.is_finite() and right.is_finite()):
        return Comparison("undecided", 0, math.inf, relation, reason="no finite real value of the formula was found")
    with precision(bits_for(digits + 20)):
        excess = {"<": left - right, ">": right - left}.get(relation.sign[0], abs(right - left))
        if left.is_zero():  # against an exact 0, a ball that holds 0 must be narrower than any float
            least, most = math.inf if excess > 0 else 0.0, 0.0 if excess < _NEGLIGIBLE else math.inf
        else:
            least = max(float(excess.lower() / left.abs_upper()), 5e-324) if excess > 0 else 0.0
            most = 0.0 if excess <= 0 else float(excess.upper() / left.abs_lower()) if left != 0 else math.inf
    found = Comparison("holds", least, most, relation, (left, right))
    if least > (rtol or 0):
        return found._replace(verdict="fails")
    if relation.sign in "<>" and not rtol and not excess < 0:
        verdict = "fails" if excess.is_zero() else "tie"
        return found._replace(verdict=verdict, reason=f"no difference is seen in {digits:.0f} digits")
    if most > (rtol * 1.001 if rtol else 10.0 ** -(digits / 2)):
        return Comparison("open", least, most, relation, reason="the sides underflow, or too many digits cancel")
    return found


def _side(node: Node, scope: Scope, digits: float, meter: Meter) -> arb:
    """More bits are spent for as long as the width comes from rounding, and not from the quantities."""
    value = arb("nan")
    for widening in range(_WIDENINGS):
        with precision(bits_for(digits + 20) * 4**widening):
            before, value = value, arb(value_of(node, scope, meter))
        if value.rel_accuracy_bits() > bits_for(digits - 2) or (before.is_finite() and 2 * value.rad() > before.rad()):
            break
    return value


def _short(value: arb) -> str:
    digits = max(3, min(20, math.ceil(value.rel_accuracy_bits() / math.log2(10)) + 1))
    return re.sub(r"\.0*(?=e|$)|(\.[0-9]*[1-9])0+(?=e|$)", r"\1", value.mid().str(digits, radius=False))
