"""Whether the covariate-specific curves all equal the adjusted one.

The test is that of Rodriguez-Alvarez, Roca-Pardinas and Cadarso-Suarez (2011). Its curves have
empirical errors, unless the marker has many ties. Refitting breaks those at random, and a bootstrap
cannot mimic that; binormal curves of the same means and spreads do not feel it.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from rocnreg._core.analysis import chunks, rows_held
from rocnreg._core.designs import rows_at
from rocnreg._core.level_warnings import weight_of_ties
from rocnreg._core.resampled import Frequentist
from rocnreg._data import cells
from rocnreg._data.study import Study
from rocnreg._errors import InputError, listing
from rocnreg._inference.covariate_test.outcome import Outcome
from rocnreg._intervals import p_values, student
from rocnreg._metrics import accuracy, polygons
from rocnreg._metrics.fitted import Fitted, Modelled, Rows, Values
from rocnreg._metrics.placements import Placed, Subjects
from rocnreg._models.distributions import ROUNDING, Normal, Sample, Shifted
from rocnreg._models.kernel_regression import KernelModel, KernelRegression
from rocnreg._models.kinds import Distribution, Model, is_ordinal
from rocnreg._models.linear import LeastSquares, LinearModel
from rocnreg._models.ordinal import OrdinalModel, OrdinalRegression
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_floats
from rocnreg._parallel.remote import checkpoint
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._resampling.blocks import Known, PendingDraws, Source
from rocnreg._resampling.bootstrap import Residuals
from rocnreg._resampling.refits import all_of
from rocnreg._resampling.replicate_weights import Supplied

_POINTS = np.arange(1, 100) / 100
_FEW_TIES = 0.1  # as `weight_of_ties` gives it
_HELD_ROWS = 16  # so that their curves stay in the processor's cache

_Shifting = LeastSquares | KernelRegression
_Fit = _Shifting | OrdinalRegression
_Model = LinearModel | KernelModel | OrdinalModel


def of_all(
    analysis: Frequentist[Fitted[Model]],
    replicates: int,
    random: NumpyRandomness,
    scheduler: Scheduler,
) -> Outcome:
    study = analysis.study
    if not study.covariates:
        raise InputError("This fit has no covariate to test. Give its formulas some.")
    if isinstance(analysis.estimate.healthy, KernelModel) and not study.exchangeable:
        raise InputError(
            "covariate_test cannot take a cROC_kernel fit with cluster: its replicates keep the "
            "bandwidths, so it would reject far too often. Use cROC_glm or cROC_sp, with a spline."
        )
    analysis.check_intervals()
    refits = _Refits.of(analysis)
    rows, counts = _distinct(refits.rows, study.diseased.weights)
    shares, normal, estimate = (
        counts / counts.sum(),
        takes_normal_errors(analysis),
        refits.estimate(),
    )
    measure = partial(_mean_gap, rows, shares, normal)
    scheme: Source[_Both]
    if has_null_bootstrap(analysis):
        scheme, centre = Residuals(_Null.of(refits, study), study.sizes), None
    else:
        scheme, centre = analysis.by_subject(refits, study), estimate
    if isinstance(scheme, Supplied):
        draws = PendingDraws(scheme.enlarged(), replicates, random)
        drawn = _mean_gaps_of_draws(draws, rows, shares, normal, scheduler)
    else:
        draws = PendingDraws(scheme, replicates, random)
        drawn = draws.read(partial(measure, centre), scheduler)[1]["T"][0]
    statistic = measure(None, estimate)["T"].ravel()
    p = student.p_value(p_values.by_resampling(statistic, drawn), study.degrees)
    return Outcome("all", statistic.item(), p.item())


def has_null_bootstrap(analysis: Frequentist[Fitted[Model]]) -> bool:
    """Whether there are residuals, and one row's can change places with another's."""
    return analysis.study.exchangeable and not is_ordinal(analysis.estimate.healthy)


def takes_normal_errors(analysis: Frequentist[Fitted[Model]]) -> bool:
    return not is_ordinal(analysis.estimate.healthy) and weight_of_ties(analysis.study) > _FEW_TIES


@dataclass(frozen=True, eq=False)
class _Both:
    """Some draws of both kinds of curve."""

    specific: Modelled[_Model]
    placed: Placed[_Model]

    def gaps(self, rows: Rows, normal: bool) -> Iterator[Floats]:
        """The specific curves less the adjusted one, for some rows at a time."""
        if isinstance(self.placed.healthy, OrdinalModel):
            adjusted = polygons.adjusted_sensitivity_at(self.placed, _POINTS)
            for part in chunks(rows, _HELD_ROWS):
                healthy, diseased = self.specific.at(part)
                yield polygons.sensitivity_at(healthy, diseased, _POINTS) - adjusted
            return
        both = self.placed.healthy.errors, self.placed.scores()
        errors, scores = map(_as_normal, both) if normal else both
        adjusted, groups = accuracy.curve_between(errors, scores, _POINTS), self.specific.at(rows)
        for start in range(0, len(rows), _HELD_ROWS):
            some = slice(start, start + _HELD_ROWS)
            healthy, diseased = (_at_some(own, some, normal) for own in groups)
            yield accuracy.curve_between(healthy, diseased, _POINTS) - adjusted


@dataclass(frozen=True, eq=False)
class _Refits:
    fits: Sequence[_Fit]
    designs: Sequence[Floats]  # of each group's own rows, in the healthy model
    rows: Rows  # the diseased, in both models
    diseased: Subjects

    @classmethod
    def of(cls, analysis: Frequentist[Fitted[Model]]) -> _Refits:
        study, group = analysis.study, analysis.study.diseased
        columns = group.other_covariates | group.covariates
        if gaps := [name for name, column in columns.items() if cells.is_missing(column).any()]:
            raise InputError(
                f"covariate_test places the diseased in the healthy model, but {listing(gaps)} is "
                "missing for some of them. Fit the rows that have it."
            )
        rows = rows_at(
            study, analysis.designs, columns, len(group), where=group.where, chosen=False
        )
        each = zip(analysis.estimator.fits, analysis.designs, study.groups, strict=True)
        fits = [
            fit
            if isinstance(fit, KernelRegression | OrdinalRegression)
            else LeastSquares(design.matrix, study.oriented(own), True, own.weights)
            for fit, design, own in each
        ]
        subjects = Subjects(rows.designs[0], study.oriented(group), weights=group.weights)
        return cls(fits, [analysis.designs[0].matrix, rows.designs[0]], rows, subjects)

    def estimate(self) -> _Both:
        models = [fit.estimate() for fit in self.fits]
        return _Both(Modelled(models), Placed.of(models[:1], self.diseased))

    def with_markers(self, ys: Sequence[Floats]) -> _Both:
        models = [
            fit.with_markers(y)
            for fit, y in zip(cast(Sequence[_Shifting], self.fits), ys, strict=True)
        ]
        return _Both(Modelled(models), Placed(models[:1], replace(self.diseased, y=ys[-1])))

    def with_weights(self, weights: Sequence[Floats]) -> _Both:
        models = [fit.with_weights(own) for fit, own in zip(self.fits, weights, strict=True)]
        return _Both(Modelled(models), Placed(models[:1], self.diseased, counts=weights[-1]))

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        return all_of([f.can_refit(w) for f, w in zip(self.fits, weights, strict=True)])


@dataclass(frozen=True, eq=False)
class _Null:
    """Both groups keep the healthy's mean and spread, about which their values change places."""

    refits: _Refits
    groups: Sequence[tuple[Floats, Floats, Floats]]  # the mean, the spread and the scores of each

    @classmethod
    def of(cls, refits: _Refits, study: Study) -> _Null:
        healthy, groups = cast(_Shifting, refits.fits[0]).estimate(), []
        for design, group in zip(refits.designs, study.groups, strict=True):
            own = healthy.at(design)
            groups.append((own.mean, own.sd, ((study.oriented(group) - own.mean) / own.sd)[0]))
        return cls(refits, groups)

    def with_residuals(self, indices: Sequence[Ints], known: Known) -> tuple[_Both, Known]:
        each = zip(self.groups, indices, strict=True)
        return self.refits.with_markers([m + s * z.take(own) for (m, s, z), own in each]), ()


