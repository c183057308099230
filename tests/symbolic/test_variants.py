"""Series, tails and closed forms beyond the paper's model."""

import inspect
from dataclasses import replace
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close, models

import guardq
import symbolic
from guardq import InputError, LimitError, UnstableModelError, precise
from guardq.model import highest_phase
from symbolic import Cell
from symbolic.balance import LEVEL
from verification._compare import Comparison, to_number
from verification.crosschecks import _series as series
from verification.references.examples import cell

BARRED = {"retrials_use_guards": False}
RATES = {"lambda_1": Fraction(1, 2), "lambda_2": Fraction(1, 4), "mu": Fraction(2), "nu": Fraction(3, 2)}
VALUES = RATES | {"q": Fraction(3, 5), "theta": Fraction(7, 10), "p_1": Fraction(9, 10), "p_2": Fraction(1, 3), "n": 7}
IN_SYMBOLS = [
    {"channels": 3, "guards": 2},
    {"channels": 3, **BARRED},
    {"channels": 2, "retrial_persistence": "q", "patience_rate": "theta"},
    {"channels": 2, "guards": 0, "handover_persistence": "p_1", "fresh_persistence": "p_2"},
    {"channels": 1, "guards": 0, "retrial_persistence": "q"},
    {"channels": 1, "guards": 0},
    {"channels": 3, "handover_persistence": 0, "retrial_persistence": "q", **BARRED},
]


def in_numbers(fields):
    others = {name: VALUES.get(value, value) for name, value in fields.items() if name != "channels"}
    return cell(fields["channels"], *list(RATES.values())[:3], service_rate=RATES["nu"], **others)


def at_values(formulas):
    return {
        key: str(value.subs({s: VALUES[str(s)] for s in value.free_symbols}).doit().evalf(30))
        for key, value in formulas.items()
    }


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (cell(4, "0.5", "1.5", 1, guards=2), {"ratio": 0.5, "exponent": 0.5}),
        (cell(2, 1, 1, 1, retrial_persistence="0.5"), {"ratio": 4, "exponent": -4, "factorial": 1}),
        (cell(3, "0.5", "0.5", 2, **BARRED), {"ratio": 0.41009705080055187, "exponent": 0.1832438574235781}),
    ],
)
def test_known_tails(model, expected):
    shape = symbolic.tail(model)
    assert shape.keys() == expected.keys()
    assert_close({name: float(value) for name, value in shape.items()}, expected, 1e-15)


def test_a_barred_tail_is_an_exact_root():
    assert symbolic.tail(cell(3, "0.5", "0.5", 2, **BARRED))["ratio"] == (9 + sympy.sqrt(17)) / 32
    shape, x = symbolic.tail(cell(5, "0.5", "0.5", 2, guards=2, **BARRED)), sympy.Symbol("x")
    assert sympy.minimal_polynomial(shape["ratio"], x) == 330 * x**3 - 158 * x**2 + 23 * x - 1
    assert shape.text().endswith("where x is the largest real root of 330·x^3 - 158·x^2 + 23·x - 1")


@pytest.mark.parametrize(
    "model",
    [
        cell(3, 0, 1, 2, guards=1, **BARRED),  # the guard is never reached
        cell(4, 2, 1, 2, guards=2, fresh_persistence=0, **BARRED),  # only handovers join
        cell(3, 0, 1, 2, guards=3),
        cell(7, 1, "0.5", 5, guards=4, **BARRED),
        cell(2, 0, 1, 1, guards=2, patience_rate=1, **BARRED),  # no channel is ever used
        cell(3, 9, 5, 1, guards=1, service_rate=3, handover_persistence=0, retrial_persistence=0),  # two phases tie
        cell(3, 9, 5, 1, guards=2, service_rate=9, handover_persistence=0, retrial_persistence="0.5", **BARRED),
    ],
    ids=str,
)
def test_the_tails_of_edge_cases(model):
    shape, n = {name: to_number(str(value.evalf(30))) for name, value in symbolic.tail(model).items()}, 600
    top = precise.solve(model, digits=15, truncation_level=n).joint()[:, highest_phase(model)]
    step = to_number(top[n]) / top[n - 1] * n ** shape.get("factorial", 0) / shape["ratio"]
    assert abs(n * (step - 1) - shape["exponent"]) < 0.05 * max(abs(shape["exponent"]), 1)


