"""The tests that a claim can be put to."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias, cast

import sympy

from guardq.expressions import ORDERS, Value
from guardq.support.arithmetic import Real, Scalar
from guardq.support.multiprecision import at_infinity
from symbolic.balance import CHANNELS, FRESH, HANDOVER, LEVEL, RETRIAL, SERVICE
from verification._compare import CONTEXT, Comparison, to_number
from verification._results import EXACT, EXTRAPOLATED, NUMERIC, SYMBOLIC, Evidence
from verification.claims._display import Case, Display, Sides

TOLERANCE = 1e-22  # of the high-precision numerics
_POINT: dict[sympy.Basic, tuple[str, sympy.Rational | int]] = {  # at which a false identity is shown
    HANDOVER: ("λ₁", sympy.Rational(1, 2)),
    FRESH: ("λ₂", sympy.Rational(3, 4)),
    RETRIAL: ("μ", 2),
    SERVICE: ("ν", 1),
    LEVEL: ("n", 1),
    CHANNELS: ("c", 5),
}


class Finding(NamedTuple):
    ok: bool
    detail: str


Formula: TypeAlias = Callable[..., Any]  # what a claim in words says, as a function
Test: TypeAlias = Callable[[Any], Finding]  # of a Display or a Formula
Cases: TypeAlias = Callable[[], Iterable[Case]]


class Trial(NamedTuple):
    """The test of a displayed formula, and the kind of computation that it runs."""

    evidence: Evidence
    test: Test


def always(cases: Iterable[tuple[object, bool]]) -> Finding:
    count = 0
    for where, true in cases:
        if not true:
            return Finding(False, f"false at {where}")
        count += 1
    return Finding(count > 0, "true in this case" if count == 1 else f"true in all {count} cases")


def case_by_case(outcomes: Callable[[Any], Iterable[tuple[object, bool]]]) -> Test:
    """The test that passes if all the outcomes are true."""
    return lambda claimed: always(outcomes(claimed))


def close(tolerance: float, sides: Iterable[tuple[object, Scalar, Scalar]]) -> Finding:
    comparison = Comparison(tolerance)
    for where, claimed, true in sides:
        comparison.add(where, "the value", claimed, true)
    if comparison.passed:
        return Finding(True, f"{comparison.count} values agree within {tolerance:.0e}")
    return Finding(False, str(comparison))


def all_true(relations: Iterable[Sides], tolerance: float = 0) -> Finding:
    """Matrices are compared entry by entry. The tolerance is relative, except against an exact 0."""

    def outcomes() -> Iterator[tuple[str, bool]]:
        for where, left, sign, right in relations:
            wrong = next((pair for pair in _entries(left, right) if not _is_true(*pair, sign, tolerance)), None)
            yield (_counterexample(where, *wrong), False) if wrong else (where, True)

    return always(outcomes())


def true_in(evidence: Evidence, cases: Cases, tolerance: float = 0) -> Trial:
    return Trial(evidence, lambda display: all_true(display.sides(cases()), tolerance))


identically = partial(true_in, SYMBOLIC)
exactly = partial(true_in, EXACT)
numerically = partial(true_in, NUMERIC, tolerance=TOLERANCE)


def _entries(left: Value, right: Value) -> Iterable[tuple[Scalar, Scalar]]:
    lefts, rights = (
        [x for row in side.tolist() for x in row] if hasattr(side, "rows") else [side] for side in (left, right)
    )
    return zip(lefts, rights * len(lefts) if len(rights) == 1 else rights, strict=True)


def _is_true(left: Scalar, right: Scalar, sign: str, tolerance: float) -> bool:
    if sign in ("<", ">"):
        return bool(ORDERS[sign](left, right))
    if tolerance:
        return bool(ORDERS[sign](left, right) or abs(left - right) <= tolerance * (abs(right) or 1))
    return bool(ORDERS[sign](left, right) or sympy.cancel(_expression(left) - _expression(right)) == 0)


def _expression(value: Scalar) -> sympy.Expr:
    return cast(sympy.Expr, value.as_expr() if hasattr(value, "as_expr") else sympy.sympify(value))


def _counterexample(where: str, left: Scalar, right: Scalar) -> str:
    sides = [_expression(left), _expression(right)]
    symbols = sides[0].free_symbols | sides[1].free_symbols
    point = [f"{name}={value}" for symbol, (name, value) in _POINT.items() if symbol in symbols]
    if symbols - _POINT.keys():
        point.append("every other unknown 1")
    values = [side.subs([(symbol, _POINT.get(symbol, ("", 1))[1]) for symbol in symbols]) for side in sides]
    texts = [str(value) if len(str(value)) < 12 else f"{float(value):.6g}" for value in values]
    return f"{', '.join([where, *point])}, where the left side is {texts[0]} and the right {texts[1]}"


def asymptotic(cases: Cases, levels: Sequence[int], tolerance: float = 1e-3) -> Trial:
    """For relations with O, o or ∼ as n grows. What they leave over is extrapolated from these levels.

    Every series here goes in whole powers of n, so o(x) is taken to mean O(x/n).
    """

    def at_level(display: Display, n: int, share: int) -> list[Sides]:
        orders = {"n": CONTEXT.mpf(n), "O": lambda size: share * size, "o": lambda size: share * size / n}
        return list(display.sides(case._replace(scope={**case.scope, **orders}) for case in cases()))

    def outcomes(display: Display) -> Iterator[tuple[str, bool]]:
        bare, padded = ([at_level(display, n, share) for n in levels] for share in (0, 1))
        for without, with_order in zip(zip(*bare, strict=True), zip(*padded, strict=True), strict=True):
            where = without[0].where
            if without[0].sign == "~":
                limit = at_infinity(CONTEXT, levels, (sides.left / sides.right for sides in without))
                yield f"{where}, where the ratio tends to {float(limit):.6g}", abs(limit - 1) < tolerance
            else:
                pairs = zip(without, with_order, strict=True)
                excess = power_of_n(levels, [abs((a.left - a.right) / (b.right - a.right)) for a, b in pairs])
                yield f"{where}, where the rest is too large by a factor n^{excess:.2g}", excess < tolerance

    return Trial(EXTRAPOLATED, case_by_case(outcomes))


def power_of_n(levels: Sequence[int], values: Sequence[Real]) -> float:
    """The power of n like which the values grow: the limit of their slopes on logarithmic axes."""
    steps = zip(pairwise(levels), pairwise(map(to_number, values)), strict=True)
    growth = ((y / x) ** (1 / CONTEXT.log(Fraction(m, n))) for (n, m), (x, y) in steps)
    return float(CONTEXT.log(at_infinity(CONTEXT, levels[:-1], growth)))
