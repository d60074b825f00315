"""A Python process that tests can drive, interrupt and kill, with threads and workers of its own.

It evaluates each line of its input among the names of `scenarios`, and answers with a line of JSON.
"""

import json
import os
import select
import signal
import subprocess
import sys
import traceback
from contextlib import suppress
from pathlib import Path

HANG_SECONDS = 180
ENVIRONMENT = os.environ | {
    "PYTHONPATH": str(Path(__file__).parents[1]),
    # BLAS has threads for rocnreg to hold back, but when idle they sleep rather than spin.
    "OPENBLAS_NUM_THREADS": "2",
    "OPENBLAS_THREAD_TIMEOUT": "4",
    # Dask's watch on itself would keep an idle cluster busy.
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "500ms",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}


def python(*arguments, **options):
    """Run another interpreter to its end."""
    options = {"capture_output": True, "text": True, "env": ENVIRONMENT} | options
    done = subprocess.run([sys.executable, *arguments], timeout=HANG_SECONDS, **options)
    assert done.returncode == 0, done.stderr[-3000:]
    return done


def starting_with(code, folder):
    """An environment in which every interpreter first runs this code."""
    usual = Path(ENVIRONMENT["PYTHONPATH"], "sitecustomize.py").read_text()
    Path(folder, "sitecustomize.py").write_text(usual + code)
    return ENVIRONMENT | {"PYTHONPATH": os.pathsep.join([str(folder), ENVIRONMENT["PYTHONPATH"]])}


class Session:
    def __init__(self, kind, environment=ENVIRONMENT):
        self.kind = kind
        self.process = subprocess.Popen(
            [sys.executable, "-m", "workers.session", kind],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env=environment,
            start_new_session=True,
        )

    def __enter__(self):
        return self

    def __exit__(self, error_type, *details):
        with self.process:
            try:
                self.process.stdin.close()
                if error_type is None:
                    self.process.wait(HANG_SECONDS)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(self.process.pid, signal.SIGKILL)

    def send(self, expression):
        self.process.stdin.write(f"{expression}\n".encode())

    def answer(self):
        if not select.select([self.process.stdout], [], [], HANG_SECONDS)[0]:
            os.killpg(self.process.pid, signal.SIGKILL)
            raise AssertionError("The session hangs.")
        line = self.process.stdout.readline()
        assert line, f"The session ended with code {self.process.wait()}."
        return json.loads(line)

    def __call__(self, expression):
        """The expression's value, or the name of the exception that it raised."""
        self.send(expression)
        return self.answer()


def say(value):
    print(json.dumps(value), flush=True)


def serve(kind):
    from workers import scenarios

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
    scenarios.start(kind)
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
