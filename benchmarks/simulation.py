"""What the simulation studies share: their options, and running data sets side by side."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
from tqdm import tqdm

import rocnreg

T = TypeVar("T")


def parser(description: str, data_sets: int, *, by_row: bool = False) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--data-sets", type=int, default=data_sets)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    if by_row:
        parser.add_argument("--only", default="", help="only the rows whose name matches this")
        parser.add_argument("--design", default="", help="only the columns whose name matches it")
    return parser


def replicate(
    one: Callable[[int], object], chosen: argparse.Namespace, share: float = 1, defaults: str = "R"
) -> np.ndarray:
    """Stack `one(seed)` for the seeds 0, 1, ..., of that share of the data sets.

    Under ROCnReg's `defaults`, a study sees the very model that it names.
    """
    count = max(round(share * chosen.data_sets), 1)
    return np.array(side_by_side(one, range(count), chosen.workers, defaults))


def side_by_side(
    one: Callable[[T], object], tasks: Sequence[T], workers: int, defaults: str
) -> list:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, _start, (defaults,)) as pool:
        return list(tqdm(pool.map(one, tasks), total=len(tasks), disable=None, leave=False))


def percentage(flags: np.ndarray) -> str:
    """With its Monte Carlo standard error."""
    share = flags.mean()
    return f"{100 * share:.1f} ({100 * np.sqrt(share * (1 - share) / len(flags)):.1f})"


@contextmanager
def listening() -> Iterator[list[warnings.WarningMessage]]:
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        yield seen


def warns(share: float) -> str:
    return f" (warns {100 * share:.0f})" if share >= 0.005 else ""


def _start(defaults: str) -> None:
    rocnreg.set_config(defaults=defaults)
    warnings.simplefilter("ignore", rocnreg.RocnregWarning)
