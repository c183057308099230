"""Running someone else's solver inside this process."""

import atexit
import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stdout, suppress
from pathlib import Path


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
