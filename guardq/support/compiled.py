"""Kernels: plain loops over arrays that the caller allocates, which Numba compiles once their work repays the wait.

Until then they run as plain Python, and Numba is not imported. If it fails, they stay so. Only `machine_code.py` and
the modules given to `emitted_by` use Numba's internals.
"""

import hashlib
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property, partial
from importlib import import_module
from pathlib import Path
from threading import RLock
from typing import Any, TypeVar, cast

from guardq.support.progress import announce

Function = TypeVar("Function", bound=Callable[..., object])
Value = TypeVar("Value")

# Work is estimated in seconds of plain Python on a usual machine. Only its ratio to these two matters.
LOADING, COMPILING = 0.3, 2.5

_SHARED = [Path(__file__).with_name(name) for name in ("compiled.py", "lanes.py", "machine_code.py")]
_jobs_ahead = ContextVar("jobs ahead", default=1)
_LOCK = RLock()
_unregistered: list[Callable[[], object]] = []  # what Numba must be told before it compiles
_given_up: set[str] = set()


class CompilerError(Exception):
    """Numba is switched off, or cannot compile a kernel."""


class Kernels:
    """The kernels of one folder. They leave plain Python together."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._plain_work, self._repaid = folder, 0.0, False
        self._forced = ContextVar[bool | None]("forced", default=None)

    @property
    def are_compiled(self) -> bool:
        forced = self._forced.get()
        return (self._repaid if forced is None else forced) and "compiler" not in _given_up

    def expect(self, work: float) -> bool:
        """Count work that is about to be done, and tell whether compiled kernels will do it."""
        if not self._repaid and self._forced.get() is None:
            foreseen = self._plain_work + work * _jobs_ahead.get()
            self._repaid = foreseen > COMPILING or (foreseen > LOADING and self._are_cached)
            self._plain_work += work
        return self.are_compiled

    @contextmanager
    def forced(self, *, compiled: bool) -> Iterator[None]:
        """Take one of the two ways whatever the work, so that a check can reach both."""
        with _set(self._forced, compiled):
            yield

    @cached_property
    def source_hash(self) -> str:
        """Numba looks only at a kernel's own file. But a kernel takes helpers and constants from its whole folder."""
        paths = [*_SHARED, *sorted(self._folder.glob("*.py"))]
        return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]

    @cached_property
    def _are_cached(self) -> bool:
        """Look where Numba would, without importing it."""
        index = f"*{self.source_hash}*.nbi"
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            return any(Path(chosen).glob(f"*/{index}"))
        for_the_user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "numba")  # noqa: PTH111
        return any(self._folder.glob(f"__pycache__/{index}")) or any(for_the_user.glob(f"*/{index}"))


@cache
def kernels_in(folder: Path) -> Kernels:
    return Kernels(folder)


class Kernel:
    """A function whose two forms give the same results. A call takes the one that its folder has chosen."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function, self._kernels = function, kernels_in(Path(function.__code__.co_filename).parent)

    def __call__(self, *arguments: object) -> Any:
        if self._kernels.are_compiled:
            try:
                return self.compiled(*arguments)
            except CompilerError:
                pass
        import numpy as np

        with np.errstate(all="ignore"):  # as silent as machine code
            return self.function(*arguments)

    def compiled(self, *arguments: object) -> Any:
        """Machine code raises nothing. So after an error, it has not run, and the arguments are as they were."""
        try:
            return self.dispatcher(*arguments)
        except (CompilerError, MemoryError):
            raise
        except Exception as error:
            give_up("compiler", "computes in plain Python, with the same results but far more slowly", error)
            raise CompilerError from error

    @cached_property
    def dispatcher(self) -> Any:
        with _LOCK:
            import numba

            if numba.config.DISABLE_JIT:
                _given_up.add("compiler")  # on purpose, so without a warning
                raise CompilerError
            while _unregistered:
                _unregistered.pop(0)()
            return _machine_code().dispatcher(self.function, self._kernels.source_hash)


def kernel(function: Function) -> Function:
    """A function that Python calls, and that may be compiled."""
    return cast(Function, Kernel(function))


def helper(function: Function) -> Function:
    """Let kernels call a function. For Python it stays as it is."""
    _unregistered.append(lambda: _machine_code().register(function, inline=False))
    return function


def inlined(function: Function) -> Function:
    """A helper of a hot loop, where a call would cost more than the body."""
    _unregistered.append(lambda: _machine_code().register(function, inline=True))
    return function


def emitted_by(module: str) -> None:
    """Name the module that gives Numba the machine code of some plain functions."""
    _unregistered.append(partial(import_module, module))


@contextmanager
def jobs_ahead(count: int) -> Iterator[None]:
    """So many jobs like this one are still to come, so compiling is repaid sooner."""
    with _set(_jobs_ahead, count):
        yield


def announce_compiling() -> None:
    announce("Compiling, which takes some seconds. Later runs use the cached code.")


def give_up(part: str, consequence: str, error: Exception) -> None:
    """Do without the compiler or its cache from now on, with one warning."""
    if part not in _given_up:
        _given_up.add(part)
        cause = f"{type(error).__name__}: {error}".strip().splitlines()[0]
        warnings.warn(
            f"Numba's {part} does not work as expected ({cause}), so guardq {consequence}: "
            "install a newer guardq or an older Numba",
            RuntimeWarning,
            stacklevel=2,
        )


def _machine_code() -> Any:
    return import_module("guardq.support.machine_code")


@contextmanager
def _set(variable: ContextVar[Value], value: Value) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
