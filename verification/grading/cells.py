"""Numbers and truth values as spreadsheets and other languages write them."""

import re
from collections.abc import Iterable
from decimal import Decimal

from guardq import InputError
from guardq.support import limits
from guardq.support.errors import quoted
from guardq.support.numbers import decimal_context, exact, parse_decimal

_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero", "vero"), True)
_TRUTH |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso"), False)
_VALUE = re.compile(
    r"[+-]?[.,]?[0-9][0-9.,/]*([eEdD][+-]?[0-9]+)?%?|[+-]?(?i:nan|inf|infinity)|NA|\[[0-9].*\]"
    r"|#[A-ZÀ-Ü¡¿/0]+[!?]|#N/?[ADV]"  # a spreadsheet's errors
)
_LARGEST_EXPONENT = 10**9
_TO_ASCII = {ord("\N{MINUS SIGN}"): "-"} | {0xFEE0 + code: chr(code) for code in range(0x21, 0x7F)}  # full-width forms


def _grouped(separator: str, mark: str) -> re.Pattern[str]:
    return re.compile(rf"[+-]?[1-9][0-9]{{0,2}}(?:{separator}[0-9]{{3}})+(?:{mark}[0-9]*)?%?")


# By the decimal mark: numbers whose other punctuation groups the thousands.
_GROUPED = {".": _grouped(",", r"\."), ",": _grouped(r"\.", ",")}
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}%?")  # 1,234 and 1.234


def decimal_mark(cells: Iterable[tuple[str, str]], delimiter: str) -> str:
    """How to read numbers such as 1,234 and 1.234, judged by the file's other (place, text) cells.

    If they could still be read two ways, the file is refused.
    """
    sure: set[str] = set()
    unsure: dict[str, tuple[str, str]] = {}
    for where, raw in cells:
        text = _bare(raw)
        if _EITHER.fullmatch(text):
            unsure.setdefault(max(".,", key=text.rfind), (where, raw))
        elif mark := _own_mark(text):
            sure.add(mark)

    usual = "," if delimiter == ";" and "," in unsure else "."
    mark = min(sure) if sure else usual
    groups_thousands = sure == {"."} and delimiter == ","  # a quoted "1,234" among decimal points
    for sign, (where, text) in unsure.items():
        if len(sure) > 1 or (sign != mark and not groups_thousands):
            raise InputError(
                f"{where} is ambiguous: the {sign!r} in {quoted(text)} could be a decimal mark or group thousands. "
                "Use one decimal mark throughout, and no thousands separators."
            )
    return mark


def number_text(raw: str, files_mark: str) -> str:
    """The cell as guardq's own parser reads numbers."""
    text = _bare(raw)
    mark = files_mark if _EITHER.fullmatch(text) else _own_mark(text) or "."
    if _GROUPED[mark].fullmatch(text):
        text = text.replace("," if mark == "." else ".", "")
    return re.sub(r"(?<=[0-9.])[dD](?=[+-]?[0-9])", "e", text.replace(mark, "."))  # Fortran's 1.5D-03


def _own_mark(text: str) -> str | None:
    """The decimal mark that a number shows by itself, if it is a number with punctuation."""
    if not {".", ","} & set(text) or not set(text) <= set("0123456789.,+-eEdD%/"):
        return None
    return next((mark for mark in ".," if _GROUPED[mark].fullmatch(text)), max(".,", key=text.rfind))


def measure_value(text: str, name: str) -> Decimal:
    """A measure. Unlike a parameter, it may be far smaller than 1e-300."""
    if not text:
        raise InputError(f"{name} is empty: give a number")
    value = parse_decimal(text.removesuffix("%")) if len(text) <= 2 * limits.DIGITS else None
    if value is None or abs(value.adjusted()) > _LARGEST_EXPONENT:
        ratio = exact(text, name)
        return decimal_context(200).divide(ratio.numerator, ratio.denominator)
    return decimal_context(200).scaleb(value, -2 if text.endswith("%") else 0)


def list_values(text: str, name: str) -> list[Decimal]:
    """A list as JSON, Python, NumPy, Julia or MATLAB writes one."""
    if not (text.startswith("[") and text.endswith("]") and text[1:-1].strip()):
        raise InputError(f"{name} is {quoted(text)}: give a list of numbers, such as [0.25, 0.75]")
    entries = re.split(r"\s*[,;]\s*|\s+", text[1:-1].strip())
    return [measure_value(entry, f"{name}[{index}]") for index, entry in enumerate(entries)]


def is_value(raw: str) -> bool:
    """Whether a cell holds a number, or what a program writes in place of one."""
    return bool(_VALUE.fullmatch(_bare(raw)))


def truth_value(raw: str, name: str) -> bool:
    word = _bare(raw).lower().strip(".")  # Fortran's .true.
    if word not in _TRUTH:
        raise InputError(f"{name} is {quoted(raw)}: give true or false")
    return _TRUTH[word]


def _bare(raw: str) -> str:
    """Without a spreadsheet's text guard, spaces that group thousands, or typographic forms."""
    text = re.sub(r'^="(.*)"$', r"\1", raw).removeprefix("'").translate(_TO_ASCII).strip()
    return re.sub(r"(?<=[0-9])[ \xa0\u202f'’](?=[0-9]{3}(?![0-9]))|\s+(?=%$)", "", text[: 2 * limits.DIGITS + 1])
