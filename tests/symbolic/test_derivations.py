import inspect
from fractions import Fraction

import numpy as np
import pytest
import sympy
from support import SMALL_CELL, assert_close

import symbolic
from guardq import InputError, precise
from symbolic._compact import NEXT, compact
from symbolic.balance import ARRIVAL, CHANNELS, FRESH, HANDOVER, LEVEL, RETRIAL, SERVICE, exact_fields
from verification._compare import to_number
from verification.claims._truth import block, padded
from verification.references.examples import at_load, cell

RATES = {"lambda_1": Fraction(1, 2), "lambda_2": Fraction(3, 4), "mu": Fraction(2), "nu": Fraction(1)}
POINT = dict(zip((HANDOVER, FRESH, RETRIAL, SERVICE), RATES.values(), strict=True))


def test_the_closed_forms_also_solve_the_equation_that_did_not_derive_them():
    forms, fields = symbolic.closed_forms(), exact_fields(symbolic.Cell(2))
    here = padded([[forms[row, phase] for phase in range(3)] for row in (0, 1)])
    up, across, down = (block(fields, LEVEL - change, change) for change in (1, 0, -1))
    for residual in (up + here * (across + here.subs(LEVEL, LEVEL + 1) * down)).subs(POINT):
        assert sympy.together(residual).as_numer_denom()[0].expand() == 0


def test_symbols_and_numbers_give_the_same_coefficients():
    numeric = symbolic.taylor_coefficients(cell(3, "0.5", "0.75", 2), 3)
    for general in (symbolic.Cell(3), symbolic.Cell()):
        derived = symbolic.taylor_coefficients(general, 3)
        assert {key: value.subs(POINT | {CHANNELS: 3}) for key, value in derived.items()} == dict(numeric)
    assert (numeric[1, 0, 0], numeric[0, 1, 1]) == (Fraction(5, 12), Fraction(3, 8))


def test_fewer_idle_channels_give_a_part_of_the_same_series():
    model = at_load(12, "0.8")
    whole, part = symbolic.taylor_coefficients(model, 5), symbolic.taylor_coefficients(model, 5, most_idle=1)
    assert dict(part) == {key: value for key, value in whole.items() if key[1] <= 1}


def test_first_attempts_that_give_up_are_covered():
    model = cell(3, 2, 2, 1, handover_persistence="0.3", fresh_persistence="0.4")
    joint, shape = precise.solve(model, digits=20, truncation_level=600).joint(), symbolic.tail(model)
    assert shape["ratio"] == Fraction(7, 15)
    assert_close(600 * (joint[600, 3] / joint[599, 3] / to_number(shape["ratio"]) - 1), shape["exponent"], 0.05)
    with pytest.raises(InputError, match="no tail"):
        symbolic.tail(cell(3, 1, 1, 1, handover_persistence=0, fresh_persistence=0))


def test_the_tail_constants_of_a_single_server():
    assert_close(
        symbolic.tail_constants(cell(1, "0.5", 0, "0.25"), digits=20), [Fraction(1, 8), Fraction(1, 32)], 1e-20
    )


def test_compact_forms_are_equal_and_short():
    forms = [*symbolic.closed_forms().values(), *symbolic.taylor_coefficients(symbolic.Cell(), 2).values()]
    for form in forms:
        restored = compact(form).subs({ARRIVAL: HANDOVER + FRESH, NEXT: LEVEL + 1})
        assert (restored - form).subs(POINT | {LEVEL: 7, CHANNELS: 11}) == 0
    assert max(map(len, symbolic.closed_forms().text().splitlines())) < 170
    assert repr(symbolic.tail()) == "ratio = λ/(c·ν)\nexponent = λ/(c·μ)"


def test_the_python_output_runs_and_is_exact(run):
    module = {}
    exec(run("derive --format python").out, module)
    assert module["closed_forms"](n=1, **RATES)[0, 2] == Fraction(4407, 29920)
    assert module["tail"](c=5, **RATES) == {"ratio": Fraction(1, 4), "exponent": Fraction(1, 8)}
    assert module["taylor_coefficients"](c=3, **RATES)[0, 1, 1] == Fraction(3, 8)
    exec(run(f"derive taylor {SMALL_CELL} --format python").out, module)
    assert module["taylor_coefficients"]()[1, 0, 1] == Fraction(-49, 100)


@pytest.mark.parametrize("kind", [np.int8, np.int32, np.int64, np.uint16, np.float32, np.float64])
@pytest.mark.parametrize("flags", ["", "--channels 2 --handover-rate 0.1234 --fresh-rate 0.789 --retrial-rate 1.1"])
def test_the_python_output_is_right_for_numpy_numbers(run, flags, kind):
    module, whole = {}, {"n": 100, "c": 120, "lambda_1": 30, "lambda_2": 50, "mu": 110, "nu": 90}
    exec(run(f"derive {flags} --format python").out, module)
    for function in (module["closed_forms"], module["taylor_coefficients"], module["tail"]):
        names = inspect.signature(function).parameters
        exact = function(**{name: Fraction(whole[name]) for name in names})
        for number in (kind, lambda value: np.array([value], dtype=kind)):
            values = function(**{name: number(whole[name]) for name in names})
            assert_close({key: np.ravel(value).item() for key, value in values.items()}, exact, 1e-13)


@pytest.mark.parametrize("line", ["derive", f"derive {SMALL_CELL} --constants"])
@pytest.mark.parametrize("notation", ["python", "latex", "json"])
def test_code_survives_any_encoding(run, line, notation):
    outcome = run(f"{line} --format {notation}")
    assert (outcome.status, outcome.out.isascii()) == (0, True)


def test_the_other_notations(run):
    assert r"\beta &= \frac{\lambda}{c \mu}" in run("derive tail --format latex").out
    document = run(f"derive tail {SMALL_CELL} --constants --format json").json
    assert document["tail"][1] == {"key": "exponent", "value": "7/10"}
    assert document["tail_constants"][5] == "0.0895489755121"


def test_numbers_of_more_digits_than_python_prints():
    huge, module = sympy.Rational(-(10**5000) - 1, 7), {}
    formulas = symbolic.Formulas("formulas", {0: huge}, lambda key: ("x", "x", "x"))
    assert formulas.text() == f"x = -1{'0' * 4999}1/7"
    assert formulas.latex().splitlines()[1] == rf"x &= -\frac{{1{'0' * 4999}1}}{{7}}"
    exec(formulas.python(), module)
    assert module["formulas"]() == {0: Fraction(huge.p, 7)}
