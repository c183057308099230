"""What `guardq check` prints. Many passing rows are one line."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from guardq.display.tables import text_table
from verification._results import result_text
from verification.cli._outcome import LISTED

if TYPE_CHECKING:
    from verification.grading import Criterion, Grade


def grades_text(results: Sequence["Grade"], criterion: "Criterion") -> str:
    from verification.grading import RESULTS

    names = [name for name in RESULTS if any(name in result.digits for result in results)]

    def line(result: "Grade") -> list[object]:
        return [result.id, result_text(result), *(result.digits.get(name, "") for name in names), result.title]

    def folded(group: Sequence["Grade"]) -> list[object]:
        fewest = (min((result.digits[name] for result in group if name in result.digits), default="") for name in names)
        return [f"{len(group)} rows", result_text(group[0]), *fewest, "the fewest digits among them"]

    rows = [line(result) for result in results]
    if len(results) > LISTED:
        own = [result for result in results if result.id != "hunt"]
        groups = ([result for result in own if result_text(result) == text] for text in ("pass", "skip", "FAIL"))
        rows = [row for group in groups for row in ([folded(group)] if len(group) > LISTED // 2 else map(line, group))]
        rows += [line(result) for result in results if result.id == "hunt"]
    caveats = [f"{result.id}: {caveat}" for result in results for caveat in result.caveats]
    if caveats[LISTED:]:
        caveats[LISTED:] = [f"… and {len(caveats) - LISTED} more such notes, which --format json lists."]
    blocks = [f"Correct digits of each value, {criterion}", text_table(["row", "result", *names, "model"], rows)]
    return "\n\n".join(filter(None, [*blocks, "\n".join(caveats)]))


def summary_text(results: Sequence["Grade"], regime: str) -> str:
    """The flag that would make the failures pass, or else where they lie."""
    failed = [result for result in results if result.failed]
    remedies = Counter(result.remedy for result in failed if result.remedy)
    whose = f" of the {len(failed)} failures" if len(failed) > 1 else " more"
    lines = [f"With {remedy}, {count}{whose} would pass." for remedy, count in remedies.items()]
    return "\n".join(filter(None, [*lines, regime if remedies.total() < len(failed) else ""]))
