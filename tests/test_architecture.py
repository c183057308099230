"""The rules of docs/architecture.md. Lazy imports, and those for types alone, count like any other."""

import ast
import doctest
import importlib
import inspect
import pkgutil
from graphlib import TopologicalSorter

import pytest
from support import ROOT

# What each subpackage may import, besides itself. A subpackage inside another is listed before it.
BELOW_CLI = (
    "guardq.support",
    "guardq.tables",
    "guardq.display",
    "guardq.expressions",
    "guardq.model",
    "guardq.solver",
    "guardq.precise",
    "guardq.planning",
)
MAY_IMPORT = {
    "guardq.support": (),
    "guardq.tables": BELOW_CLI[:1],
    "guardq.display": BELOW_CLI[:1],
    "guardq.expressions": BELOW_CLI[:1],
    "guardq.model": BELOW_CLI[:4],
    "guardq.solver": BELOW_CLI[:5],
    "guardq.precise.fraction": BELOW_CLI[:7],
    "guardq.precise.proof": BELOW_CLI[:7],
    "guardq.precise.certificates": BELOW_CLI[:7],
    "guardq.precise": (*BELOW_CLI[:6], *(f"guardq.precise.{name}" for name in ("fraction", "proof", "certificates"))),
    "guardq.planning": BELOW_CLI[:7],
    "guardq.cli": (*BELOW_CLI, "guardq", "guardq.precise.certificates"),
    "guardq": (*BELOW_CLI, "guardq.cli"),
    "symbolic": (*BELOW_CLI, "guardq", "guardq.cli"),
    "verification": (
        *BELOW_CLI,
        "guardq",
        "guardq.cli",
        "guardq.precise.proof",
        "guardq.precise.certificates",
        "symbolic",
    ),
}
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("guardq", "symbolic", "verification")
    for path in (ROOT / package).rglob("*.py")
}
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in PATHS.items()}
FOLDERS = [module for module, path in PATHS.items() if path.name == "__init__.py"]
PUBLIC = ("guardq", "guardq.precise", "symbolic", "verification")


def imported_names(module):
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


IMPORTS = [(module, name) for module in PATHS for name in imported_names(module) if name.partition(".")[0] in PATHS]


def is_inside(name, folder):
    return f"{name}.".startswith(f"{folder}.")


def file_of(name):
    return name if name in PATHS else name.rpartition(".")[0]


def folder_of(module):
    return module if module in FOLDERS else module.rpartition(".")[0]


def subpackage_of(name):
    return next(subpackage for subpackage in MAY_IMPORT if is_inside(name, subpackage))


def is_private(name):
    return name.startswith("_") and not name.endswith("_")


def steps(name):
    """Each part of a dotted name, with the module that holds it."""
    parts = name.split(".")
    return [(".".join(parts[:at]), parts[at]) for at in range(1, len(parts))]


def test_imports_run_one_way():
    for module, name in IMPORTS:
        assert subpackage_of(name) in (subpackage_of(module), *MAY_IMPORT[subpackage_of(module)]), (
            f"{module} imports {name}"
        )


def test_no_files_import_each_other_in_a_circle():
    order = TopologicalSorter()
    for module, name in IMPORTS:
        order.add(module, file_of(name))
    assert len(list(order.static_order())) > 100


def test_a_name_with_an_underscore_is_imported_only_inside_its_folder():
    for module, name in IMPORTS:
        for holder, part in steps(name):
            assert not is_private(part) or is_inside(module, folder_of(holder)), f"{module} imports {name}"


def test_a_module_without_an_underscore_is_used_outside_its_folder():
    used_by_name_or_by_benchmarks = {
        "guardq.examples",
        "verification.report.accuracy",
        "verification.report.errata",
        "verification.report.paper_figures",
    }
    for module in PATHS.keys() - {*FOLDERS} - used_by_name_or_by_benchmarks:
        folder, _, name = module.rpartition(".")
        is_used = any(is_inside(used, module) and not is_inside(user, folder) for user, used in IMPORTS)
        assert name.startswith("_") or is_used, module
    assert not [folder for folder in FOLDERS if "._" in folder]


