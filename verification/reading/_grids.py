"""Two-way tables, with one quantity down the side and the values of another as the headings."""

import re
from collections.abc import Sequence

from guardq import InputError
from guardq.support.errors import quoted
from guardq.tables import Table
from guardq.tables.cells import is_value
from verification.reading._headings import UNIT, joined, read_heading
from verification.reading._naming import Naming, our_name

_ACROSS = re.compile(
    rf"(?:(?P<name>\\?[^\W\d][\w ]*?) *[=:] *)?(?P<value>(?P<number>[-+.0-9][^ ]*?(?: ?%)?)(?: ?{UNIT})?)"
)


def across_value(heading: str) -> re.Match[str] | None:
    r"""In a heading such as 2%, 5 E, c = 10 or \mu = 0.2."""
    match = _ACROSS.fullmatch(heading[:200])
    return match if match and is_value(match["number"]) else None


def grid_header(table: Table, naming: Naming) -> tuple[Table, dict[int, str]]:
    """The table under one header, and the value that stands over each column of the grid, by its place.

    The values may stand in the row that names the side, or in the row under it or above it.
    """
    if table.header is None:
        raise InputError(f"{table.title} has no row of numbers: give a header, and then the rows of the grid")
    above, header, rows = [*table.above], table.header, table.rows
    lines = [header]
    if not _has_values(header.cells) and above and _has_values(above[-1].cells) and not any(header.cells[2:]):
        lines.insert(0, above.pop())
    elif rows and _has_values(rows[0].cells) != _has_values(header.cells) and not is_value(rows[0].cells[0]):
        lines.append(rows[0])
        rows = rows[1:]
    numbers = next((line for line in lines if _has_values(line.cells)), None)
    if numbers is None:
        raise InputError(
            f"{header.where} has no number among its headings, so it is no grid: drop --across and --cells"
        )
    across, values, names = naming.grid[0].name, {}, set()
    for place, heading in enumerate(numbers.cells):
        if match := across_value(heading) if place else None:
            if our_name(match["name"] or "") not in (None, across):
                raise InputError(f"the heading {quoted(heading)} contradicts --across {across}: mend the option")
            values[place] = match["value"]
            names |= {match["name"]} - {None}
        elif values and re.search("[0-9]", heading):
            raise InputError(f"the heading {quoted(heading)} of the grid is no plain number: write it as one")
    if len(names) > 1:
        raise InputError(f"the headings of the grid name both {' and '.join(sorted(names)[:2])}: give each a table")
    sides = joined([[_without(across, cell, naming) for cell in line.cells] for line in lines])
    headings = ["" if place in values else heading for place, heading in enumerate(sides)]
    above += [line._replace(cells=line.cells[min(values) :], line="") for line in lines if line is not numbers]
    return table._replace(above=above, header=header._replace(cells=headings), rows=rows), values


def _has_values(cells: Sequence[str]) -> bool:
    return any(map(across_value, cells[1:]))


def _without(across: str, heading: str, naming: Naming) -> str:
    """The first heading may name both directions, as in `channels \\ fresh_rate`."""
    parts = [part.strip() for part in re.split(r"\\|/|↓|→", heading)]
    others = [part for part in parts if part and our_name(read_heading(part).name) != across]
    known = [part for part in others if naming.knows(part)]
    if len(known) == 1 and not naming.knows(heading):
        return known[0]
    return heading if others else ""


def grid_advice(headings: Sequence[str], has_a_named_side: bool = False) -> str:
    """For a table that has no result under a known heading. Empty unless it looks like a grid."""
    values = [match["value"] for match in map(across_value, headings[1:]) if match]
    if not values:
        return ""
    example = "--across fresh_rate --cells fresh_blocking"
    if all(value.endswith("%") for value in values):
        example = "--across fresh_blocking --cells fresh_rate --solved-for fresh_rate"
    if not has_a_named_side:
        example += " --column 1=channels"
    return (
        f"its headings {', '.join(values[:3])} are numbers, as in a grid. Say what they are by --across NAME, and what "
        f"stands under them by --cells NAME, as in: {example}"
    )
