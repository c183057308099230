"""This tree beside an earlier release, in the same run: cold starts, and warm work.

    python benchmarks/release.py [cold] [warm] [--against REVISION] [--repeats N]

The two take turns, and each keeps its least time, so that a busy machine favours neither.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from results import show

ROOT = Path(__file__).parent.parent.resolve()
CELL = "--channels 100 --load 0.9 --fresh-per-handover 24 --retrial-rate 1"
COLD = {
    "the first `guardq solve`": f"solve {CELL}",
    "the same with `--guards 2`": f"solve {CELL} --guards 2",
    "`guardq verify`": "verify",
}
WARM = {  # the statement, and how many calls make one turn
    "`solve`, c=100": ("guardq.solve(hundred)", 100),
    "`solve`, c=1000": ("guardq.solve(thousand)", 30),
    "`solve` with a new `Model`, c=100": ("guardq.solve(cell(100))", 100),
    "the same with g=2": ("guardq.solve(cell(100, guards=2))", 30),
    "the same with g=0": ("guardq.solve(cell(100, guards=0))", 30),
    "20 proved digits, c=300": ("guardq.precise.reference(cell(300), digits=20)", 1),
    "a sweep of 10,000 points": ("guardq.sweep(channels=range(2, 102), load=loads, **mix)", 1),
}
TIMER = """
import sys, timeit, guardq, guardq.precise
mix, loads = dict(fresh_per_handover=24, retrial_rate=1), [f"{0.3 + 0.006 * step:.3f}" for step in range(100)]
cell = lambda channels, **others: guardq.Model.from_load(channels=channels, load=0.9, **mix, **others)
hundred, thousand = cell(100), cell(1000)
for line in sys.stdin:
    calls, statement = line.split(maxsplit=1)
    print(timeit.timeit(statement, "gc.enable()", number=int(calls), globals=globals() | {"gc": timeit.gc}), flush=True)
"""


def cold_seconds(tree: Path, line: str) -> float:
    """With `-m`, Python imports guardq from the working folder."""
    with tempfile.TemporaryDirectory() as cache:
        start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
        command = [sys.executable, "-m", "guardq", *line.split()]
        subprocess.run(command, cwd=tree, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def cold(trees: list[Path], repeats: int) -> Iterator[tuple[str, ...]]:
    for title, line in COLD.items():
        before, now = map(
            min, zip(*([cold_seconds(tree, line) for tree in trees] for _ in range(repeats)), strict=True)
        )
        yield title, f"{before:.1f} s", f"{now:.1f} s", f"{now / before:.2f}"


def warm(trees: list[Path], repeats: int) -> Iterator[tuple[str, ...]]:
    def turn(timer: subprocess.Popen[str], statement: str, calls: int) -> float:
        print(calls, statement, file=timer.stdin, flush=True)
        return float(timer.stdout.readline()) / calls

    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        timers = [stack.enter_context(subprocess.Popen([sys.executable, "-c", TIMER], cwd=t, **pipes)) for t in trees]
        for title, (statement, calls) in WARM.items():
            turns = range(1 + repeats * (3 if calls == 1 else 30))
            before, now = map(
                min, zip(*([turn(timer, statement, calls) for timer in timers] for _ in turns), strict=True)
            )
            yield title, f"{before * 1e3:.4g} ms", f"{now * 1e3:.4g} ms", f"{before / now:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["cold", "warm"])
    parser.add_argument("--against", default="ce4d075")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.run(["git", "archive", options.against], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        trees, header = [Path(earlier), ROOT], ("case", options.against, "this tree")
        if "cold" in options.parts:
            show("Cold starts", (*header, "ratio"), cold(trees, options.repeats))
        if "warm" in options.parts:
            show("Warm work", (*header, "speed-up"), warm(trees, options.repeats))


if __name__ == "__main__":
    main()
