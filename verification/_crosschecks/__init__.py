"""The routes held against each other, and against what is known in closed form."""

from verification._crosschecks import classical, enclosures, exact, identities, monotone, routes
from verification._crosschecks.registry import REGISTERED

__all__ = ["CROSS_CHECKS", "classical", "enclosures", "exact", "identities", "monotone", "routes"]

_ORDER = ("float64", "oracle", "closed-forms", "taylor", "identity", "classical", "enclosure", "table", "sizing")
CROSS_CHECKS = tuple(sorted(REGISTERED, key=lambda check: _ORDER.index(check.id.split("/")[0])))
