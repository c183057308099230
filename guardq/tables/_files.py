"""A file to its tables. The content tells the format, whatever the file is called."""

import re
from pathlib import Path
from unicodedata import normalize

from guardq.support.files import read_bytes
from guardq.tables._binary import binary_reader
from guardq.tables._delimited import delimited_table
from guardq.tables._documents import document_tables, json_tables
from guardq.tables._encodings import decoded
from guardq.tables._header import with_headers
from guardq.tables._octave import octave_variables
from guardq.tables._rows import Contents, Vocabulary
from guardq.tables._typeset import braced_tables, latex_tables, markdown_tables, printed_array


def read_tables(path: Path, vocabulary: Vocabulary, wanted: str) -> Contents:
    """`wanted` says what the file should be, for a message."""
    return parse_tables(read_bytes(path, wanted), vocabulary)


def parse_tables(data: bytes, vocabulary: Vocabulary) -> Contents:
    if reader := binary_reader(data):
        return reader(data, vocabulary)
    text = normalize("NFC", decoded(data))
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
