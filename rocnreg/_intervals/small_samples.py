"""Where the percentiles of draws hold, and the limits that take their place elsewhere.

Percentiles fall short in three ways. With few subjects they ignore that the spread is estimated.
Near 0 or 1, resamples cannot show the subjects that the sample happens to lack. And a smoother
has its bias in every draw.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from rocnreg._arrays import Flags, Floats, as_flags, as_floats
from rocnreg._intervals import score
from rocnreg._intervals.interval import Interval

MANY_DEGREES = 45  # from which Student's t is within 3% of the normal distribution
MANY_EVENTS = 10  # the textbooks' bound for the normal approximation of a proportion
VOLUME_VARIANCE = 1 / 6  # each class adds about this share of V (1 - V) / n
_SLIGHT_BIAS = 0.15  # in standard errors. Percentiles have it twice, and then cover 94%
_WILD = 1.25  # the most that a normal margin may be of that of the percentiles
_EDGE = 1e-15

# How a fit knows its tails: from the subjects who lie there, or from a model. A mixture's
# spread is that of its posterior, or if it is bagged that of resamples.
Tails = Literal["counted", "parametric", "posterior", "bagged"]


@dataclass(frozen=True, eq=False)
class SampleSizes:
    """How many subjects a fit rests on at each of some rows. Arrays are as (class, row, 1)."""

    level: float
    tails: Tails
    in_all: Floats  # the effective size of each class
    subjects: Floats  # as many independent ones as give the precision at the row
    degrees: Floats  # of freedom of each class's part of a standard error
    inflation: Floats  # makes each class's part of a bootstrap variance unbiased
    design_degrees: float = np.inf  # a survey's
    rows_per_subject: float = 1.0
    tie_correction: Floats | float = 1.0  # the share of the rank sum's variance that ties leave
    is_piled: Flags | bool = False  # whether nearly all of some class have one value
    # In standard errors. To switch at any bound above 0 picks out noise, and costs coverage.
    tolerated_bias: float = 0.0

    def of_classes(self, *classes: int) -> SampleSizes:
        """Return them for a value that only these classes have a say in."""
        some = list(classes)
        return replace(
            self,
            in_all=self.in_all[some],
            subjects=self.subjects[some],
            degrees=self.degrees[some],
            inflation=self.inflation[some],
        )

    @property
    def are_few(self) -> Flags:
        fewest = np.minimum(self.degrees.min(axis=0), self.design_degrees)
        # A replicate's fitted spread is a little small, which adds up over three classes.
        many = MANY_DEGREES * (3 if self.tails == "parametric" and len(self.subjects) > 2 else 1)
        return as_flags((fewest < many) & (self.tails != "posterior"))

    @property
    def widening(self) -> Floats:
        """The factor from a normal margin by the bootstrap to Welch's. It may be infinite."""
        shares = 1 / self.subjects / (1 / self.subjects).sum(axis=0)
        degrees = 1 / (shares**2 / self.degrees.clip(1e-9)).sum(axis=0)
        t = stdtrit(np.clip(degrees, 0.5, self.design_degrees), (1 + self.level) / 2)
        factor = t / score.normal_quantile(self.level) * (shares * self.inflation).sum(0) ** 0.5
        return np.where(degrees > 0.5, factor, np.inf)

    def of_area(self, area: Floats) -> Floats:
        """Return the effective size of an AUC, by Newcombe's variance."""
        return score.newcombe_size(area, *self.subjects) / self._variance_left

    @property
    def of_volume(self) -> Floats:
        return as_floats(
            1 / (VOLUME_VARIANCE * (1 / self.subjects).sum(axis=0) * self._variance_left)
        )

    @property
    def of_mean_rate(self) -> Floats:
        """The effective size of the mean of one rate in each class, such as Youden's index has."""
        return as_floats(len(self.subjects) ** 2 / (1 / self.subjects).sum(axis=0))

    @property
    def _variance_left(self) -> Floats:
        """A sample of one value still allows for a few in the population who differ."""
        z = score.normal_quantile(self.level)
        return as_floats(
            np.maximum(self.tie_correction, z * z / (self.subjects.min(axis=0) + z * z))
        )


