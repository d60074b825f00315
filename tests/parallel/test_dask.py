"""A call outlives the changes of a Dask cluster, and names what it cannot work with."""

import asyncio
import os
import signal
import subprocess
import sys
import warnings
from contextlib import contextmanager
from functools import partial

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster
from distributed.utils import get_mp_context
from fits import numbers
from interpreters import ENVIRONMENT, HANG_SECONDS
from parallel import probes
from parallel.calls import assert_rs_numbers, assert_serial_numbers
from parallel.support import LOOPBACK, assert_same, assert_works, fit, meet, run

from rocnreg import RocnregWarning, WorkerError
from rocnreg._parallel import backends
from rocnreg._parallel.scheduler import Scheduler


@contextmanager
def local(**options):
    settings = {
        # With Dask's default, "spawn", each new worker would make the imports anew.
        "distributed.worker.multiprocessing-method": "forkserver",
        "distributed.worker.profile.enabled": False,
        "distributed.scheduler.allowed-failures": 1,
    }
    with dask.config.set(settings):
        get_mp_context().set_forkserver_preload(["distributed", "rocnreg"])
        with LocalCluster(**LOOPBACK, **options) as cluster, Client(cluster) as client:
            yield client


@pytest.fixture(scope="module")
def cluster():
    with local(n_workers=2) as client:
        yield client


@pytest.fixture
def client(cluster):
    cluster.wait_for_workers(2)
    return cluster


def run_during(events, client):
    """Run tasks until the generator `events` ends. It is sent the process id from each result."""
    next(events)
    ended = []

    def task(number):
        result, pid = yield number
        assert result == number
        finished.append(number)
        try:
            events.send(pid)
        except StopIteration:
            ended.append(True)

    def tasks():
        while not ended:
            started.append(len(started))
            yield task(started[-1])

    started, finished = [], []
    with Scheduler(cl=client) as scheduler:
        scheduler.run_series(probes.nap, tasks(), 0, "", compiled=True)
    assert sorted(finished) == started


def until_a_new_worker_replies(known):
    while (pid := (yield)) in known:
        pass
    known.add(pid)


def test_every_call_gives_the_serial_numbers(client):
    assert_serial_numbers(None, cl=client)


def test_rs_generators_give_the_same_as_here(client):
    assert_rs_numbers(cl=client)


def test_two_workers_run_side_by_side_and_unpickle_the_data_once(client, tmp_path):
    assert [blas for _, _, blas, _ in meet(cl=client)] == [1, 1]
    assert run(probes.Counted(log := tmp_path / "log"), 60, cl=client) == list(range(60))
    assert sorted(map(int, log.read_text().split())) == sorted(client.run(os.getpid).values())


def test_a_tasks_error_and_warning_reach_the_caller(client):
    with pytest.raises(ZeroDivisionError):
        run(probes.fail, 12, cl=client)
    with pytest.warns(RocnregWarning, match="Task 3"):
        run(probes.complain, 12, cl=client)


def test_ctrl_c_leaves_the_cluster_usable(client):
    def events():
        yield
        signal.raise_signal(signal.SIGINT)
        yield from until_a_new_worker_replies(set(client.run(os.getpid).values()))

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        run_during(events(), client)
    signal.signal(signal.SIGINT, before)
    assert_works(cl=client)


def test_large_data_set_off_no_warning(client):
    """The job and each task are well over Dask's limit for a graph."""
    ballast = np.arange(3_000_000, dtype=float)
    with warnings.catch_warnings(action="error"), Scheduler(cl=client) as scheduler:
        found = scheduler.map(partial(np.array_equal, ballast), [ballast, ballast, -ballast], "")
    assert found == [True, True, False]


def test_one_worker_is_killed_one_retires_and_one_joins(client):
    def events():
        pids = client.run(os.getpid)
        (killed, retired), known = pids, set(pids.values())
        yield
        os.kill(pids[killed], signal.SIGKILL)
        yield from until_a_new_worker_replies(known)
        client.retire_workers([retired], close_workers=True)
        yield
        client.cluster.scale(len(client.cluster.worker_spec) + 1)
        yield from until_a_new_worker_replies(known)

    run_during(events(), client)


