"""Runs functions in a process that has today's rocnreg, or that of another commit."""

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


@functools.cache
def _checked_out(commit: str) -> tempfile.TemporaryDirectory[str]:
    folder, command = tempfile.TemporaryDirectory(), ["git", "archive", commit, "rocnreg"]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder.name, filter="data")
    return folder


@contextmanager
def process(commit: str | None = None, *, cold: bool = False) -> Iterator[ProcessPoolExecutor]:
    """A new one; if `cold`, with an empty cache of compiled code."""
    path = [_checked_out(commit).name, *sys.path] if commit else sys.path
    with (
        tempfile.TemporaryDirectory() as cache,
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor,
    ):
        variables = {"NUMBA_CACHE_DIR": cache} if cold else {}
        with mock.patch.dict(os.environ, variables), mock.patch.object(sys, "path", path):
            assert executor.submit(_source).result().startswith(path[0]) or not commit
        yield executor


def _source() -> str:
    import rocnreg

    return rocnreg.__file__
