"""docs/errata.md, from the paper's claims:  python -m verification.report.errata > docs/errata.md"""

from collections.abc import Iterator, Sequence

from verification.claims import (
    CLAIMS,
    COSTS,
    HOW_TO_READ,
    MEANINGS,
    NOT_CHECKABLE,
    PAPER,
    Claim,
    Ruling,
    by_cost,
    tally,
)
from verification.report._formulas import shown_formulas
from verification.report._prose import with_dollars


def errata_page(rulings: Sequence[Ruling]) -> str:
    claims, flaws = {claim.id: claim for claim in CLAIMS}, by_cost(rulings)
    lines = ["# Errata", "", f"What can be relied on in {PAPER}, and what to use where it cannot.", "", tally(rulings)]
    for cost, title in COSTS.items():
        entries = [line for ruling in flaws[cost] for line in _entry(claims[ruling.id], ruling)]
        lines += ["", f"## {title}", *(_folded(f"All {len(flaws[cost])}", entries) if cost == "slip" else entries)]
    lines += ["", "## Our own results", "", "These are not in the paper."]
    lines += [line for ruling in rulings if ruling.origin == "ours" for line in _entry(claims[ruling.id], ruling)]
    lines += ["", "## What holds", "", "| id | claim | evidence |", "|---|---|---|"]
    lines += [
        f"| `{ruling.id}` | {f'{ruling.title} {claims[ruling.id].note}'.strip()} | {ruling.evidence} |"
        for ruling in rulings
        if ruling.verdict == "holds" and ruling.origin != "ours"
    ]
    lines += [
        "",
        "## What a machine cannot check",
        "",
        *(f"- **{part}.** {why}" for part, why in NOT_CHECKABLE.items()),
    ]
    lines += ["", "## How to read this page", "", HOW_TO_READ, "", "| verdict | meaning |", "|---|---|"]
    lines += [f"| {verdict} | {meaning} |" for verdict, meaning in MEANINGS.items()]
    lines += ["", "The page is generated: `python -m verification.report.errata > docs/errata.md`."]
    return "\n".join(line if line.startswith("```math") else with_dollars(line) for line in lines)


def _folded(summary: str, lines: list[str]) -> list[str]:
    return ["", f"<details><summary>{summary}</summary>", *lines, "", "</details>"]


def _entry(claim: Claim, ruling: Ruling) -> Iterator[str]:
    yield from ("", f"### `{claim.id}`: {ruling.verdict}", "", f"The claim: {claim.says}")
    for heading, lines in shown_formulas(claim).items():
        body = lines[0] if len(lines) == 1 else "\\begin{gathered}\n" + " \\\\\n".join(lines) + "\n\\end{gathered}"
        yield from ("", f"{heading}:", "", f"```math\n{body}\n```")
    for paragraph in filter(None, (ruling.effect, claim.note, f"By {claim.evidence}: {ruling.detail}.")):
        yield from ("", paragraph)


if __name__ == "__main__":
    print(errata_page([claim.rule() for claim in CLAIMS]))
