"""A user's program, written against release ce4d075. It passes there, and must pass in every later release.

It uses only what that release documents. Add to it if something was missed; never weaken it.
"""

import csv
import json
import math
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import mpmath
import pytest
import sympy
from matplotlib.figure import Figure

import guardq
import guardq.precise
import symbolic
import verification
from guardq.model import Model

DATA = Path(__file__).parent / "data"
CHECK_IDS = (DATA / "release_ce4d075/check_ids.txt").read_text().split()
MEASURES = (
    "handover_blocking",
    "fresh_blocking",
    "retrial_blocking",
    "mean_busy",
    "mean_orbit",
    "mean_wait",
    "mean_retrials",
    "loss_probability",
)
TRAFFIC = {"handover_rate": 0.7, "fresh_rate": 2.8, "retrial_rate": 1}
SMALL = Model(channels=5, **TRAFFIC)
MEAN_ORBIT = "3.125093241822904532038798"
EVERY_FIELD = {
    "channels": 5,
    "handover_rate": "0.7",
    "fresh_rate": "2.8",
    "retrial_rate": "1",
    "service_rate": "7/3",
    "guards": 2,
    "retrials_use_guards": False,
    "handover_persistence": "0.5",
    "fresh_persistence": "0.9",
    "retrial_persistence": "0.8",
}
RESULT_FIELDS = {"id", "title", "verdict", "passed", "detail", "recorded", "evidence", "worst_error", "tolerance"}

RATE_FLAGS = "--handover-rate 0.7 --fresh-rate 2.8 --retrial-rate 1"
LOAD_FLAGS = "--channels 5 --load 0.7 --fresh-per-handover 4 --retrial-rate 1"
VARIANT_FLAGS = (
    "--service-rate 7/3 --guards 2 --no-retrials-use-guards "
    "--handover-persistence 0.5 --fresh-persistence 90% --retrial-persistence 0.8"
)
PAPER_FLAGS = (
    "--service-rate 1 --guards 1 --retrials-use-guards "
    "--handover-persistence 1 --fresh-persistence 1 --retrial-persistence 1"
)


def close(value, expected, rtol=1e-12):
    return math.isclose(float(value), float(expected), rel_tol=rtol)


def test_the_model():
    assert guardq.Model is Model
    assert tuple(guardq.MEASURES) == MEASURES
    assert Model.from_load(channels=5, load=0.7, fresh_per_handover=4, retrial_rate=1, service_rate=1) == SMALL
    assert (SMALL.load, SMALL.arrival_rate, SMALL.fresh_rate) == (Fraction(7, 10), Fraction(7, 2), Fraction(14, 5))
    model = Model(**EVERY_FIELD)
    assert model.as_dict().items() >= EVERY_FIELD.items()
    assert {model: 1}[Model(**model.as_dict())] == 1
    assert all(getattr(model, name) == Fraction(value) for name, value in EVERY_FIELD.items())


def test_the_errors():
    assert issubclass(guardq.InputError, guardq.GuardqError)
    assert issubclass(guardq.InputError, ValueError)
    for error, channels in ((guardq.UnstableModelError, 3), (guardq.LimitError, 10**30), (guardq.InputError, "x")):
        assert issubclass(error, guardq.InputError)
        with pytest.raises(error):
            Model(channels=channels, **TRAFFIC)


def test_the_float64_solver():
    solution = guardq.solve(model=SMALL, tolerance=1e-14, truncation_level=None)
    assert isinstance(solution, guardq.Solution)
    assert solution.measures == {name: getattr(solution, name) for name in MEASURES}
    assert (solution.model, 0 <= solution.truncation_error <= 1e-14) == (SMALL, True)
    assert close(solution.mean_orbit, MEAN_ORBIT)
    assert close(10 ** solution.log10("mean_orbit"), MEAN_ORBIT)
    assert close(solution.decimal("mean_orbit") + Decimal(0), MEAN_ORBIT)
    assert solution.joint().shape == (solution.truncation_level + 1, 6)
    assert close(solution.orbit_distribution() @ range(solution.truncation_level + 1), MEAN_ORBIT)
    assert close(solution.busy_distribution()[5], solution.handover_blocking)
    assert isinstance(solution.plot(), Figure)
    assert guardq.solve(SMALL, truncation_level=7).joint().shape == (8, 6)
    assert close(guardq.rate_rows(model=SMALL, level=2)[1, :5].sum(), 3.5 / 2)


