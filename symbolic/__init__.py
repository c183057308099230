"""Exact results, solved from the balance equations with SymPy. Nothing here is typed in from the paper.

Every function takes a `guardq.Model` for numbers, or `Cell(channels)` for symbols.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from symbolic._balance import Cell
    from symbolic._closed_forms import closed_forms
    from symbolic._formulas import Formulas
    from symbolic._tail import tail
    from symbolic._tail_constants import tail_constants
    from symbolic._taylor import taylor_coefficients

__all__ = ["Cell", "Formulas", "closed_forms", "tail", "tail_constants", "taylor_coefficients"]

_HOMES = ("_balance", "_formulas", "_closed_forms", "_tail", "_tail_constants", "_taylor")


def __getattr__(name: str) -> Any:
    """Import SymPy on first use, so that `guardq --help` can list this package's command without it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"symbolic.{_HOMES[__all__.index(name)]}"), name)


def __dir__() -> list[str]:
    return __all__
