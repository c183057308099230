"""Long loops report here. Nothing is shown unless a front end listens, so the solvers do no I/O."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeAlias, TypeVar

Step = TypeVar("Step")
# Given a label and a number of steps, a listener yields the function to call after each step.
# With no steps, the label is a message.
Listener: TypeAlias = Callable[[str, int], AbstractContextManager[Callable[[], None]]]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track(steps: Iterable[Step], label: str, total: int) -> Iterator[Step]:
    listener = _listener.get()
    with listener(label, total) if listener and total else nullcontext(lambda: None) as advance:
        for step in steps:
            yield step
            advance()


def announce(message: str) -> None:
    """Tell of a wait that has no steps."""
    if listener := _listener.get():
        with listener(message, 0):
            pass
