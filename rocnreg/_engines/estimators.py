"""The two ways in which the groups' fits make an ROC estimator that can be refitted."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from rocnreg._measures.fitted import Fitted, placement
from rocnreg._models.distributions import Sample, errors_of
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Flags, Floats, Ints

# One group's fit has `estimate`, `with_weights` and `can_refit`; a regression has `with_residuals`.
GroupFit = Any
# The bandwidths that a kernel bootstrap found, per group, which a replay need not find again.
Known = tuple[Floats | None, Floats | None]


@dataclass(frozen=True, eq=False)
class TwoGroups:
    """A model of each group: the pooled and the covariate-specific curves."""

    healthy: GroupFit
    diseased: GroupFit

    def estimate(self) -> Fitted:
        return Fitted(self.healthy.estimate(), self.diseased.estimate())

    def with_weights(self, healthy: Floats, diseased: Floats) -> Fitted:
        return Fitted(self.healthy.with_weights(healthy), self.diseased.with_weights(diseased))

    def with_residuals(self, healthy: Ints, diseased: Ints, known: Known) -> Fitted:
        return Fitted(
            self.healthy.with_residuals(healthy, known[0]),
            self.diseased.with_residuals(diseased, known[1]),
        )

    def can_refit(self, healthy: Floats, diseased: Floats) -> Flags:
        return self.healthy.can_refit(healthy) & self.diseased.can_refit(diseased)


@dataclass(frozen=True, eq=False)
class Subjects:
    """People to be placed among the healthy: their rows of its design, and their markers."""

    design: Floats
    y: Floats
    ties: str = "success"

    def placed(self, healthy: Any) -> Floats:
        """Their placement values, as (draw, subject)."""
        if isinstance(healthy, MixtureRegression):
            return 1.0 - healthy.cdf(self.design, self.y)
        place = partial(placement, healthy.at(self.design), self.y[None, :, None])
        values = place(self.ties)[..., 0]
        if self.ties == "success":
            return values
        # A whole tie at 1 - 0.7 must not lie a rounding beyond the point 0.3 of the curve.
        return np.where(values == place("success")[..., 0], values, values.round(14))

    def scored(self, healthy: Any) -> Floats:
        """Their markers on the scale of the healthy errors, as (draw, subject)."""
        if isinstance(healthy, MixtureRegression):
            return healthy.probits(self.design, self.y)
        return healthy.at(self.design).standardised(self.y[None, :, None])[..., 0]


@dataclass(frozen=True, eq=False)
class Placed:
    """Some draws of the diseased among the healthy: all of them once, unless a field says more."""

    subjects: Subjects
    healthy: Any
    counts: Floats | None = None  # (draw, subject)
    drawn: Ints | None = None  # the subjects of each draw
    exchangeable: Floats | None = None  # weights, which can be dealt out after sorting

    def placements(self) -> Sample:
        return self._sample(self.subjects.placed(self.healthy), 0.0, 1)

    def scores(self) -> Sample:
        """Unlike placement values, these neither underflow nor depend on how ties count."""
        slack = getattr(errors_of(self.healthy), "slack", 0.0)
        return self._sample(self.subjects.scored(self.healthy), slack, -1)

    def _sample(self, values: Floats, slack: float, step: int) -> Sample:
        if self.drawn is not None:
            values = np.take_along_axis(values, self.drawn, 1)
        sample = Sample.of(values, self.counts, slack)
        if self.exchangeable is None:
            return sample
        return sample.reweighted(self.exchangeable, np.arange(values.shape[1])[::step].copy())


@dataclass(frozen=True, eq=False)
class Adjusted:
    """A model of the healthy, and the diseased placed in it: the covariate-adjusted curve."""

    healthy: GroupFit
    diseased: Subjects

    def estimate(self) -> Fitted:
        model = self.healthy.estimate()
        return Fitted(model, Placed(self.diseased, model))

    def with_weights(self, healthy: Floats, diseased: Floats) -> Fitted:
        model = self.healthy.with_weights(healthy)
        return Fitted(model, Placed(self.diseased, model, counts=diseased))

    def with_residuals(self, healthy: Ints, diseased: Ints, known: Known) -> Fitted:
        """The diseased have no residuals: their rows are resampled."""
        model = self.healthy.with_residuals(healthy, known[0])
        return Fitted(model, Placed(self.diseased, model, drawn=diseased))

    def can_refit(self, healthy: Floats, diseased: Floats) -> Flags:
        return self.healthy.can_refit(healthy) & diseased.any(axis=1)


Estimator = TwoGroups | Adjusted
