"""Which numbers of guards a search need not try."""

import math

import numpy as np

from guardq.model import Model, persistences

_SLACK = 1e-6  # for the rounding of the pruning bounds


def hopeful_guards(
    callers: Model, persistent: bool, most_handover: float, most_fresh: float, channels: int
) -> list[bool]:
    """For each g from 0 to c, whether the targets survive two proved bounds.

    Retrials only add to the flow up each cut between phases, so each blocking is at least that of the
    cell in which nobody retries. And by Little's law the channels must hold the traffic that is served.
    `callers` gives the traffic, and `persistent` says that no retrial gives up.
    """
    guards = np.arange(channels + 1)
    hopeful = guards <= channels
    if callers.handover_rate and channels:
        log_factorials = np.concatenate([[0.0], np.cumsum(np.log(guards[1:]))])
        # The logarithms of the weights where all calls may enter, and where only handovers may.
        lower = guards * math.log(callers.arrival_rate / callers.service_rate) - log_factorials
        upper = guards * math.log(callers.handover_rate / callers.service_rate) - log_factorials
        below = np.concatenate([[-np.inf], np.logaddexp.accumulate(lower)[:-1]]) - lower
        above = np.logaddexp.accumulate(upper[::-1])[::-1] - upper
        total = np.logaddexp(below, above)  # each by the threshold c − g, relative to the weight there
        slack = _SLACK * (1 + channels / 1000)
        hopeful &= (upper[-1] - upper - total <= math.log(most_handover) + slack)[::-1]
        hopeful &= (above - total <= math.log(most_fresh) + slack)[::-1]
    if persistent and not callers.patience_rate and not callers.orbit_capacity:
        handovers_stay, fresh_stay = persistences(callers)
        lost = callers.handover_rate * (1 - handovers_stay) * most_handover
        lost += callers.fresh_rate * (1 - fresh_stay) * most_fresh
        served = float((callers.arrival_rate - lost) / callers.service_rate)
        hopeful &= channels - (guards + 1) * (1 - most_fresh) >= served - _SLACK
    return list(hopeful.tolist())
