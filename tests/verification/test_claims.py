import ast
import copy
import inspect
import re
from dataclasses import replace
from fractions import Fraction
from functools import cache
from html.parser import HTMLParser
from unittest.mock import patch

import pytest
from support import ROOT

import guardq
from verification import _suite
from verification.claims import CLAIMS, NOT_CHECKABLE, _section5, by_cost, experiments, tally
from verification.claims import _program as program
from verification.claims._claim import Flaw
from verification.claims._display import Case, Display
from verification.claims._judging import all_true
from verification.claims._section5_lemmas import steps
from verification.claims._truth import Rates, sampled_cells
from verification.references.examples import at_load, cell
from verification.report._formulas import TOKEN, shown_formulas
from verification.report.errata import errata_page
from verification.report.page import report_page

pytestmark = pytest.mark.xdist_group("claims")  # the claims share cached reference values

RAN_FLOAT64 = set()
BY_ID = {claim.id: claim for claim in CLAIMS}
FORMULAS = [claim for claim in CLAIMS if isinstance(claim.printed, Display)]
NUMBERED = (
    "lemma-2.1 lemma-2.2 lemma-2.3 lemma-2.4 corollary-2.1 lemma-3.1 lemma-3.2 theorem-3.1 lemma-4.1 lemma-4.2 "
    "theorem-4.1 corollary-4.1 remark-4.1 definition-5.1 lemma-5.1 lemma-5.2 lemma-5.3 remark-5.1 remark-5.2 "
    "remark-5.3 theorem-5.1 algorithm-1 algorithm-2 table-1 table-2 proposition-a.1"
)
OPPOSITE = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Lt: ast.Gt, ast.Gt: ast.Lt, ast.LtE: ast.GtE, ast.USub: ast.UAdd}


def each(claims):
    return pytest.mark.parametrize("claim", claims, ids=lambda claim: claim.id)


@cache
def rulings():
    def rule(claim):
        with patch.object(guardq, "solve", wraps=guardq.solve) as solve:
            ruling = claim.rule()
        if solve.called:
            RAN_FLOAT64.add(claim.id)
        return ruling

    return list(map(rule, CLAIMS))


def test_each_computed_verdict_is_the_recorded_one():
    assert {ruling.id: ruling.verdict for ruling in rulings()} == {claim.id: claim.recorded for claim in CLAIMS}


def test_every_numbered_statement_is_covered():
    covered = {part for claim in CLAIMS for part in claim.id.split("/")}
    assert set(NUMBERED.split()) <= covered | {part.lower().replace(" ", "-") for part in NOT_CHECKABLE}


def test_every_flaw_says_what_to_use_and_a_costly_one_gives_its_size():
    for claim, ruling in zip(CLAIMS, rulings(), strict=True):
        assert claim.recorded == "holds" or claim.note
        assert claim.recorded != "misprint" or claim.flaw.mended
        assert ruling.cost in ("", "slip") or re.search(r"\d", ruling.effect.split(". ", 1)[1])


def test_the_errata_page_is_current():
    assert (ROOT / "docs/errata.md").read_text(encoding="utf-8") == errata_page(rulings()) + "\n"


def test_the_readme_quotes_the_computed_summary():
    readme = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
    holding, statements, wrong, in_some_range, slips, *_ = re.findall(r"\d+", tally(rulings()))
    assert f"Of the paper's {statements} statements, {holding} hold" in readme
    assert f"Besides the two above, {in_some_range} fail in some range, and {slips} are slips" in readme
    section = readme.partition("## Two results of the paper are wrong")[2].partition("Of the paper's")[0]
    effects = [ruling.effect for ruling in rulings() if ruling.cost == "result"]
    assert len(effects) == int(wrong) == 2
    numbers = re.compile(r"(?<= )\d[\d.]*\d|(?<= )\d")
    assert numbers.findall(section) == numbers.findall(" ".join(effects))


def test_each_statement_counts_once_and_our_own_results_apart():
    chosen = [r for r in rulings() if r.id in ("theorem-3.1", "theorem-3.1/exact-points", "table-1", "table-1/cause")]
    assert re.findall(r"\d+", tally(chosen)) == ["1", "2", "0", "0", "1", "1", "1"]


