"""A marginal distribution, entry by entry. Its reference is checked by the gate, but not proved."""

import math
from collections.abc import Sequence

import guardq
from guardq import Model, precise
from verification._compare import CONTEXT, FLOAT64_RANGE, Value, relative_error, to_number
from verification._results import FLOATS, NUMERIC
from verification.grading.grades import Mark, reference_digits, value_mark

_FLOAT64_RTOL = 1e-10  # a hundred times the error that the gate allows the float64 solver


def distribution_mark(name: str, model: Model, entries: Sequence[Value], rtol: float) -> Mark:
    if not entries or (name == "busy_distribution" and len(entries) != model.channels + 1):
        wanted = f"for 0 to {model.channels} busy channels" if name == "busy_distribution" else "from an empty orbit up"
        return Mark(name, math.inf, f"{name} has {len(entries)} entries: give them {wanted}")
    truth = _reference(name, model, len(entries), rtol)
    pairs = {index: (to_number(entry), to_number(truth[index])) for index, entry in enumerate(entries)}
    graded = {index: pair for index, pair in pairs.items() if not all(0 <= x < FLOAT64_RANGE for x in pair)}
    if not graded:
        return Mark(name, math.inf, f"{name} has no entry within float64's range: give more of it")

    caveats = []
    if tiny := sum(bool(any(pair)) for index, pair in pairs.items() if index not in graded):
        caveats.append(f"{tiny} entries of {name} are below {FLOAT64_RANGE:g}, and not graded")
    if (missing := CONTEXT.fsum(map(to_number, truth[len(entries) :]))) > rtol:
        caveats.append(f"{name} ends early, and lacks a mass of {CONTEXT.nstr(missing, 3)}")
    worst = max(graded, key=lambda index: relative_error(*graded[index]))
    mark = value_mark(name, *graded[worst], rtol, f"{name}[{worst}]")
    return mark._replace(caveats=tuple(caveats), evidence=FLOATS if rtol >= _FLOAT64_RTOL else NUMERIC)


def _reference(name: str, model: Model, length: int, rtol: float) -> list[Value]:
    """At least `length` entries."""

    def solve(level: int | None) -> guardq.Solution | precise.Solution:
        if rtol >= _FLOAT64_RTOL:
            return guardq.solve(model, truncation_level=level)
        return precise.solve(model, digits=reference_digits(rtol), truncation_level=level)

    solution = solve(None)
    if name == "orbit_distribution" and length > solution.truncation_level + 1:
        solution = solve(length - 1)
    entries: list[Value] = getattr(solution, name)().tolist()
    return entries + [0] * (length - len(entries))
