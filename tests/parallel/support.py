"""Each kind of worker, and a process of its own for a test that forks, signals or kills."""

import functools
import logging
import multiprocessing
import os
import signal
import tempfile
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager, suppress

import numpy as np
from fits import numbers, quick_fit
from parallel import probes

import rocnreg
from rocnreg._parallel.scheduler import Scheduler

DATA = rocnreg.datasets.load_simulated()
FORK = multiprocessing.get_context("fork")
CLUSTERS = {
    "thread executor": ThreadPoolExecutor,
    "process executor": functools.partial(ProcessPoolExecutor, mp_context=FORK),
    "pool": FORK.Pool,
}
# Dask's scheduler serves HTTP even with no dashboard, so that is kept to loopback too.
LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "threads_per_worker": 1,
    "silence_logs": logging.CRITICAL,
}
# The checks of a fit use no workers, and would cost the import of ArviZ.
fit = functools.partial(quick_fit, data=DATA, check=False)


def isolated(test):
    """Run a test in a fork, which has no other threads and is a process group of its own."""

    def run(arguments):
        os.setsid()
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
        test(**arguments)

    @functools.wraps(test)
    def in_fork(**arguments):
        process = FORK.Process(target=run, args=[arguments])
        process.start()
        try:
            process.join()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        assert process.exitcode == 0, "See the traceback under stderr."

    return in_fork


@contextmanager
def workers(kind, count=2):
    """Yield the arguments that give a call so many workers of this kind."""
    if kind in CLUSTERS:
        with CLUSTERS[kind](count) as cluster:
            yield {"cl": cluster}
    else:
        yield {"parallel": kind, "ncpus": count}


def run(job, count, **options):
    """Run so many tasks, all of them on the workers."""
    with Scheduler(**options) as scheduler:
        return scheduler.map(job, range(count), "", lambda: None)


def meet(count=2, tasks=8, **options):
    """Describe the workers, of which so many must be at work at once."""
    with tempfile.TemporaryDirectory() as folder:
        return set(run(functools.partial(probes.meet, folder, count), tasks, **options))


def assert_same(found, expected, name=""):
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-10, equal_nan=False, err_msg=name)


def assert_works(**options):
    assert_same(numbers(fit("pooledROC_dpm", **options)), numbers(fit("pooledROC_dpm")))


def assert_no_workers():
    assert threading.active_count() == 1
    assert multiprocessing.active_children() == []
