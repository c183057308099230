"""What the rulings come to. The errata, the report and `guardq verify` all lead with this."""

from collections.abc import Iterable

from verification._results import Result
from verification.claims._claim import COSTS, Cost, Ruling


def by_cost(results: Iterable[Result]) -> dict[Cost, list[Ruling]]:
    """The flaws that were found, by what they cost a reader, the highest first."""
    rulings = [result for result in results if isinstance(result, Ruling)]
    return {cost: [ruling for ruling in rulings if ruling.cost == cost] for cost in COSTS}


def tally(results: Iterable[Result]) -> str:
    """Each statement of the paper counts once, and guardq's own results stand apart."""
    rulings = [result for result in results if isinstance(result, Ruling)]
    paper, ours = ([r.verdict for r in rulings if r.origin == origin] for origin in ("paper", "ours"))
    wrong, limited, slips = map(len, by_cost(rulings).values())
    text = (
        f"Statements of the paper that hold: {paper.count('holds')} of {len(paper)}. Wrong results: {wrong}. "
        f"Failing in some range: {limited}. Slips that change no result: {slips}."
    )
    if ours:
        text += f" Our own results that hold: {ours.count('holds')} of {len(ours)}."
    return text
