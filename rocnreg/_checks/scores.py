"""Each modelled group on the scale of its errors, where all models can be checked alike."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.chains import Chains
from rocnreg._analysis.resampled import Resampled
from rocnreg._inputs.study import Group
from rocnreg._models.distributions import Normal, Sample
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.kinds import Regression
from rocnreg._models.linear import LeastSquares, Ranks
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._models.strata import Stratified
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

_Fit = LeastSquares | Stratified | KernelRegression


@dataclass(frozen=True, eq=False)
class Scored:
    """A group, its model as one draw, and a regression of it that gives residuals."""

    group: Group
    design: Floats
    y: Floats
    model: Regression
    fit: _Fit
    most: int  # rows that are looked at

    @property
    def is_linear(self) -> bool:
        return isinstance(self.fit, LeastSquares | Stratified) and not self.is_mixture

    @property
    def is_ranked(self) -> bool:
        """Whether it is a mere sample, or one in each stratum, and so assumes nothing."""
        fits = (
            [fit for fit, _ in self.fit.parts] if isinstance(self.fit, Stratified) else [self.fit]
        )
        return all(isinstance(fit, Ranks) for fit in fits)

    @property
    def is_mixture(self) -> bool:
        return isinstance(self.model, MixtureRegression)

    @property
    def errors(self) -> Sample | Normal:
        return self.model.errors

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
        if not (self.is_linear and isinstance(self.fit, LeastSquares)):
            return None
        if self.weights_tested is not None:
            root = np.sqrt(self.weights_tested)
            return LeastSquares(self.design[self.tested] * root[:, None], self.z_tested * root)
        if isinstance(self.tested, slice):
            return self.fit
        return LeastSquares(self.design[self.tested], self.z_tested)

    def leverages(self, design: Floats) -> Floats:
        """About the variance of the fitted mean at these rows, over that of a plain mean."""
        if not isinstance(self.fit, LeastSquares):
            return np.full(len(design), _LOCAL)
        return as_floats(len(self.y) * np.square(self.fit.in_basis(design)).sum(axis=1))

    def scores_of(self, rows: Ints | slice) -> Floats:
        if self.is_mixture:
            return scores(self.model, self.design[rows], self.y[rows, None])[:, 0]
        fit = self.fit
        sd = fit.sigma if isinstance(fit, LeastSquares) else np.sqrt(fit.variance[rows])
        return as_floats(fit.residuals[rows] / sd)


def scored(analysis: AnyAnalysis, most: int) -> list[Scored]:
    """Of each group that has a regression or a mixture."""
    study, found = analysis.study, []
    if isinstance(analysis, Chains):
        for group, own in zip(study.modelled, analysis.groups(), strict=True):
            fit = LeastSquares(own.design, own.y)
            found.append(Scored(group, own.design, own.y, _predictive(own.model), fit, most))
    elif isinstance(analysis, Resampled):
        each = study.modelled, analysis.designs, analysis.estimate.models, analysis.estimator.fits
        for group, design, model, first in zip(*each, strict=False):
            if isinstance(model, Regression) and isinstance(first, _Fit):
                y = study.oriented(group)
                found.append(Scored(group, design.matrix, y, model, first, most))
    return found


def scores(model: Regression, design: Floats, y: Floats) -> Floats:
    """Standardised residuals, or a mixture's quantile residuals, of y as (row, point)."""
    if not isinstance(model, MixtureRegression):
        return as_floats(model.at(design).standardised(y[None])[0])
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
