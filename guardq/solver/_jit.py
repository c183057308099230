"""How the kernels are compiled, and how their machine code is kept between runs.

Every first solve waits for the compiler, so kernels are plain loops over arrays that the caller allocates.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.extending import register_jitable

Kernel = TypeVar("Kernel", bound=Callable[..., object])

_OPTIONS = {
    "error_model": "numpy",
    "fastmath": {"contract"},  # fused multiply-add alone: reordering sums would undo the split service rate
    "no_cfunc_wrapper": True,
    "_nrt": False,  # nothing is allocated, so no references are counted
}
# Numba looks only at a kernel's own file. But a kernel takes helpers and constants from this whole folder.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_EDITION = hashlib.sha256(_SOURCES).hexdigest()[:16]


def kernel(function: Kernel) -> Kernel:
    """Compile a function that Python calls."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # as silent as machine code
    function.__qualname__ += f"_{_EDITION}"  # Numba names the cache files after it
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # no folder is writable: compile on each run
        dispatcher._cache = _Cache(function)
    return cast(Kernel, dispatcher)


def helper(function: Kernel) -> Kernel:
    """Let kernels call a function. For Python it stays as it is."""
    return cast(Kernel, register_jitable(**_OPTIONS)(function))


def inlined(function: Kernel) -> Kernel:
    """A helper of a hot loop, where a call would cost more than the body."""
    return cast(Kernel, register_jitable(forceinline=True, **_OPTIONS)(function))


class _Cache(FunctionCache):  # type: ignore[misc]
    """A cache only saves time, so no trouble with it may stop a solve."""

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
                if _EDITION not in path.name:
                    path.unlink(missing_ok=True)
            super().save_overload(signature, compiled)
