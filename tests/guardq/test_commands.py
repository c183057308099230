import csv
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
from support import KNOWN, SMALL_CELL, assert_close

import guardq
from guardq.planning._ranges import expand
from guardq.support.files import write_atomically

TINY = "--channels 2000 --handover-rate 16 --fresh-rate 384 --retrial-rate 1"


@pytest.mark.parametrize(
    "command", ["verify", "solve", "reference", "derive", "check", "sweep", "size", "table", "export"]
)
def test_each_command_is_listed_and_has_an_example(run, command):
    assert f"\n  {command} " in run("--help").out
    assert f"  guardq {command} " in run(f"{command} --help").out.partition("Example")[2]


def test_version(run):
    assert run("--version") == (0, f"guardq {guardq.__version__}\n", "")


def test_solve(run):
    document = run(f"solve {SMALL_CELL} --distributions --format json").json
    assert guardq.Model(**document["model"]) == KNOWN[0][0]
    assert_close(document["measures"], KNOWN[0][1], 1e-12)
    assert_close(document["busy_distribution"][-1], KNOWN[0][1]["handover_blocking"], 1e-12)
    assert document["log10"]["loss_probability"] is None
    assert "0.250012210669" in run("solve --channels 5 --load 0.7 --fresh-per-handover 4 --retrial-rate 1").out


def test_every_model_option_reaches_the_model(run):
    flags = "--service-rate 7/3 --guards 2 --no-retrials-use-guards --handover-persistence 0 --fresh-persistence 90%"
    model = run(f"solve {SMALL_CELL} {flags} --retrial-persistence 0.8 --format json").json["model"]
    assert list(model.values()) == [5, "0.7", "2.8", "1", "7/3", 2, False, "0", "0.9", "0.8"]


def test_a_probability_below_float64_is_printed_right(run):
    assert "3.09162927719e-707" in run(f"solve {TINY}").out
    assert_close(run(f"solve {TINY} --format json").json["log10"]["handover_blocking"], -706.509812588, 1e-12)
    assert "3.0916292771936" in run(f"sweep {TINY} --format json").json["points"][0]["measures"]["handover_blocking"]


def test_reference(run):
    document = run(f"reference {SMALL_CELL} --digits 28 --format json").json
    assert document["guarantee"] == "proved"
    assert_close(document["measures"], KNOWN[0][1], 1e-27)
    low, high = map(Decimal, document["bounds"]["mean_orbit"])
    assert low < Decimal(KNOWN[0][1]["mean_orbit"]) < high
    assert "3.5000\n" in run(f"reference {SMALL_CELL} --digits 5").out
    assert "5 digits, estimated" in run(f"reference {SMALL_CELL} --digits 5 --estimate").out


def test_size_in_both_directions(run):
    targets = "--retrial-rate 1 --max-handover-blocking 0.1% --max-fresh-blocking 0.02 --format json"
    sized = run(f"size --handover-rate 2 --fresh-rate 8 {targets}").json
    assert sized["measures"]["handover_blocking"] <= 0.001
    cell = f"--channels {sized['model']['channels']} --guards {sized['model']['guards']}"
    assert 2 <= Fraction(run(f"size {cell} --fresh-per-handover 4 {targets}").json["model"]["handover_rate"]) < 2.2


@pytest.mark.parametrize(
    ("text", "values"),
    [("1,2,5", "1 2 5"), ("0.1:0.3:0.1", "0.1 0.2 0.3"), ("2:4,9", "2 3 4 9"), ("0.01:1:x10", "0.01 0.1 1")],
)
def test_ranges_are_exact(text, values):
    assert expand(text, "load") == list(map(Fraction, values.split()))


def test_a_geometric_range_of_channels_is_rounded():
    assert expand("10:40:x1.5", "channels") == [10, 15, 22, 34]


def test_sweep_writes_files_and_marks_unstable_points(run):
    outcome = run("sweep --channels 3:6 --handover-rate 1 --fresh-rate 2 --retrial-rate 1 --output s.csv --plot s.svg")
    assert outcome.status == 0
    assert "1 of 4 points marked 'unstable'" in outcome.err
    rows = list(csv.DictReader(Path("s.csv").read_text().splitlines()))
    assert [(row["channels"], row["status"]) for row in rows[:2]] == [("3", "unstable"), ("4", "ok")]
    assert "<svg" in Path("s.svg").read_text()
    assert run("check s.csv --rtol 1e-12").status == 0


def test_solve_draws(run):
    assert run(f"solve {SMALL_CELL} --plot joint.png").status == 0
    assert Path("joint.png").read_bytes().startswith(b"\x89PNG")


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    path = tmp_path / "results.csv"
    path.write_text("old")
    monkeypatch.setattr("os.fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        write_atomically(path, "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("results.csv", "old")]
