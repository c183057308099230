"""Retrial queues from the literature, as chains: to name in `--chain guardq.examples:NAME`, and to copy.

In each, the level is the number of calls in the orbit, and each of them retries at the rate `retrial`. The unit of time
is the mean service time. Give rates as ints or Fractions, so that they stay exact.
"""

from collections.abc import Hashable
from fractions import Fraction
from itertools import combinations_with_replacement, product
from typing import TypeAlias

from guardq import Chain, Move

Rate: TypeAlias = Fraction | int
HALF, TENTH = Fraction(1, 2), Fraction(1, 10)


def _entering(source: Hashable, target: Hashable, arrival: Rate, retrial: Rate) -> list[Move]:
    """A new call, or one from the orbit, takes a free server."""
    return [Move(source, target, rate=arrival), Move(source, target, step=-1, per_level=retrial)]


def fractional_guard(
    servers: int = 3, handover: Rate = HALF, fresh: Rate = 1, retrial: Rate = 1, admitted: Rate = HALF
) -> Chain:
    """The last free server takes only the share `admitted` of the fresh calls. The phase is the busy servers."""
    moves = []
    for busy in range(servers):
        share = admitted if busy == servers - 1 else 1
        moves += _entering(busy, busy + 1, handover + fresh * share, retrial)
        moves += [Move(busy, busy, step=1, rate=fresh * (1 - share)), Move(busy + 1, busy, rate=busy + 1)]
    moves.append(Move(servers, servers, step=1, rate=handover + fresh))
    return Chain(moves, {"handover_blocking": {servers: 1}, "fresh_blocking": {servers - 1: 1 - admitted, servers: 1}})


def constant_retrials(arrival: Rate = Fraction(2, 5), retrial: Rate = HALF) -> Chain:
    """One server. Only the call at the head of the orbit retries."""
    moves = [Move("idle", "busy", rate=arrival), Move("idle", "busy", step=-1, rate=retrial, first_level=1)]
    moves += [Move("busy", "busy", step=1, rate=arrival), Move("busy", "idle", rate=1)]
    return Chain(moves, {"blocking": {"busy": 1}})


def finite_sources(servers: int = 3, sources: int = 20, calling: Rate = TENTH, retrial: Rate = HALF) -> Chain:
    """Only a source that is neither served nor in the orbit makes new calls."""
    moves = []
    for busy in range(min(servers, sources) + 1):
        target, step = (busy + 1, 0) if busy < servers else (busy, 1)
        moves.append(Move(busy, target, step, f"{calling}*({sources - busy} - n)", last_level=sources - busy))
        if busy < servers:
            moves += [Move(busy, target, step=-1, per_level=retrial), Move(target, busy, rate=target)]
    return Chain(moves, {"mean_busy": {busy: busy for busy in range(min(servers, sources) + 1)}})


def queued_handovers(
    servers: int = 5, places: int = 3, handover: Rate = 1, fresh: Rate = 2, retrial: Rate = 1, dropping: Rate = 2
) -> Chain:
    """One guard channel, and a queue in which handovers wait until they drop out. The phase counts them too."""
    moves, top = [], servers + places
    for calls in range(top + 1):
        if calls < servers - 1:
            moves += _entering(calls, calls + 1, fresh, retrial)
        else:
            moves.append(Move(calls, calls, step=1, rate=fresh))
        if calls < top:
            leaving = min(calls + 1, servers) + dropping * max(calls + 1 - servers, 0)
            moves += [Move(calls, calls + 1, rate=handover), Move(calls + 1, calls, rate=leaving)]
    return Chain(
        moves, {"handover_blocking": {top: 1}, "fresh_blocking": dict.fromkeys(range(servers - 1, top + 1), 1)}
    )


def two_holding_times(
    servers: int = 4, handover: Rate = 1, fresh: Rate = 3 * HALF, retrial: Rate = 1, handover_service: Rate = 2
) -> Chain:
    """One guard channel. The phase is the handovers and the fresh calls in service. A blocked handover is lost."""
    moves = []
    for h, f in ((i, j) for i in range(servers + 1) for j in range(servers + 1 - i)):
        if h + f < servers:
            moves += [
                Move((h, f), (h + 1, f), rate=handover),
                Move((h + 1, f), (h, f), rate=handover_service * (h + 1)),
            ]
            moves.append(Move((h, f + 1), (h, f), rate=f + 1))
        if h + f < servers - 1:
            moves += _entering((h, f), (h, f + 1), fresh, retrial)
        else:
            moves.append(Move((h, f), (h, f), step=1, rate=fresh))
    return Chain(moves, {"handover_blocking": {(h, servers - h): 1 for h in range(servers + 1)}})


