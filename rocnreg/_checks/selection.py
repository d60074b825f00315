"""Model selection: what a call left open is settled on the data, before anything is drawn.

ROCnReg's model stands unless its check is poor, so data that suit it keep ROCnReg's digits.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Generic, cast

import numpy as np
from scipy.special import ndtr, ndtri

from rocnreg._analysis.analysis import A, AnyAnalysis, Curves
from rocnreg._analysis.direct import RocRegression
from rocnreg._analysis.least_squares import Errors
from rocnreg._analysis.level_warnings import MANY_TIES, weight_of_ties
from rocnreg._analysis.resampled import Resampled
from rocnreg._checks import review
from rocnreg._checks.atoms import with_atoms
from rocnreg._checks.examination import Examination
from rocnreg._checks.findings import Check, Finding
from rocnreg._checks.moves import rows_shown
from rocnreg._checks.scores import thinned
from rocnreg._errors import InputError, warn, withheld
from rocnreg._inputs.study import Study
from rocnreg._inputs.transform import Power
from rocnreg._measures.fitted import NO_COVARIATES, Fitted, Rows
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.kinds import Model
from rocnreg._workers.scheduler import Scheduler

Locate = Callable[[AnyAnalysis], Rows]  # the rows at which a fit is asked about

_OF_ERRORS = Check.OUTLIERS, Check.SHAPE, Check.UNIFORM, Check.SPREAD
_OF_MODEL = (*_OF_ERRORS, Check.MEAN, Check.FREE)
_DOUBT = 0.05  # a p-value of a changing spread
_APART = 0.025  # of an area, from which a scale that fits better is worth the change
_TARGETS = 1000
_BIASED = 0.02  # of an area


class Candidate(Generic[A]):
    """An estimate with no draws, whose warnings wait until it is `taken`."""

    def __init__(self, make: Callable[[], A], locate: Locate | None = None) -> None:
        with withheld() as self._warnings:
            self.analysis = make()
        self._locate = locate

    def taken(self) -> A:
        for message, category in self._warnings:
            warn(message, category)
        return self.analysis

    def is_poor(self, *checks: Check) -> bool:
        return any(one.settled().is_poor for one in self.detected(*checks))

    def detected(self, *checks: Check) -> list[Finding]:
        return [one for one in self.findings if one.detected and one.check in checks]

    def gap_from(self, other: Candidate[A]) -> float:
        """Between their areas, where it is widest."""
        return float(np.nan_to_num(np.abs(self.curves.auc - other.curves.auc)).max())

    @property
    def evenness(self) -> float:
        """The least p-value of a spread that changes, by Bonferroni's rule."""
        found = [one.p_value for one in self.findings if one.check is Check.SPREAD]
        return min(found, default=1.0) * max(len(found), 1)

    @cached_property
    def curves(self) -> Curves[A]:
        """At the few rows at which a fit is judged."""
        with withheld():
            rows = NO_COVARIATES if self._locate is None else self._locate(self.analysis)
            return self.analysis.curves(0.95, Scheduler(), rows[rows_shown(len(rows))])

    @cached_property
    def findings(self) -> list[Finding]:
        with withheld():
            return review.of_model(Examination(self.curves, False, review.MOST_ROWS))


def has_atoms(study: Study) -> bool:
    """A constant marker is left to the error that names it."""
    varies = all(np.ptp(group.marker) for group in study.modelled)
    return varies and (study.ratings is not None or with_atoms(study) is not None)


