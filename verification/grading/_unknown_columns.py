"""Columns that nobody has explained. They may be ignored while all is well, but no row is called wrong beside one."""

import re
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

from guardq import InputError
from guardq.display.tables import CSV_VERSION
from guardq.model import BY_LOAD, BY_RATES, DEFAULTS, PARAMETERS, read_parameter, require_complete
from guardq.support.errors import quoted
from guardq.tables import require_known_version
from verification._compare import relative_error
from verification.grading._criteria import Reading
from verification.grading._grades import readings_of
from verification.grading._known import (
    DERIVED,
    ENTRIES,
    NAMES,
    OF_ENTRIES,
    REMARKS,
    RESULTS,
)
from verification.grading._naming import Naming, close_name, our_name, spelling
from verification.grading._records import Cells, Record, ResultsFile
from verification.grading._row_model import defining_parameters, parameter_text, quick_measures
from verification.references.seeded import PERSISTENCES

# What a symbol means in one source or another, the commonest first.
_SYMBOLS: dict[str, tuple[str, ...]] = {
    spelling(PARAMETERS[name].ascii_symbol): (name,) for name in ("load", *PERSISTENCES)
}
_SYMBOLS |= {
    "mu": ("service_rate", "retrial_rate"),
    "nu": ("service_rate", "retrial_rate"),
    "lambda1": ("handover_rate", "fresh_rate"),
    "lambda2": ("fresh_rate", "handover_rate"),
}
_BOOKKEEPING = re.compile(
    r"(unnamed:|#)\d*|(row|case|run|model|test)?(id|no|number)?|index|seed|iter(ation)?s?|residual|replications"
    r"|(elapsed|(cpu|wall|run|solve|elapsed)?time|seconds)(m?s|sec(ond)?s?)?"
    r"|(handover|fresh)?(mean(wait|retrials)|(waitquantile|waitover|servicelevel)[0-9].*)|elasticity.*"  # guardq's own
)
_MOST_NAMED = 100
_FITS = 1e-4  # the relative error at which a guess is worth a mention


def unexplained(file: ResultsFile, naming: Naming, warn: Callable[[str], None]) -> list[str]:
    """The unknown columns. One that was meant to count, a slip of the pen or a symbol, is refused at once."""
    for record in file.records:
        require_known_version(record.cells.get("format_version", ""), CSV_VERSION)
    columns = dict.fromkeys(name for record in file.records for name in record.cells)
    placed = {name for names in ENTRIES.values() if columns.keys() >= {*names} for name in names}
    known = {*NAMES, *DERIVED, *REMARKS} - {*OF_ENTRIES} | placed
    unknown = [name for name in columns if name not in known]
    options = f". Say what each of its other columns is: {_options(unknown)}" if unknown else ""
    if not columns.keys() & {*RESULTS, *DERIVED, *placed}:
        _require_spelling(unknown, columns)
        raise InputError(f"the file has no known measure, which are {', '.join(RESULTS)}{options or ': add one'}")
    _require_spelling(unknown, columns)
    for name in unknown:
        _require_plain_symbol(name, file.records)
    # Whether a row may leave out a rate depends on its values, so the rows answer for that themselves.
    zeros = dict.fromkeys(columns.keys() & {"guards", "orbit_capacity", "handover_persistence", "fresh_persistence"}, 0)
    try:
        require_complete(defining_parameters([name for name in columns if name in PARAMETERS]), [zeros])
    except InputError as error:
        raise InputError(f"{error}. --set NAME=VALUE gives what the file leaves out{options}") from None

    for theirs, ours in naming.synonyms.items():
        warn(f"the column {quoted(theirs)} is read as {ours}.")
    for name in unknown[:_MOST_NAMED]:
        warn(f"the column {quoted(name)} is not known, and is ignored.")
    if unknown[_MOST_NAMED:]:
        warn(f"{len(unknown) - _MOST_NAMED} more columns are not known, and are ignored.")
    for part in list(dict.fromkeys(file.left_out))[:_MOST_NAMED]:
        warn(f"{part}{',' if ',' in part else ''} is ignored.")
    return [name for name in unknown if not _BOOKKEEPING.fullmatch(spelling(name))]


