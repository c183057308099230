"""The routes held against each other, and against what is known in closed form."""

from verification.crosschecks import classical, enclosures, exact, identities, monotone, routes  # noqa: F401  they register
from verification.crosschecks.registry import REGISTERED

__all__ = ["CROSS_CHECKS"]

_ORDER = ("float64", "oracle", "closed-forms", "taylor", "identity", "classical", "enclosure", "table", "sizing")
CROSS_CHECKS = tuple(sorted(REGISTERED, key=lambda check: _ORDER.index(check.id.split("/")[0])))
