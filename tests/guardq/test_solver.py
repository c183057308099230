import math
import pickle
import tracemalloc
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import KNOWN, assert_close, models

import guardq
from guardq import MEASURES, InputError, LimitError, precise
from guardq.solver import Tuning, _driver, tuned
from verification._compare import Comparison
from verification.crosschecks._identities import add_balance
from verification.references.examples import at_load, by_float64, cell


@pytest.mark.parametrize(("model", "values"), KNOWN, ids=[str(model) for model, _ in KNOWN])
def test_known_values(model, values):
    assert_close(guardq.solve(model).measures, values, 1e-12)


@pytest.mark.parametrize(("guards", "fresh_blocking"), [(1, 0), (3, 1)])
def test_no_traffic_gives_the_empty_system(guards, fresh_blocking):
    model = cell(3, 0, 0, 1, guards=guards)
    expected = dict.fromkeys(MEASURES, 0) | {"fresh_blocking": fresh_blocking}
    for solution in (guardq.solve(model), precise.solve(model)):
        assert solution.measures == expected
        assert solution.joint().tolist() == [[1, 0, 0, 0]]
    assert precise.reference(model).measures == expected
    assert not guardq.rate_rows(model, 4).any()
    assert guardq.solve(model).log10("mean_orbit") == -math.inf


def test_a_probability_below_the_range_of_float64():
    solution, truth = (guardq.solve(cell(2000, 16, 384, 1)), precise.reference(cell(2000, 16, 384, 1), digits=16))
    assert solution.handover_blocking == 0
    assert_close({name: solution.decimal(name) for name in MEASURES}, truth.measures, 1e-12)
    assert_close(solution.log10("handover_blocking"), truth.handover_blocking.log10(), 1e-15)
    assert "3.09163e-707" in repr(solution)


def test_a_million_channels_need_little_memory():
    guardq.solve(at_load(1000, "0.9999"))  # compiles outside the measurement
    tracemalloc.start()
    solution = guardq.solve(at_load(10**6, "0.999"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert_close(solution.mean_busy, 999_000, 1e-12)


def test_distributions_where_the_mass_is_far_from_level_zero():
    solution = guardq.solve(at_load(10, "0.9", "0.001"))
    orbit, busy = solution.orbit_distribution(), solution.busy_distribution()
    assert orbit[0] == 0 < orbit[:3000].sum() < 1e-200
    assert_close(orbit @ np.arange(len(orbit)), solution.mean_orbit, 1e-12)
    assert_close(busy[-2:].sum(), solution.fresh_blocking, 1e-12)


@pytest.mark.parametrize("level", [0, 1, 7])
def test_a_fixed_level_conditions_on_it_and_reports_its_error(level):
    model = at_load(5, "0.7")
    fast, exact = (guardq.solve(model, truncation_level=level), precise.solve(model, digits=15, truncation_level=level))
    assert fast.truncation_level == level
    assert_close(fast.measures, exact.measures, 1e-12)
    assert_close(fast.joint().ravel(), exact.joint().ravel(), 1e-12)
    assert fast.truncation_error >= 1 - fast.mean_orbit / guardq.solve(model).mean_orbit


def test_the_levels_are_solved_once_and_again_only_if_the_plan_falls_short(monkeypatch):
    model, levels, sweep = at_load(100, "0.9"), [], _driver._sweep

    def recorded(model, rates, window, *rest):
        levels.append(window.level)
        return sweep(model, rates, window, *rest)

    monkeypatch.setattr(_driver, "_sweep", recorded)
    planned = guardq.solve(model)
    assert levels == [planned.truncation_level]

    levels.clear()
    with tuned(Tuning(trust=0.1)):  # start from a tenth of the predicted levels
        repeated = guardq.solve(model)
    assert levels[0] < planned.truncation_level / 5
    assert levels[0] < levels[-1] == repeated.truncation_level
    assert repeated.truncation_error <= 1e-14
    assert_close(repeated.measures, planned.measures, 1e-13)


@pytest.mark.parametrize(("channels", "guards", "retrial_rate"), [(1000, 2, 1), (1000, 5, 1), (5000, 10, "0.1")])
def test_large_cells_with_several_guards_need_one_sweep(channels, guards, retrial_rate, monkeypatch):
    sweeps, sweep = [], _driver._sweep
    monkeypatch.setattr(_driver, "_sweep", lambda *arguments: sweeps.append(1) or sweep(*arguments))
    guardq.solve(
        cell(channels, Fraction(36 * channels, 1000), Fraction(864 * channels, 1000), retrial_rate, guards=guards)
    )
    assert len(sweeps) == 1


@pytest.mark.parametrize("guards", [1, 3])
def test_splitting_the_sweep_into_pieces_changes_nothing(guards):
    model = cell(10, "0.4", "8.6", "0.01", guards=guards)
    whole = guardq.solve(model)
    with tuned(Tuning(piece=20_000)):
        assert guardq.solve(model).measures == whole.measures


def test_guards_beyond_the_range_of_float64_are_refused_not_wrong():
    with pytest.raises(LimitError, match="guardq reference"):
        guardq.solve(cell(20, "1e-40", 1, 1, guards=10, retrials_use_guards=False))


def test_a_solution_pickles_and_displays():
    solution = guardq.solve(at_load(5, "0.7"))
    assert pickle.loads(pickle.dumps(solution)) == solution
    assert "0.238860858918" in solution._repr_html_()
    with pytest.raises(InputError, match="nearest is mean_orbit"):
        solution.log10("mean_orbt")


@given(models())
def test_the_joint_distribution_is_stationary(model):
    solution = guardq.solve(model)
    joint, balance = solution.joint(), Comparison(1e-12)
    assert joint.min() >= 0
    assert 0 <= solution.handover_blocking <= solution.fresh_blocking <= 1
    assert solution.truncation_error <= 1e-14
    add_balance(balance, model, joint, 4)
    assert balance.passed, str(balance)


@given(models(2000), st.sampled_from([Fraction(1, 3600), Fraction(70), Fraction(10**150), Fraction(1, 10**150)]))
def test_the_time_unit_does_not_matter(model, factor):
    rates = {name: getattr(model, name) * factor for name in model.as_dict() if name.endswith("_rate")}
    original, rescaled = by_float64(model), by_float64(replace(model, **rates))
    assert_close(Fraction(rescaled.pop("mean_wait")) * factor, original.pop("mean_wait"), 1e-15)
    assert rescaled == original


@settings(max_examples=30)
@given(models(12, retrial_powers=(-1, 4), most_load=0.85))
def test_agreement_with_the_continued_fraction(model):
    assert_close(by_float64(model), precise.solve(model, digits=14).measures, 1e-12, model)
    assert_close(guardq.rate_rows(model, 3).ravel(), precise.rate_rows(model, 3, digits=14).ravel(), 1e-12, model)


@given(models(150, most_load=0.9), st.sampled_from([1e-3, 1e-8]))
def test_the_error_estimate_covers_the_error(model, tolerance):
    solution = guardq.solve(model, tolerance=tolerance)
    assert solution.truncation_error <= tolerance
    assert_close(solution.measures, guardq.solve(model).measures, solution.truncation_error + 1e-13, model)
