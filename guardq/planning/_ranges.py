"""Lists and ranges as `guardq sweep` takes them: 1,2,5 and 10:50:5 and 0.01:100:x10."""

from fractions import Fraction

from guardq.model import COUNTS, Field, read_parameter
from guardq.model.chains import ChainFamily
from guardq.support import limits
from guardq.support.errors import InputError, LimitError, quoted
from guardq.support.numbers import decimal_context, exact, positive

_GROWTH_DIGITS = 15


def expand(text: str, name: str, family: ChainFamily | None = None) -> list[Field]:
    """For a parameter of `Model`, or of a family of chains."""
    values: list[Field] = []
    for part in text.split(","):
        if ":" not in part:
            values.append(exact(part, name) if family else read_parameter(name, part))
        elif ":x" in part.replace(" ", "") and (family.is_whole(name) if family else name in COUNTS):
            values += sorted({Fraction(round(value)) for value in _range(part, name)})
        else:
            values += _range(part, name)
        _require_count(len(values), text, name)
    return values


def _range(text: str, name: str) -> list[Fraction]:
    """START:STOP, with a STEP of 1 unless given, or with xFACTOR. STOP is included if it is met."""
    first, last, *rest = text.split(":")
    start, stop = exact(first, name), exact(last, name)
    if len(rest) > 1 or stop < start:
        raise InputError(f"{name} is {quoted(text)}: give START:STOP:STEP or START:STOP:xFACTOR, rising")
    if not rest and (stop - start).denominator != 1:
        raise InputError(f"{name} is {quoted(text)}, whose end steps of 1 would miss: give a step, as START:STOP:STEP")
    step = rest[0].strip() if rest else "1"
    if not step.startswith("x"):
        spacing = positive(step, f"the step of {name}")
        count = (stop - start) // spacing + 1
        _require_count(count, text, name)
        return [start + index * spacing for index in range(count)]

    factor = exact(step[1:], f"the factor of {name}")
    if factor <= 1 or start <= 0:
        raise InputError(f"{name} is {quoted(text)}: give a start above 0 and a factor above 1")
    context, values = decimal_context(_GROWTH_DIGITS), [start]
    while (value := values[-1] * factor) <= stop:
        values.append(Fraction(context.divide(value.numerator, value.denominator)))
        _require_count(len(values), text, name)
    return values


def _require_count(count: int, text: str, name: str) -> None:
    if count > limits.SWEEP_POINTS:
        raise LimitError(
            f"{name} is {quoted(text)}, past the limit of {limits.SWEEP_POINTS:,} sweep points: use a larger step"
        )
