"""The prover in rounded floats compared with the one in balls, and its distributions with the oracle."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice, product

from guardq import Model, precise
from guardq.model import orbit_is_joined
from guardq.precise.proof import (
    DOUBLE_WORD,
    PROOF_KERNELS,
    TRIPLE_WORD,
    Floats,
    Interval,
    Plan,
    bounds_at,
    distributions_at,
    enclose,
    gives_known_answers,
    rows_at,
    terms_at,
)
from guardq.solver import Tuning, tuned
from verification._compare import CONTEXT, Comparison, Value, to_number
from verification._results import INTERVALS
from verification.crosschecks._registry import PRECISE, cross_check
from verification.oracle import brute_force
from verification.references.examples import DIGITS, SMALL, VARIANTS, at_load, cell
from verification.references.seeded import SEEDED_TABLE, seeded_models
from verification.references.tables import DIGITS as TABLE_DIGITS
from verification.references.tables import stored_table

_JOINED = [model for model in SMALL + VARIANTS if orbit_is_joined(model)]
_COARSE = (Floats(22, compiled=False), Floats(22, compiled=True))
_JOINT_LEVELS, _BITS = 3, 160
_CONTAINED = 1e-70  # far below the last word of any width, so that an error in that word shows


def _at_hand(floats: Floats) -> Floats:
    """Without a compiler, guardq proves in MPFR's floats, and so those are checked."""
    return floats._replace(compiled=False) if gives_known_answers(DOUBLE_WORD) is None else floats


def _add_entries(
    comparison: Comparison, inputs: object, truths: Sequence[Sequence[Value]], found: Sequence[Sequence[Interval]]
) -> None:
    for row, (truth, intervals) in enumerate(zip(truths, found, strict=False)):
        for index, (value, ends) in enumerate(zip(truth, intervals, strict=False)):
            comparison.add_inside(inputs, f"entry {index} of row {row}", value, *ends)


@cache
def _true_distributions(model: Model) -> list[list[Value]]:
    """Busy channels; the first levels of the orbit; the same of the joint distribution."""
    weights, phases = brute_force(model, DIGITS).joint, range(model.channels + 1)
    levels = range(max(_JOINT_LEVELS, 1 + max(orbit for orbit, _ in weights)))
    joint = [[weights.get((orbit, busy), 0) for busy in phases] for orbit in levels]
    first: list[list[Value]] = [[*row] for row in joint[:_JOINT_LEVELS]]
    return [[*map(CONTEXT.fsum, zip(*joint, strict=True))], [*map(CONTEXT.fsum, joint[:_JOINT_LEVELS])], *first]


@cache
def _true_rows(model: Model, level: int) -> list[list[Value]]:
    return [[*row] for row in precise.rate_rows(model, level, digits=DIGITS + 2)]


@cross_check("enclosure/compiled", 10.0 ** (1 - TABLE_DIGITS), INTERVALS)
def compiled(comparison: Comparison) -> None:
    """The compiled prover's intervals, of 20 digits and of 28, hold the stored values of the seeded models."""
    for index, (model, truth) in enumerate(islice(stored_table(SEEDED_TABLE).items(), 0, None, 3)):
        digits = 28 if index % 3 == 2 else DIGITS
        with tuned(Tuning(trust=1 if index % 4 else 0.3)), PROOF_KERNELS.forced(compiled=True):
            bounds = enclose(model, digits).bounds
        for name, (low, high) in bounds.items():
            comparison.add_inside(model, name, truth[name], low, high)
            comparison.require(model, f"{name} has its digits", (high - low).scaleb(digits) <= low)