def erlang_service(stages: int = 4, arrival: Rate = HALF, retrial: Rate = 2) -> Chain:
    """One server, whose service has so many exponential stages."""
    moves = _entering("idle", 1, arrival, retrial)
    for stage in range(1, stages + 1):
        moves.append(Move(stage, stage + 1 if stage < stages else "idle", rate=stages))
        moves.append(Move(stage, stage, step=1, rate=arrival))
    return Chain(moves, {"blocking": dict.fromkeys(range(1, stages + 1), 1)})


def batches(largest: int = 3, arrival: Rate = Fraction(1, 4), retrial: Rate = 1) -> Chain:
    """One server. A batch has 1 to `largest` calls, each size as likely. Those that find no server join the orbit."""
    moves = [Move("idle", "busy", step=-1, per_level=retrial), Move("busy", "idle", rate=1)]
    for size in range(1, largest + 1):
        rate = Fraction(arrival) / largest
        moves += [Move("idle", "busy", step=size - 1, rate=rate), Move("busy", "busy", step=size, rate=rate)]
    return Chain(moves, {"busy": {"busy": 1}})


def collisions(arrival: Rate = Fraction(2, 5), retrial: Rate = 1) -> Chain:
    """One server. A call that finds it busy collides with the call in service, and both go to the orbit."""
    moves = [*_entering("idle", "busy", arrival, retrial), Move("busy", "idle", rate=1)]
    moves += [Move("busy", "idle", step=2, rate=arrival), Move("busy", "idle", step=1, per_level=retrial)]
    return Chain(moves, {"busy": {"busy": 1}})


def catastrophes(
    servers: int = 2, arrival: Rate = 5 * HALF, retrial: Rate = 1, failure: Rate = TENTH, repair: Rate = 1
) -> Chain:
    """A failure removes every call. Those that arrive during the repair join the orbit."""
    moves = []
    for busy in range(servers):
        moves += [*_entering(busy, busy + 1, arrival, retrial), Move(busy + 1, busy, rate=busy + 1)]
    moves += [Move(busy, "down", rate=failure, to_level=0) for busy in range(servers + 1)]
    moves += [Move(phase, phase, step=1, rate=arrival) for phase in (servers, "down")]
    return Chain([*moves, Move("down", 0, rate=repair)], {"down": {"down": 1}})


def unreliable_server(arrival: Rate = HALF, retrial: Rate = 1, failure: Rate = TENTH, repair: Rate = HALF) -> Chain:
    """One server, which may fail while it serves. The service goes on after the repair."""
    moves = [*_entering("idle", "busy", arrival, retrial), Move("busy", "idle", rate=1)]
    moves += [Move("busy", "down", rate=failure), Move("down", "busy", rate=repair)]
    moves += [Move(phase, phase, step=1, rate=arrival) for phase in ("busy", "down")]
    return Chain(moves, {"down": {"down": 1}})


def map_ph(
    servers: int = 3, stages: int = 2, load: Rate = Fraction(7, 10), retrial: Rate = 1, switching: Rate = 1
) -> Chain:
    """The MAP/PH/c retrial queue. Here the arrivals have two modes, and the service is Erlang; put in any matrices.

    A phase is the arrivals' mode, and the stages of the calls in service, in order.
    """
    silent = [[0, switching], [switching, 0]]  # D₀, off its diagonal
    arriving: list[list[Rate]] = [[load * servers * 3 * HALF, 0], [0, load * servers * HALF]]  # D₁
    starts = {0: 1}  # the chance of each first stage
    onward = {stage: {stage + 1 if stage + 1 < stages else None: stages} for stage in range(stages)}  # None ends it

    def phase(mode: int, *in_service: int | None) -> tuple[int, ...]:
        return (mode, *sorted(stage for stage in in_service if stage is not None))

    moves, full, modes = [], [], range(len(silent))
    for busy, mode in product(range(servers + 1), modes):
        for calls in combinations_with_replacement(range(stages), busy):
            here = phase(mode, *calls)
            moves += [Move(here, phase(other, *calls), rate=silent[mode][other]) for other in modes]
            for at, stage in enumerate(calls):
                others = calls[:at] + calls[at + 1 :]
                moves += [Move(here, phase(mode, *others, then), rate=rate) for then, rate in onward[stage].items()]
            if busy == servers:
                moves += [Move(here, phase(other, *calls), 1, arriving[mode][other]) for other in modes]
                full.append(here)
            for first, chance in starts.items() if busy < servers else ():
                moves += [Move(here, phase(other, *calls, first), 0, arriving[mode][other] * chance) for other in modes]
                moves.append(Move(here, phase(mode, *calls, first), step=-1, per_level=retrial * chance))
    return Chain((move for move in moves if move.rate or move.per_level), {"all_busy": dict.fromkeys(full, 1)})
