"""A verdict on the reader's own formula."""

import builtins
import contextlib
import re
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close

import guardq
import symbolic
from guardq import InputError, LimitError
from guardq.precise.proof import precision
from verification import check_formula
from verification.crosschecks._closed_laws import _two_servers
from verification.formulas import _trial as trial
from verification.formulas import ball_value, read_expression
from verification.formulas._arithmetic import FUNCTIONS
from verification.formulas._claim import read_claim
from verification.formulas._region import NAMES

SINGLE = {"channels": 1, "guards": 0}
MEAN_ORBIT = "mean_orbit = rho*(lambda + rho*mu)/(mu*(1 - rho))"
ENTRY = "r[0,2] = lambda_2*(lambda + n*mu)*[{}]/(n*mu*(lambda + nu + n*mu)*(3*lambda + 2*nu + 2*(n+1)*mu)*nu)"
SYMBOLS = ("c", "g", "n", "lambda", "lambda_1", "lambda_2", "mu", "nu", "rho")
NUMBERS = dict.fromkeys(SYMBOLS, 2) | {"rho": Fraction(1, 2), "c": 3}


@pytest.fixture
def all_points():
    """Asked for by a test that needs the whole search."""


@pytest.fixture(autouse=True)
def fewer_points(request, monkeypatch):
    if "all_points" not in request.fixturenames:
        monkeypatch.setattr(trial, "_POINTS", 240)
        monkeypatch.setattr(trial, "_LEAST_POINTS", 120)
        monkeypatch.setattr(trial, "_SPREAD", 4)


def value_of(formula):
    with precision(200):
        return ball_value(read_expression(formula), NUMBERS).mid().str(40, radius=False)


def test_the_papers_entry_is_refuted_and_the_corrected_one_is_an_identity(run):
    printed, corrected = "lambda_1*(lambda + nu + (n+1)*mu) + lambda_2*nu", "lambda*(lambda + (n+1)*mu) + lambda_1*nu"
    wrong, right = (run(["check", "--formula", ENTRY.format(b), "--set", "channels=2"]) for b in (printed, corrected))
    assert (wrong.status, right.status) == (1, 0)
    assert "wrong. At c=2, λ₁=0.5, λ₂=0.5, μ=1, g=1, n=1" in wrong.out
    assert "the proved value is 0.12962962962962962963" in wrong.out  # 7/54
    assert "an identity" in right.out


def test_json_junit_and_the_report(run):
    line = ["check", "--formula", MEAN_ORBIT, "--set", "c=1", "--set", "g=0", "--format", "json"]
    outcome = run([*line, "--junit", "results.xml", "--report", "page"])
    assert (outcome.status, outcome.json["checks"][0]["evidence"]) == (0, "symbolic identity")
    assert 'failures="0"' in Path("results.xml").read_text()
    assert "an identity" in Path("page/index.html").read_text()


def test_what_derive_prints_is_an_identity():
    for (row, phase), line in zip(symbolic.closed_forms(), symbolic.closed_forms().text().splitlines(), strict=True):
        assert check_formula(f"r[{row},{phase}]", line.partition("=")[2], channels=2).evidence == "symbolic identity"


@pytest.mark.parametrize(
    ("formula", "fixed", "words"),
    [
        ("mean_orbit = rho^2*(1 + 1/mu)/(1 - rho)", SINGLE, "ν=2"),  # right only for ν = 1
        (MEAN_ORBIT, {"guards": 0}, "c=2"),
        (f"{MEAN_ORBIT} + 1e-200", SINGLE, "e-200"),
        ("mean_busy = lambda/nu*(1 + 1e-25)", {}, "1.0e-25, past the digits shown"),
        ("mean_busy = lambda/nu + g*(g - 1)", {}, "g=2"),
        ("mean_busy = c*floor(1000*rho)/1000", {}, "wrong"),  # right at round loads
        ("mean_busy = lambda/nu*(c - 1)/(c - 1)", {}, "divides by zero"),
        ("mean_busy = lambda/nu + 0*sqrt(0.6 - rho)", {}, "root of a negative"),
        ("mean_busy = lambda/nu + 0*hyp2f1(0.5, 0.3, 0.2, 1.5*rho)", {}, "undecided"),
        ("mean_busy = c*min(rho, 0.96)", {"channels": 5}, "wrong"),
        ("mean_busy = min(lambda/nu, 40)", {}, "wrong"),
        ("mean_busy = lambda/nu", {"patience_rate": 1}, "θ=1"),
        ("loss_probability = 1e-290", {}, "proved value is 0"),
    ],
)
def test_what_is_wrong_never_passes(formula, fixed, words):
    result = check_formula(formula, **fixed)
    assert (result.passed, words in result.detail) == (False, True), result.detail


