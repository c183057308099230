"""Bounds on an excursion above the truncation level, by Foster's criterion (Foster 1953; Tweedie 1975).

This is step 3 of the proof in docs/enclosures.md: a geometric Lyapunov function, and then Dynkin's formula.
"""

from typing import NamedTuple

from flint import arb, ctx

from guardq.precise._phase_rates import PhaseRates
from guardq.precise.proof._balls import precision

_ATTEMPTS = 110


class LyapunovFunction(NamedTuple):
    """V(i, n) = (1 + gain)^(n − N)·weights[i] has QV ≤ −decay·V above level N. Time is in units of 1/λ."""

    gain: arb
    decay: arb
    weights: list[arb]


def find_lyapunov_function(rates: PhaseRates[arb], level: int) -> LyapunovFunction | None:
    """None if the level is too low for any."""
    for halvings in range(0, 2 * _ATTEMPTS, 2):
        shrink = arb(2) ** -halvings
        gain = (shrink / (rates.top + 1)).lower()
        decay = (gain * shrink / 4).lower()
        with precision(ctx.prec + 2 * halvings):  # ratios of weights differ from 1 by about the decay
            weights = _phase_weights(rates, level, gain, decay)
        if weights is not None:
            return LyapunovFunction(gain, decay, weights)
    return None


def excursion_rewards(rates: PhaseRates[arb], level: int, lyapunov: LyapunovFunction) -> list[arb]:
    """Upper bounds on the mean rewards of one excursion above `level`."""
    gain, decay, weights = lyapunov
    heaviest = max(weight.upper() for weight in weights[rates.first_blocking :])
    time = (1 + gain) * heaviest / (decay * min(weight.lower() for weight in weights))
    orbit = (level + 1 / gain) * time
    return [time, time, time, rates.top * time, orbit, orbit]


def _phase_weights(rates: PhaseRates[arb], level: int, gain: arb, decay: arb) -> list[arb] | None:
    """Weights w for which V = zⁿw_i, with z = 1 + gain, has QV ≤ −decay·V at every level above `level`.

    Each ratio w_(i+1)/w_i is as large as the inequality at phase i allows, which helps phase i + 1 most.
    """
    growth, leave = 1 + gain, (level + 1) * rates.retrial
    weights, ratio = [rates.one], rates.one
    for i in range(rates.top + 1):
        admitted = i < rates.retrial_limit
        # The inequality at phase i is upward·(ratio − 1) ≤ allowance.
        allowance = rates.service[i] * (1 - 1 / ratio) - decay
        allowance += leave * gain / growth * (rates.one if admitted else rates.gives_up)
        allowance += (level + 1) * rates.patience * gain / growth
        if i >= rates.first_blocking:
            allowance -= rates.joining[i - rates.first_blocking] * gain
        if i == rates.top:
            return weights if allowance > 0 and all(weight > 0 for weight in weights) else None
        upward = rates.admission[i] + (leave / growth if admitted else rates.zero)
        ratio = (1 + allowance / upward).lower()
        if admitted:  # with a ratio up to z, a higher retrial rate only lowers the drift
            ratio = min(ratio, growth.lower())
        if not ratio > 0:
            return None
        weights.append(weights[-1] * ratio)
    raise AssertionError("the loop ends at the top phase")
