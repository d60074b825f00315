"""The least time that each slow fit's method could take: its operations, at this machine's best.

Only the innermost loops are counted. The price of each kind of operation is measured alone.
"""

from __future__ import annotations

import functools
import math
import timeit
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from workloads import ALL, LARGE

_COMPONENTS, _SWEEPS, _DRAWS, _LEVELS = 10, 10_000, 8000, 99
# Multiplications and multiply-adds for one component at one point.
_DENSITY, _CDF, _SLOPES = 13, 35, 8
_TERMS, _WINDOW, _POLISH = 20, 180, 9  # of the Gauss transform; and the steps of Brent's search

Counts = Counter[str]


@functools.cache
def prices() -> dict[str, float]:
    """In seconds."""
    from rocnreg._random.numpy_generator import fill_integers

    generator, size = np.random.Generator(np.random.SFC64(1)), 378_000
    values, peak = generator.normal(size=size), _peak()
    halves = np.empty(size, np.int32)
    places, out = generator.integers(size, size=size), np.empty(size)

    def each(work: Callable[[], object], count: float) -> float:
        return min(timeit.repeat(work, number=1, repeat=1000)) / count

    return {
        "multiply-adds": each(lambda: peak(10**6), 96 * 10**6),
        "random words": each(lambda: fill_integers(generator, size, halves), size / 2),
        "scattered reads": each(lambda: values.take(places, out=out, mode="clip"), size),
        "values sorted": each(lambda: np.sort(values), size),
    }


def _peak() -> Callable[[int], float]:
    """96 multiply-adds a round, in registers, of which none waits for another."""
    import numba

    from rocnreg._compiled.simd import broadcast, reduce_sum

    def rounds(count: int) -> float:
        a, b, c = broadcast(1.0), broadcast(2.0), broadcast(3.0)
        for _ in range(count):
            a, b, c = a * 0.9 + 0.2, b * 0.9 + 0.2, c * 0.9 + 0.2
        return reduce_sum(a + b + c)

    return numba.njit(rounds)


def seconds(counts: Counts) -> float:
    return sum(count * prices()[kind] for kind, count in counts.items())


def _counts(arithmetic: float = 0, words: float = 0, reads: float = 0, sort: float = 0) -> Counts:
    return Counter(dict(zip(prices(), [arithmetic, words, reads, sort], strict=True)))


def chain(rows: int, columns: int, *, criteria: bool) -> Counts:
    """Every row under every component, in each sweep and again in each draw; and its products."""
    densities = (_SWEEPS + _DRAWS * criteria) * rows * _COMPONENTS * (columns + _DENSITY)
    products = _SWEEPS * rows * (columns + 1) * (columns + 2) / 2
    return _counts(densities + products, words=_SWEEPS * rows)


def curves(count: int) -> Counts:
    """One step to each healthy quantile, and the diseased CDF there."""
    return _counts(_DRAWS * count * _LEVELS * _COMPONENTS * (2 * _CDF + _SLOPES))


def placed(rows: int, columns: int) -> Counts:
    """The diseased under each draw, in order, and with a random weight each."""
    count = _DRAWS * rows
    return _counts(count * _COMPONENTS * (columns + _CDF), words=count, sort=count)


def searches(x: pd.Series, replicates: int) -> Counts:
    """The mean's and the variance's: a transform at each bandwidth that is tried."""
    least = 0.1 * x.std() * len(x) ** -0.2
    end, distinct = math.asinh(np.ptp(x) / least), x.nunique()
    boxes = 1 + np.sinh(np.linspace(0, end, math.ceil(end / 0.2) + 1)) / 2
    cells = 8 * np.ptp(x) / least
    # Many rows are scanned in cells, and then at three bandwidths in full.
    scan = len(boxes) * distinct if distinct <= 4 * cells else len(boxes) * cells + 3 * distinct
    points = (scan + _POLISH * distinct) * 4 * _TERMS
    between = (boxes.sum() + _POLISH * np.median(boxes)) * 2 * _TERMS * _WINDOW
    return _counts(2 * replicates * (points + between))


def resampled(healthy: int, diseased: int, columns: int, *, empirical: bool) -> Counts:
    """1,000 times: half a word and a read for each row, the refit, and the placement values.

    With empirical errors the diseased are sorted, and each healthy row is counted among them.
    """
    rows = healthy + diseased
    arithmetic = rows * columns + (healthy * columns if empirical else diseased * _CDF)
    reads, sort = rows + 3 * healthy * empirical, diseased * empirical
    return _counts(*(1000 * count for count in (arithmetic, rows / 2, reads, sort)))


def of_workload(name: str) -> Counts:
    workload = ALL[name]
    data, given = workload.data(), workload.arguments
    healthy, diseased = (data[data.cvd_idf == status] for status in (0, 1))
    h, d, sweeps = len(healthy), len(diseased), partial(chain, criteria=name not in LARGE)
    if workload.function == "pooledROC_dpm":
        return sweeps(h, 1) + sweeps(d, 1) + curves(2)
    if workload.function == "cROC_bnp":
        return sweeps(h, 8) + sweeps(d, 16) + curves(60)
    if workload.function == "AROC_bnp":
        return sweeps(h, 8) + placed(d, 8)
    if workload.function == "AROC_sp":
        return resampled(h, d, 4, empirical="est_cdf_h" in given)
    groups = [healthy] if workload.function == "AROC_kernel" else [healthy, diseased]
    return sum((searches(own.age, given.get("B", 1000)) for own in groups), Counts())