@pytest.mark.parametrize(
    ("formula", "fixed", "words"),
    [
        ("mean_orbit = rho^2*(1 + 1/mu)/(1 - rho)", {"nu": 1, **SINGLE}, "an identity"),
        ("mean_orbit = (1 + nu/mu)/2", {"load": "0.5", **SINGLE}, "an identity"),
        ("mean_busy = 2/nu", {"lambda": 2, "handover_rate": 0, **SINGLE}, "an identity"),
        ("r[g,0] = lambda/(3*mu)", {"n": 3, "channels": 2, "guards": 1, "retrials_use_guards": "false"}, "an identity"),
        ("mean_busy = c*rho + 0*g", {}, " to 100, μ/ν from "),
        (
            "mean_busy = exp(log(lambda_1))*lambda/(lambda_1*nu)",
            {"load": "0.5", "mu": 1, "nu": 1, **SINGLE},
            "were moved a little",
        ),
        ("loss_probability = sin(pi)", {}, "agrees"),
        ("Mean_Busy == (λ/ν + e^600) - e^600", {}, "agrees"),
        (f"fresh_blocking = {_two_servers()}", {"channels": 2, "guards": 0, "nu": 1}, "agrees to"),
        ("fresh_blocking = (c*rho)^c/c!/sum(k, 0, c, (c*rho)^k/k!)", {"guards": 0, "orbit_capacity": 0}, "agrees"),
        ("r[0,0] = lambda/(n*mu)", {"orbit_capacity": 3, **SINGLE}, "agrees"),
        ("mean_busy = 3.5", {"c": 5, "lambda_1": "0.7", "lambda_2": "2.8", "mu": 1, "nu": 1}, "at 1 seeded point,"),
    ],
)
def test_what_is_right_never_fails(formula, fixed, words):
    result = check_formula(formula, **fixed)
    assert (result.passed, words in result.detail) == (True, True), result.detail


def test_an_approximation_is_told_where_it_is_good():
    without_the_delay = "mean_orbit = rho^2/(1 - rho)"  # its relative error is ν/(μ + ν)
    result = check_formula(without_the_delay, rtol="0.05", **SINGLE)
    assert not result.passed
    assert 19 <= float(re.search(r"that have μ/ν ≥ ([0-9.]+)\.", result.detail)[1]) < 30
    fast = check_formula(without_the_delay, rtol="0.05", retrial_rate=99, service_rate=1, **SINGLE)
    assert (fast.passed, round(fast.worst_error, 9)) == (True, 0.01)


ERLANG_B = "loss_probability = ((lambda/nu)^c/c!)/sum(k,0,c,(lambda/nu)^k/k!)"
ERLANG_C = "fresh_blocking = ((c*rho)^c/c!/(1-rho))/(sum(k,0,c-1,(c*rho)^k/k!) + (c*rho)^c/c!/(1-rho))"
LOSS = {"guards": 0, "orbit_capacity": 0}


def test_points_whose_proofs_are_costly_are_searched_too():
    result = check_formula(ERLANG_C, rtol="0.01", guards=0, rho="0.999")
    assert (result.verdict, "and the proved value is" in result.detail.partition(". By the")[0]) == ("fails", True)


@pytest.mark.parametrize("channels", [13, 61, 97])
def test_every_number_of_channels_is_tried(channels):
    result = check_formula(f"{ERLANG_B}*(1 + max(0, 1 - abs(c - {channels})))", **LOSS)
    assert result.detail.startswith(f"wrong. At c={channels}, ")


@pytest.mark.parametrize("bump", ["0.002 - abs(rho - 0.4321)", "0.02 - abs(log(mu/nu) - 1)", "nu - 700"])
def test_real_parameters_are_drawn_from_intervals(all_points, bump):
    assert check_formula(f"mean_busy = lambda/nu*(1 + max(0, {bump}))").verdict == "fails"


def test_a_pass_says_what_was_tried_and_what_was_not(all_points, monkeypatch):
    detail = check_formula(ERLANG_B, **LOSS).detail
    assert re.search(r"30 digits at \d\d seeded points, by proofs, and to 11 digits at 2,0\d\d seeded", detail)
    assert "every c from 1 to 100" in detail
    monkeypatch.setattr(trial, "_SEARCH_WORK", 10**6)
    assert re.search(r"too costly: \d+ seeded points with .*ρ ≥", check_formula("mean_busy = c rho").detail)