@given(models(most_channels=5, retrial_powers=(0, 1)), st.sampled_from([0, 0, "0.5"]))
def test_the_series_of_any_model(model, patience):
    comparison = Comparison(1e-7)
    series._add_remainders(comparison, replace(model, patience_rate=patience))
    assert comparison.passed, str(comparison)


def test_the_papers_coefficients_are_a_view_of_the_series():
    model = cell(4, 1, "1.5", "0.7")
    rows, theta = symbolic.rate_series(model, 4), symbolic.taylor_coefficients(model, 4)
    assert len(rows) == 10
    for (row, phase), entry in rows.items():
        idle = 4 - phase
        assert entry == sum(theta[row, idle, m] * (-1) ** m / LEVEL ** (idle + m) for m in range(5 - idle))


def test_a_higher_order_only_adds_terms():
    for fields in ({}, BARRED, {"patience_rate": 1}):
        model = cell(20, 3, 7, "0.7", guards=3, **fields)
        longest = symbolic.rate_series(model, 10)
        for order in (0, 1, 4):
            for key, entry in symbolic.rate_series(model, order).items():
                assert entry == sum(longest[key].coeff(LEVEL, -power) / LEVEL**power for power in range(order + 1))


@pytest.mark.parametrize("fields", IN_SYMBOLS, ids=str)
def test_symbols_and_numbers_agree(fields):
    for derive in (lambda model: symbolic.rate_series(model, 3), symbolic.tail):
        assert_close(at_values(derive(Cell(**fields))), at_values(derive(in_numbers(fields))), 1e-25)


@pytest.mark.parametrize(
    "fields",
    [
        *({"channels": c, "guards": g} for c in (1, 2) for g in range(c + 1)),
        *({"channels": c, "guards": g, **BARRED} for c, g in ((2, 1), (3, 1), (3, 2), (5, 3))),
        *({"channels": 1, "guards": g, "retrial_persistence": "q"} for g in (0, 1)),
    ],
    ids=str,
)
def test_closed_forms_equal_the_proved_rows(fields):
    rows = precise.reference(in_numbers(fields), digits=25).rate_rows(VALUES["n"])
    for model in (Cell(**fields), in_numbers(fields)):
        assert_close(at_values(symbolic.closed_forms(model)), dict(np.ndenumerate(rows)), 1e-24)


def test_closed_forms_with_long_numbers():
    model = cell(14, "0.123456789", "0.2", "0.7", guards=12, **BARRED)
    assert_close(at_values(symbolic.closed_forms(model)), dict(np.ndenumerate(guardq.rate_rows(model, 7))), 1e-12)


def test_the_classical_results():
    single = symbolic.stationary(Cell(1, guards=0)).text().splitlines()
    assert {"fresh_blocking = λ/ν", "mean_orbit = λ^2·(μ + ν)/(μ·ν·(ν - λ))"} <= {*single}
    assert "; (3·λ + 2·μ + 2·ν)/(2·μ); λ/(2·ν))" in symbolic.stationary(Cell(2, guards=0)).text()
    # With λ = μ the factor n! of the law cancels.
    assert symbolic.stationary(cell(1, 0, "0.5", "0.5", guards=0))["mean_orbit"] == Fraction(3, 2)


def flags(fields):
    return " ".join(
        "--no-retrials-use-guards" if value is False else f"--{name.replace('_', '-')} {value}"
        for name, value in fields.items()
        if value is not True
    )