def test_any_number_of_digits():
    reference = guardq.precise.reference(model=SMALL, digits=25, prove=True)
    assert isinstance(reference, guardq.precise.Reference)
    assert reference.measures == {name: getattr(reference, name) for name in MEASURES}
    assert (reference.mean_orbit, reference.guarantee, reference.digits) == (Decimal(MEAN_ORBIT), "proved", 25)
    assert reference.bounds["mean_orbit"][0] <= Decimal(MEAN_ORBIT) <= reference.bounds["mean_orbit"][1]
    assert (reference.model, reference.truncation_level > 0) == (SMALL, True)
    assert guardq.precise.reference(SMALL, digits=5, prove=False).guarantee == "estimated"

    solution = guardq.precise.solve(model=SMALL, digits=25, truncation_level=None)
    assert isinstance(solution, guardq.precise.Solution)
    assert solution.measures == {name: getattr(solution, name) for name in MEASURES}
    assert (mpmath.nstr(solution.mean_orbit, 25), solution.digits, solution.model) == (MEAN_ORBIT, 25, SMALL)
    assert solution.truncation_error < 1e-25
    assert close(10 ** solution.log10("mean_orbit"), MEAN_ORBIT)
    assert solution.joint().shape == (len(solution.orbit_distribution()), 6) == (solution.truncation_level + 1, 6)
    assert close(solution.busy_distribution()[5], solution.handover_blocking)
    assert close(sum(guardq.precise.rate_rows(model=SMALL, level=2, digits=20)[1, :5]), 3.5 / 2)
    assert guardq.precise.paper_truncation_level(model=SMALL, epsilon=1e-10) == 69


def test_sizing():
    targets = {"max_handover_blocking": "1%", "max_fresh_blocking": "5%"}
    model = guardq.size(**targets, **TRAFFIC, max_channels=50, max_guards=3).model
    assert (model.channels, model.guards) == (9, 0)
    fullest = guardq.capacity(**targets, channels=9, fresh_per_handover=4, retrial_rate=1)
    assert close(max(fullest.handover_blocking / 0.01, fullest.fresh_blocking / 0.05), 1, 1e-6)
    assert guardq.capacity(**targets, channels=9, **TRAFFIC).model == fullest.model


def test_sweeps():
    with ThreadPoolExecutor(1) as threads:
        grid = guardq.sweep(channels=[3, 5], digits=None, executor=threads, **TRAFFIC)
    unstable, solved = grid
    assert (type(grid), type(solved)) == (guardq.Sweep, guardq.SweepPoint)
    assert (len(grid), grid[1], grid.points[1], grid.varied) == (2, solved, solved, ("channels",))
    assert (unstable.status, unstable.result, "unstable" in unstable.message) == ("unstable", None, True)
    assert (solved.status, solved.parameters["channels"], solved.result.model) == ("ok", 5, SMALL)
    assert close(list(csv.DictReader(grid.to_csv().splitlines()))[1]["mean_orbit"], MEAN_ORBIT)
    assert close(json.loads(grid.to_json())["points"][1]["measures"]["mean_orbit"], MEAN_ORBIT)
    assert len(grid.plot("mean_orbit", "mean_wait").axes) == 2
    assert guardq.sweep(channels=5, digits=25, **TRAFFIC)[0].result.mean_orbit == Decimal(MEAN_ORBIT)


def test_exact_results():
    handover, fresh, mu, nu = sympy.symbols("lambda_1 lambda_2 mu nu", positive=True)
    c, n = sympy.symbols("c n", positive=True, integer=True)
    forms = symbolic.closed_forms(model=symbolic.Cell(channels=2))
    assert isinstance(forms, symbolic.Formulas)
    assert dict(forms) == dict(symbolic.closed_forms())
    assert sympy.cancel(forms[0, 0] - fresh * nu / (n * mu * (handover + fresh + nu + n * mu))) == 0
    assert symbolic.taylor_coefficients(model=SMALL, order=2, most_idle=1)[1, 0, 1] == Fraction(-49, 100)
    assert sympy.cancel(symbolic.tail()["exponent"] - (handover + fresh) / (c * mu)) == 0
    shape = symbolic.tail(model=SMALL)
    assert dict(shape) == {"ratio": Fraction(7, 10), "exponent": Fraction(7, 10)}
    assert ("ratio = 7/10" in shape.text(), r"\frac{7}{10}" in shape.latex()) == (True, True)
    module = {}
    exec(forms.python(), module)
    rates = {"lambda_1": Fraction(1, 2), "lambda_2": Fraction(3, 4), "mu": 2, "nu": 1}
    assert module["closed_forms"](n=1, **rates)[0, 2] == Fraction(4407, 29920)
    assert close(symbolic.tail_constants(model=SMALL, digits=6)[5], "0.0895489755", 1e-6)


