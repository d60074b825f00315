"""Placement values: where some subjects stand in another group's distribution."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, Self, TypeVar

import numpy as np

from rocnreg._arrays import Floats, Ints
from rocnreg._compiled.jit import MIN_JIT_SIZE
from rocnreg._metrics.fitted import Fitted
from rocnreg._models.distributions import LocationScale, Sample, Shifted
from rocnreg._models.empirical import bin_sample
from rocnreg._models.kernel_regression import KernelModel
from rocnreg._models.linear import LinearModel
from rocnreg._models.mixture import MixtureRegression
from rocnreg._models.mixture_loops import tiled
from rocnreg._models.ordinal import Ordinal
from rocnreg._models.protocols import Distribution, Regression
from rocnreg._numerics import weighted
from rocnreg._numerics.searching import gather
from rocnreg._pickles import Uncached

R = TypeVar("R", bound=Regression, covariant=True)

# How a tie between the groups counts. "diagonal" shares it out evenly: one half on average.
Ties = Literal["diagonal", "half", "success", "failure"]
TIES: tuple[Ties, ...] = ("diagonal", "half", "success", "failure")


def placement(reference: Distribution, y: Floats, ties: Ties) -> Floats:
    """The share of a reference distribution above y."""
    if ties == "success" or not reference.has_steps:
        return 1.0 - reference.cdf(y)
    below = reference.cdf_before(y)
    return 1.0 - (below if ties == "failure" else 0.5 * (reference.cdf(y) + below))


def placements_among(reference: Sample, sample: Sample, ties: Ties) -> Sample:
    """The placement values of a sample, with its weights. Their order is the reverse of its own."""
    values = placement(reference, sample.values[:, None], ties)[:, 0, ::-1].copy()
    return Sample(values, sample.total - sample.cumulative[:, ::-1])


def as_samples(groups: Sequence[Distribution], row: int) -> tuple[Sample, Sample]:
    """Two groups that have steps, at one row, on one scale: that of any healthy errors."""
    healthy, diseased = (one.sample(row) if isinstance(one, Ordinal) else one for one in groups)
    if isinstance(healthy, Sample) and isinstance(diseased, Sample):
        return healthy, diseased
    if not (isinstance(healthy, Shifted) and isinstance(diseased, Shifted)):
        raise TypeError("Only distributions with steps have samples.")
    ours, theirs = (
        Shifted(one.mean[:, [row]], np.broadcast_to(one.sd, one.mean.shape)[:, [row]], one.errors)
        for one in (healthy, diseased)
    )
    values = ours.standardised(theirs.support())[:, 0]
    return ours.errors, Sample(values, theirs.errors.cumulative, ours.errors.slack)


@dataclass(frozen=True, eq=False)
class Subjects(Uncached):
    """People to be placed among the healthy: their rows of its design, and their markers."""

    design: Floats
    y: Floats  # or as (draw, subject), where each draw has its own transform
    ties: Ties = "success"
    weights: Floats | None = None

    def placed(self, healthy: Regression) -> Floats:
        """Their placement values, as (draw, subject)."""
        many = self.y.ndim == 1 and len(self.y) >= MIN_JIT_SIZE
        if many and isinstance(healthy, LinearModel) and healthy.has_normal_errors:
            healthy = MixtureRegression.single(healthy.coefficients, healthy.sigma)  # one pass
        if isinstance(healthy, MixtureRegression):
            return 1.0 - healthy.cdf_in(self._tiles)[:, : len(self.y)]
        place = partial(placement, healthy.at(self.design), self._points)
        values = place(self.ties)[..., 0]
        if self.ties == "success" or not healthy.has_steps:
            return values
        # A whole tie at 1 - 0.7 must not lie a rounding beyond the point 0.3 of the curve.
        return np.where(values == place("success")[..., 0], values, values.round(14))

    def tie_ends(self, healthy: Regression) -> tuple[Floats, Floats]:
        """Their least and their greatest placement values."""
        if not healthy.has_steps:
            return (self.placed(healthy),) * 2
        own = healthy.at(self.design)
        return 1 - own.cdf(self._points)[..., 0], 1 - own.cdf_before(self._points)[..., 0]

    def intervals(self, healthy: Regression) -> tuple[Floats, Floats]:
        """Over which each one's weight is shared out: a point, unless `ties` is "diagonal"."""
        return self.tie_ends(healthy) if self.ties == "diagonal" else (self.placed(healthy),) * 2

    def scored(self, healthy: Regression) -> Floats:
        """Their markers on the scale of the healthy errors, as (draw, subject)."""
        if isinstance(healthy, MixtureRegression):
            return healthy.probits(self.design, self.y)
        own = healthy.at(self.design)
        if not isinstance(own, LocationScale):
            raise TypeError("An ordinal model has no scale of errors.")
        return own.standardised(self._points)[..., 0]

    @cached_property
    def _tiles(self) -> Floats:
        return tiled(self.design, self.y)

    @property
    def _points(self) -> Floats:
        return np.atleast_2d(self.y)[..., None]


