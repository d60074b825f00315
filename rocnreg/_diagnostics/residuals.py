"""Each modelled group's residuals, on a scale on which all models can be checked alike.

A location-scale model with normal or empirical errors has standardised residuals. Any other model
has quantile residuals (Dunn and Smyth 1996), which need only its CDF and are standard normal if
it is right. Both kinds are called `z`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import AnyMcmc, McmcAnalysis
from rocnreg._analysis.designs import class_fits
from rocnreg._analysis.resampled import Resampled
from rocnreg._analysis.sample_sizes import KERNEL_LEVERAGE
from rocnreg._arrays import Floats, Ints, as_floats, require_memory
from rocnreg._compiled.special import normal_cdfs
from rocnreg._data.dataset import Group
from rocnreg._intervals.percentile import percentile_interval
from rocnreg._models.distributions import STANDARD_NORMAL, LocationScale, Normal, Sample
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.linear import LeastSquares
from rocnreg._models.mixture import MixtureRegression
from rocnreg._models.ordinal import OrdinalModel, OrdinalRegression
from rocnreg._models.protocols import Regression
from rocnreg._models.strata import Mixtures, MixturesByStratum, Stratified, fits_of
from rocnreg._numerics import weighted
from rocnreg._numerics.weighted import Weights

# How many rows of a group are checked. A fit without intervals is wanted quickly, and gets fewer.
MAX_ROWS, MAX_ROWS_QUICK = 100_000, 3_000

_PREDICTIVE_DRAWS = 100
_CDF_MARGIN, _POSTERIOR_CDF_MARGIN = 1e-12, 1e-15  # from 0 and 1, so that residuals stay finite
_BLOCK_VALUES, _BLOCK_DRAWS = 2**18, 256
_MIN_UNITS = 30  # a score test with fewer sampling units could never reject

_Fit = LeastSquares | OrdinalRegression | Stratified | KernelRegression


@dataclass(frozen=True, eq=False)
class GroupResiduals:
    """One group, its fitted model, and its residuals under that model."""

    group: Group
    design: Floats
    y: Floats
    model: Regression  # one draw: the estimate, or a mixture's posterior predictive distribution
    fit: _Fit  # the model's own fit, or else a least-squares fit to the same design
    max_rows: int
    covariates: Sequence[str]  # of the regression, which leaves out any strata

    @property
    def is_linear(self) -> bool:
        return not (self.is_kernel or self.is_mixture)

    @property
    def is_kernel(self) -> bool:
        return isinstance(fits_of(self.fit)[0], KernelRegression)

    @property
    def is_distribution_free(self) -> bool:
        """Whether the model is just the sample, or one in each stratum, and so assumes nothing."""
        return self.model.has_steps and self.is_linear and not self.covariates

    @property
    def is_empirical(self) -> bool:
        """Whether the errors have whatever distribution the residuals have."""
        return isinstance(self.errors, Sample)

    @property
    def is_ordinal(self) -> bool:
        return self.model.is_ordinal

    @property
    def is_mixture(self) -> bool:
        return isinstance(self.model, Mixtures)

    @property
    def errors(self) -> Sample | Normal:
        return reference_distribution(self.model)

    @property
    def residual_sd(self) -> float:
        """On the scale of the marker; or of the latent marker, in an ordinal model."""
        return 1.0 if isinstance(self.fit, OrdinalRegression) else float(self.fit.residuals.std())

    @cached_property
    def seen(self) -> Ints | slice:
        """The rows that are checked and plotted."""
        return thin_rows(len(self.y), self.max_rows)

    @cached_property
    def tested(self) -> Ints | slice:
        """The rows that are tested. They must be independent, so each subject gives one."""
        if self.group.subjects is None:
            return self.seen
        order = np.argsort(_low_discrepancy(len(self.y)))
        rows = np.sort(order[np.unique(self.group.subjects[order], return_index=True)[1]])
        return rows[thin_rows(len(rows), self.max_rows)]

    @cached_property
    def weights(self) -> Weights:
        """The sampling weights of the rows `seen`."""
        return weighted.subset(self.group.weights, self.seen)

    @cached_property
    def weights_tested(self) -> Weights:
        """The sampling weights of the rows `tested`, scaled to a mean of 1."""
        weights = weighted.subset(self.group.weights, self.tested)
        return None if weights is None else weights / weights.mean()

    @cached_property
    def z(self) -> Floats:
        """The residuals of the rows `seen`."""
        return self._residuals(self.seen)

    @cached_property
    def z_tested(self) -> Floats:
        return self.z if self.tested is self.seen else self._residuals(self.tested)

    @cached_property
    def projection(self) -> LeastSquares | None:
        """Least squares on the tested rows' design, if the model has one linear predictor."""
        if not (self.is_linear and isinstance(self.fit, LeastSquares | OrdinalRegression)):
            return None
        if self.weights_tested is not None:
            root = np.sqrt(self.weights_tested)
            return LeastSquares(self.design[self.tested] * root[:, None], self.z_tested * root)
        if isinstance(self.tested, slice) and isinstance(self.fit, LeastSquares):
            return self.fit
        return LeastSquares(self.design[self.tested], self.z_tested)

    def leverages(self, design: Floats) -> Floats:
        """About the variance of the fitted mean at these rows, over that of a plain mean."""
        fit = self.fit
        if isinstance(fit, OrdinalRegression):
            fit, design = fit.frame, np.c_[np.ones(len(design)), design]
        if not isinstance(fit, LeastSquares):
            return np.full(len(design), KERNEL_LEVERAGE)
        return as_floats(len(self.y) * np.square(fit.in_basis(design)).sum(axis=1))

    def _residuals(self, rows: Ints | slice) -> Floats:
        fit = self.fit
        if isinstance(fit, OrdinalRegression) or self.model.has_quantile_residuals:
            return residuals_at(self.model, self.design[rows], self.y[rows, None])[:, 0]
        sd = fit.sigma if isinstance(fit, LeastSquares) else np.sqrt(fit.variance[rows])
        return as_floats(fit.residuals[rows] / sd)


