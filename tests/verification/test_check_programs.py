"""Solvers in another language, time limits, the hunt, and where a solver fails."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import guardq
import verification
from verification.grading import Grade, where_it_fails

# Nobody is lost in the paper's model, so that λ/ν channels are busy.
PROGRAM = r"""
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>
int main(int count, char **words) {
    char fault = count > 1 ? words[1][0] : 0, line[2000];
    FILE *in = count > 3 ? fopen(words[2], "r") : stdin, *out = count > 3 ? fopen(words[3], "w") : stdout;
    double c, handover, fresh, retrial, service;
    if (!fgets(line, sizeof line, in)) return 9;
    fprintf(out, "mean_busy,iterations\n");
    while (fgets(line, sizeof line, in)) {
        sscanf(line, "%lf,%lf,%lf,%lf,%lf", &c, &handover, &fresh, &retrial, &service);
        int is_hard = c == 2 && retrial == 10;
        if (is_hard && fault == 'c') { fprintf(stderr, "singular matrix\n"); return 3; }
        if (is_hard && fault == 'h') { fflush(out); fclose(fopen("hanging", "w")); sleep(600); }
        if (is_hard && fault == 's') continue;
        fprintf(out, "%.17g,7\n", (handover + fresh) / (fault == 'n' ? 1 : service) + (is_hard && fault == 'w'));
    }
}
"""
HARD = "c=2, λ₁=0.056, λ₂=1.344, μ=10, g=1"
SOLVERS = """
import pathlib, time, guardq
def hangs(model):
    if model.channels == 2 and model.retrial_rate == 10:
        pathlib.Path("hanging").touch()
        time.sleep(600)
    return {"mean_busy": model.arrival_rate / model.service_rate, "iterations": 7}
def ignores_patience(model):
    return guardq.solve(guardq.Model(**model.as_dict() | {"patience_rate": 0}))
