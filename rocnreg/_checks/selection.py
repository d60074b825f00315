"""Model selection: what a call left open is settled on the data, before anything is drawn.

ROCnReg's model stands unless its check is poor, so data that suit it keep ROCnReg's digits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Generic, cast

import numpy as np

from rocnreg._analysis.analysis import A, AnyAnalysis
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
_DOUBT = 0.05  # of a changing spread. No digits of ROCnReg's are at stake where this is used
_FLATTENED = 0.04  # standard deviations, which move a middling area by 0.01
_TARGETS = 1000
_CUT_CORNERS = 0.02  # of an area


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

    @property
    def evenness(self) -> float:
        """The least p-value of a spread that changes, by Bonferroni's rule."""
        found = [one.p_value for one in self.findings if one.check is Check.SPREAD]
        return min(found, default=1.0) * max(len(found), 1)

    @cached_property
    def findings(self) -> list[Finding]:
        with withheld():
            rows = NO_COVARIATES if self._locate is None else self._locate(self.analysis)
            curves = self.analysis.curves(0.95, Scheduler(), rows[rows_shown(len(rows))])
            return review.of_model(Examination(curves, False, review.MOST_ROWS))


def select_errors(
    study: Study,
    make: Callable[[Study, Errors], A],
    locate: Locate | None,
    *,
    first: Errors,
    may_transform: bool,
) -> tuple[A, Errors]:
    """The `first` kind, unless it cannot hold the marker or its check is poor."""

    def tried(errors: Errors, own: Study = study) -> tuple[Candidate[A], Errors]:
        return Candidate(lambda: make(own, errors), locate), errors

    shifts = any(name not in study.strata for g in study.modelled for name in g.covariates)
    if with_atoms(study) is not None:
        # With no covariate to break the ties, the sample itself holds them.
        plain = not shifts and all(np.ptp(group.marker) for group in study.modelled)
        errors: Errors = "empirical" if plain else "ordinal"
        return make(study, errors), errors
    usual = tried(first)[0]
    shaped = first == "empirical" or bool(usual.detected(Check.SHAPE, Check.OUTLIERS))
    errors = "empirical" if shaped else "normal"
    # Residuals order a rounded marker's ties by the noise in the coefficients.
    breaks_ties = shifts and shaped and weight_of_ties(study) > MANY_TIES
    poor = bool(usual.detected(*_OF_ERRORS)) and usual.is_poor(*_OF_ERRORS, Check.MEAN, Check.FREE)
    # A fit that ROCnReg lacks need not wait until a misfit is large.
    if not (poor or (first == "empirical" and (breaks_ties or usual.detected(Check.SPREAD)))):
        return usual.taken(), first

    def others() -> Iterator[tuple[Candidate[A], Errors]]:
        if breaks_ties:
            yield tried("ordinal")
        yield (usual, first) if errors == first else tried(errors)
        if shifts and may_transform and (study.markers() > 0).all():
            yield tried(errors, transformed(study, Power("log")))
        if shifts and not breaks_ties:
            yield tried("ordinal")

    ranked = []
    for candidate, kind in others():
        sound = not candidate.is_poor(*_OF_ERRORS)
        if sound and candidate.evenness >= _DOUBT:
            return candidate.taken(), kind
        ranked.append(((sound, candidate.evenness), candidate, kind))
    (sound, _), candidate, kind = max(ranked, key=lambda entry: entry[0])
    return (candidate.taken(), kind) if sound or shaped else (usual.taken(), first)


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
    if with_atoms(study) is None:
        return
    count = len(np.unique(study.markers()))
    moves = [one.move for one in fit.findings if one.check is Check.LINK and one.move]
    if count == 2 or any(abs(one.by) > _CUT_CORNERS and one.size > 0.5 for one in moves):
        raise InputError(
            f"The marker {study.marker!r} has so many ties, among {count} distinct values, that "
            "its ROC curve has sharp corners. The smooth curve of cROC_glm would miss them, and "
            "the area with them. Use cROC_sp, or for one curve AROC_sp."
        )


def is_flattened(analysis: Resampled[Fitted[Model]]) -> bool:
    """Whether local constants so flatten the groups' trends as to bias the area.

    They pull each mean toward where its group is dense, which differs between the groups.
    """
    study, fits = analysis.study, cast(Sequence[KernelRegression], analysis.estimator.fits)
    asked = study.groups if len(fits) > 1 else study.groups[1:]
    x = np.sort(np.concatenate([column for g in asked for column in g.covariates.values()]))
    x = x[thinned(len(x), _TARGETS)]
    healthy, *diseased = (fit.design_bias(x).mean() for fit in fits)
    return bool(abs(healthy - sum(diseased)) > _FLATTENED)


def transformed(study: Study, power: Power) -> Study:
    power = replace(power, is_chosen=True)
    return replace(study, orientation=replace(study.orientation, transform=power))
