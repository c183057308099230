"""Section 4: the bound on the tail. The exact tail, which the paper leaves open, is here too."""

import random
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache, partial

import sympy

import symbolic
from guardq import Model, precise
from guardq.expressions import Scope
from guardq.support.arithmetic import Real
from guardq.support.multiprecision import at_infinity
from verification._compare import CONTEXT, to_number
from verification._results import EXTRAPOLATED
from verification.claims._claim import formula, misprint
from verification.claims._display import Case, Display
from verification.claims._judging import asymptotic, exactly, identically, numerically, true_in
from verification.claims._section3 import coefficients, expands
from verification.claims._truth import MODELS, NORMS, rows_scope, stationary
from verification.references.examples import cell

_SINGLE = cell(1, "0.5", 0, "0.3")  # M/M/1/1, whose tail follows from its closed form
_TAILS = (cell(5, "0.7", "2.8", 3), cell(3, "1.9", "0.1", "1.5"), cell(4, "0.1", "2.9", 2, service_rate="0.8"))
_SLOW = cell(2, "0.3", "1.1", "0.25")  # its exponent is positive in every phase
_LEVELS = range(200, 401, 10)
_FEW_LEVELS = _LEVELS[::4]  # enough to tell whether a power of n is positive

_EXPONENT = r"a := \frac{c^2\nu + \lambda}{c\mu}"
_BOUND = r"O\left(n^a \left(\frac{\lambda}{c\nu}\right)^n\right)"


def _vectors_and_matrices() -> Iterator[Case]:
    draw = random.Random(4)
    for _ in range(50):
        x, a = (sympy.Matrix(rows, 3, lambda *_: sympy.Rational(draw.randint(-9, 9), 4)) for rows in (1, 3))
        yield Case((x, a), {"x": x, "A": a, **NORMS})


formula(
    "lemma-4.1",
    "A row vector grows by at most the largest absolute row sum.",
    exactly(_vectors_and_matrices),
    r"\lVert x A \rVert_1 \leq \lVert x \rVert_1 \lVert A \rVert_\infty",
)
_FACTORS = [(Fraction(1, 3), -2), (Fraction(7), 5), (Fraction(3), 2)]  # the side condition excludes the last
formula(
    "lemma-4.2",
    "A product of factors 1 + a/j + b/j² grows at most like nᵃ.",
    asymptotic(
        lambda: (Case(f"a={a}, b={b}", {"hat a": to_number(a), "hat b": to_number(b), "N": 2}) for a, b in _FACTORS),
        _FEW_LEVELS,
    ),
    r"\prod_{j=N}^{n} \left(1 + \frac{\hat a}{j} + \frac{\hat b}{j^2}\right) = O(n^{\hat a})",
    note="The bound does not need the side condition on b.",
)
misprint(
    "lemma-4.2/condition",
    "The values of b that the lemma excludes are those at which a factor vanishes.",
    identically(lambda: [Case("any a > 0", {"hat a": sympy.Symbol("a", positive=True)}, {"m": range(1, 21)})]),
    Display(r"1 + \frac{\hat a}{m} + \frac{\hat b_m}{m^2} = 0, \quad \hat b_m := -\hat a m - m^2"),
    (r"-\hat a m", r"\hat a m"),
    note="The paper gives no reason for the condition, so this purpose is our reading. The bound holds either way.",
)


@cache
def _tail_scope(model: Model) -> Scope:
    """π, and R on the blocking phases, far out in the tail. The truncation conditions π, so it is scaled back."""
    deep = precise.solve(model, digits=60, truncation_level=_LEVELS[-1]).joint()
    scale = to_number(precise.solve(model, digits=20).joint()[0, 0]) / deep[0, 0]

    def pi(i: int, n: Real) -> Real:
        return to_number(scale * deep[int(n), i])

    return {**rows_scope(model, 15), "pi": pi, "pi'": lambda n: [pi(-2, n), pi(-1, n)], "Gamma": CONTEXT.gamma}


def _tails(models: Iterable[Model] = _TAILS) -> Iterator[Case]:
    return (Case(model, _tail_scope(model), {"i": range(model.channels + 1)}) for model in models)


