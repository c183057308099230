"""Section 2: the model, the generator, the rate matrices and their closed forms."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from itertools import product

import sympy

import guardq
import symbolic
from guardq import Model
from guardq.expressions import ORDERS, Value
from guardq.model import FIELDS, OPTIONAL, Fields, keywords
from guardq.support.arithmetic import Scalar
from symbolic.balance import LEVEL, exact_fields
from verification._results import EXACT, FLOATS, SYMBOLIC
from verification.claims._claim import Flaw, formula, in_words, misprint
from verification.claims._display import Case, Display, Sides
from verification.claims._judging import Finding, Formula, Trial, all_true, case_by_case, identically, numerically
from verification.claims._truth import (
    CELLS,
    SAMPLED,
    Rates,
    block,
    dense_scope,
    generators,
    padded,
    sampled_cells,
    stationary,
    true_drift,
)
from verification.references.examples import at_load


@case_by_case
def _priority(compare: Formula) -> Iterator[tuple[Model, bool]]:
    for model, _ in sampled_cells(200):
        with suppress(guardq.UnstableModelError):
            both = (model, replace(model, retrials_use_guards=False))
            yield model, compare(*(guardq.solve(one).decimal("mean_retrials") for one in both))


@in_words(
    "section-2.1/priority",
    FLOATS,
    _priority,
    note=f"It is compared with retrials that are barred from the guard, where that cell is stable. {SAMPLED}",
)
def priority_helps(with_priority: Decimal, without: Decimal) -> bool:
    """Priority for retrials lowers the number of retrials that a call makes."""
    return with_priority < without


@case_by_case
def _stability(condition: Display) -> Iterator[tuple[str, bool]]:
    """Foster's criterion where the claim is stable. Elsewhere the calls in the system never drift down."""
    for c, load in product((2, 7), map(Fraction, ("1/2", "999/1000", "1", "3/2"))):
        rates = (c, c * load, c * load * 2, Fraction(1, 7), 3)
        drift = partial(true_drift, Fields(**keywords(OPTIONAL | dict(zip(FIELDS, rates, strict=False)))))
        ((where, left, sign, right),) = condition.sides([Case(f"c={c}, ρ={load}", Rates(*rates).scope())])
        if ORDERS[sign](left, right):
            yield where, load < 1 and max(drift((1 + load) / 2, i, 10**9) for i in range(c + 1)) < 0
        else:
            yield where, min(drift(1, i, 5) for i in range(c + 1)) >= 0


formula(
    "lemma-2.1",
    "The chain is positive recurrent exactly when the load is below 1.",
    Trial(EXACT, _stability),
    r"\frac{\lambda}{c\nu} < 1",
)


formula(
    "section-2.2/generator",
    "The blocks Q₀, Q₁ and Q₂ are those of the model.",
    identically(generators),
    r"(Q_0^{(n)})_{i,l} = \delta_{i,l} (\lambda_2 \delta_{i,c-1} + \lambda \delta_{i,c}), \quad"
    r" (Q_2^{(n)})_{i,l} = n\mu \delta_{i+1,l}",
    r"l < c: \quad (Q_1^{(n)})_{i,l} = i\nu \delta_{i-1,l} + b_i^{(n)} \delta_{i,l} + \lambda \delta_{i+1,l}",
    r"(Q_1^{(n)})_{i,c} = b_c^{(n)} \delta_{i,c} + \lambda_1 \delta_{i,c-1}, \quad"
    r" b_i^{(n)} = -(\lambda + i\nu + n\mu(1 - \delta_{i,c}))",
)
formula(
    "section-2.2/balance",
    "The stationary distribution satisfies the block balance equations.",
    numerically(stationary),
    r"\pi_0 Q_1^{(0)} + \pi_1 Q_2^{(1)} = 0",
    r"\pi_{n-1} Q_0^{(n-1)} + \pi_n Q_1^{(n)} + \pi_{n+1} Q_2^{(n+1)} = 0",
)
formula(
    "section-2.2/product-form",
    "The rate matrices carry each level to the next.",
    numerically(stationary),
    r"\pi_n = \pi_{n-1} R^{(n)}",
)
formula(
    "section-2.2/rate-equation",
    "The rate matrices solve the matrix quadratic.",
    numerically(stationary),
    r"Q_0^{(n-1)} + R^{(n)} Q_1^{(n)} + R^{(n)} R^{(n+1)} Q_2^{(n+1)} = 0",
)
formula(
    "section-2.2/minimality",
    "They are its minimal nonnegative solution.",
    numerically(partial(stationary, n=(1, 6), k=(0, 1, 2, 5))),
    r"R_k^{(n)} \geq 0, \quad R_k^{(n)} \leq R_{k+1}^{(n)} \leq R^{(n)}",
    note="The iterates of Lemma 2.3 rise to them, and by induction lie below every nonnegative solution.",
)
formula(
    "section-2.2/boundary",
    "Level 0 is fixed by its censored generator, and by the total mass.",
    numerically(stationary),
    r"\pi_0 (Q_1^{(0)} + R^{(1)} Q_2^{(1)}) = 0, \quad \pi_0 \sum_{n=0}^{\infty} P_n e = 1",
    r"P_0 := I, \quad P_{n+1} := P_n R^{(n+1)}",
)
formula(
    "lemma-2.2",
    "Each rate matrix is the image of the next under the map R_n.",
    numerically(stationary),
    r"R^{(n)} = -Q_0^{(n-1)} (Q_1^{(n)} + R^{(n+1)} Q_2^{(n+1)})^{-1}",
)
formula(
    "lemma-2.3",
    "The iterates from the zero matrix converge to the rate matrix.",
    numerically(partial(stationary, n=(1, 10), k=(1, 2, 5))),
    r"R_0^{(n)} = 0, \quad R_k^{(n)} = -Q_0^{(n-1)} (Q_1^{(n)} + R_{k-1}^{(n+1)} Q_2^{(n+1)})^{-1}",
    r"\lim_{k \to \infty} R_k^{(n)} = R^{(n)}",
    note="It converges only like ρᵏ. Rows with the sums of Lemma 2.4 are a far better start.",
)


