"""guardq beside SciPy, LINE and a dense mpmath inversion, as Markdown tables.

    pip install -e '.[benchmarks]' && python benchmarks/run.py

Each case runs in a new process, so that its peak memory is its own. It takes a few minutes and 8 GB, most
of both for LINE.
"""

import multiprocessing
import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from results import show

import guardq
from guardq import Model

HERE = Path(__file__).parent
PEER_LEVELS = 300
SECONDS_PER_CASE = 2.0


class Measured(NamedTuple):
    seconds: float
    megabytes: float
    result: Any


def cell(channels: int, load: str = "0.9", **others: Any) -> Model:
    return Model.from_load(channels=channels, load=load, fresh_per_handover=24, **{"retrial_rate": 1, **others})


def prepare(kind: str, *given: Any) -> Callable[[], Any]:
    """The call to time. Whatever happens here is free."""
    if kind in ("scipy_solver", "scipy_wait", "line_solver", "line_chain", "dense_mpmath_step"):
        import peers

        return getattr(peers, kind)(*given)
    from guardq import precise
    from guardq.precise.fraction import _paper_step
    from guardq.precise.fraction._mpmath_rates import MpmathRates
    from guardq.support import compiled
    from guardq.support.multiprecision import bits_for

    compiled.COMPILING = 0  # as in a process whose work has repaid it
    if kind == "fraction_step":
        model, level, digits = given
        rates = MpmathRates(model, bits_for(digits))
        above = rates.with_known_sums(level + 1, [[rates.one] * (model.channels + 1)] * 2)
        return lambda: rates.with_known_sums(level, _paper_step.step(rates, level, above))[0][-1] > 0
    if kind == "wait":
        from guardq.solver._tagged_call import tagged_call

        return lambda: tagged_call.cache_clear() or guardq.solve(given[0]).wait().sf(given[1])
    return {
        "solve": lambda: guardq.solve(*given),
        "reference": lambda: precise.reference(given[0], digits=given[1]).truncation_level,
        "chain": lambda: precise.chain_reference(*given),
        "size": lambda: guardq.size(**given[0]).model,
        "sweep": lambda: sum(point.status == "ok" for point in guardq.sweep(**given[0])),
    }[kind]


def _measure(kind: str, *given: Any) -> Measured:
    call, times = prepare(kind, *given), []
    if kind in ("solve", "reference", "wait", "size", "sweep"):
        call()  # loads the compiled kernels
    while sum(times) < SECONDS_PER_CASE or (len(times) < 3 and sum(times) < 5 * SECONDS_PER_CASE):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Measured(min(times), peak, None if kind == "dense_mpmath_step" else result)


def measure(kind: str, *given: Any) -> Measured:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as process:
        return process.submit(_measure, kind, *given).result()


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def ratio(top: float, bottom: float) -> str:
    return f"{top / bottom:,.0f}" if top > 10 * bottom else f"{top / bottom:.2g}"


def _truth(model: Model) -> dict[str, float]:
    from guardq import precise

    return {name: float(value) for name, value in precise.reference(model, digits=18).measures.items()}


def against_peers(scipy_times: dict[Model, float]) -> Iterable[Sequence[object]]:
    for model in (cell(100), cell(100, "0.25"), cell(1000), cell(1000, guards=10)):
        with ProcessPoolExecutor(1) as process:  # keeps this process small: its children inherit its peak
            truth = process.submit(_truth, model).result()
        ours = measure("solve", model)
        runs = {
            "guardq": ours._replace(result=ours.result.measures),
            "SciPy": measure("scipy_solver", model, PEER_LEVELS),
        }
        scipy_times[model] = runs["SciPy"].seconds
        if model.guards == 1:
            runs["LINE"] = measure("line_solver", model, PEER_LEVELS)
        for name, run in runs.items():
            error = max(abs(run.result[key] / truth[key] - 1) for key in runs["SciPy"].result)
            case = f"c={model.channels}, g={model.guards}, ρ={float(model.load)}"
            yield (
                case,
                name,
                duration(run.seconds),
                ratio(run.seconds, ours.seconds),
                f"{run.megabytes:.0f} MB",
                f"{error:.0e}",
            )


def growth(yardstick: float) -> Iterable[Sequence[object]]:
    by_channels = [cell(10**power) for power in range(2, 7)]
    by_levels = [cell(100, load) for load in ("0.99", "0.999", "0.9999")]
    for model in [*by_channels, *by_levels, cell(10**6, "0.999")]:
        run = measure("solve", model)
        levels = f"{run.result.truncation_level:,}"
        yield (
            f"{model.channels:,}",
            float(model.load),
            levels,
            duration(run.seconds),
            ratio(run.seconds, yardstick),
            f"{run.megabytes:.0f} MB",
        )


