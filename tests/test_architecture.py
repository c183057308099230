import ast
import importlib

import pytest
from support import ROOT

ALLOWED = {
    "guardq": {"guardq"},
    "symbolic": {"guardq", "symbolic"},
    "verification": {"guardq", "symbolic", "verification"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("package", ALLOWED)
def test_imports_run_one_way(package):
    used = {name.partition(".")[0] for path in (ROOT / package).rglob("*.py") for name in imports(path)}
    assert used & ALLOWED.keys() == ALLOWED[package]


def test_the_oracle_shares_no_solver():
    assert not [name for name in imports(ROOT / "verification/_oracle.py") if "solve" in name or "step" in name]


@pytest.mark.parametrize("module", ["guardq", "guardq.precise", "symbolic", "verification"])
def test_the_public_interface_is_the_documented_one(module):
    manual, imported = (ROOT / "docs/python.md").read_text(encoding="utf-8"), importlib.import_module(module)
    for name in imported.__all__:
        assert getattr(imported, name) is not None
        assert f"`{module}.{name}" in manual


def test_every_other_module_is_private():
    paths = (path.relative_to(ROOT) for package in ALLOWED for path in (ROOT / package).rglob("*.py"))
    assert [path.as_posix() for path in paths if not any(part.startswith("_") for part in path.parts)] == [
        "guardq/model.py"
    ]
