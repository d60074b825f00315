"""Gaussian kernel estimates of a sample's distribution, and their bandwidth rules."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy.special import eval_hermitenorm

from rocnreg._arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._compiled.special import ROOT_TWO_PI
from rocnreg._models.distributions import Sample
from rocnreg._models.empirical import Empirical
from rocnreg._models.mixture import Mixture
from rocnreg._numerics import weighted

_BINS = 1000
_FINE_BINS = 8192  # for a density's functionals
_REACH = 10.0  # of their kernel, in pilot bandwidths
# The ratio of twice the integral of x k(x) K(x) to the squared variance, for a kernel k with CDF K.
_GAUSSIAN, _EPANECHNIKOV = math.pi**-0.5, 45 / 7


Rule = Callable[[Sample], Floats]  # gives each draw's bandwidth, with its weights as counts


class KernelDensity:
    """The kernel estimate's fit. `bandwidth` is a number, or a rule applied to every resample."""

    def __init__(self, y: Floats, bandwidth: Rule | float, weights: Floats | None = None) -> None:
        self._size = None if weights is None else weighted.effective_size(weights / weights.max())
        self._empirical, self._bandwidth = Empirical(y, weighted.unequal(weights)), bandwidth

    def estimate(self) -> Mixture:
        return self._smooth(self._empirical.estimate())

    def with_weights(self, weights: Floats, y: Floats | None = None) -> Mixture:
        return self._smooth(self._empirical.with_weights(weights, y))

    def can_refit(self, counts: Floats) -> Flags:
        return as_flags(
            (counts.sum(axis=1) if self._size is None else (counts > 0).sum(axis=1)) > 1
        )

    def _smooth(self, sample: Sample) -> Mixture:
        """Put one normal component at each value."""
        rule = self._bandwidth
        if self._size is not None:  # A rule sees weighted rows as Kish's number of them.
            sample = Sample(sample.values, sample.cumulative * (self._size / sample.total))
        bandwidths = rule(sample) if callable(rule) else np.full(len(sample.total), rule)
        weights = sample.weights / sample.total
        means = np.broadcast_to(sample.values, weights.shape)[:, None, :].copy()
        return Mixture(means, np.repeat(bandwidths[:, None], weights.shape[1], axis=1), weights)


def silverman(sample: Sample) -> Floats:
    """Apply Silverman's (1986) rule."""
    return as_floats(0.9 * _scale(sample, 1.34) * sample.total[:, 0] ** -0.2)


def _scale(sample: Sample, normal_range: float) -> Floats:
    """Return the lesser of two measures of spread, with the fallbacks of R's `bw.nrd0`."""
    n, sd = sample.total[..., None], _sd(sample)
    place = 1 + (n - 1) * np.array([0.25, 0.75])
    below, above = sample.at_rank(np.floor(place)), sample.at_rank(np.minimum(np.ceil(place), n))
    quartiles = (below + (place % 1) * (above - below))[:, 0]
    scale = np.minimum(sd, (quartiles[:, 1] - quartiles[:, 0]) / normal_range)
    for fallback in (sd, np.abs(below[:, 0, 0]), 1.0):
        scale = np.where(scale > 0, scale, fallback)
    return as_floats(scale)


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


# Bandwidths for a distribution function. The best is (c / (-n psi_2))^(1/3), where psi_r is the
# mean of the density's derivative of order r, and c depends on the kernel. `as_in_sroc` takes the c
# of Epanechnikov's kernel, as the R package sROC does. A Gaussian one is then 2.25 times too wide.


def altman_leger(sample: Sample, pilot: Rule, *, as_in_sroc: bool) -> Floats:
    """Plug in psi_2 from a density estimate with the `pilot` bandwidth (Altman and Leger 1995)."""
    return _for_distribution(sample, pilot(sample), as_in_sroc)


def polansky_baker(sample: Sample, *, as_in_sroc: bool) -> Floats:
    """Plug in psi_2 after two stages from a normal reference (Polansky and Baker 2000).

    sROC has one stage, which again has Epanechnikov's constant.
    """
    n, scale = sample.total[:, 0], _scale(sample, 1.349)
    if as_in_sroc:
        return _for_distribution(sample, scale * (8 * math.pi**0.5 / n) ** 0.2, as_in_sroc)
    first = scale * (16 * 2**0.5 / (5 * n)) ** (1 / 7)
    second = (2 / (ROOT_TWO_PI * n * _functional(sample, first, 4) * first**-5.0)) ** 0.2
    return _for_distribution(sample, second, as_in_sroc)


def _for_distribution(sample: Sample, pilots: Floats, as_in_sroc: bool) -> Floats:
    constant = _EPANECHNIKOV if as_in_sroc else _GAUSSIAN
    return as_floats(
        pilots * np.cbrt(-constant / (sample.total[:, 0] * _functional(sample, pilots, 2)))
    )


def _functional(sample: Sample, pilots: Floats, order: int) -> Floats:
    """Estimate psi of this order, in units of each pilot bandwidth, from linearly binned values."""
    shares, found = sample.weights / sample.total, np.empty(len(pilots))
    values = np.broadcast_to(sample.values, shares.shape)
    for draw, pilot in enumerate(pilots):
        # A gap that no kernel spans is closed up, so that an outlier cannot coarsen the bins.
        x = np.r_[0, np.minimum(np.diff(values[draw]) / pilot, _REACH).cumsum()]
        step = max(x[-1], 1) / (_FINE_BINS - 2)
        bins, part = (x // step).astype(np.intp), x % step / step
        mass = np.bincount(np.r_[bins, bins + 1], np.r_[1 - part, part] * np.tile(shares[draw], 2))
        pairs = np.fft.irfft(np.abs(np.fft.rfft(mass, 2 * _FINE_BINS)) ** 2)[:_FINE_BINS]
        u = step * np.arange(_FINE_BINS)
        terms = pairs * eval_hermitenorm(order, u) * np.exp(-0.5 * u * u)
        found[draw] = (2 * terms.sum() - terms[0]) / ROOT_TWO_PI
    return found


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
