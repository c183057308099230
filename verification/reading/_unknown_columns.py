"""Columns that nobody has explained. One that was meant to count, a slip of the pen or a symbol, is refused."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from guardq import InputError, Model
from guardq.display.tables import CSV_VERSION
from guardq.model import BY_LOAD, BY_RATES, OPTIONAL, PARAMETERS, Kind, orbit_is_joined, require_complete
from guardq.support.errors import quoted
from guardq.tables import require_known_version
from guardq.tables.cells import is_value
from verification.reading._grids import grid_advice
from verification.reading._headings import read_heading, spelling
from verification.reading._naming import IGNORE, Column, close_name
from verification.reading._records import Record, ResultsFile
from verification.reading._row_model import Cells, defining_parameters, model_of, parameter_value
from verification.reading.known import DERIVED, ENTRIES, OF_ENTRIES, REMARKS, is_known, is_result, schema

# What a symbol means in one source or another, the commonest first.
_SYMBOLS: dict[str, tuple[str, ...]] = {
    spelling(parameter.ascii_symbol): (name,)
    for name, parameter in PARAMETERS.items()
    if parameter.kind is Kind.PROBABILITY or name == "load"
}
_SYMBOLS |= {
    "mu": ("service_rate", "retrial_rate"),
    "nu": ("service_rate", "retrial_rate"),
    "theta": ("patience_rate", "retrial_rate"),
    "lambda1": ("handover_rate", "fresh_rate"),
    "lambda2": ("fresh_rate", "handover_rate"),
}
_BOOKKEEPING = re.compile(
    r"(unnamed:|#)\d*|(row|case|run|model|test|rep|replication|replicate|trial|batch)?(id|no|number)?|index"
    r"|(random|rng)?seed|iter(ation)?s?|residual|samples|warmup|tol(erance)?|date|version|confidence(level)?"
    r"|(elapsed|(cpu|wall|run|solve|elapsed|sim|simulation)?time|seconds)(m?s|sec(ond)?s?)?"
)
_WITHOUT_AN_ORBIT = ("channels", *BY_LOAD, *BY_RATES, "service_rate", "guards")  # the parameters that still matter
_MOST_NAMED = 100


def unknown_columns(file: ResultsFile, warn: Callable[[str], None]) -> list[Column]:
    """Those that are ignored, but may still hold a parameter."""
    for record in file.records:
        require_known_version(record.cells.get("format_version", ""), CSV_VERSION)
    names, family = {name for record in file.records for name in record.cells}, schema().family
    placed = {name for entry in ENTRIES.values() if names >= {*entry} and not family for name in entry}
    unknown = [
        column
        for name, column in file.columns.items()
        if name not in (*DERIVED, *REMARKS, *placed) and ((name in OF_ENTRIES and not family) or not is_known(name))
    ]
    _require_spelling(unknown, names)
    options = f". Say what each of its other columns is: {column_options(unknown)}" if unknown else ""
    if not (placed or any(map(is_result, names))):
        known = (column.heading for name, column in file.columns.items() if is_known(name))
        if advice := grid_advice(file.headings, any(heading == file.headings[0] for heading in known)):
            raise InputError(f"the file has no known measure: {advice}")
        measures = ", ".join(schema().results)
        raise InputError(f"the file has no known measure, which are {measures}{options or ': add one'}")
    for column in () if family else unknown:
        _require_plain_symbol(column, file.records)
    # Whether a row may leave out a rate depends on its values, so the rows answer for that themselves.
    zeros = dict.fromkeys(names - {"channels", "fresh_rate", "load"}, 0)
    try:
        if family:
            family.require_complete(names & family.parameters.keys())
        else:
            require_complete(defining_parameters([name for name in PARAMETERS if name in names]), [zeros])
    except InputError as error:
        raise InputError(f"{error}. --set NAME=VALUE gives what the file leaves out{options}") from None

    for name, column in file.columns.items():
        if is_known(name) and column.is_synonym:
            warn(f"the column {quoted(column.heading)} is read as {name}.")
    ignored = [f"{_described(column)} is not known, and" for column in unknown if not column.stated_at]
    ignored += [f"{part}," for part in file.account.as_dict()["left_out"] if part.endswith("heading")]
    for part in ignored[:_MOST_NAMED]:
        warn(f"{part} is ignored.")
    if ignored[_MOST_NAMED:]:
        warn(f"{len(ignored) - _MOST_NAMED} more columns are ignored.")
    file.account.note("left_out", *(f"{_described(column)}, which is not known" for column in unknown))
    return [column for column in unknown if _may_hold_a_parameter(column, file.records)]


def _may_hold_a_parameter(column: Column, records: Sequence[Record]) -> bool:
    """A symbol does not if it repeats a value of each row, and none of its meanings would change that row."""
    word = spelling(read_heading(column.name).name)

    def repeats(cells: Cells) -> bool:
        agreeing = {name for name in _SYMBOLS[word] if _agrees(cells, name, cells.get(column.name, ""))}
        return bool(agreeing) and all(cells.get(name) or name in agreeing for name in _SYMBOLS[word])

    if word in _SYMBOLS and not schema().family:
        return not all(repeats(record.cells) for record in records)
    return not _BOOKKEEPING.fullmatch(word)


def _described(column: Column) -> str:
    return f"{quoted(column.name)} at {column.stated_at}" if column.stated_at else f"the column {quoted(column.name)}"


def _require_spelling(unknown: Sequence[Column], names: set[str]) -> None:
    for column in unknown[:_MOST_NAMED]:
        close = close_name(read_heading(column.name).name)
        if close and close not in names and not (close in BY_LOAD and {*BY_RATES} <= names):
            raise InputError(
                f"{_described(column)} is not known; the nearest is {close}. Add {column_options([column], close)}"
            )


def _require_plain_symbol(column: Column, records: Sequence[Record]) -> None:
    """A symbol can be passed over only if it says what the row says anyway."""
    meanings = _SYMBOLS.get(spelling(read_heading(column.name).name), ())
    for record in records if meanings else ():
        cell = record.cells.get(column.name, "")
        open_ones = [name for name in meanings if name in open_parameters(record.cells, cell)]
        if open_ones and not any(_agrees(record.cells, name, cell) for name in meanings):
            is_constant = column.stated_at and all(other.cells.get(column.name) == cell for other in records)
            options = [f"--set {name}={cell}" if is_constant else column.option(name) for name in open_ones]
            choices = " or ".join([*options, column.option(IGNORE)])
            raise InputError(f"what is {_described(column)}? Sources differ on that symbol: add {choices}")


def open_parameters(cells: Cells, cell: str) -> Iterator[str]:
    """The parameters that a row leaves open, that matter to it, and that could have this value."""
    if family := schema().family:
        yield from (name for name in family.parameters if is_value(cell) and not cells.get(name))
        return
    other_way = BY_RATES if cells.get("load") else BY_LOAD if cells.get("fresh_rate") else ()
    has_no_orbit = isinstance(model := model_of(cells), Model) and not orbit_is_joined(model)
    for name in _WITHOUT_AN_ORBIT if has_no_orbit else PARAMETERS:
        if cell and not cells.get(name) and name not in other_way:
            with suppress(InputError):
                parameter_value(name, cell)
                yield name


def _agrees(cells: Cells, name: str, cell: str) -> bool:
    try:
        own = parameter_value(name, cells[name]) if cells.get(name) else OPTIONAL.get(name)
        return own == parameter_value(name, cell)
    except InputError:
        return False


def column_options(columns: Sequence[Column], ours: str = "NAME") -> str:
    return f"{' '.join(column.option(ours) for column in columns[:12])}, with 'ignore' for a column that does not count"
