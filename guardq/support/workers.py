"""Worker processes. They come from loky, which unlike multiprocessing does not run the caller's script again."""

import gc
import os
import signal
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

_WATCH_SECONDS = 0.2


def collect_rarely() -> None:
    """For a process of our own. Numba and SymPy make many objects and little garbage."""
    gc.set_threshold(100_000)


def cores() -> int:
    """How many workers are of use. A daemon, such as a worker of `multiprocessing.Pool`, may start none."""
    import multiprocessing

    import loky

    return 1 if multiprocessing.current_process().daemon else int(loky.cpu_count())


@contextmanager
def pool(count: int) -> Iterator[Executor]:
    """Workers that leave Ctrl-C to this process, and die with the block or with this process."""
    import loky

    workers = loky.ProcessPoolExecutor(count, initializer=_serve, initargs=(os.getpid(),))
    try:
        if os.name == "posix":
            _start_without_ctrl_c(workers)
        yield workers
    finally:
        workers.shutdown(kill_workers=True)


def _start_without_ctrl_c(workers: Executor) -> None:
    """They inherit the blocked signal. Otherwise it could reach one before `_serve` does, and print a traceback."""
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # starting it unblocks the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        workers.submit(int)  # the first job starts them all
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)  # a parent that was killed could not stop us

    collect_rarely()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
