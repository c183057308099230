"""Running someone else's solver inside this process."""

import atexit
import ctypes
import os
import platform
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stdout, suppress
from pathlib import Path

_HANDLER = ctypes.CFUNCTYPE(None, ctypes.c_void_p)
_GLIBC = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None  # others may never release a handler


@contextmanager
def kept_apart() -> Iterator[None]:
    """Send what it prints to stderr, from any language, and undo a change of the working folder."""
    _flush()
    ours = os.dup(1)
    os.dup2(2, 1)
    try:
        with chdir(Path.cwd()), redirect_stdout(sys.stderr):
            yield
    finally:
        _flush()
        os.dup2(ours, 1)
        os.close(ours)
        atexit.register(_divert)  # Fortran and C++ empty their own buffers only as the process ends


def _divert() -> None:
    _flush()
    os.dup2(2, 1)


def _flush() -> None:
    with suppress(OSError, ValueError):
        for stream in (sys.stdout, sys.__stdout__):
            if stream is not None:
                stream.flush()
    with suppress(OSError, TypeError):  # no C library by that name, as on Windows
        ctypes.CDLL(None).fflush(None)


@contextmanager
def failing_on_exit(place: str) -> Iterator[None]:
    """Compiled code can end the whole process with status 0, as Fortran's STOP does. That must not look like a pass.

    Within the block, C's `exit` gives status 1 and names the place.
    """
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
