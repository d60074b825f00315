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

from rocnreg._core.analysis import A, AnyAnalysis, Curves
from rocnreg._core.direct import RocRegression
from rocnreg._core.least_squares import Errors
from rocnreg._core.level_warnings import MANY_TIES, weight_of_ties
from rocnreg._core.resampled import Resampled
from rocnreg._data.study import Study
from rocnreg._data.transform import Power
from rocnreg._diagnostics import review, statistics
from rocnreg._diagnostics.atoms import with_atoms
from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Check, Finding
from rocnreg._diagnostics.logarithms import SYMMETRIC
from rocnreg._diagnostics.moves import rows_shown
from rocnreg._diagnostics.scores import scored, thinned
from rocnreg._errors import InputError, warn, withheld
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, Rows
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.kinds import Model
from rocnreg._models.linear import LeastSquares
from rocnreg._parallel.scheduler import Scheduler

Locate = Callable[[AnyAnalysis], Rows]  # the rows at which a fit is asked about

_OF_ERRORS = Check.OUTLIERS, Check.SHAPE, Check.UNIFORM, Check.SPREAD
_OF_MODEL = (*_OF_ERRORS, Check.MEAN, Check.FREE)
_DOUBT = 0.05  # a p-value of a changing spread
_APART = 0.025  # of an area, from which a scale that fits better is worth the change
SKEWED, EXPLAINED = 1.0, 0.05  # a skewness, and a share of the variance
_TARGETS = 1000
_BIASED = 0.02  # of an area


class Candidate(Generic[A]):
    """An estimate with no draws, whose warnings wait until it is `taken`."""

    def __init__(self, make: Callable[[], A], locate: Locate | None = None) -> None:
        with withheld() as self._warnings:
            self.analysis = make()
        self.locate = locate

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
    def suits(self) -> bool:
        return self.evenness >= _DOUBT and not self.is_poor(*_OF_ERRORS)

    @property
    def skewness(self) -> float:
        """The greatest of any group's errors."""
        groups = scored(self.analysis, review.MOST_ROWS)
        return max(abs(statistics.skewness(own.z, own.weights)) for own in groups)

    @property
    def has_trend(self) -> bool:
        """Whether a linear model's covariates explain some of a group's marker."""
        groups = scored(self.analysis, review.MOST_ROWS)
        fits = (own for own in groups if isinstance(own.fit, LeastSquares))
        return any(own.residual_sd**2 < (1 - EXPLAINED) * own.y.var() for own in fits)

    @property
    def evenness(self) -> float:
        """The least p-value of a spread that changes, by Bonferroni's rule."""
        found = [one.p_value for one in self.findings if one.check is Check.SPREAD]
        return min(found, default=1.0) * max(len(found), 1)

    @cached_property
    def curves(self) -> Curves[A]:
        """At the few rows at which a fit is judged."""
        with withheld():
            rows = NO_COVARIATES if self.locate is None else self.locate(self.analysis)
            return self.analysis.curves(0.95, Scheduler(), rows[rows_shown(len(rows))])

    @cached_property
    def findings(self) -> list[Finding]:
        with withheld():
            return review.of_model(Examination(self.curves, False, review.MOST_ROWS))


def has_atoms(study: Study) -> bool:
    """A constant marker is left to the error that names it."""
    varies = bool(np.ptp(study.markers()))
    return varies and (study.ratings is not None or with_atoms(study) is not None)


def _shifts(study: Study) -> bool:
    """Whether some regression has a covariate, which moves equal values apart."""
    return any(name not in study.strata for g in study.modelled for name in g.covariates)


def _for_atoms(study: Study) -> Errors | None:
    """The errors that hold any atoms: with no covariate, the sample itself will do."""
    if not has_atoms(study):
        return None
    scaled = all(np.ptp(group.marker) for group in study.modelled)
    return "empirical" if scaled and not _shifts(study) else "ordinal"


def cost_of_atoms(
    study: Study, make: Callable[[Study, Errors], A], given: Candidate[A], errors: Errors, name: str
) -> str:
    """What to tell a user whose `errors` cannot hold the marker's atoms, if that moves an area."""
    if errors == "ordinal" or (suiting := _for_atoms(study)) in (None, errors):
        return ""
    assert suiting is not None
    gap = Candidate(lambda: make(study, suiting), given.locate).gap_from(given)
    return (
        f"Many subjects share a value of the marker, which {errors} errors cannot hold. That moves "
        f'the {given.analysis.area} by up to {gap:.3f}. Pass {name}="{suiting}".'
    ) * (gap > _BIASED)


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

    if (errors := _for_atoms(study)) is not None:
        return make(study, errors), errors
    shifts = _shifts(study)
    usual = tried(first)
    skewed = first == "empirical" or bool(usual.detected(Check.SHAPE, Check.OUTLIERS))
    # Residuals order a rounded marker's ties by the noise in the coefficients.
    breaks_ties = shifts and skewed and weight_of_ties(study) > MANY_TIES
    if first == "normal":
        yields = bool(usual.detected(*_OF_ERRORS)) and usual.is_poor(*_OF_MODEL)
    else:  # a ROC regression, which has no digits of ROCnReg's to keep
        yields = bool(usual.detected(*_OF_ERRORS)) or breaks_ties
    if not yields:
        return usual.taken(), first
    errors = "empirical" if skewed else "normal"
    plain = usual if errors == first else tried(errors)
    others: dict[Errors, Candidate[A]] = {}
    if shifts and may_transform and not breaks_ties and (study.markers() > 0).all():
        others[errors] = tried(errors, transformed(study, Power("log")))
    # Ranks can hide a spread that changes among normal errors, and that must stay in sight.
    misshapen = usual.detected(Check.SHAPE, Check.OUTLIERS) or usual.skewness > SYMMETRIC
    if shifts and (misshapen or breaks_ties) and not any(one.suits for one in others.values()):
        others["ordinal"] = tried("ordinal")
    sound = [kind for kind, one in others.items() if not one.is_poor(*_OF_ERRORS)]
    best = max(sound, key=lambda kind: others[kind].evenness, default=None)
    if best is not None and (breaks_ties or _is_better(others[best], plain, skewed)):
        return others[best].taken(), best
    return plain.taken(), errors


def _is_better(other: Candidate[A], plain: Candidate[A], skewed: bool) -> bool:
    """Whether another scale than the marker's own is worth the change."""
    if not skewed:  # then only a spread that turns even is evidence for it
        return other.suits and not plain.suits
    if plain.is_poor(*_OF_ERRORS) or (plain.is_poor(*_OF_MODEL) and not other.is_poor(*_OF_MODEL)):
        return True
    # A very long tail hides a changing spread, which misleads cut-offs even where no area moves.
    natural = other.suits and other.skewness < min(plain.skewness / 2, SKEWED)
    if natural and other.has_trend:
        return True
    clearer = natural if plain.suits else other.evenness > plain.evenness
    return clearer and other.gap_from(plain) > _APART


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
