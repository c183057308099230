"""The model that a row states, and what else it may have meant."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction

import guardq
from guardq import InputError, Model
from guardq.model import BY_LOAD, BY_RATES, COUNTS, PARAMETERS, Kind, model_from, read_number
from guardq.support.numbers import parse_decimal
from guardq.tables.cells import number_text, truth_value
from verification._compare import relative_error
from verification.grading._criteria import Criterion, Reading, allowance, gap
from verification.grading._records import Cells
from verification.references.proved import Truth
from verification.references.seeded import proof_work

_ROUNDED_LOAD = 1e-3
_ROUNDED_RATIO = 1e-6  # a spreadsheet may have saved the file again
_QUICK = 10**7  # states


def defining_parameters(names: list[str]) -> list[str]:
    """The parameters that state the model. Beside both rates, a load is only a remark."""
    return [name for name in names if name not in BY_LOAD] if {*BY_RATES} <= {*names} else names


def parameter_text(name: str, cell: str) -> str | bool:
    return truth_value(cell, name) if PARAMETERS[name].kind is Kind.SWITCH else number_text(cell)


def model_of(cells: Cells) -> Model | InputError:
    try:
        given = _given(cells)
        model = model_from({name: given[name] for name in defining_parameters(list(given))})
        if "load" in given and relative_error(read_number("load", given["load"]), model.load) > _ROUNDED_LOAD:
            raise InputError(f"load {given['load']} contradicts the rates, which give {float(model.load):g}: drop one")
    except InputError as error:
        return error
    return model


def quick_measures(cells: Cells) -> dict[str, float]:
    """In float64, for a hint. Empty if the cells state no model, or a large one."""
    model = model_of(cells)
    with suppress(InputError):
        if isinstance(model, Model) and proof_work(model, 14) < _QUICK:
            return guardq.solve(model).measures
    return {}


def rounding_hint(cells: Cells, readings: Mapping[str, Reading], truth: Truth, criterion: Criterion) -> str:
    """Whether parameters such as 0.333, moved by a unit of their last digit, could explain every miss."""
    moves = {name: quick_measures({**cells, name: moved}) for name, moved in _moved(cells)}
    shifts = [measures for measures in moves.values() if measures]
    explained = all(
        float(gap(reading, truth[name]) - allowance(reading, truth[name], criterion))
        <= sum(abs(measures[name] - float(truth[name])) for measures in shifts)
        for name, reading in readings.items()
    )
    rounded = " and ".join(f"{name} {cells[name]}" for name in moves)
    if not (shifts and explained):
        return ""
    return f"If {rounded} is rounded, that could explain it: give more digits, or a ratio such as 1/3"


def _moved(cells: Cells) -> Iterator[tuple[str, str]]:
    """A number looks rounded if it has three digits, or is next to a simple ratio, as 0.33 is."""
    for name, text in _given(cells).items():
        if name not in COUNTS and (number := parse_decimal(str(text))) and number != number.to_integral_value():
            _, digits, last = number.as_tuple()
            value, unit = Fraction(number), Fraction(10) ** int(last)
            if len(digits) > 2 or (int(last) < -1 and 0 < abs(value.limit_denominator(7) - value) < unit < value):
                yield name, str(value + unit if name == "service_rate" else value - unit)


def _given(cells: Cells) -> dict[str, str | bool]:
    """With the ratios that guardq's own CSV keeps beside their decimals."""
    given = {
        name: parameter_text(name, cell)
        for name, cell in cells.items()
        if name in PARAMETERS and (cell or name == "channels")
    }
    for name, ratio in re.findall(r"(\w+)=([0-9]+/[0-9]+)", cells.get("exact", "")):
        if name in given:
            if relative_error(read_number(name, given[name]), read_number(name, ratio)) > _ROUNDED_RATIO:
                raise InputError(
                    f"{name} is {given[name]}, but {ratio} in the column exact: mend one, or empty that cell"
                )
            given[name] = ratio
    return given
