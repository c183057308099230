"""How many small faults in the solvers, the proof and the model does the gate catch?

    pip install -e '.[benchmarks]' && python benchmarks/mutation.py [--count N] [--seed S] [--only TEXT]

Cosmic Ray makes the mutants, and `guardq verify` alone judges them. A survivor must have its reason in
survivors.toml, and must change nothing that probe.py computes. Otherwise the exit status is 1.
"""

import argparse
import ast
import hashlib
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator
from results import show

HERE = Path(__file__).parent.resolve()
ROOT = HERE.parent
PARTS = {
    "solver": "guardq/solver/_*.py",
    "continued fraction": "guardq/precise/fraction/_*.py",
    "proof": "guardq/precise/proof/_*.py",
    "model": "guardq/model/_*.py",
    "shared by both precise routes": "guardq/precise/_*.py",
}
NO_ARITHMETIC = {"_cost.py", "_budget.py"}  # what to refuse as too much work
SWAPS = ["Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul"]
COMPARISONS = ["Lt_LtE", "LtE_Lt", "Gt_GtE", "GtE_Gt", "Eq_NotEq", "NotEq_Eq"]
OPERATORS = [
    *(f"ReplaceBinaryOperator_{swap}" for swap in SWAPS),
    *(f"ReplaceComparisonOperator_{swap}" for swap in COMPARISONS),
    *("ReplaceUnaryOperator_Delete_USub", "ReplaceUnaryOperator_Delete_Not", "NumberReplacer"),
    *("ReplaceAndWithOr", "ReplaceOrWithAnd"),
]
# Subtler than those operators make. Each passed an earlier gate.
BY_HAND = [
    ("solver", "_level.py", "fused(spent, float(i), busy)", "fused(spent, float(i - lowest), busy)"),
    ("solver", "_solution.py", "math.log10(2)", "0.30103"),
    ("solver", "_driver.py", "0.0, level), work", "0.0, level + 2), work"),
    ("solver", "_elasticities.py", "_ORDERS], 1)", "_ORDERS], 2)"),
    ("model", "_model.py", " * service, ", ", "),
    ("proof", "_enclosure.py", "lyapunov, excursion, passages.error_factor)", "lyapunov, excursion, arb(1))"),
]
# Parts of the default gate come first, to save time. Only the whole of it lets a mutant survive.
STAGES = (["model", "seeded/measures"], ["callers", "float64", "oracle/fixed-level", "enclosure"], [])
PATIENCE = 2  # times what the unchanged gate and probe take together, after which a run counts as hung


class Mutant(NamedTuple):
    part: str
    path: Path
    code: str

    @property
    def name(self) -> str:
        """The file, and the changed line as it then reads."""
        pairs = zip(self.path.read_text().splitlines(), self.code.splitlines(), strict=True)
        line = next(new for old, new in pairs if old != new)
        return f"{self.path.relative_to(ROOT / 'guardq')}: {line.partition('  #')[0].strip()}"


def _wordy_lines(source: str) -> set[int]:
    """The lines that word a message or a display, and give no number."""
    nodes = [
        node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Raise)
        or str(getattr(node, "name", "")).startswith(("__repr", "_repr", "_short", "measure_text", "plot", "missing"))
    ]
    return {line for node in nodes for line in range(node.lineno, node.end_lineno + 1)}


def sampled(count: int, seed: int) -> tuple[list[Mutant], int]:
    """A sample, and the number of all mutants. Each is drawn by a hash of its own line, so edits elsewhere keep it."""
    sites = []
    for part, pattern in PARTS.items():
        for path in sorted(path for path in ROOT.glob(pattern) if path.name not in NO_ARITHMETIC):
            source = path.read_text()
            nodes, lines, wordy = list(ast_nodes(get_ast(source))), source.splitlines(), _wordy_lines(source)
            for name in OPERATORS:
                operator, seen = get_operator(f"core/{name}")(), Counter()
                places = (line for node in nodes for (line, _), _ in operator.mutation_positions(node))
                for occurrence, line in enumerate(places):
                    seen[line] += 1
                    key = hashlib.sha256(repr((seed, path.name, lines[line - 1].strip(), name, seen[line])).encode())
                    if line not in wordy:
                        sites.append((key.digest(), part, path, operator, occurrence))
    chosen = sorted(sites, key=lambda site: site[0])[:count]
    return [Mutant(part, path, mutate_code(path.read_text(), *how)) for _, part, path, *how in chosen], len(sites)


