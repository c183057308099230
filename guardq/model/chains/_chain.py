"""A level-structured Markov chain, as a user states it: by its transitions, and with its measures."""

from __future__ import annotations  # keeps the signatures in help() short

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from itertools import islice
from typing import Self

from guardq.display.tables import html_table
from guardq.model._fields import plain
from guardq.model._model import Model, require_model
from guardq.model._transitions import transitions
from guardq.model.chains._export import TruncatedChain
from guardq.model.chains._move import Move, Step, numbered
from guardq.model.chains._reach import Reach
from guardq.model.chains._rewards import Reward, as_stated, read_rewards
from guardq.support import limits
from guardq.support.errors import InputError, LimitError, quoted
from guardq.support.numbers import Number, whole


@dataclass(frozen=True, init=False, repr=False)
class Chain:
    """A Markov chain on levels 0, 1, 2, … and finitely many phases: frozen, exact and hashable.

    It starts in the first move's source, at level 0. What it cannot reach, or leaves for good, has probability 0.

    Parameters
    ----------
    moves : iterable of Move
        The rates of moves between the same states add up.
    measures : mapping, optional
        By name, each the stationary mean of a reward: a number or a polynomial in n, such as "n^2"; or a mapping from
        phases to such rewards, which is 0 in the other phases.

    Attributes
    ----------
    moves, phases : tuple
        The phases are in the order in which the moves name them.
    measures : dict
        With each reward as text.

    Raises
    ------
    InputError
        If the chain can reach more than one closed class.
    LimitError
        If it is past a limit of docs/limits.md.

    Examples
    --------
    >>> guardq.Chain([guardq.Move(0, 0, step=1, rate=1), guardq.Move(0, 0, step=-1, rate=2, first_level=1)])
    <Chain of 1 phase and 2 moves>
    """

    moves: tuple[Move, ...]
    rewards: tuple[tuple[str, Reward], ...]
    phases: tuple[Hashable, ...] = field(compare=False)
    steps: tuple[Step, ...] = field(compare=False)
    reach: Reach = field(compare=False)

    def __init__(self, moves: Iterable[Move], measures: Mapping[str, object] | None = None) -> None:
        if not isinstance(moves, Iterable):
            raise InputError(f"the moves are of type {type(moves).__name__}: give a list of guardq.Move")
        listed = tuple(islice(moves, limits.MOVES + 1))
        for move in listed:
            if not isinstance(move, Move):
                raise InputError(f"one of the moves is {quoted(move)}: give each as a guardq.Move")
        if not listed:
            raise InputError("the chain has no moves: give at least one")
        phases = tuple(dict.fromkeys(phase for move in listed for phase in (move.source, move.target)))
        _require_size(len(phases), len(listed))
        numbers = {phase: number for number, phase in enumerate(phases)}
        steps = tuple(step for move in listed for step in numbered(move, numbers[move.source], numbers[move.target]))
        rewards = read_rewards({} if measures is None else measures, phases)
        vars(self).update(moves=listed, rewards=rewards, phases=phases, steps=steps, reach=Reach(steps, phases))

    @property
    def measures(self) -> dict[str, str | dict[Hashable, str]]:
        return {name: as_stated(reward, self.phases) for name, reward in self.rewards}

    @classmethod
    def of(cls, model: Model) -> Self:
        """The chain of one of guardq's own models. The phase is the busy channels, and the level is the orbit.

        Parameters
        ----------
        model : Model

        Returns
        -------
        Chain

        Raises
        ------
        LimitError
            If it has more phases or states than docs/limits.md allows.

        Examples
        --------
        >>> guardq.Chain.of(guardq.Model(channels=1, guards=0, fresh_rate=0.5, retrial_rate=2)).moves[1]
        Move(0, 1, step=-1, per_level='2')
        """
        require_model(model)
        _require_size(model.channels + 1, 0)
        moves = [*_moves_of(model)]
        return cls(moves if moves[0].source == 0 else [Move(0, 0), *moves])

    def to_prism(self, cut: Number) -> str:
        """A PRISM program up to the truncation level `cut`. A move that would go higher only changes the phase."""
        return self._truncated(cut).prism()

    def to_matrix_market(self, cut: Number) -> str:
        """The generator of that finite chain, on the states of `states(cut)`, in the Matrix Market format."""
        return self._truncated(cut).matrix_market()

    def states(self, cut: Number) -> list[tuple[int, Hashable]]:
        """The (level, phase) pairs that it reaches up to `cut`, by level, and then in the order of `phases`."""
        return [(level, self.phases[phase]) for level, phase in self._truncated(cut).states()]

    def _truncated(self, cut: Number) -> TruncatedChain:
        return TruncatedChain(self.steps, self.phases, whole(cut, "cut", 0, limits.LEVELS))

    def __reduce__(self) -> tuple[type[Self], tuple[object, ...]]:
        return type(self), (self.moves, self.measures)

    def __str__(self) -> str:
        counts = {"phase": len(self.phases), "move": len(self.moves)}
        return " and ".join(f"{count} {name}s" if count > 1 else f"{count} {name}" for name, count in counts.items())

    def __repr__(self) -> str:
        return f"<Chain of {self}>"

    def _repr_html_(self) -> str:
        names = [column.name for column in fields(Move)]
        rows = ([plain(getattr(move, name)) for name in names] for move in self.moves[:50])
        return html_table(names, rows, f"Chain of {self}")


def _moves_of(model: Model) -> Iterator[Move]:
    """A rate is either constant, or in proportion to the orbit."""
    capacity = model.orbit_capacity
    for busy in range(model.channels + 1):
        for alone, event in zip(transitions(model, busy, 0), transitions(model, busy, 1), strict=True):
            if (alone.busy, alone.orbit) != (busy, 0) and (alone.rate or event.rate):
                last = capacity - 1 if capacity and alone.orbit > 0 else None
                yield Move(busy, alone.busy, alone.orbit, alone.rate, 0 if alone.rate else event.rate, 0, last)


def _require_size(phases: int, moves: int) -> None:
    if phases > limits.PHASES:
        raise LimitError(f"the chain has {phases:,} phases, past the limit of {limits.PHASES:,}: merge some")
    if moves > limits.MOVES:
        raise LimitError(f"the chain is past the limit of {limits.MOVES:,} moves: merge some")
