"""Exact results, solved from the balance equations with SymPy. Nothing here is typed in from the paper.

Every function takes a `guardq.Model` for numbers, or `Cell(channels)` for symbols. The modules `balance` and
`printing` are there for `verification`.
"""

from typing import TYPE_CHECKING

from guardq.support.lazy import lazy_names

if TYPE_CHECKING:
    from symbolic._closed_forms import closed_forms
    from symbolic._formulas import Formulas
    from symbolic._tail import tail
    from symbolic._tail_constants import tail_constants
    from symbolic._taylor import taylor_coefficients
    from symbolic.balance import Cell

__all__ = ["Cell", "Formulas", "balance", "closed_forms", "printing", "tail", "tail_constants", "taylor_coefficients"]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "Cell": "balance",
        "Formulas": "_formulas",
        "closed_forms": "_closed_forms",
        "tail": "_tail",
        "tail_constants": "_tail_constants",
        "taylor_coefficients": "_taylor",
    },
)
