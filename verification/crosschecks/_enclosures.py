"""The proved enclosures compared with the other routes, and the shipped table."""

from itertools import product

import guardq
from guardq import precise
from guardq.precise.proof import PROOF_KERNELS, bounds_at, enclose
from verification._compare import Comparison
from verification._results import FLOATS, INTERVALS
from verification.crosschecks._registry import FLOAT64, cross_check
from verification.oracle import brute_force
from verification.references.examples import DIGITS, LARGE, SMALL, VARIANTS, by_float64, by_fraction
from verification.references.tables import DIGITS as TABLE_DIGITS
from verification.references.tables import reference_table


@cross_check("enclosure/holds-fraction", 1e-20, INTERVALS)
def holds_fraction(comparison: Comparison) -> None:
    """The continued fraction, at 20 digits, falls inside both provers' intervals of 30 digits."""
    for model, compiled in product(SMALL + LARGE + VARIANTS, (False, True)):
        with PROOF_KERNELS.forced(compiled=compiled):
            comparison.add_bounded(model, by_fraction(model).measures, enclose(model, 30).bounds)


@cross_check("enclosure/short-truncation", 1e-20, INTERVALS)
def short_truncation(comparison: Comparison) -> None:
    """With far too few levels or bits, the intervals still hold the oracle's values."""
    for model in SMALL + VARIANTS:
        for level, bits in ((1, 100), (6, 100), (20, 100), (40, 24)):
            comparison.add_bounded(model, brute_force(model, DIGITS).measures, bounds_at(model, level, bits))


@cross_check("table/float64", FLOAT64, FLOATS)
def table_float64(comparison: Comparison) -> None:
    """The float64 solver meets every value of the reference tables."""
    for model, measures in reference_table(variants=True).items():
        comparison.add_measures(model, by_float64(model), measures)


@cross_check("table/recomputed", 10.0 ** (1 - TABLE_DIGITS), INTERVALS)
def table_sample(comparison: Comparison, most_states: int = 10_000, stride: int = 12) -> None:
    """A sample of the table, proved again by each prover, has the same digits."""
    table = reference_table(variants=True)
    affordable = [model for model in table if guardq.solve(model).truncation_level * (model.channels + 5) < most_states]
    for model, compiled in product(affordable[::stride], (False, True)):
        with PROOF_KERNELS.forced(compiled=compiled):
            comparison.add_measures(model, table[model], precise.reference(model, digits=TABLE_DIGITS + 3).measures)


@cross_check("table/recomputed-widely", 10.0 ** (1 - TABLE_DIGITS), INTERVALS, slow=True)
def table_most(comparison: Comparison) -> None:
    """The same for all but the costliest rows."""
    table_sample(comparison, 150_000, 1)


@cross_check("table/compiled", 10.0 ** (1 - TABLE_DIGITS), INTERVALS, slow=True)
def table_compiled(comparison: Comparison) -> None:
    """Every value of the tables is inside the compiled prover's interval of 20 digits."""
    for model, measures in reference_table(variants=True).items():
        with PROOF_KERNELS.forced(compiled=True):
            comparison.add_bounded(model, measures, enclose(model, DIGITS).bounds)
