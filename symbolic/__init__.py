"""Exact results, solved from the balance equations with SymPy. Nothing here is typed in from the paper.

Every function takes a `guardq.Model` for numbers, or a `Cell` for symbols. The modules `balance`, `matching`
and `quotients` are there for `verification`.
"""

from typing import TYPE_CHECKING

from guardq.support.lazy import keep_for_pickles, lazy_names

if TYPE_CHECKING:
    from symbolic._closed_forms import closed_forms
    from symbolic._formulas import Formulas
    from symbolic._series import rate_series, taylor_coefficients
    from symbolic._stationary import stationary
    from symbolic._tail import tail
    from symbolic._tail_constants import tail_constants
    from symbolic.balance import Cell

__all__ = [
    "Cell",
    "Formulas",
    "balance",
    "closed_forms",
    "quotients",
    "rate_series",
    "stationary",
    "tail",
    "tail_constants",
    "taylor_coefficients",
]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "Cell": "balance",
        "Formulas": "_formulas",
        "closed_forms": "_closed_forms",
        "rate_series": "_series",
        "stationary": "_stationary",
        "tail": "_tail",
        "tail_constants": "_tail_constants",
        "taylor_coefficients": "_series",
    },
)

keep_for_pickles("symbolic._balance", Cell="symbolic.balance:Cell")
