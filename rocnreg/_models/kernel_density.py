"""Gaussian kernel estimates of a sample's distribution, and their bandwidth rules."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._models.distributions import Sample
from rocnreg._models.empirical import Empirical
from rocnreg._models.mixture import Mixture

_BINS = 1000


class KernelDensity:
    """The kernel estimate's fit. `bandwidth` is a number, or a rule applied to every resample."""

    def __init__(self, y: Floats, bandwidth: Callable[[Sample], Floats] | float) -> None:
        self._empirical, self._bandwidth = Empirical(y), bandwidth

    def estimate(self) -> Mixture:
        return self._smooth(self._empirical.estimate())

    def with_weights(self, weights: Floats, y: Floats | None = None) -> Mixture:
        return self._smooth(self._empirical.with_weights(weights, y))

    def can_refit(self, counts: Floats) -> Flags:
        return as_flags(counts.sum(axis=1) > 1)

    def _smooth(self, sample: Sample) -> Mixture:
        """Put one normal component at each value."""
        rule = self._bandwidth
        bandwidths = rule(sample) if callable(rule) else np.full(len(sample.total), rule)
        weights = sample.weights / sample.total
        means = np.broadcast_to(sample.values, weights.shape)[:, None, :].copy()
        return Mixture(means, np.repeat(bandwidths[:, None], weights.shape[1], axis=1), weights)


def silverman(sample: Sample) -> Floats:
    """Apply Silverman's (1986) rule, with the fallbacks of R's `bw.nrd0`. Weights are counts."""
    n, sd = sample.total[:, 0], _sd(sample)
    place = 1 + (n - 1)[:, None, None] * np.array([0.25, 0.75])
    below, above = sample.at_rank(np.floor(place)), sample.at_rank(np.ceil(place))
    quartiles = (below + (place % 1) * (above - below))[:, 0]
    scale = np.minimum(sd, (quartiles[:, 1] - quartiles[:, 0]) / 1.34)
    for fallback in (sd, np.abs(below[:, 0, 0]), 1.0):
        scale = np.where(scale > 0, scale, fallback)
    return as_floats(0.9 * scale * n**-0.2)


def cross_validated(sample: Sample, subjects: Ints | None = None) -> Floats:
    """Choose by unbiased cross-validation (Scott and Terrell 1987), binned as in R's `bw.ucv`.

    With the subject of each value, it leaves out whole subjects.
    """
    values, widths = np.broadcast_to(sample.values, sample.weights.shape), silverman(sample)
    for draw, (counts, sd) in enumerate(zip(sample.weights, _sd(sample), strict=True)):
        drawn = counts > 0
        owners = None if subjects is None else subjects[drawn]
        if sd > 0 and (owners is None or np.ptp(owners)):
            widths[draw] = _minimise_ucv(values[draw, drawn], counts[drawn], sd, owners)
    return widths


def _sd(sample: Sample) -> Floats:
    # Measured from a value that was drawn, so that a constant resample gives exactly zero.
    values = sample.values - sample.quantile(np.full((1, 1, 1), 0.5))[:, 0]
    variance = sample.mean_of((values - sample.mean_of(values)) ** 2)
    return np.sqrt(variance * sample.total / (sample.total - 1))[:, 0]


def _minimise_ucv(values: Floats, counts: Floats, sd: float, subjects: Ints | None) -> float:
    from scipy.optimize import fminbound

    n, width = counts.sum(), 1.01 * (values[-1] - values[0]) / _BINS
    bins = np.trunc(values / width)
    bins = (bins - bins[0]).astype(int)
    binned = np.asarray(np.bincount(bins, counts, _BINS), float)
    pairs = np.correlate(binned, binned, "full")[len(binned) - 1 :][:_BINS]
    pairs[0] = (pairs[0] - n) / 2
    between, independent = pairs, n
    if subjects is not None:
        between = pairs - _pairs_within(subjects, bins, counts)
        between *= pairs.sum() / between.sum()
        independent = n * n / (counts @ np.bincount(subjects)[subjects])
    distances = np.arange(_BINS) * width

    def criterion(h: float) -> float:
        delta = (distances / h) ** 2
        bell = np.exp(-delta[delta < 1000] / 4)
        terms = pairs[: len(bell)] @ bell - math.sqrt(8) * between[: len(bell)] @ (bell * bell)
        return float((0.5 + terms / n) / (n * h * math.sqrt(math.pi)))

    widest = 1.144 * sd * independent**-0.2
    return float(fminbound(criterion, 0.1 * widest, widest, xtol=0.01 * widest, disp=0))


def _pairs_within(subjects: Ints, bins: Ints, counts: Floats) -> Floats:
    """Count the pairs of one subject's values, or of their copies, at each distance in bins."""
    from scipy.sparse import csr_array

    table = csr_array((counts, (subjects, bins)))
    products = (table.T @ table).tocoo()
    both_ways = np.bincount(np.abs(products.row - products.col), products.data, _BINS)[:_BINS]
    both_ways[0] -= counts.sum()
    return both_ways / 2