def waits() -> Iterable[Sequence[object]]:
    times = [0.7 * step for step in range(1, 21)]  # to about a millionth of P(W > 0)
    ours, theirs = measure("wait", cell(100), times), measure("scipy_wait", cell(100), PEER_LEVELS, times)
    yield 100, "guardq", duration(ours.seconds), 1, f"{ours.megabytes:.0f} MB"
    print(f"SciPy's tail differs by {abs(theirs.result / ours.result - 1).max():.0e}.", file=sys.stderr)
    for channels, name, run in ((100, "SciPy", theirs), (1000, "guardq", measure("wait", cell(1000), times))):
        yield channels, name, duration(run.seconds), ratio(run.seconds, ours.seconds), f"{run.megabytes:.0f} MB"


def proofs(scipy_times: dict[Model, float]) -> Iterable[Sequence[object]]:
    for channels, load, digits in ((100, "0.9", 30), (100, "0.999", 30), (1000, "0.9", 30), (1000, "0.9", 20)):
        run, peer = measure("reference", cell(channels, load), digits), scipy_times[cell(channels)]
        case = channels, load, digits, f"{run.result:,}"
        yield *case, duration(run.seconds), ratio(run.seconds, peer), f"{run.megabytes:.0f} MB"


def process_seconds(*arguments: str, cached: bool = True) -> float:
    """The least time of a whole Python process. Without a cache it is the first run after an install."""
    times = []
    for _ in range(4):
        with tempfile.TemporaryDirectory() as empty:
            environment = os.environ | ({} if cached else {"NUMBA_CACHE_DIR": empty})
            start = time.perf_counter()
            subprocess.run([sys.executable, *arguments], cwd=HERE, env=environment, check=True, capture_output=True)
            times.append(time.perf_counter() - start)
    return min(times)


def commands() -> Iterable[Sequence[object]]:
    """Beside a script that builds the same generator, and solves it with SciPy in float64."""
    for channels in (100, 1000):
        peer = process_seconds("-c", f"import peers, run; peers.scipy_solver(run.cell({channels}), {PEER_LEVELS})()")
        for command in ("solve", "reference"):
            line = f"-m guardq {command} --channels {channels} --load 0.9 --fresh-per-handover 24 --retrial-rate 1"
            first, later = (process_seconds(*line.split(), cached=cached) for cached in (False, True))
            yield f"`guardq {command}`", channels, duration(first), ratio(first, peer), ratio(later, peer)


def fraction_steps() -> Iterable[Sequence[object]]:
    for channels in (10, 30, 100):
        ours, dense = (
            measure(kind, cell(channels), 100, 50).seconds for kind in ("fraction_step", "dense_mpmath_step")
        )
        yield channels, duration(ours), duration(dense), ratio(dense, ours)


def tasks(yardstick: float) -> Iterable[Sequence[object]]:
    traffic = {"handover_rate": 40, "fresh_rate": 960, "retrial_rate": 1}
    grid = {"channels": range(2, 102), "load": [f"{0.3 + 0.006 * step:.3f}" for step in range(100)]}
    for title, case in {
        "50 proved digits, c=100, ρ=0.7": ("reference", cell(100, "0.7"), 50),
        "1000 proved digits, c=5, ρ=0.7": ("reference", cell(5, "0.7"), 1000),
        "sizing 1000 erlangs for 0.01% and 2%": (
            "size",
            traffic | {"max_handover_blocking": "0.01%", "max_fresh_blocking": "2%"},
        ),
        "sweep of 10,000 points, c from 2 to 101": ("sweep", grid | {"fresh_per_handover": 24, "retrial_rate": 1}),
    }.items():
        seconds = measure(*case).seconds
        yield title, duration(seconds), ratio(seconds, yardstick)


def main() -> None:
    print(f"Python {platform.python_version()}, {platform.machine()}, {multiprocessing.cpu_count()} cores")
    scipy_times: dict[Model, float] = {}
    show(
        "Against the peers",
        ("case", "solver", "time", "time / guardq's", "peak memory", "error"),
        against_peers(scipy_times),
    )
    header = ("c", "ρ", "levels N", "time", "time / SciPy's at c=1000", "peak memory")
    show("Growth in c and in N", header, growth(scipy_times[cell(1000)]))
    header = ("c", "ρ", "digits", "levels N", "time", "time / SciPy's at that c", "peak memory")
    show("Proved digits", header, proofs(scipy_times))
    header = ("command", "c", "first run", "first run / SciPy's script", "later runs / SciPy's script")
    show("Whole commands", header, commands())
    show("The tail of the wait, at 20 times", ("c", "solver", "time", "ratio", "peak memory"), waits())
    show("One level in mpmath, at 50 digits", ("c", "guardq.precise", "dense inversion", "ratio"), fraction_steps())
    show("Whole tasks", ("task", "time", "time / SciPy's at c=100"), tasks(scipy_times[cell(100)]))


if __name__ == "__main__":
    main()
