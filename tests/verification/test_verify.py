"""The gate must be able to fail."""

import inspect
import math
import textwrap
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numba
import pytest

import guardq
from guardq.model import _model, _retrials, _wait
from guardq.precise import chain_solution, check_certificate
from guardq.precise.proof import _distributions, _enclosure, _rounded_passage
from guardq.solver import _driver, _one_guard, _solution, _sums
from guardq.support.compiled import Kernel
from symbolic import _series, _stationary, _tail, matching
from verification import _suite
from verification._compare import Comparison, relative_error
from verification.claims import CLAIMS
from verification.crosschecks import _floats as floats
from verification.oracle import capped
from verification.references.examples import cell

QUICK = "verify oracle/float64"


def test_the_true_solver_passes_and_shows_its_error_and_tolerance(run):
    outcome = run(f"{QUICK} --junit results.xml")
    assert outcome.status == 0
    assert outcome.out.splitlines()[2].split()[2:] == ["1.0e-12", "pass"]
    assert ElementTree.parse("results.xml").getroot().attrib == {"tests": "1", "failures": "0", "errors": "0"}


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("up = rates.handover +", "up = rates.joins +"), ("comes_back * (level + 1.0)", "comes_back * level")],
    ids=["λ₂ for λ₁", "nμ for (n+1)μ"],
)
def test_a_wrong_term_in_the_kernel_fails(run, monkeypatch, right, wrong):
    source, mutant = inspect.getsource(_one_guard), {"__name__": "mutant"}
    assert source.count(right) == 1
    exec(source.replace(right, wrong).replace("@kernel", ""), mutant)
    monkeypatch.setattr(_one_guard, "sweep_one_guard", mutant["sweep_one_guard"])
    outcome = run(f"{QUICK} --format json")
    assert (outcome.status, outcome.json["checks"][0]["passed"]) == (1, False)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda solve, good: solve(good.model, truncation_level=good.truncation_level // 2),
        lambda solve, good: replace(good, mean_orbit=good.mean_orbit * (1 + 1e-9)),
        lambda solve, good: replace(good, fresh_blocking=math.nan),
    ],
    ids=["short truncation", "error of 1e-9", "NaN"],
)
@pytest.mark.parametrize("check", ["oracle/float64", "table/float64"])
def test_a_spoiled_solver_fails(run, monkeypatch, spoil, check):
    solve = guardq.solve
    monkeypatch.setattr(guardq, "solve", lambda model: spoil(solve, solve(model)))
    outcome = run(f"verify {check} --junit results.xml")
    assert outcome.status == 1
    assert f"FAIL {check}: the worst of" in outcome.out
    assert "<failure" in Path("results.xml").read_text()