def _row_equations(equations: Display) -> Finding:
    """With unknown entries here and one level up, each must be its entry of the matrix quadratic."""
    cases, residuals = [], []
    for cell in CELLS:
        p = Rates.of(cell)
        here, above = (sympy.symarray(name, (2, p.c + 1)).tolist() for name in ("here", "above"))
        up, across, down = (block(exact_fields(cell), LEVEL - change, change) for change in (1, 0, -1))
        quadratic = up + padded(here) * (across + padded(above) * down)

        def entry(i: int, j: int, n: Scalar, levels: Value = (here, above)) -> Value:
            return levels[n - LEVEL][j][i]

        for j, i in product((0, 1), range(p.c + 1)):
            cases.append(Case(f"c={p.c}, j={j}, i={i}", p.scope(n=LEVEL, i=i, j=j, r=entry)))
            residuals.append(quadratic[p.c - 1 + j, i])
    pairs = zip(equations.sides(cases), residuals, strict=True)
    return all_true(Sides(where, left - right, sign, true) for (where, left, sign, right), true in pairs)


formula(
    "section-2.2/row-equations",
    "The seven equations for the entries of the two rows.",
    Trial(SYMBOLIC, _row_equations),
    r"i = 0: \quad b_0^{(n)} r_0^{(j,n)} + \nu r_1^{(j,n)} = 0",
    r"0 < i < c: \quad \lambda r_{i-1}^{(j,n)} + b_i^{(n)} r_i^{(j,n)} + (i+1)\nu r_{i+1}^{(j,n)} + \tilde r_i^{(j,n)}"
    r" = -\lambda_2 \delta_{j,0} \delta_{i,c-1}",
    r"i = c: \quad \lambda_1 r_{c-1}^{(j,n)} + b_c^{(n)} r_c^{(j,n)} + \tilde r_c^{(j,n)} = -\lambda \delta_{j,1}",
    r"\tilde r_i^{(j,n)} := (n+1)\mu (r_{c-1}^{(j,n)} r_{i-1}^{(0,n+1)} + r_c^{(j,n)} r_{i-1}^{(1,n+1)})",
    note="They take c ≥ 2 for granted. The proof of Lemma 5.1 repeats them in x and y.",
)
formula(
    "lemma-2.4/matrix-identity",
    "The top row of the censored generator sums to zero.",
    numerically(stationary),
    r"(Q_2^{(n-1)} + Q_1^{(n-1)} + R^{(n)} Q_2^{(n)}) e = 0",
    note="At n = 1 it needs Q₂ of level 0, which the paper leaves undefined, to be zero.",
)


formula(
    "lemma-2.4/row-sums",
    "Without its last entry, each row has a known sum.",
    numerically(partial(stationary, scope=dense_scope)),
    r"\sum_{i=0}^{c-1} r_i^{(0,n)} = \frac{\lambda_2}{n\mu}, \quad \sum_{i=0}^{c-1} r_i^{(1,n)} = \frac{\lambda}{n\mu}",
)
misprint(
    "lemma-2.4/censored-generator",
    "In the proof, the last block row but one of the censored generator has Q₂ on its diagonal.",
    identically(generators),
    Display(r"(Q_2^{(n-2)} + Q_1^{(n-2)} + Q_0^{(n-2)}) e = 0"),
    ("Q_1", "Q_2"),
    note="The formula is the sum of that row, which is 0 in a generator. The lemma is not affected.",
)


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
