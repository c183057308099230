"""Solve a grid of models, on every core when the work is worth it."""

from __future__ import annotations  # keeps the signatures in help() short

import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import closing
from dataclasses import replace
from itertools import islice, product
from typing import NamedTuple, TypeAlias

from guardq.model import DEFAULTS, MEASURES, PARAMETERS, Field, Model, exact_model, read_parameter, require_complete
from guardq.model.chains import OF_THE_LEVEL, Chain, ChainFamily
from guardq.planning._extras import Extras, read_extras
from guardq.planning._grid import Sweep
from guardq.planning._point import Result, SweepPoint
from guardq.planning._solve import solve
from guardq.solver import Solution, solve_small
from guardq.support import limits, workers
from guardq.support.compiled import jobs_ahead
from guardq.support.errors import InputError, LimitError, UnstableModelError, quoted
from guardq.support.numbers import Number, exact, whole
from guardq.support.progress import track

_Prepared: TypeAlias = tuple[Model | Chain | InputError, Solution | None]

_TRIAL_SECONDS = 0.3
_WORTH_SECONDS = 4.0  # starting the workers takes over a second
_BATCHES = 128
_WORTH_A_BATCH = 500  # points; its kernel is one more to compile
_NO_EXTRAS = Extras()


class _Wanted(NamedTuple):
    digits: int | None
    extras: Extras
    points: int  # in the whole sweep
    family: ChainFamily | None = None


