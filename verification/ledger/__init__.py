"""The ledger: what Kajiwara and Phung-Duc print, transcribed once, as the thing under test."""

from verification.ledger import (
    appendix_algorithm,
    appendix_expansion,
    appendix_stability,
    float64,
    section2,
    section2_closed_forms,
    section3,
    section4,
    section5,
    section5_lemmas,
    section6,
)
from verification.ledger.claim import HEADINGS, MEANINGS, REGISTERED, Claim
from verification.ledger.float64 import paper_solver

__all__ = [
    "CLAIMS",
    "HEADINGS",
    "HOW_TO_READ",
    "MEANINGS",
    "NOT_CHECKABLE",
    "PAPER",
    "Claim",
    "experiments",
    "paper_solver",
]

_PAPER_ORDER = [
    module.__name__
    for module in (
        section2,
        section2_closed_forms,
        section3,
        section4,
        section5_lemmas,
        section5,
        float64,
        section6,
        appendix_stability,
        appendix_expansion,
        appendix_algorithm,
    )
]
CLAIMS = tuple(sorted(REGISTERED, key=lambda claim: _PAPER_ORDER.index(claim.formula.__module__)))

PAPER = (
    "K. Kajiwara and T. Phung-Duc, “Asymptotic and Numerical Analysis of Multiserver Retrial Queue with Guard "
    "Channel for Cellular Networks”"
)

HOW_TO_READ = (
    "Where the paper prints a formula for each row, j stands for the row. "
    "Where it makes a claim in words, the formula is our reading of them."
)

NOT_CHECKABLE = {
    "Proposition A.1": "It is Tweedie's criterion, a theorem about all Markov chains, cited from elsewhere. "
    "Its use here is checked under lemma-2.1.",
    "Remark 4.1": "It compares the method of proof with that of another paper, and states no formula.",
    "The inductions of the appendices": "A machine check covers the formulas that they reach, not the prose that "
    "links them. The remainders of the series are measured, not proved.",
    "The images of Figures 1 to 5": "They are not in the paper's source. The figures are made again from the "
    "parameters, and what the text says of them is checked.",
    "Section 6.3, c = 100": "The text fixes c = 100 for a figure whose horizontal axis is c. "
    "It is read as the end of that axis.",
    "Sections 1 and 7": "Novelty, related work, and the view that one guard channel is enough, are not computations.",
}
