"""What `guardq check` prints and writes. Many passing rows are one line."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from textwrap import fill

from guardq.cli.output import tell
from guardq.display.tables import text_table
from guardq.model import Field, Model, plain
from guardq.support.files import write_atomically
from verification._results import result_text
from verification.cli._outcome import LISTED, PICTURES, Outputs, conclude, tally
from verification.grading import Criterion, Grade, where_it_fails
from verification.reading.known import RESULTS

_STATEMENTS = 25  # on one topic of how a file was read


def conclude_grades(
    results: Sequence[Grade],
    tried: Sequence[Grade],
    criterion: Criterion,
    outputs: Outputs,
    remark: str,
    reading: Mapping[str, list[str]] | None = None,
) -> None:
    """`tried` has each model of a search, which is one of the `results`. `reading` says how a file was read."""
    summary = "\n".join(filter(None, [_summary_text(results, where_it_fails(tried)), remark]))
    topics = dict(_topics(reading or {}))
    if outputs.report is not None:
        write_report(outputs.report, tried, [f"Graded {criterion}.", tally(results), summary], topics)
    text = _grades_text(results, criterion)
    if topics:
        lines = (
            fill(text, 118, initial_indent=f"  {topic:12}", subsequent_indent=" " * 14)
            for topic, text in topics.items()
        )
        text = "\n".join(["How the file was read", *lines, "", text])
    conclude("guardq check", results, text, outputs, summary, reading)


def _topics(reading: Mapping[str, list[str]]) -> Iterator[tuple[str, str]]:
    for topic, statements in reading.items():
        shown = statements[:_STATEMENTS]
        if more := len(statements) - len(shown):
            shown.append(f"and {more} more, which --format json lists")
        if shown:
            text = ("; " if any("," in statement for statement in shown) else ", ").join(shown)
            yield topic.replace("_", " "), "".join(filter(str.isprintable, text))


def family_text(results: Sequence[Grade], fixed: Mapping[str, Field]) -> str:
    """The range of the models that a solver was tried on, where `--set` has made them."""
    models = [result.model for result in results if isinstance(result.model, Model) and result.id != "hunt"]
    if not (fixed and models):
        return ""
    channels, loads = [model.channels for model in models], [float(model.load) for model in models]
    return (
        f"Each model has {', '.join(f'{name}={plain(value)}' for name, value in fixed.items())}, with c from "
        f"{min(channels)} to {max(channels)} and ρ from {min(loads):.3g} to {max(loads):.3g}."
    )


def write_report(
    path: Path, grades: Sequence[Grade], paragraphs: list[str], reading: Mapping[str, str] | None = None
) -> None:
    from guardq.display.plots import save
    from verification.report.grades import grades_figure, grades_page

    if path.suffix.lower() in PICTURES:
        save(grades_figure(grades), path)
    else:
        path = path if path.suffix.lower() == ".html" else path / "index.html"
        write_atomically(path, grades_page(grades, paragraphs, reading or {}))
    tell(f"Wrote {path}")


def _grades_text(results: Sequence[Grade], criterion: Criterion) -> str:
    graded = dict.fromkeys(_column(name) for result in results for name in result.digits)
    names = [*filter(graded.__contains__, RESULTS), *(name for name in graded if name not in RESULTS)]

    def line(*group: Grade) -> list[object]:
        first, digits = group[0], [(_column(name), count) for result in group for name, count in result.digits.items()]
        fewest = (min((count for column, count in digits if column == name), default="") for name in names)
        label, title = (f"{len(group)} rows", "the fewest digits among them") if group[1:] else (first.id, first.title)
        return [label, result_text(first), *fewest, title]

    rows = [line(result) for result in results]
    if len(results) > LISTED:
        own = [result for result in results if result.id != "hunt"]
        groups = ([result for result in own if result_text(result) == text] for text in ("pass", "skip", "FAIL"))
        rows = [row for group in groups for row in ([line(*group)] if len(group) > LISTED // 2 else map(line, group))]
        rows += [line(result) for result in results if result.id == "hunt"]
    caveats = [f"{result.id}: {caveat}" for result in results for caveat in result.caveats]
    if caveats[LISTED:]:
        caveats[LISTED:] = [f"… and {len(caveats) - LISTED} more such notes, which --format json lists."]
    blocks = [f"Correct digits of each value, {criterion}", text_table(["row", "result", *names, "model"], rows)]
    return "\n\n".join(filter(None, [*blocks, "\n".join(caveats)]))


def _column(name: str) -> str:
    return "elasticities" if name.startswith("elasticity") else name


def _summary_text(results: Sequence[Grade], regime: str) -> str:
    """The flag that would make the failures pass, or else where they lie."""
    failed = [result for result in results if result.failed]
    remedies = Counter(result.remedy for result in failed if result.remedy)
    whose = f" of the {len(failed)} failures" if len(failed) > 1 else " more"
    lines = [f"With {remedy}, {count}{whose} would pass." for remedy, count in remedies.items()]
    return "\n".join(filter(None, [*lines, regime if remedies.total() < len(failed) else ""]))
