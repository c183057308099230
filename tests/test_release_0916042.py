"""A user's program, written against release 0916042. It passes there, and must pass in every later release.

It uses only what that release documents and adds to ce4d075. Add to it if something was missed; never weaken it.
That release wrote the files in data/release_0916042, except moves.csv, which is its input. Never write them again.
"""

import csv
import json
import math
import pickle
import re
import shlex
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest
import sympy
from matplotlib.figure import Figure

import guardq
import guardq.precise
import symbolic
import verification
from guardq import Chain, Model, Move

DATA = Path(__file__).parent / "data/release_0916042"

# The M/M/1 retrial queue, whose measures and distributions have closed forms.
SINGLE = Model(channels=1, guards=0, fresh_rate=0.5, retrial_rate=0.25)
SINGLE_FLAGS = "--channels 1 --guards 0 --fresh-rate 0.5 --retrial-rate 0.25"
WAIT_OVER_2, WAIT_QUANTILE_90 = 0.422840164555, 15.7543423448
EXTRAS = {"fresh_wait_over_2": WAIT_OVER_2, "fresh_service_level_2": 1 - WAIT_OVER_2, "fresh_mean_retrials": 1.25}
EXTRAS |= {"wait_over_2": WAIT_OVER_2, "service_level_2": 1 - WAIT_OVER_2, "fresh_mean_wait": 5}
EXTRAS |= {"wait_quantile_0.9": WAIT_QUANTILE_90, "elasticity.mean_orbit.retrial_rate": -0.8}

IMPATIENT = Model(channels=3, handover_rate="1/3", fresh_rate=2, retrial_rate=1, patience_rate=0.5, orbit_capacity=4)
IMPATIENT_FLAGS = "--handover-rate 1/3 --fresh-rate 2 --retrial-rate 1 --patience-rate 0.5 --orbit-capacity 4"
IMPATIENT_ORBIT = 1.0571313017718

# One server with a constant retrial rate, as in moves.csv. Its mean level is 76/35.
MOVES = [Move("idle", "busy", 0, 0.4), Move("idle", "busy", -1, "1/2", 0, 1), Move("busy", "busy", 1, 0.4)]
CHAIN = Chain([*MOVES, Move("busy", "idle", 0, 1)])
BY_PHASE = {"phase_probabilities": {"idle": 0.6, "busy": 0.4}, "phase_mean_levels": {"idle": 8 / 7, "busy": 36 / 35}}


def close(values, expected, rtol=1e-8):
    if isinstance(expected, dict):
        return all(close(values[key], value, rtol) for key, value in expected.items())
    if isinstance(expected, list):
        return all(close(*pair, rtol) for pair in zip(values, expected, strict=True))
    return math.isclose(float(values), float(expected), rel_tol=rtol)


def stored(name):
    return pickle.loads((DATA / f"{name}.pickle").read_bytes())


def rows(text):
    return list(csv.DictReader(text.splitlines()))


@pytest.fixture
def written(run):
    """The JSON of a command line, which must end with that status."""

    def written(line, status=0):
        outcome = run([*shlex.split(line), "--format", "json"])
        assert outcome.status == status, outcome.err
        assert outcome.json["format_version"] >= 1
        return outcome.json

    return written


def test_the_model():
    assert (IMPATIENT.patience_rate, IMPATIENT.orbit_capacity) == (Fraction(1, 2), 4)
    assert (SINGLE.patience_rate, SINGLE.orbit_capacity, SINGLE.handover_rate) == (0, None, 0)
    assert Model(**IMPATIENT.as_dict()) == IMPATIENT
    assert Model.from_load(channels=1, guards=0, load=0.5, retrial_rate=0.25, orbit_capacity=math.inf) == SINGLE
    assert close(guardq.solve(IMPATIENT).mean_orbit, IMPATIENT_ORBIT)
    assert close(guardq.solve(Model(channels=2, guards=0, fresh_rate=1, orbit_capacity=0)).loss_probability, 0.2)


