"""The numbers in a cell, in guardq's units. A cell may hold a unit, or an interval beside its value."""

import re
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from guardq import InputError
from guardq.model import BY_RATES, RATES
from guardq.support.errors import quoted
from guardq.tables import Row
from guardq.tables.cells import is_value, number_text, with_error
from verification.reading._account import Account
from verification.reading._headings import ERLANGS, PERCENT, UNIT, unit_of
from verification.reading._naming import Column
from verification.reading.known import ARRAYS, is_known, is_probability, is_scalar_result, schema, statistic_of

_END = r"[-+]?[0-9.](?:[0-9.%]|,(?=[0-9])|[eE][-+]?(?=[0-9]))*?"
_INTERVAL = re.compile(
    rf"(?P<value>[^ ]*?) *[(\[] *(?P<low>{_END})(?: *[;–] *|, *| +(?:- |to )?)(?P<high>{_END}) *[)\]] *(%?)"
)
_WITH_UNIT = re.compile(rf"(.*[0-9.)]) ?({UNIT})")
_MORE_DIGITS = re.compile(r"(?<=[0-9]) ?(?:\.\.\.|…)")


class Entry(NamedTuple):
    column: Column
    text: str
    is_repeated: bool = False  # the cell is empty, and this is the value above it


def entries_of(column: Column, cell: str) -> Iterator[Entry]:
    if not is_known(column.name) or column.name in ARRAYS:
        yield Entry(column, cell)
        return
    text = _MORE_DIGITS.sub("", cell[:30_000])
    result, statistic = statistic_of(column.name)
    if (parts := _WITH_UNIT.fullmatch(text)) and is_value(parts[1]) and unit_of(parts[2]) != PERCENT:
        column, text = column._replace(unit=unit_of(parts[2])), parts[1]
    interval = _INTERVAL.fullmatch(text[:500]) if statistic == "half_width" or is_scalar_result(column.name) else None
    if interval:
        ends = {f"{result or column.name}_{end}": interval[end] for end in ("low", "high")}
        for name, number in (ends | ({column.name: interval["value"]} if interval["value"] else {})).items():
            yield Entry(column._replace(name=name), number if number.endswith("%") else number + interval[4])
    else:
        yield Entry(column, text.lstrip("± ") if statistic else text)


def plain_text(entry: Entry, mark: str, account: Account) -> str:
    """The number with a decimal point, and with its factor. A cell in percent under a heading in percent is so once."""
    column, text, _ = entry
    if text.startswith(("[", "{")):
        return text
    parts = [number_text(part, mark) for part in with_error(text) if part]
    factor = column.factor or ("1%" if column.unit == PERCENT else "")
    if is_known(column.name) and parts and all(map(is_value, parts)):
        in_percent = [part.endswith("%") for part in parts]
        if factor == "1%" or any(in_percent):
            account.note("scaling", f"{column.name} is in percent")
        if factor and factor != "1%":
            account.note("scaling", f"{column.name} is multiplied by {factor}")
        elif not factor and any(in_percent) != all(in_percent):
            raise InputError(
                f"only one part of {quoted(text)} is in percent. If both are, add "
                f"{column.option(f'{column.name}*1%')}; write a relative error as an absolute one"
            )
        if factor:
            parts = [part if factor == "1%" and part.endswith("%") else f"{part}*{factor}" for part in parts]
    return " ± ".join(parts)


def in_rates(entries: Mapping[str, Entry], cells: dict[str, str], account: Account) -> None:
    """Traffic in erlangs is the arrival rate over the service rate."""
    for name in filter(entries.__contains__, () if schema().family else BY_RATES):
        column = entries[name].column
        if column.unit == ERLANGS and not column.factor and cells[name]:
            account.note("scaling", f"{name} is in erlangs, and so is multiplied by service_rate")
            if cells.get("service_rate"):
                cells[name] += f"*{cells['service_rate']}"


def require_certain_units(rows: Sequence[Mapping[str, Entry]], caption: Row | None) -> None:
    """Refuse a table whose values may need a factor that neither it nor an option gives."""
    times: dict[str, Column] = {}
    for entries in rows:
        for name, (column, text, _) in entries.items():
            if column.factor or not (is_known(name) and text):
                continue
            result, statistic = statistic_of(name)
            may_be_a_share = is_probability(name) or (schema().family and name in schema().measures[2:])
            if column.is_scaled:
                raise _needs_a_factor(column, f"the heading {quoted(column.heading)} has a factor", "1e-3")
            if name == "load" and column.unit == ERLANGS:
                raise InputError(f"load is for each channel, but is in erlangs here: add {column.option('fresh_rate')}")
            if caption and may_be_a_share and not _has_a_scale(entries[name]):
                raise _needs_a_factor(column, f"{caption.where} says {quoted(caption.text)}", "1%")
            beside = [entries.get(other) for other in (result, f"{result}_high") if statistic not in ("", "runs")]
            if any(other and _has_a_scale(other) for other in beside) and not _has_a_scale(entries[name]):
                raise _needs_a_factor(column, f"{result} is scaled, but {quoted(text)} beside it is not", "1%")
            if column.unit not in ("", PERCENT, ERLANGS) and (name in RATES or "wait" in name or schema().family):
                times.setdefault(column.unit, column)
    if len(times) > 1:
        (unit, first), (other_unit, other), *_ = times.items()
        raise InputError(
            f"{first.name} counts time in {unit}, and {other.name} in {other_unit}: bring them to one unit by a "
            f"factor, as in {other.option(f'{other.name}*{_conversion(other.name, other_unit, unit)}')}"
        )


def _conversion(name: str, unit: str, wanted: str) -> str:
    milliseconds = {"milliseconds": 1, "seconds": 1000, "minutes": 60_000, "hours": 3_600_000, "days": 86_400_000}
    ratio = Fraction(milliseconds[unit], milliseconds[wanted])
    return str(1 / ratio if name in RATES else ratio)


def _has_a_scale(entry: Entry) -> bool:
    return entry.column.factor not in ("", "1") or entry.column.unit == PERCENT or entry.text.endswith("%")


def _needs_a_factor(column: Column, reason: str, example: str) -> InputError:
    name = column.name
    return InputError(
        f"{reason}, so the scale of {name} is in doubt. Give the factor by which its values must be multiplied, as in "
        f"{column.option(f'{name}*{example}')}, or {column.option(f'{name}*1')} if they are plain"
    )
