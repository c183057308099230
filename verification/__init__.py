"""The audit of the paper, the cross-checks of the solvers, and a gate for other people's solvers and formulas."""

from typing import TYPE_CHECKING

from guardq.support.lazy import keep_for_pickles, lazy_names

if TYPE_CHECKING:
    from verification._results import Result
    from verification._suite import verify
    from verification.claims import paper_solver
    from verification.formulas import check_formula
    from verification.grading import assert_solver
    from verification.references.tables import reference_table
    from verification.report.paper_figures import paper_figure

__all__ = ["Result", "assert_solver", "check_formula", "paper_figure", "paper_solver", "reference_table", "verify"]

__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "Result": "_results",
        "assert_solver": "grading",
        "check_formula": "formulas",
        "paper_figure": "report.paper_figures",
        "paper_solver": "claims",
        "reference_table": "references.tables",
        "verify": "_suite",
    },
)

keep_for_pickles("verification.ledger")
keep_for_pickles("verification.ledger.claim", Ruling="verification.claims:Ruling")
