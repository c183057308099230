"""One model's values against its proved reference."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

from guardq import MEASURES, InputError
from guardq.support.errors import nearest, quoted
from verification._compare import CONTEXT, Value, relative_error, to_number
from verification._results import Result

DEFAULT_RTOL = 1e-10
_SPARE_DIGITS = 5  # the reference's own error is a ten-thousandth of the tolerance, or less


@dataclass(frozen=True)
class Grade(Result):
    """`title` is the model. `digits` holds the correct digits of each value."""

    digits: dict[str, float] = field(default_factory=dict)


def reference_digits(rtol: float) -> int:
    return max(20, _SPARE_DIGITS + math.ceil(-math.log10(rtol)))


def grade(
    name: str, model: object, values: Mapping[str, Value | InputError], truth: Mapping[str, Decimal], rtol: float
) -> Grade:
    """A value may be an InputError, which stands for a cell that could not be read."""
    errors = {
        measure: math.inf if isinstance(value, InputError) else relative_error(value, truth[measure])
        for measure, value in values.items()
    }
    if not errors:
        return ungraded(name, model, f"there is no value to grade: give any of {', '.join(MEASURES)}")
    most = reference_digits(rtol) - 1
    digits = {
        measure: round(min(most, max(0.0, -math.log10(error))) if error else most, 1)
        for measure, error in errors.items()
    }
    worst = max(errors, key=errors.__getitem__)
    passed, detail = errors[worst] <= rtol, str(values[worst])
    if not isinstance(given := values[worst], InputError):
        value, true = (CONTEXT.nstr(to_number(number), most - 2) for number in (given, truth[worst]))
        detail = f"{worst} is {value} against {true} (relative error {errors[worst]:.1e})"
        if not passed and 0 < truth[worst] < sys.float_info.min:
            detail += ", which is below float64's range: write it as text"
    verdict = "holds" if passed else "fails"
    return Grade(name, str(model), verdict, passed, detail, worst_error=errors[worst], tolerance=rtol, digits=digits)


def ungraded(name: str, model: object, reason: object) -> Grade:
    return Grade(name, str(model), "undecided", False, str(reason))


def unknown_column(name: str, known: Sequence[str]) -> str:
    return f"the column {quoted(name)} is not known; the nearest is {nearest(name.lower(), known)}"