def _add_both_provers(comparison: Comparison, model: Model, level: int, floats: Floats) -> None:
    """At one truncation level, both bound the same cycles. So the rougher interval must hold all of the other."""
    fine = bounds_at(model, level, 2 * _BITS)
    for name, ends in bounds_at(model, level, floats.bits + _BITS // 2, _at_hand(floats)).items():
        for end in fine[name]:
            if end.is_finite() or ends[1].is_finite():
                comparison.add_inside(f"{model}, truncated at {level}, in {floats}", name, end, *ends)


@cross_check("enclosure/two-provers", _CONTAINED, INTERVALS)
def two_provers(comparison: Comparison) -> None:
    """With too few levels or bits, the intervals from rounded floats hold those from balls."""
    trials = [*product((2, 30), (DOUBLE_WORD, TRIPLE_WORD)), *product([9], _COARSE)]
    for model, (level, floats) in product(_JOINED, trials):
        _add_both_provers(comparison, model, level, floats)
    for model, floats in product(_JOINED[::4], _COARSE):
        # Step 2: each of the two updates of a row is off by 2g + 12 roundings at most, above and below the line.
        roundings = 4 * (2 * model.guards + 12) * (model.channels + 1) * ((model.orbit_capacity or 9) + 1)
        error_factor = CONTEXT.mpf(terms_at(model, 9, _BITS, floats=_at_hand(floats)).error_factor.mid())
        least = CONTEXT.exp(roundings * 2.0 ** (2 - floats.bits))
        comparison.add_inside(model, "the error factor", error_factor, least, 2)


@cross_check("enclosure/two-provers-widely", _CONTAINED, INTERVALS, slow=True)
def two_provers_widely(comparison: Comparison) -> None:
    """On 2000 seeded models that have an orbit, the compiled intervals meet Arb's, and hold them at a low level."""
    joined = filter(orbit_is_joined, seeded_models(3, 2600, 1000, 5000, DIGITS))
    for index, model in enumerate(models := list(islice(joined, 2000))):
        with PROOF_KERNELS.forced(compiled=False):
            balls = enclose(model, DIGITS + 15).bounds
        with PROOF_KERNELS.forced(compiled=True):
            compiled = enclose(model, DIGITS + 10 * (index % 2), 3).bounds
        for name, (low, high) in compiled.items():
            comparison.require(model, f"the intervals of {name} meet", low <= balls[name][1] and balls[name][0] <= high)
        if not model.orbit_capacity:
            _add_both_provers(comparison, model, 1 + index % 7, (DOUBLE_WORD, TRIPLE_WORD, *_COARSE)[index % 4])
    comparison.require("the sample", "it has 2000 models", len(models) == 2000)


@cross_check("enclosure/distributions", 10 * PRECISE, INTERVALS)
def distributions(comparison: Comparison) -> None:
    """The proved distributions equal the oracle's, and the proved R^(n) the continued fraction's, entry by entry."""
    for index, model in enumerate(SMALL[::2] + VARIANTS):
        with tuned(Tuning(trust=1 if index % 2 else 0.3)), PROOF_KERNELS.forced(compiled=False):
            reference, level = precise.reference(model, digits=DIGITS), 1 + index % 4
            last = _JOINT_LEVELS - 1
            found = [reference.busy_distribution(), reference.orbit_distribution(last), *reference.joint(last)]
            found += [*reference.rate_rows(level)]
        truths = _true_distributions(model) + _true_rows(model, level)
        for row, (values, truth) in enumerate(zip(found, truths, strict=True)):
            comparison.add_each(model, f"row {row}", values, truth)


@cross_check("enclosure/far-levels", 10 * PRECISE, INTERVALS)
def far_levels(comparison: Comparison) -> None:
    """The proved distributions up to level 100, and R^(n) up to n = 10⁹, equal those of the continued fraction."""
    for model in (SMALL[1], VARIANTS[0], VARIANTS[9]):
        reference = precise.reference(model, digits=DIGITS)
        exact = precise.solve(model, digits=22, truncation_level=300)
        comparison.add_each(model, "joint", reference.joint(100), exact.joint()[:101])
        comparison.add_each(model, "orbit", reference.orbit_distribution(100), exact.orbit_distribution()[:101])
        for level in (17, 1000, 10**9):
            comparison.add_each(model, f"R^({level})", reference.rate_rows(level), _true_rows(model, level))


@cross_check("enclosure/distributions-from-nothing", 10 * PRECISE, INTERVALS)
def distributions_from_nothing(comparison: Comparison) -> None:
    """Level 0 alone can be asked for, and a truncation level that starts too low grows until it is enough."""
    model = _JOINED[0]
    reference, (_, orbit, first, *_) = precise.reference(model, digits=DIGITS), _true_distributions(model)
    with tuned(Tuning(trust=0.01)):
        found = [*reference.orbit_distribution(0), *reference.joint(0).flat]
    comparison.add_each(model, "the entries of level 0", found, [orbit[0], *first])


@cross_check("enclosure/distributions-compiled", 10 * PRECISE, INTERVALS)
def distributions_compiled(comparison: Comparison) -> None:
    """In large cells, the compiled prover's distributions give its measures, in both of its widths."""
    many_guards = cell(60, 20, 30, 3, guards=6, retrial_persistence="0.99", patience_rate="0.1")
    for model, digits in ((at_load(400, "0.02"), 30), (many_guards, DIGITS)):
        with PROOF_KERNELS.forced(compiled=True):
            reference = precise.reference(model, digits=digits)
            laws = reference.busy_distribution(), reference.orbit_distribution()
        busy, orbit = (list(map(to_number, law)) for law in laws)
        comparison.add(model, "handover_blocking", busy[-1], reference.handover_blocking)
        comparison.add(model, "mean_busy", CONTEXT.fdot(busy, range(len(busy))), reference.mean_busy)
        comparison.add(model, "mean_orbit", CONTEXT.fdot(orbit, range(len(orbit))), reference.mean_orbit)


def _short_plans() -> Iterator[Plan]:
    # First the mass above the truncation level matters, then the lost excursions, and last the rounding.
    yield from (Plan(3, 60, DOUBLE_WORD), Plan(12, 40, TRIPLE_WORD))
    yield from (Plan(2, 3, DOUBLE_WORD), Plan(2, 12, TRIPLE_WORD), Plan(40, 6, DOUBLE_WORD))
    yield from (Plan(2, 30, _COARSE[0]._replace(bits=26)), Plan(40, 80, _COARSE[1]._replace(bits=30)))


@cross_check("enclosure/distributions-cut-short", PRECISE, INTERVALS)
def distributions_with_too_few_levels(comparison: Comparison) -> None:
    """With too few levels or bits, the intervals of the distributions and of R^(n) still hold the truth."""
    for model, plan in product(_JOINED, (plan._replace(floats=_at_hand(plan.floats)) for plan in _short_plans())):
        inputs = f"{model}, with {plan}"
        _add_entries(comparison, inputs, _true_distributions(model), distributions_at(model, plan, _JOINT_LEVELS))
        _add_entries(comparison, inputs, _true_rows(model, 2), rows_at(model, plan._replace(truncation=1)))
