"""`guardq check` on a certificate. The verdict is that of the stand-alone checker."""

from contextlib import suppress
from pathlib import Path

from guardq.support.files import is_stored
from verification._results import Result
from verification.cli._outcome import Outputs, conclude

_FIELDS = (b'"moves"', b'"bounds"', b'"pinned"', b'"lyapunov"')


def is_certificate(path: Path) -> bool:
    """A damaged one still has two of its fields, and no file of results has."""
    from guardq.precise.check_certificate import MOST_BYTES

    with suppress(OSError):
        if is_stored(path):
            with path.open("rb") as file:
                data = file.read(MOST_BYTES).replace(b"\0", b"") if b"{" in file.peek()[:100] else b""
            return sum(field in data for field in _FIELDS) >= 2
    return False


def judge_certificate(path: Path, outputs: Outputs) -> None:
    from guardq.precise import check_certificate as checker

    try:
        verdict, detail = "holds", f"it proves {checker.check(str(path))}"
    except checker.RefusedError as refusal:
        verdict, detail = "fails", f"it proves nothing, since {refusal}"
    result = Result("certificate", str(path), verdict, verdict == "holds", detail, evidence="exact arithmetic")
    text = f"pass certificate: {detail}" if result.passed else str(path)
    conclude("guardq check", [result], text, outputs)
