"""Placement values: the share of a reference distribution that lies above a subject's marker."""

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
from rocnreg._models.strata import Mixtures, MixturesByStratum
from rocnreg._numerics import weighted
from rocnreg._numerics.searching import gather
from rocnreg._pickles import Uncached

R = TypeVar("R", bound=Regression, covariant=True)

# How a tie between the groups counts. "diagonal" shares it out evenly: one half on average.
Ties = Literal["diagonal", "half", "success", "failure"]
TIES: tuple[Ties, ...] = ("diagonal", "half", "success", "failure")


def placement(reference: Distribution, y: Floats, ties: Ties) -> Floats:
    """Return the share of a reference distribution above y."""
    if ties == "success" or not reference.has_steps:
        return 1.0 - reference.cdf(y)
    below = reference.cdf_before(y)
    return 1.0 - (below if ties == "failure" else 0.5 * (reference.cdf(y) + below))


def placements_among(reference: Sample, sample: Sample, ties: Ties) -> Sample:
    """Return a sample's placement values, with its weights. They ascend as its markers descend."""
    values = placement(reference, sample.values[:, None], ties)[:, 0, ::-1].copy()
    return Sample(values, sample.total - sample.cumulative[:, ::-1])


def as_samples(groups: Sequence[Distribution], row: int) -> tuple[Sample, Sample]:
    """Return two discrete distributions at one row as samples, on the healthy errors' scale."""
    healthy, diseased = (d.sample(row) if isinstance(d, Ordinal) else d for d in groups)
    if isinstance(healthy, Sample) and isinstance(diseased, Sample):
        return healthy, diseased
    if not (isinstance(healthy, Shifted) and isinstance(diseased, Shifted)):
        raise TypeError("Only distributions with steps have samples.")
    healthy_at_row, diseased_at_row = (
        Shifted(d.mean[:, [row]], np.broadcast_to(d.sd, d.mean.shape)[:, [row]], d.errors)
        for d in (healthy, diseased)
    )
    values = healthy_at_row.standardised(diseased_at_row.support())[:, 0]
    return healthy.errors, Sample(values, diseased.errors.cumulative, healthy.errors.slack)


@dataclass(frozen=True, eq=False)
class Subjects(Uncached):
    """Subjects to be placed among the healthy: their rows of the healthy design, and markers."""

    design: Floats
    y: Floats  # or as (draw, subject), where each draw has its own transform
    ties: Ties = "success"
    weights: Floats | None = None

    def placement_values(self, healthy: Regression) -> Floats:
        """Return their placement values, as (draw, subject)."""
        many = self.y.ndim == 1 and len(self.y) >= MIN_JIT_SIZE
        if many and isinstance(healthy, LinearModel) and healthy.has_normal_errors:
            # The mixtures' compiled loop takes one pass over the subjects.
            healthy = MixtureRegression.single(healthy.coefficients, healthy.sigma)
        if isinstance(healthy, MixtureRegression):
            return 1.0 - healthy.cdf_in(self._tiles)[:, : len(self.y)]
        if isinstance(healthy, MixturesByStratum):
            return 1.0 - healthy.cdf(self.design, self.y)
        place = partial(placement, healthy.at(self.design), self._points)
        values = place(self.ties)[..., 0]
        if self.ties == "success" or not healthy.has_steps:
            return values
        # Round tied values, so that 1 - 0.7 does not fall just beyond the curve's point at 0.3.
        return np.where(values == place("success")[..., 0], values, values.round(14))

    def placement_bounds(self, healthy: Regression) -> tuple[Floats, Floats]:
        """Return their placement values with ties counted as successes, and as failures."""
        if not healthy.has_steps:
            return (self.placement_values(healthy),) * 2
        reference = healthy.at(self.design)
        return 1 - reference.cdf(self._points)[..., 0], 1 - reference.cdf_before(self._points)[
            ..., 0
        ]

    def intervals(self, healthy: Regression) -> tuple[Floats, Floats]:
        """Return the range that each one's weight covers: a point, unless `ties` is "diagonal"."""
        return (
            self.placement_bounds(healthy)
            if self.ties == "diagonal"
            else (self.placement_values(healthy),) * 2
        )

    def standardised(self, healthy: Regression) -> Floats:
        """Return their markers on the scale of the healthy errors, as (draw, subject)."""
        if isinstance(healthy, Mixtures):
            return healthy.probits(self.design, self.y)
        reference = healthy.at(self.design)
        if not isinstance(reference, LocationScale):
            raise TypeError("An ordinal model has no scale of errors.")
        return reference.standardised(self._points)[..., 0]

    @cached_property
    def _tiles(self) -> Floats:
        return tiled(self.design, self.y)

    @property
    def _points(self) -> Floats:
        return np.atleast_2d(self.y)[..., None]


