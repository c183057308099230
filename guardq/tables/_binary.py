"""Excel's workbooks, MATLAB's and NumPy's files. Their libraries are imported on first use, and run no stored code."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from guardq.support import limits
from guardq.support.errors import InputError, LimitError
from guardq.tables._documents import Json, document_tables
from guardq.tables._header import with_headers
from guardq.tables._rows import Contents, Row, Table, Vocabulary

_UNPACKED = 10 * limits.FILE_BYTES
_NOT_READ = {  # by how such a file starts
    b"\xd0\xcf\x11\xe0": "an old or a locked Excel workbook: save it as .xlsx, or as CSV",
    b"\x1f\x8b": "compressed, or one of R's own: unpack it, or use write.csv",
    b"MATLAB 7.3": "a MAT-file of version 7.3: save it with '-v7'",
    b"\x89HDF": "HDF5: save the table as CSV",
    b"Octave-1-": "in Octave's binary format: save it with '-text' or '-v7'",
    b"PAR1": "Parquet: use to_csv",
    b"ARROW1": "in Arrow's format: save the table as CSV",
    b"%PDF": "a PDF: give the table's LaTeX, or its numbers as CSV",
    **dict.fromkeys((b"\x80\x04", b"\x80\x05"), "a pickle, which is not safe to open: save the table as CSV or JSON"),
}


def binary_reader(data: bytes) -> Callable[[bytes, Vocabulary], Contents] | None:
    for start, refusal in _NOT_READ.items():
        if data.startswith(start):
            raise InputError(f"the file is {refusal}")
    readers = {b"PK\x03\x04": _archive, b"MATLAB 5.0": _matlab, b"\x93NUMPY": _numpy}
    return next((reader for start, reader in readers.items() if data.startswith(start)), None)


def _archive(data: bytes, vocabulary: Vocabulary) -> Contents:
    with _reading("archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        names, size = archive.namelist(), sum(member.file_size for member in archive.infolist())
    if size > _UNPACKED:
        raise LimitError(f"the file unpacks to past the limit of {_UNPACKED // 2**20} MB: split it")
    if "xl/workbook.xml" in names:
        return _workbook(data, vocabulary)
    if all(name.endswith(".npy") for name in names):
        return _numpy(data, vocabulary)
    raise InputError("the file is an archive, or a workbook that is not .xlsx: save the sheet as CSV or .xlsx")


def _workbook(data: bytes, vocabulary: Vocabulary) -> Contents:
    import openpyxl

    tables = []
    with _reading("workbook"):
        book, formulas = (openpyxl.load_workbook(io.BytesIO(data), data_only=values) for values in (True, False))
        for sheet in book.worksheets:
            if sheet.max_row * sheet.max_column > limits.FILE_BYTES // 4:
                raise LimitError(f"the sheet {sheet.title!r} reaches to {sheet.dimensions}, past the limit: trim it")
            rows = [[_shown(cell.value, cell.number_format) for cell in row] for row in sheet.iter_rows(1, None, 1)]
            for merged in sheet.merged_cells.ranges:  # down the rows, as pandas writes an index
                for row in rows[merged.min_row : merged.max_row]:
                    row[merged.min_col - 1] = rows[merged.min_row - 1][merged.min_col - 1]
            for cell in (cell for row in formulas[sheet.title].iter_rows() for cell in row):
                if (
                    cell.data_type == "f"
                    and sheet[cell.coordinate].value is None
                    and sheet[cell.coordinate].data_type == "n"
                ):
                    raise InputError(
                        f"the formula in {cell.coordinate} has no stored value: open the workbook, and save it"
                    )
            place = f"{sheet.title} " if len(book.worksheets) > 1 else ""
            tables.append(
                Table([Row(f"{place}row {at}", row) for at, row in enumerate(rows, 1)], f"the sheet {sheet.title!r}")
            )
    return with_headers(tables, vocabulary)


def _matlab(data: bytes, vocabulary: Vocabulary) -> Contents:
    try:
        from scipy.io import loadmat
    except ImportError:
        raise InputError(
            "a MAT-file needs SciPy: install guardq with the extra `mat`, or run `pip install scipy`"
        ) from None
    with _reading("MAT-file"):
        variables = loadmat(io.BytesIO(data), simplify_cells=True)
        if "None" in variables or any(type(value).__name__ == "MatlabOpaque" for value in variables.values()):
            raise InputError("the MAT-file holds a table or another object, which only MATLAB can read: use writetable")
        document = _json({name: value for name, value in variables.items() if not name.startswith("__")})
    return document_tables([document], vocabulary)


def _numpy(data: bytes, vocabulary: Vocabulary) -> Contents:
    import numpy as np

    with _reading("NumPy file"):
        loaded = np.load(io.BytesIO(data), allow_pickle=False)
        document = _json(loaded if isinstance(loaded, np.ndarray) else dict(loaded))
    return document_tables([document], vocabulary)


def _json(value: Any) -> Json:
    if hasattr(value, "dtype") and value.dtype.names:
        return {name: _json(value[name]) for name in value.dtype.names}
    if isinstance(value, dict):
        return {name: _json(inner) for name, inner in value.items()}
    value = value.tolist() if hasattr(value, "tolist") else value
    return [_json(inner) for inner in value] if isinstance(value, list) else _cell(value)


def _shown(value: object, number_format: str) -> str:
    """With the trailing zeros that the sheet shows, which count as printed digits."""
    if type(value) in (int, float) and (fixed := re.fullmatch(r"0\.(0+)(E\+0+)?", number_format)):
        text = format(value, f".{len(fixed[1])}{'e' if fixed[2] else 'f'}")
        return text if float(text) == value else str(value)
    return _cell(value)


def _cell(value: object) -> str:
    return "" if value is None else str(value).strip()


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged file can raise anything
        raise InputError(f"cannot read the {kind} ({str(error)[:100]}): save it again, or as CSV") from error
