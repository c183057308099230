"""The routes compared with each other, and with what is known in closed form."""

from importlib import import_module
from pkgutil import iter_modules

from verification.crosschecks._registry import REGISTERED

for _module in iter_modules(__path__):  # each registers its checks as it is imported
    import_module(f"{__name__}.{_module.name}")

# The first groups share cached solutions. The two processes of a run meet in the last ones, which do not.
_ORDER = (
    "float64 oracle closed-forms identity classical enclosure model taylor series table "
    "sizing callers chains certificates seeded"
)
CROSS_CHECKS = tuple(sorted(REGISTERED, key=lambda check: _ORDER.split().index(check.id.split("/")[0])))
