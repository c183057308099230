"""Patience, a bounded orbit, and the tagged call. `guardq verify` compares the numbers with the oracle's."""

import copy
import math
import pickle
import re
from dataclasses import replace

import gmpy2
import mpmath
import numpy as np
import pytest
from support import ROOT

import guardq
from guardq import InputError, LimitError, Model, precise
from verification._compare import relative_error
from verification.references.examples import at_load, cell

PAPER = cell(5, "0.7", "2.8", 1)
BOUNDED = cell(3, 1, 2, 1, guards=2, retrial_persistence="0.8", patience_rate="0.2", orbit_capacity=6)
FLAGS = "--channels 5 --handover-rate 0.7 --fresh-rate 2.8 --retrial-rate 1"


@pytest.mark.parametrize(
    ("model", "orbit", "loss"),
    [
        (
            cell(3, 0, 2, "0.5", guards=0, patience_rate="0.3"),
            "0.91909100493735444775469305",
            "0.13786365074060316716320396",
        ),
        (cell(5, 2, 4, 1, orbit_capacity=4), "3.0994679242765291293792115", "0.32547417970476412899087741"),
    ],
    ids=str,
)
def test_known_values_in_every_route(model, orbit, loss):
    for route, error in ((guardq.solve, 1e-14), (precise.solve, 1e-24), (precise.reference, 1e-24)):
        result = route(model)
        assert max(relative_error(result.mean_orbit, orbit), relative_error(result.loss_probability, loss)) < error


def test_a_full_orbit_far_rarer_than_a_float_keeps_its_digits():
    model = cell(2, "0.1", "0.1", 1, orbit_capacity=800)
    true = precise.reference(model, digits=15).loss_probability
    assert true < 1e-300 * 1e-10
    assert relative_error(guardq.solve(model).decimal("loss_probability"), true) < 1e-12


def test_a_bounded_orbit_ends_its_distributions_and_its_rate_matrices():
    for route in (guardq, precise):
        assert route.solve(BOUNDED, truncation_level=50).joint().shape == (7, 4)
        assert route.solve(BOUNDED, truncation_level=3).truncation_error == 1
        assert route.rate_rows(BOUNDED, 6).any()
        assert not route.rate_rows(BOUNDED, 7).any()


def test_an_orbit_that_nobody_leaves_is_refused_even_if_it_is_bounded():
    with pytest.raises(guardq.UnstableModelError, match="nobody ever leaves"):
        cell(2, 1, 1, 1, guards=2, retrials_use_guards=False, orbit_capacity=3)


def test_a_model_without_the_new_fields_is_written_and_unpickled_as_before():
    assert not {"patience_rate", "orbit_capacity"} & PAPER.as_dict().keys()
    assert Model(**BOUNDED.as_dict()) == BOUNDED
    stored = copy.copy(PAPER)
    del vars(stored)["patience_rate"], vars(stored)["orbit_capacity"]
    assert pickle.loads(pickle.dumps(stored)) == PAPER


@pytest.mark.parametrize(
    ("model", "calls", "time", "tail", "level", "retrials"),
    [
        (PAPER, "fresh", 10, 0.0033991782346208177, 0.9966008217653792, 0.010115770770406398),
        (BOUNDED, "all", 1, 0.31626455817472054, 0.4920463477363238, 0.0012678204339814502),
    ],
)
def test_known_waits(model, calls, time, tail, level, retrials):
    solution = guardq.solve(model)
    found = solution.wait(calls).sf(time), solution.service_level(time, calls), solution.retrials(calls).sf(6)
    assert found == pytest.approx((tail, level, retrials), rel=1e-11, abs=0)


def test_many_digits_of_a_wait_with_a_closed_form():
    """With one place in the orbit and one channel, the call sees a chain of two states."""
    model, before = cell(1, 0, 1, 2, guards=0, orbit_capacity=1), (mpmath.mp.dps, gmpy2.get_context().precision)
    wait = precise.solve(model, digits=40).wait()
    found, median = wait.sf("1.5"), wait.isf("0.1")
    assert (mpmath.mp.dps, gmpy2.get_context().precision) == before
    with mpmath.workdps(60):
        tail = lambda t: wait.sf(0) * sum(mpmath.expm(mpmath.matrix([[-3, 1], [1, -1]]) * t)[1, :])  # noqa: E731
        assert abs(found / tail(1.5) - 1) < 1e-40
        assert abs(tail(median) * 10 - 1) < 1e-39


def test_the_methods_follow_scipy():
    solution = guardq.solve(PAPER)
    wait, retrials = solution.wait(), solution.retrials()
    assert type(wait.sf(1)) is float
    assert wait.sf(np.ones((2, 3))).shape == (2, 3)
    assert wait.sf([]).shape == (0,)
    assert wait.sf([-1, math.inf]).tolist() == [1, 0]
    assert wait.cdf([-1, 1e9, math.inf]).tolist() == [0, 1, 1]
    assert wait.ppf([0, 0.5, 1]).tolist() == [0, 0, math.inf]
    assert wait.moment(0) == 1
    assert retrials.pmf([-1, 0.5, math.inf]).tolist() == [0, 0, 0]
    assert retrials.sf(2.7) == retrials.sf(2)
    assert retrials.cdf(10**9) == pytest.approx(1, abs=1e-14)
    assert solution.service_level(-1) == 0
    assert pickle.loads(pickle.dumps(solution)).wait().mean() == pytest.approx(solution.mean_wait, rel=1e-13)


