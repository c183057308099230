"""Grading a Python solver over the reference table."""

from __future__ import annotations  # keeps the signatures in help() short

import inspect
import os
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from functools import cached_property, reduce
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

import guardq
from guardq import MEASURES, InputError, Model, precise
from guardq.support.arithmetic import Real
from guardq.support.errors import quoted
from guardq.support.numbers import Number, relative_tolerance
from guardq.support.progress import track
from verification._compare import to_number
from verification._results import timed
from verification._table import DIGITS, reference_table
from verification.grading.distributions import distribution_mark
from verification.grading.grades import DEFAULT_RTOL, Grade, grade, ungraded, unknown_column, value_mark
from verification.grading.records import DISTRIBUTIONS, RESULTS

Solver: TypeAlias = Callable[[Model], object]

_LISTED = 10
_TIGHTEST = 10.0 ** (2 - DIGITS)


def assert_solver(
    solver: Solver, *, rtol: Number = DEFAULT_RTOL, where: Callable[[Model], bool] | None = None, variants: bool = False
) -> None:
    """Hold a solver to the reference table. It is meant for pytest.

    Parameters
    ----------
    solver : callable
        Takes a `guardq.Model`, and returns any of the measures and marginals, as a mapping or as attributes.
    rtol : number
        The relative error that still passes.
    where : callable, optional
        Takes a model, and says whether to try it.
    variants : bool
        Also try the table of variants, which goes beyond the paper's model.

    Returns
    -------
    None

    Raises
    ------
    AssertionError
        If the solver is off, or raises, on any model.
    InputError
        If no model is selected, or `rtol` is tighter than the table.

    Examples
    --------
    >>> verification.assert_solver(guardq.solve, rtol=1e-12, where=lambda model: model.channels <= 10)
    """
    __tracebackhide__ = True
    grades = grade_solver(solver, relative_tolerance(rtol, "rtol"), where, variants)
    if failed := [found for found in grades if not found.passed]:
        lines = (f"  {found.title}: {found.detail}" for found in failed[:_LISTED])
        raise AssertionError("\n".join([f"{len(failed)} of {len(grades)} models fail at rtol={rtol}, such as", *lines]))


def grade_solver(solver: Solver, rtol: float, where: Callable[[Model], bool] | None, variants: bool) -> list[Grade]:
    if rtol < _TIGHTEST:
        raise InputError(f"rtol is {rtol:g}, past the table's limit of {_TIGHTEST:g}: loosen it, or check a file")
    table = reference_table(variants=variants)
    rows = [(index, *row) for index, row in enumerate(table.items(), 1) if where is None or where(row[0])]
    if not rows:
        raise InputError("no model of the table is selected, and an empty check cannot pass: select more")
    grades = timed(_grade(f"model {index}", solver, model, truth, rtol) for index, model, truth in rows)
    return list(track(grades, "Grading", len(rows)))


def _grade(name: str, solver: Solver, model: Model, truth: Mapping[str, Decimal], rtol: float) -> Grade:
    marks = []
    try:
        result = solver(model)
        for key, value in result.items() if isinstance(result, Mapping) else _attributes(result):
            if key in MEASURES:
                marks.append(value_mark(key, _number(value), truth[key], rtol))
            elif key in DISTRIBUTIONS:
                entries = value() if callable(value) else value
                marks.append(distribution_mark(key, model, list(map(_number, entries)), rtol))
            else:
                return ungraded(name, model, f"{unknown_column(str(key), RESULTS)}: rename it, or leave it out")
    except (Exception, SystemExit) as error:  # a solver that raises fails this model, and the rest still run
        return ungraded(name, model, _described(error))
    return grade(name, model, marks, rtol)


def _attributes(result: object) -> Iterator[tuple[str, Any]]:
    """Those of the results that an object has. A property that raises AttributeError is broken, not absent."""
    is_reference = type(result) in (guardq.Solution, precise.Solution)  # of distributions: the gate checks those
    for name in MEASURES if is_reference else RESULTS:
        declared = inspect.getattr_static(type(result), name, None)
        if isinstance(declared, property | cached_property):
            yield name, declared.__get__(result, type(result))
            continue
        try:
            yield name, getattr(result, name)
        except AttributeError as error:
            is_slot = inspect.ismemberdescriptor(declared)
            if not is_slot and (declared is not None or error.name != name):
                raise


def _number(value: Any) -> Real:
    return to_number(value.item() if hasattr(value, "item") else value)


def _described(error: BaseException) -> str:
    """The error, with its last place in the user's own code, or else in a library that the code called."""
    ours = tuple(str(Path(str(package.__file__)).parent) for package in (guardq, sys.modules["verification"]))
    libraries = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(("<frozen", *(f"{path}{os.sep}" for path in ours)))
    ]
    frames = [frame for frame in frames if not frame.filename.startswith(libraries)] or frames
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def load_solver(target: str) -> Solver:
    """The callable that module:function names. Modules in the working folder are found too."""
    module, _, attribute = target.partition(":")
    module = module.removesuffix(".py")
    if not all(part.isidentifier() for part in (*module.split("."), *attribute.split("."))):
        raise InputError(f"the solver is {quoted(target)}: give module:function, such as guardq:solve")
    sys.path.insert(0, str(Path.cwd()))
    try:
        solver: Any = reduce(getattr, attribute.split("."), import_module(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the solver {quoted(target)} because of {_described(error)}: mend it") from error
    if not callable(solver):
        raise InputError(f"the solver {quoted(target)} cannot be called: name a function")
    return solver  # type: ignore[no-any-return]
