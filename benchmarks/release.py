"""The first solve and the default gate with nothing compiled, beside an earlier release in the same run.

python benchmarks/cold.py [--against REVISION] [--repeats N]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from results import show

ROOT = Path(__file__).parent.parent.resolve()
CELL = "--channels 100 --load 0.9 --fresh-per-handover 24 --retrial-rate 1"
CASES = {
    "the first `guardq solve`": ["-m", "guardq", "solve", *CELL.split()],
    "the same with `--guards 2`": ["-m", "guardq", "solve", *CELL.split(), "--guards", "2"],
    "`guardq verify`": ["-m", "guardq", "verify"],
}


def cold_seconds(tree: Path, arguments: list[str]) -> float:
    """With `-m`, Python imports guardq from the working folder."""
    with tempfile.TemporaryDirectory() as cache:
        start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, *arguments], cwd=tree, env=environment, check=True, capture_output=True)
        return time.perf_counter() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", default="ce4d075")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.run(["git", "archive", options.against], cwd=ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        rows = []
        for title, arguments in CASES.items():
            pairs = [[cold_seconds(tree, arguments) for tree in (Path(earlier), ROOT)] for _ in range(options.repeats)]
            before, now = map(min, zip(*pairs, strict=True))
            rows.append((title, f"{before:.1f} s", f"{now:.1f} s", f"{now / before:.2f}"))
    show("Cold starts", ("case", options.against, "this tree", "ratio"), rows)


if __name__ == "__main__":
    main()
