"""A chain's measures. Each is the stationary mean of a reward, which is a polynomial in the level for each phase."""

from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from guardq.model.chains._ratio import Ratio, read_ratio
from guardq.support.errors import InputError, nearest, quoted

OF_THE_LEVEL = ("mean_level", "level_variance")  # every chain has these


class Term(NamedTuple):
    phase: int | None  # None for all of them
    value: Ratio
    first_level: int = 0


Reward: TypeAlias = tuple[Term, ...]


def read_rewards(measures: Mapping[str, object], phases: Sequence[Hashable]) -> tuple[tuple[str, Reward], ...]:
    if not isinstance(measures, Mapping):
        raise InputError(f"the measures are of type {type(measures).__name__}: give a dict from names to rewards")
    # A phase may also be written as text, as a key in JSON must be.
    places = {label: place for labels in (map(str, phases), phases) for place, label in enumerate(labels)}

    def term(name: str, phase: int | None, value: object) -> Term:
        if len((reward := read_ratio(value, f"reward of {name}")).bottom) > 1:
            raise InputError(f"the reward of {name} is {quoted(value)}: give a polynomial in n, such as n*(n - 1)")
        return Term(phase, reward)

    def terms(name: str, reward: object) -> Reward:
        if not (isinstance(name, str) and name.isidentifier()) or name in (*OF_THE_LEVEL, "n"):
            raise InputError(f"a measure is called {quoted(name)}: give it a new name of letters, digits and _")
        if not isinstance(reward, Mapping):
            return (term(name, None, reward),)
        for label in reward.keys() - places.keys():
            close = nearest(label, map(str, phases))
            raise InputError(
                f"the measure {name} names the phase {quoted(label)}, which no move has: the nearest is {close}"
            )
        if len({places[label] for label in reward}) < len(reward):
            raise InputError(f"the measure {name} names a phase twice: keep one")
        return tuple(term(name, places[label], value) for label, value in reward.items())

    return tuple((name, terms(name, reward)) for name, reward in measures.items())


def as_stated(reward: Reward, phases: Sequence[Hashable]) -> str | dict[Hashable, str]:
    by_phase = {phases[term.phase]: term.value.text() for term in reward if term.phase is not None}
    return reward[0].value.text() if reward and not by_phase else by_phase