def test_the_only_worker_is_killed_and_replaced():
    def events():
        os.kill(pid := (yield), signal.SIGKILL)
        yield from until_a_new_worker_replies({pid})

    with local(n_workers=1) as client:
        run_during(events(), client)


def test_a_worker_that_dies_as_its_reply_arrives_stops_nothing(monkeypatch):
    async def fetch_then_kill(tasks):
        replies = await fetch(tasks)
        if not killed:
            killed.append(replies[0].worker[1])
            os.kill(killed[0], signal.SIGKILL)
            while tasks[0].status == "finished":
                await asyncio.sleep(0.001)
        return replies

    with local(n_workers=1) as client:
        fetch, killed = client._gather, []
        monkeypatch.setattr(client, "_gather", fetch_then_kill)
        assert [number for number, _ in run(probes.nap, 12, cl=client)] == list(range(12))
    assert killed


def test_an_adaptive_cluster_starts_with_no_workers():
    with local(n_workers=0, processes=False) as client:
        client.cluster.adapt(minimum=0, maximum=2, interval="100ms")
        assert_works(cl=client)


def test_a_long_wait_for_workers_is_explained_once(monkeypatch):
    def scale_up(message, *details):
        shown.append(str(message))
        client.cluster.scale(1)

    shown = []
    monkeypatch.setattr(backends, "_NO_WORKER_SECONDS", 0.0)
    with local(n_workers=0, processes=False) as client, warnings.catch_warnings(action="ignore"):
        warnings.simplefilter("always", RocnregWarning)
        warnings.showwarning = scale_up
        assert_same(numbers(fit("AROC_sp", cl=client)), numbers(fit("AROC_sp")))
    assert len(shown) == 1
    assert "Scale it up" in shown[0]


def test_a_task_that_kills_every_worker_is_an_error(monkeypatch):
    monkeypatch.setattr(backends, "_NO_WORKER_SECONDS", 10.0)
    with local(n_workers=2) as client, pytest.raises(WorkerError, match=r"was lost \d times"):
        run(probes.die, 12, cl=client)


def test_a_closed_client_is_an_error():
    with local(n_workers=0, processes=False) as client:
        pass
    with pytest.raises(WorkerError):
        fit("AROC_sp", cl=client)


def test_an_asynchronous_client_is_refused_with_a_remedy_that_works():
    async def check():
        options = {"n_workers": 1, "processes": False, "asynchronous": True}
        async with (
            LocalCluster(**LOOPBACK, **options) as cluster,
            Client(cluster, asynchronous=True) as client,
        ):
            with pytest.raises(TypeError, match=r"asynchronous Dask client.*asyncio\.to_thread"):
                fit("AROC_sp", cl=client)
            await asyncio.to_thread(assert_works, cl=client)

    asyncio.run(check())


# Code that makes a process seem to have another installation, and what the error says of it.
INSTALLATIONS = {
    "import sys; sys.modules['rocnreg'] = None": "cannot import rocnreg",
    "import sys; sys.modules['rocnreg'] = type('Old', (), {'__version__': '0.0.1'})": (
        r"has rocnreg 0\.0\.1"
    ),
    "import sys; del sys.modules['rocnreg']; import rocnreg._pickles as p; p.build = str": (
        "has another build of rocnreg"
    ),
}


def test_a_worker_with_another_installation_is_named():
    with local(n_workers=1) as client:
        for code, problem in INSTALLATIONS.items():
            client.run(exec, code, {})
            with pytest.raises(WorkerError, match=rf"Dask worker at tcp://\S+ {problem}"):
                fit("AROC_sp", cl=client)


def test_a_scheduler_with_another_installation_is_named(tmp_path):
    file = tmp_path / "scheduler.json"
    command = [sys.executable, "-m", "dask", "scheduler", "--scheduler-file", file, "--port", "0"]
    command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, env=ENVIRONMENT, stderr=subprocess.DEVNULL) as process:
        try:
            with Client(scheduler_file=file, timeout=HANG_SECONDS) as client:
                for code, problem in list(INSTALLATIONS.items())[:2]:
                    client.run_on_scheduler(exec, code, {})
                    with pytest.raises(WorkerError, match=rf"scheduler at tcp://\S+ {problem}"):
                        fit("AROC_sp", cl=client)
        finally:
            process.kill()