def test_waits_and_retrials():
    solution = guardq.solve(SINGLE)
    wait, retrials = solution.wait(), solution.retrials()
    assert (isinstance(wait, guardq.Wait), isinstance(retrials, guardq.Retrials)) == (True, True)
    assert close([wait.mean(), wait.var(), wait.moment(1), wait.moment(order=2)], [5, 221 / 3, 5, 296 / 3])
    assert close([*wait.sf([0, 2]), wait.sf(t=2)], [0.5, WAIT_OVER_2, WAIT_OVER_2])
    assert close([wait.cdf(0), wait.cdf(t=2)], [0.5, 1 - WAIT_OVER_2])
    assert close([wait.logsf(0), wait.logsf(t=2)], [math.log(0.5), math.log(WAIT_OVER_2)])
    assert close([wait.ppf(0.9), wait.ppf(q=0.9), wait.isf(0.1), wait.isf(q=0.1)], [WAIT_QUANTILE_90] * 4)
    assert close([retrials.mean(), retrials.var(), *retrials.pmf([0, 1])], [1.25, 3.6875, 0.5, 0.20885942764])
    assert close([retrials.pmf(k=0), retrials.sf(0), retrials.sf(k=0), retrials.cdf(0), retrials.cdf(k=0)], [0.5] * 5)
    assert close(solution.elasticities()["mean_orbit"], {"retrial_rate": -0.8, "fresh_rate": 3})
    assert isinstance(solution.plot_wait(), Figure)


@pytest.mark.parametrize("solve", [guardq.solve, lambda model: guardq.precise.solve(model, digits=12)])
def test_each_kind_of_call(solve):
    solution = solve(IMPATIENT)
    blocked = [0.189791116911, 0.589618199268]  # and the orbit has room
    assert close([solution.wait("handover").sf(0), solution.wait(calls="fresh").sf(0)], blocked)
    assert close([solution.service_level(2), solution.service_level(2, "all")], [0.71247681666] * 2)
    handover, fresh = solution.service_level(2, "handover"), solution.service_level(t=2, calls="fresh")
    assert (close((handover + 6 * fresh) / 7, 0.71247681666), handover > fresh) == (True, True)
    handover, fresh = solution.retrials("handover").mean(), solution.retrials(calls="fresh").mean()
    assert (close(handover / 3 + 2 * fresh, IMPATIENT_ORBIT), handover < fresh) == (True, True)


def test_proved_distributions():
    reference = guardq.precise.reference(SINGLE, digits=10)
    assert close([reference.joint(1), reference.joint(last_level=1)], [[[1 / 8, 1 / 16], [1 / 8, 3 / 32]]] * 2)
    assert close([reference.orbit_distribution(1), reference.orbit_distribution(last_level=1)], [[3 / 16, 7 / 32]] * 2)
    assert close([sum(reference.orbit_distribution()), reference.busy_distribution()], [1, [0.5, 0.5]])
    assert close([reference.rate_rows(2), reference.rate_rows(level=4)], [[[1, 1]], [[0.5, 0.75]]])
    assert isinstance(reference.joint(0)[0, 0], Decimal)


def test_chains():
    fields = {"source": (0, 1), "target": "b", "step": -1, "rate": 3, "per_level": 2, "first_level": 1, "last_level": 9}
    move = Move(**fields)
    assert {move: 1}[Move(*fields.values())] == 1
    assert {name: getattr(move, name) for name in fields} == fields
    assert Move(0, 1, rate=0.1) == Move(0, 1, 0, Fraction(1, 10), 0, 0, None)
    assert (Chain(moves=CHAIN.moves), list(CHAIN.moves)[:3], list(CHAIN.phases)) == (CHAIN, MOVES, ["idle", "busy"])

    result = guardq.precise.chain_reference(chain=CHAIN, digits=20)
    assert isinstance(result, guardq.precise.ChainReference)
    assert (result.guarantee, result.digits, result.chain, result.truncation_level >= 0) == ("proved", 20, CHAIN, True)
    assert abs(result.mean_level - Decimal(76) / 35) <= Decimal("1e-19")
    assert result.bounds.mean_level[0] <= Fraction(76, 35) <= result.bounds.mean_level[1]
    for name, values in BY_PHASE.items():
        assert close(getattr(result, name), values)
        assert close(getattr(result.bounds, name)["busy"], [values["busy"]] * 2)
    assert close(guardq.precise.chain_reference(Chain.of(IMPATIENT), 12).mean_level, IMPATIENT_ORBIT)
    assert guardq.precise.chain_reference(Chain.of(model=SINGLE)).digits == 30
    with pytest.raises(guardq.UnstableModelError):
        guardq.precise.chain_reference(Chain([*MOVES, Move("busy", "idle", rate=0.1)]))