def by_hand() -> Iterator[Mutant]:
    for part, name, right, wrong in BY_HAND:
        path = (ROOT / PARTS[part]).with_name(name)
        assert path.read_text().count(right) == 1, right
        yield Mutant(part, path, path.read_text().replace(right, wrong))


def run(tree: Path, arguments: list[str], seconds: int | None) -> tuple[int | None, str]:
    """The exit status, or None if it hung, and the output. One core each, and no more memory than a user has.

    The limit is on processor time, so that a busy machine cannot make a survivor look hung.
    """
    environment = os.environ | {"PYTHONPATH": str(tree), "LOKY_MAX_CPU_COUNT": "1", "OPENBLAS_NUM_THREADS": "1"}
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with subprocess.Popen([sys.executable, *arguments], cwd=tree, env=environment, **options) as process:
        with suppress(ProcessLookupError):
            resource.prlimit(process.pid, resource.RLIMIT_AS, (6 * 2**30,) * 2)
            resource.prlimit(process.pid, resource.RLIMIT_CPU, (seconds or resource.RLIM_INFINITY,) * 2)
        output = process.communicate()[0]
    return None if process.returncode == -signal.SIGKILL else process.returncode, output


def gate(tree: Path, ids: list[str], seconds: int | None) -> str:
    """How the gate failed, or nothing."""
    status, output = run(tree, ["-m", "guardq", "verify", *ids, "--format", "json"], seconds)
    if status == 1 and output:
        return next(check["id"] for check in json.loads(output)["checks"] if not check["passed"])
    return "a hang" if status is None else "a crash" if status else ""


def judge(mutant: Mutant, clean: Path, seconds: int) -> tuple[str, str]:
    """What caught it; or else what it changes."""
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(shutil.copytree(clean, Path(folder) / "tree"))
        (tree / mutant.path.relative_to(ROOT)).write_text(mutant.code)
        caught = next(filter(None, (gate(tree, ids, seconds) for ids in STAGES)), "")
        status, changes = (0, "") if caught else run(tree, [str(HERE / "probe.py"), "compare"], seconds)
    changes = changes.strip() or ("" if status == 0 else "the probe did not finish")
    print(f"{caught or 'SURVIVES':32} {mutant.name} {changes}", file=sys.stderr, flush=True)
    return caught, changes


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=56)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", action="append", help="run the mutants whose name holds this")
    options = parser.parse_args()

    drawn, population = sampled(options.count, options.seed)
    mutants = [m for m in (*by_hand(), *drawn) if any(text in m.name for text in options.only or [""])]
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(os.cpu_count()) as threads:
        clean = Path(folder)
        for package in ("guardq", "symbolic", "verification"):
            shutil.copytree(ROOT / package, clean / package)
        recorded = threads.submit(run, clean, [str(HERE / "probe.py"), "record"], None)
        if failure := gate(clean, [], None):
            sys.exit(f"the unchanged tree fails at {failure}")
        if recorded.result()[0]:
            sys.exit("the unchanged tree fails at the probe")
        seconds = PATIENCE * int(resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime)
        outcomes = list(threads.map(lambda mutant: judge(mutant, clean, seconds), mutants))

    reasons = tomllib.loads((HERE / "survivors.toml").read_text(encoding="utf-8"))
    counts, open_cases = Counter(), []
    for mutant, (caught, changes) in zip(mutants, outcomes, strict=True):
        harmless = not caught and not changes and mutant.name in reasons
        kind = (
            "hung or crashed" if caught.startswith("a ") else "failed" if caught else "harmless" if harmless else "open"
        )
        counts.update([(mutant.part, kind), ("all", kind)])
        if kind == "open":
            open_cases.append(f"{mutant.name} {changes}")
    kinds = ("failed", "hung or crashed", "harmless", "open")
    header = ("part", "a check failed", "hung or crashed", "changes no result", "unexplained")
    title = f"{len(mutants)} mutants, out of {population} and {len(BY_HAND)} by hand"
    show(title, header, ([part, *(counts[part, kind] for kind in kinds)] for part in (*PARTS, "all")))
    print(*open_cases, sep="\n")
    return int(bool(open_cases))


if __name__ == "__main__":
    sys.exit(main())