@dataclass(frozen=True, eq=False)
class FittedAdjusted(Fitted[R]):
    """The healthy alone have a model, and the diseased are placed in it: the adjusted curve.

    Each subject counts once in every draw, unless a field says otherwise.
    """

    subjects: Subjects
    counts: Floats | None = None  # (draw, subject)
    drawn: Ints | None = None  # the subjects of each draw
    exchangeable: Floats | None = None  # weights, which can be dealt out after sorting

    @classmethod
    def of(cls, models: Sequence[R], subjects: Subjects) -> FittedAdjusted[R]:
        """In the data themselves, where each subject counts by its own weight."""
        return cls(models, subjects, weighted.as_draw(subjects.weights))

    @property
    def is_stepped(self) -> bool:
        return True

    def placements(self, cuts: Floats | None = None) -> Sample:
        """Given the only `cuts` at which it will be read, a large sample may come `binned`."""
        plain = self.counts is None and self.subjects.ties == "success"
        if plain and isinstance(self.healthy, LinearModel | KernelModel):
            errors = self.healthy.errors
            if isinstance(errors, Sample):  # among which scores are found faster in order
                return placements_among(errors, self.scores(), "success")
        values = self.subjects.placed(self.healthy)
        if cuts is not None and self.exchangeable is None and values.shape[1] >= MIN_JIT_SIZE:
            return bin_sample(self._of_draws(values), self.counts, cuts)
        return self._sample(values, 0.0, 1)

    def under(self, ties: Ties) -> Self:
        """With another way to count ties."""
        if ties == self.subjects.ties or not self.healthy.has_steps:
            return self
        return replace(self, subjects=replace(self.subjects, ties=ties))

    def tie_ends(self) -> tuple[Floats, Floats]:
        """Each subject's least and greatest placement value, as (draw, subject)."""
        low, high = map(self._of_draws, self.subjects.tie_ends(self.healthy))
        return low, high

    def has_ties(self) -> bool:
        """Whether some subject ties with a value that the healthy can have."""
        return self.healthy.has_steps and not np.array_equal(*self.tie_ends())

    def scores(self) -> Sample:
        """Unlike placement values, these neither underflow nor depend on how ties count."""
        errors = getattr(self.healthy, "errors", None)
        slack = errors.slack if isinstance(errors, Sample) else 0.0
        return self._sample(self.subjects.scored(self.healthy), slack, -1)

    def settles_ties(self) -> bool:
        """Whether some scores tie with healthy errors, and count otherwise than in ROCnReg."""
        return self.subjects.ties != "success" and self.has_ties()

    def _of_draws(self, values: Floats) -> Floats:
        return values if self.drawn is None else gather(values, self.drawn)

    def _sample(self, values: Floats, slack: float, step: int) -> Sample:
        values = self._of_draws(values)
        sample = Sample.from_values(values, self.counts, slack)
        if self.exchangeable is None:
            return sample
        return sample.reweighted(self.exchangeable, np.arange(values.shape[1])[::step].copy())
