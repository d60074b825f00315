"""What the simulation studies share: their options, and running data sets side by side."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import re
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
from tqdm import tqdm

import rocnreg

SHORT = re.compile("too short|No width|runs high")  # in a warning about an interval
TOO_SURE = re.compile("too often|too sure|may miss|Ties between")  # about a test or a band
T = TypeVar("T")


def options(description: str, data_sets: int, *, by_row: bool = False) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data-sets", type=int, default=data_sets)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    if by_row:
        parser.add_argument("--only", default="", help="only the rows whose name has this text")
        parser.add_argument("--design", default="", help="only the columns whose name has it")
    return parser.parse_args()


def replicate(
    one: Callable[[int], object], chosen: argparse.Namespace, share: float = 1, defaults: str = "R"
) -> np.ndarray:
    """Stack `one(seed)` for the seeds 0, 1, ..., of that share of the data sets.

    Under ROCnReg's `defaults`, a study sees the very model that it names.
    """
    count = max(round(share * chosen.data_sets), 1)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(chosen.workers, context, _start, (defaults,)) as pool:
        results = pool.map(one, range(count))
        return np.array(list(tqdm(results, total=count, disable=None, leave=False)))


def percentage(flags: np.ndarray) -> str:
    """With its Monte Carlo standard error."""
    share = flags.mean()
    return f"{100 * share:.1f} ({100 * np.sqrt(share * (1 - share) / len(flags)):.1f})"


@contextmanager
def listening() -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        yield seen


def judged(truth: float, limits: Callable[[], object]) -> list[bool]:
    """Whether the last two numbers cover the truth, and whether that was said to be in doubt."""
    with listening() as seen:
        *_, low, high = np.ravel(limits())
    return [low <= truth <= high, any(SHORT.search(str(w.message)) for w in seen)]


def columns(designs: dict[str, T], text: str) -> list[tuple[int, str, T]]:
    """Those whose name has the text, each with its place among all, which seeds it."""
    return [(place, *named) for place, named in enumerate(designs.items()) if text in named[0]]


def heard(work: Callable[[], T]) -> tuple[T, bool]:
    """Its result, and whether it warned that a test or a band is too sure."""
    with listening() as seen:
        found = work()
    return found, any(TOO_SURE.search(str(w.message)) for w in seen)


def warns(share: float) -> str:
    return f" (warns {100 * share:.0f})" if share >= 0.005 else ""


def shares(flags: np.ndarray) -> list[str]:
    """Of flags as (data set, cell, kind): each cell's percentages."""
    return [" / ".join(f"{share:.0f}" for share in cell) for cell in 100 * flags.mean(axis=0)]


def _start(defaults: str) -> None:
    rocnreg.set_config(defaults=defaults)
    warnings.simplefilter("ignore", rocnreg.RocnregWarning)