@pytest.mark.parametrize(
    "fields",
    [*IN_SYMBOLS, in_numbers(IN_SYMBOLS[3]).as_dict(), cell(5, 1, 1, 2, guards=3, **BARRED).as_dict()],
    ids=flags,
)
def test_every_notation_says_the_same(run, fields):
    line, module = f"derive {flags(fields)} --order 2 --format", {}
    document = run(f"{line} json").json
    exec(run(f"{line} python").out, module)
    assert "tail" in document
    for title in document.keys() - {"format_version"}:
        records = {
            tuple(key) if isinstance(key := record["key"], list) else key: sympy.sympify(record["value"])
            for record in document[title]
        }
        with mpmath.workdps(30):
            values = module[title](
                **{name: Fraction(VALUES[name]) for name in inspect.signature(module[title]).parameters}
            )
            assert_close(values, at_values(records), 1e-25, title)
    latex = run(f"{line} latex").out
    assert (latex.isascii(), latex.count("{"), latex.count(r"\left")) == (
        True,
        latex.count("}"),
        latex.count(r"\right"),
    )


def test_a_series_in_python_takes_arrays():
    module = {}
    exec(symbolic.rate_series(cell(4, "0.5", "1.5", 1, guards=2), 1).python(), module)
    top = module["rate_series"](np.array([1, 2]))[2, 4]
    assert (top.dtype, top.tolist()) == (np.float64, [0.75, 0.625])


def test_terms_stand_as_a_person_would_write_them():
    forms = symbolic.closed_forms()
    assert forms.text().splitlines()[0] == "r_0^(0,n) = λ₂·ν/(nμ·(λ + ν + nμ))"
    assert r"\frac{\lambda_{2} \nu}{n \mu \left(\lambda + \nu + n \mu\right)}" in forms.latex()
    assert "lambda_2*nu/(n*mu*(lambda_ + nu + n*mu))" in forms.python()
    assert symbolic.tail(Cell(retrial_persistence="q")).text().startswith("ratio = λ/(μ·(1 - q))")
    assert [r"\rho" in symbolic.tail(Cell(patience_rate=rate)).latex() for rate in (0, 1)] == [True, False]
    lines = symbolic.rate_series(Cell(3, guards=2), 1).text().splitlines()
    assert lines[-2:] == ["r_3^(2,n) = λ/(3·ν) + λ^2/(9·nμ·ν)", "and the other entries are 0"]


def test_derive_says_what_it_leaves_out(run):
    assert "has no tail" in run("derive --channels 2 --handover-persistence 0 --fresh-persistence 0").err
    outcome = run("derive --channels 5 --guards 2 --no-retrials-use-guards")
    assert (outcome.status, "up to and including" in outcome.out, "tail is left out" in outcome.err) == (0, True, True)


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: symbolic.rate_series(Cell(), 1), InputError, "number of channels"),
        (lambda: symbolic.rate_series(cell(2, 1, 1, 1, orbit_capacity=3), 1), InputError, "unbounded orbit"),
        (lambda: symbolic.rate_series(cell(10**6, 1, 1, 1), 1), LimitError, "entries"),
        (lambda: symbolic.rate_series(cell(900, 1, 1, 1, guards=300), 20), LimitError, "operations"),
        (lambda: symbolic.rate_series(Cell(6, guards=3, **BARRED), 8), LimitError, "terms"),
        (lambda: symbolic.tail(cell(900, 1, 1, 1, guards=31, **BARRED)), LimitError, "degree 32"),
        (lambda: symbolic.tail(Cell(4, guards=2, **BARRED)), LimitError, "give a whole model"),
        (lambda: symbolic.tail(Cell(2, guards=2, **BARRED)), UnstableModelError, "no channel"),
        (lambda: symbolic.closed_forms(Cell(1, patience_rate=1)), InputError, "no closed form"),
        (lambda: symbolic.closed_forms(Cell(9, guards=8, **BARRED)), LimitError, "limit of 3"),
        (lambda: symbolic.stationary(Cell(2)), InputError, "guards 0"),
        (lambda: symbolic.tail_constants(cell(3, 1, 1, 1, guards=2)), InputError, "one guard channel"),
        (lambda: Cell(2, guards=3), InputError, "at most the number of channels"),
        (lambda: Cell(2, patience_rate="q"), InputError, "or theta for a symbol"),
        (lambda: Cell(2, retrial_persistence=2), InputError, "probability"),
    ],
)
def test_refusals(call, kind, words):
    with pytest.raises(kind, match=words):
        call()
