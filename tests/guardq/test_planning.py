import csv
import json
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from itertools import count

import loky
import numpy as np
import pytest
from support import assert_close

import guardq
from guardq import InputError, Model, UnstableModelError
from guardq.planning import _sizing, _sweep
from verification.references.seeded import PERSISTENCES, Chance, Family, grid

GRID = {"channels": range(2, 5), "load": [0.5, 1], "fresh_per_handover": 4, "retrial_rate": np.array([0.5, 2.0])}
TRAFFIC = Family(
    {
        "handover_rate": grid("0 0.13 0.77 2.31"),
        "fresh_rate": grid("0.31 1.9 5.3"),
        "retrial_rate": grid("0.1 1 30"),
        "retrials_use_guards": Chance(0.5),
        **{name: grid("1 1 0 0.6") for name in PERSISTENCES},
    }
)


def meets(traffic, channels, guards, handover, fresh):
    try:
        solution = guardq.solve(Model(channels=channels, guards=guards, **traffic))
    except UnstableModelError:
        return False
    return solution.handover_blocking <= handover and solution.fresh_blocking <= fresh


def random_request(seed):
    draw = random.Random(seed)
    traffic = TRAFFIC.draw(draw)
    return traffic, 10 ** draw.uniform(-7, -0.5), draw.choice([1, 10 ** draw.uniform(-3, -0.1), 0.3])


@pytest.mark.parametrize("seed", range(80))
def test_sizing_agrees_with_exhaustive_search(seed):
    traffic, handover, fresh = random_request(seed)
    expected = next((c, g) for c in count(1) for g in range(c + 1) if meets(traffic, c, g, handover, fresh))
    found = guardq.size(max_handover_blocking=handover, max_fresh_blocking=fresh, **traffic).model
    assert (found.channels, found.guards) == expected


def test_sizing_keeps_or_caps_the_guards_when_told():
    request = {"handover_rate": 2, "fresh_rate": 8, "retrial_rate": 1, "max_handover_blocking": "0.01%"}
    request["max_fresh_blocking"] = "10%"
    free, capped, fixed = (guardq.size(**request, **extra).model for extra in ({}, {"max_guards": 1}, {"guards": 7}))
    assert (capped.guards, fixed.guards) == (1, 7)
    assert free.channels < min(capped.channels, fixed.channels)
    with pytest.raises(InputError, match="cannot be met"):
        guardq.size(**request, max_channels=free.channels - 1)


def test_a_target_that_is_met_exactly_is_met():
    """Erlang B for two channels and one erlang is 1/5."""
    request = {"handover_rate": 1, "fresh_rate": 0, "retrial_rate": 1, "handover_persistence": 0}
    assert guardq.size(max_handover_blocking="1/5", **request).model.channels == 2
    assert guardq.size(max_handover_blocking="0.19999999999999999999", **request).model.channels == 3


def test_a_search_stops_at_its_limit_on_work(monkeypatch):
    monkeypatch.setattr(_sizing, "_MOST_WORK", 1e8)
    with pytest.raises(guardq.LimitError, match="max_guards"):
        guardq.size(
            handover_rate=20, fresh_rate=80, retrial_rate=1, max_handover_blocking=1e-3, max_fresh_blocking=0.99
        )


@pytest.mark.parametrize("seed", range(12))
def test_capacity_is_the_edge_of_the_targets(seed):
    traffic, handover, _ = random_request(seed)
    model = guardq.capacity(
        channels=8, guards=2, max_handover_blocking=handover, max_fresh_blocking=0.2, **traffic
    ).model
    assert model.handover_rate * traffic["fresh_rate"] == model.fresh_rate * traffic["handover_rate"]
    for factor, expected in (("0.1", True), ("0.9", True), ("1", True), ("1.00000002", False), ("1.1", False)):
        rates = {name: getattr(model, name) * Fraction(factor) for name in ("handover_rate", "fresh_rate")}
        assert meets(traffic | rates, 8, 2, handover, 0.2) is expected


