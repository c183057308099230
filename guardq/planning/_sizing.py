"""The smallest cell that meets its targets.

The search relies on two monotonicities, which `guardq verify` checks but nobody has proved: with the guards
fixed, another channel worsens no quantity that can have a target; with the channels fixed, another guard does not
lower the fresh blocking. It assumes nothing of the others against the guards, since none of them is monotone.
"""

from __future__ import annotations  # keeps the signatures in help() short

import math

from guardq.model import BY_LOAD, Field, model_from, orbit_is_joined, read_parameters, require_complete
from guardq.planning._targets import Met, Targets, read_targets
from guardq.solver import Solution, level_cost, require_float_range, solve_model
from guardq.support import limits
from guardq.support.errors import InputError, LimitError
from guardq.support.numbers import Number, whole
from guardq.support.progress import track

_MOST_WORK = 2e11
_MOST_ERLANGS_WITHOUT_FRESH_TARGET = 30  # without one, every number of guards up to c must be tried


def size(
    *,
    max_handover_blocking: Number = 1,
    max_fresh_blocking: Number = 1,
    max_loss_probability: Number = 1,
    max_mean_wait: Number | None = None,
    service_level: Number | None = None,
    within: Number | None = None,
    max_channels: Number = limits.CHANNELS,
    max_guards: Number | None = None,
    **traffic: Number | None,
) -> Solution:
    """The cell with the fewest channels, and then the fewest guards, that meets the targets.

    Parameters
    ----------
    max_handover_blocking, max_fresh_blocking, max_loss_probability, max_mean_wait : number
        Targets for these measures, such as 0.001 or "0.1%". There must be at least one target.
    service_level, within : number, optional
        A target for the share of all calls that are served after at most the time `within` in the orbit.
    max_channels, max_guards : int, optional
        Bounds on the search.
    **traffic
        The fields of `Model` other than `channels`. If `guards` is among them, they are fixed.

    Returns
    -------
    Solution
        Its `model` is the cell.

    Raises
    ------
    InputError
        If an argument is not valid, or the targets cannot be met.
    LimitError
        If the search is past a limit of docs/limits.md.

    Examples
    --------
    >>> traffic = dict(handover_rate=20, fresh_rate=80, retrial_rate=1)
    >>> cell = guardq.size(**traffic, max_handover_blocking="0.1%", max_fresh_blocking="2%").model
    >>> cell.channels, cell.guards
    (119, 2)
    """
    targets = read_targets(
        max_handover_blocking, max_fresh_blocking, max_loss_probability, max_mean_wait, service_level, within
    )
    for name in ("channels", *BY_LOAD):
        if name in traffic:
            raise InputError(f"{name} contradicts a search for the channels: give handover_rate and fresh_rate")
    if "guards" in traffic and max_guards is not None:
        raise InputError("guards and max_guards contradict each other: give one")
    most_channels = whole(max_channels, "max_channels", 1, limits.CHANNELS)
    most_guards = limits.CHANNELS if max_guards is None else whole(max_guards, "max_guards", 0, limits.CHANNELS)
    given = read_parameters(traffic) | ({} if most_guards else {"guards": 0})
    require_complete([*traffic, "channels"], [given])
    search = _Search(targets, given)

    open_ended = search.most_fresh >= 1 and max_guards is None and "guards" not in given
    if open_ended and orbit_is_joined(search.stable_cell) and search.offered > _MOST_ERLANGS_WITHOUT_FRESH_TARGET:
        raise LimitError(
            "without a target for fresh calls nearly every channel could be a guard, a search that is past its limit "
            f"above {_MOST_ERLANGS_WITHOUT_FRESH_TARGET} erlangs: give max_fresh_blocking, max_guards or guards"
        )

    guards = int(given.get("guards") or 0)
    channels = search.fewest_channels(guards, most_channels)
    if "guards" not in given:
        channels, guards = search.improve_with_guards(channels, most_guards)
    if channels > most_channels:
        raise InputError(
            f"the target {targets} cannot be met within the limit of {most_channels:,} channels: "
            "loosen it, or allow more channels"
        )
    return solve_model(model_from(search.cell(channels, guards)))


class _Search:
    def __init__(self, targets: Targets, traffic: dict[str, Field]) -> None:
        self.targets, self.traffic, self.work = targets, traffic, 0
        # The same traffic in a cell that is surely stable.
        self.stable_cell = model_from({**self.cell(1, 0), "retrial_persistence": 0})
        require_float_range(self.stable_cell)
        self.offered = self.stable_cell.arrival_rate / self.stable_cell.service_rate
        self.most_fresh = targets.most_fresh_blocking(self.stable_cell)

    def cell(self, channels: int, guards: int) -> dict[str, Field]:
        return {**self.traffic, "channels": channels, "guards": guards}

    def fewest_channels(self, guards: int, most: int) -> int:
        """The fewest channels that meet the targets with these guards, or most + 1."""
        if guards > most:
            return most + 1
        # Start well above the offered traffic: cells near a load of 1 are the slow ones to solve.
        step = 1 + 2 * math.isqrt(min(int(self.offered), most))
        channels = min(most, int(self.offered) + guards + step)
        while not self._meets(channels, guards):
            if channels == most:
                return most + 1
            channels, step = min(most, channels + step), 2 * step
        return self._descend(channels, guards)

    def improve_with_guards(self, channels: int, most_guards: int) -> tuple[int, int]:
        """Try each number of guards on a cell one channel smaller than the best so far."""
        best_guards = 0
        candidates = self._candidate_guards(channels - 1)
        last = min(most_guards, max((guards for guards, possible in enumerate(candidates) if possible), default=0))
        for guards in track(range(1, last + 1), "Sizing", last):
            if guards >= channels or not candidates[guards]:
                continue
            met = self._met(channels - 1, guards)
            if met.levels is None or met.fresh_blocking > self.most_fresh * (1 + 1e-3):  # beyond the solve's error
                break
            if met.all:
                channels, best_guards = self._descend(channels - 1, guards), guards
                candidates = self._candidate_guards(channels - 1)
        return channels, best_guards

    def _meets(self, channels: int, guards: int) -> bool:
        return channels >= max(guards, 1) and self._met(channels, guards).all

    def _descend(self, enough: int, guards: int) -> int:
        """The fewest channels, given a number that is enough: double the step down, then bisect."""
        step = 1
        while self._meets(enough - step, guards):
            enough, step = enough - step, 2 * step
        too_few = enough - step
        while enough - too_few > 1:
            middle = (enough + too_few) // 2
            too_few, enough = (too_few, middle) if self._meets(middle, guards) else (middle, enough)
        return enough

    def _candidate_guards(self, channels: int) -> list[bool]:
        from guardq.planning._pruning import candidate_guards  # NumPy is imported on first use

        persistent = self.traffic.get("retrial_persistence", 1) == 1
        most_handover = float(self.targets.most.get("handover_blocking", 1))
        return candidate_guards(self.stable_cell, persistent, most_handover, self.most_fresh, channels)

    def _met(self, channels: int, guards: int) -> Met:
        """How many guards must be tried is not known ahead, so the work is counted as it is done."""
        met = self.targets.met_by(self.cell(channels, guards))
        self.work += (met.levels or 0) * level_cost(6 * math.isqrt(channels), guards + 1)
        if self.work > _MOST_WORK:
            raise LimitError(
                f"the search has reached {guards} guards and its limit of {_MOST_WORK:.0e} operations: "
                "give max_guards, or a tighter max_fresh_blocking"
            )
        return met
