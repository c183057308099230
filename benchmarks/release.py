"""This tree beside an earlier release, in the same run: first commands, proved digits, warm work, and grading.

    python benchmarks/release.py [first] [proved] [warm] [grading] [--against REVISION] [--repeats N]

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

import guardq

ROOT = Path(__file__).parent.parent.resolve()
MIX = "--fresh-per-handover 24 --retrial-rate 1"
FIRST = [
    "solve --channels 60 --load 0.7",
    "solve --channels 100 --load 0.7",
    "solve --channels 100 --load 0.9",
    "solve --channels 100 --load 0.9 --guards 2",
    "sweep --channels 10:20 --load 0.7",
]
PROVED = {  # at the default of 30 digits
    f"`reference`, c={channels}": (f"guardq.precise.reference(cell({channels}))", 1) for channels in (100, 300, 1000)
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


def seconds(tree: Path, line: str, **environment: str) -> float:
    """With `-m`, Python imports guardq from the working folder."""
    start, command = time.perf_counter(), [sys.executable, "-m", "guardq", *line.split()]
    subprocess.run(command, cwd=tree, env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - start


def cold_seconds(tree: Path, line: str) -> float:
    with tempfile.TemporaryDirectory() as cache:
        return seconds(tree, line, NUMBA_CACHE_DIR=cache)


def first(trees: list[Path], repeats: int) -> Iterator[tuple[str, ...]]:
    """This tree has no cache. The release has its compiled kernels, after a run that is not counted."""
    for line in FIRST:
        full = f"{line} {MIX}"
        turns = [(seconds(trees[0], full), cold_seconds(trees[1], full)) for _ in range(1 + repeats)]
        before, now = map(min, zip(*turns[1:], strict=True))
        yield f"`guardq {line}`", f"{before:.2f} s", f"{now:.2f} s", f"{now / before:.2f}"


def warm(trees: list[Path], cases: dict[str, tuple[str, int]], repeats: int) -> Iterator[tuple[str, ...]]:
    def turn(timer: subprocess.Popen[str], statement: str, calls: int) -> float:
        print(calls, statement, file=timer.stdin, flush=True)
        return float(timer.stdout.readline()) / calls

    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        timers = [stack.enter_context(subprocess.Popen([sys.executable, "-c", TIMER], cwd=t, **pipes)) for t in trees]
        for title, (statement, calls) in cases.items():
            turns = range(1 + repeats * (1 if cases is PROVED else 3 if calls == 1 else 30))
            before, now = map(
                min, zip(*([turn(timer, statement, calls) for timer in timers] for _ in turns), strict=True)
            )
            yield title, f"{before * 1e3:.4g} ms", f"{now * 1e3:.4g} ms", f"{before / now:.2f}"


def results_file(path: Path, rows: int) -> Path:
    """Distinct models, none of them in the reference table: c from 1 to 100, and ρ from 0.3 to 0.9."""
    lines = ["channels,handover_rate,fresh_rate,retrial_rate," + ",".join(guardq.MEASURES)]
    for row in range(rows):
        channels, load = 1 + row % 100, 0.3 + 0.6 * (row + 0.5) / rows
        handover, fresh = (f"{share * load * channels:.6f}" for share in (0.04, 0.96))
        model = guardq.Model(channels=channels, handover_rate=handover, fresh_rate=fresh, retrial_rate=1)
        lines.append(",".join(map(str, [channels, handover, fresh, 1, *guardq.solve(model).measures.values()])))
    path.write_text("\n".join(lines))
    return path


def grading(trees: list[Path], repeats: int) -> Iterator[tuple[str, ...]]:
    """Whole commands, with the kernels in the cache. The release runs once, and on the smaller file."""
    with tempfile.TemporaryDirectory() as folder:
        small, large = (f"check {results_file(Path(folder, f'{rows}.csv'), rows)}" for rows in (1000, 10_000))
        for tree in trees:
            seconds(tree, f"check {results_file(Path(folder, 'first.csv'), 100)}")
        before = seconds(trees[0], small)
        now, later = (min(seconds(trees[1], line) for _ in range(repeats)) for line in (small, large))
    yield "1000 rows", f"{before:.1f} s", f"{now:.1f} s", f"{before / now:.1f} times as fast"
    yield "10,000 rows", "", f"{later:.1f} s", f"{later / now:.1f} times as long as 1000 rows"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["first", "proved", "warm", "grading"])
    parser.add_argument("--against", default="0916042")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.run(["git", "archive", options.against], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        trees, header = [Path(earlier), ROOT], ("case", options.against, "this tree")
        if "first" in options.parts:
            show("The first command, beside a warm one", (*header, "ratio"), first(trees, options.repeats))
        if "proved" in options.parts:
            show("30 proved digits", (*header, "speed-up"), warm(trees, PROVED, options.repeats))
        if "warm" in options.parts:
            show("Warm work", (*header, "speed-up"), warm(trees, WARM, options.repeats))
        if "grading" in options.parts:
            show("`guardq check`", (*header, "ratio"), grading(trees, options.repeats))


if __name__ == "__main__":
    main()
