"""Proved digits for chains, beside LINE's float64 solve; and Storm on the exports. As Markdown tables.

pip install -e '.[benchmarks]' && python benchmarks/chains.py
"""

import inspect
import io
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from results import show
from run import cell, duration, measure, ratio
from scipy.io import mmread

import guardq
from guardq import Chain, Move, examples, precise

DIGITS, STORM_TOLERANCE = 30, 1e-15


def fractional_guard(phases: int) -> Chain:
    """At a load of 0.7. The last free channel takes half of the fresh calls."""
    moves, c = [*Chain.of(cell(phases - 1, "0.7", guards=0)).moves], phases - 1
    half = cell(c, "0.7").fresh_rate / 2
    moves = [move for move in moves if (move.source, move.target, move.rate) != (c - 1, c, 2 * half)]
    return Chain([*moves, Move(c - 1, c, rate=half), Move(c - 1, c - 1, step=1, rate=half)])


CHAINS = {
    "a fractional guard, c = 19": lambda: fractional_guard(20),
    "c = 99": lambda: fractional_guard(100),
    "c = 199": lambda: fractional_guard(200),
    "MAP/E₂/10": lambda: examples.map_ph(servers=10),
}


def floats_beside_line() -> Iterable[Sequence[object]]:
    """LINE gets a truncation level for free: ours, and then the lowest above which the probability is below 1e-14."""
    for name, build in CHAINS.items():
        ours = measure("solve", chain := build())
        above = np.cumsum(ours.result.level_distribution()[::-1])[::-1]
        levels = ours.result.truncation_level, int(np.argmax(above < 1e-14))
        ratios = (ratio(ours.seconds, measure("line_chain", chain, level).seconds) for level in levels)
        yield name, duration(ours.seconds), *(f"{each} ({level})" for each, level in zip(ratios, levels, strict=True))


def beside_line() -> Iterable[Sequence[object]]:
    """LINE gets the proof's truncation level for free."""
    for name, build in CHAINS.items():
        ours = measure("chain", chain := build(), DIGITS)
        line = measure("line_chain", chain, level := ours.result.truncation_level)
        chances = np.array([*ours.result.phase_probabilities.values()], dtype=float)
        error = abs(line.result.sum(axis=0) / chances - 1).max()
        memory = f"{ours.megabytes:.0f} MB, {line.megabytes:.0f} MB"
        yield (
            name,
            len(chain.phases),
            level,
            duration(ours.seconds),
            ratio(ours.seconds, line.seconds),
            memory,
            f"{error:.0e}",
        )


def line_on_the_examples() -> Iterable[Sequence[object]]:
    """The values that tests/guardq/test_examples.py quotes, from LINE's solver for a finite generator."""
    from line_solver.api.mc import ctmc_solve

    for name, function in inspect.getmembers(examples, inspect.isfunction):
        if function.__module__ == examples.__name__ and not name.startswith("_"):
            solution = guardq.solve(chain := function())
            generator = mmread(io.StringIO(chain.to_matrix_market(solution.truncation_level))).toarray()
            levels = [level for level, _ in chain.states(solution.truncation_level)]
            yield name, f"{ctmc_solve(generator, 'direct').ravel() @ levels:.12g}", f"{solution.mean_level:.12g}"


def storm_means(chain: Chain, level: int) -> list[float]:
    """The mean level, and each phase's probability. Storm computes them in exact fractions."""
    import stormpy

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "chain.prism")).write_text(chain.to_prism(level))
        program = stormpy.parse_prism_program(path, prism_compatibility=True)
    queries = ['R{"level"}=? [LRA]', *(f"LRA=? [phase={phase}]" for phase in range(len(chain.phases)))]
    properties = stormpy.parse_properties(";".join(queries), program)
    model = stormpy.build_model[stormpy.Rational](program, properties)
    start = model.initial_states[0]
    return [float(stormpy.model_checking(model, query).get_value(start)) for query in properties]


def storm_errors() -> dict[str, tuple[int, float]]:
    retrier = [Move(0, 1, 0, "1/3"), Move(0, 1, -1, "1/2", first_level=1), Move(1, 1, 1, "1/3"), Move(1, 0, 0, 1)]
    sources = [Move(0, 0, 1, "2", "-1e-1", last_level=20), Move(0, 0, -1, 1, first_level=1)]
    errors = {}
    for name, chain in {
        "the retrial queue, c=5": Chain.of(cell(5, "0.7")),
        "with two guards, patience and a bounded orbit": Chain.of(cell(5, guards=2, patience_rate=1, orbit_capacity=9)),
        "a fractional guard, 6 phases": fractional_guard(6),
        "a constant retrial rate": Chain(retrier),
        "finite sources": Chain(sources),
        "batches, balking and catastrophes": Chain(
            [Move(0, 0, 2, "1/(n + 1)"), Move(0, 0, -1, "n^2"), Move(0, 1, rate="0.1", to_level=0), Move(1, 0, rate=1)]
        ),
        "an absorbing state": Chain([Move(0, 0, 1, 1, last_level=2)]),
    }.items():
        proved = precise.chain_reference(chain, 18)
        truth = np.array([proved.mean_level, *proved.phase_probabilities.values()], dtype=float)
        errors[name] = proved.truncation_level, abs(storm_means(chain, proved.truncation_level) / truth - 1).max()
    return errors


def main() -> None:
    header = ("chain", "phases", "levels", "time", "time / LINE's", "peak memory, and LINE's", "LINE's worst error")
    show(f"{DIGITS} proved digits", header, beside_line())
    show("float64", ("chain", "time", "time / LINE's (levels)", "with the fewest levels"), floats_beside_line())
    show("The mean level of each worked model", ("model", "LINE", "guardq"), line_on_the_examples())
    errors = storm_errors()
    rows = ((name, level, f"{error:.0e}") for name, (level, error) in errors.items())
    show("Storm on the PRISM export", ("chain", "truncation level", "worst relative difference"), rows)
    if not all(error < STORM_TOLERANCE for _, error in errors.values()):
        sys.exit(f"Storm differs by more than {STORM_TOLERANCE}")


if __name__ == "__main__":
    main()
