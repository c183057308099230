"""Excel's workbooks, MATLAB's and NumPy's files. Their libraries are imported on first use, and run no stored code."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from guardq.support import limits
from guardq.support.errors import InputError, LimitError
from guardq.tables._documents import Json, document_tables
from guardq.tables._header import with_headers
from guardq.tables._rows import Contents, Vocabulary
from guardq.tables._workbook import workbook_tables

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


def binary_tables(data: bytes, vocabulary: Vocabulary) -> Contents | None:
    for start, refusal in _NOT_READ.items():
        if data.startswith(start):
            raise InputError(f"the file is {refusal}")
    readers = {b"PK\x03\x04": _archive, b"MATLAB 5.0": _matlab, b"\x93NUMPY": _numpy}
    return next((reader(data, vocabulary) for start, reader in readers.items() if data.startswith(start)), None)


def _archive(data: bytes, vocabulary: Vocabulary) -> Contents:
    with _reading("archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        names, size = archive.namelist(), sum(member.file_size for member in archive.infolist())
    if size > _UNPACKED:
        raise LimitError(f"the file unpacks to past the limit of {_UNPACKED // 2**20} MB: split it")
    if "xl/workbook.xml" in names:
        with _reading("workbook"):
            tables = workbook_tables(data)
        return with_headers(tables, vocabulary)
    if all(name.endswith(".npy") for name in names):
        return _numpy(data, vocabulary)
    raise InputError("the file is an archive, or a workbook that is not .xlsx: save the sheet as CSV or .xlsx")


def _matlab(data: bytes, vocabulary: Vocabulary) -> Contents:
    from scipy.io import loadmat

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
    if isinstance(value, list):
        return [_json(inner) for inner in value]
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
