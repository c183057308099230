"""Why a chain has no Lyapunov function. V = n + h, with h from the limit of its jumps, is checked exactly."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mat

from guardq.model.chains import Chain, Step, visited
from guardq.precise.proof._drift import far_steps
from guardq.support import limits
from guardq.support.errors import InputError, LimitError, UnstableModelError, quoted

_REMEDY = "Lower the rates that raise the level, raise those that lower it, or bound the level by a last_level"


def refusal(chain: Chain) -> InputError:
    if chain.reach.escape is not None:
        return UnstableModelError(
            f"the chain is unstable: from phase {quoted(chain.phases[chain.reach.escape])} at a high level, the level "
            "can grow for ever and never falls back. Give that phase a way down"
        )
    steps, lasting = far_steps(chain), chain.reach.recurrent.phases
    classes = _closed_classes(steps, chain.reach.reached.phases)
    drifts = {min(phases): _mean_step([step for step in steps if step.source in phases]) for phases in classes}
    for phase, drift in sorted(drifts.items()):
        # Without a drift, phases outside the closed class are still left, though in no finite mean time.
        if drift is not None and (drift > 0 or (drift == 0 and phase in lasting)):
            how = f"rises by {float(drift):.3g} a move" if drift else "neither rises nor falls"
            return UnstableModelError(
                f"the chain is unstable: at high levels, around phase {quoted(chain.phases[phase])}, the level "
                f"{how} on average, and it must fall. {_REMEDY}"
            )
    return LimitError(f"no Lyapunov function was found, so nothing is proved. {_obstacle(chain, drifts)}")


def _obstacle(chain: Chain, drifts: Mapping[int, fmpq | None]) -> str:
    growing = [step for step in far_steps(chain) if step.per_level]
    for phases in _closed_classes(growing, chain.reach.reached.phases):
        if len(phases) > 1:
            return (
                f"Rates that grow with the level form a cycle through phase {quoted(chain.phases[min(phases)])}, as "
                "with collisions. Such a chain may be stable: bound the level by a last_level, or export it"
            )
    known = [drift for drift in drifts.values() if drift is not None and drift < 0]
    if len(known) < len(drifts):
        return f"It is not known whether the chain is stable. {_REMEDY}"
    return (
        f"At high levels the level falls by {-float(max(known)):.3g} a move on average. But the chain is too near its "
        f"stability edge, its rates lie too far apart, or it needs more than {limits.LEVELS:,} levels. {_REMEDY}"
    )


def _closed_classes(steps: Sequence[Step], phases: Iterable[int]) -> list[frozenset[int]]:
    onward = defaultdict(set)
    for step in steps:
        onward[step.source].add(step.target)
    ahead = {phase: frozenset(visited([phase], onward.__getitem__)) for phase in phases}
    return sorted((these for these in {*ahead.values()} if all(ahead[phase] == these for phase in these)), key=min)


def _mean_step(steps: Sequence[Step]) -> fmpq | None:
    """The mean step of a move in the limit. Far up, V's drift has its sign, where 0 counts as positive; else None."""
    places = {phase: place for place, phase in enumerate(dict.fromkeys(step.source for step in steps))}
    fast = {step.source for step in steps if step.per_level}
    system, side = fmpq_mat(len(places), len(places)), fmpq_mat(len(places), 1)
    for step in steps:  # Σ rate·(step + h_target − h_source − mean) = 0, with the mean in the place of h_0 = 0
        i, j = places[step.source], places[step.target]
        rate = _exact(step.per_level if step.source in fast else step.rate)
        system[i, j] += rate * bool(j)
        system[i, i] -= rate * bool(i)
        system[i, 0] -= rate
        side[i, 0] -= rate * step.step
    try:
        mean, *others = system.solve(side).entries()
    except ZeroDivisionError:
        return None
    if mean:  # in a fast phase, the term in n outweighs the rest
        return mean
    heights, constants = [fmpq(0), *others], dict.fromkeys(fast, fmpq(0))
    for step in steps:
        if step.source in fast:
            rise = step.step + heights[places[step.target]] - heights[places[step.source]]
            constants[step.source] += _exact(step.rate) * rise
    return mean if all(constant >= 0 for constant in constants.values()) else None


def _exact(number: Fraction) -> fmpq:
    return fmpq(number.numerator, number.denominator)
