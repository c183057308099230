"""Grading a Python solver over the reference table."""

from __future__ import annotations  # keeps the signatures in help() short

import sys
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any, TypeAlias

from guardq import MEASURES, InputError, Model
from guardq.support.errors import quoted
from guardq.support.numbers import Number, relative_tolerance
from guardq.support.progress import track
from verification._compare import to_number
from verification._table import DIGITS, reference_table
from verification.grading.grades import DEFAULT_RTOL, Grade, grade, ungraded, unknown_column

Solver: TypeAlias = Callable[[Model], object]

_LISTED = 10
_TIGHTEST = 10.0 ** (2 - DIGITS)


def assert_solver(solver: Solver, *, rtol: Number = DEFAULT_RTOL, where: Callable[[Model], bool] | None = None) -> None:
    """Hold a solver to the reference table. It is meant for pytest.

    Parameters
    ----------
    solver : callable
        Takes a `guardq.Model`, and returns any of the measures as a mapping or as attributes.
    rtol : number
        The relative error that still passes.
    where : callable, optional
        Takes a model, and says whether to try it.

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
    grades = grade_solver(solver, relative_tolerance(rtol, "rtol"), where)
    if failed := [found for found in grades if not found.passed]:
        lines = (f"  {found.title}: {found.detail}" for found in failed[:_LISTED])
        raise AssertionError("\n".join([f"{len(failed)} of {len(grades)} models fail at rtol={rtol}, such as", *lines]))


def grade_solver(solver: Solver, rtol: float, where: Callable[[Model], bool] | None) -> list[Grade]:
    if rtol < _TIGHTEST:
        raise InputError(f"rtol is {rtol:g}, past the table's limit of {_TIGHTEST:g}: loosen it, or check a file")
    rows = [(index, *row) for index, row in enumerate(reference_table().items(), 1) if where is None or where(row[0])]
    if not rows:
        raise InputError("no model of the table is selected, and an empty check cannot pass: select more")
    return [
        _grade(f"model {index}", solver, model, truth, rtol)
        for index, model, truth in track(rows, "Grading", len(rows))
    ]


def _grade(name: str, solver: Solver, model: Model, truth: Mapping[str, Decimal], rtol: float) -> Grade:
    try:
        result = solver(model)
        if not isinstance(result, Mapping):
            result = {measure: getattr(result, measure) for measure in MEASURES if hasattr(result, measure)}
        for key in result:
            if key not in MEASURES:
                return ungraded(name, model, f"{unknown_column(str(key), MEASURES)}: rename it, or leave it out")
        values = {
            measure: to_number(value.item() if hasattr(value, "item") else value) for measure, value in result.items()
        }
    except (Exception, SystemExit) as error:  # a solver that raises fails this model, and the rest still run
        return ungraded(name, model, f"{type(error).__name__}: {error}")
    return grade(name, model, values, truth, rtol)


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
        raise InputError(
            f"cannot load the solver {quoted(target)} ({type(error).__name__}: {error}): mend it"
        ) from error
    if not callable(solver):
        raise InputError(f"the solver {quoted(target)} cannot be called: name a function")
    return solver  # type: ignore[no-any-return]
