"""A claim of the paper, and how its verdict is computed."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias, TypedDict, TypeVar, Unpack, cast

import sympy

from guardq.support.arithmetic import Scalar
from symbolic.balance import CHANNELS, FRESH, HANDOVER, LEVEL, RETRIAL, SERVICE
from verification._compare import Comparison
from verification._results import Check, Result

SYMBOLIC, EXACT, NUMERIC = "symbolic identity", "exact arithmetic at points", "high-precision numerics"

MEANINGS = {
    "refuted": "A counterexample shows that it is false.",
    "misprint": "It is false as printed, and a corrected form is checked.",
    "qualified": "It is true only within stated limits.",
    "holds": "The check found it true.",
}
HEADINGS = {"misprint": "Corrected", "qualified": "It holds with", "refuted": "Use instead"}  # of `corrected`

Formula: TypeAlias = Callable[..., Any]
Transcription = TypeVar("Transcription", bound=Formula)
Sides: TypeAlias = Iterable[tuple[object, Scalar, Scalar]]  # where, what is claimed, what is true

_POINT: dict[sympy.Basic | complex, sympy.Expr | complex] = {
    HANDOVER: sympy.Rational(1, 2),
    FRESH: sympy.Rational(3, 4),
    RETRIAL: 2,
    SERVICE: 1,
    LEVEL: 1,
    CHANNELS: 5,
}
_NAMES = ("λ₁", "λ₂", "μ", "ν", "n", "c")


class Details(TypedDict, total=False):
    """The optional fields of a `Claim`."""

    recorded: str
    correction: Formula
    narrower: "Test"
    corrected: tuple[str, ...]
    note: str


class Finding(NamedTuple):
    ok: bool
    detail: str


Test: TypeAlias = Callable[[Formula], Finding]


@dataclass(frozen=True, kw_only=True)
class Claim:
    """`test` judges `formula`. If that fails, it judges `correction`, or `narrower` judges `formula`."""

    id: str
    says: str
    formula: Formula
    printed: tuple[str, ...]  # lines of LaTeX
    evidence: str
    test: Test
    recorded: str = "holds"
    correction: Formula | None = None
    narrower: Test | None = None
    corrected: tuple[str, ...] = ()  # LaTeX: the right formula, or the condition under which this one holds
    note: str = ""  # what to use instead, or where the claim holds

    def judge(self) -> tuple[str, str]:
        """The verdict and its grounds. The recorded verdict plays no part."""
        found = self.test(self.formula)
        if found.ok:
            return "holds", found.detail
        if self.correction and (fixed := self.test(self.correction)).ok:
            return "misprint", f"as printed, {found.detail}; corrected, {fixed.detail}"
        if self.narrower and (partly := self.narrower(self.formula)).ok:
            return "qualified", f"in general, {found.detail}; within its limits, {partly.detail}"
        return "refuted", found.detail

    def as_check(self) -> Check:
        def run() -> Result:
            verdict, detail = self.judge()
            return Result(self.id, self.says, verdict, verdict == self.recorded, detail, self.recorded, self.evidence)

        return Check(self.id, self.says, run)


REGISTERED: list[Claim] = []


def claim(
    name: str, evidence: str, test: Test, *printed: str, **details: Unpack[Details]
) -> Callable[[Transcription], Transcription]:
    """Enter a transcription in the ledger. Its docstring says what it claims."""

    def register(formula: Transcription) -> Transcription:
        says = " ".join((formula.__doc__ or name).split())
        REGISTERED.append(
            Claim(id=name, says=says, formula=formula, printed=printed, evidence=evidence, test=test, **details)
        )
        return formula

    return register


def identical(sides: Sides) -> Finding:
    """Whether both sides are exactly equal in every case, as numbers or as rational functions."""
    count = 0
    for where, claimed, true in sides:
        if claimed != true and sympy.cancel(_expression(claimed) - _expression(true)) != 0:
            return Finding(False, _counterexample(where, _expression(claimed), _expression(true)))
        count += 1
    return Finding(count > 0, f"{count} exact {'equality' if count == 1 else 'equalities'}")


def close(tolerance: float, sides: Sides) -> Finding:
    comparison = Comparison(tolerance)
    for where, claimed, true in sides:
        comparison.add(where, "the value", claimed, true)
    if comparison.passed:
        return Finding(True, f"{comparison.count} values agree within {tolerance:.0e}")
    return Finding(False, str(comparison))


def always(cases: Iterable[tuple[object, bool]]) -> Finding:
    count = 0
    for where, true in cases:
        if not true:
            return Finding(False, f"false at {where}")
        count += 1
    return Finding(count > 0, "true in this case" if count == 1 else f"true in all {count} cases")


def _expression(value: Scalar) -> sympy.Expr:
    return cast(sympy.Expr, value.as_expr() if hasattr(value, "as_expr") else sympy.sympify(value))


def _counterexample(where: object, claimed: sympy.Expr, true: sympy.Expr) -> str:
    symbols = claimed.free_symbols | true.free_symbols
    point = ", ".join(
        f"{name}={value}" for name, (symbol, value) in zip(_NAMES, _POINT.items(), strict=True) if symbol in symbols
    )
    values = [(symbol, _POINT.get(symbol, 1)) for symbol in symbols]
    others = " and every other unknown 1" if symbols - _POINT.keys() else ""
    return (
        f"at {where}{', ' if point else ''}{point}{others} it gives {claimed.subs(values)} against {true.subs(values)}"
    )
