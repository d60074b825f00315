"""Each kind of worker gives the serial numbers, and a worker's death is an error."""

import itertools
import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import psutil
import pytest
import threadpoolctl
import tqdm
from fits import numbers
from parallel import probes
from parallel.calls import (
    InPlace,
    assert_rs_numbers,
    assert_serial_numbers,
    every_call,
    serial_results,
)
from parallel.support import (
    CLUSTERS,
    FORK,
    assert_no_workers,
    assert_same,
    assert_works,
    fit,
    isolated,
    meet,
    run,
    workers,
)

import rocnreg
from rocnreg import RocnregWarning, WorkerError
from rocnreg._parallel import backends
from rocnreg._parallel.scheduler import Scheduler

SNOW = {"parallel": "snow", "ncpus": 2}
# Spawned workers take seconds to start. They differ from forked ones in little else.
QUICK_KINDS = ["threads", "multicore", *CLUSTERS]


@pytest.fixture(scope="module", autouse=True)
def _serial_results():
    """Computed here, so that each fork starts with them and with the compiled loops."""
    serial_results(None), serial_results(7)


@pytest.mark.parametrize(
    ("kind", "count", "seed"),
    [("threads", 3, None), ("threads", 2, 7), ("multicore", 2, None), ("multicore", 3, 7)],
)
@isolated
def test_every_call_gives_the_serial_numbers(kind, count, seed):
    assert_serial_numbers(seed, parallel=kind, ncpus=count)


def test_so_it_does_on_spawned_workers():
    assert_serial_numbers(None, **SNOW)


def test_every_call_uses_a_cluster_and_gives_the_serial_numbers():
    cluster = InPlace()
    for name, values in every_call(7, cl=cluster):
        assert_same(values, serial_results(7)[name], name)
        assert cluster.tasks, name
        cluster.tasks = 0


@pytest.mark.parametrize("kind", QUICK_KINDS)
@isolated
def test_rs_generators_give_the_same_wherever_the_tasks_run(kind):
    with workers(kind) as options:
        assert_rs_numbers(**options)


def test_so_they_do_on_spawned_workers():
    assert_rs_numbers(**SNOW)


@pytest.mark.parametrize("kind", ["no", "threads", "snow"])
@pytest.mark.parametrize("seed", [None, 7])
def test_two_fits_from_two_threads_are_those_of_one_order_or_the_other(kind, seed):
    names, orders = ("pooledROC_dpm", "cROC_kernel"), []

    def fitted(name, **options):
        return numbers(fit(name, rng=None if seed else 1, **options))

    try:
        for order in itertools.permutations(names):
            rocnreg.set_seed(seed)
            orders.append({name: fitted(name) for name in order})
        rocnreg.set_seed(seed)
        with ThreadPoolExecutor(2) as threads:
            found = {name: threads.submit(fitted, name, parallel=kind, ncpus=2) for name in names}
    finally:
        rocnreg.set_seed(None)
    assert any(
        all(abs(found[name].result() - order[name]).max() <= 1e-10 for name in names)
        for order in orders
    )


@pytest.mark.parametrize("kind", QUICK_KINDS)
@isolated
def test_workers_run_side_by_side_with_one_blas_thread_and_no_workers_of_their_own(kind):
    threadpoolctl.threadpool_limits(2)
    usual = probes.blas_threads()
    with workers(kind) as options:
        pids, _, blas, serial = zip(*meet(**options), strict=True)
    assert (blas, serial) == ((1, 1), (True, True))
    assert (os.getpid() in pids) == ("thread" in kind)
    assert probes.blas_threads() == usual
    assert_no_workers()


@pytest.mark.parametrize("kind", CLUSTERS)
@isolated
def test_all_workers_of_a_cluster_are_used_though_they_outnumber_our_cores(kind):
    os.cpu_count = lambda: 1
    with workers(kind, 6) as options:
        found = run(probes.locate, 90, **options)
    assert len(set(found)) == 6


@pytest.mark.parametrize("kind", QUICK_KINDS)
@isolated
def test_a_tasks_error_and_warning_reach_the_caller(kind):
    threadpoolctl.threadpool_limits(2)
    usual = probes.blas_threads()
    with workers(kind) as options:
        with pytest.raises(ZeroDivisionError, match=r"probes\.py"):
            run(probes.fail, 12, **options)
        assert probes.blas_threads() == usual
        with pytest.warns(RocnregWarning, match="Task 3") as caught:
            run(probes.complain, 12, **options)
        assert len(caught) == 1
        assert_works(**options)


