"""The matrix continued fraction of a level-dependent QBD (Phung-Duc, Masuyama, Kasahara and Takahashi 2010).

These are Algorithms 1 and 2 of the paper. The depth, the truncation level and the precision rise until the digits hold.
"""

from __future__ import annotations  # keeps the signatures in help() short

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from guardq.model import Model, is_paper_model, orbit_is_joined, require_model
from guardq.precise._budget import read_digits, require_affordable
from guardq.precise._solution import Solution, summarize
from guardq.precise.fraction import _general_step, _paper_step
from guardq.precise.fraction._mpmath_rates import MpmathRates, Rows
from guardq.precise.fraction._tagged_call import PreciseTaggedCall
from guardq.solver import predicted_level
from guardq.support import limits
from guardq.support.arithmetic import Real, Scalar
from guardq.support.errors import LimitError
from guardq.support.multiprecision import bits_for, context_of, exported, new_context
from guardq.support.numbers import Number, whole
from guardq.support.progress import track

_SPARE_DIGITS = 3
_GUARD_DIGITS = (15, 25, 50, 100, 200, 400, 800, 1600)  # of working precision, in successive attempts


def solve(model: Model, *, digits: Number = 50, truncation_level: Number | None = None) -> Solution:
    """The stationary distribution and its measures, by the paper's continued fraction in mpmath.

    The digits are estimated, not proved: two working precisions agree on them.

    Parameters
    ----------
    model : Model
    digits : int
        The significant digits wanted.
    truncation_level : int, optional
        Truncates the orbit at this level. The result is then conditional on the orbit being no larger.

    Returns
    -------
    guardq.precise.Solution

    Raises
    ------
    InputError
        If an argument is not valid.
    LimitError
        If the work is past a limit of docs/limits.md.

    Examples
    --------
    >>> import mpmath
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> mpmath.nstr(guardq.precise.solve(model, digits=25).mean_orbit, 25)
    '3.125093241822904532038798'
    """
    require_model(model)
    wanted = read_digits(digits)
    if truncation_level is not None:
        return _solve_at(model, wanted, whole(truncation_level, "truncation_level", 0, limits.LEVELS))
    return _solve_to(model, wanted)


def _solve_to(model: Model, digits: int) -> Solution:
    level, _ = predicted_level(model, digits + _SPARE_DIGITS)
    while (solution := _solve_at(model, digits, level)).truncation_error * 10 ** (digits + 1) > 1:
        level = level * 3 // 2 + 8
    return solution


def rate_rows(model: Model, level: Number, *, digits: Number = 50) -> NDArray[np.object_]:
    """The last g + 1 rows of the rate matrix R^(n), by the continued fraction. The digits are estimated.

    Parameters
    ----------
    model : Model
    level : int
        n, 1 or more.
    digits : int
        The significant digits wanted.

    Returns
    -------
    ndarray of mpmath numbers
        By [row, busy channels]. Row 0 is that of c − g busy channels.

    Raises
    ------
    InputError
        If an argument is not valid.
    LimitError
        If the work is past a limit of docs/limits.md.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> print(sum(guardq.precise.rate_rows(model, 2, digits=30)[1, :-1]))  # λ/(nμ), by Lemma 2.4
    1.75
    """
    require_model(model)
    fraction = _Fraction(model, read_digits(digits))
    start = whole(level, "level", 1, limits.RATE_ROW_LEVEL)
    fraction.require_affordable(stored_levels=1, swept_levels=1)
    if orbit_is_joined(model):
        rows = fraction.to_agreement(lambda rates: fraction.rows(rates, start))
    else:
        rows = [[new_context(53).zero] * (model.channels + 1)] * (model.guards + 1)
    return np.array([[exported(entry) for entry in row] for row in rows], dtype=object)


def _solve_at(model: Model, digits: int, level: int) -> Solution:
    fraction, tagged_call = _Fraction(model, digits), partial(PreciseTaggedCall, _solve_to, model, digits)
    if not orbit_is_joined(model):
        require_affordable(model, 10 * model.channels, limits.PRECISE_OPERATIONS, 4 * model.channels, bits_for(digits))
        context = new_context(bits_for(digits + _GUARD_DIGITS[0]))
        weights = MpmathRates(model, context.prec).loss_system() if model.arrival_rate else [1] + [0] * model.channels
        total = context.fsum(weights)
        return summarize(model, digits, context, [[context.mpf(weight) / total for weight in weights]], tagged_call)
    level = min(level, model.orbit_capacity or level)
    fraction.require_affordable(stored_levels=level + 1, swept_levels=2 * level)
    joint = fraction.to_agreement(lambda rates: fraction.weights(rates, level))
    return summarize(model, digits, context_of(joint[0][0]), joint, tagged_call)


class _Method(Protocol):
    """A module that takes one level of the fraction, and solves level 0."""

    def step(self, rates: MpmathRates, level: int, above: Rows) -> Rows: ...
    def boundary(self, rates: MpmathRates, first: Rows) -> list[Real]: ...


