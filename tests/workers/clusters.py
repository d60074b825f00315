"""What befalls a call on a real Dask cluster. A `Session` runs these, for their processes' sake."""

import asyncio
import itertools
import logging
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from fits import numbers, quick_fit
from interpreters import HANG_SECONDS, starting_with
from workers import probes

import rocnreg
from rocnreg._api import screen as screening
from rocnreg._parallel import bundles, dask_cluster
from rocnreg._parallel.progress import Progress
from rocnreg._parallel.scheduler import Scheduler

DATA = rocnreg.datasets.load_simulated()
# The scheduler serves HTTP even with no dashboard, so that is kept to loopback too.
_LOOPBACK = {
    "host": "127.0.0.1",
    "protocol": "tcp://",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    "threads_per_worker": 1,
    "silence_logs": logging.CRITICAL,
}


@contextmanager
def local(start="forkserver", **options):
    """Dask's default is "spawn", with which each new worker makes the imports anew."""
    import dask
    from distributed import Client, LocalCluster
    from distributed.utils import get_mp_context

    with dask.config.set({"distributed.worker.multiprocessing-method": start}):
        get_mp_context().set_forkserver_preload(["distributed", "formulaic", "rocnreg"])
        with LocalCluster(**_LOOPBACK, **options) as cluster, Client(cluster) as client:
            yield client


def bootstrap(**workers):
    return numbers(quick_fit("AROC_sp", DATA, B=20_000, **workers))


def screen(**workers):
    generator = np.random.default_rng(1)
    table = pd.DataFrame(generator.normal(size=(200, 400))).add_prefix("m")
    table["g"] = np.arange(200) % 2
    with mock.patch.object(screening, "_BLOCK_VALUES", 1000):
        return rocnreg.screen(list(table)[:-1], "g", 0, table, **workers).to_numpy(float)


def is_serial(work, client):
    return np.allclose(work(cl=client), work(), rtol=0, atol=1e-10)


def outcome(work):
    try:
        return work()
    except (rocnreg.WorkerError, TypeError) as error:
        return f"{type(error).__name__}: {error}"


@contextmanager
def at_steps(events):
    """Act after so many of a call's tasks."""
    stage, steps = Progress.stage, itertools.count(1)

    @contextmanager
    def acting(*arguments):
        with stage(*arguments):
            yield lambda: events.pop(next(steps), bool)()

    # Bundles of two at most, so that work is left for every event.
    with mock.patch.object(Progress, "stage", acting), mock.patch.object(bundles, "_MOST", 2):
        yield


def churn(client, name):
    """Whether the result is the serial one; the events that never came; the newcomer's tasks."""
    expected, before = globals()[name](), set(client.nthreads())
    killed, retired = sorted(before)[:2]
    process = client.run(os.getpid)[killed]

    def kill():
        os.kill(process, signal.SIGSTOP)  # so that it dies with tasks in hand
        threading.Timer(1.0, os.kill, [process, signal.SIGKILL]).start()

    def occupy():
        while killed in client.nthreads() or not set(client.nthreads()) - before:
            time.sleep(0.05)
        naps.append(client.submit(time.sleep, 3.0, workers=[retired], priority=1, pure=False))

    def retire(step):
        if len(client.processing()[retired]) < 2:  # no task waits behind the nap yet
            events[step + 1] = partial(retire, step + 1)
            return
        client.retire_workers([retired], close_workers=True)
        naps.pop().cancel()
        events[step + 8] = join

    def join():
        client.cluster.scale(len(client.cluster.worker_spec) + 1)
        while len(set(client.nthreads()) - before) < 2:
            time.sleep(0.05)
        time.sleep(1.0)  # past a roll call

    naps, events = [], {3: kill, 12: occupy, 17: partial(retire, 17)}
    with at_steps(events):
        found = globals()[name](cl=client)
    done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    fresh = [count for address, count in done.items() if address not in before]
    return np.allclose(found, expected, rtol=0, atol=1e-10), [*events], min(fresh) > 0


def only_worker_killed():
    with local(n_workers=1) as client:
        (process,) = client.run(os.getpid).values()
        with at_steps({5: partial(os.kill, process, signal.SIGKILL)}):
            return is_serial(screen, client)


def adaptive():
    with local(n_workers=0) as client:
        client.cluster.adapt(minimum=0, maximum=2, interval="200ms")
        return is_serial(screen, client)


def empty():
    """The warnings of a call that has to wait for its first worker."""
    impatient = mock.patch.object(dask_cluster, "_PATIENCE_SECONDS", 0.0)
    warning = mock.patch.object(dask_cluster, "warn")
    with local(n_workers=0, processes=False) as client, impatient, warning as warn:
        warn.side_effect = lambda _: client.cluster.scale(1)
        return is_serial(screen, client), [call.args[0] for call in warn.call_args_list]


def poisoned():
    impatient = mock.patch.object(dask_cluster, "_PATIENCE_SECONDS", 10.0)
    with local(n_workers=2) as client, impatient, Scheduler(cl=client) as workers:
        return outcome(lambda: workers.map(partial(probes.die_at, 3, b""), range(12), ""))


def large(client):
    """A job and tasks that are each well over Dask's limit for a graph."""
    ballast = np.arange(3_000_000, dtype=float)
    with warnings.catch_warnings(record=True) as caught, Scheduler(cl=client) as workers:
        warnings.simplefilter("always")
        found = workers.map(partial(np.array_equal, ballast), [ballast, ballast, -ballast], "")
    return found, [str(one.message) for one in caught]


def asynchronous():
    from distributed import Client, LocalCluster

    async def both():
        options = {"n_workers": 1, "processes": False, "asynchronous": True}
        async with (
            LocalCluster(**_LOOPBACK, **options) as cluster,
            Client(cluster, asynchronous=True) as client,
        ):
            refusal = outcome(lambda: screen(cl=client))
            return refusal, await asyncio.to_thread(is_serial, screen, client)

    return asyncio.run(both())


STAND_INS = {
    "none": "import sys; sys.modules['rocnreg'] = None",
    "older": "import sys; sys.modules['rocnreg'] = type('Old', (), {'__version__': '0.0.1'})",
    "edited": "import rocnreg._pickles as pickles; pickles.build = lambda: 'other'",
    "same": "",
}


def foreign(scheduler, worker):
    """On a scheduler and a worker that are started by hand, each with one of `STAND_INS`."""
    from distributed import Client

    with tempfile.TemporaryDirectory() as folder:
        file, started = Path(folder, "scheduler.json"), []
        shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        roles = {
            "scheduler": (scheduler, ["--port", "0"]),
            "worker": (worker, ["--no-nanny", "--nthreads", "1"]),
        }
        try:
            for role, (kind, own) in roles.items():
                Path(folder, role).mkdir()
                command = ["-m", "dask", role, "--scheduler-file", file, *shared, *own]
                environment = starting_with(STAND_INS[kind], Path(folder, role))
                started.append(
                    subprocess.Popen(
                        [sys.executable, *command], env=environment, stderr=subprocess.DEVNULL
                    )
                )
            with Client(scheduler_file=file, timeout=HANG_SECONDS) as client:
                return outcome(lambda: is_serial(screen, client))
        finally:
            for process in started:
                process.kill()
                process.wait()
