"""A file to its tables. The content tells the encoding and the format, whatever the file is called."""

import codecs
import re
from pathlib import Path
from unicodedata import normalize

from guardq.support.errors import InputError
from guardq.support.files import read_bytes
from guardq.tables._binary import binary_tables
from guardq.tables._delimited import delimited_table
from guardq.tables._documents import document_tables, json_tables
from guardq.tables._header import with_headers
from guardq.tables._octave import octave_variables
from guardq.tables._rows import Contents, Vocabulary
from guardq.tables._typeset import braced_tables, latex_tables, markdown_tables, printed_array

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_tables(path: Path, vocabulary: Vocabulary, wanted: str) -> Contents:
    """`wanted` says what the file should be, for a message."""
    data = read_bytes(path, wanted)
    if contents := binary_tables(data, vocabulary):
        return contents
    text = _decoded(data).lstrip("\ufeff").rstrip("\x1a")  # without the marks at either end
    text = normalize("NFC", re.sub(r"\r\n?", "\n", text))
    code = re.sub(r"(?m)^(```|//).*", "", text)  # without fences and comments; the line numbers stay
    if vocabulary.is_matrix and (array := printed_array(code)):
        return Contents([array], [])
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', code):
        contents = json_tables(code, vocabulary)
        if re.search(r'(?m)^//\s*\{\s*"', text):
            contents.left_out.append("a record that is commented out")
        return contents
    if variables := octave_variables(text):
        return document_tables([variables], vocabulary)
    typeset = braced_tables(text) or markdown_tables(text) or latex_tables(text)
    return with_headers(typeset or [delimited_table(text, vocabulary)], vocabulary)


def _decoded(data: bytes) -> str:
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
