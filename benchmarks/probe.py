"""Does a mutant that passed the gate change a result? mutation.py runs this on models that the gate never sees.

`record` stores the outputs of the unchanged tree in the working folder. `compare` prints the first that differs.
"""

import pickle
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import guardq
from guardq import Model, precise
from guardq.precise.proof import PROOF_KERNELS, enclose
from verification._compare import Comparison
from verification.references.seeded import seeded_models

RECORD = Path("probe.pickle")


def outputs(large: list[Model], small: list[Model]) -> Iterator[tuple[Model, str, float, object]]:
    """Each with the tolerance that guardq promises for it."""
    for index, model in enumerate(large):
        try:
            solution = guardq.solve(model, truncation_level=None if index % 4 else index % 7)
        except guardq.LimitError:
            yield model, "the refusal", 0, 1
            continue
        for name in guardq.MEASURES:
            yield model, name, 1e-12, solution.decimal(name)
        if index % 3 == 0:
            yield model, "busy_distribution", 1e-12, solution.busy_distribution()
            yield model, "orbit_distribution", 1e-12, solution.orbit_distribution()[:1]
            yield model, "rate_rows", 1e-12, guardq.rate_rows(model, 1 + index % 50)
        if index % 15 == 1 and solution.truncation_level < 2000 and (wait := solution.wait()).sf(0):
            times = wait.isf(wait.sf(0) * np.array([0.9, 1e-3, 1e-6]))
            yield (
                model,
                "the wait",
                1e-9,
                np.array([times, wait.sf(times), wait.cdf(times), solution.service_level(times)]),
            )
            retrials = solution.retrials()
            yield model, "the moments", 1e-11, np.array([wait.var(), wait.moment(4), retrials.mean(), retrials.var()])
            yield (
                model,
                "the retrials",
                1e-11,
                np.array([f(range(12)) for f in (retrials.sf, retrials.pmf, retrials.cdf)]),
            )
            slopes = np.array([list(row.values()) for row in solution.elasticities().values()])
            yield model, "the elasticities", 1e-9, 1 + abs(slopes)
    for model in small:
        if (model.orbit_capacity or 0) in range(1, 8):
            yield model, "the precise wait", 1e-15, precise.solve(model, digits=16).wait().cdf(1 / model.retrial_rate)
        proved = precise.reference(model, digits=12)
        for value in (*proved.joint(1).flat, *proved.busy_distribution(), *proved.rate_rows(2).flat):
            yield model, "a proved entry", 2e-11, value
        for digits in (22, 36):  # near the ends of double-words and triple-words
            with PROOF_KERNELS.forced(compiled=True):
                bounds = enclose(model, digits).bounds
            for name, ends in bounds.items():
                yield model, f"compiled {name}", 2 * 10.0**-digits, ends[0]
        for solution in (precise.solve(model, digits=25), precise.reference(model, digits=26)):
            for name, value in solution.measures.items():
                yield model, f"precise {name}", 2e-25, value


if sys.argv[1] == "record":
    models = seeded_models(11, 1500, 5000, 2_000_000, 14), seeded_models(12, 40, 30, 1000, 25)
    RECORD.write_bytes(pickle.dumps((models, list(outputs(*models)))))
else:
    models, recorded = pickle.loads(RECORD.read_bytes())
    for (model, name, tolerance, value), (*_, expected) in zip(outputs(*models), recorded, strict=True):
        comparison = Comparison(tolerance)
        (comparison.add_arrays if isinstance(value, np.ndarray) else comparison.add)(model, name, value, expected)
        if not comparison.passed:
            print(f"CHANGES a result: {comparison}")
            break
