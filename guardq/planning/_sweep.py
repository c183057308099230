"""Solve a grid of models, on every core when the work is worth it."""

from __future__ import annotations  # keeps the signatures in help() short

import math
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from itertools import islice, product

from guardq.model import DEFAULTS, PARAMETERS, Field, model_from, read_parameter, require_complete
from guardq.planning._grid import Sweep
from guardq.planning._point import SweepPoint
from guardq.solver import solve
from guardq.support import limits, workers
from guardq.support.errors import InputError, LimitError, UnstableModelError, quoted
from guardq.support.numbers import Number, whole
from guardq.support.progress import track

_TRIAL_SECONDS = 0.3
_WORTH_SECONDS = 4.0  # starting the workers takes over a second
_BATCHES = 128


def sweep(
    *, digits: Number | None = None, executor: Executor | None = None, **parameters: Number | Iterable[Number]
) -> Sweep:
    """Solve every combination of the parameters. A point that cannot be solved is marked, and the sweep goes on.

    Parameters
    ----------
    digits : int, optional
        Give this many proved digits, in place of float64.
    executor : concurrent.futures.Executor, optional
        Where to solve. Without one, a long sweep moves to every core by itself.
    **parameters
        Those of `Model` or of `Model.from_load`, each one value or several.

    Returns
    -------
    Sweep

    Raises
    ------
    InputError
        If a parameter is missing, or a value is not valid for it.
    LimitError
        If there are too many points.

    Examples
    --------
    >>> grid = guardq.sweep(channels=[3, 5], handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> [point.status for point in grid]
    ['unstable', 'ok']
    """
    require_complete(parameters)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor is {quoted(executor)}: give a concurrent.futures.Executor, or leave it out")
    wanted = None if digits is None else whole(digits, "digits", 1, limits.DIGITS)
    given = {name: _listed(name, values) for name, values in parameters.items()}
    count = math.prod(map(len, given.values()))
    if count > (most := limits.SWEEP_POINTS // (1 + (wanted or 0) // 200)):
        raise LimitError(f"the sweep has {count:,} points, past the limit of {most:,}: use fewer values, or split it")
    axes = {name: [read_parameter(name, value) for value in values] for name, values in given.items()}
    template = {name: DEFAULTS.get(name, 0) for name in PARAMETERS if name in axes or name in DEFAULTS}
    grid = [template | dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    points = _on_executor(grid, wanted, executor) if executor else solve_points(grid, wanted)
    varied = tuple(name for name, values in axes.items() if len(values) > 1)
    return Sweep(tuple(track(points, "Sweeping", count)), varied)


def _listed(name: str, values: Number | Iterable[Number]) -> list[Number]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    listed = list(islice(values, limits.SWEEP_POINTS + 1))
    if not listed:
        raise InputError(f"{name} has no values: give at least one")
    return listed


def solve_points(grid: Sequence[dict[str, Field]], digits: int | None) -> Generator[SweepPoint, None, None]:
    """The points in order: solved here at first, and in worker processes once that promises to pay."""
    started, warm = math.inf, False
    for done, parameters in enumerate(grid, 1):
        point = _solve_point(parameters, digits)
        yield point
        if not warm:  # the first solve loads the kernel, which says nothing of the rest
            started, warm = time.perf_counter(), point.status == "ok"
            continue
        spent = time.perf_counter() - started
        if spent > _TRIAL_SECONDS and spent * (len(grid) - done) > _WORTH_SECONDS * done and workers.cores() > 1:
            with workers.pool(workers.cores()) as pool:
                yield from _on_executor(grid[done:], digits, pool, cancel=False)
            return


def _on_executor(
    grid: Sequence[dict[str, Field]], digits: int | None, executor: Executor, *, cancel: bool = True
) -> Iterator[SweepPoint]:
    batch = math.ceil(len(grid) / _BATCHES)
    futures = [executor.submit(_solve_batch, grid[at : at + batch], digits) for at in range(0, len(grid), batch)]
    try:
        for future in futures:
            yield from future.result()
    finally:
        for future in futures if cancel else ():
            future.cancel()


def _solve_batch(grid: Sequence[dict[str, Field]], digits: int | None) -> list[SweepPoint]:
    return [_solve_point(parameters, digits) for parameters in grid]


def _solve_point(parameters: dict[str, Field], digits: int | None) -> SweepPoint:
    try:
        model = model_from(parameters)
        if digits is None:
            return SweepPoint(parameters, "ok", solve(model))
        from guardq.precise import reference

        return SweepPoint(parameters, "ok", reference(model, digits=digits))
    except UnstableModelError as error:
        return SweepPoint(parameters, "unstable", message=str(error))
    except InputError as error:
        return SweepPoint(parameters, "past limit" if isinstance(error, LimitError) else "invalid", message=str(error))
