"""For the tests and the docstrings' examples alike: no window opens, and no time is wasted."""

import gc
import os
import sys

import pytest

os.environ["MPLBACKEND"] = "Agg"
# xdist's workers have a core each, and BLAS's idle threads would spin on the other's.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests start many interpreters, which need not each compile the sources.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
gc.set_threshold(50_000)  # at the usual 700, its passes take a fortieth of the run

# The longest files. The first fills numba's cache, while the next two need nothing from it.
_FIRST = "test_workers", "test_compiling", "test_without_numba", "test_dask", "test_by_counting"


def pytest_configure(config):
    # In pyproject.toml, this would import the package before the settings above are made.
    config.addinivalue_line("filterwarnings", "error::rocnreg.RocnregWarning")
    # Under xdist, a file stays with one worker, so that its fits and clusters are made once.
    if config.getoption("dist", "no") == "load":
        config.option.dist, config.option.loadscopereorder = "loadfile", False


def pytest_collection_modifyitems(items):
    places = {name: place for place, name in enumerate(_FIRST)}
    items.sort(key=lambda item: places.get(item.path.stem, len(places)))
    gc.freeze()  # what has been imported stays, and need not be searched for garbage


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