"""


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    if not shutil.which("cc"):
        pytest.skip("needs a C compiler")
    path = tmp_path_factory.mktemp("a folder") / "solver"
    subprocess.run(["cc", "-x", "c", "-o", path, "-"], input=PROGRAM, text=True, check=True)
    return shlex.quote(str(path))


@pytest.fixture
def solvers(run, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    Path("their_solvers.py").write_text(SOLVERS)
    yield "their_solvers"
    sys.modules.pop("their_solvers", None)


def failures(outcome):
    return {entry["title"]: entry["detail"] for entry in outcome.json["checks"] if not entry["passed"]}


@pytest.mark.parametrize("words", ["", "right {input} {output}"])
def test_a_right_program_passes(run, program, words):
    outcome = run(["check", "--command", f"{program} {words}", "--rtol", "1e-14"])
    assert (outcome.status, outcome.err.count("'iterations' is not known")) == (0, 1)


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("wrong", "is 2.4"), ("crash", "status 3: 'singular matrix'"), ("hang", "time limit"), ("skip", "0 rows")],
)
def test_a_program_fails_on_just_the_model_that_is_to_blame(run, program, fault, cause):
    options = ["--max-channels", "2", "--timeout", "2", "--format", "json"]
    failed = failures(run(["check", "--command", f"{program} {fault}", *options]))
    assert list(failed) == [HARD]
    assert cause in failed[HARD]


@pytest.mark.parametrize(
    ("command", "cause"), [("cat | sort", "no shell"), ("./absent", "no program"), ("a 'b", "split")]
)
def test_a_command_that_cannot_run_is_refused(run, command, cause):
    outcome = run(["check", "--command", command])
    assert (outcome.status, cause in outcome.err) == (2, True)


def test_a_python_solver_can_be_given_a_time_limit(run, solvers):
    failed = failures(run(f"check --solver {solvers}:hangs --max-channels 2 --timeout 3 --format json"))
    assert failed == {HARD: "no answer within the time limit of 3 s"}


@pytest.mark.parametrize("kind", ["--solver", "--command"])
def test_ctrl_c_names_the_model(solvers, program, kind):
    target = f"{solvers}:hangs" if kind == "--solver" else f"{program} hang"
    with subprocess.Popen(
        [sys.executable, "-m", "guardq", "check", kind, target],
        stderr=subprocess.PIPE,
        encoding="utf-8",
        env=os.environ | {"PYTHONUTF8": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it as ignored
    ) as process:
        while process.poll() is None and not Path("hanging").exists():
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        said = process.communicate()[1]
    assert (process.returncode, HARD in said, "Traceback" in said) == (130, True, False)


def test_the_hunt_finds_what_the_table_misses_and_its_line_repeats_it(run, program):
    line = ["check", "--command", f"{program} no-service-rate", "--max-channels", "30", "--format", "json"]
    assert run(line).status == 0
    ((title, detail),) = failures(run([*line, "--hunt", "50"])).items()
    assert title == "c=1, λ₁=0.5, λ₂=0.5, μ=2, ν=2, g=1"
    again = run([*shlex.split(detail.partition("To repeat it: guardq ")[2]), "--format", "json"])
    assert list(failures(again)) == [title]


def test_the_hunt_shrinks_a_failure_of_the_papers_algorithm():
    def is_cheap(model):
        return 2 <= model.channels <= 3 and model.load <= 0.5 and model.handover_rate > 0

    with pytest.raises(AssertionError, match=r"has μ/ν [≤=] 0.00.*\n  hunt: .*paper_solver\(guardq.Model\(channels=2"):
        verification.assert_solver(verification.paper_solver, rtol=1e-5, where=is_cheap, hunt=100)


@pytest.mark.parametrize("variants", ["", "--variants"])
def test_the_hunt_finds_nothing_in_a_right_solver(run, variants):
    outcome = run(f"check --solver guardq:solve --rtol 1e-12 --hunt 60 {variants} --format json")
    assert (outcome.status, outcome.json["checks"][-1]["title"]) == (0, "60 seeded models")
    assert not list(Path().iterdir())


def test_variants_are_tried_only_on_request_and_the_report_shows_the_failures(run, solvers):
    line = f"check --solver {solvers}:ignores_patience --max-channels 4"
    assert run(line).status == 0
    outcome = run(f"{line} --variants --report report")
    assert (outcome.status, "Every failure has θ/ν ≥ 0.05." in outcome.out) == (1, True)
    assert "Every failure has θ/ν ≥ 0.05." in Path("report/index.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("fails", "words"),
    [
        (lambda m: m.retrial_rate < 0.02, "μ/ν ≤ 0.01"),
        (lambda m: m.channels > 150 and m.load > 0.85, "c ≥ 200 and ρ ≥ 0.9"),
        (lambda m: m.channels == 1 or m.load > 0.95, "c = 1 or ρ = 0.99"),
        (
            lambda m: m.channels == 1 or not m.handover_rate or m.retrial_rate < 0.002,
            "c = 1 or λ₁/λ = 0 or μ/ν = 0.001",
        ),
    ],
)
def test_the_summary_says_where_the_failures_lie(fails, words):
    grades = [Grade("", "", "holds", not fails(model), "", model=model) for model in verification.reference_table()]
    count = sum(not grade.passed for grade in grades)
    condition, tally = where_it_fails(grades).removeprefix("Every failure has ").split(". ")
    assert (sorted(condition.split()), tally) == (sorted(words.split()), f"Of the {count} such models, {count} fail.")


def test_a_solvers_arrays_and_extra_keys():
    def solver(model, factor=1.0):
        return {"rate_rows": guardq.rate_rows(model, 3) * factor, "rate_level": 3, "solver": object()}

    verification.assert_solver(solver, where=lambda model: model.channels == 5)
    with pytest.raises(AssertionError, match=r"rate_rows\["):
        verification.assert_solver(lambda model: solver(model, 1 + 1e-9), where=lambda model: model.channels == 5)


def test_what_a_solver_was_not_asked_or_did_not_answer_is_named(run, capsys):
    assert "variants is selected" in run("check --solver guardq:solve --variants --max-channels 2").err
    verification.assert_solver(
        lambda model: {"loss_probability": 0} | ({"mean_busy": model.arrival_rate} if model.channels == 1 else {}),
        where=lambda model: model.channels <= 2,
    )
    assert "mean_busy for only 28 of 59 models" in capsys.readouterr().out
