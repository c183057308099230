"""The routes compared with each other, and with what is known in closed form."""

from verification.crosschecks import (  # they register
    _chains,
    _classical,
    _closed_laws,
    _enclosures,
    _exact,
    _floats,
    _identities,
    _proof_steps,
    _routes,
    _seeded,
    _series,
    _sizing,
    _statement,
    _tagged_call,
)
from verification.crosschecks._registry import REGISTERED

# The first groups share cached solutions. The two processes of a run meet in the last ones, which do not.
_ORDER = (
    "float64 oracle closed-forms identity classical enclosure model taylor series table sizing callers chains seeded"
)
CROSS_CHECKS = tuple(sorted(REGISTERED, key=lambda check: _ORDER.split().index(check.id.split("/")[0])))