def test_verification():
    (result,) = verification.verify("corollary-2.1/row0-phase2", full=False)
    assert isinstance(result, verification.Result)
    assert all(hasattr(result, name) for name in RESULT_FIELDS)
    assert (result.verdict, result.recorded, result.passed) == ("misprint", "misprint", True)
    assert verification.reference_table()[SMALL]["mean_orbit"] == Decimal(MEAN_ORBIT + "47835")
    assert close(verification.paper_solver(model=SMALL)["mean_orbit"], MEAN_ORBIT, 1e-7)
    assert isinstance(verification.paper_figure(number=5), Figure)
    verification.assert_solver(solver=guardq.solve, rtol=1e-10, where=lambda model: model.channels < 3)
    with pytest.raises(AssertionError):
        verification.assert_solver(lambda model: {"mean_orbit": 1.0})


def test_every_check_id_names_its_check(run):
    assert len(CHECK_IDS) == 113
    listed = run(f"verify --list --full --format json {' '.join(CHECK_IDS)}").json
    assert sorted(check["id"] for check in listed["checks"]) == sorted(CHECK_IDS)
    assert listed["checks"][0].keys() >= {"id", "title", "slow"}


def written(outcome):
    assert outcome.status == 0, outcome.err
    assert outcome.json["format_version"] >= 1
    return outcome.json


@pytest.mark.parametrize("command", ["solve", "reference --digits 5", "sweep"])
def test_every_way_to_state_a_model(run, command):
    def stated(flags):
        document = written(run(f"{command} {flags} --format json"))
        return document.get("points", [document])[0]

    assert stated(f"--channels 5 {RATE_FLAGS} {VARIANT_FLAGS}")["model"].items() >= EVERY_FIELD.items()
    assert close(stated(f"{LOAD_FLAGS} {PAPER_FLAGS}")["measures"]["mean_orbit"], MEAN_ORBIT, 1e-4)


def test_the_solve_command(run):
    document = written(run(f"solve {LOAD_FLAGS} --tolerance 1e-13 --distributions --plot joint.png --format json"))
    assert (tuple(document["measures"]), tuple(document["log10"])) == (MEASURES, MEASURES)
    assert close(document["measures"]["mean_orbit"] + 0.0, MEAN_ORBIT)
    assert (document["log10"]["loss_probability"], document["truncation_error"] <= 1e-13) == (None, True)
    assert len(document["busy_distribution"]) == 6
    assert len(document["orbit_distribution"]) == document["truncation_level"] + 1
    assert Path("joint.png").read_bytes().startswith(b"\x89PNG")
    assert "cut at 7" in run(f"solve {LOAD_FLAGS} --truncation-level 7 --format table").out


def test_the_reference_command(run):
    document = written(run(f"reference {LOAD_FLAGS} --digits 25 --format json"))
    assert (document["digits"], document["guarantee"], document["measures"]["mean_orbit"]) == (25, "proved", MEAN_ORBIT)
    low, high = document["bounds"]["mean_orbit"]
    assert Decimal(low) <= Decimal(MEAN_ORBIT) <= Decimal(high)
    assert document["truncation_level"] > 0
    estimate = written(run(f"reference {LOAD_FLAGS} --digits 5 --estimate --format json"))
    assert (estimate["guarantee"], estimate["bounds"]) == ("estimated", {})


def test_the_sweep_command(run):
    line = f"sweep --channels 3:5:2 {RATE_FLAGS}"
    unstable, solved = written(run(f"{line} --digits 25 --format json"))["points"]
    assert (unstable["status"], unstable["model"]["channels"], bool(unstable["message"])) == ("unstable", 3, True)
    assert (solved["status"], solved["measures"]["mean_orbit"]) == ("ok", MEAN_ORBIT)
    assert run(f"{line} --measure mean_wait --measure mean_busy --plot s.svg --output s.csv --format csv").status == 0
    row = list(csv.DictReader(Path("s.csv").read_text().splitlines()))[1]
    assert row.keys() >= {*EVERY_FIELD, *MEASURES, "status", "format_version"}
    assert (row["handover_rate"], row["retrials_use_guards"], row["status"]) == ("0.7", "true", "ok")
    assert "<svg" in Path("s.svg").read_text()
    assert "mean_wait" in run(f"sweep --channels 5,6 {RATE_FLAGS} --service-rate 1:4:x2 --measure mean_wait").out


