import pytest

import rocnreg


@pytest.fixture
def sim():
    return rocnreg.datasets.load_simulated()


@pytest.fixture(autouse=True)
def _numpy_stream():
    """No test leaves R's stream switched on for the next."""
    yield
    rocnreg.set_seed(None)
