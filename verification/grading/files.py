"""A results file as people save it, to records of text."""

import codecs
import re
from pathlib import Path

from guardq import InputError, LimitError
from guardq.support import limits
from verification.grading.delimited import delimited_sheet
from verification.grading.json_records import json_sheet
from verification.grading.records import Sheet

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_sheet(path: Path) -> Sheet:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): give a CSV, TSV or JSON file") from error
    if len(data) > limits.FILE_BYTES:
        raise LimitError(f"{path} is past the limit of {limits.FILE_BYTES // 2**20} MB: split it")
    return parse_sheet(data)


def parse_sheet(data: bytes) -> Sheet:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("the file is a workbook or an archive: save the sheet as CSV")
    text = _decode(data).lstrip("\ufeff").rstrip("\x1a")
    code = re.sub(r"(?m)^(```|//).*", "", text)  # without Markdown fences and comments; the line numbers stay
    return json_sheet(code) if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', code) else delimited_sheet(text)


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
        # Names and numbers are ASCII in every legacy code page, so a wrong guess can only garble a comment.
        return data.decode("cp1252", errors="replace")