def test_the_size_command(run):
    targets = "--max-handover-blocking 1% --max-fresh-blocking 5% --format json"
    document = written(run(f"size {RATE_FLAGS} {targets} --max-channels 50 --max-guards 3"))
    assert (document["model"]["channels"], document["model"]["guards"]) == (9, 0)
    assert document.keys() >= {"measures", "log10", "truncation_level", "truncation_error"}
    assert written(run(f"size {RATE_FLAGS} {VARIANT_FLAGS} {targets}"))["model"]["guards"] == 2
    fullest = written(run(f"size --channels 9 --fresh-per-handover 4 --retrial-rate 1 {PAPER_FLAGS} {targets}"))
    assert Model(**fullest["model"]).arrival_rate > 3.5


def test_the_derive_command(run):
    document = written(run(f"derive all --channels 2 {RATE_FLAGS} --service-rate 2 --order 1 --format json"))
    for subject in ("closed_forms", "taylor_coefficients", "tail"):
        assert document[subject][0].keys() >= {"key", "value"}
    assert {"key": "ratio", "value": "7/8"} in document["tail"]
    constants = written(run(f"derive tail {LOAD_FLAGS} {PAPER_FLAGS} --constants --format json"))["tail_constants"]
    assert constants[5] == "0.0895489755121"
    assert "θ_1^(1,1)" in run("derive taylor --order 1 --most-idle 1 --format text").out
    assert r"\begin{aligned}" in run("derive closed-forms --format latex").out
    assert "def tail(" in run("derive tail --format python").out


def test_the_table_command(run):
    document = written(run("table --format json"))
    assert (document["digits"], document["guarantee"], bool(document["provenance"])) == (30, "proved", True)
    assert len(document["rows"]) >= 222
    assert document["rows"][0].keys() >= {"group", "model", "measures"}
    assert run("table --output table.csv --format csv").status == 0
    row = next(csv.DictReader(Path("table.csv").read_text().splitlines()))
    assert row.keys() >= {*EVERY_FIELD, *MEASURES, "format_version"}
    # Proving the table again takes minutes. This stops at the bad path, after the flag is accepted.
    assert "make the folder" in run("table --recompute --output nowhere/table.csv").err


def test_the_verify_command(run):
    document = written(run("verify classical/guard-loss lemma-2.1 --report report --junit results.xml --format json"))
    assert (document["passed"], [check["verdict"] for check in document["checks"]]) == (True, ["holds", "holds"])
    assert document["checks"][0].keys() >= RESULT_FIELDS
    assert "lemma-2.1" in Path("report/index.html").read_text(encoding="utf-8")
    assert len(ElementTree.parse("results.xml").findall(".//testcase")) == 2


def test_the_check_command(run, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    Path("mine.csv").write_text("channels,handover_rate,fresh_rate,retrial_rate,mean_orbit\n5,0.7,2.8,1,3.125093\n")
    (check,) = written(run("check mine.csv --rtol 1e-6 --junit results.xml --format json"))["checks"]
    assert check.keys() >= RESULT_FIELDS
    assert (check["verdict"], check["digits"]) == ("holds", {"mean_orbit": 7.1})
    assert ElementTree.parse("results.xml").find(".//testcase").get("name") == "line 2"
    assert written(run("check --solver guardq:solve --max-channels 2 --format json"))["passed"] is True
    assert [run(line).status for line in ("check mine.csv", "check missing.csv")] == [1, 2]


@pytest.mark.parametrize("flag", ["--version", "--help", "-h"])
def test_the_executable(flag):
    done = subprocess.run([Path(sys.executable).with_name("guardq"), flag], capture_output=True, text=True)
    assert (done.returncode, "guardq" in done.stdout) == (0, True)


def test_a_pickled_cell_opens():
    stored = b"ccopy_reg\n_reconstructor\n(csymbolic._balance\nCell\nc__builtin__\nobject\nNtR(dVchannels\nI2\nsb."
    assert pickle.loads(stored) == symbolic.Cell(2)