@pytest.mark.parametrize("kind", ["multicore", "process executor", "pool"])
@isolated
def test_a_process_unpickles_the_data_once_and_a_fork_never(kind, tmp_path):
    (log := tmp_path / "log").touch()
    with workers(kind) as options:
        assert run(probes.Counted(log), 60, **options) == list(range(60))
    pids = log.read_text().split()
    assert len(pids) == len(set(pids)) == (0 if kind == "multicore" else 2)


@isolated
def test_a_pool_may_replace_its_workers_and_another_may_end():
    with FORK.Pool(2, maxtasksperchild=2) as pool, FORK.Pool(1) as other:
        other.apply_async(time.sleep, [60])
        threading.Timer(0.1, other.terminate).start()
        assert [task for task, _ in run(probes.nap, 20, cl=pool)] == list(range(20))


def test_spawned_workers_stay_for_the_next_call_and_a_dead_one_is_replaced():
    first = meet(**SNOW)
    assert meet(**SNOW) == first
    (victim, _, blas, _), survivor = first
    assert blas == 1
    os.kill(victim, signal.SIGKILL)
    wait_for_end([victim])
    assert meet(**SNOW) & first == {survivor}


@isolated
def test_a_spawned_worker_that_idles_out_during_a_call_is_replaced():
    backends._IDLE_SECONDS = 0.3
    with Scheduler(**SNOW) as scheduler:
        before = {pid for _, pid in scheduler.map(probes.nap, range(2), "", lambda: None)}
        wait_for_end(before)
        after = {pid for _, pid in scheduler.map(probes.nap, range(2), "")}
    assert before.isdisjoint(after)


@pytest.mark.parametrize("job", [probes.die, probes.die_while_replying])
@pytest.mark.parametrize("kind", ["multicore", "process executor", "pool"])
@isolated
def test_a_dead_worker_is_an_error(kind, job):
    # A broken cluster may never shut down, so it is left to be killed with this process.
    options = {"cl": CLUSTERS[kind](2)} if kind in CLUSTERS else {"parallel": kind, "ncpus": 2}
    with pytest.raises(WorkerError, match="worker died"):
        run(job, 40, **options)
    if kind == "multicore":
        assert_no_workers()
        assert_works(**options)
    os._exit(0)


@pytest.mark.parametrize("kind", CLUSTERS)
@isolated
def test_a_closed_cluster_is_an_error(kind):
    with workers(kind) as options:
        pass
    with pytest.raises(WorkerError):
        fit("AROC_sp", **options)


@pytest.mark.parametrize("kind", ["multicore", "snow"])
@isolated
def test_workers_end_with_a_parent_that_is_killed(kind, tmp_path):
    job, options = partial(probes.meet, tmp_path, 2), {"parallel": kind, "ncpus": 2}
    parent = FORK.Process(target=run, args=[job, 10**6], kwargs=options)
    parent.start()
    while len(names := os.listdir(tmp_path)) < 2:
        time.sleep(0.02)
    parent.kill()
    wait_for_end(int(name.split()[0]) for name in names)


def wait_for_end(pids):
    for pid in pids:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            while process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1:
                time.sleep(0.02)


def assert_substituted(reason, parallel="multicore"):
    with pytest.warns(RocnregWarning, match=reason):
        assert_works(parallel=parallel, ncpus=2)


def test_no_fork_beside_another_thread():
    with ThreadPoolExecutor(1) as other:
        other.submit(int)
        assert_substituted("spawns its workers here, as forking is unsafe while other threads")


def test_no_fork_where_there_is_none(monkeypatch):
    monkeypatch.setattr(multiprocessing, "get_all_start_methods", lambda: ["spawn"])
    assert_substituted("spawns its workers here, as this system cannot fork")


def test_no_fork_on_macos(monkeypatch):
    assert_works(**SNOW)  # which start as this system needs
    monkeypatch.setattr(sys, "platform", "darwin")
    assert_substituted("spawns its workers here, as forking is unsafe on macOS")


@isolated
def test_a_fork_beside_the_users_progress_bar():
    tqdm.TMonitor(tqdm.tqdm, 10).name = "Thread-1"  # as before tqdm 4.69
    assert_works(parallel="multicore", ncpus=2)


@pytest.mark.parametrize("parallel", ["snow", "multicore"])
def test_no_processes_inside_a_pools_worker(monkeypatch, parallel):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert_substituted("threads are used", parallel)


@pytest.mark.parametrize(
    "bad", [{"parallel": "fork"}, {"ncpus": 0}, {"ncpus": 1.5}, {"cl": 4}, {"progress": "yes"}]
)
def test_bad_settings_are_refused_by_name(bad):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        fit("AROC_sp", **bad)
