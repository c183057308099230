"""The errors that guardq raises on purpose. Each message names the value and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class GuardqError(Exception):
    """The base of every error that guardq raises on purpose. Its message names the value and the remedy.

    Examples
    --------
    >>> try:
    ...     guardq.solve(5)
    ... except guardq.GuardqError as error:
    ...     print(error)
    the model is of type int: give a guardq.Model
    """


class InputError(GuardqError, ValueError):
    """A parameter, an option or a file is not valid. It is also a `ValueError`.

    Examples
    --------
    >>> try:
    ...     guardq.Model(channels=0, handover_rate=1, fresh_rate=1, retrial_rate=1)
    ... except guardq.InputError as error:
    ...     print(error)
    channels is '0': give a whole number, 1 or more
    """


class UnstableModelError(InputError):
    """The orbit grows without bound, so there is no stationary distribution.

    Examples
    --------
    >>> try:
    ...     guardq.Model(channels=2, handover_rate=1, fresh_rate=1, retrial_rate=1)
    ... except guardq.UnstableModelError as error:
    ...     print(error)
    the model is unstable at load 1: it needs λ < cν, ...
    """


class LimitError(InputError):
    """The request is valid, but past a limit on size or work that docs/limits.md states.

    Examples
    --------
    >>> try:
    ...     guardq.Model(channels=10**9, handover_rate=1, fresh_rate=1, retrial_rate=1)
    ... except guardq.LimitError as error:
    ...     print(error)
    channels is '1000000000', past the limit of 10,000,000: give at most that
    """


def quoted(value: object) -> str:
    """A user's value for a message: short, and free of control characters."""
    try:
        text = repr(value if isinstance(value, str) else str(value))
    except ValueError:  # Python refuses to print very long integers
        return "a very long number"
    return text if len(text) <= 50 else f"{text[:40]}…{text[-1]}"


def nearest(name: object, known: Iterable[str]) -> str:
    return get_close_matches(str(name)[:100], list(known), n=1, cutoff=0)[0]


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    return InputError(f"there is no {kind} {quoted(name)}: the nearest is {nearest(name, known)}")