def test_capacity_says_when_no_traffic_meets_the_target():
    with pytest.raises(InputError, match="cannot be met"):
        guardq.capacity(channels=2, guards=2, fresh_per_handover=1, retrial_rate=1, max_fresh_blocking=0.5)


def test_a_sweep_marks_what_it_cannot_solve_and_goes_on():
    sweep = guardq.sweep(
        channels=2, guards=[1, 3], load=[0.5, 1, "0.99999999999999"], fresh_per_handover=1, retrial_rate=1
    )
    assert [point.status for point in sweep] == ["ok", "unstable", "past limit", "invalid", "invalid", "invalid"]
    assert sweep[0].result == guardq.solve(Model(channels=2, handover_rate=0.5, fresh_rate=0.5, retrial_rate=1))
    assert [row["status"] for row in csv.DictReader(sweep.to_csv().splitlines())][:2] == ["ok", "unstable"]
    assert "λ < cν" in json.loads(sweep.to_json())["points"][1]["message"]
    assert "<td>unstable</td>" in sweep._repr_html_()


def test_a_sweep_with_digits_is_proved():
    (point,) = guardq.sweep(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1, digits=25)
    assert point.result.guarantee == "proved"
    assert_close(point.result.mean_orbit, "3.12509324182290453203879847835", 1e-24)


def test_any_executor_gives_the_same_sweep():
    with ThreadPoolExecutor(2) as threads:
        assert guardq.sweep(executor=threads, **GRID) == guardq.sweep(**GRID)


def test_a_local_dask_cluster_runs_it_unchanged():
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=1, threads_per_worker=2, dashboard_address=None) as cluster, Client(cluster) as client:
        assert guardq.sweep(executor=client.get_executor(), **GRID) == guardq.sweep(**GRID)


def test_work_that_is_worth_it_moves_to_worker_processes(monkeypatch):
    expected, solved_here, solve = guardq.sweep(**GRID), [], _sweep.solve
    monkeypatch.setattr(_sweep, "_TRIAL_SECONDS", 0)
    monkeypatch.setattr(_sweep, "_WORTH_SECONDS", 0)
    monkeypatch.setattr(loky, "cpu_count", lambda: 2)
    monkeypatch.setattr(_sweep, "solve", lambda model: solved_here.append(model) or solve(model))
    assert guardq.sweep(**GRID) == expected
    assert len(solved_here) == 2


def test_plots_are_labelled():
    (axes,) = guardq.sweep(**GRID).plot("mean_wait").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("channels", "mean_wait")
    assert [line.get_label() for line in axes.lines] == ["load=0.5, retrial_rate=0.5", "load=0.5, retrial_rate=2"]
    (tiny,) = (
        guardq.sweep(channels=[100, 2000], load=0.2, fresh_per_handover=24, retrial_rate=1).plot("mean_orbit").axes
    )
    assert (tiny.get_ylabel(), round(tiny.lines[0].get_ydata()[-1])) == ("log10 mean_orbit", -702)
    model = Model(channels=5, handover_rate=1, fresh_rate=2, retrial_rate=1)
    for variant in (model, replace(model, handover_rate=0, fresh_rate=0)):
        assert guardq.solve(variant).plot()._repr_png_().startswith(b"\x89PNG")


def test_a_long_sweep_gives_each_point_just_what_it_gives_alone():
    sweep = guardq.sweep(
        channels=[1, 4, 30, 3000],
        load=[0, "0.2", "0.6", "0.999", "1.5"],
        guards=[0, 1, 3],
        retrial_rate=["0.1", 5, "1e70"],
        retrials_use_guards=[True, False],
        orbit_capacity=[None, 0, 6],
        fresh_per_handover=4,
    )
    assert {point.status for point in sweep} == {"ok", "unstable", "invalid", "past limit"}
    for point in sweep:
        try:
            assert guardq.solve(guardq.Model.from_load(**point.parameters)) == point.result
        except guardq.InputError as error:
            assert (point.result, point.message) == (None, str(error))  # noqa: PT017
