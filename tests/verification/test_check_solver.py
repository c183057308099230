import json
import math
import platform
import subprocess
import sys
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

import guardq
import verification
from guardq import InputError


def test_a_solver_in_the_working_folder_that_raises_or_prints_fails_cleanly(run, monkeypatch):
    monkeypatch.setattr("sys.path", list(sys.path))
    Path("my_solver.py").write_text("def solve(model):\n    print('hello')\n    raise OverflowError('too big')\n")
    outcome = run("check --solver my_solver:solve --max-channels 1 --format json")
    assert outcome.status == 1
    assert {entry["detail"] for entry in outcome.json["checks"]} == {
        f"OverflowError: too big ({Path('my_solver.py').resolve()}, line 3)"
    }


@pytest.mark.parametrize("result", [{}, None, {"mean_busy": math.nan}, {"mean_busy": None}, {"mean_bussy": 1}])
def test_the_pytest_helper_fails_closed(result):
    with pytest.raises(AssertionError, match="models fail"):
        verification.assert_solver(lambda model: result)
    with pytest.raises(InputError, match="empty check"):
        verification.assert_solver(guardq.solve, where=lambda model: False)


def small(model):
    return model.channels == 2 and model.retrial_rate == 1


class Right:
    def __init__(self, model):
        self.solution = guardq.solve(model)
        self.mean_busy = self.solution.mean_busy


class BrokenProperty(Right):
    @property
    def mean_orbit(self):
        return self.solution.mean_obit


class BrokenCachedProperty(Right):
    mean_orbit = cached_property(BrokenProperty.mean_orbit.fget)


class BrokenBehindAFallback(BrokenProperty):
    def __getattr__(self, name):
        raise AttributeError(name)


class BrokenLookup(Right):
    def __getattr__(self, name):
        return self.solution.mean_obit


@pytest.mark.parametrize("solver", [BrokenProperty, BrokenCachedProperty, BrokenBehindAFallback, BrokenLookup])
def test_an_attribute_that_raises_fails_with_its_file_and_line(solver):
    with pytest.raises(AssertionError, match=r"mean_obit.*test_check_solver.py, line \d+") as failure:
        verification.assert_solver(solver, where=small)
    line = int(str(failure.value).rpartition("line ")[2].rstrip(")"))
    assert "return self.solution.mean_obit" in Path(__file__).read_text().splitlines()[line - 1]


class Forwarding(Right):
    def __getattr__(self, name):
        return getattr(SimpleNamespace(mean_orbit=self.solution.mean_orbit), name)


@dataclass(slots=True, init=False)
class UnsetSlot:
    mean_busy: float
    mean_orbit: float

    def __init__(self, model):
        self.mean_busy = guardq.solve(model).mean_busy


@pytest.mark.parametrize("solver", [Right, Forwarding, UnsetSlot])
def test_an_attribute_that_is_absent_is_not_asked_for(solver):
    assert verification.assert_solver(solver, where=small) is None


@pytest.mark.parametrize("wrap", [dict, SimpleNamespace])
@pytest.mark.parametrize("name", ["busy_distribution", "orbit_distribution"])
def test_a_solvers_distributions_are_graded(wrap, name):
    def solver(factor):
        return lambda model: wrap(**{name: getattr(guardq.solve(model), name)() * factor})

    verification.assert_solver(solver(1), where=small)
    with pytest.raises(AssertionError, match=rf"{name}\[\d+\] is"):
        verification.assert_solver(solver(1 + 1e-8), where=small)


NOISY = """
import ctypes, os, subprocess, sys, guardq
os.write(1, b"on import")
os.chdir("elsewhere")

def solve(model):
    os.write(1, b"raw")
    ctypes.CDLL(None).printf(b"buffered in C")
    sys.__stdout__.write("buffered in Python")
    subprocess.run(["echo", "a child"])
    return guardq.solve(model)

libc = ctypes.CDLL(None)  # a buffer of its own that is emptied at exit, as Fortran's is
libc.strdup.restype = ctypes.c_void_p
getattr(libc, "__cxa_atexit")(libc.puts, ctypes.c_void_p(libc.strdup(b"at exit")), None)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="calls the C library")
def test_a_solver_can_neither_spoil_the_output_nor_move_the_junit_file(tmp_path):
    (tmp_path / "noisy.py").write_text(NOISY)
    (tmp_path / "elsewhere").mkdir()
    line = "-m guardq check --solver noisy:solve --max-channels 1 --format json --junit results.xml"
    done = subprocess.run([sys.executable, *line.split()], capture_output=True, text=True, cwd=tmp_path)
    assert json.loads(done.stdout)["passed"]
    assert all(words in done.stderr for words in ("on import", "raw", "in C", "in Python", "a child", "at exit"))
    assert all(float(case.get("time")) > 0 for case in ElementTree.parse(tmp_path / "results.xml").iter("testcase"))


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's exit is watched")
@pytest.mark.parametrize(
    ("ending", "line", "place"),
    [
        ("", "-m guardq check --solver stops:solve", "at the model c="),
        ("solve(None)", "-m guardq check --solver stops:solve", "as it was imported"),
        ("import verification; verification.assert_solver(solve)", "stops.py", "at the model c="),
    ],
)
def test_compiled_code_that_exits_with_0_does_not_pass(tmp_path, ending, line, place):
    (tmp_path / "stops.py").write_text(f"import ctypes\ndef solve(model): ctypes.CDLL(None).exit(0)\n{ending}")
    done = subprocess.run([sys.executable, *line.split()], capture_output=True, text=True, cwd=tmp_path)
    assert done.returncode == 1
    assert f"the solver ended the process {place}" in done.stderr


def test_a_pass_says_so_if_the_service_rate_was_never_varied(capsys):
    def forgets_the_service_rate(model):
        return {"mean_busy": model.arrival_rate}

    def is_small(model):
        return model.channels <= 3

    verification.assert_solver(forgets_the_service_rate, where=is_small)
    assert "each model had service_rate=1" in capsys.readouterr().out
    for wider in ({"where": is_small, "hunt": 30}, {}):
        with pytest.raises(AssertionError, match="ν="):
            verification.assert_solver(forgets_the_service_rate, **wider)
    verification.assert_solver(lambda model: {"mean_busy": model.arrival_rate / model.service_rate})
    assert capsys.readouterr().out == ""