class _Fraction:
    """The continued fraction of one model. It remembers the depth that Algorithm 1 needed."""

    def __init__(self, model: Model, digits: int) -> None:
        self.model, self.digits = model, digits
        self.method: _Method = _paper_step if is_paper_model(model) and model.channels > 1 else _general_step
        self.depth = 0
        # Lemma 5.3 loses the digits by which the likeliest phase outweighs phase 0: about e^(λ/ν).
        self.boundary_bits: int = math.ceil(1.5 * model.load * model.channels) if self.method is _paper_step else 0

    def require_affordable(self, stored_levels: int, swept_levels: int) -> None:
        model, bits = self.model, bits_for(self.digits + _GUARD_DIGITS[1])
        phases, width = model.channels + 1, model.guards + 1
        operations = (swept_levels + 1) * (phases * (18 * width + width**2) + 3 * width**3 + 60)
        require_affordable(model, operations, limits.PRECISE_OPERATIONS, stored_levels * phases * (width + 2), bits)
        if stored_levels > 1:
            require_affordable(model, 10 * phases, limits.PRECISE_OPERATIONS, 5 * phases, bits + self.boundary_bits)

    def to_agreement(self, compute: Callable[[MpmathRates], Rows]) -> Rows:
        """Raise the working precision until two results agree in every entry."""
        previous = None
        for guard in _GUARD_DIGITS:
            try:
                result = compute(MpmathRates(self.model, bits_for(self.digits + guard)))
            except (ZeroDivisionError, _Stalled):  # all the digits of some quantity cancelled
                continue
            if previous is not None and self._negligible(_largest_gap(previous, result)):
                return result
            previous = result
        raise LimitError(
            f"the continued fraction of the model {self.model} cancels more than the limit of "
            f"{_GUARD_DIGITS[-1]} digits: use guardq.precise.reference, which does not subtract"
        )

    def rows(self, rates: MpmathRates, level: int) -> Rows:
        """Algorithm 1, with depths k = 8, 16, 32, … and a relative test on each entry."""
        if rates.capacity is not None:  # the fraction is finite
            self.require_affordable(stored_levels=1, swept_levels=2 * (rates.capacity - level))
            rows = [[rates.zero] * (rates.top + 1)] * rates.width
            if level > rates.capacity:
                return rows
            return deque(self._descend(rates, rows, rates.capacity, rates.capacity - level + 1), 1).pop()
        if self.depth:
            return self._iterate(rates, level, self.depth)
        depth, gaps = 8 + self.model.guards, []
        rows = self._iterate(rates, level, depth)
        while True:
            depth *= 2
            self.require_affordable(stored_levels=1, swept_levels=2 * depth)
            rows, previous = self._iterate(rates, level, depth), rows
            gaps.append(_largest_gap(previous, rows))
            if self._negligible(gaps[-1]):
                self.depth = depth
                return rows
            if len(gaps) > 3 and gaps[-1] > gaps[-4] / 2:  # rounding noise, not slow convergence
                raise _Stalled

    def weights(self, rates: MpmathRates, top_level: int) -> Rows:
        """Algorithm 2: the joint distribution on the levels up to `top_level`."""
        stack = [self.rows(rates, top_level + 1)]
        stack.extend(self._descend(rates, stack[0], top_level, top_level))
        wide = MpmathRates(self.model, rates.context.prec + self.boundary_bits)
        first = wide.with_known_sums(1, [[wide.context.mpf(entry) for entry in row] for row in stack[-1]])
        joint = [[rates.context.mpf(weight) for weight in self.method.boundary(wide, first)]]
        for _ in range(top_level):
            blocking = joint[-1][rates.first_blocking :]
            joint.append([rates.context.fdot(blocking, column) for column in zip(*stack.pop(), strict=True)])
        share = 1 / rates.context.fsum(chain.from_iterable(joint))
        for row in joint:
            row[:] = [weight * share for weight in row]
        return joint

    def _iterate(self, rates: MpmathRates, level: int, depth: int) -> Rows:
        """The fraction truncated at `depth`. It starts from rows with the sums of Lemma 2.4, not from zero."""
        start = [rates.zero] * (rates.top + 1)
        start[max(rates.retrial_limit - 1, 0)] = rates.one
        rows = rates.with_known_sums(level + depth, [start] * rates.width)
        return deque(self._descend(rates, rows, level + depth - 1, depth), 1).pop()

    def _descend(self, rates: MpmathRates, rows: Rows, first: int, count: int) -> Iterator[Rows]:
        for level in track(range(first, first - count, -1), "Continued fraction", count):
            rows = rates.with_known_sums(level, self.method.step(rates, level, rows))
            yield rows

    def _negligible(self, gap: Scalar) -> bool:
        return bool(gap * 10 ** (self.digits + _SPARE_DIGITS) <= 1)


class _Stalled(ArithmeticError):
    """A deeper fraction no longer agrees better."""


def _largest_gap(left: Rows, right: Rows) -> Scalar:
    """The largest relative difference between entries, at most 1."""
    pairs: Iterable[tuple[Real, Real]] = zip(chain.from_iterable(left), chain.from_iterable(right), strict=True)
    gaps: Iterable[Scalar] = (abs((new - old) / new) if new else int(bool(old)) for old, new in pairs)
    return largest if (largest := max(gaps, default=0)) < 1 else 1
