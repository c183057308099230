"""What the text around a table says: settings such as `guards = 0`, a scale for its values, and the meaning of ±."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from guardq import InputError
from guardq.support.errors import quoted
from guardq.support.numbers import exact
from guardq.tables import Row
from guardq.tables.cells import PLUS_MINUS
from verification.reading._account import Account
from verification.reading._headings import UNIT, read_heading, spelling, unit_of
from verification.reading._naming import Naming
from verification.reading._row_model import Cells
from verification.reading.known import is_known, statistic_of

_VALUE = r"[-+]?\.?[0-9](?:[0-9./]|,(?=[0-9]))*(?<!\.)(?:[eE][-+]?[0-9]+)?%?|(?i:true|false|inf(?:inity)?)\b|∞"
_STATEMENT = re.compile(rf"(?<![<>!=])[ ,;\t]*(?P<sign>[=:])[ ,;\t]*(?P<value>{_VALUE})")
_PAIR = re.compile(rf"[^\W\d][\w ()/%]*?(?P<sign>)[ ,;\t]+(?P<value>{_VALUE})")  # two cells of a row
_OWN_UNIT = re.compile(rf"[ ,;\t]*\(?({UNIT})\)?(?!\w)")
# What may follow a value that stands alone. In "c = 5, 10" or "c = 5 to 10" it is the first of several.
_ENDS = re.compile(r"\s*(?:$|[#%)]|\.(?![.0-9])|(?:[,;]|and\b|with\b)[\s,;]*+(?![-0-9.…])|[^\W\d]\w* ?=)")
_NEW_CLAUSE = re.compile(r"[,;:(]|\. |\b(?:with|for|and|at|where|when|using|if|caption)\b")
_SCALE = re.compile(
    r"(?i)(?<![0-9])(?<![0-9] )(%|per ?cent)|‰|per (mille|1,?000|thousand|million)|(multiplied|scaled) by|in units of"
    r"|(?<![0-9] )(?<![0-9a-z])[×x] ?10"
)
_INTERVAL = re.compile(
    r"(?i)confidence|(?<![a-z])c\.?is?(?![a-z])|interval|half.?width|margin of error|standard dev"
    r"|(?<![a-z])(s\.?d|std(?!\W*err)|stdd?ev)(?![a-z])|[0-9] ?(σ|sigma)"
)
_LEVEL = re.compile(
    r"(?i)([0-9]{2}(?:\.[0-9]+)?) ?%[ _-]*(?:conf|c\.?i|interval)|(?<![a-z])ci[ _(]*([0-9]{2})(?![0-9])"
)


class Setting(NamedTuple):
    where: str
    heading: str
    value: str
    is_certain: bool  # false where it may be part of a list, or of a longer phrase


def settings_in(row: Row, naming: Naming) -> Iterator[Setting]:
    """With a colon or without any sign, only a known name makes one."""
    text, done = row.text[:2000].replace('"', "").lstrip("#%/* ").rstrip(",;\t "), 0
    for statement in [*_STATEMENT.finditer(text)] or filter(None, [_PAIR.match(text)]):
        before, rest = text[done : statement.start("sign")].rstrip(" ,;\t"), text[statement.end() :]
        value, done = statement["value"], statement.end()
        if (unit := _OWN_UNIT.match(rest)) and unit_of(unit[1]) and not re.match(r" ?=", rest[unit.end() :]):
            value, rest, done = f"{value} {unit[1]}", rest[unit.end() :], done + unit.end()
        heading, is_whole = _heading(before, naming)
        if heading and (statement["sign"] == "=" or naming.knows(heading) or is_symbol(heading)):
            is_one_number = "," not in value or re.fullmatch(r"0,[0-9]+.*", value)
            yield Setting(row.where, heading, value, bool(is_whole and is_one_number and _ENDS.match(rest)))


def _heading(before: str, naming: Naming) -> tuple[str, bool]:
    """The name that ends a text, and whether it is surely all of the name. "handover load" is not the load."""
    name = read_heading(before[-200:]).name
    if before.endswith(")") and not name.endswith(")"):  # a unit
        heading, is_whole = _heading(name, naming)
        return f"{heading} {before[before.rindex('(') :]}" if heading else "", is_whole
    words = _NEW_CLAUSE.split(before)[-1].split()
    if not words or not re.fullmatch(r"\\?[^\W\d]\w*", words[-1]) or words[-2:-1] in (["-"], ["+"], ["/"], ["*"]):
        return "", False
    for start in range(max(0, len(words) - 4), len(words)):
        if naming.knows(heading := " ".join(words[start:])):
            return heading, start == 0 or "_" in heading or len(heading) == 1
    return " ".join(words) if len(words) < 4 and not is_symbol(words[-1]) else words[-1], True


def is_symbol(heading: str) -> bool:
    return bool(re.fullmatch(r"(mu|nu|rho|theta|lambda|p|q)[12]?", spelling(heading)))


def speaks_of_a_scale(rows: Iterable[Row]) -> Row | None:
    return next((row for row in rows if _SCALE.search(row.text[:2000].lstrip("#%/ "))), None)


def require_certain_errors(
    rows: Sequence[Cells], texts: Sequence[str], account: Account, simulated: bool, confidence: float | None
) -> bool:
    """Refuse to take an interval for a standard error. Returns whether `--simulated` alone would read the file."""
    cells = [(name, cell) for row in rows for name, cell in row.items() if cell]
    statistics_given = {statistic_of(name) for name, _ in cells}
    bounded = {result for result, statistic in statistics_given if statistic in ("half_width", "low", "high")}
    has_signs = any(re.search(PLUS_MINUS, cell) for name, cell in cells if is_known(name))
    caption = next((text for text in texts if has_signs and _INTERVAL.search(text[:2000])), None)
    levels = {"".join(level) for text in texts for level in _LEVEL.findall(text[:2000])}
    level = f"{levels.pop()}%" if len(levels) == 1 else None
    option = f"--confidence {level}" if level else "its level, as in --confidence 95%"
    if confidence is not None:
        if not (has_signs or bounded):
            raise InputError("--confidence counts only for a ± or an interval, and the file has neither: drop it")
        if level and abs(exact(level, "the level") - confidence) > 1e-9:
            raise InputError(f"the file speaks of {level} confidence, which contradicts the option: give {option}")
        account.note("scaling", f"each ± or interval is a {100 * confidence:g}% confidence interval")
    elif simulated and any((result, "se") not in statistics_given for result in bounded):
        raise InputError(f"the file has confidence intervals: add {option}")
    elif simulated and caption:
        raise InputError(
            f"the file says {quoted(caption)}, so ± may not be a standard error. If it is half of a confidence "
            f"interval, add {option}. If it is a standard error, give it a column of its own, named like mean_wait_se; "
            "or if a standard deviation, like mean_wait_sd, with --set runs=COUNT"
        )
    elif simulated and has_signs:
        account.note("scaling", "each ± is a standard error")
    elif bounded and not simulated and any(map(_lacks_a_value, rows)):
        raise InputError(f"the file has intervals in place of values: add --simulated and {option}")
    return not (caption or bounded)


def _lacks_a_value(cells: Cells) -> bool:
    return any(statistic == "low" and not cells.get(result) for result, statistic in map(statistic_of, cells))
