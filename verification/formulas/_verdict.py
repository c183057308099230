"""The verdict on a formula: an identity, agreement at seeded points, or a counterexample."""

from __future__ import annotations  # keeps the signatures in help() short

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from guardq import InputError, LimitError
from guardq.model.chains import ChainFamily
from guardq.support.numbers import Number, exact, relative_tolerance
from verification._results import EXACT, INTERVALS, SYMBOLIC, Result
from verification.formulas._claim import read_claim
from verification.formulas._region import MOST_FREE_CHANNELS, NAMES, Region
from verification.formulas._trial import AnyPoint, AnyRegion, Finding, Trial
from verification.grading import Grade, narrowest_condition, where_it_holds

if TYPE_CHECKING:
    import sympy

_BESIDE_AN_IDENTITY = 100  # points, of which the cheap ones are proved


class Judgement(NamedTuple):
    result: Result
    tried: Iterator[Grade]
    remarks: list[str]
    reading: str  # the formula as it was read


def check_formula(
    formula: str | sympy.Equality, right: object = None, /, *, rtol: Number | None = None, **fixed: object
) -> Result:
    """Judge a formula for the measures, for pi[i,n], or for an entry r[row,i] of R^(n).

    The float64 solver searches thousands of models for a counterexample, which is then proved.

    Parameters
    ----------
    formula : str or sympy.Eq
        The whole claim in plain text or LaTeX, such as "mean_busy = lambda/nu"; or its left side alone.
    right : SymPy expression or str, optional
        The right side, in symbols named c, g, n, lambda, lambda_1, lambda_2, mu, nu, rho, theta, p_1, p_2, q and K.
    rtol : number, optional
        For an approximation: the relative error that still passes. Without it, the formula must be exact.
    **fixed
        Fields of `guardq.Model`, or those symbols. A field with a default keeps it, unless it is ν or is named.

    Returns
    -------
    Result
        Its `evidence` is "symbolic identity" for an identity. Its `detail` has the digits, or a counterexample.

    Raises
    ------
    InputError
        If the formula cannot be read, or no stable model has the fixed values. A wrong formula raises nothing.

    Examples
    --------
    >>> import sympy
    >>> rho, mu, nu = sympy.symbols("rho mu nu")
    >>> result = verification.check_formula("mean_orbit", rho**2 * (1 + nu / mu) / (1 - rho), channels=1, guards=0)
    >>> result.passed, result.evidence
    (True, 'symbolic identity')
    """
    result, _, remarks, reading = judge(formula, right, fixed.items(), rtol)
    return replace(result, detail=" ".join([f"{result.detail}.", *remarks, f"It was read as {reading}"]))


def judge(
    formula: object,
    right: object,
    settings: Iterable[tuple[str, object]],
    rtol: Number | None,
    chains: ChainFamily | None = None,
) -> Judgement:
    region: AnyRegion
    if chains:
        from verification.formulas._chains import ChainRegion, names_of  # SciPy is imported on first use

        claim = read_claim(formula, right, names_of(chains))
        region = ChainRegion(claim, chains, {name: str(value) for name, value in settings})
    else:
        claim = read_claim(formula, right, NAMES)
        region = Region(claim, settings)
    tolerance = None if rtol is None or not exact(rtol, "rtol") else relative_tolerance(rtol, "rtol")
    if tolerance and claim.remainder:
        raise InputError("rtol and O(…) contradict each other, since a series is judged exactly: drop one")
    if not tolerance and any(relation.sign == "≈" for relation in claim.relations):
        raise InputError("the formula has ≈, which does not say how close: give rtol (--rtol), such as 1%")
    trial, is_identity = Trial(claim, region, tolerance), False
    if isinstance(region, Region) and "channels" in region.fixed and not claim.remainder:
        from verification.formulas import _identity  # SymPy is imported on first use

        trial.exact = _identity.with_closed_forms(claim, region)
        is_identity = trial.exact is not None and _identity.is_identity(trial.exact, region)
    points = trial.draw(_BESIDE_AN_IDENTITY if is_identity else 0)
    if points and not is_identity:
        trial.search(points)
    remarks = [*region.remarks]
    failure = trial.counterexample()
    _require_a_finding(trial, region)

    findings = trial.searched or trial.proved
    result = Result("formula", f"for {str(region) or 'every model'}", "undecided", False, "", tolerance=tolerance)
    result = replace(result, evidence=EXACT if claim.remainder else INTERVALS)
    if failure:
        is_wrong = failure.comparison.verdict == "fails"
        detail = f"{'wrong' if is_wrong else 'undecided'}. At {failure.point}, {failure.comparison.detail()}"
        result = replace(result, verdict="fails" if is_wrong else "undecided", worst_error=failure.comparison.least)
        if tolerance:
            remarks.append(_where_it_is_good([*_graded(findings, tolerance)], tolerance))
    elif reason := _why_it_is_open(trial):
        detail = f"undecided: {reason}"
    elif is_identity:
        detail = "an identity: its difference from the derived closed form is 0 in symbols"
        result = replace(result, verdict="holds", passed=True, evidence=SYMBOLIC, tolerance=None)
    else:
        worst = max(_holding(trial.proved), key=lambda found: (found.comparison.least, found.comparison.most))
        detail = _agreement(trial, worst, tolerance, bool(claim.remainder))
        result = replace(result, verdict="holds", passed=True, worst_error=worst.comparison.least)
        remarks += _coverage(trial)
    return Judgement(replace(result, detail=detail), _graded(findings, tolerance), remarks, claim.text)


