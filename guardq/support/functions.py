"""A user's own Python function: loading it by its name, and saying where it went wrong."""

import os
import sys
import sysconfig
import traceback
from collections.abc import Callable
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any

from guardq.support.errors import InputError, quoted


def load_function(target: str, role: str, example: str) -> Callable[..., Any]:
    """The callable that module:function names. The module may be in the working folder, or be folder/file.py."""
    place, _, attribute = target.rpartition(":")
    folder, module = (Path(place).parent, Path(place).stem) if place.endswith(".py") else (Path(), place)
    if not all(part.isidentifier() for part in (*module.split("."), *attribute.split("."))):
        raise InputError(f"{role} is {quoted(target)}: give module:function, such as {example}")
    sys.path.insert(0, str(folder.resolve()))
    try:
        function: Any = reduce(getattr, attribute.split("."), import_module(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load {role} {quoted(target)} because of {described(error)}: mend it") from error
    if not callable(function):
        raise InputError(f"{role} {quoted(target)} cannot be called: name a function")
    return function  # type: ignore[no-any-return]


def described(error: BaseException) -> str:
    """The error, with its last place in the user's own code, or else in a library that the code called."""
    root = Path(__file__).parents[2]
    ours = ("<frozen", *(f"{root / package}{os.sep}" for package in ("guardq", "verification")))
    libraries = tuple(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib"))
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(ours)]
    frames = [frame for frame in frames if not frame.filename.startswith(libraries)] or frames
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
