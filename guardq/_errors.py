"""The errors that guardq raises on purpose. Each message names the value and the remedy."""


class GuardqError(Exception):
    """The base of every guardq error."""


class InputError(GuardqError, ValueError):
    """A parameter, an option or a file is not valid."""


class UnstableModelError(InputError):
    """The orbit grows without bound, so there is no stationary distribution."""


class LimitError(InputError):
    """The request is valid, but past a stated limit on size or work."""
