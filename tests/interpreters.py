"""Other interpreters, for what a test cannot see from within its own."""

import functools
import os
import subprocess
import sys

HANG_SECONDS = 180
ENVIRONMENT = os.environ | {
    "ROCNREG_TEST_PLAIN_INSTALL": "1",  # see sitecustomize.py
    # BLAS has threads for rocnreg to hold back, but when idle they sleep rather than spin.
    "OPENBLAS_NUM_THREADS": "2",
    "OPENBLAS_THREAD_TIMEOUT": "4",
}


def python(*arguments, **options):
    """Run another interpreter to its end."""
    options = {"capture_output": True, "text": True, "env": ENVIRONMENT} | options
    done = subprocess.run([sys.executable, *arguments], timeout=HANG_SECONDS, **options)
    assert done.returncode == 0, done.stderr[-3000:]
    return done


@functools.cache
def loaded_by_import():
    return frozenset(python("-c", "import sys, rocnreg; print(*sys.modules)").stdout.split())
