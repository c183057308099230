"""A chain's stationary distribution in float64. It is the search for a certificate, without the bounds or the check."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from guardq.display.tables import html_table
from guardq.model.chains import OF_THE_LEVEL, Chain, Term
from guardq.precise._chain_reference import ChainMeans
from guardq.precise.certificates import Array, Search, Wanted
from guardq.support import limits
from guardq.support.errors import unknown_name
from guardq.support.numbers import Number, decimal_context, whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class ChainSolution(ChainMeans[float]):
    """What `guardq.solve` returns for a chain: the names of a `ChainReference`, as floats, and `truncation_error`."""

    chain: Chain
    truncation_level: int
    truncation_error: float  # an estimate of the largest relative error
    _bits: int
    _decimals: dict[str, Decimal]

    def decimal(self, measure: str) -> Decimal:
        """`mean_level`, `level_variance` or a named measure as a Decimal, which can represent 3e-707."""
        if measure not in self._decimals:
            raise unknown_name("measure", measure, self._decimals)
        return self._decimals[measure]

    def level_distribution(self, last_level: Number | None = None) -> Array:
        """P(level = n), for n up to `last_level`, or else up to `truncation_level`."""
        count = self._levels(last_level)
        weights, _ = _weights(self.chain, self._bits, Wanted(levels=count))
        return np.array(weights.sum(axis=0)[:count] / weights.sum(), dtype=float)

    def joint(self, last_level: Number | None = None) -> Array:
        """The same for P(level, phase), as an array [n, phase], with the phases in the order of `chain.phases`."""
        count = self._levels(last_level)
        weights, _ = _weights(self.chain, self._bits, Wanted(joint_levels=count))
        return np.array(weights.T[:count] / weights.sum(), dtype=float)

    def plot(self) -> "Figure":
        """A Matplotlib figure of the joint distribution and its marginals."""
        from guardq.display.heat_map import joint_figure

        weights, _ = _weights(self.chain, 30, Wanted())
        joint = np.array(weights.T / weights.sum(), dtype=float)
        return joint_figure(joint, f"A chain of {self.chain}", [*map(str, self.chain.phases)])

    def _levels(self, last_level: Number | None) -> int:
        return 1 + (self.truncation_level if last_level is None else whole(last_level, "last_level", 0, limits.LEVELS))

    def __repr__(self) -> str:
        return (
            f"ChainSolution({', '.join(f'{name}={value:.6g}' for name, value in self._decimals.items())}, {self.chain})"
        )

    def _repr_html_(self) -> str:
        rows = ((name, f"{value:.12g}") for name, value in self._decimals.items())
        return html_table(("measure", "value"), rows, f"A chain of {self.chain}")


def solve_chain(chain: Chain, tolerance: float, most_states: float = math.inf) -> ChainSolution:
    bits, terms = math.ceil(-math.log2(tolerance)) + 1, [term for _, reward in chain.rewards for term in reward]
    weights, error = _weights(chain, bits, Wanted(terms, most_states=most_states))
    levels, by_level, total = np.arange(weights.shape[1], dtype=object), weights.sum(axis=0), weights.sum()

    def mean(reward: Sequence[Term]) -> Fraction:
        columns = ((by_level if term.phase is None else weights[term.phase], term.value.top) for term in reward)
        sums = (a * (column @ levels**power) for column, top in columns for power, a in enumerate(top))
        return Fraction(sum(sums), total)

    first, second = (Fraction(by_level @ levels**power, total) for power in (1, 2))
    means = dict(zip(OF_THE_LEVEL, (first, second - first**2), strict=True))
    means |= {name: mean(reward) for name, reward in chain.rewards}
    decimals = {name: _short(value) for name, value in means.items()}
    recurrent = chain.reach.recurrent
    return ChainSolution(
        float(first),
        dict(zip(chain.phases, weights.sum(axis=1) / total, strict=True)),
        dict(zip(chain.phases, weights @ levels / total, strict=True)),
        chain,
        len(levels) - 1 if recurrent.lasting else recurrent.highest,
        error,
        bits,
        decimals,
        level_variance=float(decimals["level_variance"]),
        measures={name: float(decimals[name]) for name, _ in chain.rewards},
    )


def _short(value: Fraction) -> Decimal:
    """The digits of the nearest float, or 16 where there is none."""
    decimal = decimal_context(16).divide(value.numerator, value.denominator)
    return Decimal(repr(float(value))) if abs(decimal.adjusted()) < 300 else decimal


def _weights(chain: Chain, bits: int, wanted: Wanted) -> tuple[Array, float]:
    """Python's integers by [phase, level], so that no sum loses a digit or underflows. With their estimated error."""
    found = Search(chain, wanted._replace(is_checked=False)).run(bits, lambda found: found)
    return found.weights.reshape(found.system.shape), 2.0**found.excess + 2.0 ** -(bits + 4)
