"""One group's marker without covariates: its empirical or its kernel distribution."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from rocnreg._models.distributions import Sample
from rocnreg._models.kernel_density import smoothed
from rocnreg._models.mixture import Mixture
from rocnreg._numerics import weighted
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_flags


class Empirical:
    """Sorted once; a replicate is then only a new set of weights."""

    def __init__(self, y: Floats, weights: Floats | None = None) -> None:
        self._y, self._sample = y, Sample.of(y[None], weighted.as_draw(weights))

    @functools.cached_property
    def _order(self) -> Ints:
        return np.argsort(self._y, kind="stable")

    def estimate(self) -> Sample:
        return self._sample

    def with_weights(self, weights: Floats, y: Floats | None = None) -> Sample:
        sample = self._sample.reweighted(np.ascontiguousarray(weights), self._order)
        return sample if y is None else Sample(y[:, self._order], sample.cumulative)

    def can_refit(self, counts: Floats) -> Flags:
        return as_flags(counts.sum(axis=1) > 0)


class Smoothed:
    """`bandwidth` is a rule, applied anew to every replicate, or a number."""

    def __init__(self, y: Floats, bandwidth: Callable[[Sample], Floats] | float) -> None:
        self._empirical, self._bandwidth = Empirical(y), bandwidth

    def estimate(self) -> Mixture:
        return self._smooth(self._empirical.estimate())

    def with_weights(self, weights: Floats, y: Floats | None = None) -> Mixture:
        return self._smooth(self._empirical.with_weights(weights, y))

    def can_refit(self, counts: Floats) -> Flags:
        return as_flags(counts.sum(axis=1) > 1)

    def _smooth(self, sample: Sample) -> Mixture:
        rule = self._bandwidth
        return smoothed(
            sample, rule(sample) if callable(rule) else np.full(len(sample.total), rule)
        )
