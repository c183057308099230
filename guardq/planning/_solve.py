"""The one entry to both float64 solvers."""

from __future__ import annotations  # keeps the signatures in help() short

from typing import TYPE_CHECKING, overload

from guardq.model import Model
from guardq.model.chains import Chain
from guardq.solver import TOLERANCE, Solution, solve_model
from guardq.support.errors import InputError
from guardq.support.numbers import Number, relative_tolerance

if TYPE_CHECKING:
    from guardq.precise.chain_solution import ChainSolution


@overload
def solve(model: Model, *, tolerance: Number = ..., truncation_level: Number | None = ...) -> Solution: ...
@overload
def solve(model: Chain, *, tolerance: Number = ..., truncation_level: Number | None = ...) -> ChainSolution: ...
def solve(
    model: Model | Chain, *, tolerance: Number = TOLERANCE, truncation_level: Number | None = None
) -> Solution | ChainSolution:
    """The stationary measures of a model or a chain, in float64.

    Parameters
    ----------
    model : Model or Chain
    tolerance : number
        The orbit is truncated where every measure meets this relative error.
    truncation_level : int, optional
        For a `Model`, truncates the orbit here instead. The result is then conditional on the orbit being no larger.

    Returns
    -------
    Solution
        For a chain, it has the names of a `guardq.precise.ChainReference` as floats, `truncation_error` and `plot()`.

    Raises
    ------
    InputError
        If an argument is not valid.
    UnstableModelError
        If a chain is shown to be unstable.
    LimitError
        If the work is past a limit of docs/limits.md.

    Examples
    --------
    >>> model = guardq.Model(channels=5, handover_rate=0.7, fresh_rate=2.8, retrial_rate=1)
    >>> round(guardq.solve(model).handover_blocking, 12)
    0.250012210669
    >>> queue = guardq.Chain([guardq.Move(0, 0, 1, rate=3), guardq.Move(0, 0, -1, rate="n")])  # Poisson with mean 3
    >>> round(guardq.solve(queue).level_variance, 12)
    3.0
    """
    if not isinstance(model, Chain):
        return solve_model(model, tolerance=tolerance, truncation_level=truncation_level)
    if truncation_level is not None:
        raise InputError("a chain's truncation level follows from the tolerance: drop it, or export the chain")
    from guardq.precise.chain_solution import solve_chain  # SciPy is imported on first use

    return solve_chain(model, relative_tolerance(tolerance, "tolerance"))
