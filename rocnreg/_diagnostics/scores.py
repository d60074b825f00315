"""Each modelled group on the scale of its errors, where all models can be checked alike."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._core.chains import Chains
from rocnreg._core.resampled import Resampled
from rocnreg._data.study import Group
from rocnreg._models.distributions import STANDARD_NORMAL, LocationScale, Normal, Sample
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.kinds import Regression, has_steps, is_ordinal
from rocnreg._models.linear import LeastSquares
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._models.ordinal import Ordinal, OrdinalModel, OrdinalRegression
from rocnreg._models.strata import Apart, Stratified
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Floats, Ints, as_floats
from rocnreg._numerics.special import normal_cdfs
from rocnreg._numerics.weighted import Weights

_GOLDEN = (5**0.5 - 1) / 2
_DRAWS = 100
_LOCAL = 3.0
_FURTHEST = 1e-12  # of a CDF from 0 and 1
_HELD_VALUES = 2**18
_FEWEST_UNITS = 30  # a test that counts fewer could never detect anything

_Fit = LeastSquares | OrdinalRegression | Stratified | KernelRegression


@dataclass(frozen=True, eq=False)
class Scored:
    """A group, its model as one draw, and a regression of it that gives residuals."""

    group: Group
    design: Floats
    y: Floats
    model: Regression
    fit: _Fit
    most: int  # rows that are looked at
    covariates: Sequence[str]  # of its regression, which leaves out any strata

    @property
    def is_linear(self) -> bool:
        return not (isinstance(self.fit, KernelRegression) or self.is_mixture)

    @property
    def is_ranked(self) -> bool:
        """Whether it is a mere sample, or one in each stratum, and so assumes nothing."""
        return has_steps(self.model) and self.is_linear and not self.covariates

    @property
    def is_empirical(self) -> bool:
        """Whether its errors have whatever shape the residuals have."""
        return isinstance(self.errors, Sample)

    @property
    def is_ordinal(self) -> bool:
        return is_ordinal(self.model)

    @property
    def is_mixture(self) -> bool:
        return isinstance(self.model, MixtureRegression)

    @property
    def errors(self) -> Sample | Normal:
        return errors_of(self.model)

    @property
    def residual_sd(self) -> float:
        """On the scale of the marker; or of the latent one, in an ordinal model."""
        return 1.0 if isinstance(self.fit, OrdinalRegression) else float(self.fit.residuals.std())

    @cached_property
    def seen(self) -> Ints | slice:
        return thinned(len(self.y), self.most)

    @cached_property
    def tested(self) -> Ints | slice:
        """Tests need independent rows, so they take one of each subject."""
        if self.group.subjects is None:
            return self.seen
        order = _scattered(len(self.y))
        rows = np.sort(order[np.unique(self.group.subjects[order], return_index=True)[1]])
        return rows[thinned(len(rows), self.most)]

    @cached_property
    def weights(self) -> Weights:
        """Of the rows `seen`."""
        return weighted.part(self.group.weights, self.seen)

    @cached_property
    def weights_tested(self) -> Weights:
        """With a mean of 1."""
        own = weighted.part(self.group.weights, self.tested)
        return None if own is None else own / own.mean()

    @cached_property
    def z(self) -> Floats:
        """The scores of the rows `seen`."""
        return self.scores_of(self.seen)

    @cached_property
    def z_tested(self) -> Floats:
        return self.z if self.tested is self.seen else self.scores_of(self.tested)

    @cached_property
    def frame(self) -> LeastSquares | None:
        """What the scores of the tested rows have been made orthogonal to, if anything."""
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
            return np.full(len(design), _LOCAL)
        return as_floats(len(self.y) * np.square(fit.in_basis(design)).sum(axis=1))

    def scores_of(self, rows: Ints | slice) -> Floats:
        fit = self.fit
        if self.is_mixture or self.is_ordinal or isinstance(fit, OrdinalRegression):
            return scores(self.model, self.design[rows], self.y[rows, None])[:, 0]
        sd = fit.sigma if isinstance(fit, LeastSquares) else np.sqrt(fit.variance[rows])
        return as_floats(fit.residuals[rows] / sd)


def scored(analysis: AnyAnalysis, most: int) -> list[Scored]:
    """Of each group that has a regression or a mixture."""
    study, found = analysis.study, []
    if isinstance(analysis, Chains):
        for group, own in zip(study.modelled, analysis.groups(), strict=True):
            fit = LeastSquares(own.design, own.y)
            model, names = _predictive(own.model), list(group.covariates)
            found.append(Scored(group, own.design, own.y, model, fit, most, names))
    elif isinstance(analysis, Resampled):
        each = study.modelled, analysis.designs, analysis.estimate.models, analysis.estimator.fits
        for group, design, fitted, first in zip(*each, strict=False):
            if isinstance(fitted, Regression) and isinstance(first, _Fit):
                names = [name for name in group.covariates if name not in study.strata]
                y = study.oriented(group)
                found.append(Scored(group, design.matrix, y, fitted, first, most, names))
    return found


def errors_of(model: Regression) -> Sample | Normal:
    """The distribution that its `scores` should have."""
    return STANDARD_NORMAL if isinstance(model, OrdinalModel) else model.errors


def markers_at(model: Regression, design: Floats, z: Floats) -> Floats:
    """The inverse of `scores`."""
    own = model.at(design)
    found = (
        own.quantile(ndtr(z[None])) if isinstance(own, Ordinal | Apart) else own.restored(z[None])
    )
    return as_floats(found[0])


def scores(model: Regression, design: Floats, y: Floats) -> Floats:
    """Standardised residuals, or else quantile residuals, of y as (row, point).

    A discrete value stands for an interval of quantiles (Dunn and Smyth 1996). A fixed sequence
    takes the place of the random point in it, so that a check needs no seed.
    """
    if not isinstance(model, MixtureRegression):
        own = model.at(design)
        if isinstance(own, LocationScale):
            return as_floats(own.standardised(y[None])[0])
        low, high = own.cdf_before(y[None])[0], own.cdf(y[None])[0]
        # Dealt out along the rows' own values, so that their order in the data is immaterial.
        shares = np.empty(y.size)
        shares[np.lexsort((low.ravel(), high.ravel()))] = np.arange(1, y.size + 1) * _GOLDEN % 1
        inside = low + shares.reshape(y.shape) * (high - low)
        return as_floats(ndtri(inside.clip(_FURTHEST, 1 - _FURTHEST)))
    beta, sds, weights = model.beta[0], model.sds[0], model.weights[0]
    size = max(_HELD_VALUES // (len(sds) * y.shape[1]), 1)
    parts = (slice(start, start + size) for start in range(0, len(y), size))
    residuals = (y[part, :, None] - (design[part] @ beta.T)[:, None] for part in parts)
    below = [normal_cdfs(own / sds) @ weights for own in residuals]
    return as_floats(ndtri(np.concatenate(below).clip(_FURTHEST, 1 - _FURTHEST)))


def independent_units(group: Group) -> Ints | None:
    """Of each row, for a test; None where rows must pass for independent."""
    many = group.psu is not None and len(np.unique(group.psu)) >= _FEWEST_UNITS
    return group.psu if many else group.subjects


def thinned(count: int, most: int) -> Ints | slice:
    """At most so many places, spread evenly but with no period that the data could share."""
    if count <= most:
        return slice(None)
    steps = np.arange(most)
    edges = np.arange(most + 1) * count // most
    return np.asarray(edges[:-1] + steps * _GOLDEN % 1 * np.diff(edges), np.intp)


def _scattered(count: int) -> Ints:
    return np.argsort(np.arange(1, count + 1) * _GOLDEN % 1)


def _predictive(draws: MixtureRegression) -> MixtureRegression:
    """One mixture of some draws' components, less those with next to no weight."""
    some = draws[range(0, len(draws), -(-len(draws) // _DRAWS))]
    kept = some.weights > 1e-3
    weights = some.weights[kept] / some.weights[kept].sum()
    return MixtureRegression(some.beta[kept][None], some.sds[kept][None], weights[None])
