"""From draws to `est, ql, qh`: the one place where that happens."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rocnreg._arrays import Floats


def gathered(parts: Sequence[Floats]) -> Floats:
    """Join blocks of draws, with the draws moved to the last axis."""
    out = np.empty((*parts[0].shape[1:], sum(map(len, parts))))
    return np.concatenate([np.moveaxis(part, 0, -1) for part in parts], axis=-1, out=out)


def reduced(draws: Floats, level: float) -> Floats:
    """The mean and the percentile limits (R's type 7) over the last axis, on a new first axis.

    Sorts `draws` in place. A NaN draw, the 0 / 0 of a ratio, is left out.
    """
    draws.sort()
    with np.errstate(invalid="ignore"):
        if np.isnan(draws[..., -1]).any():
            count = (~np.isnan(draws)).sum(axis=-1)
            mean = np.nansum(draws, axis=-1) / count
        else:
            count, mean = np.full(draws.shape[:-1], draws.shape[-1]), draws.mean(axis=-1)
        tail = (1 - level) / 2
        place = np.maximum(count - 1, 0)[..., None] * np.array([tail, 1 - tail])
        below, above = (
            np.take_along_axis(draws, rounded(place).astype(int), -1)
            for rounded in (np.floor, np.ceil)
        )
        between = ((1 - place % 1) * below + place % 1 * above).clip(below, above)
    limits = np.where(below == above, below, between)
    return np.array([mean, limits[..., 0], limits[..., 1]])