formula(
    "theorem-4.1",
    "The two highest phases fall at least like nᵃρⁿ.",
    asymptotic(_tails, _FEW_LEVELS),
    rf"\lVert \pi'_n \rVert_1 = {_BOUND}, \quad {_EXPONENT}",
    note="The bound is loose by the factor n^(cν/μ): see tail/exact-exponent.",
)
formula(
    "theorem-4.1/corner",
    "In the proof, the last 2 × 2 blocks of the rate matrices give the two highest phases, and their norms bound them.",
    numerically(stationary),
    r"\pi'_n = \pi'_{n-1} R'^{(n)}, \quad"
    r" \lVert \pi'_n \rVert_1 \leq \lVert \pi'_0 \rVert_1 \prod_{l=1}^{n} \lVert R'^{(l)} \rVert_\infty",
)
formula(
    "theorem-4.1/norm-expansion",
    "The expansion of the norm of the last 2 × 2 block of R^(n), in the proof.",
    expands(),
    r"\lVert R'^{(n)} \rVert_\infty = \frac{\lambda}{c\nu} \left(1 + \frac{a}{n} + \frac{b}{n^2}\right)"
    r" + O\left(\frac{1}{n^3}\right)",
    r"a := \frac{\theta_0^{(1,1)} - \theta_1^{(1,0)}}{\theta_0^{(1,0)}}, \quad"
    r" b := \frac{\theta_2^{(1,0)} - \theta_1^{(1,1)}}{\theta_0^{(1,0)}}",
)
formula(
    "theorem-4.1/exponent",
    "The a of the proof is that of the theorem.",
    identically(partial(coefficients, [symbolic.Cell()], 1)),
    r"\frac{\theta_0^{(1,1)} - \theta_1^{(1,0)}}{\theta_0^{(1,0)}} = \frac{c^2\nu + \lambda}{c\mu}",
)
formula(
    "theorem-4.1/norm-product",
    "The last step of the proof: the product of the norms has the order of the bound.",
    asymptotic(partial(_tails, MODELS[:1]), range(40, 81, 8)),
    rf"\prod_{{l=1}}^{{n}} \lVert R'^{{(l)}} \rVert_\infty = {_BOUND}, \quad {_EXPONENT}",
)
formula(
    "corollary-4.1",
    "Each idle channel lowers the exponent of the bound by one.",
    asymptotic(_tails, _FEW_LEVELS),
    rf"\pi_{{i,n}} = {_BOUND.replace('n^a', 'n^{a-c+i}')}, \quad {_EXPONENT}",
)


@cache
def _derived_constants() -> list[Case]:
    """With the constants that `symbolic` gives."""
    return [
        case._replace(scope={**case.scope, "C": [*map(to_number, symbolic.tail_constants(model))].__getitem__})
        for model in (_SINGLE, _TAILS[0])
        for case in _tails([model])
    ]


_TAIL = formula(
    "tail/exact-exponent",
    "The exact tail has the exponent λ/(cμ) − (c − i).",
    asymptotic(_derived_constants, _LEVELS, 1e-14),
    r"\pi_{i,n} \sim C_i n^{\lambda/(c\mu) - (c-i)} \rho^n",
    note="This answers the paper's open question. It is checked by extrapolation, here and in tail/constants, in five "
    "cells with c ≤ 5, ρ from 0.5 to 0.94 and λ/(cμ) from 0.2 to 2.8.",
    origin="ours",
)


def _observed_constants() -> Iterator[Case]:
    """With the limit of each phase on its own."""
    for case in _tails((_SINGLE, _SLOW, *_TAILS)):
        by_level = (_TAIL.sides([case._replace(scope={**case.scope, "n": n, "C": lambda i: 1})]) for n in _LEVELS)
        ratios = ([sides.left / sides.right for sides in phase] for phase in zip(*by_level, strict=True))
        yield case._replace(scope={**case.scope, "C": [at_infinity(CONTEXT, _LEVELS, r) for r in ratios].__getitem__})


formula(
    "tail/constants",
    "The constants of the tail all follow from C_c, which is known for the single server.",
    true_in(EXTRAPOLATED, _observed_constants, 1e-14),
    r"C_i = C_c \frac{c!}{i!} \left(\frac{\nu}{\mu}\right)^{c-i}",
    r"c = 1, \lambda_2 = 0: \quad C_1 = \frac{\rho (1 - \rho)^{\lambda/\mu + 1}}{\Gamma(\lambda/\mu + 1)}",
    origin="ours",
)
