"""A Python process that tests can drive, interrupt and kill, with threads and workers of its own.

It evaluates each line of its input among the names of `scenarios`, and answers with a line of JSON.
"""

import json
import os
import signal
import socket
import subprocess
import sys
import traceback
from contextlib import suppress

import psutil
from interpreters import ENVIRONMENT, HANG_SECONDS


class Origin:
    """An interpreter that evaluates `preparation`, and of which sessions are then forked.

    They start with what it has imported, loaded and computed, which would take each some seconds.
    """

    def __init__(self, preparation="None", environment=ENVIRONMENT):
        self.requests, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-m", "workers.session", preparation]
            self.process = subprocess.Popen(command, stdin=theirs, env=environment)

    def __enter__(self):
        return self

    def __exit__(self, *details):
        with self.process, self.requests:
            self.process.kill()


class Session:
    def __init__(self, origin, kind):
        self.kind = kind
        self._line, theirs = socket.socketpair()
        with theirs:
            socket.send_fds(origin.requests, [b"."], [theirs.fileno()])
        self._line.settimeout(HANG_SECONDS)
        self._answers = self._line.makefile()
        self.process = psutil.Process(int(self._answers.readline()))
        self.send(kind)

    def __enter__(self):
        return self

    def __exit__(self, error_type, *details):
        self.end(gently=error_type is None)

    def end(self, gently=True):
        """If `gently`, it must exit by itself once it is asked no more."""
        if self._answers.closed:
            return
        with self._line, self._answers:
            try:
                if gently and self.process.is_running():
                    self._line.shutdown(socket.SHUT_WR)
                    self.process.wait(HANG_SECONDS)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(self.process.pid, signal.SIGKILL)
                self.process.wait(HANG_SECONDS)

    def send(self, expression):
        self._line.sendall(f"{expression}\n".encode())

    def answer(self):
        try:
            line = self._answers.readline()
        except TimeoutError:
            self.end(gently=False)
            raise AssertionError("The session hangs.") from None
        assert line, "The session has ended."
        return json.loads(line)

    def __call__(self, expression):
        """The expression's value, or the name of the exception that it raised."""
        self.send(expression)
        return self.answer()


def say(value):
    print(json.dumps(value), flush=True)


def fork_on_request():
    """Returns in each session, with its input and output on the socket that came as the request."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # a session that ends leaves no zombie
    with socket.socket(fileno=os.dup(0)) as requests:
        while sent := socket.recv_fds(requests, 1, 1)[1]:
            with socket.socket(fileno=sent[0]) as line:
                if os.fork() == 0:
                    os.setsid()
                    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                    for standard in 0, 1:
                        os.dup2(line.fileno(), standard)
                    return
    sys.exit()


def serve(preparation):
    from workers import scenarios

    scenarios.heed_warnings()
    eval(preparation, vars(scenarios))
    fork_on_request()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
    say(os.getpid())
    scenarios.start(input())
    for line in sys.stdin:
        try:
            value = eval(line, vars(scenarios))
        except BaseException as error:
            traceback.print_exc(-6)
            value = type(error).__name__
        say(value)
    scenarios.stop()


if __name__ == "__main__":
    serve(sys.argv[1])