@dataclass(frozen=True, eq=False)
class FittedAdjusted(Fitted[R]):
    """Draws of an adjusted curve: a model of the healthy, and the diseased placed in it.

    Each subject counts once in every draw, unless `counts`, `drawn` or `exchangeable` is set.
    """

    subjects: Subjects
    counts: Floats | None = None  # each subject's weight, as (draw, subject)
    drawn: Ints | None = None  # the subjects of each draw
    exchangeable: Floats | None = None  # Dirichlet weights, which may be assigned after sorting

    @classmethod
    def from_subjects(cls, models: Sequence[R], subjects: Subjects) -> FittedAdjusted[R]:
        """Return the fit to the data themselves, where each subject has its sampling weight."""
        return cls(models, subjects, weighted.as_draw(subjects.weights))

    @property
    def is_stepped(self) -> bool:
        return True

    def placements(self, cuts: Floats | None = None) -> Sample:
        """Return the placement values. A large sample is binned, if only read at some `cuts`."""
        plain = self.counts is None and self.subjects.ties == "success"
        if plain and isinstance(self.healthy, LinearModel | KernelModel):
            errors = self.healthy.errors
            if isinstance(errors, Sample):  # sorted scores are found faster among them
                return placements_among(errors, self.scores(), "success")
        values = self.subjects.placement_values(self.healthy)
        if cuts is not None and self.exchangeable is None and values.shape[1] >= MIN_JIT_SIZE:
            return bin_sample(self._of_draws(values), self.counts, cuts)
        return self._sample(values, 0.0, 1)

    def with_ties(self, ties: Ties) -> Self:
        """Return the same draws with another rule for ties."""
        if ties == self.subjects.ties or not self.healthy.has_steps:
            return self
        return replace(self, subjects=replace(self.subjects, ties=ties))

    def placement_bounds(self) -> tuple[Floats, Floats]:
        """Return each subject's least and greatest placement value, as (draw, subject)."""
        low, high = map(self._of_draws, self.subjects.placement_bounds(self.healthy))
        return low, high

    def has_ties(self) -> bool:
        """Whether some subject ties with a value that the healthy can have."""
        return self.healthy.has_steps and not np.array_equal(*self.placement_bounds())

    def scores(self) -> Sample:
        """Return the standardised markers, which neither underflow nor depend on the tie rule."""
        errors = self.healthy.errors
        slack = errors.slack if isinstance(errors, Sample) else 0.0
        return self._sample(self.subjects.standardised(self.healthy), slack, -1)

    def has_ties_counted_unlike_r(self) -> bool:
        """Whether there are ties, and they are counted by another rule than ROCnReg's."""
        return self.subjects.ties != "success" and self.has_ties()

    def _of_draws(self, values: Floats) -> Floats:
        return values if self.drawn is None else gather(values, self.drawn)

    def _sample(self, values: Floats, slack: float, step: int) -> Sample:
        values = self._of_draws(values)
        sample = Sample.from_values(values, self.counts, slack)
        if self.exchangeable is None:
            return sample
        return sample.reweighted(self.exchangeable, np.arange(values.shape[1])[::step].copy())
