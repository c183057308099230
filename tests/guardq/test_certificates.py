"""The stand-alone checker: it takes what guardq proves, and no certificate that is altered to claim a falsehood."""

import ast
import json
import random
import shutil
import subprocess
import sys
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest
from support import ROOT

from guardq import MEASURES, Chain, Move
from guardq.precise import chain_reference
from guardq.precise import check_certificate as checker
from guardq.precise.certificates._statement import hexadecimal

SOURCE = Path(checker.__file__)
SAMPLES = sorted((ROOT / "tests/data/certificate_1").iterdir())
KNOWN = json.loads((ROOT / "tests/data/known_chains.json").read_text())["chains"]
CHAINS = {known["name"]: Chain([Move(**move) for move in known["moves"]], known["measures"]) for known in KNOWN}
CHAINS["queue"] = Chain([Move(0, 0, 1, 1), Move(0, 0, -1, 2, first_level=1), Move(1, 0, 0, 1)], {"square": "n^2"})
CHAINS["quadratic"] = Chain([Move(0, 0, 1, 1), Move(0, 0, -1, "n^3")])
CHAINS["transient"] = Chain([Move("t", "t", 1, 1), Move("t", "t", -1, "n"), Move("t", 0, 0, 1), *CHAINS["queue"].moves])


@cache
def text_of(name):
    return chain_reference(CHAINS[name], digits=6).certificate()


