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
from verification._compare import Comparison
from verification._seeded import seeded_models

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
    for model in small:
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