def group_residuals(analysis: AnyAnalysis, max_rows: int) -> list[GroupResiduals]:
    """The residuals of each group that has a regression or a mixture."""
    dataset, found = analysis.dataset, []
    if isinstance(analysis, McmcAnalysis):
        for group, draws in zip(dataset.modelled, analysis.groups(), strict=True):
            fits = [LeastSquares(s.design, s.y, weights=s.group.weights) for s in draws.strata]
            fit, mixture = class_fits(analysis.designs, fits)[0], _predictive_mixture(draws.model)
            names = [name for name in group.covariates if name not in dataset.strata]
            found.append(
                GroupResiduals(group, draws.design, draws.y, mixture, fit, max_rows, names)
            )
    elif isinstance(analysis, Resampled):
        models = cast(Sequence[Regression], analysis.estimate.models)
        for group, design, model, own_fit in zip(
            dataset.modelled, analysis.designs, models, analysis.estimator.fits, strict=False
        ):
            x, y = design.matrix, dataset.oriented(group)
            working = (
                own_fit if isinstance(own_fit, _Fit) else LeastSquares(x, y, weights=group.weights)
            )
            names = [name for name in group.covariates if name not in dataset.strata]
            found.append(GroupResiduals(group, x, y, model, working, max_rows, names))
    return found


def reference_distribution(model: Regression) -> Sample | Normal:
    """The distribution that a model's residuals have if it is right."""
    errors = None if isinstance(model, OrdinalModel) else model.errors
    return errors if isinstance(errors, Sample) else STANDARD_NORMAL


def residuals_at(model: Regression, design: Floats, y: Floats) -> Floats:
    """The residuals that markers y, as (row, point), have at the rows of a design.

    A discrete value stands for an interval of quantiles. A fixed sequence takes the place of the
    usual random point in it, so that a check needs no seed.
    """
    if isinstance(model, MixtureRegression):
        return _normal_quantiles(_mixture_cdf(model, design, y))
    if isinstance(model, MixturesByStratum):
        return _normal_quantiles(np.column_stack([model.cdf(design, own)[0] for own in y.T]))
    fitted = model.at(design)
    if isinstance(fitted, LocationScale) and not model.has_quantile_residuals:
        return as_floats(fitted.standardised(y[None])[0])
    low, high = fitted.cdf_before(y[None])[0], fitted.cdf(y[None])[0]
    # The points are assigned in order of value, so that the order of the rows is immaterial.
    shares = np.empty(y.size)
    shares[np.lexsort((low.ravel(), high.ravel()))] = _low_discrepancy(y.size)
    return _normal_quantiles(low + shares.reshape(y.shape) * (high - low))


