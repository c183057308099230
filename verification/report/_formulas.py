"""A claim's formulas as they are shown, with a box around each part in which the correction differs."""

import re
from difflib import SequenceMatcher
from itertools import groupby

from verification.claims import HEADINGS, Claim, Display

TOKEN = re.compile(r"\\mathrm\{[^}]*\}|\\lambda_[12]|\\[A-Za-z]+|\d+(?:\.\d+)?|:=|\S")
# A box around one of these, without what it governs, would not typeset.
_STRUCTURE = {"{", "}", "_", "^", r"\frac", r"\sum", r"\left", r"\right", r"\quad", r"\hat", r"\tilde", r"\widetilde"}


def shown_formulas(claim: Claim) -> dict[str, list[str]]:
    """Lines of LaTeX under each heading. A claim in words has none."""
    if not isinstance(claim.printed, Display):
        return {}
    heading = "Derived" if claim.origin == "ours" else "As claimed"
    if not (claim.flaw and isinstance(claim.flaw.mended, Display)):
        return {heading: [*claim.printed.lines]}
    printed, mended = zip(*map(_marked, claim.printed.lines, claim.flaw.mended.lines), strict=True)
    return {heading: [*printed], HEADINGS[claim.flaw.verdict]: [*mended]}


def _marked(printed: str, mended: str) -> tuple[str, str]:
    shared = SequenceMatcher(None, TOKEN.findall(printed), TOKEN.findall(mended), autojunk=False).get_matching_blocks()
    return (
        _boxed(printed, {block.a + step for block in shared for step in range(block.size)}),
        _boxed(mended, {block.b + step for block in shared for step in range(block.size)}),
    )


def _boxed(line: str, shared: set[int]) -> str:
    """The line, with a box around each run of tokens whose places are not among `shared`."""
    tokens, pieces, done = list(TOKEN.finditer(line)), [], 0
    for differs, run in groupby(range(len(tokens)), lambda at: at not in shared and tokens[at][0] not in _STRUCTURE):
        if differs:
            places = list(run)
            start, end = tokens[places[0]].start(), tokens[places[-1]].end()
            pieces += [line[done:start], rf"{{\color{{red}}\boxed{{{line[start:end]}}}}}"]
            done = end
    return "".join([*pieces, line[done:]])
