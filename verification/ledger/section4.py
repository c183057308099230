"""Section 4: the bound on the tail. The exact tail, which the paper leaves open, is here too."""

import random
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import product

import sympy

import symbolic
from guardq import Model, precise
from guardq.support.arithmetic import Real, Scalar
from guardq.support.multiprecision import at_infinity
from symbolic.printing import as_text
from verification._compare import CONTEXT, to_number
from verification._regimes import cell
from verification.ledger.claim import EXACT, NUMERIC, SYMBOLIC, Finding, Formula, always, claim, close, identical
from verification.ledger.truth import Rates, Theta, series

_TAILS = (
    cell(1, "0.6", "0.3", 2),
    cell(3, 2, 0, "1.5"),
    cell(5, "0.7", "2.8", 3),
    cell(4, 0, 3, 2, service_rate="0.8"),
)
_LEVELS = list(range(200, 401, 10))


def _norm_inequality(sides: Formula) -> Finding:
    draw = random.Random(4)
    entries = [Fraction(draw.randint(-9, 9), draw.randint(1, 5)) for _ in range(1200)]
    cases = [(entries[at : at + 3], [entries[at + k : at + k + 3] for k in (3, 6, 9)]) for at in range(0, 1200, 12)]
    tight = sides([1, 0], [[2, 3], [0, 1]])
    return always(
        [
            *((case, left <= right) for case in cases for left, right in [sides(*case)]),
            ("a tight case", tight[0] == tight[1]),
        ]
    )


@claim("lemma-4.1", EXACT, _norm_inequality, r"\Vert xA \Vert_1 \leq \Vert x \Vert_1 \Vert A \Vert_\infty")
def norm_inequality(x: list[Scalar], a: list[list[Scalar]]) -> tuple[Scalar, Scalar]:
    """A row vector grows by at most the largest absolute row sum."""
    size = range(len(x))
    left = sum(abs(sum(x[i] * a[i][j] for i in size)) for j in size)
    return left, sum(map(abs, x)) * max(sum(abs(a[i][j]) for j in size) for i in size)


def _product_growth(factor: Formula) -> Finding:
    """The product over n^a must tend to a limit: its logarithm moves by O(1/n) when n doubles."""

    def cases() -> Iterator[tuple[str, bool]]:
        for a, b in product((CONTEXT.mpf(1) / 3, CONTEXT.mpf(7)), (-2, 5)):
            growth = CONTEXT.fprod(factor(a, b, j) for j in range(1001, 2001))
            yield f"a={float(a):.3g}, b={b}", abs(CONTEXT.log(growth, 2) - a) < 0.03

    return always(cases())


@claim(
    "lemma-4.2",
    NUMERIC,
    _product_growth,
    r"\prod_{j=N}^{n} \left(1 + \frac{\hat a}{j} + \frac{\hat b}{j^2}\right) = O(n^{\hat a})",
    note="The bound does not need the side condition on b.",
)
def product_factor(a: Scalar, b: Scalar, j: int) -> Scalar:
    """A product of factors 1 + a/j + b/j² grows like nᵃ."""
    return 1 + a / j + to_number(b) / j**2


@cache
def _observed_exponents(model: Model) -> list[Real]:
    """For each phase, the limit of n·ln(π(i, n)/(ρ·π(i, n − 1)))."""
    joint = precise.solve(model, digits=60, truncation_level=_LEVELS[-1]).joint()
    load = to_number(model.load)
    return [
        CONTEXT.log(
            at_infinity(CONTEXT, _LEVELS, [(to_number(joint[n, i]) / joint[n - 1, i] / load) ** n for n in _LEVELS])
        )
        for i in range(model.channels + 1)
    ]


def _bounds_the_tail(exponent: Formula) -> Finding:
    surplus = sympy.factor(exponent(Rates.of(symbolic.Cell())) - symbolic.tail()["exponent"])
    observed = always(
        (model, exponent(Rates.of(model, to_number)) >= _observed_exponents(model)[-1]) for model in _TAILS
    )
    return Finding(bool(surplus.is_nonnegative) and observed.ok, f"a exceeds the exact exponent by {as_text(surplus)}")


@claim(
    "theorem-4.1",
    SYMBOLIC,
    _bounds_the_tail,
    r"\Vert \pi'_n \Vert_1 = O\left(n^a \left(\frac{\lambda}{c\nu}\right)^n\right), \quad"
    r" a = \frac{c^2\nu + \lambda}{c\mu}",
    note="The bound is loose by the factor n^(cν/μ): see tail/exact-exponent.",
)
def bound_exponent(p: Rates) -> Scalar:
    """The two highest phases fall at least like nᵃρⁿ."""
    return (p.c**2 * p.nu + p.lam) / (p.c * p.mu)


def _norm_expansion(formula: Formula) -> Finding:
    p, theta = series(symbolic.Cell(), 2)
    a, b = formula(theta)
    terms = [theta(1, 0, m) * (-1) ** m + (theta(1, 1, m - 1) * (-1) ** (m - 1) if m else 0) for m in range(3)]
    return identical(
        [("a", a, terms[1] / terms[0]), ("b", b, terms[2] / terms[0]), ("a in rates", a, bound_exponent(p))]
    )


