"""Worker processes. They come from loky, which unlike multiprocessing does not run the caller's script again."""

import signal
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager


def cores() -> int:
    import loky

    return int(loky.cpu_count())


@contextmanager
def pool(count: int) -> Iterator[Executor]:
    """Workers that leave Ctrl-C to this process, and die with the block."""
    import loky

    workers = loky.ProcessPoolExecutor(count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))
    try:
        yield workers
    finally:
        workers.shutdown(kill_workers=True)
