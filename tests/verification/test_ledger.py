import ast
import copy
import inspect
import re
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import pytest
from support import ROOT

from verification._results import Result
from verification.ledger import CLAIMS, NOT_CHECKABLE
from verification.report.errata import errata_page
from verification.report.page import report_page

pytestmark = pytest.mark.xdist_group("ledger")  # the claims share cached reference values

NUMBERED = (
    "lemma-2.1 lemma-2.2 lemma-2.3 lemma-2.4 corollary-2.1 lemma-3.1 lemma-3.2 theorem-3.1 lemma-4.1 lemma-4.2 "
    "theorem-4.1 corollary-4.1 remark-4.1 definition-5.1 lemma-5.1 lemma-5.2 lemma-5.3 remark-5.1 remark-5.2 "
    "remark-5.3 theorem-5.1 algorithm-1 algorithm-2 table-1 table-2 proposition-a.1"
)
OPPOSITE = {ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Lt: ast.Gt, ast.Gt: ast.Lt, ast.LtE: ast.GtE, ast.USub: ast.UAdd}


@cache
def judged():
    return {claim.id: claim.judge() for claim in CLAIMS}


def test_each_computed_verdict_is_the_recorded_one():
    assert {name: verdict for name, (verdict, _) in judged().items()} == {claim.id: claim.recorded for claim in CLAIMS}


def test_every_numbered_statement_is_covered():
    covered = {claim.id.split("/")[0] for claim in CLAIMS} | {part.lower().replace(" ", "-") for part in NOT_CHECKABLE}
    assert set(NUMBERED.split()) <= covered


def test_every_error_says_what_to_use():
    for claim in CLAIMS:
        assert claim.printed
        assert claim.recorded == "holds" or claim.note
        assert claim.recorded != "misprint" or claim.corrected not in ((), claim.printed)


def test_the_errata_page_is_current():
    assert (ROOT / "docs/errata.md").read_text(encoding="utf-8") == errata_page(judged()) + "\n"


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


@pytest.mark.parametrize("claim", [claim for claim in CLAIMS if claim.recorded == "holds"], ids=lambda claim: claim.id)
def test_a_changed_sign_or_index_changes_the_verdict(claim):
    def verdict(formula):
        try:
            return replace(claim, formula=formula).judge()[0]
        except (LookupError, ZeroDivisionError, ValueError):  # an index out of range is no fair test
            return "holds"

    assert any(verdict(mutant) == "refuted" for mutant in mutants(claim.formula))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags = []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))


def test_the_report_is_self_contained_and_keeps_text_as_text():
    results = [Result(claim.id, claim.says, judged()[claim.id][0], True, "<script>x</script>") for claim in CLAIMS]
    html = report_page(results)
    tags = Page(html).tags
    assert not {"script", "link", "iframe"} & {tag for tag, _ in tags}
    assert all(attributes["src"].startswith("data:") for tag, attributes in tags if tag == "img")
    anchors = {f"#{attributes['id']}" for _, attributes in tags if "id" in attributes}
    assert {attributes["href"] for tag, attributes in tags if tag == "a"} <= anchors
    assert re.findall(r"<figcaption>Figure (\d)", html) == list("12345")
    assert html.count(" ≠</td>") == 9