@pytest.mark.parametrize("route", [guardq.solve, precise.solve])
@pytest.mark.parametrize("model", [cell(3, 1, 1, 1, orbit_capacity=0), cell(3, 0, 0, 1)], ids=str)
def test_where_nobody_joins_nobody_waits(route, model):
    solution = route(model)
    wait, retrials = solution.wait(), solution.retrials()
    assert [wait.sf(0), wait.var(), wait.ppf(1), retrials.sf(0), retrials.var()] == [0] * 5
    assert (wait.cdf(0), wait.logsf(1), float(retrials.pmf(0))) == (1, -math.inf, pytest.approx(1))
    assert float(solution.service_level(1) + solution.loss_probability) == pytest.approx(1)


def test_a_wait_rarer_than_a_float_has_its_logarithm_and_its_elasticities():
    solution = guardq.solve(at_load(2000, "0.2"))
    logarithms = solution.wait("handover").logsf([0, 5, 6])
    assert logarithms[0] == pytest.approx(solution.log10("handover_blocking") * math.log(10), rel=1e-14)
    assert logarithms[1] - logarithms[2] == pytest.approx(1, rel=1e-9)  # by then the cell has emptied
    slopes = solution.elasticities()["handover_blocking"]
    assert abs(sum(slopes.values())) < 1e-9 < 1600 + slopes["service_rate"] + 1


def test_known_elasticities():
    slopes = guardq.solve(PAPER).elasticities()["mean_orbit"]
    assert [slopes["fresh_rate"], slopes["retrial_rate"]] == pytest.approx(
        [4.068932921503552, -0.6890611446814666], rel=1e-10
    )


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda s: s.wait().sf(5000), LimitError, "less far out"),
        (lambda s: s.retrials().sf(10**9), LimitError, "past the limit"),
        (lambda s: s.wait("new"), InputError, "all, handover, fresh"),
        (lambda s: s.wait().sf([1, math.nan]), InputError, "nan"),
        (lambda s: s.wait().ppf(95), InputError, "from 0 to 1"),
        (lambda s: s.wait().moment(1.5), InputError, "whole number"),
        (lambda s: guardq.solve(replace(s.model, handover_rate=0)).wait("handover"), InputError, "no handover calls"),
    ],
)
def test_what_cannot_be_answered_is_refused(ask, error, words):
    with pytest.raises(error, match=words):
        ask(guardq.solve(PAPER))


def test_solve_gives_quantiles_service_levels_and_the_plot(run, tmp_path):
    outcome = run(
        f"solve {FLAGS} --calls fresh --within 2,10 --quantile 95% --elasticities --plot-wait w.svg --format json"
    )
    extras = outcome.json["extras"]
    assert extras["fresh_service_level_2"] == pytest.approx(0.8268280159561369, rel=1e-11)
    assert guardq.solve(PAPER).wait("fresh").cdf(extras["fresh_wait_quantile_0.95"]) == pytest.approx(0.95, rel=1e-11)
    assert extras["elasticity.mean_busy.fresh_rate"] == pytest.approx(0.8)
    assert "fresh calls" in (tmp_path / "w.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--guards 0 --fresh-rate 2 --retrial-rate 0", "--orbit-capacity 0"),
        ("--guards 0 --fresh-rate 2 --retrial-rate inf", "--retrial-rate 1e30"),
        ("--fresh-rate 2 --retrial-rate 1", "missing handover_rate"),
        ("--guards 0 --load 0.5 --retrial-rate 1 --fresh-persistence 0.5", "missing fresh_per_handover"),
        ("--guards 0 --fresh-rate 2", "missing retrial_rate"),
    ],
)
def test_what_does_matter_is_asked_for_with_the_recipe(run, flags, words):
    outcome = run(f"solve --channels 3 {flags}")
    assert (outcome.status, words in outcome.err) == (2, True)


def test_the_model_line_shows_the_guard_and_no_idle_retrial_rate():
    assert str(Model(channels=3, handover_rate=1, fresh_rate=2, handover_persistence=0, fresh_persistence=0)) == (
        "c=3, λ₁=1, λ₂=2, g=1, p₁=0, p₂=0"
    )


TEXTBOOK = re.findall(
    r"^\| (.+?) \| `(--.+?)` \| `(\w+)` \| ([\d.]+) \|$", (ROOT / "docs/model.md").read_text("utf-8"), re.M
)


@pytest.mark.parametrize("row", range(6))
def test_the_recipes_in_the_manual_give_their_textbook_values(run, row):
    _, flags, measure, value = TEXTBOOK[row]
    assert f"{run(f'solve {flags} --format json').json['measures'][measure]:#.5g}" == value