def select_errors(
    study: Study,
    make: Callable[[Study, Errors], A],
    locate: Locate | None,
    *,
    first: Errors,
    may_transform: bool,
) -> tuple[A, Errors]:
    """The first that suits: normal errors, empirical ones, those of the logarithm, and ranks."""

    def tried(errors: Errors, own: Study = study) -> Candidate[A]:
        return Candidate(lambda: make(own, errors), locate)

    shifts = any(name not in study.strata for g in study.modelled for name in g.covariates)
    if has_atoms(study):
        # With no covariate to break the ties, the sample itself holds them.
        errors: Errors = "ordinal" if shifts else "empirical"
        return make(study, errors), errors
    usual = tried(first)
    skewed = first == "empirical" or bool(usual.detected(Check.SHAPE, Check.OUTLIERS))
    # Residuals order a rounded marker's ties by the noise in the coefficients.
    breaks_ties = shifts and skewed and weight_of_ties(study) > MANY_TIES
    # The first of a ROC regression has no digits of ROCnReg's to keep, and yields to less.
    yields = usual.detected(*_OF_ERRORS) and (first == "empirical" or usual.is_poor(*_OF_MODEL))
    if not (yields or (first == "empirical" and breaks_ties)):
        return usual.taken(), first
    errors = "empirical" if skewed else "normal"
    plain = usual if errors == first else tried(errors)
    if not shifts or not (breaks_ties or plain.evenness < _DOUBT or plain.is_poor(*_OF_MODEL)):
        return plain.taken(), errors
    others: list[tuple[Candidate[A], Errors]] = [(tried("ordinal"), "ordinal")]
    if may_transform and not breaks_ties and (study.markers() > 0).all():
        others.insert(0, (tried(errors, transformed(study, Power("log"))), errors))
    sound = [(one, kind) for one, kind in others if not one.is_poor(*_OF_ERRORS)]
    even = [(one, kind) for one, kind in sound if one.evenness >= _DOUBT]
    better, kind = (even or sorted(sound, key=lambda one: -one[0].evenness) or [(plain, errors)])[0]
    mends = plain.is_poor(*_OF_MODEL) and not better.is_poor(*_OF_MODEL)
    if skewed and (breaks_ties or mends or plain.is_poor(*_OF_ERRORS)):
        return better.taken(), kind
    # Without a skew, only a spread that turns even is evidence of another scale.
    clearer = better.evenness > plain.evenness and (skewed or even)
    if clearer and (not skewed or better.gap_from(plain) > _APART):
        return better.taken(), kind
    return plain.taken(), errors


def needs_finer_curve(usual: Candidate[RocRegression]) -> bool:
    """Whether a ROC regression's few FPFs miss the part where its curve rises."""
    analysis = usual.analysis
    return (
        bool(analysis.estimate.curve.separated[0])
        or analysis.is_flat()
        or usual.is_poor(Check.LINK)
    )


def refuse_corners(fit: Candidate[RocRegression]) -> None:
    """A ROC regression's curve is smooth, and cannot follow a polygon that has a few long sides."""
    study = fit.analysis.study
    if not has_atoms(study):
        return
    count = len(np.unique(study.markers()))
    moves = [one.move for one in fit.findings if one.check is Check.LINK and one.move]
    if count == 2 or any(abs(one.by) > _BIASED and one.size > 0.5 for one in moves):
        raise InputError(
            f"The marker {study.marker!r} has so many ties, among {count} distinct values, that "
            "its ROC curve has sharp corners. The smooth curve of cROC_glm would miss them, and "
            "the area with them. Use cROC_sp, or for one curve AROC_sp."
        )


def is_flattened(usual: Candidate[Resampled[Fitted[Model]]]) -> bool:
    """Whether local constants so flatten the groups' trends as to bias the area.

    They pull each mean toward where its group is dense, which differs between the groups.
    """
    study = usual.analysis.study
    fits = cast(Sequence[KernelRegression], usual.analysis.estimator.fits)
    asked = study.groups if len(fits) > 1 else study.groups[1:]
    x = np.sort(np.concatenate([column for g in asked for column in g.covariates.values()]))
    x = x[thinned(len(x), _TARGETS)]
    healthy, *diseased = (fit.design_bias(x).mean() for fit in fits)
    area = float(np.median(usual.curves.auc))
    unbiased = ndtr(ndtri(area) + (healthy - sum(diseased)) / 2**0.5)
    return bool(abs(unbiased - area) > _BIASED)


def transformed(study: Study, power: Power) -> Study:
    power = replace(power, is_chosen=True)
    return replace(study, orientation=replace(study.orientation, transform=power))
