"""The distributions and the rows of R^(n), compared entry by entry with proved values."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import reduce
from typing import TypeAlias

import numpy as np

import guardq
from guardq import InputError, LimitError, Model
from guardq.model import fresh_limit
from guardq.precise.proof import enclose_distributions, enclose_rows
from guardq.support import limits
from guardq.support.numbers import whole
from guardq.tables.cells import PLUS_MINUS, list_rows
from verification._compare import FLOAT64_RANGE
from verification._results import FLOATS
from verification.grading._criteria import (
    DEFAULT_RTOL,
    EXACTLY,
    Criterion,
    Reading,
    ValueGrade,
    grade_value,
    reading_of,
    with_units,
)
from verification.grading._estimates import with_standard_error
from verification.reading import Record
from verification.reading.known import ARRAYS, ENTRIES, ENTRY_ERROR, NAMES, OF_ENTRIES

Index: TypeAlias = tuple[int, ...]

_ENTRY = re.compile(r"(\w+)\[(.*)\]")  # the name of a cell that holds one entry, such as joint[3,2]
_TINY, _UNDERFLOW = Decimal(FLOAT64_RANGE), Decimal("1e-324")


def gathered(records: Sequence[Record]) -> list[Record]:
    """Rows that each hold one entry of an array become one record for each model."""
    result: list[Record] = []
    latest: dict[tuple[tuple[str, str], ...], Record] = {}
    for record in records:
        where, cells, _ = record
        name = next((name for name, columns in ENTRIES.items() if cells.keys() >= {*columns}), None)
        if name is None:
            result.append(record)
            continue
        value, *places = (cells[column] for column in ENTRIES[name])
        entry = f"{name}[{','.join(places)}]"
        if cells.get(ENTRY_ERROR):
            value = f"{value} ± {cells[ENTRY_ERROR]}"
        others = {column: cell for column, cell in cells.items() if column not in (*OF_ENTRIES, ENTRY_ERROR)}
        key = tuple((column, cell) for column, cell in others.items() if column in NAMES)
        if key not in latest or entry in latest[key].cells:
            latest[key] = Record(f"from {where}", others)
            result.append(latest[key])
        latest[key].cells[entry] = value
    return result


def estimated_entries(cells: Mapping[str, str]) -> int:
    """How many have a standard error."""
    return sum(len(re.findall(PLUS_MINUS, cell)) for name, cell in cells.items() if name.partition("[")[0] in ARRAYS)


def array_grades(cells: Mapping[str, str], model: Model, criterion: Criterion) -> Iterator[ValueGrade]:
    scattered = defaultdict(list)
    for entry in filter(None, map(_ENTRY.fullmatch, cells)):
        scattered[entry[1]].append((entry[2], cells[entry[0]]))
    for name in (name for name in ARRAYS if name in cells or name in scattered):
        try:
            texts = _listed(name, cells[name], model) if name in cells else _placed(name, scattered[name], model)
            readings = {index: reading_of(text, f"{name}{[*index]}") for index, text in texts.items()}
            readings = {index: with_standard_error(reading, criterion) for index, reading in readings.items()}
            yield _array_grade(name, readings, model, _level(cells) if name == "rate_rows" else 0, criterion)
        except InputError as error:
            yield ValueGrade(name, str(error))


def _listed(name: str, text: str, model: Model) -> dict[Index, str]:
    """Rate rows are placed by the phases that they lead from. A joint distribution may come by [i][n] if that shows."""
    rows, phases = list_rows(text, name), model.channels + 1
    if name.endswith("_distribution"):
        if min(len(rows), max(map(len, rows))) > 1:
            raise InputError(f"{name} has {len(rows)} rows of several entries: give one list")
        entries = [entry for row in rows for entry in row]
        if name == "busy_distribution" and len(entries) != phases:
            raise InputError(f"{name} has {len(entries)} entries: give them for 0 to {model.channels} busy channels")
        return {(at,): entry for at, entry in enumerate(entries)}
    if name == "joint" and len(rows) == phases != len(rows[0]) and len({*map(len, rows)}) == 1:
        rows = [[*column] for column in zip(*rows, strict=True)]
    if short := [row for row in rows if len(row) != phases]:
        raise InputError(
            f"a row of {name} has {len(short[0])} entries: give them for 0 to {model.channels} busy channels"
        )
    if name == "rate_rows" and len(rows) not in (model.guards + 1, phases):
        raise InputError(f"rate_rows has {len(rows)} rows: give the last {model.guards + 1}, or all {phases}")
    first = phases - len(rows) if name == "rate_rows" else 0
    return {(at, busy): entry for at, row in enumerate(rows, first) for busy, entry in enumerate(row)}


def _placed(name: str, entries: list[tuple[str, str]], model: Model) -> dict[Index, str]:
    def index(places: str) -> Iterator[int]:
        for column, place in zip(ENTRIES[name][1:], places.split(","), strict=False):
            if (count := whole(place, column, 0, limits.LEVELS)) > model.channels and column != "orbit":
                raise InputError(f"{column} is {count}: give 0 to {model.channels}, and count from 0")
            yield count

    return {tuple(index(places)): text for places, text in entries}


def _level(cells: Mapping[str, str]) -> int:
    if not cells.get("rate_level"):
        raise InputError("rate_rows does not say which R^(n) it is: give n as rate_level")
    return whole(cells["rate_level"], "rate_level", 1, limits.RATE_ROW_LEVEL)


def _array_grade(
    name: str, readings: dict[Index, Reading], model: Model, level: int, criterion: Criterion
) -> ValueGrade:
    digits, last, caveats = criterion.digits(readings.values()), max(readings)[0], []
    try:
        table, is_proved = _proved(name, model, last, level, digits), True
    except LimitError:
        if digits > Criterion().digits([]):
            raise
        table, is_proved = _estimated(name, model, last, level), False
        caveats.append(f"{name} is too large to prove, so it is compared with the float64 solver")
    truths = {index: table[index[0] if len(index) > 1 else 0][index[-1]] for index in readings}
    readings = with_units(readings)

    def excess(index: Index) -> Decimal:
        miss, allowed = readings[index].gap(truths[index]), criterion.allowance(readings[index], truths[index])
        return EXACTLY.divide(miss, allowed) if allowed else Decimal("Infinity" if miss else 0)

    def is_lost(index: Index) -> bool:
        """To float64's range: theirs, or ours if that is the reference."""
        value = readings[index].value
        return 0 <= value < _TINY > truths[index] and not (is_proved and (0 < value < _UNDERFLOW or not truths[index]))

    if len(graded := [index for index in readings if not is_lost(index)]) < len(readings):
        caveats.append(f"{len(readings) - len(graded)} entries of {name} are below {FLOAT64_RANGE:g}, and not graded")
    if not graded:
        return ValueGrade(name, f"{name} has no entry within float64's range: give more of it")
    if 0 < len(seen := [index for index in graded if not criterion.saw_no_event(readings[index])]) < len(graded):
        caveats.append(f"{len(graded) - len(seen)} entries of {name} saw no event, and decide nothing")
        graded = seen
    worst = max(graded, key=excess)
    found = grade_value(name, readings[worst], truths[worst], criterion, digits, f"{name}{[*worst]}")
    if found.remedy:  # it must serve for every entry
        found = found._replace(remedy=criterion.remedy([(readings[index], truths[index]) for index in graded]))
    lacking = 0 if name == "rate_rows" else 1 - reduce(EXACTLY.add, truths.values())
    if lacking > (criterion.rtol or DEFAULT_RTOL):
        where = "" if name == "busy_distribution" else f" ends at {last} in the orbit, and"
        caveats.append(f"{name}{where} lacks a mass of {float(lacking):.3g}")
        if not found.passed:
            found = found._replace(
                detail=f"{found.detail}. It lacks a mass of {float(lacking):.3g}: if it is truncated, raise the level"
            )
    return found._replace(caveats=tuple(caveats), evidence=found.evidence if is_proved else FLOATS)


