"""The shape that docs/contributing.md describes, and the list of public names."""

import ast
import inspect
import re
import typing
from pathlib import Path

import pytest
from interpreters import loaded_by_import

import rocnreg

PACKAGE = Path(rocnreg.__file__).parent
DOCS = Path(__file__).parents[1] / "docs"
SOURCES = {
    file.relative_to(PACKAGE).as_posix(): ast.parse(file.read_text(encoding="utf-8"))
    for file in sorted(PACKAGE.rglob("*.py"))
    if file != PACKAGE / "__init__.py"
}
PUBLIC = {name: getattr(rocnreg, name) for name in rocnreg.__all__}
OWN = ("self", "cls", "super()", "os")  # `os._exit` is public, despite its name
FUNCTIONS = [name for name, item in PUBLIC.items() if inspect.isfunction(item)]


def documented_layers():
    """In the order of the table on the contributing page."""
    page = (DOCS / "contributing.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`.*?) \|", page.partition("| In `rocnreg/` |")[2], re.MULTILINE)
    return [name for cell in cells for name in re.findall(r"`(\w+)/?`", cell)]


def layer_of(file):
    return file.split("/")[0].removesuffix(".py")


def layers_used(tree):
    """Wherever the import stands: in a function, or for the type checker alone."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from (f"{name}.".split(".")[1] for name in names if name.split(".")[0] == "rocnreg")


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def private_fields_reached(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and is_private(node.attr):
            if ast.unparse(node.value) not in OWN:
                yield ast.unparse(node)
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if is_private(alias.name))
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            name = node.args[1]
            if isinstance(name, ast.Constant) and is_private(name.value):
                yield ast.unparse(node)


def test_imports_run_one_way():
    layers = documented_layers()
    assert set(layers) == set(map(layer_of, SOURCES))
    for file, tree in SOURCES.items():
        assert set(layers_used(tree)) <= set(layers[: layers.index(layer_of(file)) + 1]), file


@pytest.mark.parametrize(
    "source",
    [
        "if TYPE_CHECKING:\n    from rocnreg._results.fit import Fit",
        "def f():\n    import rocnreg._results.fit",
        "from rocnreg import _results",
    ],
)
def test_no_kind_of_import_is_missed(source):
    assert list(layers_used(ast.parse(source))) == ["_results"]


@pytest.mark.parametrize(
    ("layer", "others"),
    [
        ("_plots", {"_models", "_measures", "_draws", "_analysis", "_figures", "_results"}),
        ("_workers", {"_random"}),
        ("_random", {"_workers"}),
        ("_inference", {"_estimators"}),
    ],
)
def test_layers_that_know_nothing_of_others(layer, others):
    for file, tree in SOURCES.items():
        assert layer_of(file) != layer or others.isdisjoint(layers_used(tree)), file


def test_no_module_reaches_into_private_fields():
    found = {file: set(private_fields_reached(tree)) for file, tree in SOURCES.items()}
    del found["_workers/internals.py"]  # what other libraries' executors tell in no other way
    # `curves_of` and `pilot_of` each read a field of their own module's class.
    own = {"_results/fit.py": {"fit._curves"}, "_results/comparison.py": {"comparison._pilot"}}
    own["_numerics/compiling.py"] = {"compiled._cache"}  # numba has no other way to take a cache
    assert {f: names for f, names in found.items() if names} == own


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_used_by_its_name(name):
    (function,) = ast.parse(inspect.getsource(PUBLIC[name])).body
    used = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
    assert set(inspect.signature(PUBLIC[name]).parameters) <= used
    assert "locals" not in used


def test_heavy_libraries_load_on_first_use():
    assert not {"matplotlib", "arviz_stats", "formulaic", "loky", "pooch"} & loaded_by_import()


def test_only_the_listed_names_are_public():
    assert {name for name in vars(rocnreg) if name[0] != "_"} == set(rocnreg.__all__)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_returned_class_can_be_imported(name):
    returned = typing.get_type_hints(PUBLIC[name])["return"]
    assert not returned.__module__.startswith("rocnreg") or PUBLIC[returned.__name__] is returned