SHORT = "enclosure/distributions-cut-short"
FAULTS = {
    "the busy sum": (
        "seeded/measures",
        _sums,
        "sweep",
        "(first_blocking + j) * spent",
        "(first_blocking - lowest + j) * spent",
    ),
    "log10": ("seeded/measures", _solution, "Solution.log10", "math.log10(2)", "0.30103"),
    "a fixed level": ("oracle/fixed-level", _driver, "solve_at_level", "0.0, level), work", "0.0, level + 2), work"),
    "moments past the third": ("callers/moments", _wait, "Wait._moment", "(k / call", "(min(k, 3) / call"),
    "the last moment": ("callers/moments", _wait, "Wait._moment", "(k / call", "(min(k, 49) / call"),
    "long waits": ("callers/tails", _wait, "Wait._cdf", "Fraction(t) *", "Fraction(min(t, 1000)) *"),
    "many retrials": ("callers/moments", _retrials, "Retrials._pmf", "int(k)", "min(int(k), 100)"),
    "from_load": ("model/fields", _model, "_by_rates", " * service, ", ", "),
    "the error factor": ("enclosure/each-term", _enclosure, "ratio_range", " / error_factor", ""),
    "the floats' error factor": ("enclosure/two-provers", _rounded_passage, "passage_updates", "(level + 1) * ", ""),
    "the lost excursions": (SHORT, _distributions, "rows_at", " + missing[j]", ""),
    "their shortfall": (SHORT, _distributions, "_weights", " * (1 + shortfall)", ""),
    "the mass above level N": (SHORT, _distributions, "distributions_at", " * (1 + tails[-1])", ""),
    "its phases": (SHORT, _distributions, "distributions_at", " + extra", ""),
    "the descent's error factor": (SHORT, _distributions, "_times_above", "first - plan.truncation", "0"),
    "R^(n) for R^(n+1)": ("series/remainders", matching, "Expansion._add", "fmpq(-higher,", "fmpq(0,"),
    "the tail's slope": ("series/tails", _tail, "_characteristic", "change, columns", "change, adjugate"),
    "a law's parameters": ("closed-forms/stationary", _stationary, "_hypergeometric", "1 - root", "2 - root"),
    "a certificate's mean levels": ("chains/oracle", check_certificate, "Proof.enclosure", "(0, 1) if", "(1, 1) if"),
    "its sums": ("certificates/table", check_certificate, "Proof.stated", "Fraction(1, bottom[0])", "1"),
    "the float solver's variance": ("chains/float64", chain_solution, "solve_chain", "first**2", "first"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_that_needs_its_own_check_fails_it(run, monkeypatch, fault):
    check, module, name, right, wrong = FAULTS[fault]
    *owner, attribute = name.split(".")
    holder = getattr(module, owner[0]) if owner else module
    original = getattr(holder, attribute)
    source, mutant = textwrap.dedent(inspect.getsource(getattr(original, "function", original))), dict(vars(module))
    assert source.count(right) == 1
    if isinstance(original, Kernel):
        assert original.dispatcher  # Numba now knows the helpers
    exec(source.replace(right, wrong).replace("@kernel", "@njit"), mutant | {"njit": numba.njit}, mutant)
    monkeypatch.setattr(holder, attribute, mutant[attribute])
    for user in (_series, _tail):  # nothing may come from a cache, or stay in one
        monkeypatch.setattr(user, "expansion", matching.Expansion)
    monkeypatch.setattr(_stationary, "_derive", _stationary._derive.__wrapped__)
    if getattr(floats, attribute, None) is original:  # the check imported it by name
        monkeypatch.setattr(floats, attribute, mutant[attribute])
    assert run(f"verify {check} --format json").json["checks"][0]["verdict"] == "fails"


def test_a_check_that_raises_is_undecided_and_fails(run, monkeypatch):
    monkeypatch.setattr(guardq, "solve", lambda model: 1 / 0)
    outcome = run(f"{QUICK} lemma-2.1 --format json")
    assert (outcome.status, [check["verdict"] for check in outcome.json["checks"]]) == (1, ["undecided", "holds"])


def test_a_known_error_passes_but_a_changed_verdict_fails(run, monkeypatch):
    (claim,) = (claim for claim in CLAIMS if claim.id == "corollary-2.1/row0-phase2")
    outcome = run(f"verify {claim.id}")
    assert (outcome.status, "4407/29920" in outcome.out) == (0, True)
    monkeypatch.setattr(_suite, "CHECKS", (replace(claim, flaw=None).as_check(),))
    assert run("verify").status == 1


def test_selection(run):
    def ids(*patterns, full=False):
        return [check.id for check in _suite.select(patterns, full=full)]

    assert ids("theorem-3.1") == ["theorem-3.1"]
    assert len(ids("corollary-2.1")) == 6
    assert ids("table-*") == ["table-1", "table-1/cause", "table-2"]
    assert "oracle/large-cells" in set(ids("oracle", full=True)) - set(ids("oracle"))
    listed = [check["id"] for check in run("verify --list --format json").json["checks"]]
    assert listed == list(dict.fromkeys(ids(full=True)))


def test_the_comparator_fails_closed():
    assert not Comparison(1.0).passed
    assert relative_error(0, 1e-30) == 1
    assert relative_error(1e-300, 0) == relative_error(math.nan, 1) == relative_error(1, math.nan) == math.inf
    comparison = Comparison(1e-3)
    for value in (1, math.nan, 1):
        comparison.add("the inputs", "x", value, 1)
    assert not comparison.passed
    assert str(comparison).startswith("at the inputs, x is nan against 1")


def test_the_oracle_is_exact_in_fractions():
    """With an orbit of capacity 0, a cell without guards is Erlang's loss system."""
    assert capped(cell(2, 1, 0, 1, guards=0), 0).measures["handover_blocking"] * 5 == 1
