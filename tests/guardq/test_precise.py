import pickle
import random
from decimal import Decimal
from fractions import Fraction
from itertools import islice

import flint
import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import KNOWN, assert_close, models

from guardq import precise
from guardq.precise.fraction import _algorithms
from guardq.precise.proof import _enclosure, bounds_at
from verification._compare import to_number
from verification.oracle import brute_force
from verification.references.examples import at_load, cell
from verification.references.seeded import Family

QUICK = [case for case in KNOWN if case[0].retrial_rate > 0.01 and case[0].channels < 100]
MILD = Family(
    {
        "channels": [*range(1, 6)],
        "load": [Fraction(percent, 100) for percent in range(30, 56)],
        "retrial_rate": [*range(2, 10)],
        "handover_share": [Fraction(1, calls) for calls in range(1, 11)],
    }
)


@pytest.mark.parametrize(("model", "values"), QUICK, ids=[str(model) for model, _ in QUICK])
def test_the_fraction_meets_the_known_values(model, values):
    assert_close(precise.solve(model, digits=28).measures, values, 1e-28)


@pytest.mark.parametrize(("model", "values"), KNOWN, ids=[str(model) for model, _ in KNOWN])
def test_the_enclosures_agree_with_the_known_values_to_the_last_digit(model, values):
    result = precise.reference(model, digits=30)
    assert result.guarantee == "proved"
    assert {name: result.measures[name] for name in values} == {name: Decimal(text) for name, text in values.items()}
    for name, (low, high) in result.bounds.items():
        assert low <= result.measures[name] <= high
        assert high == low == 0 or Fraction(high) / Fraction(low) - 1 < Fraction(1, 10**29)


def test_the_smallest_entries_are_right_where_lemma_5_3_cancels():
    """Phase 0 is 1e-33 of the likeliest. Balance there is λ·π(0, 0) = ν·π(1, 0)."""
    joint = precise.solve(at_load(200, "0.4"), digits=8, truncation_level=2).joint()
    assert joint[0, 0] < 1e-34
    assert_close(80 * to_number(joint[0, 0]), joint[0, 1], 1e-8)


def test_the_precision_rises_until_the_digits_hold(monkeypatch):
    model = cell(6, "1e-12", "1e-3", "1e-9")
    expected = precise.rate_rows(model, 1, digits=40)
    monkeypatch.setattr(_algorithms, "_GUARD_DIGITS", (-5, 0, 4, 25, 50))
    assert_close(precise.rate_rows(model, 1, digits=10).ravel(), expected.ravel(), 1e-10)


def test_both_routes_recover_from_a_level_that_is_too_low(monkeypatch):
    model, values = KNOWN[0]
    for module in (_algorithms, _enclosure):
        monkeypatch.setattr(module, "predicted_level", lambda *_: (2, 0.3))
    assert_close(precise.solve(model, digits=20).measures, values, 1e-20)
    assert_close(precise.reference(model, digits=21).measures, values, 1e-20)


def test_the_callers_precision_neither_matters_nor_changes():
    model, before = at_load(3, "0.5"), flint.ctx.prec
    with mpmath.workdps(4):
        low = precise.solve(model, digits=40)
        proved = precise.reference(model, digits=41)
        assert (mpmath.mp.dps, flint.ctx.prec) == (4, before)
    with mpmath.workdps(300):
        assert precise.solve(model, digits=40).measures == low.measures
    assert isinstance(low.mean_orbit, mpmath.mpf)
    assert_close(pickle.loads(pickle.dumps(low)).measures, proved.measures, 1e-40)
    assert_close(low.log10("mean_orbit"), proved.mean_orbit.log10(), 1e-25)


def test_the_papers_rule_gives_its_published_levels():
    assert precise.paper_truncation_level(at_load(5, "0.7", "0.01")) == 353
    assert precise.paper_truncation_level(at_load(10, "0.9", "0.001"), "1e-10") == 10046


def test_an_estimate_says_so():
    estimate = precise.reference(KNOWN[0][0], digits=20, prove=False)
    assert (estimate.guarantee, estimate.bounds) == ("estimated", {})
    assert estimate.measures == precise.reference(KNOWN[0][0], digits=20).measures


def assert_holds(bounds, model):
    for name, truth in brute_force(model, 25).measures.items():
        low, high = map(to_number, bounds[name])
        assert low * (1 - to_number("1e-25")) <= truth <= high * (1 + to_number("1e-25")), (model, name)


@given(models(5, retrial_powers=(-0.7, 3), most_load=0.5), st.integers(0, 12), st.sampled_from([4, 12, 20, 53]))
def test_a_low_truncation_level_and_a_low_precision_still_hold_the_truth(model, level, bits):
    assert_holds(bounds_at(model, level, bits), model)


@pytest.mark.parametrize(("level", "bits"), [(5, 200), (150, 30)], ids=["low truncation level", "low precision"])
def test_such_intervals_are_wide_but_not_trivial(level, bits):
    for model in islice(MILD.models(random.Random(5)), 8):
        bounds = bounds_at(model, level, bits)
        assert_holds(bounds, model)
        low, high = bounds["mean_orbit"]
        assert 0 < low < high * Decimal("0.999999") < Decimal("Infinity")


def test_the_most_digits_can_be_estimated():
    model = cell(2, 1, 1, 1, orbit_capacity=0)
    estimated, proved = (precise.reference(model, digits=10_000, prove=prove) for prove in (False, True))
    assert estimated.measures == proved.measures
