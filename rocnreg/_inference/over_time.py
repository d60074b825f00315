"""An area at several horizons, or the difference of two fits' areas there, with one band for all.

The horizons have the same subjects in other classes, so their estimates are correlated. A pooled
AUC has that from its influence function, and any other area from one bootstrap of them all.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rocnreg._analysis import small_samples
from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.timed_areas import TimedArea
from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._inference.compare import Proportions, differences_of_two, select_values
from rocnreg._inference.joint_bootstrap import (
    ComparedFits,
    FitDraws,
    JointBootstrap,
    joint_covariance,
)
from rocnreg._intervals import bands
from rocnreg._intervals.differences import (
    Difference,
    difference_from_covariance,
    recycle_draws,
    with_score_limits,
)
from rocnreg._intervals.interval import CREDIBLE, PERCENTILE, Interval, summarise_draws
from rocnreg._intervals.small_samples import area_falls_short, effective_size
from rocnreg._intervals.wald import min_degrees
from rocnreg._metrics.fitted import Rows
from rocnreg._random.randomness import NumpyRandomness


@dataclass(frozen=True, eq=False)
class AlongTime:
    """Arrays have the axes (row, time) last."""

    interval: Interval
    band: Floats | None = None  # its two limits
    areas: Floats | None = None  # of both fits, if it is their difference
    p_values: Floats | None = None


def by_influences(
    fits: ComparedFits,
    areas: Sequence[Sequence[TimedArea]],
    influences: Sequence[Floats],
    level: float,
) -> AlongTime:
    """`areas` has each fit's at each time, and `influences` theirs, as (row, time)."""
    covariance, count = joint_covariance(fits, influences), len(areas[0])
    degrees = min_degrees(*(one.degrees for own in areas for one in own))
    if len(areas) == 1:
        interval = Interval.joined([one.interval for one in areas[0]])
        return AlongTime(interval, bands.stretch(interval, covariance[None], level, degrees))
    differences = [
        _difference(pair, covariance[k::count, k::count], level)
        for k, pair in enumerate(zip(*areas, strict=True))
    ]
    contrasts = np.c_[np.eye(count), -np.eye(count)]
    return _of_differences(
        differences, (contrasts @ covariance @ contrasts.T)[None], level, degrees
    )


def _difference(pair: Sequence[TimedArea], covariance: Floats, level: float) -> Difference:
    """Wald's limits; or where an area has few subjects, those of the score method."""
    estimates, degrees = as_floats([one.area for one in pair]), (one.degrees for one in pair)
    found = difference_from_covariance(estimates, covariance, (0, 1), level, min_degrees(*degrees))
    shares, _, sizes, short = map(np.array, zip(*map(_as_proportion, pair), strict=True))
    correlation = bands.correlations(covariance)[0, 1:]
    return with_score_limits(found, shares, sizes, correlation, 1.0, level, short[0] | short[1])


def _as_proportion(one: TimedArea) -> Proportions:
    area, sizes = one.interval, one.sizes
    size = effective_size(area, sizes, sizes.of_area(area.est))
    is_short = area_falls_short(area, sizes) | (area.method != "logit")
    return Proportions(area.est[0], area.se[0], size[0], is_short[0])


def by_bootstrap(
    fits: ComparedFits,
    analyses: Sequence[Sequence[AnyAnalysis]],
    name: str,
    replicates: int,
    level: float,
    random: NumpyRandomness,
) -> AlongTime:
    """`analyses` has each fit's at each time."""
    joint, count = _at_every_time(fits, analyses), len(analyses[0])
    each = list(zip(joint.analyses, joint.rows, strict=True))
    statistics = [partial(select_values, [name], one.areas(rows)) for one, rows in each]
    if not replicates:
        values = [
            s(one.point_fit)[name][0] for s, one in zip(statistics, joint.analyses, strict=True)
        ]
        areas = np.array(np.split(np.hstack(values), len(analyses), axis=1))
        if len(areas) == 1:
            return AlongTime(Interval(areas))
        return AlongTime(Interval(areas[:1] - areas[1:]), areas=areas)
    drawn = JointBootstrap(joint, replicates, random).evaluate(statistics)
    draws = np.concatenate(recycle_draws([one.draws[name] for one in drawn]), axis=1)
    if len(analyses) == 1:
        parts = [_interval(*own, one, name, level) for own, one in zip(each, drawn, strict=True)]
        request, interval = joint.analyses[0].request, Interval.joined(parts)
        ends = request.to_reported_scale(name, np.array([0.0, 1.0]))
        band = bands.stretch(interval, _covariances(draws), level, joint.degrees, tuple(ends))
        return AlongTime(interval, band)
    differences = [
        differences_of_two(each[k::count], drawn[k::count], level, joint.degrees)[name]
        for k in range(count)
    ]
    covariances = _covariances(draws[:, :count] - draws[:, count:])
    return _of_differences(differences, covariances, level, joint.degrees)


def _at_every_time(fits: ComparedFits, analyses: Sequence[Sequence[AnyAnalysis]]) -> ComparedFits:
    """Pair each fit at every time with itself at the others, and with any fit that it was."""
    count, sets = len(analyses[0]), []
    for paired in fits.sets:
        subjects: list[Ints] = []
        for i, dataset in zip(paired.members, paired.datasets, strict=True):
            of_row = np.empty(len(dataset.index), np.intp)
            of_row[dataset.rows] = (
                paired.subjects_of(i) if paired.subjects else paired.datasets[0].independent_units
            )
            subjects += [of_row[one.dataset.rows] for one in analyses[i]]
        members = [i * count + k for i in paired.members for k in range(count)]
        datasets = [one.dataset for i in paired.members for one in analyses[i]]
        sets.append(replace(paired, members=members, datasets=datasets, subjects=subjects))
    return ComparedFits([one for own in analyses for one in own], (), sets, fits.newdata)


def _interval(
    analysis: AnyAnalysis, rows: Rows, drawn: FitDraws, name: str, level: float
) -> Interval:
    """Return the interval that a fit makes of such draws."""
    summary = summarise_draws(level, {name: drawn.draws[name].copy()})[name]
    method = CREDIBLE if analysis.bayesian else PERCENTILE
    found = {name: Interval.from_summary(summary, method).with_estimate(drawn.estimate[name])}
    return small_samples.for_curves(analysis, analysis.for_design(found, level), level, rows)[name]


def _covariances(draws: Floats) -> Floats:
    return np.array([np.atleast_2d(np.cov(of_row)) for of_row in draws])


def _of_differences(
    differences: Sequence[Difference], covariances: Floats, level: float, degrees: int | None
) -> AlongTime:
    def along(*names: str) -> NDArray[Any]:
        return np.array([np.array([vars(one)[name] for one in differences]).T for name in names])

    interval = Interval(along("est", "ql", "qh"), along("se")[0], along("method")[0])
    band = bands.stretch(interval, covariances, level, degrees, None)
    return AlongTime(interval, band, along("first", "second"), along("p_value")[0])
