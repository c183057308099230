"""docs/errata.md, from the ledger:  python -m verification.report.errata > docs/errata.md"""

from collections import Counter
from collections.abc import Iterator, Mapping

from verification.ledger import CLAIMS, HOW_TO_READ, NOT_CHECKABLE, PAPER
from verification.ledger import HEADINGS, MEANINGS, Claim


def errata_page(judged: Mapping[str, tuple[str, str]]) -> str:
    """The page for each claim's computed (verdict, grounds)."""
    counts = Counter(verdict for verdict, _ in judged.values())
    lines = [
        "# Errata",
        "",
        f"What can be relied on in {PAPER}, and what to use where it cannot.",
        HOW_TO_READ,
        "This page is generated: `python -m verification.report.errata > docs/errata.md`.",
        "",
        "| verdict | claims | meaning |",
        "|---|---|---|",
        *(f"| {verdict} | {counts[verdict]} | {meaning} |" for verdict, meaning in MEANINGS.items()),
    ]
    wrong = [claim for claim in CLAIMS if judged[claim.id][0] != "holds"]
    for title, in_appendix in (("Errors in the main text", False), ("Errors in the proofs", True)):
        lines += ["", f"## {title}"]
        for claim in wrong:
            if claim.id.startswith("appendix/") is in_appendix:
                lines += _entry(claim, *judged[claim.id])
    lines += ["", "## What holds", "", "| id | claim | evidence |", "|---|---|---|"]
    lines += [f"| `{c.id}` | {f'{c.says} {c.note}'.strip()} | {c.evidence} |" for c in CLAIMS if c not in wrong]
    lines += [
        "",
        "## What a machine cannot check",
        "",
        *(f"- **{part}.** {why}" for part, why in NOT_CHECKABLE.items()),
    ]
    return "\n".join(lines)


def _entry(claim: Claim, verdict: str, grounds: str) -> Iterator[str]:
    yield from ("", f"### `{claim.id}`: {verdict}", "", f"The claim: {claim.says}", *_math(claim.printed))
    if claim.corrected:
        yield from ("", f"{HEADINGS[verdict]}:", *_math(claim.corrected))
    yield from ("", claim.note, "", f"By {claim.evidence}: {grounds}.")


def _math(lines: tuple[str, ...]) -> tuple[str, ...]:
    body = lines[0] if len(lines) == 1 else "\\begin{gathered}\n" + " \\\\\n".join(lines) + "\n\\end{gathered}"
    return "", "```math", body, "```"


if __name__ == "__main__":
    print(errata_page({claim.id: claim.judge() for claim in CLAIMS}))
