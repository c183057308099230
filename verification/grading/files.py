"""A results file as people save it, to records of text."""

import codecs
import re
from pathlib import Path

from guardq import InputError, LimitError
from guardq.support import limits
from verification.grading.binary import binary_reader
from verification.grading.delimited import delimited_grid
from verification.grading.grids import grids_sheet
from verification.grading.json_records import documents_sheet, json_sheet
from verification.grading.names import WHOLE_TABLE, Naming
from verification.grading.octave import octave_variables
from verification.grading.records import Record, Sheet
from verification.grading.typeset import braced_grids, latex_grids, markdown_grids, printed_array, prose

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_sheet(path: Path, naming: Naming) -> Sheet:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): give a file of results, such as a CSV") from error
    if len(data) > limits.FILE_BYTES:
        raise LimitError(f"{path} is past the limit of {limits.FILE_BYTES // 2**20} MB: split it")
    return parse_sheet(data, naming)


def parse_sheet(data: bytes, naming: Naming) -> Sheet:
    """The content tells the layout, whatever the file is called."""
    if reader := binary_reader(data):
        return reader(data, naming)
    text = re.sub(r"\r\n?", "\n", _decode(data).lstrip("\ufeff").rstrip("\x1a"))
    code = re.sub(r"(?m)^(```|//).*", "", text)  # without fences and comments; the line numbers stay
    if WHOLE_TABLE in naming.columns and (array := printed_array(code)):
        return Sheet([Record("the file", {naming.columns[WHOLE_TABLE]: array})], "", [], [])
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', code):
        sheet = json_sheet(code, naming)
        sheet.ignored.extend("a record that is commented out" for _ in re.findall(r'(?m)^//\s*\{\s*"', text))
        return sheet
    if variables := octave_variables(text):
        return documents_sheet([variables], naming)
    if typeset := braced_grids(text) or markdown_grids(text) or latex_grids(text):
        sheet = grids_sheet(typeset, naming)
        return sheet._replace(comments=sheet.comments + prose(text))
    return grids_sheet([delimited_grid(text, naming)], naming)


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    start = data[:400]
    if encoding is None and start.count(0) * 4 > len(start):  # UTF-16 without its mark
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"the file is broken {encoding} at byte {error.start}: save it again as UTF-8") from None
    # Numbers are ASCII in every legacy code page. A wrong guess can only garble a word, or the signs ± and ×.
    if not re.search(rb"[\x80-\xff]{2}|[\x81-\x9f][\x40-\x7e]", data):
        return data.decode("cp1252", errors="replace")
    from charset_normalizer import from_bytes

    guess = from_bytes(data, cp_isolation=["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949", "big5"]).best()
    return str(guess) if guess else data.decode("cp1252", errors="replace")
