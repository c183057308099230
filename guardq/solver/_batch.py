"""Many small models in one call of a kernel, where Python would take longer than the sweeps themselves."""

import math
from collections import defaultdict, deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from itertools import chain, count, islice
from typing import NamedTuple, TypeVar

import numpy as np

from guardq.model import MEASURES, Model, orbit_is_joined
from guardq.solver._cost import level_cost
from guardq.solver._driver import model_measures
from guardq.solver._level import Workspace, guess_above, new_workspace
from guardq.solver._one_guard import fits, sweep_one_guard, with_idle_guard
from guardq.solver._rates import UNBOUNDED, Array, Integers, Rates, rates_of
from guardq.solver._solution import Solution
from guardq.solver._sums import Sums, new_sums, sweep
from guardq.solver._totals import totals
from guardq.solver._truncation import first_window
from guardq.solver._tuning import SOLVER_KERNELS, TUNING
from guardq.support.compiled import helper, kernel
from guardq.support.errors import LimitError

Item = TypeVar("Item")

_AT_ONCE = 1000  # models
_MOST_WORK = 4 * 10**6  # operations. A larger model gains nothing here, and would keep Ctrl-C waiting


class _Group(NamedTuple):
    """Models that share a kernel and a number of blocking phases.

    The last column of `mantissas` holds the error, and that of `exponents` the truncation level.
    """

    members: list[tuple[int, Model, Rates]]
    done: Future[None]
    mantissas: Array
    exponents: Integers


def solve_small(items: Iterable[Item], tolerance: float) -> Generator[tuple[Item, Solution | None], None, None]:
    """Each item with just what `solve` gives, or None unless it is a model that needs only one small sweep.

    The kernel has a thread of its own, and solves one batch while this one makes the next and reads the last.
    """
    waiting, running = iter(items), deque[tuple[list[Item], list[_Group]]]()
    with ThreadPoolExecutor(1) as thread:
        while (batch := list(islice(waiting, _AT_ONCE))) or running:
            if batch:
                running.append((batch, [_started(members, tolerance, thread) for members in _grouped(batch)]))
            if len(running) > 1 or not batch:
                batch, groups = running.popleft()
                solutions = dict(chain.from_iterable(_solutions(group, tolerance) for group in groups))
                yield from zip(batch, map(solutions.get, count()), strict=False)


def _grouped(batch: Iterable[object]) -> Iterable[list[tuple[int, Model, Rates]]]:
    groups = defaultdict(list)
    for place, model in enumerate(batch):
        if isinstance(model, Model) and orbit_is_joined(model):
            try:
                rates = with_idle_guard(rates_of(model))
            except LimitError:
                continue
            if level_cost(rates.top, width := rates.top - rates.first_blocking + 1) < _MOST_WORK // 100:
                groups[fits(rates), width].append((place, model, rates))
    return groups.values()


def _started(members: list[tuple[int, Model, Rates]], tolerance: float, thread: Executor) -> _Group:
    rows = [rates for _, _, rates in members]
    table, largest = np.fromiter(chain.from_iterable(rows), float).reshape(len(rows), -1), max(rows)
    most_levels = _MOST_WORK // level_cost(largest.top, largest.top - largest.first_blocking + 1)
    shape = (len(rows), len(MEASURES) + 1)
    results = np.empty(shape), np.empty(shape, dtype=np.int64)
    work, sums = new_workspace(largest, UNBOUNDED), new_sums(largest)
    plan = fits(largest), -math.log(tolerance), most_levels, TUNING.get().trust
    SOLVER_KERNELS.expect(math.inf)
    solve = partial(_solve_rows, table, *plan, *results, work, sums)
    return _Group(members, thread.submit(copy_context().run, solve), *results)


def _solutions(group: _Group, tolerance: float) -> Iterator[tuple[int, Solution]]:
    group.done.result()
    results = zip(group.members, group.mantissas.tolist(), group.exponents.tolist(), strict=True)
    for (place, model, rates), mantissas, exponents in results:
        error, level = mantissas.pop(), exponents.pop()
        if error <= tolerance:
            measures = model_measures(model, rates, tuple(zip(mantissas, exponents, strict=True)))
            try:
                yield place, Solution._from_wide(model, measures, level, error)
            except LimitError:
                continue


@kernel
def _solve_rows(
    table: Array,
    has_one_guard: bool,
    depth: float,
    most_levels: int,
    trust: float,
    mantissas: Array,
    exponents: Integers,
    work: Workspace,
    sums: Sums,
) -> None:
    for row in range(len(table)):
        rates = _rates(table[row])
        window, decay = first_window(rates, depth, most_levels, trust)
        mantissas[row, -1], exponents[row, -1] = math.inf, window.level
        if window.level > most_levels:
            continue
        guess_above(rates, window.level, work)
        _clear(sums)
        if has_one_guard:
            sweep_one_guard(rates, window.level, 0, window, work, sums)
        else:
            sweep(rates, window.level, 0, window, work, sums)
        measures, mantissas[row, -1] = totals(rates, window, decay, work, sums)
        for column in range(len(measures)):
            mantissas[row, column], exponents[row, column] = measures[column]
        for i in range(work.lowest[0], rates.top + 1):
            for j in range(len(work.block)):
                work.times[i, j] = 0.0


@helper
def _rates(row: Array) -> Rates:
    return Rates(
        int(row[0]), int(row[1]), int(row[2]), int(row[3]), row[4], row[5], row[6], row[7],
        row[8], row[9], int(row[10]), row[11], row[12], row[13], row[14], row[15],
    )  # fmt: skip


@helper
def _clear(sums: Sums) -> None:
    sums.scale[0] = sums.scale[1] = 0
    for j in range(len(sums.overflow)):
        sums.overflow[j] = 1.0
        for column in range(sums.above.shape[1]):
            sums.above[j, column] = 0.0
