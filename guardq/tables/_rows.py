"""What a file is read into, and what the reader needs to know of its caller's columns."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple, Self

from guardq.support.errors import InputError, quoted
from guardq.tables.cells import is_value

COMMENT_MARKS = ("#", "//", "```", "%")
TITLE_ROWS = 200  # a header is looked for among so many


class Formatted(str):
    """A number of a workbook that has more digits than its cell shows."""

    shown: str

    def __new__(cls, stored: str, shown: str) -> Self:
        cell = super().__new__(cls, stored)
        cell.shown = shown
        return cell


class Row(NamedTuple):
    where: str  # such as "line 3"
    cells: list[str]
    line: str = ""  # as it was written, if it comes from delimited text
    is_remark: bool = False  # it is a comment, and holds no data

    @property
    def text(self) -> str:
        return self.line or " ".join(filter(None, self.cells))


class Table(NamedTuple):
    """Once its header is found, no row but a remark has a value past the last heading. A row may end early."""

    rows: list[Row]
    title: str = "the file"
    header: Row | None = None
    above: Sequence[Row] = ()  # titles, captions and comments
    below: Sequence[Row] = ()  # the text after the last table of a document
    delimiter: str = ""  # empty unless it is delimited text
    has_labels: bool = False  # the text shows that the rows start with a label, which has no heading
    kind: Literal["text", "typeset", "workbook", "records"] = "text"


class Contents(NamedTuple):
    tables: list[Table]
    left_out: list[str]  # what else the file holds, in words


class Vocabulary:
    """The columns that a caller expects. The reader needs them to tell a header from a title, and data from prose."""

    known: Collection[str] = ()
    results: Collection[str] = ()  # the columns whose values must never be overlooked
    axes: Mapping[str, int] = {}  # of the columns that hold an array in each row
    groups: tuple[str, ...] = ()  # JSON objects whose entries become columns, named like group.entry
    container: str | None = None  # the JSON key that holds the rows, if nothing beside it counts
    json_version = 1
    ignored = "ignore"  # the name of a column that does not count
    by_position = False  # a table may lack a header
    is_matrix = False  # the file holds one bare array
    is_grid = False  # headings may be numbers

    def name(self, heading: str) -> str:
        """The caller's name for a heading, or else the heading."""
        raise NotImplementedError

    def names(self, headings: Sequence[str]) -> list[str]:
        return [self.name(heading) for heading in headings]

    def recognised(self, headings: Sequence[str]) -> int:
        """How many known names a row shows, if it is a header."""
        raise NotImplementedError

    def completed(self, headings: list[str], rows: Sequence[Row], delimiter: str) -> list[str]:
        """When every row has a spare cell: the headings with an empty one at either end, or else unchanged."""
        raise NotImplementedError


def is_comment(cells: Sequence[str]) -> bool:
    return cells[0].startswith(COMMENT_MARKS) and not is_value(cells[0])


def is_data(cells: Sequence[str]) -> bool:
    values = sum(map(is_value, cells))
    return values > 0 and 2 * values >= sum(map(bool, cells)) and not is_comment(cells)


def require_distinct(names: Iterable[str], where: str) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"{where} has {quoted(name)} twice: keep one")
        seen.add(name)


def require_known_version(version: str, newest: int) -> None:
    if version.removesuffix(".0") not in ("", *map(str, range(1, newest + 1))):
        raise InputError(
            f"the file has format_version {quoted(version)}, and {newest} is the newest known: upgrade guardq"
        )
