"""The errors that guardq raises on purpose. Each message names the value and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class GuardqError(Exception):
    """The base of every guardq error."""


class InputError(GuardqError, ValueError):
    """A parameter, an option or a file is not valid."""


class UnstableModelError(InputError):
    """The orbit grows without bound, so there is no stationary distribution."""


class LimitError(InputError):
    """The request is valid, but past a stated limit on size or work."""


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
