"""Jobs that report on the worker that runs them, or end it."""

import os
import signal
import threading
import time
from multiprocessing.connection import Connection
from pathlib import Path

import threadpoolctl


def place():
    return [os.getpid(), threading.get_ident()]


def blas_threads():
    pools = threadpoolctl.threadpool_info()
    return max((one["num_threads"] for one in pools if one["user_api"] == "blas"), default=1)


def meet(folder, parent, workers, task):
    """Wait until so many workers are at work at once, then describe this one."""
    if place() != parent:
        Path(folder, str(place())).touch()
        while len(os.listdir(folder)) < workers:
            time.sleep(0.01)
    return {"place": place(), "blas": blas_threads()}


class Counted:
    """A job that logs each process that unpacks it."""

    def __init__(self, log):
        self.log, self.data = log, bytes(10**6)

    def __setstate__(self, state):
        vars(self).update(state)
        with open(self.log, "a") as log:
            print(os.getpid(), file=log)

    def __call__(self, task):
        time.sleep(0.005)
        return task


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def die_at(fatal, ballast, task):
    return die() if task == fatal else task


def die_while_answering(fatal, ballast, task):
    def send_half(connection, message):
        os.write(connection.fileno(), len(message).to_bytes(4) + bytes(message[:5]))
        die()

    if task == fatal:
        Connection._send_bytes = send_half
    return task


def fail_at(fatal, ballast, task):
    return 1 / (task - fatal)
