"""How the kernels are compiled, and how their machine code is kept between runs.

Every first solve waits for the compiler, so kernels are plain loops over arrays that the caller allocates.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Kernel = TypeVar("Kernel", bound=Callable[..., object])

_OPTIONS = {
    "error_model": "numpy",
    "fastmath": False,  # each operation is rounded as it is written: the proofs need that, and results repeat
    "no_cfunc_wrapper": True,
    "_nrt": False,  # nothing is allocated, so no references are counted
}
_SHARED = [Path(__file__), Path(__file__).with_name("lanes.py")]


def kernel(function: Kernel) -> Kernel:
    """Compile a function that Python calls."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # as silent as machine code
    source_hash = _source_hash(Path(function.__code__.co_filename).parent)
    function.__qualname__ += f"_{source_hash}"  # Numba names the cache files after it
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # no folder is writable: compile on each run
        dispatcher._cache = _Cache(function, source_hash)
    return cast(Kernel, dispatcher)


def helper(function: Kernel) -> Kernel:
    """Let kernels call a function. For Python it stays as it is."""
    return cast(Kernel, register_jitable(**_OPTIONS)(function))


def inlined(function: Kernel) -> Kernel:
    """A helper of a hot loop, where a call would cost more than the body."""
    return cast(Kernel, register_jitable(forceinline=True, **_OPTIONS)(function))


def uncompiled(function: Kernel) -> Kernel:
    """A kernel as plain Python, for work that is too small to wait for the compiler."""
    return cast(Kernel, getattr(function, "py_func", function))


def can_compile() -> bool:
    return not numba.config.DISABLE_JIT


@cache
def _source_hash(folder: Path) -> str:
    """Numba looks only at a kernel's own file. But a kernel takes helpers and constants from its whole folder."""
    paths = [*_SHARED, *sorted(folder.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


class _Cache(FunctionCache):  # type: ignore[misc]
    """A cache only saves time, so no trouble with it may stop a solve."""

    def __init__(self, function: object, source_hash: str) -> None:
        super().__init__(function)
        self._source_hash = source_hash

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with suppress(Exception):
            for path in Path(self.cache_path).glob("*.nb[ic]"):
                if self._source_hash not in path.name:
                    path.unlink(missing_ok=True)
            super().save_overload(signature, compiled)
