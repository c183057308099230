"""Section 2: the closed forms of Corollary 2.1."""

import symbolic
from guardq.support.arithmetic import Scalar
from symbolic.balance import LEVEL
from verification.ledger.claim import SYMBOLIC, Test, claim, identical
from verification.ledger.truth import Rates


def _closed_form(row: int, phase: int) -> Test:
    return lambda formula: identical(
        [("c=2", formula(Rates.of(symbolic.Cell(2)), LEVEL), symbolic.closed_forms()[row, phase])]
    )


_BELOW = r"n\mu(\lambda + \nu + n\mu)"
_ABOVE = r"(3\lambda + 2\nu + 2(n+1)\mu)"


@claim(
    "corollary-2.1/row0-phase0", SYMBOLIC, _closed_form(0, 0), rf"r_0^{{(0,n)}} = \frac{{\lambda_2 \nu}}{{{_BELOW}}}"
)
def row0_phase0(p: Rates, n: Scalar) -> Scalar:
    """The closed form of r₀^(0,n) for c = 2."""
    return p.lam2 * p.nu / (n * p.mu * (p.lam + p.nu + n * p.mu))


@claim(
    "corollary-2.1/row0-phase1",
    SYMBOLIC,
    _closed_form(0, 1),
    rf"r_1^{{(0,n)}} = \frac{{\lambda_2 (\lambda + n\mu)}}{{{_BELOW}}}",
)
def row0_phase1(p: Rates, n: Scalar) -> Scalar:
    """The closed form of r₁^(0,n) for c = 2."""
    return p.lam2 * (p.lam + n * p.mu) / (n * p.mu * (p.lam + p.nu + n * p.mu))


def _row0_phase2(p: Rates, n: Scalar, bracket: Scalar) -> Scalar:
    below = n * p.mu * (p.lam + p.nu + n * p.mu) * (3 * p.lam + 2 * p.nu + 2 * (n + 1) * p.mu) * p.nu
    return p.lam2 * (p.lam + n * p.mu) * bracket / below


def _true_bracket(p: Rates, n: Scalar) -> Scalar:
    return p.lam * (p.lam + (n + 1) * p.mu) + p.lam1 * p.nu


def _row0_phase2_latex(bracket: str) -> str:
    return rf"r_2^{{(0,n)}} = \frac{{\lambda_2 (\lambda + n\mu) [{bracket}]}}{{{_BELOW} {_ABOVE} \nu}}"


_TRUE_BRACKET = r"\lambda(\lambda + (n+1)\mu) + \lambda_1 \nu"


@claim(
    "corollary-2.1/row0-phase2",
    SYMBOLIC,
    _closed_form(0, 2),
    _row0_phase2_latex(r"\lambda_1 (\lambda + \nu + (n+1)\mu) + \lambda_2 \nu"),
    recorded="misprint",
    correction=lambda p, n: _row0_phase2(p, n, _true_bracket(p, n)),
    corrected=(_row0_phase2_latex(_TRUE_BRACKET),),
    note="The bracket must be λ(λ + (n+1)μ) + λ₁ν, the same as in r₂^(1,n).",
)
def row0_phase2(p: Rates, n: Scalar) -> Scalar:
    """The closed form of r₂^(0,n) for c = 2."""
    return _row0_phase2(p, n, p.lam1 * (p.lam + p.nu + (n + 1) * p.mu) + p.lam2 * p.nu)


@claim("corollary-2.1/row1-phase0", SYMBOLIC, _closed_form(1, 0), rf"r_0^{{(1,n)}} = \frac{{\lambda \nu}}{{{_BELOW}}}")
def row1_phase0(p: Rates, n: Scalar) -> Scalar:
    """The closed form of r₀^(1,n) for c = 2."""
    return p.lam * p.nu / (n * p.mu * (p.lam + p.nu + n * p.mu))


@claim(
    "corollary-2.1/row1-phase1",
    SYMBOLIC,
    _closed_form(1, 1),
    rf"r_1^{{(1,n)}} = \frac{{\lambda (\lambda + n\mu)}}{{{_BELOW}}}",
)
def row1_phase1(p: Rates, n: Scalar) -> Scalar:
    """The closed form of r₁^(1,n) for c = 2."""
    return p.lam * (p.lam + n * p.mu) / (n * p.mu * (p.lam + p.nu + n * p.mu))


def _row1_phase2(p: Rates, n: Scalar, bracket: Scalar) -> Scalar:
    shared = 3 * p.lam + 2 * p.nu + 2 * (n + 1) * p.mu
    second = (p.lam + n * p.mu) * bracket / (n * p.mu * (p.lam + p.nu + n * p.mu) * shared)
    return p.lam / p.nu * ((p.lam + p.nu + (n + 1) * p.mu) / shared + second)


def _row1_phase2_latex(bracket: str) -> tuple[str, str]:
    return (
        r"r_2^{(1,n)} = \frac{\lambda}{\nu} \cdot \frac{\lambda + \nu + (n+1)\mu}{3\lambda + 2\nu + 2(n+1)\mu}",
        rf"\quad + \frac{{\lambda}}{{\nu}} \cdot \frac{{(\lambda + n\mu) [{bracket}]}}{{{_BELOW} {_ABOVE}}}",
    )


@claim(
    "corollary-2.1/row1-phase2",
    SYMBOLIC,
    _closed_form(1, 2),
    *_row1_phase2_latex(r"\lambda(\lambda + (n+1)\mu + \lambda_1 \nu"),
    recorded="misprint",
    correction=lambda p, n: _row1_phase2(p, n, _true_bracket(p, n)),
    corrected=_row1_phase2_latex(_TRUE_BRACKET),
    note="The formula is right if the parenthesis closes before + λ₁ν.",
)
def row1_phase2(p: Rates, n: Scalar) -> Scalar:
    """The closed form of r₂^(1,n) for c = 2, with its unclosed parenthesis running to the end of the bracket."""
    return _row1_phase2(p, n, p.lam * (p.lam + (n + 1) * p.mu + p.lam1 * p.nu))
