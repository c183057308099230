"""What only a real process shows: imports, signals, pipes, terminals and limits on memory."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import pytest
from support import SMALL_CELL

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux signals, terminals and memory limits")

GUARDQ = [sys.executable, "-m", "guardq"]
LONG_SOLVE = "solve --channels 1e7 --load 0.9999 --fresh-per-handover 24 --retrial-rate 1"
LONG_SWEEP = "sweep --channels 100:400 --load 0.95 --fresh-per-handover 24 --retrial-rate 1 --digits 30 --output s.csv"


@pytest.mark.parametrize(
    ("line", "absent"),
    [
        ("--help", {"numpy", "numba", "sympy", "matplotlib", "mpmath"}),
        (f"solve {SMALL_CELL}", {"numba", "sympy", "matplotlib", "mpmath", "symbolic", "verification"}),
    ],
)
def test_commands_import_only_what_they_need(line, absent):
    done = subprocess.run([sys.executable, "-Ximporttime", *GUARDQ[1:], *line.split()], capture_output=True, text=True)
    imported = {entry.rpartition("|")[2].strip().partition(".")[0] for entry in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert not imported & absent


@pytest.mark.parametrize("line", [LONG_SOLVE, LONG_SWEEP])
def test_long_work_shows_a_bar_and_ctrl_c_stops_it(line, tmp_path):
    ours, theirs = os.openpty()
    options = {"stderr": theirs, "cwd": tmp_path, "start_new_session": True, "env": os.environ | {"TERM": "xterm"}}
    restore = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731  background jobs inherit "ignore"
    with subprocess.Popen([*GUARDQ, *line.split()], preexec_fn=restore, **options) as process:
        os.close(theirs)
        seen = b""
        while seen.count(b"%") < 5:
            seen += os.read(ours, 4096)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(timeout=20) == 130
    rest = os.read(ours, 65536)
    assert b"Traceback" not in rest
    assert b"\x1b[?25h" in rest  # the cursor is back
    assert not list(tmp_path.iterdir())
    os.close(ours)


EAGER_SWEEP = """
import guardq, loky
from guardq.planning import _sweep

def sweep(channels):
    _sweep._TRIAL_SECONDS = _sweep._WORTH_SECONDS = 0
    loky.cpu_count = lambda: 2
    return len(guardq.sweep(channels=range(1, channels), load=0.9, fresh_per_handover=24, retrial_rate=1, digits=20))
"""


def test_a_sweep_runs_inside_a_pool_worker():
    script = (
        EAGER_SWEEP + "import multiprocessing as m\nwith m.get_context('fork').Pool(1) as p: print(p.map(sweep, [5]))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[4]\n"


@pytest.mark.parametrize("blow", [signal.SIGTERM, signal.SIGKILL])
def test_the_workers_die_with_the_sweep(blow):
    def workers():
        count = 0
        for entry in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):  # it has just ended
                count += (
                    os.getpgid(int(entry.name)) == process.pid and b"LokyProcess" in (entry / "cmdline").read_bytes()
                )
        return count

    def soon(count):
        return any(workers() == count or time.sleep(0.1) for _ in range(600))

    line = [sys.executable, "-c", EAGER_SWEEP + "sweep(900)"]
    with subprocess.Popen(line, start_new_session=True, stderr=subprocess.DEVNULL) as process:
        try:
            assert soon(2)
            time.sleep(1)  # so that they are at work
            process.send_signal(blow)
            assert soon(0)
        finally:
            os.killpg(process.pid, signal.SIGKILL)


def test_a_closed_pipe_is_quiet():
    with subprocess.Popen([*GUARDQ, "table"], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert process.returncode == 141


@pytest.mark.parametrize("stream", ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1", "link"])
def test_output_to_a_stream_keeps_the_log_that_it_leads_into(stream, tmp_path):
    (tmp_path / "link").symlink_to("/dev/stdout")
    log = tmp_path / "log"
    log.write_text("before\n")
    with log.open("a") as appended:
        subprocess.run([*GUARDQ, "table", "--output", stream], stdout=appended, cwd=tmp_path, check=True)
        appended.write("after\n")
    lines = log.read_text().splitlines()
    assert (lines[0], lines[1][:9], lines[-1]) == ("before", "channels,", "after")


def test_a_refusal_fits_in_four_gigabytes(tmp_path):
    import resource

    line = "solve --channels 1e6 --load 0.999 --fresh-per-handover 24 --retrial-rate 1 --plot joint.png"
    cap = lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 2**30,) * 2)  # noqa: E731
    done = subprocess.run([*GUARDQ, *line.split()], capture_output=True, text=True, cwd=tmp_path, preexec_fn=cap)
    assert done.returncode == 2
    assert done.stderr.startswith("guardq: the joint distribution needs")


CTRL_C_AT_THE_START = """
import os, signal, time
from guardq.support import workers

signal.signal(signal.SIGINT, lambda *_: None)
with workers.pool(1) as pool:
    answer = pool.submit(abs, -1)
    while not answer.done():
        os.killpg(0, signal.SIGINT)
        time.sleep(0.01)
    print(answer.result())
"""


def test_a_worker_that_is_still_starting_leaves_ctrl_c_to_its_parent():
    command = [sys.executable, "-c", CTRL_C_AT_THE_START]
    done = subprocess.run(command, capture_output=True, text=True, start_new_session=True)
    assert (done.stdout, done.stderr) == ("1\n", "")
