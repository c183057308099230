"""The routes held against each other, and against what is known in closed form."""

from verification.crosschecks import (  # noqa: F401  they register
    classical,
    enclosures,
    exact,
    identities,
    proof_steps,
    routes,
    seeded,
    sizing,
    statement,
)
from verification.crosschecks.registry import REGISTERED

__all__ = ["CROSS_CHECKS"]

_ORDER = (
    "model",
    "seeded",
    "float64",
    "oracle",
    "closed-forms",
    "taylor",
    "identity",
    "classical",
    "enclosure",
    "table",
    "sizing",
)
CROSS_CHECKS = tuple(sorted(REGISTERED, key=lambda check: _ORDER.index(check.id.split("/")[0])))