@claim(
    "theorem-4.1/norm-expansion",
    SYMBOLIC,
    _norm_expansion,
    r"\Vert R^{(n)\prime} \Vert_\infty = \frac{\lambda}{c\nu} \left(1 + \frac{a}{n} + \frac{b}{n^2}\right)"
    r" + O\left(\frac{1}{n^3}\right)",
    r"a = \frac{\theta_0^{(1,1)} - \theta_1^{(1,0)}}{\theta_0^{(1,0)}}, \quad"
    r" b = \frac{\theta_2^{(1,0)} - \theta_1^{(1,1)}}{\theta_0^{(1,0)}}",
)
def norm_expansion(theta: Theta) -> tuple[Scalar, Scalar]:
    """The expansion of the corner's norm in the proof, whose a is that of the theorem."""
    return (theta(1, 1, 0) - theta(1, 0, 1)) / theta(1, 0, 0), (theta(1, 0, 2) - theta(1, 1, 1)) / theta(1, 0, 0)


def _bounds_each_phase(exponent: Formula) -> Finding:
    """The bound must hold, and be no looser in any phase than the theorem is in phase c."""
    return close(
        1e-12,
        (
            (f"{model}, i={i}", exponent(p, bound_exponent(p), i) - observed, p.c * p.nu / p.mu)
            for model in _TAILS
            for p in [Rates.of(model, to_number)]
            for i, observed in enumerate(_observed_exponents(model))
        ),
    )


@claim(
    "corollary-4.1",
    NUMERIC,
    _bounds_each_phase,
    r"\pi_{i,n} = O\left(n^{a-c+i} \left(\frac{\lambda}{c\nu}\right)^n\right)",
)
def phase_bound(p: Rates, a: Scalar, i: int) -> Scalar:
    """Each idle channel lowers the exponent of the bound by one."""
    return a - p.c + i


def _exact_tail(exponent: Formula) -> Finding:
    p = Rates.of(symbolic.Cell())
    derived = identical([("i=c", exponent(p, p.c), symbolic.tail()["exponent"])])
    observed = close(
        1e-15,
        (
            (f"{model}, i={i}", exponent(Rates.of(model, to_number), i), limit)
            for model in _TAILS
            for i, limit in enumerate(_observed_exponents(model))
        ),
    )
    return Finding(derived.ok and observed.ok, f"in symbols, {derived.detail}; by extrapolation, {observed.detail}")


@claim(
    "tail/exact-exponent",
    SYMBOLIC,
    _exact_tail,
    r"\pi_{i,n} \sim C_i \, n^{\lambda/(c\mu) - (c-i)} \rho^n",
    note="This answers the paper's open question; it is not printed there.",
)
def exact_exponent(p: Rates, i: Scalar) -> Scalar:
    """The exact tail has the exponent λ/(cμ) − (c − i)."""
    return p.lam / (p.c * p.mu) - (p.c - i)


@cache
def _constants(model: Model) -> tuple[list[Real], list[Real]]:
    """The constants that `symbolic` gives, and the limit of each phase on its own."""
    joint, p = precise.solve(model, digits=60).joint(), Rates.of(model, to_number)
    deep = precise.solve(model, digits=60, truncation_level=_LEVELS[-1]).joint()
    scale, load = to_number(joint[0, 0]) / deep[0, 0], to_number(model.load)
    limits = [
        at_infinity(
            CONTEXT, _LEVELS, [scale * deep[n, i] / (n ** to_number(exact_exponent(p, i)) * load**n) for n in _LEVELS]
        )
        for i in range(model.channels + 1)
    ]
    return [to_number(constant) for constant in symbolic.tail_constants(model, digits=15)], limits


def _constant_ratios(ratio: Formula) -> Finding:
    single = cell(1, "0.5", 0, "0.3")  # M/M/1/1, whose tail follows from its closed form
    shape = to_number(Fraction(5, 3))
    sides: list[tuple[Model, Scalar, Scalar]] = [
        (single, _constants(single)[0][1], 2 ** -(shape + 2) / CONTEXT.gamma(shape + 1))
    ]
    for model in (single, _TAILS[2]):
        constants, limits = _constants(model)
        for i, limit in enumerate(limits):
            sides += [
                (model, constants[i], limit),
                (model, constants[-1] * ratio(Rates.of(model, to_number), i), limit),
            ]
    return close(1e-14, sides)


@claim(
    "tail/constants",
    NUMERIC,
    _constant_ratios,
    r"C_i = C_c \, \frac{c!}{i!} \left(\frac{\nu}{\mu}\right)^{c-i}",
    note="This is not printed in the paper. C_c itself comes from extrapolation.",
)
def constant_ratio(p: Rates, i: int) -> Scalar:
    """The constants of the tail all follow from C_c."""
    return CONTEXT.factorial(p.c) / CONTEXT.factorial(i) * (p.nu / p.mu) ** (p.c - i)
