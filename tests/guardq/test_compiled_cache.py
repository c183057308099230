"""The cache of compiled kernels saves time, and never changes or stops a solve. Each test copies guardq."""

import os
import resource
import shutil
import subprocess
import sys

import pytest
from support import ROOT, SMALL_CELL

RIGHT = b"0.250012210669"
EAGER = "import guardq.cli, guardq.support.compiled as compiled; compiled.COMPILING = 0; guardq.cli.main()"


@pytest.fixture
def solve(tmp_path):
    shutil.copytree(ROOT / "guardq", tmp_path / "guardq", ignore=shutil.ignore_patterns("__pycache__"))
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA")}

    def solve(flags=SMALL_CELL, status=0, before=None, **variables):
        line = [sys.executable, "-B", "-c", EAGER, "solve", *flags.split()]
        done = subprocess.run(line, capture_output=True, cwd=tmp_path, env=inherited | variables, preexec_fn=before)
        assert (done.returncode, len(done.stderr.splitlines())) == (status, bool(status)), done.stderr
        return done.stdout + done.stderr

    return solve


def test_the_cache_is_used_until_a_helper_changes_or_it_is_damaged(solve, tmp_path):
    def cached():
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nb[ic]")}

    assert RIGHT in solve()
    first = cached()
    assert RIGHT in solve()
    assert cached() == first != {}

    helpers = tmp_path / "guardq/solver/_phases.py"
    helpers.write_text(
        helpers.read_text().replace("return phase * rates.service_head", "return 2 * phase * rates.service_head")
    )
    changed = solve()
    assert RIGHT not in changed
    assert not cached().keys() & first.keys()

    for path in cached():
        if "totals" in path.name:
            path.write_bytes(path.read_bytes()[:100])
    assert solve() == changed


def test_it_runs_on_a_full_disk(solve):
    assert RIGHT in solve(before=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096)))


def test_it_runs_where_no_cache_can_be_written(solve, tmp_path):
    """A file stands where each cache folder would go, which stops even root."""
    (tmp_path / "guardq/solver/__pycache__").touch()
    (tmp_path / "home").touch()
    nowhere = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "home"))
    assert RIGHT in solve(PYTHONIOENCODING="ascii", **nowhere)


@pytest.mark.parametrize(
    ("flags", "status", "expected"),
    [
        ("", 0, RIGHT),
        ("--guards 2 --retrial-rate 0.01 --retrial-persistence 0.9 --distributions", 0, b"probability"),
        ("--channels 2000 --handover-rate 16 --fresh-rate 384", 0, b"3.09162927719e-707"),
        ("--channels 20 --guards 10 --no-retrials-use-guards --handover-rate 1e-40", 2, b"guardq reference"),
    ],
)
def test_it_runs_without_the_compiler(solve, flags, status, expected):
    assert expected in solve(f"{SMALL_CELL} {flags}", status, NUMBA_DISABLE_JIT="1")