def _proved(name: str, model: Model, last: int, level: int, digits: int) -> list[list[Decimal]]:
    """A marginal is one row."""
    if name == "rate_rows":
        rows = [[low for low, _ in row] for row in enclose_rows(model, level, digits, 0)]
        return [[Decimal(0)] * (model.channels + 1)] * fresh_limit(model) + rows
    last = 0 if name == "busy_distribution" else last
    found = enclose_distributions(model, last, last + 1 if name == "joint" else 0, digits, 0)
    return [[low for low, _ in row] for row in found[ARRAYS.index(name) :]]


def _estimated(name: str, model: Model, last: int, level: int) -> list[list[Decimal]]:
    if name == "rate_rows":
        rows = [[*map(Decimal, row)] for row in guardq.rate_rows(model, level).tolist()]
        return [[Decimal(0)] * (model.channels + 1)] * fresh_limit(model) + rows
    solution = guardq.solve(model)
    if name != "busy_distribution" and last > solution.truncation_level:
        solution = guardq.solve(model, truncation_level=last)
    array = getattr(solution, name)()
    array = np.pad(array, [(0, max(0, last + 1 - len(array)))] + [(0, 0)] * (array.ndim - 1))
    return [[*map(Decimal, row)] for row in np.atleast_2d(array).tolist()]
