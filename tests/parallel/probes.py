"""Jobs that report on the worker that runs them, or end it."""

import os
import signal
import threading
import time
from multiprocessing.connection import Connection
from pathlib import Path

import threadpoolctl

from rocnreg._errors import warn
from rocnreg._parallel.scheduler import current_scheduler


def blas_threads():
    pools = threadpoolctl.threadpool_info()
    return max((pool["num_threads"] for pool in pools if pool["user_api"] == "blas"), default=1)


def meet(folder, workers, task):
    """Wait until so many workers are at work at once, then describe this one."""
    Path(folder, f"{os.getpid()} {threading.get_ident()}").touch()
    while len(os.listdir(folder)) < workers:
        time.sleep(0.01)
    return os.getpid(), threading.get_ident(), blas_threads(), current_scheduler().serial


class Counted:
    """A large job that logs each process that unpickles it."""

    def __init__(self, log):
        self.log, self.data = log, bytes(10**7)

    def __setstate__(self, state):
        vars(self).update(state)
        with open(self.log, "a") as log:
            print(os.getpid(), file=log)

    def __call__(self, task):
        time.sleep(0.005)
        return task


def nap(task):
    time.sleep(0.03)
    return task, os.getpid()


def fail(task):
    return 1 / (task - 3)


def complain(task):
    if task == 3:
        warn("Task 3 complains.")


def die(task):
    if task == 3:
        os.kill(os.getpid(), signal.SIGKILL)


def die_while_replying(task):
    def send_half(connection, message):
        os.write(connection.fileno(), len(message).to_bytes(4) + bytes(message[:5]))
        die(3)

    if task == 30:
        Connection._send_bytes = send_half
    time.sleep(0.005)


def locate(task):
    time.sleep(0.03)
    return os.getpid(), threading.get_ident()
