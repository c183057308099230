"""A reader's own chain, with parameters, in every command."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import loky
import pytest
from support import ROOT, assert_close

import guardq
from guardq import Chain, InputError, Move, examples
from guardq.precise import chain_reference
from verification.formulas import _trial as trial

ONE_SERVER = """source,target,step,rate,measure,reward
idle,busy,0,lam,NA,NA
idle,busy,-1,sigma*n,,
busy,busy,1,lam,,
busy,idle,0,1,,
busy,NA,NA,NA,busy,1
,,,,cost,lam n^2
"""
MINE = """from guardq import Chain, Move

def cell(servers, lam, sigma=1):
    print("building")
    moves = [Move(servers, servers, 1, lam)]
    for i in range(servers):
        moves += [Move(i, i + 1, 0, lam), Move(i, i + 1, -1, per_level=sigma), Move(i + 1, i, 0, i + 1)]
    return Chain(moves, {"blocking": {servers: 1}, "share": {i: i / (servers + 0) for i in range(servers + 1)}})

def broken(lam):
    return Chain([Move(0, 0, 1, 1 / (lam - 1)), Move(0, 0, -1, "n")])

def nothing():
    pass
"""
KNOWN = json.loads((ROOT / "tests/data/known_chains.json").read_text())["chains"]


@pytest.fixture
def run(run, monkeypatch):
    Path("one.csv").write_text(ONE_SERVER)
    Path("mine.py").write_text(MINE)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    monkeypatch.setattr(trial, "_POINTS", 400)
    return run


def cell(servers, lam, sigma=1):
    return guardq.solve(guardq.Model(channels=servers, guards=0, fresh_rate=lam, retrial_rate=sigma))


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: known["name"])
def test_the_float_solver_meets_the_known_values(known):
    found = guardq.solve(Chain([Move(**move) for move in known["moves"]], known["measures"]))
    ours = [found.mean_level, found.level_variance, *found.level_distribution(5), *found.measures.values()]
    theirs = [known["mean_level"], known["level_variance"], *known["level_distribution"], *known["values"].values()]
    assert_close(ours, [*map(Decimal, theirs)], 1e-14)
    assert found.truncation_error < 1e-14


@pytest.mark.parametrize(
    "chain",
    [
        Chain.of(guardq.Model.from_load(channels=60, load="0.01", fresh_per_handover=3, retrial_rate=1)),
        Chain.of(guardq.Model.from_load(channels=9, load="0.99", fresh_per_handover=3, retrial_rate="1e12")),
        examples.unreliable_server(failure=Fraction("1e-25"), repair=1),
        examples.map_ph(switching=Fraction("1e-20"), load=Fraction(1, 2)),
    ],
    ids=["light", "stiff", "rare", "nearly decomposable"],
)
def test_every_probability_is_accurate_however_small(chain):
    found, proved = guardq.solve(chain), chain_reference(chain, 18)
    for read in (lambda each: [*each.phase_probabilities.values()], lambda each: each.joint(9).ravel()):
        assert_close(read(found), read(proved), 1e-13)


def test_a_measure_below_the_range_of_floats_is_kept():
    tiny = guardq.solve(Chain([Move(0, 0, 1, "1e-200"), Move(0, 0, -1, "n")], {"pairs": "n(n - 1)"}))
    assert (tiny.measures["pairs"], tiny.decimal("pairs")) == (0, Decimal("1e-400"))
    with pytest.raises(InputError, match="follows from the tolerance"):
        guardq.solve(tiny.chain, truncation_level=5)


def test_solve_reference_and_export_take_parameters(run):
    table = "--chain one.csv --set lam=0.5 --set sigma=1/3"
    solved = run(f"solve {table} --distributions --plot joint.png --format json").json
    assert (solved["model"], solved["measures"]) == ({"lam": "0.5", "sigma": "1/3"}, {"busy": 0.5, "cost": 4.125})
    assert (solved["level_distribution"][0], Path("joint.png").exists()) == (pytest.approx(0.265165042945), True)
    assert "mean_level      2\n" in run(f"solve {table}").out
    function = "--chain mine:cell --set servers=3 --set lam=1"
    assert run(f"reference {function} --format json").json["measures"]["share"] == "0." + "3" * 30
    assert "0.5 : (phase'=1)" in run(f"export {table} --cut 3").out
    assert run(f"export {function} --cut 3").out.startswith("// A chain")
    assert run(f"export --chain {Path.cwd()}/mine.py:cell --set servers=1 --set lam=1 --cut 3").status == 0


def test_a_parameter_may_be_a_step_or_a_level(run):
    Path("finite.csv").write_text("source,target,step,rate,last_level\n0,0,b,λ,K - 1\n0,0,-1,n,")
    assert run("solve --chain finite.csv --set b=3 --set K=1 --set lambda=6/11 --format json").json[
        "mean_level"
    ] == pytest.approx(9 / 11)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve --chain one.csv --set lam=0.5", "sigma, which line 3 names: add --set sigma=VALUE"),
        ("solve --chain one.csv --set lam=1 --set sigma=1 --set mu=2", "no parameter 'mu': give one of lam, sigma"),
        ("solve --chain one.csv --set lam=-1 --set sigma=1", "with lam=-1, sigma=1: line 2: in the move"),
        ("solve --chain one.csv --set lam=2 --set sigma=1", "unstable"),
        ("solve --chain mine:broken --set lam=1", "with lam=1: the chain's function ends in ZeroDivisionError"),
        ("solve --chain mine:broken --set lam=1", "mine.py, line 11)"),
        ("reference --chain mine:broken --set lam=0.5", "give rates of 0 or more (/"),
        ("solve --chain mine:nothing", "return a guardq.Chain"),
        ("solve --chain mine:absent", "cannot load the chain"),
        ("solve --chain one.csv --quantile 0.5", "that flag is for a model"),
        ("solve --set lam=1", "--set is for the parameters of --chain"),
        ("sweep --chain one.csv --set lam=0.5 --set sigma=1 --output one.csv", "would overwrite"),
        ("check --chain one.csv --solver guardq:solve", "contradict"),
        ("check --chain one.csv --formula mean_orbit=1", "'mean_orbit', which is not known"),
        ("check --chain one.csv --formula busy=lam --set lam=2", "unstable"),
        ("check --chain mine:broken --formula mean_level=1/(lam-1) --set lam=1,2", "mine.py, line 11)"),
    ],
)
def test_refusals(run, line, words):
    outcome = run(line)
    assert (outcome.status, outcome.out, words in outcome.err) == (2, "", True), outcome.err


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("busy,idle,,,m,1", "leave the rest empty"),
        ("busy,,,,busy,2", "two rewards"),
        ("busy,idle,0,1,,5", "a row of its own"),
        ("buzy,,,,m,1", "the nearest is busy"),
        ("# busy,idle,0,lam,,", "holds a move"),
        ("busy,idle,0,lam/2sigma,,", "line 8: the rate has 'lam/2sigma', which may mean"),
    ],
)
def test_a_bad_row_is_named(run, row, words):
    Path("one.csv").write_text(ONE_SERVER + row)
    assert words in run("solve --chain one.csv --set lam=0.5 --set sigma=1").err


@pytest.mark.parametrize("flags", ["--output grid.csv", "--output grid.json", "--output grid.csv --digits 20"])
def test_check_reads_what_sweep_writes(run, flags):
    swept = run(f"sweep --chain mine:cell --set servers=1:4:x2 --set lam=1/3,1.5 --plot grid.png {flags}")
    assert (swept.status, "1 of 6 points marked 'unstable'" in swept.err, Path("grid.png").exists()) == (0, True, True)
    checked = run(f"check {flags.split()[1]} --chain mine:cell --rtol 1e-13 --report errors")
    assert (checked.status, "6 of 6 passed" in checked.out, "not known" in checked.err) == (0, True, False)


def test_a_sweep_in_python_takes_any_executor():
    axes = {"chain": examples.batches, "largest": [1, 2, 9], "retrial": ["1/2", 2]}
    grid = guardq.sweep(**axes)
    assert ([point.status for point in grid].count("unstable"), grid.measures[2:]) == (2, ("busy",))
    assert grid.to_records()[2]["busy"] == 0.375
    with ThreadPoolExecutor(2) as threads, loky.ProcessPoolExecutor(1) as processes:
        assert [guardq.sweep(**axes, executor=each).to_csv() for each in (threads, processes)] == [grid.to_csv()] * 2


def rows(factor):
    return [(servers, lam, cell(servers, lam).fresh_blocking * factor) for servers in (1, 2, 5) for lam in (0.3, 0.8)]


FILES = {
    "plain": ("", lambda rows: "Servers,lam,Blocking\n" + "".join(f"{c},{a},{b!r}\n" for c, a, b in rows)),
    "printed, in percent, under a caption": (
        "--as-printed --column c=servers --column Pb=blocking",
        lambda rows: "# sigma = 1\nc,lam,Pb (%)\n" + "".join(f"{c},{a},{100 * b:.4g}\n" for c, a, b in rows),
    ),
    "a grid": (
        "--as-printed --across lam --cells blocking",
        lambda rows: (
            "servers,0.3,0.8\n"
            + "".join(f"{a[0]},{a[2]:.4g},{b[2]:.4g}\n" for a, b in zip(rows[::2], rows[1::2], strict=True))
        ),
    ),
    "a simulation": (
        "--simulated",
        lambda rows: (
            "servers,lam,blocking,blocking_se\n" + "".join(f"{c},{a},{b * 1.001},{b / 1000}\n" for c, a, b in rows)
        ),
    ),
    "replications": (
        "--simulated",
        lambda rows: (
            "servers,lam,blocking\n"
            + "".join(f"{c},{a},{b * (1 + k / 2000)}\n" for c, a, b in rows for k in (-2, -1, 0, 1, 3))
        ),
    ),
    "solved for a rate": (
        "--solved-for lam --rtol 1e-6",
        lambda rows: "servers,lam,blocking\n" + "".join(f"{c},{a},{b!r}\n" for c, a, b in rows),
    ),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_is_graded_through_a_function_and_its_spoilt_twin_fails(run, kind):
    flags, text = FILES[kind]
    for factor, status in ((1, 0), (1.02, 1)):
        Path("results.csv").write_text(text(rows(factor)))
        outcome = run(f"check results.csv --chain mine:cell {flags}")
        assert (outcome.status, f"{6 - 6 * status} of 6 passed" in outcome.out) == (status, True), outcome


def test_a_file_is_not_failed_for_a_parameter_that_was_not_read(run):
    Path("results.csv").write_text(f"servers,lam,theta,blocking\n2,1,3,{cell(2, 1, 3).fresh_blocking!r}")
    outcome = run("check results.csv --chain mine:cell")
    assert (outcome.status, "With --column theta=sigma that row fits" in outcome.err) == (2, True)
    Path("results.csv").write_text("servers,blocking\n2,0.5")
    assert "--set lam=VALUE" in run("check results.csv --chain mine:cell").err


@pytest.mark.parametrize(
    ("chain", "formula", "right", "spoilt"),
    [
        ("one.csv", "mean_level = lam^2*(1 + %s)/(1 - lam)", "1/sigma", "sigma"),
        ("one.csv --set lam=0.1:0.9 --set sigma=1,2", "level_variance = cost/lam - %s", "mean_level^2", "mean_level"),
        ("one.csv --set lam=0.1:0.5", "busy <= %s", "1/2", "0.45"),
        ("mine:cell", "share = lam/%s", "servers", "min(servers,6)"),
        ("mine:cell --set servers=1", "mean_level = lam^2*(1 + %s)/(1 - lam)", "1/sigma", "1 + 0 sigma"),
    ],
)
def test_a_formula_about_a_chain(run, chain, formula, right, spoilt):
    good, bad = (run(["check", "--formula", formula % part, "--chain", *chain.split()]) for part in (right, spoilt))
    assert (good.status, bad.status, "FAIL formula: wrong. At " in bad.out) == (0, 1, True), (good, bad)
    assert ("Passed over as unstable: " in good.out) == ("lam=" not in chain)
