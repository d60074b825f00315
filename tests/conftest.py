import dataclasses
from pathlib import Path

import pytest

import rocnreg
from rocnreg import _config

# The simulated data are curved and skewed, and most tests fit quick, plain models to them.
_HEEDING_MISFIT = "diagnostics", "test_quiet.py", "test_docs.py"
collect_ignore = ["sitecustomize.py"]  # the search for doctests would run it here
_SIM = rocnreg.datasets.load_simulated()


def pytest_collection_modifyitems(items):
    here = Path(__file__).parent
    for item in items:
        if item.path.is_relative_to(here) and set(item.path.relative_to(here).parts).isdisjoint(
            _HEEDING_MISFIT
        ):
            item.add_marker(pytest.mark.filterwarnings("ignore::rocnreg.ModelWarning"))


@pytest.fixture
def sim():
    return _SIM.copy()


@pytest.fixture
def in_r():
    """With ROCnReg's defaults."""
    with rocnreg.config_context(defaults="R"):
        yield


@pytest.fixture
def percentiles(monkeypatch):
    """With the package's own models but percentile limits, through which a test sees the draws."""
    own = dataclasses.replace(_config.TABLES["rocnreg"], keeps_percentiles=True)
    monkeypatch.setitem(_config.TABLES, "rocnreg", own)


@pytest.fixture(autouse=True)
def _numpy_stream():
    """No test leaves R's stream switched on for the next."""
    yield
    rocnreg.set_seed(None)
