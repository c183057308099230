"""A claim, how its verdict is computed, and what the rulings come to: every page of results leads with that."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias, TypedDict, TypeVar, Unpack

from verification._results import Check, Evidence, Result
from verification.claims._display import Display
from verification.claims._judging import Formula, Test, Trial

MEANINGS = {
    "refuted": "A counterexample shows that it is false.",
    "misprint": "It is false as printed, and a corrected form is checked.",
    "qualified": "It is true only within stated limits.",
    "holds": "The check found it true in every case tried.",
}
HEADINGS = {"misprint": "Corrected", "qualified": "It holds as", "refuted": "Use instead"}  # of a flaw's `mended`

Cost: TypeAlias = Literal["result", "range", "slip"]
COSTS: dict[Cost, str] = {  # to a reader, the highest first
    "result": "Wrong results: do not use them",
    "range": "Methods and statements that fail in some range",
    "slip": "Slips that change no result",
}
Origin: TypeAlias = Literal["paper", "ours", "repeat"]  # a repeat is a second check of a statement of the paper
Transcription = TypeVar("Transcription", bound=Formula)


class Flaw(NamedTuple):
    """What is recorded of a claim that does not hold."""

    verdict: Literal["misprint", "qualified", "refuted"]
    mended: Display | Formula | None = None  # what is true in its place
    narrower: Test | None = None  # for a claim in words, a test that it does pass
    cost: Cost = "slip"
    effect: Callable[[], str] = str  # what a reader would get wrong, and by how much, computed


@dataclass(frozen=True)
class Ruling(Result):
    """The result for a claim. `cost` and `effect` are empty unless it has a flaw."""

    origin: Origin = "paper"
    cost: Cost | Literal[""] = ""
    effect: str = ""


class Details(TypedDict, total=False):
    """The optional fields of a `Claim`."""

    flaw: Flaw
    note: str
    origin: Origin


@dataclass(frozen=True)
class Claim:
    id: str
    says: str
    evidence: Evidence
    test: Test
    printed: Display | Formula
    flaw: Flaw | None = None
    note: str = ""
    origin: Origin = "paper"

    @property
    def recorded(self) -> str:
        return self.flaw.verdict if self.flaw else "holds"

    def judge(self) -> tuple[str, str]:
        """The verdict and its grounds. A flaw counts only if the claim fails, and what is put in its place passes."""
        found, flaw = self.test(self.printed), self.flaw
        if found.ok:
            return "holds", found.detail
        if flaw is None or not (flaw.mended or flaw.narrower):
            return "refuted", found.detail
        mended = (flaw.narrower or self.test)(flaw.mended or self.printed)
        how = "within its limits" if flaw.verdict == "qualified" else "corrected"
        return flaw.verdict if mended.ok else "undecided", f"as printed, {found.detail}; {how}, {mended.detail}"

    def rule(self) -> Ruling:
        verdict, detail = self.judge()
        passed = verdict == self.recorded
        shared = (self.id, self.says, verdict, passed, detail, self.recorded, self.evidence)
        if self.flaw and passed:
            return Ruling(*shared, origin=self.origin, cost=self.flaw.cost, effect=self.flaw.effect())
        return Ruling(*shared, origin=self.origin)

    def as_check(self) -> Check:
        return Check(self.id, self.says, self.rule)


REGISTERED: list[Claim] = []


def formula(name: str, says: str, trial: Trial, *lines: str, **details: Unpack[Details]) -> Display:
    """Register a formula as a claim. Its LaTeX is both what is shown and what the test evaluates."""
    REGISTERED.append(Claim(name, says, trial.evidence, trial.test, printed := Display(*lines), **details))
    return printed


def in_words(
    name: str, evidence: Evidence, test: Test, **details: Unpack[Details]
) -> Callable[[Transcription], Transcription]:
    """Enter a statement, a table or an algorithm. Its docstring says what it claims, and no formula is shown."""

    def register(function: Transcription) -> Transcription:
        REGISTERED.append(
            Claim(name, " ".join((function.__doc__ or name).split()), evidence, test, function, **details)
        )
        return function

    return register


def misprint(name: str, says: str, trial: Trial, right: Display, *slips: tuple[str, str], note: str) -> None:
    """Enter a harmless misprint, as the right formula and each (right, printed) piece in which the paper differs."""
    printed = right
    for slip in slips:
        printed = printed.replace(*slip)
    formula(name, says, trial, *printed.lines, flaw=Flaw("misprint", right), note=note)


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
