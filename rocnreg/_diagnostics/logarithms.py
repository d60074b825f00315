"""Whether a transform of the marker would mend a fit, judged by its logarithm."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rocnreg._diagnostics import statistics
from rocnreg._diagnostics.examination import Examination
from rocnreg._models.linear import LeastSquares
from rocnreg._models.strata import Stratified
from rocnreg._numerics.arrays import Floats, as_floats

LOG, BOXCOX = 'transform="log"', 'transform="boxcox"'
_SKEWED, SYMMETRIC = 1.0, 0.6


class Logarithms:
    def __init__(self, exam: Examination, *, allowed: bool = True) -> None:
        self._exam, self._study = exam, exam.study
        self._allowed = allowed and not any(own.is_ordinal for own in exam.groups)

    @cached_property
    def exist(self) -> bool:
        """Whether the marker is positive, and not transformed already."""
        positive = all(group.marker.min() > 0 for group in self._study.groups)
        return self._allowed and positive and self._study.orientation.transform is None

    @cached_property
    def advised(self) -> str:
        """The argument that would take away most of a clear skew, if there is one."""
        if not self.exist:
            return ""
        raw = max(map(statistics.skewness, self._residuals(logged=False), self._weights))
        logged = max(map(statistics.skewness, self._logged, self._weights), key=abs)
        if raw < _SKEWED or logged > raw / 2 + SYMMETRIC / 2:
            return ""
        return LOG if abs(logged) < SYMMETRIC else BOXCOX

    @cached_property
    def suit(self) -> bool:
        """Whether a linear model of the logarithms passes every test."""
        if not self.exist:
            return False
        exam = self._exam
        for own, trends, residuals in zip(exam.groups, exam.trends, self._logged, strict=True):
            if (
                not own.is_empirical
                and statistics.normality(residuals, own.weights_tested) < exam.alpha
            ):
                return False
            if any(p < exam.alpha for one in trends for p in one.p_values(residuals)):
                return False
        return True

    @property
    def have_outliers(self) -> bool:
        return any(len(far) for far, _ in map(statistics.outliers, self._logged, self._weights))

    @property
    def _weights(self) -> list[Floats | None]:
        """Of the residuals. A pooled fit that has weights has no model, and so no advice."""
        return [own.weights_tested for own in self._exam.groups] or [None] * len(self._study.groups)

    @cached_property
    def _logged(self) -> list[Floats]:
        return self._residuals(logged=True)

    def _residuals(self, *, logged: bool) -> list[Floats]:
        """Of the marker or its logarithm, about a linear model, in the user's direction."""
        scale = np.log if logged else as_floats
        if not self._exam.groups:
            return [y - y.mean() for y in (scale(group.marker) for group in self._study.groups)]
        found = []
        for own in self._exam.groups:
            if isinstance(own.fit, Stratified):
                found.append(own.fit.scores_of(scale(own.group.marker))[own.tested])
                continue
            y = scale(own.group.marker[own.tested])
            design, weights = own.design[own.tested], own.weights_tested
            if own.frame is None or weights is not None:
                found.append(
                    LeastSquares(np.c_[np.ones(len(y)), design], y, weights=weights).residuals
                )
            else:
                found.append(own.frame.residuals_of(y))
        return found
