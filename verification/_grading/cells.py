"""Numbers and truth values as spreadsheets and other languages write them."""

import re
from collections.abc import Iterable
from decimal import Decimal

from guardq import InputError, _limits
from guardq._errors import quoted
from guardq._numbers import decimal_context, exact, parse_decimal

_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero", "vero"), True)
_TRUTH |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso"), False)
_LARGEST_EXPONENT = 10**9


def _grouped(separator: str, mark: str) -> re.Pattern[str]:
    return re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+(?:{mark}[0-9]*)?%?")


# By the decimal mark: numbers whose other punctuation groups the thousands.
_GROUPED = {".": _grouped(",", r"\."), ",": _grouped(r"\.", ",")}
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}%?")  # 1,234 and 1.234


def decimal_mark(cells: Iterable[tuple[str, str]], delimiter: str) -> str:
    """The file's decimal mark, from its (place, text) cells. A file that could be read two ways is refused."""
    sure: dict[str, tuple[str, str]] = {}
    unsure: dict[str, tuple[str, str]] = {}
    for where, raw in cells:
        text = _bare(raw)
        if not re.fullmatch(r"[-+0-9.,eEdD%/]*[0-9][-+0-9.,eEdD%/]*", text[:60]) or not {".", ","} & set(text):
            continue
        last = max(".,", key=text.rfind)
        if _EITHER.fullmatch(text):
            unsure.setdefault(last, (where, raw))
        else:
            sure.setdefault(next((mark for mark in ".," if _GROUPED[mark].fullmatch(text)), last), (where, raw))

    mark = next(iter(sure), "," if delimiter == ";" and "," in unsure else ".")
    other = "," if mark == "." else "."
    if other in sure or (other in unsure and (mark, delimiter, bool(sure)) != (".", ",", True)):
        where, text = sure.get(other) or unsure[other]
        against = f"{sure[mark][0]} has {quoted(sure[mark][1])}" if sure else "nothing else tells"
        raise InputError(
            f"{where} is ambiguous: the {other!r} in {quoted(text)} could be a decimal mark or not, and {against}. "
            "Use one decimal mark, and no thousands separators."
        )
    return mark


def number_text(raw: str, mark: str) -> str:
    """The cell as guardq's own parser reads numbers."""
    text = _bare(raw)
    if _GROUPED[mark].fullmatch(text):
        text = text.replace("," if mark == "." else ".", "")
    return re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9])", "e", text.replace(mark, "."))  # Fortran's 1.5D-03


def measure_value(text: str, name: str) -> Decimal:
    """A measure. Unlike a parameter, it may be far smaller than 1e-300."""
    if not text:
        raise InputError(f"{name} is empty: give a number")
    value = parse_decimal(text.removesuffix("%")) if len(text) <= 2 * _limits.DIGITS else None
    if value is None or abs(value.adjusted()) > _LARGEST_EXPONENT:
        ratio = exact(text, name)
        return decimal_context(200).divide(ratio.numerator, ratio.denominator)
    return decimal_context(200).scaleb(value, -2 if text.endswith("%") else 0)


def truth_value(raw: str, name: str) -> bool:
    word = _bare(raw).lower().strip(".")  # Fortran's .true.
    if word not in _TRUTH:
        raise InputError(f"{name} is {quoted(raw)}: give true or false")
    return _TRUTH[word]


def _bare(raw: str) -> str:
    """Without a spreadsheet's text guard, spaces that group thousands, or a typographic minus."""
    text = re.sub(r'^="(.*)"$', r"\1", raw).removeprefix("'").replace("\N{MINUS SIGN}", "-").strip()
    return re.sub(r"(?<=[0-9])[ \xa0\u202f'’](?=[0-9]{3}(?![0-9]))|\s+(?=%$)", "", text[: 2 * _limits.DIGITS + 1])
