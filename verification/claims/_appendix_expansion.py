"""The proofs of Lemmas 3.1 and 3.2 and of Theorem 3.1, where they restate the series."""

from functools import partial

from verification.claims._claim import formula, misprint
from verification.claims._display import Display
from verification.claims._judging import identically, numerically
from verification.claims._section3 import (
    ALL_IDLE,
    MORE_IDLE,
    NONE_IDLE,
    ONE_IDLE,
    PHI,
    PHI_SUMS,
    PHI_TILDE,
    coefficients,
    expands,
)
from verification.claims._truth import POINTS, stationary

_HARMLESS = "The result is not affected."

formula(
    "appendix/lemma-3.1/last-entry-bound",
    "The last entry of each row is bounded by the one before it.",
    numerically(partial(stationary, POINTS, n=(1, 2, 10, 1000))),
    r"c\nu r_c^{(j,n)} \leq \lambda_1 r_{c-1}^{(j,n)} + \lambda_2 r_{c-1}^{(j,n)} + \lambda \delta_{j,1}",
)
misprint(
    "appendix/lemma-3.1/guard-entry",
    "The case k = 1 of row 1 ends in a statement on row 0.",
    expands(),
    Display(r"r_{c-1}^{(1,n)} = \theta_0^{(1,1)} / n + o(1/n)"),
    ("(1,n)", "(0,n)"),
    note=_HARMLESS,
)
misprint(
    "appendix/lemma-3.2/shifted-entry",
    "An entry of row 0, one level up, takes the coefficient of row 1.",
    expands(k=range(2, 6)),
    Display(r"(n+1) r_{c-k-1}^{(0,n+1)} = \theta_0^{(0,k+1)} \frac{1}{(n+1)^k} + o\left(\frac{1}{n^k}\right)"),
    ("(0,k+1)", "(1,k+1)"),
    note=_HARMLESS,
)
misprint(
    "appendix/lemma-3.2/second-entry",
    "In the case k = c, an entry of row 1 takes the coefficient of row 0.",
    expands(),
    Display(r"r_1^{(1,n)} = \theta_0^{(1,c-1)} \frac{1}{n^{c-1}} + O\left(\frac{1}{n^c}\right)"),
    ("(1,c-1)", "(0,c-1)"),
    note=f"{_HARMLESS} The proof of Theorem 3.1 repeats it.",
)
formula(
    "appendix/theorem-3.1/first-order",
    "The base case m = 1, for every k.",
    identically(coefficients),
    r"-\theta_1^{(j,0)} = \frac{\lambda_1 \theta_0^{(j,1)} + \mu \theta_0^{(j,1)} \theta_0^{(0,1)}"
    r" - \delta_{j,1} \mu \theta_0^{(1,0)} \theta_1^{(1,1)}}{c\nu}, \quad \theta_1^{(j,1)} = \theta_0^{(j,2)}",
    r"k \geq 2: \quad \theta_1^{(j,k)} = \frac{\lambda + (c-k)\nu}{\mu} \theta_0^{(j,k)}"
    r" + \frac{(c-k+1)\nu}{\mu} \theta_1^{(j,k-1)} - \delta_{j,1} \theta_0^{(1,0)} \theta_0^{(1,k+1)}",
)
formula(
    "appendix/theorem-3.1/one-idle",
    "The recursion for k = 1, as the proof states it.",
    identically(coefficients),
    ONE_IDLE,
)
formula(
    "appendix/theorem-3.1/some-idle",
    "The recursion for 2 ≤ k < c, as the proof states it.",
    identically(coefficients),
    rf"2 \leq k < c: \quad {MORE_IDLE}",
    rf"\quad + {PHI_SUMS.replace('^{m-2}', '^{m-1}')}",
    PHI,
    note="The first sum runs one term further than in the theorem. That term is 0 if θ₋₁ is.",
)
formula(
    "appendix/theorem-3.1/all-idle",
    "The recursion for k = c, as the proof states it.",
    identically(coefficients),
    ALL_IDLE,
)
misprint(
    "appendix/theorem-3.1/none-idle",
    "The recursion for k = 0, as the proof states it.",
    identically(coefficients),
    Display(NONE_IDLE[0].replace("^{m-1}", "^{m}"), NONE_IDLE[1], PHI, PHI_TILDE),
    (r"\theta_{m-1}^{(j,1)}", r"\theta_{m}^{(j,1)}"),
    note="The first term must have the order m − 1, as it has in the theorem.",
)
misprint(
    "appendix/theorem-3.1/corner-powers",
    "In the step for 2 ≤ k < c, the last two entries take that k in their powers.",
    expands(k=range(2, 6)),
    Display(
        r"r_{c-1}^{(j,n)} = \sum_{i=0}^{m} \theta_i^{(j,1)} (-1)^i \frac{1}{n^{1+i}} + O\left(\frac{1}{n^{m+2}}\right)",
        r"r_c^{(j,n)} = \sum_{i=0}^{m-1} \theta_i^{(j,0)} (-1)^i \frac{1}{n^{i}} + O\left(\frac{1}{n^m}\right)",
    ),
    ("n^{1+i}", "n^{k+i}"),
    ("n^{i}", "n^{k+i}"),
    note=_HARMLESS,
)
misprint(
    "appendix/theorem-3.1/shifted-level",
    "The series in Φ is said to expand an entry of level n.",
    expands(k=range(2, 6)),
    Display(
        r"(n+1) r_{c-k-1}^{(j,n+1)} = \sum_{l=0}^{m-1} \Phi_l^{(j,k)} \frac{1}{n^{k+l}}"
        r" + O\left(\frac{1}{n^{k+m}}\right)",
        PHI,
    ),
    ("(j,n+1)", "(j,n)"),
    note=_HARMLESS,
)
misprint(
    "appendix/theorem-3.1/shifted-guard",
    "The step for k = 0 expands in Φ^(·,1), with a further sign, and without the first term of row 1.",
    expands(),
    Display(
        r"(n+1) r_{c-1}^{(0,n+1)} = \sum_{l=0}^{m} \Phi_l^{(0,0)} \frac{1}{n^l} + O\left(\frac{1}{n^{m+1}}\right)",
        r"(n+1) r_{c-1}^{(1,n+1)} = \theta_0^{(1,1)} + \sum_{l=1}^{m} \widetilde \Phi_l^{(1,0)} \frac{1}{n^l}"
        r" + O\left(\frac{1}{n^{m+1}}\right)",
        PHI,
        PHI_TILDE,
    ),
    (r"\Phi_l^{(0,0)}", r"\Phi_l^{(0,1)} (-1)^l"),
    (r"\Phi_l^{(1,0)}", r"\Phi_l^{(1,1)} (-1)^l"),
    (r"\theta_0^{(1,1)} + ", ""),
    note=f"The index of the sign is unbound in the paper, and is read as the sum's. {_HARMLESS}",
)