def refusal(certificate):
    """Empty if it is taken."""
    Path("proof.json").write_text(certificate if isinstance(certificate, str) else json.dumps(certificate))
    try:
        checker.check("proof.json")
    except checker.RefusedError as error:
        return str(error)
    return ""


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_checker_is_short_and_exact_and_stands_alone():
    tree = ast.parse(SOURCE.read_text())
    imported = [alias.name for node in ast.walk(tree) if isinstance(node, ast.Import) for alias in node.names]
    imported += [node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    assert {name.partition(".")[0] for name in imported} <= sys.stdlib_module_names - {"decimal"}
    assert not [node for node in ast.walk(tree) if isinstance(getattr(node, "value", None), float)]
    assert len(SOURCE.read_text().splitlines()) <= 400
    shutil.copy(SOURCE, "copy.py")
    Path("wrong.json").write_text(text_of("queue").replace('"rate":"2"', '"rate":"3"'))
    runs = [
        subprocess.run([sys.executable, "-IS", "copy.py", path], capture_output=True)
        for path in (*SAMPLES, "wrong.json")
    ]
    assert [run.returncode for run in runs] == [0, 0, 1]
    assert runs[-1].stderr.startswith(b"NOT PROVED: ")


@pytest.mark.parametrize("name", CHAINS)
def test_a_certificate_is_taken_and_states_its_chain(name):
    assert not refusal(text_of(name))
    assert tuple(Move(**move) for move in json.loads(text_of(name))["moves"]) == CHAINS[name].moves


def test_labels_that_read_alike_stay_apart():
    result = chain_reference(Chain([Move(1, "1", rate=1), Move("1", (1, 2), rate=2), Move((1, 2), 1, rate=2)]), 3)
    assert ([*map(float, result.phase_probabilities.values())], refusal(result.certificate())) == (
        [0.5, 0.25, 0.25],
        "",
    )


@pytest.mark.parametrize(
    "flags",
    [
        "--channels 4 --guards 2 --load 1.5 --orbit-capacity 1 --fresh-persistence 0.5 --retrial-persistence 0.9",
        "--channels 3 --load 0.6 --no-retrials-use-guards --patience-rate 0.1",
        "--channels 2 --guards 2 --load 0.5 --orbit-capacity 0",
        "--channels 2 --load 0",
    ],
)
def test_a_models_certificate_has_the_bounds_that_are_printed(run, flags):
    line = f"reference {flags} --fresh-per-handover 3 --retrial-rate 2 --format json"
    document, certificate = run(f"{line} --certificate proof.json").json, json.loads(Path("proof.json").read_text())
    assert (certificate["bounds"], [*document["bounds"]]) == (document["bounds"], [*MEASURES])
    assert document["measures"] == run(line).json["measures"]
    assert (run("check proof.json").status, run("check proof.json --rtol 0.1").status) == (0, 2)
    certificate["bounds"]["mean_busy"] = ["9", "10"]
    Path("proof.json").write_text(json.dumps(certificate, sort_keys=True, indent=1))
    outcome = run("check proof.json --junit results.xml")
    assert (outcome.status, "bounds on mean_busy" in outcome.out) == (1, True)


@pytest.mark.parametrize("flags", ["--guards 1", "--guards 2 --no-retrials-use-guards", "--orbit-capacity 1"])
def test_a_models_certificate_proves_the_joint_distribution_that_is_printed(run, flags):
    line = f"reference --channels 3 --handover-rate 0 --fresh-rate 0.5 --retrial-rate 2 {flags} --joint 2 --format json"
    document, certificate = run(f"{line} --certificate proof.json").json, json.loads(Path("proof.json").read_text())
    assert [*document["bounds"]] == [*MEASURES]
    for printed, proved in zip(document["joint"], certificate["bounds"]["joint"], strict=True):
        for value, (low, high) in zip(printed, proved, strict=True):
            assert Fraction(low) <= Fraction(value) <= Fraction(high) <= Fraction(low) * (1 + Fraction("1e-28"))
    assert "proves 20 bounds" in run("check proof.json").out


def scaled(text, factor):
    return hexadecimal(int(checker.integers([text])[0] * factor))


def put(*path):
    """An alteration that sets one place. A function gets the old value."""
    *keys, last, value = path

    def alter(certificate):
        for key in keys:
            certificate = certificate[key]
        certificate[last] = value(certificate[last]) if callable(value) else value

    return alter


def adding(**move):
    return lambda certificate: certificate["moves"].append({"source": 0, "target": 0} | move)


def at_last_level(offset):
    return lambda certificate: certificate["recurrent"].update(level=certificate["last_level"] + offset)


def without_transients(certificate):
    del certificate["reached"]


# For each condition of the checker: a certificate, how it is altered, and the words of the refusal.
FORGERIES = [
    ("queue", put("format_version", 2), "format_version"),
    ("queue", put("pinned", [10**9, 0]), "no whole number"),
    ("queue", put("x", lambda columns: columns * 2), "lacks phases"),
    ("queue", put("rewards", "mean_level", {"mean_of": [{"value": "1000*n"}]}), "misnamed"),
    ("queue", put("rewards", "square", "divided_by", []), "misnamed"),
    ("queue", put("rewards", []), "malformed"),
    ("queue", put("lyapunov", "polynomials", 0, ["1p3999999"]), "integers are too long"),
    ("queue", put("bounds", "mean_level", 1, "1e9999999"), "is too long"),
    ("queue", put("x", 0, 3, "1p99999999999"), "integers are too long"),
    ("queue", put("y", 0, 3, "-1"), "is negative"),
    ("queue", put("moves", 0, "rate", "1/(n - n)"), "divides by zero"),
    ("queue", put("moves", 0, "rate", "print(1)"), "no ratio of polynomials"),
    ("queue", put("moves", 0, "speed", 2), "unknown fields"),
    ("queue", adding(step=1, rate="-1e-40", last_level=2), "negative or infinite"),
    ("queue", adding(step=-2, rate="1e-40"), "below level 0"),
    ("queue", adding(source="0", target=1, rate=0), "read differently"),
    ("queue", lambda each: [adding(step=1, rate=f"1/(n + {k})")(each) for k in range(1, 23)], "too many denominators"),
    ("queue", adding(step=-1, rate="1e-60*n*(1e9 - n)"), "may be 0 or less"),
    ("queue", put("recurrent", "states", 0, "1"), "not a 0 or 1"),
    ("queue", adding(target=1, rate="1e-40", first_level=3), "leads out of a set"),
    ("queue", put("lyapunov", "z", "1"), "does not grow"),
    ("queue", adding(step=1, rate="1e-40*n"), "drift may not be negative"),
    ("queue", put("lyapunov", "z", "2"), "drift may not be negative"),
    ("quadratic", at_last_level(-2), "N is too close to L"),
    ("queue", put("x", 0, lambda column: column[:-1]), "lacks levels"),
    ("transient", without_transients, "the first state is not"),
    ("transient", put("moves", 2, "rate", "0"), "may not lead to the recurrent"),
    ("transient", adding(source="t", target="t", step=1, rate="1e-9*n^2"), "drift may not be negative"),
    ("queue", put("x", 1, 0, "1"), "not 0 outside"),
    ("queue", put("x", 0, 3, lambda text: scaled(text, 1 + Fraction(1, 10**5))), "does not bound the error"),
    ("queue", put("y", 0, lambda column: ["0"] * len(column)), "does not bound the error"),
    ("queue", put("rewards", "square", "mean_of", 0, "value", "1/(n + 1)"), "no polynomial"),
    ("queue", lambda each: each["rewards"]["square"].update(over=[]), "denominator is not seen"),
    ("queue", put("bounds", "mean_level", ["1.000001", "2"]), "does not prove the bounds"),
    ("queue", put("bounds", "level_variance", ["1", "1.999999"]), "bounds on level_variance"),
    ("queue", put("bounds", {"measures": {}}), "states no bounds"),
    ("queue", put("bounds", "mean_wait", ["0", "9"]), "malformed"),
]
# Limits that only a very large file reaches, with a value for each that a small one reaches.
SMALL_LIMITS = {
    "larger than": ("MOST_BYTES", 100),
    "too many rewards": ("MOST_WORK", 20_000),
    "too many transitions": ("MOST_WORK", 100),
    "too much work": ("MOST_WORK", 5000),
}


@pytest.mark.parametrize(("name", "alter", "words"), FORGERIES, ids=[words for _, _, words in FORGERIES])
def test_each_forgery_is_refused_by_its_own_condition(name, alter, words):
    alter(certificate := json.loads(text_of(name)))
    assert words in refusal(certificate)


@pytest.mark.parametrize("words", SMALL_LIMITS)
def test_a_huge_certificate_is_refused(monkeypatch, words):
    certificate = json.loads(text_of("queue"))
    certificate["rewards"]["square"]["mean_of"] *= 1000
    if words == "too much work":
        certificate["x"][0][3] = "1p100000"
    monkeypatch.setattr(checker, *SMALL_LIMITS[words])
    assert words in refusal(certificate)


def test_a_field_that_is_given_twice_is_refused():
    assert "given twice" in refusal(text_of("queue").replace("{", '{"bounds": {"mean_level": ["7", "8"]},', 1))


def test_a_number_in_json_is_read_with_all_its_digits():
    assert "drift" in refusal(text_of("queue").replace('"rate":"1"', '"rate":"1","per_level":1e-400', 1))


def test_the_checker_takes_one_file():
    assert b"give one file" in subprocess.run([sys.executable, SOURCE, *SAMPLES], capture_output=True).stderr


def test_no_condition_is_without_a_forgery():
    tried = [*(words for _, _, words in FORGERIES), *SMALL_LIMITS, "given twice", "give one file"]
    calls = [node for node in ast.walk(ast.parse(SOURCE.read_text())) if isinstance(node, ast.Call)]
    messages = [ast.unparse(call.args[1]) for call in calls if ast.unparse(call.func) == "require"]
    assert len(messages) > 25
    assert [message for message in messages if not any(words in message for words in tried)] == []


def by_hand(size, level, errors):
    """For a queue at load 1/2, whose true weights are 2^−n: those that solve the truncated equations exactly."""
    weights = [(2 ** (size - n) - 1) << 60 for n in range(size)]
    return {
        "format_version": 1,
        "moves": [
            {"source": 0, "target": 0, "step": 1, "rate": 1},
            {"source": 0, "target": 0, "step": -1, "rate": 2, "first_level": 1},
        ],
        "rewards": {},
        "last_level": size - 1,
        "pinned": [0, 0],
        "recurrent": {"states": ["1"], "period": 1, "level": level},
        "lyapunov": {"z": "1.5", "polynomials": [["1"]]},
        "x": [[*map(hexadecimal, weights)]],
        "y": [[hexadecimal(errors(n)) for n in range(size)]],
        "bounds": {"level_distribution": [["0", "1"]]},
    }


def test_the_flow_that_returns_from_above_is_counted(monkeypatch):
    certificate = by_hand(30, 10, lambda n: min(n, 1) * int(2**20 * 1.5 ** (30 - n)))
    assert "does not bound the error" in refusal(certificate)
    monkeypatch.setattr(checker.Lyapunov, "returning_flows", lambda *_: [[0] * 30])
    assert not refusal(certificate)


def test_the_bounds_on_the_tail_hold_its_true_weight():
    proof = checker.Proof(json.loads(text_of("queue")))
    first, scale = proof.chain.size, Fraction(proof.x[0][proof.pinned[0]] * 2 ** proof.pinned[0])
    for reward, truth in {(1,): 2, (0, 1): 2 * (first + 1)}.items():
        low, high = proof.total([(0, reward, first, None)])
        assert low < scale / 2**first * truth < high
    assert proof.bound.returning_flows(proof.upward)[0][-1] > 2 * scale / 2**first


def test_the_rounding_of_flows_is_counted():
    """With flows that all round to 0, any x would balance."""
    certificate = by_hand(30, 10, lambda n: 0)
    for move, rate in zip(certificate["moves"], ("1e-300", "2e-300"), strict=True):
        move["rate"] = rate
    proof = checker.Chain(certificate["moves"], 29)
    assert proof.net_inflows([[1] * 30]) == [[0] * 30]
    assert (proof.rounding >= 4, "does not bound the error" in refusal(certificate)) == (True, True)


def altered(certificate, draw):
    """One seeded change, of a size from obvious to far below the digits that are claimed."""
    factor = 1 + draw.choice([-1, 1]) * Fraction(1, 2 * 10 ** draw.randint(0, 14))
    moves, labels = certificate["moves"], [move["source"] for move in certificate["moves"]]
    match draw.choice(["bound", "rate", "move", "move", "x", "y", "lyapunov", "level"]):
        case "bound":
            ends = certificate["bounds"][draw.choice(["mean_level", "level_variance"])]
            ends[:] = (f"{float(Fraction(end) * factor):.17g}" for end in ends)
        case "rate":
            move = draw.choice(moves)
            move["rate"] = f"({move['rate']})*{factor}"
        case "move":
            first = draw.choice(
                [certificate["recurrent"]["level"], certificate["last_level"] + draw.choice([0, 1, 500])]
            )
            rate = draw.choice(["1e-20", "50", "1e-9*n^2", "1e9"])
            ends = {end: draw.choice(labels) for end in ("source", "target")}
            moves.append(ends | {"step": draw.choice([-1, 1, 3]), "rate": rate, "first_level": first})
        case "x" | "y" as name:
            column = draw.choice(certificate[name])
            for level in draw.choice([range(len(column)), [draw.randrange(len(column))]]):
                column[level] = scaled(column[level], factor)
        case "lyapunov":
            function = certificate["lyapunov"]
            function["z"] = draw.choice([function["z"], "1.0001", "9"])
            polynomial = draw.choice(function["polynomials"])
            polynomial[:] = (scaled(text, factor) for text in polynomial)
        case "level":
            certificate["recurrent"]["level"] += draw.randint(-30, 30)


@pytest.mark.parametrize("name", CHAINS)
def test_an_altered_certificate_is_taken_only_if_its_claim_is_true(name):
    draw, taken = random.Random(name), 0
    truth_of = cache(lambda moves: chain_reference(Chain(moves), digits=25))
    for _ in range(80):
        certificate = json.loads(text_of(name))
        for _ in range(draw.choice([1, 1, 2])):
            altered(certificate, draw)
        if not refusal(certificate):
            taken += 1
            truth = truth_of(tuple(Move(**move) for move in certificate["moves"]))
            for mean in ("mean_level", "level_variance"):
                low, high = map(Fraction, certificate["bounds"][mean])
                assert low <= Fraction(getattr(truth, mean)) <= high
    assert 0 < taken < 60


@pytest.mark.parametrize("text", ["", "[]", "{}", "null", "[" * 10**5, '{"format_version": 1, "moves": 3}', "\0\xff"])
def test_any_other_file_is_refused(text):
    assert refusal(text)
