import signal

import pytest
from interpreters import HANG_SECONDS


@pytest.fixture(autouse=True)
def _fail_on_hanging():
    before = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("The test hangs."))
    signal.alarm(HANG_SECONDS)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, before)
