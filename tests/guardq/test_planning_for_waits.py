import itertools
import math
import random
import sys

import pytest

import guardq
from guardq import InputError, Model
from verification.references.seeded import Chance, Family, grid

ONE_KIND = {"guards": 0, "fresh_rate": 5}
TRAFFIC = Family(
    {
        "handover_rate": grid("0.5 2"),
        "fresh_rate": grid("1 3"),
        "retrial_rate": grid("0.3 2 50"),
        "handover_persistence": grid("0 0 1"),
        "retrials_use_guards": Chance(0.5),
        "patience_rate": grid("0 0.2"),
        "orbit_capacity": [None, 5],
    }
)


def test_five_impatient_erlangs_need_seven_channels():
    cell = guardq.size(**ONE_KIND, retrial_rate=1000, patience_rate="0.3", max_loss_probability="5%").model
    assert cell.channels == 7


def test_the_erlang_b_table_needs_no_mix_and_no_retrial_rate():
    most = guardq.capacity(channels=10, guards=0, orbit_capacity=0, max_loss_probability="1%")
    assert round(float(most.model.arrival_rate), 2) == 4.46


def meets(solution, targets):
    if "within" in targets and solution.service_level(targets["within"]) < targets["service_level"]:
        return False
    return all(getattr(solution, name[4:]) <= most for name, most in targets.items() if name.startswith("max_"))


@pytest.mark.parametrize("seed", range(12))
def test_sizing_equals_an_exhaustive_search(seed):
    draw = random.Random(seed)
    traffic = TRAFFIC.draw(draw)
    choices = [{"max_loss_probability": 0.02}, {"max_mean_wait": 0.1}, {"service_level": 0.9, "within": 0.5}]
    targets = choices[seed % 3] | draw.choice([{}, {}, {"max_handover_blocking": 0.01}, draw.choice(choices)])
    cells = (
        point.result
        for channels in itertools.count(1)
        for point in guardq.sweep(channels=channels, guards=range(channels + 1), **traffic)
    )
    first = next(solution for solution in cells if solution and meets(solution, targets))
    assert guardq.size(**traffic, **targets).model == first.model


def test_the_most_traffic_just_meets_a_service_level():
    most = guardq.capacity(channels=8, guards=0, retrial_rate=5, service_level="80%", within="0.3")
    assert 0 <= most.service_level(0.3) - 0.8 < 1e-8


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: guardq.size(**ONE_KIND, retrial_rate=1, service_level=0.8), "go together"),
        (lambda: guardq.size(**ONE_KIND, retrial_rate=1, service_level=1, within=1), "too near 1"),
        (lambda: guardq.size(**ONE_KIND, retrial_rate=1, max_mean_wait=0), "above 0"),
        (lambda: guardq.capacity(channels=3, guards=0, retrial_rate=1, orbit_capacity=2, max_mean_wait=1), "no limit"),
        (lambda: guardq.sweep(channels=9, **ONE_KIND, retrial_rate=1, digits=20, within=1), "contradict"),
        (lambda: guardq.sweep(channels=9, **ONE_KIND, orbit_capacity=[0, 1]), "missing retrial_rate"),
    ],
)
def test_refusals(ask, words):
    with pytest.raises(InputError, match=words):
        ask()


def test_a_sweep_carries_further_quantities_into_a_dataframe(monkeypatch):
    sweep = guardq.sweep(channels=[4, 8], **ONE_KIND, retrial_rate=2, orbit_capacity=[3, None], within=1, quantiles=0.9)
    frame, last = sweep.to_dataframe(), guardq.solve(Model(channels=8, **ONE_KIND, retrial_rate=2))
    assert frame.select_dtypes(exclude=["number", "bool"]).columns.tolist() == ["status"]
    assert frame["orbit_capacity"].tolist() == [3, math.inf] * 2
    assert math.isnan(frame["mean_wait"][1])
    assert frame.loc[3, ["service_level_1", "wait_quantile_0.9"]].tolist() == [
        last.service_level(1),
        last.wait().ppf(0.9),
    ]
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert len(sweep.to_records()) == 4
    with pytest.raises(InputError, match="pip install pandas"):
        sweep.to_dataframe()


@pytest.mark.parametrize("name", ["grid.csv", "grid.json"])
def test_check_grades_a_sweep_over_the_new_fields(run, tmp_path, name):
    flags = "--channels 5 --guards 0 --load 0.8 --retrial-rate 1 --orbit-capacity 0,2,inf --patience-rate 0,1/3"
    assert run(f"sweep {flags} --within 1 --quantile 0.9 --calls fresh --elasticities --output {name}").status == 0
    assert "6 of 6 passed" in run(f"check {name}").out
    (tmp_path / name).write_text((tmp_path / name).read_text().replace("0.2668421593", "0.2668421599"))
    assert "5 of 6 passed" in run(f"check {name}").out
