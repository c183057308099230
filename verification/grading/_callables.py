"""A solver that is a Python callable: loading it, calling it, and turning what it returns into cells."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, contextmanager
from decimal import Decimal
from functools import cached_property, partial
from typing import Any, TypeAlias

import guardq
from guardq import MEASURES, InputError, Model, precise
from guardq.support import workers
from guardq.support.errors import quoted
from guardq.support.functions import described, load_function
from verification._compare import CONTEXT, to_number
from verification.grading._foreign import failing_on_exit
from verification.reading.known import NAMES, RESULTS

Solver: TypeAlias = Callable[[Model], object]
Answer: TypeAlias = dict[str, str] | str  # cells by their keys, or why there are none
Answerer: TypeAlias = Callable[[Sequence[Model]], Iterator[Answer]]

_RATE_LEVEL = 2  # at which a method `rate_rows` is asked


@contextmanager
def calling(solver: Solver, timeout: float | None) -> Iterator[Answerer]:
    """With a time limit the solver runs in a worker, which can be stopped whatever it is doing."""
    if timeout is None:
        yield partial(_each, partial(_answer, solver))
        return
    with ExitStack() as stack:
        running: list[Executor] = []

        def limited(model: Model) -> Answer:
            if not running:
                running.append(stack.enter_context(workers.pool(1)))
                try:
                    running[0].submit(callable, solver).result()  # loading it is not timed
                except Exception as error:
                    raise InputError(
                        f"cannot send the solver to a worker ({quoted(error)}): drop the time limit"
                    ) from error
            try:
                return running[0].submit(_answer, solver, model).result(timeout)
            except (TimeoutError, BrokenExecutor) as error:
                running.clear()
                stack.close()
                return past_the_limit(timeout) if isinstance(error, TimeoutError) else "the solver ended its process"

        yield partial(_each, limited)


def past_the_limit(timeout: float | None) -> str:
    return f"no answer within the time limit of {timeout:g} s"


def _each(answer: Callable[[Model], Answer], models: Iterable[Model]) -> Iterator[Answer]:
    for model in models:
        try:
            with failing_on_exit(f"at the model {model}"):
                found = answer(model)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(f"stopped while the solver was at the model {model}")
            raise
        yield found


def _answer(solver: Solver, model: Model) -> Answer:
    cells: dict[str, str] = {}
    try:
        result = solver(model)
        for key, value in result.items() if isinstance(result, Mapping) else _attributes(result):
            if key == "rate_rows" and callable(value):
                cells |= {key: _text(value(_RATE_LEVEL)), "rate_level": str(_RATE_LEVEL)}
            elif key in NAMES:
                cells[key] = _text(value() if callable(value) else value)
            else:  # it may be anything, and counts only if it has a name that we know
                cells[str(key)] = _text(value) if _is_numeric(value) else ""
    except (Exception, SystemExit) as error:  # a solver that raises fails this model, and the rest still run
        return described(error)
    return cells


def _attributes(result: object) -> Iterator[tuple[str, Any]]:
    """Those of the results that an object has. A property that raises AttributeError is broken, not absent."""
    # `verify` checks the arrays of our own results.
    is_reference = type(result) in (guardq.Solution, precise.Solution, precise.Reference)
    for name in MEASURES if is_reference else (*RESULTS, "rate_level"):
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


def _text(value: Any) -> str:
    """A number, or an array of them, as a cell."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if value is None or isinstance(value, str | int | float | Decimal):
        return "" if value is None else str(value)
    if isinstance(value, Iterable):
        return f"[{', '.join(_text(entry) or 'null' for entry in value)}]"
    return CONTEXT.nstr(to_number(value), 50)


def _is_numeric(value: object) -> bool:
    try:
        return not isinstance(value, Mapping | Iterator) and bool(_text(value))
    except Exception:
        return False


def load_solver(target: str) -> Solver:
    with failing_on_exit("as it was imported"):
        return load_function(target, "the solver", "guardq:solve")