def test_a_failure_rests_on_a_proof_and_not_on_the_search(monkeypatch):
    solve = guardq.solve

    def faulty(model, **options):
        return solve(replace(model, service_rate=2 * model.service_rate) if model.channels == 7 else model, **options)

    monkeypatch.setattr(guardq, "solve", faulty)
    assert check_formula("mean_busy = lambda/nu").passed
    monkeypatch.setattr(trial, "_SUSPECTS", 1)
    monkeypatch.setattr(trial, "_WORST", 0)
    assert "but no proof settles that" in check_formula("mean_busy = lambda/nu", rtol="1e-6").detail


PRINTED = (
    r"r^{(0,n)}_2 = \frac{ \lambda_2 (\lambda+n\mu) [ %s ] }"
    r"{ n \mu (\lambda + \nu + n \mu) (3 \lambda + 2 \nu + 2 (n+1)\mu ) \nu }."
)
LEADING = r"\frac{1}{n^k} \frac{\lambda}{\mu} \prod_{i=1}^{k-1}\frac{(c-i)\nu}{\mu}"


@pytest.mark.parametrize(
    ("formula", "right", "spoilt", "fixed"),
    [
        (
            PRINTED,
            r"\lambda (\lambda + (n+1)\mu) + \lambda_1 \nu",
            r"\lambda_1 (\lambda + \nu + (n+1)\mu) + \lambda_2 \nu",
            {"c": 2},
        ),
        (r"\[ \sum_{i=0}^{c-1} r_{i}^{(0,n)} = \frac{%s}{n\mu} \]", r"\lambda_2", r"\lambda_{1}", {}),
        (r"r_0^{(1,n+1)} \left( \lambda + %s\mu \right) &=& \nu r_1^{(1,n+1)}", "(n+1)", "n", {"c": 3}),
        (
            r"\pi_{0,n} = \frac{\rho^n}{n!} (1-\rho)^{\lambda/\mu+1} \prod_{i=%s}^{n-1} (\frac{\lambda}{\mu}+i)",
            "0",
            "1",
            SINGLE,
        ),
        (r"\mathrm{mean\_busy} = %s", r"c\rho", r"c\varrho^2", {}),
        (r"$mean_busy = \sum_{i=0}^{c} %s \pi_{i,0}$", "i", "(i+1)", LOSS),
        ("mean_orbit = ρ²(1 + ν/μ)/(1 − %s)", "ρ", "ρ²", SINGLE),
        ("mean_busy = (λ1 + %s)/ν", "λ₂", "λ1", {}),
        (r"mean_busy == Sqrt[\[Lambda]^2] Sum[1/nu, {k, 1, %s}]/c", "c", "2", {}),
        ("pi[1,n] = rho^(n+1) (1-rho)^(lambda/mu+1) product(k, 1, n, %s + k)/n!", "lambda/mu", "rho", SINGLE),
        ("pi[i,0] = (c rho)^i/i!/sum(k, 0, %s, (c rho)^k/k!)", "c", "min(c, 30)", LOSS),
        ("loss_probability = %s mean_orbit/lambda", "theta", "1.001 theta", {}),
        ("loss_probability = (lambda_1 (1-p_1) handover_blocking + lambda_2 (1-%s) fresh_blocking)/λ", "p_2", "p1", {}),
        ("loss_probability = (1 - %s) retrial_blocking mean_retrials", "q", "q^2", {}),
        ("mean_orbit <= %s", "K", "K/2", {}),
        ("mean_wait = mean_orbit/%s", "lambda", "mu", {}),
        ("mean_busy = lambda/nu = %s", "c rho", "c", {}),
        ("mean_wait lambda - %s = 0", "mean_orbit", "mean_busy", {}),
        ("loss_probability = 1 - mean_busy nu/%s + 0 theta", "lambda", "(lambda + 1e-9)", {}),
        ("%s < fresh_blocking < 1", "handover_blocking", "2 handover_blocking", {"c": 5}),
        (r"\frac{\rho^2}{1-\rho} %s mean_orbit", r"\leq", r"\geq", SINGLE),
        ("mean_busy %s lambda/nu", "≥", ">", {}),
        (r"mean_busy \approx %s c\rho", "1.001", "1.1", {"rtol": "1%"}),
        ("%s: (λ + nμ) pi[0,n] = ν pi[1,n]", "c >= 2", "c >= 1", {}),
        ("r[1,c] = rho + O(1/n^%s)", "1", "2", {}),
        ("r[1,c] == rho + O[1/n]^%s", "1", "2", {"c": 3}),
        (r"r_c^{(1,n)} = \rho + \mathcal{O}\left(\frac{1}{n^%s}\right)", "1", "2", {"c": 3}),
        ("mean_busy <= %s", "c", "99", {}),
        ("r[0,c-1] = lambda_2/(n mu + nu) + %s", "o(1/n)", "o(1/n^2)", {}),
        ("r[0,c-k] = 0 + O(n^-%s)", "k", "(k+1)", {"c": 6}),
        (r"r_{c-k}^{(1,n)} = " + LEADING + r" + O(\frac{1}{n^{k+1}}), \qquad k=%s,\dots,c", "1,2", "0,1", {"c": 9}),
        ("r[g,c] = %s + O(1/n)", "rho", "rho (1 + 1e-60)", {}),
    ],
)
def test_each_form_passes_if_right_and_not_if_spoilt(formula, right, spoilt, fixed):
    good, bad = (check_formula(formula % part, **fixed) for part in (right, spoilt))
    assert (good.passed, bad.passed) == (True, False), (good.detail, bad.detail)
    assert bad.verdict == "fails" or spoilt == ">"  # no number of digits proves that two sides are equal


