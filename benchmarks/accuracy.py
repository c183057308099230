"""The float64 solver's worst error by regime, compared with proved references.

    python benchmarks/accuracy.py [--quick] [--plot FILE]

`--quick` leaves out the references with the most states, which take most of the time.
"""

import argparse
import random
from itertools import islice, product
from pathlib import Path

import guardq
from guardq import precise
from guardq.display.plots import save
from guardq.support import limits
from verification._compare import relative_error
from verification.references.seeded import Family, LogUniform, UpTo, proof_work
from verification.report.accuracy import accuracy_figure

CHANNELS = (1, 10, 100, 1000, 5000)
LOADS = ("0.2", "0.7", "0.9", "0.99")
RETRIAL_RATES = ("0.001", "1", "10000")
# Outside the range for which 1e-12 is promised: (c, ρ, μ/ν).
BEYOND = (
    (10, "0.9999", "1"),
    (10, "0.9", "0.00001"),
    (100, "0.9", "1e9"),
    (100_000, "0.2", "1"),
    (20_000, "0.9", "1"),
    (1_000_000, "0.2", "1"),
)
QUICK_STATES, SAMPLE_WORK = 20_000_000, 2_000_000
# The promised range, with the mix of calls and the unit of time free too.
SAMPLE = Family(
    {
        "channels": UpTo(5000),
        "load": [LogUniform(-2, -0.3), LogUniform(-2, -0.3, below_one=True)],
        "handover_share": [0, 1, *3 * [LogUniform(-3, 0)]],
        "retrial_rate": LogUniform(-3, 4),
        "service_rate": LogUniform(-3, 3),
    }
)


def model_of(channels: int, load: str, retrial_rate: str) -> guardq.Model:
    return guardq.Model.from_load(channels=channels, load=load, fresh_per_handover=24, retrial_rate=retrial_rate)


def error_of(solution: guardq.Solution) -> float:
    proved = precise.reference(solution.model, digits=18).measures
    return max(relative_error(solution.decimal(name), value) for name, value in proved.items())


def worst_errors(cases: list[tuple[int, str, str]], quick: bool) -> dict[tuple[int, str, str], float]:
    errors = {}
    for case in cases:
        solution = guardq.solve(model_of(*case))
        if not quick or solution.truncation_level * case[0] < QUICK_STATES:
            errors[case] = error_of(solution)
    return errors


def worst_of_sample(count: int) -> tuple[float, str]:
    affordable = (model for model in SAMPLE.models(random.Random(1)) if proof_work(model, 18) < SAMPLE_WORK)
    return max((error_of(guardq.solve(model)), str(model)) for model in islice(affordable, count))


def main() -> None:
    limits.PRECISE_BYTES = 5e9  # for a million channels
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--plot", type=Path)
    options = parser.parse_args()

    errors = worst_errors(list(product(CHANNELS, LOADS, RETRIAL_RATES)), options.quick)
    print("| μ/ν | ρ | " + " | ".join(f"c = {channels}" for channels in CHANNELS) + " |")
    print("|---" * (len(CHANNELS) + 2) + "|")
    for rate, load in product(RETRIAL_RATES, LOADS):
        row = (errors.get((channels, load, rate)) for channels in CHANNELS)
        print(f"| {rate} | {load} | " + " | ".join("–" if error is None else f"{error:.0e}" for error in row) + " |")
    print(f"\nThe worst is {max(errors.values()):.1e}.\n\n| c | ρ | μ/ν | worst error |\n|---|---|---|---|")
    for (channels, load, rate), error in worst_errors(list(BEYOND), options.quick).items():
        print(f"| {channels:,} | {load} | {rate} | {error:.0e} |")
    print("\nThe worst of 500 seeded models is {:.1e}, at {}.".format(*worst_of_sample(500)))
    if options.plot:
        save(
            accuracy_figure({model_of(*case): error for case, error in errors.items()}),
            options.plot,
        )


if __name__ == "__main__":
    main()