def test_sizing():
    erlang_b = {"guards": 0, "fresh_rate": 5, "orbit_capacity": 0}
    assert guardq.size(**erlang_b, max_loss_probability="2%").model.channels == 10
    assert close(guardq.capacity(**erlang_b, channels=2, max_loss_probability=0.2).model.arrival_rate, 1, 1e-6)
    cell = {"guards": 0, "fresh_rate": 0.5, "retrial_rate": 0.25, "patience_rate": 0}
    assert [guardq.size(**cell, max_mean_wait=wait).model.channels for wait in (5.1, 4.9)] == [1, 2]
    assert [guardq.size(**cell, service_level=share, within=2).model.channels for share in ("57%", "58%")] == [1, 2]
    for target in ({"max_mean_wait": 5}, {"service_level": 1 - WAIT_OVER_2, "within": 2}):
        assert close(guardq.capacity(**cell, channels=1, **target).model.arrival_rate, 0.5, 1e-6)


def test_sweeps():
    further = {"within": [2], "quantiles": [0.9], "calls": ["all", "fresh"], "elasticities": True}
    grid = guardq.sweep(channels=1, guards=0, fresh_rate=[0.5, 1], retrial_rate=0.25, **further)
    assert set(grid.extras) >= EXTRAS.keys()
    assert close([grid[0].extras, grid.to_records()[0], grid.to_dataframe().iloc[0]], [EXTRAS] * 3)
    assert close([rows(grid.to_csv())[0], json.loads(grid.to_json())["points"][0]["extras"]], [EXTRAS] * 2)
    assert [(row["fresh_rate"], row["status"]) for row in grid.to_records()] == [(0.5, "ok"), (1, "unstable")]
    assert guardq.sweep(**IMPATIENT.as_dict() | {"orbit_capacity": [0, 4]})[1].result.model == IMPATIENT


def test_exact_results():
    handover, fresh, mu, p_1, p_2, q, theta = sympy.symbols("lambda_1 lambda_2 mu p_1 p_2 q theta", positive=True)
    n = sympy.Symbol("n", positive=True, integer=True)
    ways = {"handover_persistence": "p_1", "fresh_persistence": "p_2", "retrial_persistence": "q"}
    shape = symbolic.tail(symbolic.Cell(3, guards=2, retrials_use_guards=False, patience_rate="theta", **ways))
    assert sympy.cancel(shape["ratio"] - (p_1 * handover + p_2 * fresh) / (mu * (1 - q) + theta)) == 0
    assert shape["factorial"] == 1
    exact = symbolic.stationary(model=SINGLE)
    assert isinstance(exact, symbolic.Formulas)
    assert (exact["mean_orbit"], exact["joint_1"].subs(n, 1)) == (Fraction(5, 2), Fraction(3, 32))
    two = symbolic.stationary(Model(channels=2, guards=0, fresh_rate=1, retrial_rate=1))
    assert close(
        [two["fresh_blocking"], two["mean_busy"], two["joint_2"].subs(n, 0)], [0.3078214157, 1, 0.109592558098]
    )
    for entries in (symbolic.rate_series(SINGLE, 2), symbolic.rate_series(model=SINGLE, order=1)):
        assert (entries[0, 0].subs(n, 4), entries[0, 1].subs(n, 4)) == (Fraction(1, 2), Fraction(3, 4))
    assert symbolic.closed_forms(SINGLE)[0, 0] == 2 / n


def test_verification():
    table, both = verification.reference_table(), verification.reference_table(variants=True)
    assert (len(table) >= 229, len(both) >= 229 + 163) == (True, True)
    variant = Model(channels=4, guards=0, handover_rate=0.16, fresh_rate=0.64, retrial_rate=1)
    assert (variant in table, close(both[variant]["mean_orbit"], 0.00907742507983)) == (False, True)
    options = {"where": lambda model: model.channels <= 4, "variants": True}
    verification.assert_solver(guardq.solve, **options, hunt=3, timeout=120)
    with pytest.raises(AssertionError):  # right only where no call is lost
        verification.assert_solver(lambda model: {"mean_busy": model.arrival_rate / model.service_rate}, **options)

    rho, mu, nu = sympy.symbols("rho mu nu")
    result = verification.check_formula("mean_orbit", rho**2 * (1 + nu / mu) / (1 - rho), channels=1, guards=0)
    assert isinstance(result, verification.Result)
    assert (result.verdict, result.passed, result.evidence) == ("holds", True, "symbolic identity")
    assert (result.seconds >= 0, result.skipped) == (True, False)
    near = "mean_orbit = 2.51"
    fixed = {"c": 1, "guards": 0, "handover_rate": 0, "fresh_rate": 0.5, "mu": 0.25, "nu": 1}
    assert [verification.check_formula(near, rtol=rtol, **fixed).passed for rtol in (None, 0.01)] == [False, True]


