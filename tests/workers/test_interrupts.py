"""When Ctrl-C is put off, and that it is never lost."""

import signal
from contextlib import suppress

import numba
import pytest
from fits import quick_fit

from rocnreg._parallel.interrupts import Interrupts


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


def test_a_users_own_handler_is_called_once_and_kept(sim):
    calls = []

    def handler(number, frame):
        calls.append(number)

    signal.signal(signal.SIGINT, handler)
    with Interrupts() as interrupts:
        interrupts.shielded(ctrl_c)
    quick_fit("AROC_sp", sim)
    assert calls == [signal.SIGINT]
    assert signal.getsignal(signal.SIGINT) is handler
