"""What `guardq verify` runs: every cross-check of the solvers, and every claim of the paper."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase

from guardq.support import workers
from guardq.support.errors import unknown_name
from guardq.support.progress import track
from verification._results import Check, Result, timed
from verification.claims import CLAIMS
from verification.crosschecks import CROSS_CHECKS

CHECKS: tuple[Check, ...] = (*CROSS_CHECKS, *(claim.as_check() for claim in CLAIMS))
_WORTH_A_WORKER = 60  # checks


def select(patterns: Sequence[str], *, full: bool) -> list[Check]:
    """The checks that an id, the part of an id before a slash, or a wildcard names. No pattern names all."""
    chosen: set[str] = set()
    for pattern in map(str, patterns or ["*"]):
        named = [check for check in CHECKS if fnmatchcase(check.id, pattern) or fnmatchcase(check.id, f"{pattern}/*")]
        if not named:
            raise unknown_name("check", pattern, (check.id for check in CHECKS))
        exact = [check for check in named if check.id == pattern]
        quick = [check for check in named if full or not check.slow]
        chosen.update(check.id for check in exact or quick or named)
    return [check for check in CHECKS if check.id in chosen]


def verify(*ids: str, full: bool = False) -> list[Result]:
    """Run the cross-checks of the solvers, and the audit of the paper. A known error of the paper passes.

    Parameters
    ----------
    *ids : str
        Only these: an id, a group such as "oracle", or a wildcard. By default, all.
    full : bool
        Add the slow, deeper checks.

    Returns
    -------
    list of Result

    Raises
    ------
    InputError
        If an id names no check. A check that fails raises nothing: see `Result.passed`.

    Examples
    --------
    >>> [(result.verdict, result.passed) for result in verification.verify("corollary-2.1/row0-phase2")]
    [('misprint', True)]
    """
    checks = select(ids, full=full)
    return list(track(_results(checks), "Verifying", len(checks)))


def _results(checks: Sequence[Check]) -> Iterator[Result]:
    """The results in order. A worker takes checks from the end until the two meet, so each keeps its caches."""
    if len(checks) < _WORTH_A_WORKER or workers.cores() == 1:
        yield from timed(map(_run, checks))
        return
    pending: deque[Check] = deque(checks)
    with ThreadPoolExecutor(1) as feeder, workers.pool(1) as worker:
        from_the_end = feeder.submit(lambda: [worker.submit(_run_by_id, c.id).result() for c in _drained(pending.pop)])
        yield from timed(map(_run, _drained(pending.popleft)))
        yield from reversed(from_the_end.result())


def _drained(take: Callable[[], Check]) -> Iterator[Check]:
    while True:
        try:
            yield take()
        except IndexError:
            return


def _run_by_id(name: str) -> Result:
    return next(timed(_run(check) for check in CHECKS if check.id == name))


def _run(check: Check) -> Result:
    try:
        return check.run()
    except Exception as error:  # a check that cannot be decided fails, and the others still run
        return Result(check.id, check.title, "undecided", False, f"{type(error).__name__}: {error}")