def test_the_formula_is_shown_as_it_was_read(run):
    line = ["check", "--formula", r"r_{c}^{(1,n)} \le \frac{2\lambda}{c\nu} + n\mu/\nu", "--set", "c=3"]
    read = "r[1,c] <= 2*lambda/(c*nu) + n*mu/nu"
    assert run(line).out.startswith(f"Read as {read}\n")
    assert run([*line, "--format", "json"]).json["reading"] == {"formula": [read]}
    assert check_formula(line[2], c=3).detail.endswith(read)


def test_sympy_expressions():
    rho, mu, nu, c, k = sympy.symbols("rho mu nu c k")
    claim = sympy.Eq(sympy.Symbol("mean_orbit"), rho**2 * (1 + nu / mu) / (1 - rho))
    assert check_formula(claim, **SINGLE).evidence == "symbolic identity"
    assert not check_formula("mean_orbit", 0.5 * claim.rhs, **SINGLE).passed
    assert check_formula("loss_probability", 0, **SINGLE).passed
    mixed = sympy.Sum(rho**k / sympy.factorial(k), (k, 0, c)) * sympy.E + sympy.Max(0.1, sympy.ceiling(rho) / 100)
    assert_close(value_of(mixed), value_of("sum(k, 0, c, rho^k/k!)*e + 0.1"), 1e-35)
    for unknown in (sympy.Symbol("x"), sympy.I * rho, sympy.zeta(rho), sympy.oo, sympy.Matrix([rho]), [rho]):
        with pytest.raises(InputError):
            check_formula("mean_orbit", unknown)


@pytest.mark.parametrize("name", [*filter(str.isidentifier, FUNCTIONS)])
def test_each_function_is_mpmaths(name):
    arguments = ["2.5", "1.25", "3.75", "0.25"][-(FUNCTIONS[name].arity or 2) :]
    function = getattr(mpmath, name, None) or getattr(builtins, name)
    with mpmath.workdps(40):
        assert_close(value_of(f"{name}({', '.join(arguments)})"), function(*map(mpmath.mpf, arguments)), 1e-35)


