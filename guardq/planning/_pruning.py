"""Which numbers of guards a search need not try.

One bound is the birth-death solution of the guard-channel loss system (Hong and Rappaport, IEEE Transactions on
Vehicular Technology 35, 1986). The other is Little's law.
"""

import math

import numpy as np

from guardq.model import Model, persistences

_ROUNDING_MARGIN = 1e-6


def candidate_guards(
    traffic: Model, persistent: bool, most_handover: float, most_fresh: float, channels: int
) -> list[bool]:
    """For each g from 0 to c, whether the targets survive two proved bounds.

    Retrials only add to the flow from each phase to the next, so each blocking is at least that of the
    cell in which nobody retries. And by Little's law the channels must hold the traffic that is served.
    The channels and guards of `traffic` are ignored, and `persistent` says that no retrial gives up.
    """
    guards = np.arange(channels + 1)
    candidate = guards <= channels
    if traffic.handover_rate and channels:
        log_factorials = np.concatenate([[0.0], np.cumsum(np.log(guards[1:]))])
        # The logarithms of the weights where all calls may enter, and where only handovers may.
        lower = guards * math.log(traffic.arrival_rate / traffic.service_rate) - log_factorials
        upper = guards * math.log(traffic.handover_rate / traffic.service_rate) - log_factorials
        below = np.concatenate([[-np.inf], np.logaddexp.accumulate(lower)[:-1]]) - lower
        above = np.logaddexp.accumulate(upper[::-1])[::-1] - upper
        total = np.logaddexp(below, above)  # each by the threshold c − g, relative to the weight there
        margin = _ROUNDING_MARGIN * (1 + channels / 1000)
        candidate &= (upper[-1] - upper - total <= math.log(most_handover) + margin)[::-1]
        candidate &= (above - total <= math.log(most_fresh) + margin)[::-1]
    if persistent and not traffic.patience_rate and not traffic.orbit_capacity:
        handovers_stay, fresh_stay = persistences(traffic)
        lost = traffic.handover_rate * (1 - handovers_stay) * most_handover
        lost += traffic.fresh_rate * (1 - fresh_stay) * most_fresh
        served = float((traffic.arrival_rate - lost) / traffic.service_rate)
        candidate &= channels - (guards + 1) * (1 - most_fresh) >= served - _ROUNDING_MARGIN
    return list(candidate.tolist())
