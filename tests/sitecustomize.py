"""Run by the interpreters that the tests start: collecting garbage took a sixth of their time."""

import atexit
import gc

gc.set_threshold(50_000)
atexit.register(gc.freeze)