def _at_some(group: Distribution, rows: slice, normal: bool) -> Normal | Shifted:
    assert isinstance(group, Shifted)
    mean, sd = group.mean[:, rows], np.broadcast_to(group.sd, group.mean.shape)[:, rows]
    if not normal:
        return Shifted(mean, sd, group.errors)
    errors = _as_normal(group.errors)
    return Normal(mean + sd * errors.mean, sd * errors.sd)


def _as_normal(sample: Sample | Normal) -> Normal:
    assert isinstance(sample, Sample)
    mean = sample.mean_of(sample.values)
    return Normal(mean, np.sqrt(sample.mean_of((sample.values - mean) ** 2)).clip(ROUNDING))


def _distinct(rows: Rows, weights: Floats | None) -> tuple[Rows, Floats]:
    _, first, codes = np.unique(np.hstack(rows.designs), True, True, axis=0)
    return Rows(rows.designs)[first], as_floats(np.bincount(codes.ravel(), weights))


def _mean_gaps_of_draws(
    draws: PendingDraws[_Both], rows: Rows, shares: Floats, normal: bool, scheduler: Scheduler
) -> Floats:
    """Replicate weights give the covariance of the gaps, so it is the gaps that are drawn."""
    size, parts = rows_held(draws.total, len(_POINTS)), []
    for part in chunks(rows, size):
        gaps = draws.read(partial(_gaps, part, normal), scheduler)[1]["gaps"]
        parts.append(np.abs(gaps - gaps.mean(axis=-1, keepdims=True)).mean(axis=1))
    return as_floats(shares @ np.vstack(parts))[None]


def _gaps(rows: Rows, normal: bool, both: _Both) -> Values:
    return {"gaps": np.concatenate(list(both.gaps(rows, normal)), axis=1)}


def _mean_gap(
    rows: Rows, shares: Floats, normal: bool, centre: _Both | None, both: _Both
) -> Values:
    """Between the specific curves and the adjusted one, less the gaps of any `centre`."""
    centres, parts = centre.gaps(rows, normal) if centre else itertools.repeat(np.zeros(())), []
    for gaps, theirs in zip(both.gaps(rows, normal), centres, strict=False):
        checkpoint()
        parts.append(np.abs(gaps - theirs).mean(axis=-1))
    return {"T": (np.hstack(parts) @ shares)[:, None, None]}
