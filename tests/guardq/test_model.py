import inspect
import pickle
from dataclasses import FrozenInstanceError, replace
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from guardq import GuardqError, InputError, Model, UnstableModelError
from guardq.model import FIELDS, OPTIONAL, Fields
from guardq.support.numbers import exact, exact_text
from symbolic.balance import Cell

BASE = {"channels": 3, "handover_rate": 1, "fresh_rate": 1, "retrial_rate": 1}


@pytest.mark.parametrize(
    "tenth",
    [
        0.1,
        "0.1",
        "1/10",
        " 1e-1 ",
        "10%",
        Fraction(1, 10),
        Decimal("0.1"),
        np.float64(0.1),
        np.float32(0.1),
        np.array(0.1),
    ],
)
def test_every_way_of_writing_a_tenth_is_exact(tenth):
    assert Model(**BASE | {"fresh_rate": tenth}).fresh_rate == Fraction(1, 10)


@pytest.mark.parametrize("ambient", [3, 15, 200])
def test_an_mpmath_number_keeps_its_own_precision(ambient):
    with mpmath.workdps(50):
        third, typed, long = mpmath.mpf(1) / 3, mpmath.mpf("0.7"), mpmath.mpf("0.123456789012345678901234567891")
        dyadic = [1 + mpmath.mpf(2) ** -60, mpmath.mpf(2) ** -60, mpmath.mpf(11469) / 2**14]
    double = mpmath.mpf("0.7")
    with mpmath.workdps(ambient):
        assert 0 < abs(Model(**BASE | {"fresh_rate": third}).fresh_rate * 3 - 1) < Fraction(1, 10**50)
        assert exact(typed, "rate") == exact(double, "rate") == Fraction(7, 10)
        assert exact(long, "rate") == Fraction("0.123456789012345678901234567891")
        assert [exact(x, "rate") * 2**60 for x in dyadic] == [2**60 + 1, 1, 11469 * 2**46]


def test_numpys_print_options_do_not_round_a_float():
    with np.printoptions(legacy="1.13"):
        assert exact(np.float64(1 / 3), "rate") == exact(1 / 3, "rate")


def test_whole_numbers_of_any_type_count_channels():
    assert {Model(**BASE | {"channels": count}).channels for count in (14, 14.0, "1.4e1", np.int8(14))} == {14}


def test_a_model_is_a_frozen_value():
    model = Model(**BASE, service_rate="7/6", retrials_use_guards=False)
    assert model == Model(**model.as_dict()) == pickle.loads(pickle.dumps(model)) == eval(repr(model))
    assert len({model, replace(model), replace(model, channels=4)}) == 2
    with pytest.raises(FrozenInstanceError):
        model.channels = 4


def test_from_load_states_a_case_as_the_paper_does():
    model = Model.from_load(channels=100, load=0.7, fresh_per_handover=24, retrial_rate=1, service_rate="1/70")
    assert (model.handover_rate, model.fresh_rate, model.load) == (Fraction(1, 25), Fraction(24, 25), Fraction(7, 10))
    with pytest.raises(InputError, match="contradict"):
        Model.from_load(channels=2, load=0.5, fresh_per_handover=1, retrial_rate=1, fresh_rate=1)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("channels", 0),
        ("channels", True),
        ("channels", 10**5000),
        ("guards", 4),
        ("fresh_rate", None),
        ("fresh_rate", 1j),
        ("fresh_rate", float("nan")),
        ("fresh_rate", Decimal("1e-999999999")),
        ("fresh_rate", Fraction(10**2000 + 1, 10**2000)),
        ("fresh_rate", mpmath.mpf("1e999999999")),
        ("fresh_rate", mpmath.mpf(-1)),
        ("fresh_rate", mpmath.inf),
        ("service_rate", 0),
        ("fresh_persistence", 1.5),
        ("retrials_use_guards", "false"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_a_bad_field_is_named(name, value):
    with pytest.raises(ValueError, match=name) as refusal:
        Model(**BASE | {name: value})
    assert isinstance(refusal.value, GuardqError)


@pytest.mark.parametrize(
    ("fields", "edge", "condition"),
    [
        ({"handover_rate": 0.1}, "2.9", "λ < cν"),
        ({"handover_persistence": 0.5, "fresh_persistence": 0.25}, "10", "p₁λ₁ . p₂λ₂ < cν"),
        ({"retrials_use_guards": False}, "1.25", "join a large orbit"),
        ({"retrials_use_guards": False, "handover_persistence": 0}, "1.5", "join a large orbit"),
        ({"retrials_use_guards": False, "handover_rate": 0, "guards": 2}, "1", "join a large orbit"),
    ],
)
def test_the_edge_of_stability_is_exact(fields, edge, condition):
    Model(**BASE | fields | {"fresh_rate": Fraction(edge) - Fraction(1, 10**40)})
    with pytest.raises(UnstableModelError, match=f"at load .*{condition}"):
        Model(**BASE | fields | {"fresh_rate": edge})


def test_degenerate_orbits():
    closed = BASE | {"guards": 3, "retrials_use_guards": False}
    with pytest.raises(UnstableModelError):
        Model(**closed)  # nobody can leave
    assert Model(**closed, handover_persistence=0, fresh_persistence=0).guards == 3  # nobody joins
    assert Model(**closed | {"fresh_rate": 1000}, retrial_persistence=0.999).load > 300


@settings(max_examples=500)
@given(st.text() | st.text("0123456789.eE+-/% _−", max_size=14))
def test_the_parser_gives_a_number_or_a_clear_error(text):
    try:
        number, message = exact(text, "rate"), "rate is"
    except InputError as error:
        number, message = Fraction(0), str(error)
    assert message.startswith("rate is")
    assert exact(exact_text(number), "rate") == number


@given(st.floats(1e-299, 1e299))
def test_a_float_is_the_decimal_that_it_prints_as(value):
    assert exact(value, "rate") == Fraction(repr(value))


def test_the_typed_signatures_agree_with_the_table_of_fields():
    keywords = inspect.signature(Model).parameters
    assert tuple(keywords) == tuple(Fields.__annotations__) == FIELDS
    assert {name: keywords[name].default for name in OPTIONAL} == OPTIONAL
    assert vars(Cell()).items() <= {**OPTIONAL, "channels": None}.items()


def test_each_keyword_sets_its_own_field():
    values = [7, 2, 3, 4, 5, 6, False, Fraction(1, 2), Fraction(1, 3), Fraction(1, 4), 8, 9]
    given = dict(zip(FIELDS, values, strict=True))
    assert vars(Model(**given)) == given