def test_a_flaw_whose_correction_fails_is_undecided():
    claim = BY_ID["section-6.3/retrial-rate"]
    too_wide = claim.flaw.mended.replace(r"6 \leq", r"5 \leq")
    assert replace(claim, flaw=Flaw("qualified", too_wide)).rule().verdict == "undecided"


@pytest.mark.parametrize("shift", [-1, 1])
def test_the_boundary_of_the_overflow_cannot_be_moved_either_way(monkeypatch, shift):
    monkeypatch.setattr(_section5, "_LARGEST", _section5._LARGEST + shift)
    assert BY_ID["section-5.1/float64"].judge()[0] == "undecided"


def test_the_truncation_rule_is_not_safe_in_all_the_sampled_cells():
    assert not _section5._leaves_a_small_tail(_section5.truncation_rule, sampled_cells(100)).ok


def test_the_figures_in_the_notes():
    fresh = [
        experiments.blocking(c, rate).fresh_blocking for c, rate in ((6, "5"), (6, "10"), (20, "200"), (20, "1000"))
    ]
    assert fresh == pytest.approx([0.49486240, 0.49370626, 0.13413696, 0.13381514], abs=1e-8)
    sums, true = experiments.last_entry_series(0)
    assert f"{float(abs(sums[4] / true - 1)):.0e}" == "9e-03"
    model = at_load(200, "0.2")
    boundary = program.level_zero(Rates.of(model, float), program.converged_rows(Rates.of(model, float), 1, 1e-10))
    true_boundary = guardq.solve(model).joint()[0]
    assert abs(boundary - true_boundary).max() < 1e-12 < abs(boundary[0] / true_boundary[0] - 1) / 1e12


def test_the_limits_in_the_notes_are_real():
    for name in ("lemma-5.1", "lemma-5.2"):
        with pytest.raises(ZeroDivisionError):
            list(BY_ID[name].printed.sides(steps(models=[cell(3, 0, 1, 2)])))
    single = [cell(1, "0.2", "0.3", "0.5")]
    assert not all_true(BY_ID["lemma-5.1"].printed.sides(steps(models=single))).ok
    assert all_true(BY_ID["lemma-5.2"].printed.sides(steps(models=single))).ok


def test_a_check_that_runs_the_float64_solver_says_so():
    rulings()
    assert {"section-5.3/truncation", "section-6.3/priority"} <= RAN_FLOAT64
    assert all("float64" in BY_ID[name].evidence for name in RAN_FLOAT64)


@pytest.mark.parametrize(
    ("latex", "value"),
    [
        (r"2 - 3 \cdot 4 + x", -7),
        (r"-x^2 / 2 \cdot x", Fraction(-27, 2)),
        (r"\frac{1}{x} [x - 1] \left(x + 1\right)", Fraction(8, 3)),
        (r"\sum_{i=1}^{x} i x + 1", 19),
        (r"\prod_{i=2}^{\min(x,7)} \frac{(i)_2}{x!}", 2),
        (r"r_{x-1}^{(1,x)} r^{(0,0)}_1 \cdot 2^{-1}", 10650),
        (r"\lim_{k \to \infty} k + 0.5", Fraction(19, 2)),
    ],
)
def test_the_reader_of_latex(latex, value):
    scope = {"x": 3, "infty": 9, "r": lambda i, j, k: 100 * i + 10 * j + k}
    ((_, left, _, _),) = Display(f"{latex} = 0").sides([Case("", scope)])
    assert left == value


@pytest.mark.parametrize("latex", ["(x = 1", "x + = 1", "x", "x = 1)", r"x < 0: \quad x = 3", r"\frac{x = 1"])
def test_a_formula_that_cannot_be_read_or_is_never_tried_gives_no_verdict(latex):
    with pytest.raises(ValueError, match=r"should|missing|no case"):
        list(Display(latex).sides([Case("", {"x": 3})]))


def changed_lines(line):
    """The line with one sign flipped, or with one number or index changed."""
    swaps = {"+": "-", "-": "+", "<": ">", ">": "<", r"\leq": ">", r"\geq": "<", "0": "1", "1": "2", "2": "3"}
    swaps |= {"c": "c-1", r"\lambda": r"\lambda_1", r"\nu": r"\mu", "=": ">"}
    start = line.find(": ") + 1  # a narrower condition would still be true
    for token in TOKEN.finditer(line, start):
        if token[0] in swaps:
            yield f"{line[: token.start()]}{swaps[token[0]]} {line[token.end() :]}"