def _holding(findings: Sequence[Finding]) -> list[Finding]:
    return [found for found in findings if found.comparison.verdict == "holds"]


def _require_a_finding(trial: Trial, region: AnyRegion) -> None:
    if not (findings := trial.proved + trial.searched):
        remedy = "Change what is set"
        if isinstance(region, Region) and "channels" not in region.fixed:
            remedy += f", or set c, which is otherwise at most {MOST_FREE_CHANNELS}"
        raise InputError(
            f"no model with {str(region) or 'these parameters'} can be tried. In the last, {trial.refusal}. {remedy}"
        )
    if all(found.comparison.verdict == "open" for found in findings):
        point, comparison, _ = findings[0]
        raise LimitError(f"at {point}, {comparison.detail()}: simplify the formula, or set a smaller cell")


def _why_it_is_open(trial: Trial) -> str:
    """Empty if the findings are enough for a pass."""
    settled = {found.point for found in _holding(trial.proved)}
    suspects = [found for found in trial.searched if found.comparison.verdict in ("fails", "undecided")]
    for point, comparison, _ in suspects:
        if point not in settled:
            return f"at {point}, {comparison.detail('the float64 value')}, but no proof settles that"
    if not settled or all(5 * len(_holding(findings)) <= len(findings) for findings in (trial.searched, trial.proved)):
        point, comparison, _ = next(f for f in trial.proved + trial.searched if f.comparison.verdict != "holds")
        return f"most points decide nothing. At {point}, {comparison.detail()}"
    return ""


def _graded(findings: Iterable[Finding], rtol: float | None) -> Iterator[Grade]:
    for point, comparison, digits in findings:
        verdict, error = comparison.verdict, comparison.least
        detail = comparison.detail("the proved value" if digits else "the float64 value")
        yield Grade(
            *("formula", str(point), verdict, verdict == "holds", detail, "holds", INTERVALS, error, rtol),
            skipped=verdict in ("open", "tie"),
            model=point.model,
            indices=point.indices,
        )


def _points(count: int) -> str:
    return f"{count:,} seeded point" if count == 1 else f"{count:,} seeded points"


def _agreement(trial: Trial, worst: Finding, rtol: float | None, is_series: bool) -> str:
    searched, proved = _points(len(_holding(trial.searched))), _holding(trial.proved)
    if is_series:
        return f"agrees with the exact series at {searched}, which is evidence and not proof"
    if rtol:
        at_worst = f"The worst of those is at {worst.point}, where {worst.comparison.detail()}"
        return f"within {rtol:g} at {searched}, by the float64 solver, and at {len(proved)} by a proof. {at_worst}"
    digits = min(min(found.digits, -math.log10(found.comparison.most or 1e-300)) for found in proved)
    return (
        f"agrees to {digits:.0f} digits at {_points(len(proved))}, by proofs, and to {-math.log10(trial.error):.0f} "
        f"digits at {searched}, by the float64 solver, which is evidence and not proof"
    )


def _coverage(trial: Trial) -> list[str]:
    """What a pass rests on, and what it does not."""
    held = [found.point for found in _holding(trial.searched + trial.proved)]
    rows = [point.features() for point in held]
    ranges = [_range(name, seen) for name in rows[0] if len(seen := {row[name] for row in rows}) > 1]
    remarks = [f"It was tried with {', '.join(ranges)}: not in every combination, and nowhere else."] if ranges else []
    settled = {*held}
    undecided = [found for found in trial.searched if found.point not in settled]
    if trial.costly:
        remarks.append(f"Passed over as too costly: {_located(trial.costly, rows)}.")
    if undecided:
        point, comparison, _ = undecided[0]
        where = _located([found.point for found in undecided], rows)
        remarks.append(f"Nothing was decided at {where}. At {point}, {comparison.detail('the float64 value')}.")
    if trial.nudged:
        remarks.append(f"It has no value at {min(map(str, trial.nudged), key=len)}. Such points were moved a little.")
    return remarks


def _range(name: str, seen: set[float]) -> str:
    low, high = min(seen), max(seen)
    text = f"{name} from {low:.6g} to {high:.6g}"
    if not all(float(value).is_integer() for value in seen):
        return text
    return f"every {text}" if len(seen) == high - low + 1 else f"{len(seen)} values of {text}"


def _located(points: list[AnyPoint], others: list[dict[str, float]]) -> str:
    condition = narrowest_condition([point.features() for point in points], others)
    return f"{_points(len(points))} with {condition}" if condition else _points(len(points))


def _where_it_is_good(grades: list[Grade], rtol: float) -> str:
    decided = [grade for grade in grades if not grade.skipped]
    good, worst = sum(grade.passed for grade in decided), max(grades, key=lambda grade: grade.worst_error or 0)
    count = f"By the float64 solver, it is within {rtol:g} at {good:,} of {_points(len(decided))}."
    at_worst = f"The worst is at {worst.title}, where {worst.detail}." if worst.detail else ""
    return " ".join(filter(None, [count, where_it_holds(decided), at_worst]))
