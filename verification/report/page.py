"""The report of `guardq verify`, as one HTML page."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from html import escape

from ziamath.zmath import Latex

import guardq
from guardq.display.tables import html_table
from guardq.support.progress import track
from verification._compare import relative_error
from verification._results import Result, error_texts, result_text
from verification.claims import CLAIMS, COSTS, HOW_TO_READ, MEANINGS, NOT_CHECKABLE, PAPER, Ruling, by_cost, tally
from verification.claims.experiments import PRINTED_TABLES, TABLE_LOADS, series_error
from verification.references.tables import reference_table
from verification.report._document import document, figure, image
from verification.report._formulas import shown_formulas
from verification.report._prose import with_mathematics
from verification.report.accuracy import accuracy_figure
from verification.report.paper_figures import CAPTIONS, paper_figure

_CLAIMS = {claim.id: claim for claim in CLAIMS}
_FOR_ZIAMATH = {r"\lVert": r"\left\Vert", r"\rVert": r"\right\Vert", ":=": r"\coloneq "}


def report_page(results: Sequence[Result]) -> str:
    flaws, rulings = by_cost(results), [result for result in results if isinstance(result, Ruling)]
    holding = [ruling for ruling in rulings if ruling.verdict == "holds" and ruling.origin != "ours"]
    sections: dict[str, Callable[[], Iterable[str]]] = {
        "Errors": lambda: [*map(_entry, flaws["result"] + flaws["range"]), _folded(COSTS["slip"], flaws["slip"])],
        "Our own results": lambda: (_entry(ruling) for ruling in rulings if ruling.origin == "ours"),
        "Tables": _tables,
        "Figures": lambda: (figure(paper_figure(n), f"Figure {n}. {text}") for n, text in enumerate(CAPTIONS, 1)),
        "Solver": lambda: _solver([result for result in results if result.id not in _CLAIMS]),
        "What holds": lambda: [_folded("Each statement, with its evidence", holding)],
        "Not checkable": lambda: [html_table(("part", "why"), NOT_CHECKABLE.items())],
        "How to read": lambda: [f"<p>{HOW_TO_READ}</p>", html_table(("verdict", "meaning"), MEANINGS.items())],
    }
    anchors = {title: title.lower().replace(" ", "-") for title in sections}
    body = "".join(
        f'<h2 id="{anchors[title]}">{title}</h2>\n' + "\n".join(parts())
        for title, parts in track(sections.items(), "Writing the report", len(sections))
    )
    links = "".join(f'<a href="#{anchor}">{title}</a>' for title, anchor in anchors.items())
    lead = f"<p>{escape(PAPER)}, checked by guardq {guardq.__version__}.</p>{''.join(_first_screen(results))}"
    return document("Audit of the paper", with_mathematics(f"{lead}<nav>{links}</nav>{body}"))


def _first_screen(results: Sequence[Result]) -> Iterator[str]:
    for result in results:
        if not result.passed:
            yield f'<p class="banner refuted">Verification FAILS on {escape(f"{result.id}: {result.detail}")}</p>'
    if left_out := len(_CLAIMS.keys() - {result.id for result in results}):
        yield f'<p class="banner qualified">This is a part of the audit: {left_out} of its checks were not run.</p>'
    for cost, rulings in by_cost(results).items():
        if rulings and cost != "slip":
            items = "".join(f'<li>{escape(r.effect)} <a href="#{r.id}">{r.id}</a></li>' for r in rulings)
            yield f'<div class="lead {cost}"><h3>{COSTS[cost]}</h3><ul>{items}</ul></div>'
    as_recorded = sum(result.passed for result in results)
    yield f"<p>{tally(results)} Checks that came out as recorded: {as_recorded} of {len(results)}.</p>"


def _folded(title: str, rulings: Sequence[Ruling]) -> str:
    return f"<details><summary>{title} ({len(rulings)})</summary>{''.join(map(_entry, rulings))}</details>"


def _entry(ruling: Ruling) -> str:
    claim = _CLAIMS[ruling.id]
    formulas = "".join(
        f"<div><h4>{title}</h4>{''.join(map(_typeset, lines))}</div>" for title, lines in shown_formulas(claim).items()
    )
    return (
        f'<section id="{claim.id}"><h3><span class="chip {ruling.verdict}">{ruling.verdict}</span> {claim.id}</h3>'
        f'<p>The claim: {escape(claim.says)}</p><div class="sides">{formulas}</div><p>{escape(ruling.effect)}</p>'
        f'<p>{escape(claim.note)}</p><p class="evidence">By {claim.evidence}: {escape(ruling.detail)}.</p></section>'
    )


def _typeset(latex: str) -> str:
    source = latex
    for ours, theirs in _FOR_ZIAMATH.items():
        source = source.replace(ours, theirs)
    return image("svg+xml", Latex(source, size=18).svg().encode(), latex)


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
            rows.append([load, *(text for old, new in pairs for text in (old, new if old == new else f"{new} ≠"))])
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
    yield figure(accuracy_figure(errors), caption)
    rows = ((result.id, result.title, *error_texts(result), result_text(result)) for result in crosses)
    yield (html_table(("cross-check", "what it checks", "worst error", "tolerance", "result"), rows) if crosses else "")
