"""Names that are imported on first use, so that `guardq --help` loads no heavy library."""

import sys
from collections.abc import Callable, Mapping
from importlib import import_module
from pkgutil import resolve_name
from types import ModuleType


def lazy_names(package: str, homes: Mapping[str, str]) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """The package's `__getattr__` and `__dir__`. `homes` gives the module of each name."""

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(f"{package}.{homes[name]}"), name)

    return load, lambda: list(homes)


def keep_for_pickles(old_module: str, **homes: str) -> None:
    """A stored pickle names the module that held its class. `homes` gives today's module:name for each old name."""

    def load(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {old_module!r} has no attribute {name!r}")
        return resolve_name(homes[name])

    sys.modules[old_module] = ModuleType(old_module)
    vars(sys.modules[old_module])["__getattr__"] = load