def require_explained(record: Record, unknown: Iterable[str], comments: Iterable[str]) -> None:
    """Refuse to fail a record that may not have been read whole."""
    cells = record.cells
    if suspects := [name for name in unknown if any(_roles(cells, cells.get(name, "")))]:
        fitting = (
            f" With --column {shlex.quote(f'{name}={role}')} that row fits."
            for name in suspects[:4]
            for role in _roles(cells, cells[name])
            if _fits({**cells, role: cells[name]}) and not _fits(cells)
        )
        raise InputError(
            f"{record.where} does not pass, but may have a parameter that was not read. Say what each of these "
            f"columns is: {_options(suspects)}.{next(fitting, '')}"
        )
    for comment in comments:
        for theirs, text in re.findall(r"(\w+) ?[=:] ?(?=([\w.+/-]*\w))", comment[:1000]):
            name = our_name(theirs)
            if open_ones := _left_open([name] if name else _SYMBOLS.get(spelling(theirs), ()), cells, text):
                choices = " or ".join(f"--set {name}={text}" for name in open_ones)
                raise InputError(
                    f"{record.where} does not pass, but the text around it says {quoted(f'{theirs} = {text}')}, and "
                    f"that is not read: add {choices}, or --set with the value that the rows have"
                )


def _require_spelling(unknown: list[str], columns: Mapping[str, None]) -> None:
    for name in unknown[:_MOST_NAMED]:
        close = close_name(name)
        if close and close not in columns and not (close in BY_LOAD and {*BY_RATES} <= columns.keys()):
            raise InputError(
                f"the column {quoted(name)} is not known; the nearest is {close}. Add {_options([name], close)}"
            )


def _require_plain_symbol(name: str, records: Iterable[Record]) -> None:
    """A symbol can be passed over only if it says what the row says anyway."""
    meanings = _SYMBOLS.get(spelling(name), ())
    for _, cells in records if meanings else ():
        if open_ones := _left_open(meanings, cells, cells.get(name, "")):
            choices = " or ".join(f"--column {shlex.quote(f'{name}={role}')}" for role in (*open_ones, "ignore"))
            raise InputError(f"what is the column {quoted(name)}? Sources differ on that symbol: add {choices}")


def _left_open(meanings: Sequence[str], cells: Cells, cell: str) -> list[str]:
    """Those of the meanings by which this value would change the row's model. None, if the row agrees with one."""
    open_ones = [role for role in meanings if role in _roles(cells, cell)]
    return [] if open_ones and any(_holds(cells, role, cell) for role in meanings) else open_ones


def _roles(cells: Cells, cell: str) -> Iterator[str]:
    """The parameters that a row leaves open, and that could have this value."""
    other_way = BY_RATES if cells.get("load") else BY_LOAD if cells.get("fresh_rate") else ()
    for name in PARAMETERS:
        if cell and not cells.get(name) and name not in other_way:
            with suppress(InputError):
                read_parameter(name, parameter_text(name, cell))
                yield name


def _holds(cells: Cells, name: str, cell: str) -> bool:
    try:
        own = read_parameter(name, parameter_text(name, cells[name])) if cells.get(name) else DEFAULTS.get(name)
        return own == read_parameter(name, parameter_text(name, cell))
    except InputError:
        return False


def _fits(cells: Cells) -> bool:
    values = {name: reading.value for name, reading in readings_of(cells).items() if isinstance(reading, Reading)}
    measures = quick_measures(cells) if values else {}
    return bool(measures) and all(relative_error(value, measures[name]) < _FITS for name, value in values.items())


def _options(columns: list[str], ours: str = "NAME") -> str:
    flags = " ".join(f"--column {shlex.quote(f'{quoted(name)[1:-1]}={ours}')}" for name in columns[:12])
    return f"{flags}, with 'ignore' for a column that does not count"
