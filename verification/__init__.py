"""The audit of the paper, the cross-checks of the solvers, and a gate for other people's solvers and formulas."""

from typing import TYPE_CHECKING

from guardq.support.lazy import lazy_names

if TYPE_CHECKING:
    from verification._gate import verify
    from verification._results import Result
    from verification._table import reference_table
    from verification.formulas import check_formula
    from verification.grading import assert_solver
    from verification.ledger import paper_solver
    from verification.report import paper_figure

__all__ = ["Result", "assert_solver", "check_formula", "paper_figure", "paper_solver", "reference_table", "verify"]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "Result": "_results",
        "assert_solver": "grading",
        "check_formula": "formulas",
        "paper_figure": "report",
        "paper_solver": "ledger",
        "reference_table": "_table",
        "verify": "_gate",
    },
)
