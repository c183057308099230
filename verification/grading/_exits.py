"""Compiled code can end the whole process with status 0, as Fortran's STOP does. That must not look like a pass."""

import ctypes
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager

_HANDLER = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None  # others may never release a handler


@contextmanager
def failing_on_exit(place: str) -> Iterator[None]:
    """Within the block, C's `exit` gives status 1 and names the place."""
    if _GLIBC is None:
        yield
        return
    watched: int | None = os.getpid()  # a child that the solver forks may end as it likes

    def fail(_: int | None) -> None:
        if os.getpid() == watched:
            text = f"guardq: the solver ended the process {place}: let it return or raise instead\n"
            os.write(2, text.encode())
            os._exit(1)

    handler = _HANDLER(fail)
    _GLIBC["__cxa_atexit"](handler, None, handler)
    try:
        yield
    finally:
        watched = None
        _GLIBC["__cxa_finalize"](handler)  # runs it and forgets it, while Python is still there