def test_the_verify_command(written):
    ids = (DATA / "check_ids.txt").read_text().split()
    assert len(ids) == 56
    assert {check["id"] for check in written(f"verify --list --full {' '.join(ids)}")["checks"]} >= set(ids)
    (claim,) = written("verify corollary-2.1/row0-phase2")["checks"]
    assert (claim["origin"], claim["cost"], bool(claim["effect"])) == ("paper", "result", True)


@pytest.mark.parametrize("command", ["solve", "reference --digits 12", "sweep"])
def test_the_flags_of_the_new_fields(written, command):
    document = written(f"{command} --channels 3 {IMPATIENT_FLAGS}")
    point = document.get("points", [document])[0]
    assert (point["model"]["patience_rate"], point["model"]["orbit_capacity"]) == ("0.5", 4)
    assert close(point["measures"]["mean_orbit"], IMPATIENT_ORBIT)


def test_further_quantities(written):
    flags = f"{SINGLE_FLAGS} --within 1,2 --within 3 --quantile 90% --calls all --calls fresh --elasticities"
    assert close(written(f"solve {flags} --plot-wait wait.png")["extras"], EXTRAS)
    assert Path("wait.png").read_bytes().startswith(b"\x89PNG")
    assert close(written(f"sweep {flags}")["points"][0]["extras"], EXTRAS)


def test_the_reference_command(written):
    document = written(f"reference {SINGLE_FLAGS} --digits 10 --distributions --joint 1 --rate-rows 4")
    assert close(document, {"joint": [[1 / 8, 1 / 16], [1 / 8, 3 / 32]], "rate_rows": [[0.5, 0.75]], "rate_level": 4})
    assert close([document["busy_distribution"], document["orbit_distribution"][:2]], [[0.5, 0.5], [3 / 16, 7 / 32]])
    assert isinstance(document["joint"][0][0], str)


def test_the_size_command(written):
    assert written(f"size {IMPATIENT_FLAGS} --guards 1 --max-loss-probability 26%")["model"] == IMPATIENT.as_dict()
    line = "size --guards 0 --fresh-rate 0.5 --retrial-rate 0.25"
    targets = ("--max-mean-wait 5.1", "--max-mean-wait 4.9", "--service-level 58% --within 2")
    assert [written(f"{line} {target}")["model"]["channels"] for target in targets] == [1, 2, 2]
    assert close(written(f"{line} --service-level 57% --within 2")["extras"]["service_level_2"], 1 - WAIT_OVER_2)


def test_the_derive_command(written):
    exact = written(f"derive stationary {SINGLE_FLAGS} --orbit-capacity inf")["stationary"]
    assert {entry["key"]: entry["value"] for entry in exact}["mean_orbit"] == "5/2"
    series = written(f"derive series {SINGLE_FLAGS} --order 2")["rate_series"]
    assert {tuple(entry["key"]): sympy.sympify(entry["value"]).subs("n", 4) for entry in series}[0, 1] == Fraction(3, 4)
    tail = written("derive tail --channels 3 --guards 2 --patience-rate theta --retrial-persistence q")["tail"]
    assert {entry["key"]: entry["value"] for entry in tail}["factorial"] == "1"


def test_the_table_command(run, written):
    document = written("table --variants")
    assert (len(document["rows"]) >= 163, document["digits"], document["guarantee"]) == (True, 30, "proved")
    first = rows(run("table --variants").out)[0]
    assert (first["patience_rate"], first["orbit_capacity"], first["exact"]) == ("0", "", "")
    assert close([first["mean_orbit"], document["rows"][0]["measures"]["mean_orbit"]], [0.00907742507983] * 2)


