"""Summaries of values with optional weights. None stands for equal weights."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rocnreg._arrays import Flags, Floats, Ints, as_floats

Weights = Floats | None
GOLDEN_RATIO = (5**0.5 - 1) / 2  # its multiples, modulo 1, are a low-discrepancy sequence

_MAX_MULTIPLE = 64  # the largest that the least weight may become in `in_lowest_terms`
_FIRST_TRIED = 50  # Each multiple is tried on this many weights before it is tried on all.


def subset(weights: Weights, rows: Ints | Flags | slice) -> Weights:
    return None if weights is None else weights[rows]


def as_draw(weights: Weights) -> Weights:
    """Return the weights as the only row of a (draw, row) array."""
    return None if weights is None else weights[None]


def normalised(weights: Weights, size: int) -> Floats:
    """Return the weights scaled to a mean of 1."""
    return np.ones(size) if weights is None else weights / weights.mean()


def unequal(weights: Weights) -> Weights:
    """Return the weights scaled to a mean of 1, or None if they are all alike."""
    return None if weights is None or not np.ptp(weights) else weights / weights.mean()


def mean(values: Floats | Flags, weights: Weights) -> float:
    return float(values.mean() if weights is None else values @ weights / weights.sum())


def sd(values: Floats, weights: Weights) -> float:
    return float(mean((values - mean(values, weights)) ** 2, weights) ** 0.5)


def variance(values: Floats, weights: Weights) -> float:
    """Return the sample variance, which allows for the mean's degree of freedom."""
    if weights is None:
        return float(values.var(ddof=1))
    return sd(values, weights) ** 2 / (1 - 1 / effective_size(weights))


def quantile(values: Floats, levels: ArrayLike, weights: Weights) -> Floats:
    if weights is None:
        return as_floats(np.quantile(values, as_floats(levels)))
    return as_floats(np.quantile(values, as_floats(levels), weights=weights, method="inverted_cdf"))


def ecdf(values: Floats, weights: Weights) -> tuple[Floats, Floats]:
    """Return the sorted values, and the share of the weight before each and after the last."""
    if weights is None:
        return np.sort(values), np.arange(len(values) + 1) / len(values)
    order = np.argsort(values, kind="stable")
    return values[order], np.r_[0, weights[order].cumsum()] / weights.sum()


def effective_size(weights: Floats) -> float:
    """Return how many equal weights would give a mean as precise (Kish 1965)."""
    return float(weights.sum() ** 2 / (weights @ weights))


def as_independent(values: Floats, weights: Weights, subjects: Ints | None) -> Weights:
    """Scale weights to add up to the number of independent rows that would be as informative.

    That is Kish's size over the design effect of the subjects on the values' mean rank. It stays
    between the numbers of subjects and of rows.
    """
    if weights is None and subjects is None:
        return None
    weights = normalised(weights, len(values))
    size = effective_size(weights)
    if subjects is not None:
        ascending, below = ecdf(values, weights)
        ranks = sum(below[ascending.searchsorted(values, side)] for side in ("left", "right"))
        scores = weights * (ranks - 1)
        within = scores @ scores / max(np.square(np.bincount(subjects, scores)).sum(), 1e-300)
        fewest = effective_size(as_floats(np.bincount(subjects, weights)))
        size = min(max(size * float(within), fewest), size)
    return as_floats(weights * size / len(values))


def systematic_sample(values: Floats, weights: Weights, subjects: Ints | None) -> Ints | None:
    """Pick as many rows as they are worth, evenly along their weights and their subjects."""
    if (shares := as_independent(values, weights, subjects)) is None:
        return None
    order = np.arange(len(values)) if subjects is None else np.argsort(subjects, kind="stable")
    count, edges = max(round(shares.sum()), 2), shares[order].cumsum()
    # The place within each stretch varies, so that no visit is picked from every subject.
    places = np.arange(count) + np.arange(1, count + 1) * GOLDEN_RATIO % 1
    return np.sort(order[edges.searchsorted(places * edges[-1] / count)])


def in_lowest_terms(weights: Floats) -> Floats:
    """Express positive weights as small whole numbers, if they are in such a proportion.

    Sums of whole numbers are exact, so the curve has the same steps as one of repeated rows. Other
    weights are scaled to a mean of 1.
    """
    relative = weights / weights.max()
    if relative.min() > 1e-9:
        ratios = relative / relative.min()
        multiples = np.arange(1, _MAX_MULTIPLE + 1)[:, None]
        for multiple in multiples[_are_whole(multiples * ratios[:_FIRST_TRIED])]:
            if _are_whole(multiple * ratios):
                return as_floats((multiple * ratios).round())
    return as_floats(relative / relative.mean())


def _are_whole(values: Floats) -> Flags:
    return np.asarray((np.abs(values - values.round()) <= 1e-14 * values).all(axis=-1))