def test_grading_does_not_import_the_papers_claims():
    reached, pending = set(), [module for module in PATHS if is_inside(module, "verification.grading")]
    pending += ["verification.cli._check", "verification.formulas"]
    while pending:
        reached.add(module := pending.pop())
        pending += {file_of(name) for at, name in IMPORTS if at == module} - reached - {"verification"}
    assert "verification.report.grades" in reached
    assert not [module for module in reached if is_inside(module, "verification.claims")]


def test_an_attribute_with_an_underscore_is_used_only_inside_its_folder():
    def defined(node):
        if isinstance(getattr(node, "ctx", None), ast.Store):
            return getattr(node, "attr", None) or getattr(node, "id", None)
        return getattr(node, "name", None)

    owned = {(folder_of(module), defined(node)) for module, tree in TREES.items() for node in ast.walk(tree)}
    for module, tree in TREES.items():
        used = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute) and is_private(node.attr)}
        for name in used - {"_asdict", "_fields", "_replace", "_exit"}:  # the standard library's
            assert any((folder, name) in owned for folder in FOLDERS if is_inside(module, folder)), (module, name)


def test_a_name_is_imported_from_its_own_module_or_from_its_subpackage():
    for module, name in IMPORTS:
        if name not in PATHS and (home := file_of(name)) not in FOLDERS:
            passed_on = {used.rpartition(".")[2] for user, used in IMPORTS if user == home}
            assert name.rpartition(".")[2] not in passed_on, f"{module} imports {name}"


@pytest.mark.parametrize("folder", FOLDERS)
def test_each_subpackage_says_what_it_is_for(folder):
    assert importlib.import_module(folder).__doc__


def test_the_oracle_shares_no_solver():
    used = {subpackage_of(name) for module, name in IMPORTS if is_inside(module, "verification.oracle")}
    assert used - {"verification"} == {"guardq.model", "guardq.support"}


def public_names(module):
    imported = importlib.import_module(module)
    return {name: getattr(imported, name) for name in imported.__all__ if f"{module}.{name}" not in PATHS}


@pytest.mark.parametrize("module", PUBLIC)
def test_the_public_interface_is_the_documented_one(module):
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert not [name for name in public_names(module) if f"`{module}.{name}" not in manual]


DOCUMENTED = {
    f"{module}.{name}": value for module in PUBLIC for name, value in public_names(module).items() if callable(value)
} | {"guardq.Model.from_load": public_names("guardq")["Model"].from_load}


@pytest.mark.parametrize("name", DOCUMENTED)
def test_help_is_enough_and_its_example_runs(name):
    value = DOCUMENTED[name]
    text = inspect.getdoc(value)
    if inspect.isroutine(value):
        parameters = inspect.signature(value).parameters
        assert "\nReturns\n" in text
        assert "\nRaises\n" in text or not parameters
        assert not [parameter for parameter in parameters if parameter not in text.partition("\nParameters\n")[2]]
    packages = {package: importlib.import_module(package) for package in PUBLIC}
    example = doctest.DocTestParser().get_doctest(text, packages, name, None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert (failed, attempted > 0) == (0, True)


def test_kernels_are_made_of_the_folder_that_keys_their_cache():
    """A constant or a helper from elsewhere would be compiled in, and could go stale."""
    decorators = {"kernel", "helper", "inlined"}
    for module, tree in TREES.items():
        keyed = (folder_of(module), "guardq.support.compiled", "guardq.support.lanes")
        imported = (name for at, name in IMPORTS if at == module)
        outside = {name.rpartition(".")[2] for name in imported if not any(is_inside(name, key) for key in keyed)}
        for node in tree.body:
            if decorators & set(map(ast.unparse, getattr(node, "decorator_list", ()))):
                assert not {name.id for name in ast.walk(node) if isinstance(name, ast.Name)} & outside


def test_what_the_benchmarks_import_exists():
    """They are not run in CI, and they look inside."""
    nodes = [
        node for path in (ROOT / "benchmarks").glob("*.py") for node in ast.walk(ast.parse(path.read_text("utf-8")))
    ]
    names = [
        f"{node.module}.{alias.name}" for node in nodes if isinstance(node, ast.ImportFrom) for alias in node.names
    ]
    assert len([pkgutil.resolve_name(name) for name in names if name.partition(".")[0] in PATHS]) > 20
