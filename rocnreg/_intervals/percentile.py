"""Percentile limits and resampling p-values, from an array of draws."""

from __future__ import annotations

import numpy as np

from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._compiled.jit import jit_no_alloc
from rocnreg._compiled.simd import maximum, minimum

# Below either, sorting costs less than loading compiled code would.
_MANY_DRAWS, _MANY_VALUES = 2000, 2**18
_PIVOT_SAMPLE = 8


def percentile_interval(draws: Floats, level: float) -> Floats:
    """Return the mean and the percentile limits (R's type 7) of the last axis, as the first.

    It may reorder `draws`. A NaN draw, the 0 / 0 of a ratio, is left out. Where some draws are
    infinite, the median replaces the mean.
    """
    with np.errstate(invalid="ignore"):
        mean, count = draws.mean(axis=-1), np.full(draws.shape[:-1], draws.shape[-1])
        if has_nan := np.isnan(mean).any():
            count = (~np.isnan(draws)).sum(axis=-1)
            mean = np.nansum(draws, axis=-1) / count
        if (infinite := ~np.isfinite(mean)).any():
            mean[infinite] = _median(np.sort(draws[infinite]), count[infinite])
        tail = (1 - level) / 2
        place = np.maximum(count - 1, 0)[..., None] * np.array([tail, 1 - tail])
        ranks, share = place.astype(np.int64), place % 1
        if has_nan or draws.shape[-1] < _MANY_DRAWS or draws.size < _MANY_VALUES:
            draws.sort()
            below, above = (np.take_along_axis(draws, r, -1) for r in (ranks, ranks + (share > 0)))
        else:
            selected = np.empty((2, mean.size, 2))
            series = np.ascontiguousarray(draws).reshape(mean.size, -1)
            _select(series, ranks.reshape(-1, 2), np.empty(series.shape[1]), selected)
            below, above = selected.reshape(2, *place.shape)
        between = ((1 - share) * below + share * above).clip(below, above)
    limits = np.where((below == above) | (share == 0), below, between)
    return np.array([mean, limits[..., 0], limits[..., 1]])


def resampling_p_value(statistic: Floats, replicates: Floats) -> Floats:
    """Return the share of the replicates, on the last axis, that reach the statistic.

    The data count as one replicate, so the p-value is never 0.
    """
    reached = replicates >= statistic[..., None] * (1 - 1e-9) - 1e-12
    return as_floats((1 + reached.sum(axis=-1)) / (1 + replicates.shape[-1]))


def _median(ascending: Floats, count: Ints) -> Floats:
    """Return the median of each row's first `count` values, preferring a finite middle value."""
    rows = np.arange(len(count))
    low, high = ascending[rows, np.maximum(count - 1, 0) // 2], ascending[rows, count // 2]
    return np.where(np.isinf(low), high, np.where(np.isinf(high), low, (low + high) / 2))


@jit_no_alloc
def _select(series: Floats, ranks: Ints, work: Floats, out: Floats) -> None:
    """Find each series' order statistics at its ranks, and the next ones, by quickselect."""
    for cell in range(len(series)):
        for side in range(ranks.shape[1]):
            values, rank, following = series[cell], ranks[cell, side], np.inf
            while True:
                # A pivot near the wanted end discards most values at once.
                size = len(values)
                pivot = lowest = highest = values[size // 2]
                for k in range(_PIVOT_SAMPLE):
                    value = values[k * size // _PIVOT_SAMPLE]
                    lowest, highest = minimum(value, lowest), maximum(value, highest)
                pivot = lowest if 16 * rank < size else highest if 16 * rank > 15 * size else pivot
                less = equal = 0
                for i in range(size):
                    less += values[i] < pivot
                    equal += values[i] == pivot
                sign, kept = 1.0 if rank < less else -1.0, np.uint64(0)
                if less <= rank < less + equal - 1:
                    following = pivot
                    break
                for i in range(size):
                    work[kept] = value = values[i]
                    kept += np.uint64(sign * value < sign * pivot)
                values = work[:kept]
                if rank < less:
                    following = pivot
                elif rank >= less + equal:
                    rank -= less + equal
                else:
                    for value in values:
                        following = minimum(value, following)
                    break
            out[0, cell, side], out[1, cell, side] = pivot, following