def fails(claim, subject):
    try:
        return not claim.test(subject).ok
    except (LookupError, ZeroDivisionError, ValueError, TypeError, RecursionError):  # no fair test
        return False


@each(FORMULAS)
def test_each_displayed_line_that_is_said_to_be_true_decides_the_verdict(claim):
    lines = (claim.flaw.mended if claim.flaw else claim.printed).lines
    for place, line in enumerate(lines):
        changed = (Display(*lines[:place], other, *lines[place + 1 :]) for other in changed_lines(line))
        assert any(fails(claim, display) for display in changed), line


@each([claim for claim in FORMULAS if claim.flaw])
def test_each_line_that_is_accused_is_wrong_by_itself_and_is_marked(claim):
    right, (printed, mended) = claim.flaw.mended.lines, shown_formulas(claim).values()
    for place, line in enumerate(claim.printed.lines):
        assert (r"\boxed" in printed[place] + mended[place]) == (line != right[place])
        assert line == right[place] or fails(claim, Display(*right[:place], line, *right[place + 1 :]))


def change(node):
    """Flip a sign or an inequality, or move an index by one. False if the node has none."""
    if isinstance(node, ast.BinOp | ast.UnaryOp) and type(node.op) in OPPOSITE:
        node.op = OPPOSITE[type(node.op)]()
    elif isinstance(node, ast.Compare) and type(node.ops[0]) in OPPOSITE:
        node.ops[0] = OPPOSITE[type(node.ops[0])]()
    elif isinstance(node, ast.Constant) and type(node.value) is int:
        node.value += 1
    elif isinstance(node, ast.Subscript) and isinstance(node.slice, ast.Name):
        node.slice = ast.BinOp(node.slice, ast.Sub(), ast.Constant(1))
    else:
        return False
    return True


def mutants(function):
    """Every copy of a function with one change in its body."""
    (original,) = ast.parse(inspect.getsource(function)).body
    original.decorator_list = []
    for place in range(sum(1 for statement in original.body for _ in ast.walk(statement))):
        tree = copy.deepcopy(original)
        if change([node for statement in tree.body for node in ast.walk(statement)][place]):
            scope = dict(function.__globals__)
            exec(ast.unparse(tree), scope)
            yield scope[function.__name__]


@each([claim for claim in CLAIMS if claim not in FORMULAS and not claim.flaw])
def test_a_changed_sign_or_index_changes_the_verdict_of_a_claim_in_words(claim):
    assert any(fails(claim, mutant) for mutant in mutants(claim.printed))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))


def test_the_report_is_self_contained_and_keeps_text_as_text():
    results = [replace(ruling, detail="<script>x</script>") for ruling in rulings()]
    html = report_page(results)
    tags = Page(html).tags
    assert not {"script", "link", "iframe"} & {tag for tag, _ in tags}
    assert all(attributes["src"].startswith("data:") for tag, attributes in tags if tag == "img")
    anchors = {f"#{attributes['id']}" for _, attributes in tags if "id" in attributes}
    assert {attributes["href"] for tag, attributes in tags if tag == "a"} <= anchors
    assert re.findall(r"<figcaption>Figure (\d)", html) == list("12345")
    assert html.count(" ≠</td>") == 9
    assert {"r₂^(0,n)", "π_c", "c(1 − ρ)² ≥ 4"} <= {attributes["alt"] for tag, attributes in tags if tag == "img"}
    assert not re.findall(r"\S*[Α-ω^₀-₉ⁿ]\S*", re.sub("<.*?>", " ", html))
    lead = html[: html.index("<nav>")]
    flaws = by_cost(results)
    assert re.findall(r'<a href="#(.*?)">', lead) == [ruling.id for ruling in flaws["result"] + flaws["range"]]


def test_the_gate_ends_with_the_wrong_results_and_folds_the_slips(run, monkeypatch):
    monkeypatch.setattr(_suite, "verify", lambda **_: rulings())
    end = run("verify").out.partition("Wrong results: do not use them")[2]
    assert re.findall(r"^  (\S+):", end, re.MULTILINE)[:2] == [
        "corollary-2.1/row0-phase2",
        "section-5.4/retrial-blocking",
    ]
    assert "appendix/" not in end
