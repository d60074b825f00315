"""Run first by the many interpreters that the tests start, to spare them time."""

import atexit
import gc
import os
import sys

gc.set_threshold(50_000)  # collecting garbage took a sixth of their time
atexit.register(gc.freeze)
if os.environ.get("ROCNREG_TEST_PLAIN_INSTALL"):
    sys.modules["pyarrow"] = None  # pandas would import it at once
