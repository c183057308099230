"""Solve a grid of models, on every core when the work is worth it."""

from __future__ import annotations  # keeps the signatures in help() short

import math
import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import closing
from itertools import islice, product
from typing import NamedTuple, TypeAlias

from guardq.model import DEFAULTS, PARAMETERS, Field, Model, exact_model, read_parameter, require_complete
from guardq.planning._extras import Extras, read_extras
from guardq.planning._grid import Sweep
from guardq.planning._point import SweepPoint
from guardq.solver import Solution, Tuning, solve, solve_small, tuned
from guardq.support import limits, workers
from guardq.support.errors import InputError, LimitError, UnstableModelError, quoted
from guardq.support.numbers import Number, whole
from guardq.support.progress import track

_Prepared: TypeAlias = tuple[Model | InputError, Solution | None]

_TRIAL_SECONDS = 0.3
_WORTH_SECONDS = 4.0  # starting the workers takes over a second
_BATCHES = 128
_WORTH_A_BATCH = 500  # points; its kernel is one more to compile
_WORTH_COMPILING = 50  # points to prove
_NO_EXTRAS = Extras()


class _Wanted(NamedTuple):
    digits: int | None
    extras: Extras
    points: int  # in the whole sweep


def sweep(
    *,
    digits: Number | None = None,
    executor: Executor | None = None,
    within: Number | Iterable[Number] = (),
    quantiles: Number | Iterable[Number] = (),
    calls: str | Iterable[str] = (),
    elasticities: bool = False,
    **parameters: Number | Iterable[Number | None] | None,
) -> Sweep:
    """Solve every combination of the parameters. A point that cannot be solved is marked, and the sweep goes on.

    Parameters
    ----------
    digits : int, optional
        Give this many proved digits, in place of float64.
    executor : concurrent.futures.Executor, optional
        Where to solve. Without one, a long sweep moves to every core by itself.
    within, quantiles : numbers, optional
        Add the service level and P(W > t) at each of these times, and each of these quantiles of the wait.
    calls : str or several, optional
        Give those for "all" calls, the default, or for "handover" or "fresh" ones, with their own means.
    elasticities : bool
        Add the elasticity of each measure in each rate.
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
    require_complete(parameters, ())
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(f"executor is {quoted(executor)}: give a concurrent.futures.Executor, or leave it out")
    wanted = None if digits is None else whole(digits, "digits", 1, limits.DIGITS)
    extras = read_extras(_listed(within), _listed(quantiles), _listed(calls), elasticities)
    if wanted and extras.names:
        raise InputError(
            f"digits and {extras.names[0]} contradict each other, since only the measures are proved: drop one"
        )
    given = {name: _listed(values) for name, values in parameters.items()}
    if empty := [name for name, values in given.items() if not values]:
        raise InputError(f"{empty[0]} has no values: give at least one")
    count = math.prod(map(len, given.values()))
    if count > (most := limits.SWEEP_POINTS // (1 + (wanted or 0) // 200)):
        raise LimitError(f"the sweep has {count:,} points, past the limit of {most:,}: use fewer values, or split it")
    axes = {name: [read_parameter(name, value) for value in values] for name, values in given.items()}
    template = {name: DEFAULTS.get(name, 0) for name in PARAMETERS if name in axes or name in DEFAULTS}
    grid = [template | dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    require_complete(parameters, grid)
    points = (
        _on_executor(grid, _Wanted(wanted, extras, count), executor) if executor else solve_points(grid, wanted, extras)
    )
    varied = tuple(name for name, values in axes.items() if len(values) > 1)
    return Sweep(tuple(track(points, "Sweeping", count)), varied, tuple(extras.names))


def _listed(values: object) -> list[object]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return list(islice(values, limits.SWEEP_POINTS + 1))


def solve_points(
    grid: Sequence[dict[str, Field]], digits: int | None, extras: Extras = _NO_EXTRAS
) -> Generator[SweepPoint, None, None]:
    """The points in order: solved here at first, and in worker processes once that is likely to be faster."""
    spent, warm, wanted = 0.0, False, _Wanted(digits, extras, len(grid))
    with closing(_prepared(grid, wanted)) as prepared:
        for done, (parameters, (model, solution)) in enumerate(zip(grid, prepared, strict=True), 1):
            started = time.perf_counter()
            point = _solve_point(parameters, model, solution, wanted)
            if warm:  # the first solve loads the kernel
                spent += time.perf_counter() - started
            warm = warm or (point.result is not None and solution is None)
            yield point
            if spent > _TRIAL_SECONDS and spent * (len(grid) - done) > _WORTH_SECONDS * done and workers.cores() > 1:
                break
        else:
            return
    with workers.pool(workers.cores()) as pool:
        yield from _on_executor(grid[done:], wanted, pool, cancel=False)


def _on_executor(
    grid: Sequence[dict[str, Field]], wanted: _Wanted, executor: Executor, *, cancel: bool = True
) -> Iterator[SweepPoint]:
    batch = math.ceil(len(grid) / _BATCHES)
    futures = [executor.submit(_solve_batch, grid[at : at + batch], wanted) for at in range(0, len(grid), batch)]
    try:
        for future in futures:
            yield from future.result()
    finally:
        for future in futures if cancel else ():
            future.cancel()


def _solve_batch(grid: Sequence[dict[str, Field]], wanted: _Wanted) -> list[SweepPoint]:
    prepared = zip(grid, _prepared(grid, wanted), strict=True)
    return [_solve_point(parameters, *pair, wanted) for parameters, pair in prepared]


def _prepared(grid: Sequence[dict[str, Field]], wanted: _Wanted) -> Generator[_Prepared, None, None]:
    """The model of each point. In a long sweep, the small ones come solved."""
    if len(grid) < _WORTH_A_BATCH or wanted.digits is not None or any(wanted.extras):
        return ((_model(parameters), None) for parameters in grid)
    return solve_small(map(_model, grid))


def _model(parameters: dict[str, Field]) -> Model | InputError:
    try:
        return exact_model(parameters)
    except InputError as error:
        return error


def _solve_point(
    parameters: dict[str, Field], model: Model | InputError, solution: Solution | None, wanted: _Wanted
) -> SweepPoint:
    try:
        if isinstance(model, InputError):
            raise model
        if wanted.digits is None:
            solution = solution or solve(model)
            return SweepPoint(parameters, "ok", solution, "", wanted.extras.of(solution) if any(wanted.extras) else {})
        from guardq.precise import reference

        with tuned(Tuning(in_bulk=wanted.points >= _WORTH_COMPILING)):
            return SweepPoint(parameters, "ok", reference(model, digits=wanted.digits))
    except UnstableModelError as error:
        return SweepPoint(parameters, "unstable", message=str(error))
    except InputError as error:
        return SweepPoint(parameters, "past limit" if isinstance(error, LimitError) else "invalid", message=str(error))
