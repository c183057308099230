"""The proof for any chain, compared with the proof for a `Model` and with the oracle."""

import random
from collections.abc import Iterator
from fractions import Fraction

from guardq import Chain, InputError, Move, precise
from guardq.precise.proof import chain_bounds_at
from verification._compare import Comparison
from verification._results import INTERVALS
from verification.crosschecks._registry import cross_check
from verification.oracle import chain_means
from verification.references.examples import SMALL, VARIANTS

_DIGITS = 20
_UNIT = 10.0 ** (1 - _DIGITS)  # of the last digit
_DEEPEST = 80  # of the chains that the oracle is asked for


def seeded_chains(seed: int) -> Iterator[Chain]:
    """Sparse ones, stable or not, so that many have states that are left for good, or never reached."""
    draw = random.Random(seed)

    def move(phases: int) -> Move:
        step, rate = draw.choice([-1, -1, 0, 0, 1]), Fraction(draw.randint(1, 30), 10)
        first = max(-step, draw.choice([0, 0, 0, 1, 3]))
        last = draw.choice([None] * 4 + [first + draw.randint(0, 6)])
        slope = draw.choice([Fraction(0), Fraction(0), rate, Fraction(1, 7)]) if last is None else -rate / (last + 1)
        constant = Fraction(0) if slope == rate else rate * (4 if step < 0 else 1)
        return Move(draw.randrange(phases), draw.randrange(phases), step, constant, slope, first, last)

    while True:
        phases = draw.randint(1, 5)
        try:
            yield Chain([move(phases) for _ in range(draw.randint(2, 4) * phases + 1)])
        except InputError:
            continue


def _proved(seed: int, count: int) -> Iterator[precise.ChainReference]:
    for chain in seeded_chains(seed):
        try:
            result = precise.chain_reference(chain, _DIGITS)
        except InputError:
            continue
        is_wanted = bool(chain.reach.recurrent.phases) == bool(count % 4)  # three in four are infinite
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


@cross_check("chains/oracle", _UNIT, INTERVALS, seed=1, count=12)
@cross_check("chains/oracle-widely", _UNIT, INTERVALS, slow=True, says="The same for 200 more.", seed=2, count=200)
def oracle(comparison: Comparison, seed: int, count: int) -> None:
    """Seeded chains have the oracle's means, which their intervals also hold with too few levels or bits."""
    for result in _proved(seed, count):
        chain, means = result.chain, chain_means(result.chain, 2 * result.truncation_level + 20, _DIGITS + 10)
        values = [*result.phase_probabilities.values(), *result.phase_mean_levels.values(), result.mean_level]
        for place, (value, truth) in enumerate(zip(values, means, strict=True)):
            comparison.add(chain.moves, f"mean {place}", value, truth)
        for truncation, bits in ((2, 100), (5, 100), (9, 100), (14, 20)):
            for place, (ends, truth) in enumerate(
                zip(chain_bounds_at(chain, truncation, bits).means, means, strict=True)
            ):
                comparison.add_inside(chain.moves, f"mean {place}, truncated at {truncation}", truth, *ends)
