"""The location-scale model whose mean and variance are kernel regressions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np

from rocnreg._arrays import Flags, Floats, Ints, as_flags, as_floats
from rocnreg._models.distributions import Sample, Shifted
from rocnreg._models.linear import residual_slack
from rocnreg._models.resampled_bandwidths import FoldedSearch
from rocnreg._models.smoother import LeaveSubjectOut, Smoother, min_bandwidth
from rocnreg._numerics import weighted
from rocnreg._numerics.searching import gather
from rocnreg._pickles import Uncached

_MIN_VARIANCE = 1e-16  # as a share of the median, since an isolated point is fitted exactly
_ROUGH = 0.03  # the precision of a rough search
# Many rows are first scanned in bins of this share of the least bandwidth, if those are far fewer.
_FINE, _MIN_VALUES_PER_BIN = 1 / 8, 4


@dataclass(frozen=True, eq=False)
class _Regression:
    """One regression function, for some draws that weigh the rows alike."""

    smoother: Smoother
    bandwidths: Floats

    def at(self, targets: Floats) -> Floats:
        return self.smoother.predict(targets, self.bandwidths)


@dataclass(frozen=True, eq=False)
class KernelModel:
    """Draws of y = mean(x) + sd(x) * error, with empirical errors."""

    parts: list[tuple[_Regression, _Regression]]  # the mean's and the variance's
    centre: float
    min_variance: float
    errors: Sample
    has_steps: ClassVar[bool] = True
    is_ordinal: ClassVar[bool] = False
    has_quantile_residuals: ClassVar[bool] = False

    @property
    def bandwidths(self) -> Floats:
        """The bandwidths of the mean and the variance, as (draw, 2)."""
        return np.hstack([[one.bandwidths for one in part] for part in self.parts]).T

    def at(self, design: Floats) -> Shifted:
        targets, places = np.unique(design[:, 0], return_inverse=True)
        values = np.hstack([[one.at(targets) for one in part] for part in self.parts])
        mean, variance = values.take(places, axis=2)
        sd = np.sqrt(np.maximum(variance, self.min_variance))
        return Shifted(mean + self.centre, sd, self.errors)

    def mean_at(self, design: Floats) -> Floats:
        return self.at(design).mean


@dataclass(frozen=True, eq=False)
class _Fit:
    """Both regressions, and their fits as (draw, observation)."""

    regressions: tuple[_Regression, _Regression]
    mean: Floats
    variance: Floats


@dataclass(frozen=True, eq=False)
class _Bins:
    """Rows pooled in bins of one width, and moved to their bin's mean covariate."""

    places: Ints  # of each row
    x: Floats
    mass: Floats

    @classmethod
    def from_values(cls, values: Floats, places: Ints, width: float) -> _Bins:
        bins = np.unique((values - values[0]) // width, return_inverse=True)[1][places]
        mass = as_floats(np.bincount(bins))
        return cls(bins, np.bincount(bins, values[places]) / mass, mass)

    def search(
        self, ys: Floats, linear: bool, rule: str, least: float, grid: Floats | None = None
    ) -> tuple[Floats, Floats]:
        smoother = Smoother(self.x, self.mass, _sum_by_index(self.places, ys) / self.mass, linear)
        grid = smoother.grid(least) if grid is None else grid
        return smoother.bandwidths(_within_squares(self.places, ys, smoother.y), rule, grid, _ROUGH)


class KernelRegression(Uncached):
    """The fit of y on x. Bandwidths are chosen by `rule`, in every refit, unless they are fixed."""

    def __init__(
        self,
        x: Floats,
        y: Floats,
        linear: bool,
        rule: str,
        fixed: tuple[float, float] | None,
        subjects: Ints | None = None,
        known: tuple[float, float] | None = None,  # what the search of these very rows gives
        weights: Floats | None = None,
    ) -> None:
        self._x, self._places = np.unique(x, return_inverse=True)
        self.weights = weighted.unequal(weights)
        self._mass = as_floats(np.bincount(self._places, self.weights))
        self.linear, self._rule, self._fixed = linear, rule, fixed
        self._min_bandwidth = min_bandwidth(x)
        repeated = subjects is not None and len(np.unique(subjects)) < len(subjects)
        self._subjects = subjects if repeated else None
        # Sums lose no digits to a large mean.
        self._centre = float(np.median(y))
        self._y = y - self._centre
        self._first = self._fit(self._y[None], fixed or known)
        mean, variance = self._first.mean[0], self._first.variance[0]
        h_mean, h_variance = (float(one.bandwidths[0]) for one in self._first.regressions)
        self.bandwidths = h_mean, h_variance
        self.mean, self.residuals = mean + self._centre, self._y - mean
        sigma = float(np.sqrt(np.mean(self.residuals**2)))
        self.exact = sigma <= 1e-11 * np.abs(self._y).max()
        self._min_variance = _MIN_VARIANCE * float(np.median(variance) or sigma**2)
        self.variance = np.maximum(variance, self._min_variance)
        self._slack = 0.0 if self.exact else 100 * residual_slack(y, sigma)

    def estimate(self) -> KernelModel:
        return self._model([self._first], self._y[None], weighted.as_draw(self.weights))

    def with_residuals(self, indices: Ints, known: Floats | None = None) -> KernelModel:
        """Refit with resampled standardised residuals. `known` spares a replay the searches."""
        sd = np.sqrt(self.variance)
        ys = self._first.mean + sd * gather((self.residuals / sd)[None], indices)
        return self._model([self._fit(ys, self._fixed if known is None else known)], ys, None)

    def with_markers(self, y: Floats) -> KernelModel:
        """Refit to other markers of the same rows, as (draw, row), after a rough search."""
        ys = y - self._centre
        return self._model([self._fit(ys, self._fixed, rough=True)], ys, None)

    def with_weights(self, counts: Floats, y: Floats | None = None) -> KernelModel:
        """Refit to rows drawn `counts` times."""
        ys = np.broadcast_to(self._y if y is None else y - self._centre, counts.shape)
        firsts, means = self._regress_resamples(ys, counts, 0)
        seconds, variances = self._regress_resamples((ys - means) ** 2, counts, 1)
        pairs = zip(firsts, seconds, strict=True)
        fits = list(map(_Fit, pairs, means[:, None], variances[:, None]))
        return self._model(fits, ys, counts)

    def _regress_resamples(
        self, ys: Floats, counts: Floats, k: int
    ) -> tuple[list[_Regression], Floats]:
        """Fit the mean (0) or the variance (1), with a smoother for each draw's own rows."""
        linear = self.linear and not k
        if self._fixed is None:
            widths = self._folded.bandwidths(counts, ys, linear)
        else:
            widths = np.full(len(ys), self._fixed[k])
        each = zip(ys[:, None], counts, widths[:, None], strict=True)
        found = [self._regress(y, own, linear, h, False) for y, own, h in each]
        return [regression for regression, _ in found], np.vstack([fit for _, fit in found])

    def design_bias(self, targets: Floats) -> Floats:
        """Return the smoother's bias for a line with the data's slope, in standard deviations."""
        centre = self._x @ self._mass / self._mass.sum()
        x = self._x - centre
        moment = weighted.mean(x[self._places] * self._y, self.weights) * len(self._y)
        slope = moment / (x * x @ self._mass) / weighted.sd(self.residuals, self.weights)
        smoother = Smoother(self._x, self._mass, x[None], self.linear)
        values, places = np.unique(targets, return_inverse=True)
        smoothed = smoother.predict(values, np.array(self.bandwidths[:1]))[0]
        return as_floats(slope * (smoothed - (values - centre))[places])

    def reestimate(self, rows: Ints | slice, *, linear: bool) -> KernelModel:
        """Estimate on some rows, or with another kind of mean, after a new bandwidth search.

        If that leaves no residuals, return the first estimate.
        """
        x, y = self._x[self._places[rows]], self._y[rows] + self._centre
        subjects = None if self._subjects is None else self._subjects[rows]
        weights = weighted.subset(self.weights, rows)
        fit = KernelRegression(x, y, linear, self._rule, self._fixed, subjects, weights=weights)
        return (self if fit.exact else fit).estimate()

    def can_refit(self, counts: Floats) -> Flags:
        return as_flags(np.count_nonzero(_sum_by_index(self._places, counts), axis=1) > 1)

    def _fit(
        self,
        ys: Floats,
        fixed: tuple[float, float] | Floats | None,
        *,
        rough: bool = False,
    ) -> _Fit:
        """Fit markers given as (draw, row). Bandwidths may be fixed for all draws, or for each."""
        h = (None, None) if fixed is None else np.broadcast_to(fixed, (len(ys), 2)).T
        first, mean = self._regress(ys, self.weights, self.linear, h[0], rough)
        second, variance = self._regress((ys - mean) ** 2, self.weights, False, h[1], rough)
        return _Fit((first, second), mean, variance)

    def _regress(
        self, ys: Floats, counts: Floats | None, linear: bool, h: Floats | None, rough: bool
    ) -> tuple[_Regression, Floats]:
        if counts is None:
            smoother = Smoother(
                self._x, self._mass, _sum_by_index(self._places, ys) / self._mass, linear
            )
        else:
            mass, sums = (
                _sum_by_index(self._places, counts[None])[0],
                _sum_by_index(self._places, counts * ys),
            )
            drawn = mass > 0
            smoother = Smoother(self._x[drawn], mass[drawn], sums[:, drawn] / mass[drawn], linear)
        if h is None and rough:
            h = self._bins.search(ys, linear, self._rule, self._min_bandwidth)[0]
        elif h is None:
            h = self._bandwidths(smoother, ys)
        regression = _Regression(smoother, h)
        return regression, regression.at(self._x).take(self._places, axis=1)

    def _bandwidths(self, smoother: Smoother, ys: Floats) -> Floats:
        grid = smoother.grid(self._min_bandwidth)
        if self._subjects is None and self.weights is None:
            bins, scanned = self._fine_bins, None
            if len(smoother.x) > _MIN_VALUES_PER_BIN * len(bins.x):
                scanned = bins.search(ys, smoother.linear, self._rule, self._min_bandwidth, grid)[1]
            scatter = _within_squares(self._places, ys, smoother.y)
            return smoother.bandwidths(scatter, self._rule, grid, scanned=scanned)[0]
        each = zip((replace(smoother, y=means) for means in smoother.y), ys, strict=True)
        left_out = (
            LeaveSubjectOut(own, self._places, y, self._units, self.weights) for own, y in each
        )
        criteria = (partial(one.score, self._rule) for one in left_out)
        return np.array([smoother.minimiser(criterion, grid) for criterion in criteria])

    @property
    def _units(self) -> Ints:
        return np.arange(len(self._y)) if self._subjects is None else self._subjects

    @cached_property
    def _folded(self) -> FoldedSearch:
        return FoldedSearch(self._x[self._places], self._units, self._min_bandwidth)

    @cached_property
    def _bins(self) -> _Bins:
        """Bins as wide as the least bandwidth, which give the best one within a few percent."""
        return _Bins.from_values(self._x, self._places, self._min_bandwidth)

    @cached_property
    def _fine_bins(self) -> _Bins:
        return _Bins.from_values(self._x, self._places, _FINE * self._min_bandwidth)

    def _model(self, fits: list[_Fit], ys: Floats, counts: Floats | None) -> KernelModel:
        mean = np.vstack([one.mean for one in fits])
        variance = np.vstack([one.variance for one in fits])
        errors = (ys - mean) / np.sqrt(np.maximum(variance, self._min_variance))
        parts, sample = (
            [one.regressions for one in fits],
            Sample.from_values(errors, counts, self._slack),
        )
        return KernelModel(parts, self._centre, self._min_variance, sample)


def _sum_by_index(places: Ints, values: Floats) -> Floats:
    """Sum values, given as (draw, row), over the rows that share an index."""
    return np.array([np.bincount(places, row) for row in values], float)


def _within_squares(places: Ints, ys: Floats, means: Floats) -> Floats:
    return _sum_by_index(places, (ys - means.take(places, axis=1)) ** 2)
