"""A results file as people save it, to records of text."""

import re
from pathlib import Path

from guardq.support.files import decoded, read_bytes
from verification.grading._binary import binary_reader
from verification.grading._delimited import delimited_grid
from verification.grading._grids import grids_sheet
from verification.grading._json_records import documents_sheet, json_sheet
from verification.grading._names import WHOLE_TABLE, Naming
from verification.grading._octave import octave_variables
from verification.grading._records import Record, Sheet
from verification.grading._typeset import braced_grids, latex_grids, markdown_grids, printed_array, prose


def read_sheet(path: Path, naming: Naming) -> Sheet:
    return parse_sheet(read_bytes(path, "a file of results"), naming)


def parse_sheet(data: bytes, naming: Naming) -> Sheet:
    """The content tells the layout, whatever the file is called."""
    if reader := binary_reader(data):
        return reader(data, naming)
    text = decoded(data)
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
