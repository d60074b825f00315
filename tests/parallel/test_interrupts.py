"""Ctrl-C stops a call and its workers. It is put off at some moments, and never lost."""

import gc
import io
import os
import random
import signal
import sys
import time
from contextlib import redirect_stderr, suppress

import numba
import pytest
from parallel.support import CLUSTERS, assert_no_workers, assert_works, fit, isolated, workers

from rocnreg._parallel.tasks import Interrupts

ENDLESS = {
    "pooledROC_dpm": {"mcmc": {"nburn": 10**7}},
    "cROC_bnp": {"mcmc": {"nburn": 10**7}},
    "AROC_kernel": {"B": 200_000, "p": [0, 0.5, 1]},
    "pooledROC_emp": {"B": 10**6, "p": [0, 0.5, 1]},
}


@pytest.fixture(scope="module", autouse=True)
def _compiled():
    for name in *ENDLESS, "pooledROC_BB", "AROC_sp":
        fit(name)


class Impatient(io.StringIO):
    """Someone who presses Ctrl-C when the progress bar first moves."""

    def __init__(self, send):
        super().__init__()
        self.send, self.bars = send, 0

    def write(self, text):
        self.bars += "%" in text
        if self.bars == 2 and "%" in text:
            self.send(os.getpid(), signal.SIGINT)


@pytest.mark.parametrize("kind", ["no", "threads", "multicore", "snow", *CLUSTERS])
@isolated
def test_ctrl_c(kind):
    # A terminal signals the whole group. What that does to a user's cluster is not our affair.
    send = os.kill if kind in CLUSTERS else os.killpg
    with workers(kind) as options:
        for name in list(ENDLESS)[: 1 if kind == "snow" else None]:
            with pytest.raises(KeyboardInterrupt), redirect_stderr(Impatient(send)):
                fit(name, progress=True, **ENDLESS[name], **options)
            if kind not in CLUSTERS:
                assert_no_workers()
        if kind != "snow":  # whose new workers would take seconds
            assert_works(**options)


@pytest.mark.parametrize(
    ("kind", "name", "times"),
    [("no", "pooledROC_dpm", 60), ("threads", "pooledROC_BB", 60), ("multicore", "AROC_sp", 20)],
)
@isolated
def test_ctrl_c_at_any_moment(kind, name, times):
    def swallowed(event):
        # Python drops what a finaliser raises. Outside our handler, we cannot prevent that.
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.setitimer(signal.ITIMER_REAL, 0.001)

    def fit_until_interrupted(seconds):
        signal.setitimer(signal.ITIMER_REAL, seconds)
        while signal.getitimer(signal.ITIMER_REAL)[0]:
            fit(name, parallel=kind, ncpus=2)
        for _ in range(2000):  # until the signal arrives
            time.sleep(0.01)

    gc.set_threshold(700)  # Python's own, so that finalisers run as often as for a user
    sys.unraisablehook = swallowed
    signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
    start = time.monotonic()
    fit(name, parallel=kind, ncpus=2)
    length = time.monotonic() - start
    for _ in range(times):
        with pytest.raises(KeyboardInterrupt):
            fit_until_interrupted(length * (0.01 + random.random()))
    assert_no_workers()
    assert_works(parallel=kind, ncpus=2)


def ctrl_c():
    signal.raise_signal(signal.SIGINT)


@pytest.fixture(autouse=True)
def _usual_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def steps_until_interrupted(work):
    steps = []
    with pytest.raises(KeyboardInterrupt), Interrupts() as interrupts:
        work(interrupts, steps.append)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    return steps


def test_it_acts_at_once_in_plain_code():
    assert steps_until_interrupted(lambda _, step: (step(1), ctrl_c(), step(2))) == [1]


def test_it_waits_for_the_end_of_a_shielded_call():
    def work(interrupts, step):
        interrupts.shielded(lambda: (ctrl_c(), step(1)))
        step(2)

    assert steps_until_interrupted(work) == [1]


def test_it_does_not_wait_for_the_compiler():
    def work(interrupts, step):
        interrupts.shielded(lambda: (ctrl_c(), step(1), step(numba.njit(lambda: 2)())))

    assert steps_until_interrupted(work) == [1]


def test_one_that_was_swallowed_is_raised_again():
    def work(interrupts, step):
        with suppress(KeyboardInterrupt):
            ctrl_c()
        step(1)

    assert steps_until_interrupted(work) == [1]


def test_a_users_own_handler_is_called_once_and_kept():
    calls = []

    def handler(number, frame):
        calls.append(number)

    signal.signal(signal.SIGINT, handler)
    with Interrupts() as interrupts:
        interrupts.shielded(ctrl_c)
    fit("AROC_sp")
    assert calls == [signal.SIGINT]
    assert signal.getsignal(signal.SIGINT) is handler
