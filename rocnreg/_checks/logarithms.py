"""Whether a transform of the marker would mend a fit, judged by its logarithm."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rocnreg._checks import statistics
from rocnreg._checks.examination import Examination
from rocnreg._models.kinds import has_steps
from rocnreg._models.linear import LeastSquares
from rocnreg._models.strata import Stratified
from rocnreg._numerics.arrays import Floats, as_floats

LOG, BOXCOX = 'transform="log"', 'transform="boxcox"'
_SKEWED, _SYMMETRIC = 1.0, 0.6


class Logarithms:
    def __init__(self, exam: Examination) -> None:
        self._exam, self._study = exam, exam.study

    @cached_property
    def exist(self) -> bool:
        """Whether the marker is positive, and not transformed already."""
        positive = all(group.marker.min() > 0 for group in self._study.groups)
        return positive and self._study.orientation.transform is None

    @cached_property
    def advised(self) -> str:
        """The argument that would take away most of a clear skew, if there is one."""
        if not self.exist:
            return ""
        raw = max(map(statistics.skewness, self._residuals(logged=False)))
        logged = max(map(statistics.skewness, self._logged), key=abs)
        if raw < _SKEWED or logged > raw / 2 + _SYMMETRIC / 2:
            return ""
        return LOG if abs(logged) < _SYMMETRIC else BOXCOX

    @cached_property
    def suit(self) -> bool:
        """Whether a linear model of the logarithms passes every test."""
        if not self.exist:
            return False
        exam = self._exam
        for own, trends, residuals in zip(exam.groups, exam.trends, self._logged, strict=True):
            if not has_steps(own.model) and statistics.normality(residuals) < exam.alpha:
                return False
            if any(p < exam.alpha for one in trends for p in one.p_values(residuals)):
                return False
        return True

    @property
    def have_outliers(self) -> bool:
        return any(len(statistics.outliers(own)[0]) for own in self._logged)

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
            frame = own.frame or LeastSquares(np.c_[np.ones(len(y)), own.design[own.tested]], y)
            found.append(y - frame.basis @ (y @ frame.basis))
        return found
