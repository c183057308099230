"""The audit of the paper, the cross-checks of the solvers, and a gate for other people's solvers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from verification._gate import verify
    from verification._grading.solvers import assert_solver
    from verification._ledger.float64 import paper_solver
    from verification._report.figures import paper_figure
    from verification._results import Result
    from verification._table import reference_table

_HOMES = {
    "Result": "_results",
    "assert_solver": "_grading.solvers",
    "paper_figure": "_report.figures",
    "paper_solver": "_ledger.float64",
    "reference_table": "_table",
    "verify": "_gate",
}
__all__ = ["Result", "assert_solver", "paper_figure", "paper_solver", "reference_table", "verify"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `guardq --help` can list this package's commands without SymPy."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"verification.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
