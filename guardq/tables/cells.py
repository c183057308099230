"""Numbers and truth values as spreadsheets and other languages write them."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from unicodedata import normalize

from guardq.support import limits
from guardq.support.errors import InputError, quoted
from guardq.support.numbers import decimal_context, exact, parse_decimal

_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero", "vero"), True)
_TRUTH |= dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso"), False)
PLUS_MINUS = r"±|\+/-|\+-"
_VALUE = re.compile(
    r"[+-]?[.,]?[0-9][0-9.,/]*([eEdD][+-]?[0-9]+)?%?|[+-]?(?i:nan|inf|infinity)|NA|[\[{]+ *[0-9].*[\]}]"
    r"|#[A-ZÀ-Ü¡¿/0]+[!?]|#N/?[ADV]"  # a spreadsheet's errors
)
_LARGEST_EXPONENT = 10**9
_PLAIN = re.compile(r"-?[0-9]+(?:\.[0-9]*)?(?:e[+-]?[0-9]+)?")
_NOTATIONS: tuple[tuple[str, str | Callable[[re.Match[str]], str]], ...] = (  # in this order
    (r"[⁺⁻⁰¹²³⁴-⁹]+", lambda power: "^" + normalize("NFKC", power[0]).replace("\N{MINUS SIGN}", "-")),
    (r"(?<=[0-9.])`[0-9.`]*", ""),  # Mathematica's mark of precision
    (r"(?<=[0-9.])(?:\*\^| *[×x*·⋅] *10\^)\(?([+-]?[0-9]+)\)?", r"e\1"),
    (r"(?<=[0-9]) ?\(([+-][0-9]+)\)$", r"e\1"),  # 2.7(-3), of older tables
    (r"^10\^(?=[+-]?[0-9]+$)", "1e"),
    (r"(?<=[0-9])//(?=[0-9])", "/"),  # Julia's ratios
    (r"^(?:np\.float(?:32|64)|mpf)\('?([^()']*)'?\)$", r"\1"),
    (r"(?<=[0-9])[ \xa0\u2009\u202f'’](?=[0-9]{3}(?![0-9]))|\s+(?=%$)", ""),
)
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
        text = _bare(with_error(raw)[0])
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


def number_text(raw: str, files_mark: str = ".") -> str:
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


def with_error(raw: str) -> tuple[str, str]:
    """The two parts of 3.14 ± 0.03 or of (3.14 ± 0.03)e-5. The second is empty if there is none."""
    if "±" not in raw and "+-" not in raw and "+/-" not in raw:
        return raw, ""
    shared = re.fullmatch(r"\(([^()]*)\)(.*)", raw)
    value, *error = (
        part.strip() + (shared[2] if shared else "")
        for part in re.split(PLUS_MINUS, shared[1] if shared else raw, maxsplit=1)
    )
    return (value, error[0]) if error else (raw, "")


def list_rows(text: str, name: str) -> list[list[str]]:
    """The rows of a list or a matrix, as JSON, Python, NumPy, Julia, Mathematica or MATLAB writes one."""
    body = re.sub(rf" ({PLUS_MINUS}) ", r"\1", text.translate(str.maketrans("{}", "[]")).strip())
    if not (body.startswith("[") and body.endswith("]") and body.strip("[] ")):
        raise InputError(f"{name} is {quoted(text)}: give a list of numbers, such as [0.25, 0.75]")
    rows = re.split(r"\][\s,]*\[|;", body.strip("[] \n"))
    return [[number_text(entry) for entry in re.split(r"\s*,\s*|\s+", row.strip())] for row in rows]


def is_value(raw: str) -> bool:
    """Whether a cell holds a number, or what a program writes in place of one."""
    return bool(_VALUE.fullmatch(_bare(with_error(raw)[0])))


def truth_value(raw: str, name: str) -> bool:
    word = _bare(raw).lower().strip(".")  # Fortran's .true.
    if word not in _TRUTH:
        raise InputError(f"{name} is {quoted(raw)}: give true or false")
    return _TRUTH[word]


def _bare(raw: str) -> str:
    """Without a spreadsheet's text guard, spaces that group thousands, or another language's notation."""
    if _PLAIN.fullmatch(raw):
        return raw
    text = re.sub(r'^="(.*)"$', r"\1", raw[: 2 * limits.DIGITS + 1]).removeprefix("'").translate(_TO_ASCII).strip()
    for pattern, replacement in _NOTATIONS:
        text = re.sub(pattern, replacement, text)
    return text
