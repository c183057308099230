"""The paper's claims: what Kajiwara and Phung-Duc print, transcribed once, as the thing under test."""

from importlib import import_module

from verification.claims._claim import COSTS, HEADINGS, MEANINGS, REGISTERED, Claim, Ruling, by_cost, tally
from verification.claims._display import Display
from verification.claims._program import paper_solver

# Each module enters its claims as it is imported, so this is the paper's order.
for _part in ("section2", "section3", "section4", "section5_lemmas", "section5", "section6", "appendix"):
    import_module(f"{__name__}._{_part}")
CLAIMS = tuple(REGISTERED)

PAPER = (
    "K. Kajiwara and T. Phung-Duc, “Asymptotic and Numerical Analysis of Multiserver Retrial Queue with Guard "
    "Channel for Cellular Networks”"
)

HOW_TO_READ = (
    "Each statement is judged as the paper makes it: under its standing assumptions, which are two streams of calls "
    "and at least two channels, and to the accuracy that it claims. Each formula is evaluated from the very LaTeX that "
    "is shown. In it j stands for the row, := marks a definition, and conditions stand before a colon. "
    "Only a symbolic identity covers all rates; any other verdict rests on the cases that its check tries. "
    "Where a formula and its correction differ, the difference is boxed. The notation is the paper's, in which "
    "θ with indices is a Taylor coefficient, and not a patience rate."
)

NOT_CHECKABLE = {
    "Remark 4.1": "It compares the method of proof with that of another paper, and states no formula.",
    "The inductions of the appendices": "A machine check covers the formulas that they reach, not the prose that "
    "links them. The remainders of the series are measured, not proved.",
    "The proof of Theorem 3.1, case k = 0": "It opens with “We can prove Lemma 3.2”, where Theorem 3.1 is meant. "
    "This slip is in a cross-reference and changes no formula, so it was found by reading and is not counted above.",
    "The images of Figures 1 to 5": "They are not in the paper's source. The figures are made again from the "
    "parameters, and what the text says of them is checked.",
    "Section 6.3, c = 100": "The text fixes c = 100 for a figure whose horizontal axis is c. "
    "It is read as the end of that axis.",
    "Sections 1 and 7": "Novelty, related work, and the view that one guard channel is enough, are not computations.",
}
