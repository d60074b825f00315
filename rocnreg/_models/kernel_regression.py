"""The location-scale model whose mean and variance are kernel regressions."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from rocnreg._models.distributions import Sample, Shifted
from rocnreg._models.held_out import HeldOut
from rocnreg._models.linear import residual_slack
from rocnreg._models.smoother import Smoother, least_bandwidth
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_floats

_LEAST_VARIANCE = 1e-16  # of the typical one: a point far from all others is fitted exactly
_ROUGH = 0.03  # the precision of a rough search


@dataclass(frozen=True, eq=False)
class KernelModel:
    smoothers: list[tuple[Smoother, Smoother]]  # per draw: the mean's and the variance's
    bandwidths: Floats  # (draw, 2)
    centre: float
    least_variance: float
    errors: Sample

    def at(self, design: Floats) -> Shifted:
        targets, places = np.unique(design[:, 0], return_inverse=True)
        values = np.array(
            [
                (mean.predict(targets, h_mean), variance.predict(targets, h_variance))
                for (mean, variance), (h_mean, h_variance) in zip(
                    self.smoothers, self.bandwidths, strict=True
                )
            ]
        )[:, :, places]
        sd = np.sqrt(np.maximum(values[:, 1], self.least_variance))
        return Shifted(values[:, 0] + self.centre, sd, self.errors)


@dataclass(frozen=True, eq=False)
class _Pass:
    """One regression, with its fit at each observation."""

    smoother: Smoother
    bandwidth: float
    fitted: Floats


class KernelRegression:
    """The fit of y on x. Bandwidths are chosen by `rule`, in every refit, unless they are fixed."""

    def __init__(
        self,
        x: Floats,
        y: Floats,
        linear: bool,
        rule: str,
        fixed: tuple[float, float] | None,
        subjects: Ints | None = None,
    ) -> None:
        self._x, self._places = np.unique(x, return_inverse=True)
        self.linear, self._rule, self._fixed = linear, rule, fixed
        self._least = least_bandwidth(x)
        repeated = subjects is not None and len(np.unique(subjects)) < len(subjects)
        self._subjects = subjects if repeated else None
        # Sums lose no digits to a large mean.
        self._centre = float(np.median(y))
        self._y = y - self._centre
        self._passes = self._fit(self._y, np.ones(len(y)), fixed)
        mean, variance = self._passes
        self.bandwidths = mean.bandwidth, variance.bandwidth
        self.mean, self.residuals = mean.fitted + self._centre, self._y - mean.fitted
        sigma = float(np.sqrt(np.mean(self.residuals**2)))
        self.exact = sigma <= 1e-11 * np.abs(self._y).max()
        self._least_variance = _LEAST_VARIANCE * float(np.median(variance.fitted) or sigma**2)
        self.variance = np.maximum(variance.fitted, self._least_variance)
        self._slack = 0.0 if self.exact else 100 * residual_slack(y, sigma)

    def estimate(self) -> KernelModel:
        return self._model([self._passes], self._y[None], None)

    def with_residuals(self, indices: Ints, known: Floats | None = None) -> KernelModel:
        """Refit with resampled standardised residuals. `known` spares a replay the searches."""
        sd = np.sqrt(self.variance)
        ys = self._passes[0].fitted + sd * (self.residuals / sd).take(indices)
        ones = np.ones(len(self._y))
        fixed = [self._fixed] * len(ys) if known is None else list(known)
        return self._model(
            [self._fit(y, ones, h) for y, h in zip(ys, fixed, strict=True)], ys, None
        )

    def with_markers(self, y: Floats) -> KernelModel:
        """Refit to other markers of the same rows, as (draw, row), after a rough search."""
        ys, ones = y - self._centre, np.ones(len(self._y))
        return self._model([self._fit(own, ones, self._fixed, rough=True) for own in ys], ys, None)

    def with_weights(self, counts: Floats, y: Floats | None = None) -> KernelModel:
        """Refit to rows drawn `counts` times.

        The bandwidths stay: cross-validation would predict each repeated row from its own copy.
        """
        ys = np.broadcast_to(self._y if y is None else y - self._centre, counts.shape)
        fits = [self._fit(*draw, self.bandwidths) for draw in zip(ys, counts, strict=True)]
        return self._model(fits, ys, counts)

    def redone(self, rows: Ints | slice, *, linear: bool) -> KernelModel:
        """Its estimate on some rows, or with another kind of mean, after a new bandwidth search.

        If that leaves no residuals, it is the first estimate.
        """
        x, y = self._x[self._places[rows]], self._y[rows] + self._centre
        subjects = None if self._subjects is None else self._subjects[rows]
        fit = KernelRegression(x, y, linear, self._rule, self._fixed, subjects)
        return (self if fit.exact else fit).estimate()

    def can_refit(self, counts: Floats) -> Flags:
        return np.array([np.count_nonzero(self._pooled(row)) > 1 for row in counts])

    def _pooled(self, values: Floats) -> Floats:
        """Summed over the observations at each distinct covariate value."""
        return np.asarray(np.bincount(self._places, values), float)

    def _fit(
        self, y: Floats, counts: Floats, fixed: tuple[float, float] | None, *, rough: bool = False
    ) -> list[_Pass]:
        h_mean, h_variance = (None, None) if fixed is None else fixed
        mean = self._regress(y, counts, self.linear, h_mean, rough)
        return [mean, self._regress((y - mean.fitted) ** 2, counts, False, h_variance, rough)]

    def _regress(
        self, y: Floats, counts: Floats, linear: bool, h: float | None, rough: bool
    ) -> _Pass:
        mass, sums = self._pooled(counts), self._pooled(counts * y)
        drawn = mass > 0
        smoother = Smoother(self._x[drawn], mass[drawn], sums[drawn] / mass[drawn], linear)
        if h is None and rough:
            h = self._rough_bandwidth(y, linear)
        elif h is None:
            if self._subjects is None:
                scatter = self._pooled((y - smoother.y[self._places]) ** 2)
                scores = smoother.criterion(scatter, self._rule)
            else:
                held_out = HeldOut(smoother, self._places, y, self._subjects)
                scores = partial(held_out.scores, self._rule)
            h = smoother.bandwidth(scores, self._least)
        return _Pass(smoother, h, smoother.predict(self._x, h)[self._places])

    def _rough_bandwidth(self, y: Floats, linear: bool) -> float:
        """From rows pooled in cells as wide as the least bandwidth: within a few percent."""
        cells, x, mass = self._cells
        smoother = Smoother(x, mass, np.bincount(cells, y) / mass, linear)
        scatter = as_floats(np.bincount(cells, (y - smoother.y[cells]) ** 2))
        return smoother.bandwidth(smoother.criterion(scatter, self._rule), self._least, _ROUGH)

    @cached_property
    def _cells(self) -> tuple[Ints, Floats, Floats]:
        """Each row's cell; and each cell's mean covariate and number of rows."""
        x = self._x[self._places]
        cells = np.unique((x - self._x[0]) // self._least, return_inverse=True)[1]
        mass = as_floats(np.bincount(cells))
        return cells, np.bincount(cells, x) / mass, mass

    def _model(self, fits: list[list[_Pass]], ys: Floats, counts: Floats | None) -> KernelModel:
        fitted = np.array([(mean.fitted, variance.fitted) for mean, variance in fits])
        errors = (ys - fitted[:, 0]) / np.sqrt(np.maximum(fitted[:, 1], self._least_variance))
        return KernelModel(
            [(mean.smoother, variance.smoother) for mean, variance in fits],
            np.array([(mean.bandwidth, variance.bandwidth) for mean, variance in fits]),
            self._centre,
            self._least_variance,
            Sample.of(errors, counts, self._slack),
        )
