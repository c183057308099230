"""A cross-check is a function that fills a comparison. Its docstring is its title."""

from collections.abc import Callable
from typing import TypeAlias

from guardq.solver import SOLVER_KERNELS
from verification._compare import Comparison
from verification._results import Check, Evidence, Result
from verification.references.examples import DIGITS

Body: TypeAlias = Callable[..., None]

FLOAT64 = 1e-12  # what the float64 solver promises
PRECISE = 10.0**-DIGITS

REGISTERED: list[Check] = []


def cross_check(
    name: str, tolerance: float, evidence: Evidence, *, slow: bool = False, says: str = "", **arguments: object
) -> Callable[[Body], Body]:
    """One body may serve several checks. Each passes its own `arguments`, and `says` its own title."""
    place = len(REGISTERED)  # so that stacked decorators are listed from the top down

    def register(body: Body) -> Body:
        title = says or (body.__doc__ or name).splitlines()[0]

        def run() -> Result:
            comparison = Comparison(tolerance)
            with SOLVER_KERNELS.forced(compiled=True):  # however small the models are
                body(comparison, **arguments)
            verdict = "holds" if comparison.passed else "fails"
            detail = f"the worst of {comparison.count}: {comparison}"
            return Result(
                name, title, verdict, comparison.passed, detail, "holds", evidence, comparison.worst, tolerance
            )

        REGISTERED.insert(place, Check(name, title, run, slow))
        return body

    return register