def sweep(
    *,
    digits: Number | None = None,
    executor: Executor | None = None,
    within: Number | Iterable[Number] = (),
    quantiles: Number | Iterable[Number] = (),
    calls: str | Iterable[str] = (),
    elasticities: bool = False,
    chain: Callable[..., Chain] | None = None,
    **parameters: Number | Iterable[Number | None] | None,
) -> Sweep:
    """Solve every combination of the parameters. A point that cannot be solved is marked, and the sweep goes on.

    Parameters
    ----------
    digits : int, optional
        Give this many proved digits, in place of float64.
    executor : concurrent.futures.Executor, optional
        Where to solve; for Dask, `client.get_executor()`. Without one, a long sweep moves to every core by itself.
    within, quantiles : numbers, optional
        Add the service level and P(W > t) at each of these times, and each of these quantiles of the wait.
    calls : str or several, optional
        Give those for "all" calls, the default, or for "handover" or "fresh" ones, with their own means.
    elasticities : bool
        Add the elasticity of each measure in each rate.
    chain : callable, optional
        In place of `Model`: a function from keyword parameters, which it gets as exact numbers, to a `Chain`.
    **parameters
        Those of `Model`, of `Model.from_load` or of that function, each one value or several.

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
    extras = read_extras(_listed(within), _listed(quantiles), _listed(calls), elasticities)
    axes = {name: _listed(values) for name, values in parameters.items()}
    if chain is not None and (not callable(chain) or any(extras)):
        raise InputError("chain is for a function that returns a guardq.Chain, which has no waits or elasticities")
    family = None if chain is None else ChainFamily(chain, dict.fromkeys(axes, 1))
    return sweep_over(axes, digits, extras, family, executor)


def sweep_over(
    axes: Mapping[str, Sequence[object]],
    digits: Number | None,
    extras: Extras,
    family: ChainFamily | None,
    executor: Executor | None = None,
) -> Sweep:
    """Over the parameters of a family of chains, or else over those of `Model`."""
    proved = None if digits is None else whole(digits, "digits", 1, limits.DIGITS)
    if proved and extras.names:
        raise InputError(
            f"digits and {extras.names[0]} contradict each other, since only the measures are proved: drop one"
        )
    if family:
        family.require_complete(axes)
        grid = _grid(axes, family.parameters, lambda name, value: exact(value, name), proved)
    else:
        require_complete(axes, ())
        template = {name: DEFAULTS.get(name, 0) for name in PARAMETERS if name in axes or name in DEFAULTS}
        grid = _grid(axes, template, read_parameter, proved)
        require_complete(axes, grid)

    if executor is None:
        solving: Iterator[SweepPoint] = solve_points(grid, proved, extras, family)
    elif hasattr(executor, "submit"):
        solving = _on_executor(grid, _Wanted(proved, extras, len(grid), family), executor)
    else:
        raise InputError(f"executor is {quoted(executor)}: give a concurrent.futures.Executor, or leave it out")
    points = tuple(track(solving, "Sweeping", len(grid)))

    varied = tuple(name for name, values in axes.items() if len(values) > 1)
    named = (name for point in points if point.result for name in point.result.measures)
    return Sweep(points, varied, tuple(extras.names), (*OF_THE_LEVEL, *dict.fromkeys(named)) if family else MEASURES)


def _grid(
    axes: Mapping[str, Sequence[object]],
    template: Mapping[str, Field],
    read: Callable[[str, object], Field],
    digits: int | None,
) -> list[dict[str, Field]]:
    if empty := [name for name, values in axes.items() if not values]:
        raise InputError(f"{empty[0]} has no values: give at least one")
    count = math.prod(map(len, axes.values()))
    if count > (most := limits.SWEEP_POINTS // (1 + (digits or 0) // 200)):
        raise LimitError(f"the sweep has {count:,} points, past the limit of {most:,}: use fewer values, or split it")
    exact_axes = ([read(name, value) for value in values] for name, values in axes.items())
    return [{**template, **dict(zip(axes, values, strict=True))} for values in product(*exact_axes)]


def _listed(values: object) -> list[object]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    return list(islice(values, limits.SWEEP_POINTS + 1))


def solve_points(
    grid: Sequence[dict[str, Field]], digits: int | None, extras: Extras = _NO_EXTRAS, family: ChainFamily | None = None
) -> Generator[SweepPoint, None, None]:
    """The points in order: solved here at first, and in worker processes once that is likely to be faster."""
    spent, slowest, wanted = 0.0, 0.0, _Wanted(digits, extras, len(grid), family)
    with closing(_prepared(grid, wanted)) as prepared:
        for done, (parameters, (model, solution)) in enumerate(zip(grid, prepared, strict=True), 1):
            started = time.perf_counter()
            point = _solve_point(parameters, model, solution, wanted)
            taken = time.perf_counter() - started
            spent, slowest = spent + min(taken, slowest), max(taken, slowest)  # the slowest may have waited for Numba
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
    if len(grid) < _WORTH_A_BATCH or wanted.digits is not None or any(wanted.extras) or wanted.family:
        return ((_model(parameters, wanted.family), None) for parameters in grid)
    return solve_small(map(_model, grid))


def _model(parameters: dict[str, Field], family: ChainFamily | None = None) -> Model | Chain | InputError:
    try:
        return family.at(parameters).chain if family else exact_model(parameters)
    except InputError as error:
        return error


def _solve_point(
    parameters: dict[str, Field], model: Model | Chain | InputError, solution: Solution | None, wanted: _Wanted
) -> SweepPoint:
    try:
        if isinstance(model, InputError):
            raise model
        if isinstance(model, Chain):
            return SweepPoint(parameters, "ok", _solve_chain(model, wanted.digits))
        if solution:
            return SweepPoint(parameters, "ok", solution)
        with jobs_ahead(wanted.points):
            if wanted.digits is None:
                solution = solve(model)
                return SweepPoint(parameters, "ok", solution, "", wanted.extras.of(solution))
            from guardq.precise import reference

            return SweepPoint(parameters, "ok", reference(model, digits=wanted.digits))
    except UnstableModelError as error:
        return SweepPoint(parameters, "unstable", message=str(error))
    except InputError as error:
        return SweepPoint(parameters, "past limit" if isinstance(error, LimitError) else "invalid", message=str(error))


def _solve_chain(chain: Chain, digits: int | None) -> Result:
    if digits is None:
        return solve(chain)
    from guardq.precise import chain_reference

    return replace(chain_reference(chain, digits), _certified=None)  # it is large, and is made again on request