def test_checking_a_file(written):
    Path("b.csv").write_text("c,a,B,note\n10,5,0.0184,7\n")
    names = "--column 1=channels --column a=fresh_rate --column B=fresh_blocking --column note=ignore"
    erlang_b = "--set guards=0 --set orbit_capacity=0"
    assert written(f"check b.csv {names} {erlang_b}", status=1)["checks"][0]["verdict"] == "fails"
    document = written(f"check b.csv {names} {erlang_b} --as-printed")
    assert (document["passed"], document["checks"][0]["caveats"]) == (True, [])
    Path("s.csv").write_text("channels,fresh_rate,fresh_blocking,fresh_blocking_se\n2,1,0.22,0.01\n")
    assert written(f"check s.csv {erlang_b} --simulated")["passed"] is True
    assert written(f"check s.csv {erlang_b} --simulated --false-alarm 10%", status=1)["passed"] is False
    for entry, status in ((0.4, 0), (0.41, 1)):
        Path("d.json").write_text(json.dumps({"channels": 2, "fresh_rate": 1, "busy_distribution": [0.4, entry, 0.2]}))
        assert "busy_distribution" in written(f"check d.json {erlang_b}", status)["checks"][0]["digits"]


def test_checking_a_program_and_a_formula(written):
    Path("busy.awk").write_text('BEGIN { FS = ","; print "mean_busy" } NR > 1 { printf "%.17g\\n", ($2 + $3) / $5 }')
    Path("busy.sh").write_text('awk -f busy.awk "$1" > "$2"')
    streams, files = "awk -f busy.awk", "sh busy.sh {input} {output}"
    assert written(f"check --command '{streams}' --max-channels 2 --hunt 3 --timeout 120")["passed"] is True
    document = written(f"check --command '{files}' --max-channels 4 --variants --report errors", status=1)
    assert ({check["verdict"] for check in document["checks"]}, "summary" in document) == ({"holds", "fails"}, True)
    assert "<html" in Path("errors/index.html").read_text(encoding="utf-8")
    single = "--set channels=1 --set guards=0"
    (check,) = written(f"check --formula 'mean_orbit = rho^2*(1 + nu/mu)/(1 - rho)' {single}")["checks"]
    assert (check["id"], check["verdict"], check["evidence"]) == ("formula", "holds", "symbolic identity")
    assert written(f"check --formula 'r[0,0] = lambda/mu' {single}", status=1)["passed"] is False


def test_the_inputs_of_the_action():
    action = (Path(__file__).parents[1] / "action.yml").read_text(encoding="utf-8")
    inputs = dict(re.findall(r"^  ([\w-]+):\n((?:    .*\n)+)", action.partition("\nruns:")[0], re.MULTILINE))
    assert all(f"inputs.{name} " in action for name in ("arguments", "install", "python"))
    assert ('default: ""' in inputs["install"], "default: python3" in inputs["python"]) == (True, True)
    assert {name for name, text in inputs.items() if "required: true" in text} <= {"arguments"} <= inputs.keys()


def test_stored_results_of_format_2(run, written):
    assert [check["verdict"] for check in written(f"check '{DATA}/sweep.csv'")["checks"]] == ["holds", "holds"]
    assert run(f"sweep --channels 3 {IMPATIENT_FLAGS},inf --within 2 --output again.csv").status == 0
    for old, new in zip(rows((DATA / "sweep.csv").read_text()), rows(Path("again.csv").read_text()), strict=True):
        assert int(new["format_version"]) >= int(old.pop("format_version")) == 2
        assert all(new[name] == value or close(new[name], value) for name, value in old.items())


def test_a_stored_table_of_moves(written):
    document = written(f"reference --chain '{DATA}/moves.csv' --digits 12")
    assert (document["digits"], document["guarantee"], document["truncation_level"] >= 0) == (12, "proved", True)
    assert close(document, {"mean_level": 76 / 35, **BY_PHASE})
    assert close(document["bounds"]["mean_level"], [76 / 35] * 2)
    assert all(close(document["bounds"][name]["idle"], [values["idle"]] * 2) for name, values in BY_PHASE.items())
    Path("moves.json").write_text('[["a", "a", 1, 1, 0, 0], ["a", "a", -1, 0, 0.5, 0]]')  # M/M/∞
    assert close(written("reference --chain moves.json")["mean_level"], 2)


def content(text):
    """What another program reads in an export: all but the comments, and columns that came later."""
    if text.startswith("state,"):
        return [[row[name] for name in ("state", "level", "phase", "label")] for row in rows(text)]
    return [line.split() for line in text.splitlines() if line.strip() and not line.startswith(("//", "% "))]


