"""Model selection: what a call left open is settled on the data, before anything is drawn.

ROCnReg's model stands unless its check is poor, so data that suit it keep ROCnReg's digits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Generic

import numpy as np

from rocnreg._analysis.analysis import A, AnyAnalysis
from rocnreg._analysis.direct import RocRegression
from rocnreg._analysis.least_squares import Errors
from rocnreg._analysis.level_warnings import MANY_TIES, weight_of_ties
from rocnreg._checks import review, statistics
from rocnreg._checks.atoms import with_atoms
from rocnreg._checks.examination import Examination
from rocnreg._checks.findings import Check, Finding
from rocnreg._checks.logarithms import mending
from rocnreg._checks.moves import rows_shown
from rocnreg._errors import warn, withheld
from rocnreg._inputs.study import Study
from rocnreg._inputs.transform import Name, Power
from rocnreg._measures.fitted import NO_COVARIATES, Rows
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics.arrays import Floats
from rocnreg._workers.scheduler import Scheduler

Locate = Callable[[AnyAnalysis], Rows]  # the rows at which a fit is asked about

_OF_ERRORS = Check.OUTLIERS, Check.SHAPE, Check.UNIFORM, Check.SPREAD
_DOUBT = 0.05  # of a changing spread. No digits of ROCnReg's are at stake where this is used
VERY_SKEWED = 2.0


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
        return [one for one in self._findings if one.detected and one.check in checks]

    @property
    def evenness(self) -> float:
        """The least p-value of a spread that changes, by Bonferroni's rule."""
        found = [one.p_value for one in self._findings if one.check is Check.SPREAD]
        return min(found, default=1.0) * max(len(found), 1)

    @cached_property
    def _findings(self) -> list[Finding]:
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
    if not (poor or (breaks_ties and first == "empirical")):
        return usual.taken(), first

    def others() -> Iterator[tuple[Candidate[A], Errors]]:
        if breaks_ties:
            yield tried("ordinal")
        yield (usual, first) if errors == first else tried(errors)
        if shifts and may_transform and (study.markers() > 0).all():
            yield tried(errors, transformed(study, "log"))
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


def select_scale(study: Study, designs: Sequence[Floats]) -> Study:
    """For a smooth fit, whose bandwidth or prior a long tail would set. From its means' designs."""
    frames = [
        LeastSquares(design, group.marker)
        for design, group in zip(designs, study.modelled, strict=True)
    ]
    skews = [0.0 if frame.exact else statistics.skewness(frame.residuals) for frame in frames]
    if max(skews) < VERY_SKEWED or study.markers().min() <= 0:
        return study
    each = zip(frames, study.modelled, strict=True)
    logged = [statistics.skewness(frame.residuals_of(np.log(g.marker))) for frame, g in each]
    name = mending(skews, logged)
    return study if name is None else transformed(study, name)


def transformed(study: Study, name: Name) -> Study:
    return replace(study, orientation=replace(study.orientation, transform=Power(name)))
