"""Atomic writing: a file is whole or untouched, whatever interrupts us."""

import os
import shutil
import uuid
from pathlib import Path

from guardq.support.errors import InputError


def require_writable(path: Path) -> None:
    """Refuse a bad destination before the work that would fill it, not after."""
    if path.is_dir():
        raise InputError(f"cannot write {path}, which is a folder: name a file")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: make the folder {path.parent} first")


def write_atomically(path: Path, content: str | bytes) -> None:
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
            path.write_bytes(data)
        else:
            _replace(path.resolve(), data)
    except OSError as error:
        raise InputError(f"cannot write {path} ({error.strerror}): choose another place") from error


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
