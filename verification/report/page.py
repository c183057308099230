"""The report: one HTML page that needs no network, script or font."""

from verification._results import as_json, error_texts, gate_text
import base64
import io
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from html import escape
from importlib.resources import files

from matplotlib import mathtext, rc_context
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties

import guardq
from guardq.display.plots import rendered
from guardq.display.tables import html_table
from guardq.support.progress import track
from verification._compare import relative_error
from verification.ledger import CLAIMS, HOW_TO_READ, NOT_CHECKABLE, PAPER
from verification.ledger import HEADINGS, MEANINGS, Claim
from verification.ledger.experiments import PRINTED_TABLES, TABLE_LOADS, series_error
from verification.report.figures import CAPTIONS, accuracy_figure, paper_figure
from verification._results import Result
from verification._table import reference_table


def report_page(results: Sequence[Result]) -> str:
    by_id = {result.id: result for result in results}
    claims = [claim for claim in CLAIMS if claim.id in by_id]
    crosses = [result for result in results if all(claim.id != result.id for claim in claims)]
    sections = {
        "Verdicts": lambda: _verdicts(claims, by_id),
        "Errors": lambda: (_entry(claim, by_id[claim.id]) for claim in claims if by_id[claim.id].verdict != "holds"),
        "Tables": _tables,
        "Figures": lambda: (_figure(paper_figure(n), f"Figure {n}. {text}") for n, text in enumerate(CAPTIONS, 1)),
        "Solver": lambda: _solver(crosses),
        "What holds": lambda: (
            _entry(claim, by_id[claim.id]) for claim in claims if by_id[claim.id].verdict == "holds"
        ),
        "Not checkable": lambda: [html_table(("part", "why"), NOT_CHECKABLE.items())],
    }
    anchors = {title: title.lower().replace(" ", "-") for title in sections}
    body = "".join(
        f'<h2 id="{anchors[title]}">{title}</h2>\n' + "\n".join(parts())  # type: ignore[no-untyped-call]
        for title, parts in track(sections.items(), "Writing the report", len(sections))
    )
    failed = [result.id for result in results if not result.passed]
    outcome = (
        f"The gate FAILS on {', '.join(failed)}."
        if failed
        else f"The gate passes: all {len(results)} checks came out as recorded."
    )
    style = files("verification.report").joinpath("style.css").read_text(encoding="utf-8")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>guardq: audit of the paper</title>'
        f'<meta name="viewport" content="width=device-width, initial-scale=1"><style>{style}</style></head><body>'
        f"<h1>Audit of the paper</h1><p>{escape(PAPER)}, checked by guardq {guardq.__version__}. "
        f"{HOW_TO_READ}</p>"
        f'<p class="banner {"refuted" if failed else "holds"}">{escape(outcome)}</p><nav>'
        + "".join(f'<a href="#{anchor}">{title}</a>' for title, anchor in anchors.items())
        + f"</nav>{body}</body></html>\n"
    )


def _verdicts(claims: Sequence[Claim], results: Mapping[str, Result]) -> Iterator[str]:
    counts = Counter(results[claim.id].verdict for claim in claims)
    for verdict, meaning in (MEANINGS | {"undecided": "The check itself failed."}).items():
        if counts[verdict]:
            links = "".join(
                f'<a class="chip {verdict}" href="#{claim.id}">{claim.id}</a>'
                for claim in claims
                if results[claim.id].verdict == verdict
            )
            yield f"<p><b>{verdict}: {counts[verdict]}.</b> {meaning}</p><p>{links}</p>"


def _entry(claim: Claim, result: Result) -> str:
    heading = HEADINGS.get(result.verdict)
    sides = [("Printed" if not claim.id.startswith("tail/") else "Derived", claim.printed)]
    sides += [(heading, claim.corrected)] if heading and claim.corrected else []
    formulas = "".join(f"<div><h4>{title}</h4>{''.join(map(_typeset, lines))}</div>" for title, lines in sides)
    return (
        f'<section id="{claim.id}"><h3><span class="chip {result.verdict}">{result.verdict}</span> {claim.id}</h3>'
        f'<p>{escape(claim.says)}</p><div class="sides">{formulas}</div><p>{escape(claim.note)}</p>'
        f'<p class="evidence">By {claim.evidence}: {escape(result.detail)}.</p></section>'
    )


def _typeset(latex: str) -> str:
    image = io.BytesIO()
    source = f"${latex}$".replace(r"\frac", r"\dfrac") if r"^{\frac" not in latex else f"${latex}$"
    with rc_context({"savefig.transparent": True, "svg.hashsalt": "guardq"}):
        mathtext.math_to_image(source, image, prop=FontProperties(size=12, math_fontfamily="cm"), format="svg")
    return _image("svg+xml", image.getvalue(), latex)


def _image(kind: str, data: bytes, text: str) -> str:
    return f'<img alt="{escape(text)}" src="data:image/{kind};base64,{base64.b64encode(data).decode()}">'


def _figure(figure: Figure, caption: str) -> str:
    return (
        f"<figure>{_image('png', rendered(figure, 'png'), caption)}<figcaption>{escape(caption)}</figcaption></figure>"
    )


def _tables() -> Iterator[str]:
    yield "<p>The relative error of the Taylor series, at c = 5, λ₂/λ₁ = 4 and μ = ν = 1. A ≠ marks a difference.</p>"
    header = [
        "ρ",
        *(f"{terms}, {kind}" for terms in ("1 term", "2 terms", "3 terms") for kind in ("printed", "computed")),
    ]
    for number, (n, printed) in enumerate(PRINTED_TABLES.items(), 1):
        rows = []
        for load, entries in zip(TABLE_LOADS, printed, strict=True):
            pairs = [
                (f"{entry / 1e10:.10f}", f"{float(series_error(n, load, m)):.10f}") for m, entry in enumerate(entries)
            ]
            rows.append([load, *(text for old, new in pairs for text in (old, new + " ≠" * (old != new)))])
        yield html_table(header, rows, f"Table {number}: n = {n}")


def _solver(crosses: Sequence[Result]) -> Iterator[str]:
    errors = {
        model: max(relative_error(solution.measures[name], value) for name, value in measures.items())
        for model, measures in reference_table().items()
        for solution in [guardq.solve(model)]
    }
    caption = (
        f"The float64 solver against {len(errors)} proved references. The worst error is {max(errors.values()):.1e}."
    )
    yield _figure(accuracy_figure(errors), caption)
    rows = ((result.id, result.title, *error_texts(result), gate_text(result)) for result in crosses)
    yield (html_table(("cross-check", "what it checks", "worst error", "tolerance", "gate"), rows) if crosses else "")
