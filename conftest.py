"""For the tests and the docstrings' examples alike: no window opens, and no time is wasted."""

import gc
import os
import sys
from pathlib import Path

import pytest

os.environ["MPLBACKEND"] = "Agg"
# xdist's workers have a core each, and BLAS's idle threads would spin on the other's.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests start many interpreters, which need not each compile the sources.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# They run tests/sitecustomize.py first, and import this copy of the package.
_ROOT = Path(__file__).parent
_PATHS = [str(_ROOT / "tests"), str(_ROOT), os.environ.get("PYTHONPATH")]
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, _PATHS))
gc.set_threshold(50_000)  # at the usual 700, its passes take a fortieth of the run

# The first file fills numba's cache. Meanwhile the other worker runs files that need little from
# it, so that no loop is compiled twice. The longest of the rest follow, so that both end together.
_FIRST = (
    "parallel/test_workers.py",
    "numerics/test_compiling.py",
    "formula/",
    "numerics/test_searching.py",
    "numerics/test_simd.py",
    "numerics/test_special.py",
    "random/test_numpy_stream.py",
    "models/test_labels.py",
    "test_datasets.py",
    "test_public_names.py",
    "test_report.py",
    "data/",
    "interface/test_notebook.py",
    "inference/test_covariate_test.py",
    "numerics/test_without_numba.py",
    "truth/test_by_counting.py",
    "contract/",
    "parallel/",
)


def pytest_configure(config):
    # In pyproject.toml, this would import the package before the settings above are made.
    config.addinivalue_line("filterwarnings", "error::rocnreg.RocnregWarning")
    # Under xdist, a file stays with one worker, so that its fits and clusters are made once.
    if config.getoption("dist", "no") == "load":
        config.option.dist, config.option.loadscopereorder = "loadfile", False


def pytest_collection_modifyitems(items):
    def place(item):
        name = item.nodeid.removeprefix("tests/")
        return next((k for k, start in enumerate(_FIRST) if name.startswith(start)), len(_FIRST))

    items.sort(key=place)
    gc.freeze()  # what has been imported stays, and need not be searched for garbage


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
