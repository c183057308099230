"""What a check reports, whichever kind it is."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Result:
    id: str
    title: str
    verdict: str
    passed: bool
    detail: str
    recorded: str = "holds"  # the verdict that passes
    evidence: str = "high-precision numerics"
    worst_error: float | None = None
    tolerance: float | None = None

    def _gate(self) -> str:
        return "pass" if self.passed else "FAIL"

    def _figures(self) -> list[str]:
        """The worst error and the tolerance, as text."""
        return [
            "" if value is None else f"{value:.1e}" if value else "0" for value in (self.worst_error, self.tolerance)
        ]

    def _as_json(self) -> dict[str, Any]:
        finite = self.worst_error is not None and math.isfinite(self.worst_error)
        return asdict(self) | {"worst_error": self.worst_error if finite else None}


class Check(NamedTuple):
    id: str
    title: str
    run: Callable[[], Result]
    slow: bool = False  # runs only under --full, or when selected by its id
