"""Run first by the many interpreters that the tests start, to spare them time."""

import atexit
import gc
import sys

gc.set_threshold(50_000)  # collecting garbage took a sixth of their time
atexit.register(gc.freeze)
sys.modules["pyarrow"] = None  # as in a plain install; pandas would import it at once