def test_stored_exports(run):
    line = ["export", "--chain", str(DATA / "moves.csv"), "--cut", "2"]
    in_python = {"prism": [CHAIN.to_prism(2), CHAIN.to_prism(cut=2)], "states": []}
    in_python["mtx"] = [CHAIN.to_matrix_market(2), CHAIN.to_matrix_market(cut=2)]
    for name, kind in (("chain.prism", "prism"), ("chain.mtx", "mtx"), ("states.csv", "states")):
        assert run([*line, "--output", name]).status == 0
        for text in (Path(name).read_text(), run([*line, "--format", kind]).out, *in_python[kind]):
            assert (content(text), "format_version" in text) == (content((DATA / name).read_text()), True)
    assert CHAIN.states(1) == CHAIN.states(cut=1) == [(0, "idle"), (0, "busy"), (1, "idle"), (1, "busy")]


def test_exporting_a_model(run):
    assert run("export --help").status == 0
    ways = "--handover-persistence 0.5 --fresh-persistence 0.9 --retrial-persistence 0.8 --no-retrials-use-guards"
    fields = {"handover_persistence": 0.5, "fresh_persistence": 0.9, "retrial_persistence": 0.8, "service_rate": 2}
    variant = Model(**IMPATIENT.as_dict() | fields | {"retrials_use_guards": False})
    assert run(f"export --channels 3 {IMPATIENT_FLAGS} {ways} --service-rate 2 --cut 4 --output cell.sm").status == 0
    assert Path("cell.sm").read_text() == Chain.of(variant).to_prism(4)
    load = "--channels 1 --guards 0 --load 0.5 --fresh-per-handover 1 --retrial-rate 0.25 --retrials-use-guards"
    _, shape, *entries = content(run(f"export {load} --cut 1 --format mtx").out)
    assert (shape, {(i, j): float(rate) for i, j, rate in entries}["3", "2"]) == (["4", "4", "10"], 0.25)


def test_pickled_inputs_open():
    assert {IMPATIENT: 1}[stored("model")] == 1
    assert stored("move") == Move((0, 1), "busy", -1, "1/3", 2, 1, 9)
    assert (stored("chain"), stored("chain").to_prism(2)) == (CHAIN, CHAIN.to_prism(2))
    assert close(guardq.precise.chain_reference(stored("chain"), 10).mean_level, 76 / 35)
    assert stored("cell") == symbolic.Cell(channels=3, guards=2, patience_rate="theta")


def test_pickled_solutions_open():
    results = solution, reference, precise = [stored(name) for name in ("solution", "reference", "precise_solution")]
    assert all(map(isinstance, results, (guardq.Solution, guardq.precise.Reference, guardq.precise.Solution)))
    assert [result.model for result in results] == [SINGLE, SINGLE, IMPATIENT]
    for result, mean in zip(results, (2.5, 2.5, IMPATIENT_ORBIT), strict=True):
        from_levels = sum(n * chance for n, chance in enumerate(result.orbit_distribution()))
        assert close([result.mean_orbit, result.measures["mean_orbit"], from_levels], [mean] * 3, 1e-6)
    assert close([solution.wait().sf(2), precise.wait().mean()], [WAIT_OVER_2, IMPATIENT_ORBIT * 3 / 7])
    assert (reference.guarantee, close(reference.bounds["mean_orbit"], [2.5, 2.5])) == ("proved", True)


def test_other_pickled_results_open():
    means, grid, tail, result = map(stored, ("chain_reference", "sweep", "formulas", "result"))
    kinds = (guardq.precise.ChainReference, guardq.Sweep, symbolic.Formulas, verification.Result)
    assert all(map(isinstance, (means, grid, tail, result), kinds))
    assert (means.mean_level, means.chain, means.digits) == (Decimal("2.171428571"), CHAIN, 10)
    assert close([means.phase_probabilities["busy"], means.bounds.mean_level], [0.4, [76 / 35] * 2])
    assert ([point.status for point in grid], grid[0].result.model) == (["ok", "unstable"], SINGLE)
    assert close([grid[0].extras, rows(grid.to_csv())[0]], [{"wait_over_2": WAIT_OVER_2}] * 2)
    assert (dict(tail), r"\frac{1}{2}" in tail.latex()) == ({"ratio": Fraction(1, 2), "exponent": 2}, True)
    assert (result.id, result.verdict, result.passed) == ("corollary-2.1/row0-phase2", "misprint", True)
