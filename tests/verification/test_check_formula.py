"""A verdict on the reader's own formula."""

import builtins
import contextlib
from fractions import Fraction
from pathlib import Path

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close

import symbolic
from guardq import InputError, LimitError
from guardq.precise.proof import precision
from verification import check_formula
from verification.crosschecks._closed_laws import _two_servers
from verification.formulas import _verdict as verdict
from verification.formulas import ball_value, read_expression
from verification.formulas._reading import SYMBOLS
from verification.formulas._values import FUNCTIONS

SINGLE = {"channels": 1, "guards": 0}
MEAN_ORBIT = "mean_orbit = rho*(lambda + rho*mu)/(mu*(1 - rho))"
ENTRY = "r[0,2] = lambda_2*(lambda + n*mu)*[{}]/(n*mu*(lambda + nu + n*mu)*(3*lambda + 2*nu + 2*(n+1)*mu)*nu)"
NUMBERS = dict.fromkeys(SYMBOLS, 2) | {"rho": Fraction(1, 2), "c": 3}


@pytest.fixture(autouse=True)
def fewer_points(monkeypatch):
    monkeypatch.setattr(verdict, "_POINTS", 40)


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
        ("mean_busy = c*rho + 0*g", {}, "digits at 40 seeded points with c from 1 to 100 and ρ from"),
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


def test_an_approximation_is_told_where_it_is_good(monkeypatch):
    monkeypatch.setattr(verdict, "_POINTS", 100)
    without_the_delay = "mean_orbit = rho^2/(1 - rho)"  # its relative error is ν/(μ + ν)
    result = check_formula(without_the_delay, rtol="0.05", **SINGLE)
    assert not result.passed
    assert "that have μ/ν ≥ 23." in result.detail
    fast = check_formula(without_the_delay, rtol="0.05", retrial_rate=99, service_rate=1, **SINGLE)
    assert (fast.passed, round(fast.worst_error, 9)) == (True, 0.01)


def test_costly_points_mean_fewer(monkeypatch):
    monkeypatch.setattr(verdict, "_WHOLE_WORK", 10**5)
    assert "at 1 seeded point," in check_formula("mean_busy = lambda/nu + sum(k, 1, 5000, 0)").detail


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


@pytest.mark.parametrize(
    ("text", "value"),
    [("-2^2", -4), ("2^3^2", 512), ("2**-1", 0.5), ("8/4/2", 1), ("8/4*2", 4), ("1 - 2 - 3", -4), ("2*-3", -6),
     ("3!^2", 36), ("2nμ", None), ("2·nμ²", 16), ("1/(nμ)", 0.25), ("0^0", 1), ("(-1)^c", -1), ("1.5e1", 15),
     ("binomial(c, 2) + binomial(2, c)", 3), ("min(c, 1, 2) + abs(-rho)", 1.5), ("floor(-rho) + ceil(pi)", 3)],
)  # fmt: skip
def test_the_grammar(text, value):
    if value is None:
        with pytest.raises(InputError, match="between factors"):
            read_expression(text)
    else:
        assert Fraction(value_of(text)) == value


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
        ("mean_orbitt = 1", "", "start with mean_orbit"),
        ("mean_orbit = lambada", "", "did you mean lambda"),
        ("mean_orbit = 2 rho", "", "write * between factors"),
        ("mean_orbit = rho(1 - rho)", "", "write * between factors"),
        ("mean_orbit = 1/nμ", "", "write * between factors"),
        ("mean_orbit = (rho", "", "check the brackets"),
        (r"mean_orbit = \frac{1}{2}", "", "no LaTeX"),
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


@settings(max_examples=400)
@given(st.text() | st.lists(ATOMS | st.sampled_from([*"+-*/^()[],!= λ", "sum(", "k", "exp("])).map("".join))
def test_any_text_is_read_or_refused(text):
    try:
        node = read_expression(text)
    except InputError as error:
        assert "formula" in str(error)  # noqa: PT017  either outcome is right
    else:
        with contextlib.suppress(ArithmeticError):
            assert ball_value(node, NUMBERS) is not None


@settings(max_examples=60)
@given(ATOMS | larger(ATOMS | larger(ATOMS | larger(ATOMS))))
def test_any_formula_gets_a_verdict_or_a_limit(text):
    fixed = {"channels": 2, "load": "0.3", "fresh_per_handover": 3, "service_rate": 7, "retrial_rate": 11, "n": 2}
    with contextlib.suppress(LimitError):
        assert not check_formula(f"r[0,2] = {text}", **fixed).passed
