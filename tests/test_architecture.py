import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import rocnreg

PACKAGE = Path(rocnreg.__file__).parent
# Each may import only those before it.
LAYERS = """_errors _numerics _columns _formula _inputs datasets _random _workers _models _measures
_engines _plots _results _api""".split()


def imports_at_run_time(node):
    if isinstance(node, ast.ImportFrom) and node.module.startswith("rocnreg."):
        yield node.module.split(".")[1]
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports_at_run_time(child)


def test_imports_run_one_way():
    for file in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        layer = file.relative_to(PACKAGE).parts[0].removesuffix(".py")
        used = set(imports_at_run_time(ast.parse(file.read_text(encoding="utf-8"))))
        assert used <= set(LAYERS[: LAYERS.index(layer) + 1]), file


def test_heavy_libraries_load_on_first_use():
    script = "import sys, rocnreg; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"matplotlib", "arviz_stats", "formulaic", "loky", "pooch"} & set(loaded)


def test_only_the_listed_names_are_public():
    assert {name for name in vars(rocnreg) if name[0] != "_"} == set(rocnreg.__all__)


@pytest.mark.parametrize(
    "name", [n for n in rocnreg.__all__ if inspect.isfunction(vars(rocnreg)[n])]
)
def test_every_argument_is_documented(name):
    function = getattr(rocnreg, name)
    described = function.__doc__.split("Parameters")[1].split("Examples")[0]
    assert ">>>" in function.__doc__
    assert [p for p in inspect.signature(function).parameters if p not in described] == []
