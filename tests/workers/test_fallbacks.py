"""Workers of another kind stand in where those asked for cannot be had, and say so."""

import multiprocessing
import sys
import threading

import numpy as np
import pytest
from fits import numbers, quick_fit
from interpreters import HANG_SECONDS, python

import rocnreg
from rocnreg._parallel import backends


def check_stand_in(sim, reason, parallel="multicore"):
    with pytest.warns(rocnreg.RocnregWarning, match=reason):
        fit = quick_fit("AROC_sp", sim, parallel=parallel, ncpus=2)
    np.testing.assert_allclose(numbers(fit), numbers(quick_fit("AROC_sp", sim)), atol=1e-10)


def test_no_fork_beside_another_thread(sim):
    done = threading.Event()
    threading.Thread(target=done.wait, args=[HANG_SECONDS]).start()
    try:
        check_stand_in(sim, "spawns its workers here, as forking is unsafe while other threads")
    finally:
        done.set()


def test_no_fork_where_there_is_none(sim, monkeypatch):
    monkeypatch.setattr(multiprocessing, "get_all_start_methods", lambda: ["spawn"])
    check_stand_in(sim, "spawns its workers here, as this system cannot fork")


def test_no_fork_on_macos(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert "macOS" in backends._why_not_fork()


@pytest.mark.parametrize("parallel", ["snow", "multicore"])
def test_no_processes_inside_a_pools_worker(sim, monkeypatch, parallel):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    check_stand_in(sim, "threads are used", parallel)


def test_a_child_process_keeps_no_workers_that_would_delay_its_exit():
    script = """
import multiprocessing, rocnreg, fits
def fit():
    fits.quick_fit("AROC_sp", rocnreg.datasets.load_simulated(), parallel="snow", ncpus=2)
    print(multiprocessing.active_children())
multiprocessing.get_context("fork").Process(target=fit).start()
"""
    assert python("-c", script).stdout == "[]\n"


@pytest.mark.parametrize(
    "bad", [{"parallel": "fork"}, {"ncpus": 0}, {"ncpus": 1.5}, {"cl": 4}, {"progress": "yes"}]
)
def test_bad_settings_are_refused_by_name(sim, bad):
    with pytest.raises((TypeError, ValueError), match=next(iter(bad))):
        quick_fit("AROC_sp", sim, **bad)
