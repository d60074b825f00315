"""A call outlives the changes of a Dask cluster, and names what it cannot work with."""

import re

import pytest
from workers.session import Origin, Session


@pytest.fixture(scope="module")
def session():
    with Origin() as origin, Session(origin, "forked dask") as session:
        yield session


@pytest.mark.parametrize("name", ["screen", "bootstrap"])
def test_one_worker_is_killed_one_retires_and_one_joins(session, name):
    assert session(f"clusters.churn(WORKERS['cl'], {name!r})") == [True, [], True]


def test_the_only_worker_is_killed_and_replaced(session):
    assert session("clusters.only_worker_killed()") is True


def test_an_adaptive_cluster_starts_with_no_workers(session):
    assert session("clusters.adaptive()") is True


def test_a_long_wait_for_workers_is_explained_once(session):
    same, (warning,) = session("clusters.empty()")
    assert same
    assert "Scale it up" in warning


def test_a_task_that_kills_every_worker_is_an_error(session):
    message = session("clusters.poisoned()")
    assert re.match(r"WorkerError: One task was lost \d times", message)
    assert "memory" not in message


def test_large_data_set_off_no_warning(session):
    assert session("clusters.large(WORKERS['cl'])") == [[True, True, False], []]


def test_an_asynchronous_client_is_refused_with_a_remedy_that_works(session):
    refusal, from_a_thread = session("clusters.asynchronous()")
    assert re.match(r"TypeError: cl is an asynchronous Dask client.*asyncio.to_thread", refusal)
    assert from_a_thread is True


@pytest.mark.parametrize(
    ("scheduler", "worker", "message"),
    [
        ("none", "same", r"scheduler at tcp://\S+ cannot import rocnreg"),
        ("edited", "none", r"scheduler at tcp://\S+ has another build of rocnreg"),
        ("same", "none", r"worker at tcp://\S+ cannot import rocnreg"),
        ("same", "older", r"worker at tcp://\S+ has rocnreg 0\.0\.1"),
    ],
)
def test_another_installation_is_named(session, scheduler, worker, message):
    found = session(f"clusters.foreign({scheduler!r}, {worker!r})")
    assert re.match(f"WorkerError: The Dask {message}", found)