@pytest.mark.parametrize(
    ("formula", "flags", "words"),
    [
        ("mean_orbit", "", "where '=' should be"),
        ("mean_orbitt = 1", "", "did you mean mean_orbit"),
        ("mean_orbit = lambada", "", "did you mean lambda"),
        ("mean_orbit = cnu", "", "* between factors"),
        ("mean_orbit = 1/cμ", "", "1/(c*mu) or 1/c*mu"),
        ("rho = 1", "", "names no measure"),
        ("mean_busy < c < 200", "", "each claim by itself"),
        ("mean_busy > 0: mean_orbit > 0", "", "parameters alone"),
        ("mean_busy ≈ rho", "", "give rtol"),
        (r"r_c^{(1,n)} \sim \rho", "", "add a term O"),
        ("mean_busy = rho + O(1/c)", "", "one entry of R"),
        ("r[0,0] = O(1/n) + 1", "", "with O last"),
        ("r[0,0] = O(1/n)", "--rtol 0.1", "contradict"),
        ("r[0,0] = sqrt(n) + O(1/n)", "", "no ratio of polynomials"),
        ("r[0,0] = O(1/n)", "--set orbit_capacity=3", "no reference"),
        (r"\pi_c = 1", "", "pi[i,n]"),
        ("mean_orbit = K", "--set orbit_capacity=inf", "no bound"),
        ("mean_orbit = (rho", "", "check the brackets"),
        ("mean_orbit = n", "", "only an entry"),
        ("mean_orbit = gamma(1, 2)", "", "give 1"),
        ("mean_orbit = open(1)", "", "use one of"),
        ("mean_orbit = __import__('os').mkdir('made')", "", "plain text"),
        ("mean_orbit = rho.__class__", "", "where the end should be"),
        ("mean_orbit = 9^9^9", "", "limit of 10,000"),
        ("mean_orbit = 1e999", "", "limit on the size"),
        ("mean_orbit = " + "(" * 50 + "1" + ")" * 50, "", "nested past the limit"),
        ("mean_orbit = " + "-" * 3000 + "1", "", "nested past the limit"),
        ("mean_orbit = " + "1+" * 3000 + "1", "", "characters"),
        ("mean_busy = sum(k, 1, 1e9, 0)", "", "simplify the formula"),
        ("mean_busy = sum(k, 1, oo, 0)", "", "finite end"),
        ("mean_busy = 1", "--set g=200", "or set c"),
        ("r[0,0] = 1", "--set n=4 --set orbit_capacity=3", "has no level 4"),
        ("r[0] = 1", "", "two whole numbers"),
        ("r[0,3] = 1", "--set channels=2", "is no entry"),
        ("r[0,0.5] = 1", "--set channels=2", "not a whole number"),
        ("mean_orbit = 1", "--set chanels=2", "give channels"),
        ("mean_orbit = 1", "--set c=2 --set channels=3", "set twice"),
        ("mean_orbit = 1", "--set load=2", "unstable"),
        ("mean_orbit = 1", "--set lambda=1 --set handover_rate=2", "no rates meet"),
        ("mean_orbit = 1", "--hunt 5", "contradict"),
        ("mean_orbit = 1", "results.csv", "contradict"),
    ],
)
def test_refusals(run, formula, flags, words):
    outcome = run(["check", "--formula", formula, *flags.split()])
    assert (outcome.status, words in outcome.err, [*Path().iterdir()]) == (2, True, []), outcome.err


def test_a_sympy_expression_has_limits_too():
    deep = sympy.Symbol("rho")
    for _ in range(100):
        deep = sympy.exp(deep, evaluate=False)
    with pytest.raises(LimitError, match="nested"):
        read_expression(deep)


ATOMS = st.sampled_from([*SYMBOLS, "0", "1", "2", "0.5", "1e300", "1e-300", "9999", "pi", "(-1)"])


def larger(parts):
    def call(name):
        count = FUNCTIONS[name].arity or 2
        return st.lists(parts, min_size=count, max_size=count).map(lambda given: f"{name}({', '.join(given)})")

    calls = map(call, filter(str.isidentifier, FUNCTIONS))
    signs = st.builds("({}{}{})".format, parts, st.sampled_from("+-*/^"), parts)
    return st.one_of(signs, st.builds("sum(k, {}, {}, k*{})".format, parts, parts, parts), st.one_of(calls))


WORDS = [*"+-*/^()[]{}_|,!=<: λk", "sum(", "exp(", "O(", "r[", "pi[", "...", r"\frac", r"\prod_{k=1}^", r"\quad"]


@settings(max_examples=1500)
@given(st.text() | st.lists(ATOMS | st.sampled_from(WORDS), max_size=12).map("".join))
def test_any_text_is_read_or_refused(text):
    try:
        claim = read_claim(f"mean_busy = {text}", None, NAMES)
    except InputError as error:
        assert re.search("formula|O", str(error))  # noqa: PT017  either outcome is right
    else:
        assert read_claim(claim.text.partition(", for")[0], None, NAMES).symbols <= claim.symbols


@settings(max_examples=60)
@given(ATOMS | larger(ATOMS | larger(ATOMS | larger(ATOMS))))
def test_any_formula_gets_a_verdict_or_a_limit(text):
    fixed = {"channels": 2, "load": "0.3", "fresh_per_handover": 3, "service_rate": 7, "retrial_rate": 11, "n": 2}
    with contextlib.suppress(LimitError):
        assert not check_formula(f"r[0,2] = {text}", **fixed).passed
