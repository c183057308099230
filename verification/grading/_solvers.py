"""Grading a solver over the reference table, and beyond it."""

from __future__ import annotations  # keeps the signatures in help() short

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product
from types import MappingProxyType
from typing import NamedTuple

from guardq import InputError, Model
from guardq.support import limits
from guardq.support.errors import quoted
from guardq.support.numbers import Number, positive, relative_tolerance, whole
from guardq.support.progress import track
from verification._results import timed
from verification.grading._callables import Answer, Answerer, Solver, calling
from verification.grading._criteria import DEFAULT_RTOL, Criterion
from verification.grading._estimates import readings_of
from verification.grading._grades import LEAST_DIGITS, Grade, grade, ungraded, value_grades
from verification.grading._hunt import hunt as search
from verification.grading._hunt import is_fair
from verification.grading._regimes import where_it_fails
from verification.reading import IGNORE, Naming, close_name
from verification.reading.known import DERIVED, REMARKS, RESULTS, is_known
from verification.references.proved import Truth, references
from verification.references.seeded import Family, Values
from verification.references.tables import DIGITS, reference_table

_LISTED = 10
_MOST_WORK = 10**7  # states, for a model that is not in the table
_TIGHTEST = 10.0 ** (2 - DIGITS)


class Trial(NamedTuple):
    """The models on which a solver is tried, and how it is graded."""

    criterion: Criterion
    naming: Naming
    where: Callable[[Model], bool]
    variants: bool
    hunt: int
    repeat: Callable[[Model], str]  # the line that runs one model again
    only: Model | None = None  # in place of the table
    fixed: Values = MappingProxyType({})  # in every model


def assert_solver(
    solver: Solver,
    *,
    rtol: Number = DEFAULT_RTOL,
    where: Callable[[Model], bool] | None = None,
    variants: bool = False,
    hunt: Number = 0,
    timeout: Number | None = None,
) -> None:
    """Compare a solver with the reference table. It is meant for pytest.

    Parameters
    ----------
    solver : callable
        Takes a `guardq.Model`, whose rates are Fractions. It returns any of the measures, the distributions and
        the rows of R^(n), as a mapping or as attributes.
    rtol : number
        The relative error that still passes.
    where : callable, optional
        Takes a model, and says whether to try it.
    variants : bool
        Go beyond the paper's model, in the table and in the hunt.
    hunt : int
        Also try so many seeded models, and shrink a failure to the simplest model that shows it.
    timeout : number, optional
        The seconds allowed for each model. The solver then runs in another process.

    Returns
    -------
    None

    Raises
    ------
    AssertionError
        If the solver is off, raises, or is too slow, on any model.
    InputError
        If no model is selected, or `rtol` is tighter than the table.

    Examples
    --------
    >>> verification.assert_solver(guardq.solve, rtol=1e-12, where=lambda model: model.channels <= 10, hunt=20)
    """
    __tracebackhide__ = True
    criterion, name = Criterion(relative_tolerance(rtol, "rtol")), getattr(solver, "__name__", "")
    call = f"{name if name.isidentifier() else 'solver'}(guardq.{{!r}})".format
    trial = Trial(criterion, Naming(), where or (lambda _: True), variants, read_trials(hunt), call)
    with calling(solver, read_timeout(timeout)) as answerer:
        grades, tried = grade_solver(answerer, trial, print)
    if failed := sorted((found for found in grades if not found.passed), key=lambda found: found.id != "hunt"):
        lines = (f"  {'hunt' if found.id == 'hunt' else found.title}: {found.detail}" for found in failed[:_LISTED])
        head = f"{len(failed)} of {len(grades)} models fail at rtol={rtol}. {where_it_fails(tried)}".strip()
        raise AssertionError("\n".join([head, *lines]))


def read_trials(trials: Number) -> int:
    return whole(trials, "hunt", 0, limits.SWEEP_POINTS)


def read_timeout(timeout: Number | None) -> float | None:
    return None if timeout is None else min(float(positive(timeout, "timeout")), 1e6)


