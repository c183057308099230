"""Reading within a limit, and atomic writing: a file is whole or untouched, whatever interrupts us."""

import os
import shutil
import uuid
from pathlib import Path

from guardq.support import limits
from guardq.support.errors import InputError, LimitError

_MOST_LINKS = 40


def read_bytes(path: Path, wanted: str) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path} ({error.strerror}): give {wanted}, such as a CSV") from error
    if len(data) > limits.FILE_BYTES:
        raise LimitError(f"{path} is past the limit of {limits.FILE_BYTES // 2**20} MB: split it")
    return data


def require_writable(path: Path) -> None:
    """Refuse a bad destination before the work that would fill it, not after."""
    if path.is_dir():
        raise InputError(f"cannot write {path}, which is a folder: name a file")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: make the folder {path.parent} first")


def write_atomically(path: Path, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    try:
        if (descriptor := _descriptor(path)) is not None:  # opening its file again would empty it
            with os.fdopen(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}): choose another place") from error


def is_stored(path: Path) -> bool:
    """Whether this is an ordinary file, and not a stream that happens to lead into one."""
    return path.is_file() and _descriptor(path) is None


def _descriptor(path: Path) -> int | None:
    """The open file that a name such as /dev/stdout or /dev/fd/3 stands for."""
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and path.parent.resolve() == Path("/dev/fd").resolve():
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _replace(path: Path, data: bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
