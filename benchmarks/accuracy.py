"""The float64 solver's worst error by regime, compared with proved references.

    python benchmarks/accuracy.py [--quick] [--plot FILE]

`--quick` leaves out the references with the most states, which take most of the time.
"""

import argparse
from itertools import product
from pathlib import Path

import guardq
from guardq import precise
from guardq.display.plots import save
from guardq.support import limits
from verification._compare import relative_error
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
QUICK_STATES = 20_000_000


def model_of(channels: int, load: str, retrial_rate: str) -> guardq.Model:
    return guardq.Model.from_load(channels=channels, load=load, fresh_per_handover=24, retrial_rate=retrial_rate)


def worst_errors(cases: list[tuple[int, str, str]], quick: bool) -> dict[tuple[int, str, str], float]:
    errors = {}
    for case in cases:
        solution = guardq.solve(model_of(*case))
        if not quick or solution.truncation_level * case[0] < QUICK_STATES:
            proved = precise.reference(solution.model, digits=18).measures
            errors[case] = max(relative_error(solution.decimal(name), value) for name, value in proved.items())
    return errors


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
    if options.plot:
        save(
            accuracy_figure({model_of(*case): error for case, error in errors.items()}),
            options.plot,
        )


if __name__ == "__main__":
    main()
