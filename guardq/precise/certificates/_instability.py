"""Why a chain has no Lyapunov function. V = n + h, with h from the limit of its jumps, is checked exactly.

docs/certificates.md says why a drift of 0 or more rules out a stationary distribution.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mat

from guardq.model.chains import Chain, Step, by_source
from guardq.precise.certificates._lyapunov import closed_classes
from guardq.support.errors import LimitError, UnstableModelError, quoted

_REMEDY = "Lower the rates that raise the level, raise those that lower it, or bound the level by a last_level"


def require_a_way_down(chain: Chain) -> None:
    if chain.reach.escape is not None:
        raise UnstableModelError(
            f"the chain is unstable: from phase {quoted(chain.phases[chain.reach.escape])} at a high level, the level "
            "can grow for ever and never falls back. Give that phase a way down"
        )


def why_unproved(chain: Chain, most_level: int, is_of_transients: bool) -> LimitError:
    """What is known of a chain that has no Lyapunov function. If it is shown to be unstable, that is raised instead."""
    phases = chain.reach.reached.lasting
    steps = [step for step in chain.steps if step.last == math.inf and step.source in phases]
    edges, drifts = [(step.source, step.target) for step in steps if step.to_level is None], []
    for members in sorted(closed_classes(edges, phases), key=min):
        drift, correction = _mean_step([step for step in steps if step.source in members])
        # Without a drift, phases outside the closed class are still left, though in no finite mean time.
        is_recurrent = min(members) in chain.reach.recurrent.lasting
        if drift is not None and (
            drift > 0 or (drift == 0 and correction is not None and correction >= 0 and is_recurrent)
        ):
            how = (
                f"rises by {float(drift):.3g} a move" if drift else "rises" if correction else "neither rises nor falls"
            )
            raise UnstableModelError(
                f"the chain is unstable: at high levels, around phase {quoted(chain.phases[min(members)])}, the level "
                f"{how} on average, and it must fall. {_REMEDY}"
            )
        drifts.append(drift or correction or 0)
    known = "It is not known whether the chain is stable"
    if all(drift < 0 for drift in drifts):
        known = (
            "At high levels the level falls on average. But the chain is too near its stability edge, its tail is "
            f"heavier than geometric, or it needs more than {most_level:,} levels"
        )
    where = " for the states that the chain may leave for good" if is_of_transients else ""
    return LimitError(f"no Lyapunov function was found{where}, so nothing is proved. {known}. {_REMEDY}")


def _mean_step(steps: Sequence[Step]) -> tuple[fmpq | None, fmpq | None]:
    """The mean step of a move in the limit; and if that is 0 and the rates are linear, its coefficient of 1/n.

    Far up, the drift of some V = n + h + b/n has the sign of the first that is not 0. None stands for not known.
    """
    leaving = by_source(steps)
    places = {phase: place for place, phase in enumerate(leaving)}
    degrees = {phase: max(step.rate.degree for step in leaving[phase]) for phase in places}
    fastest = [step for step in steps if step.rate.degree == degrees[step.source]]
    if any(step.to_level is not None for step in steps):
        return None, None

    def solved(gains: Sequence[Step], gain: Callable[[Step], fmpq]) -> list[fmpq]:
        """Σ rate·(h_target − h_source − mean) + Σ gain = 0 in each phase, with the mean in the place of h_0 = 0."""
        system, side = fmpq_mat(len(places), len(places)), fmpq_mat(len(places), 1)
        for step in fastest:
            source, rate = places[step.source], _exact(step.rate.top[-1])
            system[source, 0] -= rate
            for place, sign in ((places[step.target], 1), (source, -1)):
                system[source, place] += sign * rate if place else 0
        for step in gains:
            side[places[step.source], 0] -= gain(step)
        return list(system.solve(side).entries())

    try:
        mean, *others = solved(fastest, lambda step: _exact(step.rate.top[-1]) * step.step)
    except ZeroDivisionError:
        return None, None
    if mean or not all(step.rate.is_linear for step in steps):
        return mean, None
    heights = dict(zip(places, [fmpq(0), *others], strict=True))

    def rise(step: Step) -> fmpq:
        return _exact(step.rate.top[0]) * (step.step + heights[step.target] - heights[step.source])

    fast = [phase for phase in places if degrees[phase]]
    correction = solved([step for phase in fast for step in leaving[phase]], rise)[0]
    return mean, correction if correction or all(sum(map(rise, leaving[phase])) >= 0 for phase in fast) else None


def _exact(number: Fraction) -> fmpq:
    return fmpq(number.numerator, number.denominator)
