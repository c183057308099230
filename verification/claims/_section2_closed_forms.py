"""Section 2: the closed forms of Corollary 2.1."""

import symbolic
from symbolic.balance import LEVEL
from verification._results import SYMBOLIC
from verification.claims._claim import Flaw, formula, misprint
from verification.claims._display import Case, Display
from verification.claims._judging import Finding, Trial, all_true
from verification.claims._truth import Rates, stationary
from verification.references.examples import at_load

_BELOW = r"n\mu(\lambda + \nu + n\mu)"
_ABOVE = r"3\lambda + 2\nu + 2(n+1)\mu"
_BRACKET = r"\lambda (\lambda + (n+1)\mu) + \lambda_1 \nu"


def _is_derived(closed_form: Display) -> Finding:
    if any(line.count("(") > line.count(")") for line in closed_form.lines):
        return Finding(False, "a parenthesis is never closed")
    derived = symbolic.closed_forms()
    scope = Rates.of(symbolic.Cell(2)).scope(n=LEVEL, r=lambda i, j, n: derived[j, i].subs(LEVEL, n))
    return all_true(closed_form.sides([Case("c=2", scope)]))


_AS_DERIVED = Trial(SYMBOLIC, _is_derived)


def _enter(row: int, phase: int, top: str) -> None:
    formula(
        f"corollary-2.1/row{row}-phase{phase}",
        f"The closed form of r{'₀₁'[phase]}^({row},n) for c = 2.",
        _AS_DERIVED,
        rf"r_{phase}^{{({row},n)}} = \frac{{{top}}}{{{_BELOW}}}",
    )


def _last_entry(bracket: str) -> str:
    return rf"r_2^{{(0,n)}} = \frac{{\lambda_2 (\lambda + n\mu) [{bracket}]}}{{{_BELOW} ({_ABOVE}) \nu}}"


def _too_small() -> str:
    near, far = (true / printed for _, true, _, printed in _PRINTED.sides(stationary([at_load(2, "0.7")], n=(1, 100))))
    return (
        f"Corollary 2.1 has a wrong bracket in r₂^(0,n). At λ₂/λ₁ = 24, ρ = 0.7 and μ = ν, the true entry is "
        f"{float(near):.1f} times the printed one at n = 1, and {float(far):.0f} times at n = 100."
    )


_enter(0, 0, r"\lambda_2 \nu")
_enter(0, 1, r"\lambda_2 (\lambda + n\mu)")
_PRINTED = formula(
    "corollary-2.1/row0-phase2",
    "The closed form of r₂^(0,n) for c = 2.",
    _AS_DERIVED,
    _last_entry(r"\lambda_1 (\lambda + \nu + (n+1)\mu) + \lambda_2 \nu"),
    flaw=Flaw("misprint", Display(_last_entry(_BRACKET)), cost="result", effect=_too_small),
    note="The bracket must be λ(λ + (n+1)μ) + λ₁ν, the same as in r₂^(1,n).",
)
_enter(1, 0, r"\lambda \nu")
_enter(1, 1, r"\lambda (\lambda + n\mu)")
misprint(
    "corollary-2.1/row1-phase2",
    "The closed form of r₂^(1,n) for c = 2.",
    _AS_DERIVED,
    Display(
        rf"r_2^{{(1,n)}} = \frac{{\lambda}}{{\nu}} \left[ \frac{{\lambda + \nu + (n+1)\mu}}{{{_ABOVE}}}"
        rf" + \frac{{(\lambda + n\mu) [{_BRACKET}]}}{{{_BELOW} ({_ABOVE})}} \right]"
    ),
    (r"\mu) + \lambda_1", r"\mu + \lambda_1"),
    note="The formula is right once the parenthesis is closed before + λ₁ν, where the units demand it.",
)
