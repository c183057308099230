"""Before a row is called wrong: could it have been misread, or could a rounded parameter explain it?"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

from guardq import InputError, Model
from guardq.support.numbers import parse_decimal
from verification.grading._criteria import Criterion, Reading
from verification.grading._estimates import Case, Readings
from verification.reading import Cells, Column, column_options, model_of, open_parameters, parameters_of
from verification.reading.known import is_extra, schema
from verification.references.proved import Truth, estimates
from verification.references.seeded import proof_work

_QUICK = 10**7  # states
_FITS = 1e-4  # the relative error at which a guess is worth a mention


def require_read_whole(
    case: Case, columns: Mapping[str, Column], unknown: Sequence[Column], criterion: Criterion
) -> None:
    """Refuse to fail a row that another reading of the file might pass."""
    (where, cells, otherwise), _, readings = case

    def fits(other: Cells) -> bool:
        return _fits(other, readings, criterion) and not _fits(cells, readings, criterion)

    if otherwise and fits(otherwise):
        names = [name for name in cells if cells[name] != otherwise.get(name)]
        raise InputError(
            f"{where} leaves {' and '.join(names)} empty, which may mean the default or the value above, and it passes "
            f"only with the meaning that was not taken: fill the cell, or fill all such by --set {names[0]}=VALUE"
        )
    has_only_a_load = "load" in columns and not schema().family and not cells.get("fresh_rate")
    if has_only_a_load and fits({**cells, "load": "", "fresh_rate": cells["load"]}):
        raise InputError(
            f"{where} passes only if its load is the whole traffic, but load is that for each channel: "
            f"add {columns['load'].option('fresh_rate')}"
        )
    if suspects := [column for column in unknown if any(open_parameters(cells, cells.get(column.name, "")))]:
        fitting = (
            f" With {column.option(name)} that row fits."
            for column in suspects[:4]
            for name in open_parameters(cells, cells[column.name])
            if fits({**cells, name: cells[column.name]})
        )
        raise InputError(
            f"{where} does not pass, but may have a parameter that was not read. Say what each of these columns is: "
            f"{column_options(suspects)}.{next(fitting, '')}"
        )


def _fits(cells: Cells, readings: Readings, criterion: Criterion) -> bool:
    values = {
        name: reading for name, reading in readings.items() if isinstance(reading, Reading) and not is_extra(name)
    }
    truths, loose = _quick_measures(cells) if values else {}, criterion._replace(rtol=_FITS)
    return truths.keys() >= values.keys() > set() and loose.admits((values[name], truths[name]) for name in values)


def _quick_measures(cells: Cells) -> Truth:
    """In float64, for a hint. Empty if the cells state no model, or a large one."""
    model = model_of(cells)
    with suppress(InputError):
        if not isinstance(model, InputError) and (not isinstance(model, Model) or proof_work(model, 14) < _QUICK):
            return estimates(model)
    return {}


def rounding_hint(cells: Cells, readings: Mapping[str, Reading], truth: Truth, criterion: Criterion) -> str:
    """Whether parameters such as 0.333, moved by a unit of their last digit, could explain every miss."""
    moves = {name: _quick_measures({**cells, name: moved}) for name, moved in _moved(cells)}
    shifts = [measures for measures in moves.values() if measures]
    explained = all(
        float(reading.gap(truth[name]) - criterion.allowance(reading, truth[name]))
        <= sum(abs(float(measures.get(name, truth[name])) - float(truth[name])) for measures in shifts)
        for name, reading in readings.items()
    )
    if not (shifts and explained):
        return ""
    rounded = " and ".join(f"{name} {cells[name]}" for name in moves)
    hint = f"If {rounded} is rounded, that could explain it: give more digits, or a ratio such as 1/3"
    return f"{hint}. If it is the result, add --solved-for {min(moves)}" if len(moves) == len(readings) == 1 else hint


def _moved(cells: Cells) -> Iterator[tuple[str, str]]:
    """A number looks rounded if it has three digits, or is next to a simple ratio, as 0.33 is."""
    for name, text in parameters_of(cells).items():
        if (number := parse_decimal(str(text))) and number != number.to_integral_value():
            _, digits, last = number.as_tuple()
            value, unit = Fraction(number), Fraction(10) ** int(last)
            if len(digits) > 2 or (int(last) < -1 and 0 < abs(value.limit_denominator(7) - value) < unit < value):
                yield name, str(value + unit if name == "service_rate" else value - unit)
