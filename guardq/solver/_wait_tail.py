"""The tail of the wait, by the shift-and-invert Arnoldi method (van den Eshof and Hochbruck 2006).

Let T be the subgenerator that the tagged call sees. With B = σ(σ − T)⁻¹, the function e^(tT) is smooth in B however
stiff T is. So a few dozen Krylov vectors of B serve a whole interval of times, whatever the rates. The first is
w = α(δ − T)⁻¹, the time that the call spends in each state, and the inner product is weighted by 1/w. The tail
w(δ − T)e^(tT)·1 is then a quadratic form, as in Gauss quadrature, and keeps its relative accuracy far out.

The projected matrix is far from normal, so its eigenvectors would lose digits. It is stepped through time instead.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from guardq.solver._rates import Array
from guardq.support import limits

TIME_RATIO = 16.0  # from the first time of an interval to its last
FEWEST_VECTORS = 18
_MOST_VECTORS, _STRIDE = 108, 6
_POLE = 48.0  # σ, times the last time
_SETTLED = 1e-11
_STEPS, _STENCIL = 512, 12  # of the grid up to the last time, and of an interpolation in it
_PROBES = np.geomspace(_STEPS / TIME_RATIO, _STEPS, 9).astype(int) - 1
_LAGRANGE = np.array([(-1) ** k * math.comb(_STENCIL - 1, k) for k in range(_STENCIL)])

# The (7, 8) Padé approximant of e^x. It is exact to rounding for the modes that last, and damps all faster ones.
_ZEROS, _POLES = (
    np.roots([sign**k * math.comb(degree, k) / math.perm(15, k) for k in range(degree, -1, -1)])
    for degree, sign in ((7, 1), (8, -1))
)


class WaitTail(NamedTuple):
    step: float
    tails: Array  # after 1, 2, 3, … steps
    times_free: Array  # the discounted time up to then in which a retrial would succeed

    def tail(self, time: float) -> float:
        stencil, weights = self._near(time)
        tails = self.tails[stencil]  # far out they are noise around 0, which does for a sum such as 1 − tail
        return float(np.exp(weights @ np.log(tails)) if tails.min() > 0 else weights @ tails)

    def time_free(self, time: float) -> float:
        stencil, weights = self._near(time)
        return float(weights @ self.times_free[stencil])

    def _near(self, time: float) -> tuple[slice, Array]:
        place = time / self.step - 1
        first = int(place) - _STENCIL // 2 + 1
        weights = _LAGRANGE / (place - first - np.arange(_STENCIL) + 1e-100)
        return slice(first, first + _STENCIL), weights / weights.sum()


def find_wait_tail(
    resolvent: Callable[[float], Callable[[Array], Array]],
    start: Array,
    free: Array,
    discount: float,
    last: float,
    floor: float,
) -> WaitTail:
    """For times from last/TIME_RATIO to `last`, where the tail is above `floor`. `resolvent` takes a stopping rate."""
    spent = resolvent(1 / last)(start) / last
    scale, pole = np.sqrt(spent + 1e-280), _POLE / last
    resolve, most = resolvent(pole), min(_MOST_VECTORS, limits.BASIS_ENTRIES // len(start))
    basis, hessenberg = np.empty((most + 1, len(start))), np.zeros((most + 1, most))
    basis[0], free_parts = spent / scale / math.sqrt(spent.sum()), np.empty(most)

    previous = np.zeros((2, len(_PROBES)))
    for size in range(1, most + 1):
        latest, known = basis[size - 1] * scale, basis[:size]
        vector, free_parts[size - 1] = resolve(latest * pole) / scale, latest @ free / math.sqrt(spent.sum())
        for _ in range(2):  # twice is enough
            overlaps = known @ vector
            vector -= overlaps @ known
            hessenberg[:size, size - 1] += overlaps
        hessenberg[size, size - 1] = rest = np.linalg.norm(vector)
        is_last = size == most or not rest > 1e-15 * abs(hessenberg[:size, size - 1]).max()
        if is_last or size % _STRIDE == 0:
            tails, times_free = _on_grid(hessenberg[:size, :size], free_parts[:size], discount * last) * spent.sum()
            values = np.array([tails[_PROBES], times_free[_PROBES]])
            if is_last or (abs(values - previous) <= _SETTLED * np.maximum(values, np.array([[floor], [0.0]]))).all():
                break
            previous = values
        basis[size] = vector / rest
    return WaitTail(last / _STEPS, tails, times_free * last)


def _on_grid(hessenberg: Array, free: Array, discount: float) -> Array:
    """Both quantities, with time in units of the last. The projected system is H·y′ = σ(H − 1)·y, and z′ = free·y."""
    size = len(hessenberg)
    mass, flow = np.eye(size + 1), np.zeros((size + 1, size + 1))
    mass[:size, :size], flow[:size, :size], flow[size, :size] = hessenberg, _POLE * (hessenberg - np.eye(size)), free
    discount = min(discount, 1e4)  # such times are never asked for
    discounted = flow - discount * mass * (np.arange(size + 1) < size)
    tails = _stepped(mass, flow, 1.0)[0]
    return np.array([tails, _stepped(mass, discounted, 1 - discount)[size] + free[0]])


def _stepped(mass: Array, flow: Array, shift: float) -> Array:
    """The columns e^(tA)·(shift − A)·e₁ on the grid, for A = mass⁻¹·flow. That inverse is never formed."""
    step = np.column_stack([mass, shift * mass[:, 0] - flow[:, 0]])
    step = np.linalg.solve(mass - flow / (_STEPS * _POLES[0]), step)
    for zero, pole in zip(_ZEROS, _POLES[1:], strict=True):
        step = np.linalg.solve(mass - flow / (_STEPS * pole), (mass - flow / (_STEPS * zero)) @ step)
    power, columns = step.real[:, :-1], step.real[:, -1:]
    while (missing := _STEPS + _STENCIL - columns.shape[1]) > 0:
        power, columns = power @ power, np.hstack([columns, power @ columns[:, :missing]])
    return columns
