"""Whether whole curves are equal, by their mean distance and a centred bootstrap.

The statistic is after Martinez-Camblor and Corral (2012).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rocnreg._core.analysis import AnyAnalysis, in_chunks, rows_held
from rocnreg._core.bands import USUAL_RANGE
from rocnreg._errors import InputError
from rocnreg._inference.compare.joint_draws import JointDraws
from rocnreg._inference.compare.line_up import LineUp
from rocnreg._intervals import bands, p_values, student
from rocnreg._metrics import rates
from rocnreg._models.distributions import ROUNDING
from rocnreg._numerics.arrays import Floats, as_floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._resampling.blocks import MOST_IN_BLOCK


@dataclass(frozen=True, eq=False)
class Gaps:
    """Each pair's first curve minus its second. The band is NaN where it does not reach."""

    p: Floats
    values: Floats  # (est/ql/qh, pair, row, point)


@dataclass(frozen=True, eq=False)
class Distance:
    statistic: Floats  # of each row
    p_value: Floats
    gaps: Gaps


def shared_points(analyses: Sequence[AnyAnalysis]) -> Floats:
    """The hundredths from 0.01 to 0.99; or as many, where some curves are fitted in part."""
    low, high = max(one.span[0] for one in analyses), min(one.span[1] for one in analyses)
    if low >= high:
        raise InputError("The fits' fpf_range have no part in common, so no curves to compare.")
    return as_floats(low + (high - low) * np.arange(1, 100) / 100)


def distance(
    fits: LineUp,
    replicates: int,
    level: float,
    random: NumpyRandomness,
    scheduler: Scheduler,
    *,
    weighted: bool = True,
) -> Distance:
    """Unless `weighted` by their sizes, two curves' statistic is their plain mean distance."""
    p, sizes = shared_points(fits.analyses), [study.diseased.worth for study in fits.studies]
    weights = np.sqrt(sizes) if weighted else np.ones(len(sizes))
    statistics, tails, gaps, degrees = [], [], [], fits.degrees
    stepped = any(one.typical.is_stepped for one in fits.analyses)
    joint = JointDraws(fits, replicates, random, jumps=stepped)
    for curves, draws in _curves(fits, p, joint, scheduler):
        statistics.append(_spread(curves[..., None], weights)[:, 0])
        pairs = [
            _banded(
                p,
                curves[i] - curves[j],
                draws[i] - draws[j],
                level,
                min(sizes[i], sizes[j]),
                degrees,
            )
            for i, j in fits.pairs
        ]
        gaps.append(np.stack(pairs, axis=1))
        draws -= curves[..., None]
        tails.append(p_values.by_resampling(statistics[-1], _spread(draws, weights)))
    found = Gaps(p, np.concatenate(gaps, axis=2))
    return Distance(
        np.concatenate(statistics), student.p_value(np.concatenate(tails), degrees), found
    )


def _curves(
    fits: LineUp, p: Floats, joint: JointDraws, scheduler: Scheduler
) -> Iterator[tuple[Floats, Floats]]:
    """For some rows at a time: the curves as (fit, row, point), and their draws."""
    read = partial(in_chunks, partial(rates.sensitivity, p), work=MOST_IN_BLOCK * len(p))
    size = rows_held(joint.replicates, len(p) * len(fits.analyses))
    for start in range(0, len(fits.rows[0]), size):
        readings = [partial(read, rows=own[start : start + size]) for own in fits.rows]
        found = joint.read(readings, scheduler)
        curves = np.array([one.estimate["sensitivity"] for one in found])
        draws = [one.draws["sensitivity"] for one in found]
        place = np.arange(max(own.shape[-1] for own in draws))  # replicate weights may make more
        yield curves, np.array([own.take(place, -1, mode="wrap") for own in draws])


def _spread(curves: Floats, weights: Floats) -> Floats:
    """Of curves as (fit, row, point, draw), about their mean."""
    distances = np.abs(curves - curves.mean(axis=0)).mean(axis=2)
    return as_floats(np.tensordot(weights, np.where(distances < ROUNDING, 0, distances), 1))


def _banded(
    p: Floats, gap: Floats, draws: Floats, level: float, subjects: int, degrees: student.Degrees
) -> Floats:
    """Where both curves are at 1 no draw varies, yet the next subject could move either."""
    inner = np.clip(p, *USUAL_RANGE) == p
    inner |= np.isclose(p[:, None], USUAL_RANGE).any(axis=1) | ~inner.any()
    margin = np.full(gap.shape, np.nan)
    margin[:, inner] = bands.margins(gap[:, inner], draws[:, inner], level, 1 / subjects, degrees)
    return np.array([gap, np.maximum(gap - margin, -1), np.minimum(gap + margin, 1)])
