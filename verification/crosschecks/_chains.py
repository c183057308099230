"""Certificates, compared with the proof for a `Model` and with the oracle."""

import random
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory

import guardq
from guardq import Chain, InputError, Move, precise
from guardq.precise import check_certificate
from guardq.precise.certificates import certify_model
from guardq.solver import predicted_level
from verification._compare import Comparison
from verification._results import EXACT, FLOATS, INTERVALS
from verification.crosschecks._registry import cross_check
from verification.oracle import chain_means
from verification.references.examples import SMALL, VARIANTS
from verification.references.tables import reference_table

_DIGITS = 20
_UNIT = 10.0 ** (1 - _DIGITS)  # of the last digit
_DEEPEST = 150  # of the chains that the oracle is asked for


def seeded_chains(seed: int) -> Iterator[Chain]:
    """Sparse ones, stable or not, so that many have states that are left for good, or never reached."""
    draw = random.Random(seed)

    def move(phases: int) -> Move:
        step, size = draw.choice([-1, -1, -1, -2, 0, 0, 0, 1, 1, 2]), Fraction(draw.randint(1, 30), 10)
        first = max(-step, draw.choice([0, 0, 0, 1, 3]))
        last = draw.choice([None] * 4 + [first + draw.randint(0, 6)])
        shapes = ["1", "1", "1", "n", "1 + n/7", "n*(n - 1)", "(n + 3)/(n + 1)", "1/(n + 1)"]
        shape = draw.choice(shapes) if last is None else f"1 - n/{last + 1}"
        to_level = draw.choice([None] * 6 + [0, 2]) if step == 0 else None
        rate = f"{size * (4 if step < 0 else 1)}*({shape})"
        return Move(draw.randrange(phases), draw.randrange(phases), step, rate, 0, first, last, to_level)

    while True:
        phases = draw.randint(1, 5)
        with suppress(InputError):
            yield Chain([move(phases) for _ in range(draw.randint(2, 4) * phases + 1)])


def _proved(seed: int, count: int) -> Iterator[precise.ChainReference]:
    for chain in seeded_chains(seed):
        try:
            result = precise.chain_reference(chain, _DIGITS)
        except InputError:
            continue
        is_wanted = bool(chain.reach.recurrent.lasting) == bool(count % 4)  # three in four are infinite
        if is_wanted and result.truncation_level <= _DEEPEST and len(chain.states(6)) > 4:
            yield result
            if not (count := count - 1):
                return


@cross_check("chains/our-model", 10.0**-_DIGITS, INTERVALS)
def models_as_chains(comparison: Comparison) -> None:
    """As a chain, each variant has the proved values that it has as a model."""
    for model in (SMALL[0], *VARIANTS):
        chain, proved = precise.chain_reference(Chain.of(model), _DIGITS + 1), precise.reference(model, digits=25)
        comparison.add(model, "the mean level", chain.mean_level, proved.mean_orbit)
        for busy, chance in enumerate(proved.busy_distribution()):
            comparison.add(model, f"P({busy} busy)", chain.phase_probabilities[busy], chance)


@cross_check("chains/oracle", _UNIT, INTERVALS, seed=1, count=24)
@cross_check("chains/oracle-widely", _UNIT, INTERVALS, slow=True, says="The same for 200 more.", seed=2, count=200)
def oracle(comparison: Comparison, seed: int, count: int) -> None:
    """Seeded chains have the oracle's means, which their bounds also hold where one digit is asked for."""
    for result in _proved(seed, count):
        chain, means = result.chain, chain_means(result.chain, 2 * result.truncation_level + 20, _DIGITS + 10)
        rough = precise.chain_reference(chain, 1).bounds
        values = [*result.phase_probabilities.values(), *result.phase_mean_levels.values(), result.mean_level]
        bounds = [*rough.phase_probabilities.values(), *rough.phase_mean_levels.values(), rough.mean_level]
        for place, (value, ends, truth) in enumerate(zip(values, bounds, means, strict=True)):
            comparison.add(chain.moves, f"mean {place}", value, truth)
            comparison.add_inside(chain.moves, f"mean {place}, to one digit", truth, *ends)


@cross_check("chains/float64", 1e-12, FLOATS)
def floats(comparison: Comparison) -> None:
    """The float64 solver has the proved values of seeded chains, down to the smallest probability of 13 levels."""
    for result in _proved(3, 16):
        solution = guardq.solve(chain := result.chain)
        found, proved = (
            [each.mean_level, each.level_variance, *each.phase_probabilities.values(), *each.joint(12).ravel()]
            for each in (solution, result)
        )
        comparison.add_each(chain.moves, "value", found, proved)


@cross_check("certificates/table", _UNIT, EXACT, most_states=3000, every=8)
@cross_check(
    "certificates/whole-table",
    _UNIT,
    EXACT,
    slow=True,
    says="The same for all whose other proof has up to 300,000 states.",
    most_states=300_000,
    every=1,
)
def table(comparison: Comparison, most_states: int, every: int) -> None:
    """A spread of the reference table gets certificates, which are written, checked, and have the table's values."""
    stored = reference_table(variants=True)
    small = [
        model for model in stored if (predicted_level(model, _DIGITS)[0] + 1) * (model.channels + 1) <= most_states
    ]
    for model in small[::every]:
        certified = certify_model(model, _DIGITS, {})
        with TemporaryDirectory() as folder:
            (path := Path(folder, "certificate.json")).write_text(certified.text())
            check_certificate.check(str(path))
        for name, value in certified.values.items():
            comparison.add(model, name, value, stored[model][name])