def grade_solver(answerer: Answerer, trial: Trial, warn: Callable[[str], None]) -> tuple[list[Grade], list[Grade]]:
    """The grades to report, of which the whole hunt is one; and those of every model that was tried."""
    if (rtol := trial.criterion.rtol or DEFAULT_RTOL) < _TIGHTEST:
        raise InputError(f"rtol is {rtol:g}, past the table's limit of {_TIGHTEST:g}: loosen it, or check a file")
    table = [trial.only] if trial.only else _table(trial, warn)
    places = {model: f"model {index}" for index, model in enumerate(table, 1) if trial.where(model)}
    if not places:
        raise InputError("no stable model of the table is selected, and an empty check cannot pass: select more")
    if trial.variants and not (trial.hunt or trial.fixed) and places.keys() <= reference_table().keys():
        raise InputError("none of the table's variants is selected: select cells of 4 channels or more, or add a hunt")
    digits, named = min(DIGITS, max(LEAST_DIGITS, trial.criterion.digits([]))), set[str]()

    def judged(models: Sequence[Model]) -> Iterator[Grade]:
        for model, answer, truth in zip(models, answerer(models), references(models, digits), strict=True):
            found, extras = _graded(places.get(model, "hunt"), model, answer, truth, trial, digits)
            for key in sorted(extras - named):
                warn(f"the solver's {quoted(key)} is not known, and is ignored.")
            named.update(extras)
            yield found

    grades = list(track(timed(judged([*places])), "Grading", len(places)))
    answered = [found.digits for found in grades if found.digits]
    for name, count in Counter(name for names in answered for name in names).items():
        if count < len(answered):
            warn(f"the solver gave {name} for only {count} of {len(answered)} models.")
    if not trial.hunt:
        is_free = not trial.only and "service_rate" not in trial.fixed
        if is_free and all(model.service_rate == 1 for model in places) and all(found.passed for found in grades):
            warn("each model had service_rate=1, which would hide a fault in its use: add a hunt to vary it.")
        return grades, grades
    hunted, smallest = search(
        lambda model: next(timed(judged([model]))), trial.hunt, trial.where, trial.variants, trial.fixed
    )
    return [*grades, _hunt_grade(hunted, smallest, trial)], grades + hunted


def _table(trial: Trial, warn: Callable[[str], None]) -> list[Model]:
    """The reference table, with the fixed fields in place of its own. Where overload can be stable, it is tried too."""
    table, family = reference_table(variants=trial.variants), Family({}, trial.fixed)
    if not trial.fixed:
        return [*table]
    versions: dict[Model, None] = {}
    for factor, model in product((1, 2) if family.may_be_overloaded else (1,), table):
        with suppress(InputError):
            versions[family.version_of(model, factor)] = None
    selected = [*filter(trial.where, versions)]
    models = [model for model in selected if model in table or is_fair(model, _MOST_WORK)]
    if len(models) < len(selected):
        warn(f"{len(selected) - len(models)} models are left out: their proofs are too costly, or a value underflows.")
    return models


def _graded(
    name: str, model: Model, answer: Answer, truth: Truth | str, trial: Trial, digits: int
) -> tuple[Grade, set[str]]:
    """With the keys that were passed over."""
    if isinstance(answer, str) or isinstance(truth, str):
        return ungraded(name, model, answer if isinstance(answer, str) else truth), set()
    cells = dict(zip(trial.naming.names([*answer]), answer.values(), strict=True))
    extras = {key for key in cells if not is_known(key.partition("[")[0]) and key not in {*DERIVED, *REMARKS, IGNORE}}
    for key in extras:
        if (close := close_name(key, RESULTS)) and close not in cells:
            return ungraded(
                name, model, f"the key {quoted(key)} is not known; the nearest is {close}: rename it"
            ), set()
    readings = readings_of(cells, trial.criterion)
    return grade(name, model, list(value_grades(cells, readings, model, truth, trial.criterion, digits))), extras


def _hunt_grade(hunted: Sequence[Grade], smallest: Grade | None, trial: Trial) -> Grade:
    seconds = sum(found.seconds for found in hunted)
    if smallest and isinstance(smallest.model, Model):
        detail = f"{smallest.detail}, for {smallest.model}. To repeat it: {trial.repeat(smallest.model)}"
        return replace(smallest, id="hunt", detail=detail, seconds=seconds)
    if not hunted:
        return ungraded("hunt", None, "no seeded model is selected, and an empty hunt cannot pass: select more")
    worst = max(hunted, key=lambda found: found.worst_error or 0)
    digits = {name: min(found.digits[name] for found in hunted if name in found.digits) for name in worst.digits}
    title, detail = f"{len(hunted)} seeded models", f"at worst, for {worst.title}, {worst.detail}"
    too_few = f"only {len(hunted)} of the {trial.hunt} trials found a model that is selected"
    short = (too_few,) if len(hunted) < trial.hunt else ()
    return replace(
        worst, id="hunt", title=title, detail=detail, digits=digits, caveats=short, model=None, seconds=seconds
    )