def least_pile(count: Floats) -> Floats:
    """Return how many of these values must tie for a pile: a majority, with few who do not."""
    return as_floats(np.maximum(count - MANY_EVENTS + 1, count // 2 + 1))


def flag_piles(ascending: Floats, count: Floats) -> Flags:
    """Flag the rows whose first `count` values are piled up."""
    run = least_pile(count).astype(np.intp)[:, None]
    starts = np.minimum(np.arange(MANY_EVENTS), count[:, None] - run).astype(np.intp)
    first, last = (np.take_along_axis(ascending, k, 1) for k in (starts, starts + run - 1))
    return as_flags((first == last).any(axis=1))


def has_few_events(interval: Interval, sizes: SampleSizes) -> Flags:
    """Flag the shares with few events or few misses, by the count and by their precision."""
    nearest = np.minimum(interval.est, 1 - interval.est)
    is_imprecise = nearest**2 < MANY_EVENTS * interval.se**2 + 1e-18
    count = nearest * sizes.in_all.min(axis=0)
    return as_flags((is_imprecise & (count < MANY_EVENTS)) | (count < 1))


@np.errstate(invalid="ignore")
def is_biased(interval: Interval, sizes: SampleSizes) -> Flags:
    bias = np.zeros(interval.est.shape) if interval.bias is None else interval.bias
    return as_flags(np.abs(bias) > sizes.tolerated_bias * interval.se)


def _error_of_bias(interval: Interval) -> Floats | float:
    """The bias is estimated too."""
    return 0.0 if interval.bias is None else interval.bias / 2


def falls_short(interval: Interval, sizes: SampleSizes) -> Flags:
    """Flag the shares whose limits do not hold. Only percentiles need many degrees of freedom."""
    is_too_sure = sizes.are_few & ~np.isin(interval.method, ("logit", "student"))
    flags = is_biased(interval, sizes) | is_too_sure
    if sizes.tails == "counted":
        flags = flags | has_few_events(interval, sizes)
    return as_flags((flags | (np.ptp(interval.limits, axis=0) == 0)) & ~np.isnan(interval.est))


def effective_size(interval: Interval, sizes: SampleSizes, most: Floats) -> Floats:
    """Return how many subjects give a proportion this variance (Korn and Graubard 1998).

    A few events tell little of their own variance. So where tails are counted, the size is drawn
    toward the `most` that the subjects can give, by half an event. It never passes that, or with
    more events the rows.
    """
    share = (interval.est if interval.mean is None else interval.mean).clip(0, 1)
    with np.errstate(all="ignore"):
        variance = (interval.se * sizes.widening) ** 2 + _error_of_bias(interval) ** 2
        is_known = (interval.se > 1e-14) & (share * (1 - share) > 0)
        size = np.where(is_known, share * (1 - share) / variance, most)
        if sizes.tails == "counted":
            nearest = np.minimum(interval.centre, 1 - interval.centre).clip(0)
            events = np.where(interval.se > 1e-7, (nearest / interval.se) ** 2, 0)
            events = np.minimum(events, nearest * most * sizes.rows_per_subject)
            events = (events / MANY_EVENTS).clip(max=1)
            bound = most * sizes.rows_per_subject**events
            drawn = (share * (1 - share) + 0.5 / bound) / (variance + 0.5 / bound**2)
            size = np.where((events < 1) | sizes.is_piled, np.fmin(drawn, bound), size)
    return as_floats(np.where(np.isinf(sizes.widening), 0.0, size))


def for_rate(
    interval: Interval, sizes: SampleSizes, most: Floats, where: Flags | None = None
) -> Interval:
    """Return the interval of a share, which a proportion of `most` subjects bounds in precision."""
    if not interval.has_limits:
        return interval
    where = falls_short(interval, sizes) if where is None else where
    if not where.any():
        return interval
    size = effective_size(interval, sizes, most)
    limits = score.wilson(interval.centre.clip(0, 1), size, sizes.level)
    return _with_model_limits(interval, sizes, limits, "wilson", where)


def for_area(interval: Interval, sizes: SampleSizes) -> Interval:
    """Return the interval of an AUC: Newcombe's, widened if the draws vary more than he allows."""
    if not interval.has_limits or not (where := area_falls_short(interval, sizes)).any():
        return interval
    area, (first, second) = interval.centre.clip(0, 1), sizes.subjects
    size = effective_size(interval, sizes, sizes.of_area(area))
    efficiency = size / score.newcombe_size(area, first, second)
    limits = score.newcombe(area, first, second, sizes.level, efficiency)
    return _with_model_limits(interval, sizes, limits, "newcombe", where)


def for_partial_area(interval: Interval, own: Floats, sizes: SampleSizes, most: Floats) -> Interval:
    """Return the interval of a counted partial area, given the sample's `own`.

    Noise in the placement values carries more into the range than out of it. So the sample's area
    runs high, and the draws' mean as much higher again (Efron and Tibshirani 1993). The draws
    show least of that bias where the area is furthest out, so the lower limit allows for it twice.
    """
    where = area_falls_short(interval, sizes)
    found = for_rate(interval, sizes, most, where)
    if sizes.tails != "counted" or interval.mean is None or interval.bias is not None:
        return found
    bias = (interval.est + interval.mean - 2 * own).clip(0)
    where = where | (bias > max(_SLIGHT_BIAS, sizes.tolerated_bias) * interval.se)
    corrected = for_rate(replace(interval, bias=2 * bias), sizes, most, where)
    return found.with_limits(union(found.limits, corrected.limits), "wilson", where)


def area_falls_short(interval: Interval, sizes: SampleSizes) -> Flags:
    piled = sizes.is_piled & ~np.isnan(interval.est) & (sizes.tails == "counted")
    return as_flags(falls_short(interval, sizes) | piled)


def _with_model_limits(
    interval: Interval, sizes: SampleSizes, limits: Floats, method: str, where: Flags
) -> Interval:
    """Use these limits; or for a parametric fit, Student's on the scale where it is normal."""
    if sizes.tails == "bagged":  # Near 0 or 1, the draws reach beyond the prior's pull.
        limits = union(limits, interval.limits)
    scored = interval.with_limits(around(interval.est, limits), method, where)
    if sizes.tails != "parametric":
        return scored
    centre, *ends = ndtri(interval.values.clip(_EDGE, 1 - _EDGE))
    # A limit that has rounded to 0 or 1 tells nothing of the spread.
    is_inside = (interval.limits > _EDGE) & (interval.limits < 1 - _EDGE)
    margin = np.where(
        is_inside.all(axis=0), (ends[1] - ends[0]) / 2, np.abs(ends - centre).max(axis=0)
    )
    with np.errstate(invalid="ignore"):
        limits = around(interval.est, ndtr(centre + score.with_sides(margin * sizes.widening)))
    return scored.with_limits(limits, "probit", where & (margin > 0))


def without_pull_of_prior(volume: Interval, sizes: SampleSizes) -> Interval:
    """Raise the upper limit of a mixture's high volume of few subjects.

    The prior gives each class about half a subject who could lie anywhere, which pulls the volume
    toward chance. The limit undoes that.
    """
    kept, (low, high) = (sizes.in_all / (sizes.in_all + 0.5)).prod(axis=0), volume.limits
    limits = np.array([low, np.minimum(1 / 6 + (high - 1 / 6) / kept, 1)])
    where = has_few_events(volume, sizes) & (volume.est > 0.5)
    return volume.with_limits(limits, "bias-corrected", where)


def in_unresolved_tail(
    interval: Interval, beyond: Floats, level: float, *, lower: Flags | bool
) -> Interval:
    """Stretch one limit of a rate at a cut-off with only so many subjects expected `beyond` it.

    The sample then cannot bound the cut-off. Under a concave curve, the rate still falls no faster
    than the share beyond it. With one subject or less, the limit is the end of the scale.
    """
    kept = ((beyond - 1) / max(-np.log((1 - level) / 2) - 1, _EDGE)).clip(0, 1)
    low, high = interval.limits
    limits = [np.where(lower, kept * low, low), np.where(lower, high, 1 - kept * (1 - high))]
    return interval.with_limits(np.array(limits), "wilson", kept < 1)


def for_location(interval: Interval, sizes: SampleSizes, where: Flags | bool = False) -> Interval:
    """Return the interval of an unbounded value: Student's, if few or as `where` says."""
    if not interval.has_limits:
        return interval
    with np.errstate(invalid="ignore"):
        # A few wild draws, as under separation, inflate a standard error but not the percentiles.
        by_percentiles, z = np.ptp(interval.limits, axis=0) / 2, score.normal_quantile(sizes.level)
        margin = z * interval.se
        margin = np.where(by_percentiles > 0, np.minimum(margin, _WILD * by_percentiles), margin)
        margin = np.where(np.isinf(sizes.widening), np.inf, margin * sizes.widening)
        margin = np.hypot(margin, z * _error_of_bias(interval))
        limits = around(interval.est, interval.centre + score.with_sides(margin))
    usable = np.isfinite(interval.values).all(axis=0) & ~np.isnan(margin)
    return interval.with_limits(
        limits, "student", (where | sizes.are_few | is_biased(interval, sizes)) & usable
    )


def around(est: Floats, limits: Floats) -> Floats:
    """Widen limits to hold the estimate."""
    return np.array([np.minimum(limits[0], est), np.maximum(limits[1], est)])


def union(first: Floats, second: Floats) -> Floats:
    return np.array([np.fmin(first[0], second[0]), np.fmax(first[1], second[1])])