def markers_at(model: Regression, design: Floats, z: Floats) -> Floats:
    """The inverse of `residuals_at`."""
    if isinstance(model, Mixtures):  # its own inverse stays exact far into the tails
        return as_floats(model.at(design).restored(z[None])[0])
    fitted = model.at(design)
    if isinstance(fitted, LocationScale) and not model.has_quantile_residuals:
        return as_floats(fitted.restored(z[None])[0])
    return as_floats(fitted.quantile(ndtr(z[None]))[0])


def posterior_quantile_residuals(curves: Curves[AnyMcmc]) -> list[tuple[Floats, Floats]]:
    """For each modelled group, by rank: the normal quantile, and the residual's (est, ql, qh).

    Each draw's residuals are sorted, and each order statistic is summarised over the draws.
    """
    found, orientation = [], curves.analysis.dataset.orientation
    for draws in (group.representative() for group in curves.analysis.groups()):
        model, size = draws.model, len(draws.y)
        require_memory((size, len(model)), "The quantile residuals", "nsave")
        ordered = np.empty((size, len(model)))
        for start in range(0, len(model), _BLOCK_DRAWS):
            below = model[range(start, start + _BLOCK_DRAWS)].cdf(draws.design, draws.y)
            residuals = orientation.signed(_normal_quantiles(below, _POSTERIOR_CDF_MARGIN))
            ordered[:, start : start + _BLOCK_DRAWS] = np.sort(residuals).T
        offset = 3 / 8 if size <= 10 else 1 / 2  # the plotting positions of R's qqnorm
        levels = (np.arange(1, size + 1) - offset) / (size + 1 - 2 * offset)
        found.append((ndtri(levels), percentile_interval(ordered, curves.level)))
    return found


def independent_units(group: Group) -> Ints | None:
    """Each row's sampling unit or subject, for a score test. None if rows count as independent."""
    has_enough = group.psu is not None and len(np.unique(group.psu)) >= _MIN_UNITS
    return group.psu if has_enough else group.subjects


def thin_rows(count: int, most: int) -> Ints | slice:
    """At most so many rows, spread evenly but with no period that the data could share."""
    if count <= most:
        return slice(None)
    edges = np.arange(most + 1) * count // most
    return np.asarray(
        edges[:-1] + np.arange(most) * weighted.GOLDEN_RATIO % 1 * np.diff(edges), np.intp
    )


def _low_discrepancy(count: int) -> Floats:
    return as_floats(np.arange(1, count + 1) * weighted.GOLDEN_RATIO % 1)


def _normal_quantiles(below: Floats, margin: float = _CDF_MARGIN) -> Floats:
    return as_floats(ndtri(below.clip(margin, 1 - margin)))


def _mixture_cdf(model: MixtureRegression, design: Floats, y: Floats) -> Floats:
    """A block of rows at a time, as a predictive mixture has hundreds of components."""
    beta, sds, weights = model.beta[0], model.sds[0], model.weights[0]
    size = max(_BLOCK_VALUES // (len(sds) * y.shape[1]), 1)
    blocks = (slice(start, start + size) for start in range(0, len(y), size))
    errors = (y[rows, :, None] - (design[rows] @ beta.T)[:, None] for rows in blocks)
    return np.concatenate([normal_cdfs(block / sds) @ weights for block in errors])


def _predictive_mixture(draws: Mixtures) -> Any:
    """One mixture of the components of some draws, less those with next to no weight."""
    if isinstance(draws, MixturesByStratum):
        return MixturesByStratum(list(map(_predictive_mixture, draws.parts)))
    some = draws.thinned(_PREDICTIVE_DRAWS)
    kept = some.weights > 1e-3
    weights = some.weights[kept] / some.weights[kept].sum()
    return MixtureRegression(some.beta[kept][None], some.sds[kept][None], weights[None])
