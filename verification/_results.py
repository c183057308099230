"""What a check reports, whichever kind it is."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple, TypeAlias, TypeVar

Evidence: TypeAlias = str  # what kind of computation a verdict rests on
SYMBOLIC = "symbolic identity"
EXACT = "exact arithmetic at points"
INTERVALS = "interval arithmetic"
NUMERIC = "high-precision numerics"
EXTRAPOLATED = "high-precision extrapolation"
FLOATS = "float64 numerics"


@dataclass(frozen=True)
class Result:
    """The outcome of one check.

    Attributes
    ----------
    id, title : str
    verdict : str
        "holds", "misprint", "qualified" or "refuted" for a claim; else "holds" or "fails". "undecided" if it broke.
    recorded : str
        The verdict that passes.
    passed : bool
    detail, evidence : str
        The grounds of the verdict, and what kind of computation gave them.
    worst_error, tolerance : float or None
        Relative errors, where numbers were compared.
    seconds : float
        How long it took.
    skipped : bool
        It decides nothing, so it neither passes nor fails the run.

    Examples
    --------
    >>> (result,) = verification.verify("classical/guard-loss")
    >>> result.verdict, result.worst_error < result.tolerance
    ('holds', True)
    """

    id: str
    title: str
    verdict: str
    passed: bool
    detail: str
    recorded: str = "holds"
    evidence: Evidence = "none"
    worst_error: float | None = None
    tolerance: float | None = None
    seconds: float = field(default=0.0, compare=False, repr=False, kw_only=True)
    skipped: bool = field(default=False, repr=False, kw_only=True)


class Check(NamedTuple):
    id: str
    title: str
    run: Callable[[], Result]
    slow: bool = False  # runs only under --full, or when selected by its id


Outcome = TypeVar("Outcome", bound=Result)


def timed(results: Iterable[Outcome]) -> Iterator[Outcome]:
    """Each result of a lazy sequence, with the time that it took to make."""
    start = time.perf_counter()
    for result in results:
        yield replace(result, seconds=time.perf_counter() - start)
        start = time.perf_counter()


def result_text(result: Result) -> str:
    return "pass" if result.passed else "skip" if result.skipped else "FAIL"


def error_texts(result: Result) -> list[str]:
    """The worst error and the tolerance."""
    return [
        "" if value is None else f"{value:.1e}" if value else "0" for value in (result.worst_error, result.tolerance)
    ]


def as_json(result: Result) -> dict[str, object]:
    finite = result.worst_error is not None and math.isfinite(result.worst_error)
    repeatable = {shown.name: getattr(result, shown.name) for shown in fields(result) if shown.repr}
    return repeatable | {"worst_error": result.worst_error if finite else None}
