"""Runs functions in a process that has today's rocnreg, or that of release 0.1.0."""

from __future__ import annotations

import functools
import io
import multiprocessing
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

COMMIT = "4fd05d8"


@functools.cache
def _released() -> tempfile.TemporaryDirectory[str]:
    folder, command = tempfile.TemporaryDirectory(), ["git", "archive", COMMIT, "rocnreg"]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder.name, filter="data")
    return folder


@contextmanager
def process(*, released: bool = False, cold: bool = False) -> Iterator[ProcessPoolExecutor]:
    """A new one; if `cold`, with an empty cache of compiled code."""
    path = [_released().name] * released + sys.path
    with (
        tempfile.TemporaryDirectory() as cache,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor,
    ):
        variables = {"NUMBA_CACHE_DIR": cache} if cold else {}
        with mock.patch.dict(os.environ, variables), mock.patch.object(sys, "path", path):
            assert executor.submit(_source).result().startswith(path[0]) or not released
        yield executor


def _source() -> str:
    import rocnreg

    return rocnreg.__file__
