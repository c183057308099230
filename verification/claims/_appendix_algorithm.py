"""The proof of Lemma 5.1."""

from collections.abc import Iterator

from verification.claims._claim import formula, misprint
from verification.claims._display import Case, Display
from verification.claims._judging import exactly
from verification.claims._section5_lemmas import ALPHAS, BETA_GUARD, BETAS, ROW, steps


def _true_coefficients() -> Iterator[Case]:
    """The true β_(c−1) and β_(c−2) of row 0, whose α_(c−1) is 0 and whose α_(c−2) is −λ₂/λ."""
    for case in steps():
        c, x = case.scope["c"], case.scope["x"]
        alpha = {c - 1: 0, c - 2: -case.scope["lambda_2"] / case.scope["lambda"]}
        beta = {i: (x(i) - alpha[i]) / x(c) for i in alpha}
        yield case._replace(scope={**case.scope, "alpha": alpha.__getitem__, "beta": beta.__getitem__})


formula(
    "appendix/lemma-5.1/rank",
    "The matrix U has full rank, so its equations fix both rows.",
    exactly(steps),
    r"\mathrm{rank}(Q_1^{(n)} + R_{k-1}^{(n+1)} Q_2^{(n+1)}) = c + 1",
)
misprint(
    "appendix/lemma-5.1/beta-guard",
    "The balance of phase c, and β_(c−1) from it, as the proof states them.",
    exactly(_true_coefficients),
    Display(
        r"-b_c^{(n)} x_c = \lambda_1 (\alpha_{c-1} + \beta_{c-1} x_c)",
        r"\quad + (n+1)\mu [(\alpha_{c-1} + \beta_{c-1} x_c) r_{k-1,c-1}^{(0,n+1)} + x_c r_{k-1,c-1}^{(1,n+1)}]",
        rf"\beta_{{c-1}} = {BETA_GUARD}",
    ),
    (r"\mu", ""),
    note="The proof drops the factor μ in these lines, and in the one between them. The lemma has it.",
)
misprint(
    "appendix/lemma-5.1/beta-equation",
    "The equation for β_(c−2), as the proof states it.",
    exactly(_true_coefficients),
    Display(
        r"\lambda \beta_{c-2} + b_{c-1}^{(n)} \beta_{c-1} + c\nu"
        r" + (n+1)\mu r_{k-1,c-2}^{(0,n+1)} \beta_{c-1} + (n+1)\mu r_{k-1,c-2}^{(1,n+1)} = 0"
    ),
    ("b_{c-1}", "b_{c}"),
    ("r_{k-1,", "r_{"),
    note="Without k − 1, an r is the limit and not the iterate. The next line of the proof, and the lemma, are right.",
)
formula(
    "appendix/lemma-5.1/recursion",
    "From the corrected β_(c−1) on, the proof's recursion gives row 0.",
    exactly(steps),
    ROW.replace("r_{k,i}^{(0,n)}", "x_i").replace("r_{k,c}^{(0,n)}", "x_c"),
    ALPHAS,
    BETAS[0],
    r"\beta_{c-2} := -\frac{b_{c-1}^{(n)} \beta_{c-1} + c\nu + (n+1)\mu r_{k-1,c-2}^{(0,n+1)} \beta_{c-1}}{\lambda}"
    r" - \frac{(n+1)\mu r_{k-1,c-2}^{(1,n+1)}}{\lambda}",
    BETAS[1],
)
