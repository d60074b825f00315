"""Each kind of worker gives the serial numbers, and survives Ctrl-C and the death of a worker."""

import os
import signal
import time
from contextlib import ExitStack, suppress

import psutil
import pytest
from interpreters import HANG_SECONDS, starting_with
from workers.session import Origin, Session

OURS = ["threads", "multicore", "snow"]
THEIRS = ["thread executor", "process executor", "pool", "dask"]
PROCESSES = ["multicore", "snow", "process executor", "pool", "dask"]


@pytest.fixture(scope="module")
def origin():
    with Origin("serial_results(None), serial_results(7)") as origin:
        yield origin


@pytest.fixture(scope="module")
def sessions(origin):
    """One session for each kind, started on first use, and again after a test has ended it.

    Each must in the end exit by itself, so a test that kills a session starts its own.
    """
    started = {}

    def of_kind(kind):
        if kind not in started or not started[kind].process.is_running():
            started[kind] = stack.enter_context(Session(origin, kind))
        return started[kind]

    with ExitStack() as stack:
        yield of_kind


def on(*kinds):
    return pytest.mark.parametrize("session", kinds, indirect=True)


@pytest.fixture
def session(sessions, request):
    return sessions(request.param)


@on(*OURS, *THEIRS)
def test_every_call_gives_the_serial_numbers(session):
    assert session("disagreements()") == []


@on(*OURS, *THEIRS)
def test_so_it_does_on_rs_mersenne_twister(session):
    # One stream allows one chain at a time, but what is read from the chains is still shared out.
    assert session("disagreements(seed=7)") == []


@on("snow", "multicore")
def test_rs_parallel_layouts_do_not_depend_on_where_they_run(session):
    assert session("same_layout_on_threads()") is True


@on("threads", "multicore")
def test_the_number_of_workers_does_not_matter(session):
    assert session("disagreements(ncpus=3)") == []


@on(*OURS, *THEIRS)
def test_two_workers_work_at_once_with_one_blas_thread_each(session):
    workers = session("describe_workers()")
    assert len({tuple(one["place"]) for one in workers}) == 2
    assert {one["blas"] for one in workers} == {1}
    here = {one["place"][0] == session.process.pid for one in workers}
    assert here == {session.kind not in PROCESSES}


@on("threads", "multicore")
def test_blas_has_its_threads_back_after_a_call_however_it_ends(session):
    assert session("still_works()") is True
    assert session("probes.blas_threads() - BLAS_THREADS") == 0
    assert session("with_fault('fail_at')") == "ZeroDivisionError"
    assert session("probes.blas_threads() - BLAS_THREADS") == 0


@on(*PROCESSES)
def test_data_reaches_a_worker_once(session):
    session("worker_ids()")  # all have started
    sent, unpacked = session("deliveries(60)")
    assert set(unpacked) == (set() if session.kind == "multicore" else {1})  # a fork inherits it
    assert sent < 10


@on("snow", "process executor", "pool", "dask")
def test_workers_stay_for_the_next_call(session):
    first = session("worker_ids()")
    assert len(first) == 2
    assert session("still_works()") is True
    assert session("worker_ids()") == first


@on("no", "threads", "snow", "pool")
@pytest.mark.parametrize("seed", [None, 7])
def test_two_fits_from_two_threads(session, seed):
    assert session(f"side_by_side({seed})") is True


@on(*OURS, *THEIRS)
def test_an_error_in_a_worker_is_raised_as_itself(session):
    assert session("with_fault('fail_at')") == "ZeroDivisionError"
    assert session("still_works()") is True


@on("no", *OURS, *THEIRS)
def test_ctrl_c(session):
    for name in ("pooledROC_dpm", "cROC_bnp", "AROC_kernel", "pooledROC_emp"):
        session.send(f"endless_fit({name!r})")
        assert session.answer() == "under way"
        # A terminal signals the whole group. What that does to a user's cluster is not our affair.
        (os.kill if session.kind in THEIRS else os.killpg)(session.process.pid, signal.SIGINT)
        assert session.answer() == "KeyboardInterrupt"
        if session.kind not in THEIRS:
            assert session("still_running()") == []
    assert session("still_works()") is True


@pytest.mark.parametrize(
    ("session", "name", "times"),
    [("no", "pooledROC_dpm", 150), ("threads", "pooledROC_BB", 150), ("multicore", "AROC_sp", 25)],
    indirect=["session"],
)
def test_ctrl_c_at_any_moment(session, name, times):
    assert session(f"interrupted_at_random({name!r}, {times})") == ["KeyboardInterrupt"]
    assert session("still_running()") == []
    assert session("still_works()") is True


@on("multicore", "snow")
def test_a_worker_that_dies_halfway_through_its_answer(session):
    assert session("with_fault('die_while_answering')") == "WorkerError"
    assert session("still_running()") == []
    assert session("still_works()") is True


@on("snow")
def test_an_idle_worker_that_died_is_replaced(session):
    victim = session("worker_ids()")[0]
    os.kill(victim, signal.SIGKILL)
    wait_for_end([victim])
    assert session("still_works()") is True


def test_a_dead_worker_of_an_executor_that_does_not_recover(origin):
    with Session(origin, "process executor") as session:
        assert session("with_fault('die_at')") == "WorkerError"
        assert session("WORKERS.clear() or still_works()") is True
        # A broken executor may never shut down.
        session.process.kill()


@on("multicore", "snow", "pool")
def test_a_dead_worker(session):
    assert session("with_fault('die_at')") == "WorkerError"
    assert session("still_works()") is True


@on(*THEIRS)
def test_a_closed_cluster(session):
    session("[kept := dict(WORKERS), stop(), WORKERS.update(kept)] and None")
    assert session("still_works()") == "WorkerError"
    session.end()


@pytest.fixture(scope="module")
def as_on_windows(tmp_path_factory):
    """There, an orphan keeps the id of its parent."""
    start_up = "import os; os.getppid = lambda: 7"
    with Origin(environment=starting_with(start_up, tmp_path_factory.mktemp("site"))) as origin:
        yield origin


@pytest.mark.parametrize("kind", ["multicore", "snow"])
@pytest.mark.parametrize("source", ["origin", "as_on_windows"])
def test_workers_end_with_a_parent_that_is_killed(kind, source, request):
    with Session(request.getfixturevalue(source), kind) as session:
        session.send("endless_fit('pooledROC_dpm')")
        assert session.answer() == "under way"
        children = session.process.children()
        assert len(children) >= 2
        session.process.kill()
        wait_for_end([child.pid for child in children])


def wait_for_end(ids):
    deadline = time.monotonic() + HANG_SECONDS
    for pid in ids:
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(pid)
            while process.status() != psutil.STATUS_ZOMBIE or process.num_threads() > 1:
                assert time.monotonic() < deadline
                time.sleep(0.02)
