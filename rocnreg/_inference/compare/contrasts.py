"""The difference between two areas, or two rates, with its interval and its p-value."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, stdtr, stdtrit

from rocnreg._errors import listing, warn
from rocnreg._inference.compare.joint_draws import Readout
from rocnreg._inference.compare.line_up import LineUp, Pair
from rocnreg._intervals import student
from rocnreg._intervals.percentile import reduced
from rocnreg._metrics import delong
from rocnreg._numerics.arrays import Flags, Floats

_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False, kw_only=True)
class Contrast:
    """The first fit's area minus the second's. Each array has an entry for each row."""

    area_first: Floats
    area_second: Floats
    est: Floats
    ql: Floats
    qh: Floats
    se: Floats
    p_value: Floats
    prob_positive: Floats | None = None  # in a posterior
    steady: Flags  # whether the first area cannot vary
    pilot: delong.Pilot | None = None


def by_delong(fits: LineUp, level: float) -> dict[str, list[Contrast]]:
    """Of each pair of fits, under the name of the area."""
    parts, found = [delong.Components.of(study) for study in fits.studies], []
    volumes = bool(fits.studies[0].order)
    for i, j in fits.pairs:
        first, second, variance = parts[i], parts[j], None
        pilot = None if volumes else delong.Pilot.of(first, second, False)
        for linked in (one for one in fits.sets if one.pairs(i, j)):
            if linked.subjects:
                subjects = linked.subjects_of(i), linked.subjects_of(j)
                variance, pilot = delong.overlapping_variance(first, second, *subjects), None
            else:
                variance = first.minus(second).variance
                pilot = None if volumes else delong.Pilot.of(first, second, True)
        est, ql, qh, se, p = delong.difference(first, second, variance, level)[:, None]
        found.append(
            Contrast(
                area_first=np.array([parts[i].area]),
                area_second=np.array([parts[j].area]),
                est=est,
                ql=ql,
                qh=qh,
                se=se,
                p_value=p,
                steady=np.array([parts[i].variance == 0]),
                pilot=pilot,
            )
        )
    return {"VUS" if volumes else "AUC": found}


def by_draws(
    areas: Sequence[Readout],
    pairs: Sequence[Pair],
    level: float,
    *,
    bayesian: bool,
    degrees: student.Degrees,
) -> dict[str, list[Contrast]]:
    """As `by_delong`. With `degrees`, the interval and the test are Student's."""
    return {
        name: [_difference(areas[i], areas[j], name, level, bayesian, degrees) for i, j in pairs]
        for name in areas[0].estimate
    }


def holm(p_values: Floats) -> Floats:
    """Holm's (1979) adjustment, along the first axis."""
    order = np.argsort(p_values, axis=0, kind="stable")
    scaled = np.take_along_axis(p_values, order, 0) * np.arange(len(order), 0, -1)[:, None]
    adjusted = np.empty_like(scaled)
    np.put_along_axis(adjusted, order, np.maximum.accumulate(scaled).clip(max=1), 0)
    return adjusted


def warn_if_certain(contrasts: Sequence[Contrast]) -> None:
    certain: list[float] = []
    for one in contrasts:
        # Two markers that rank everyone alike do differ by exactly 0, though their areas vary.
        alike = (one.est == 0) & (one.se == 0) & ~one.steady
        certain += one.est[(one.qh - one.ql < _ROUNDING) & ~alike].tolist()
    if certain:
        warn(
            f"The differences {listing(certain)} have a standard error of 0, or an interval of no "
            "width: the groups do not overlap, or a marker is constant. Report each fit's own, "
            "as these intervals and p-values mean nothing."
        )


def _difference(
    first: Readout,
    second: Readout,
    name: str,
    level: float,
    bayesian: bool,
    degrees: student.Degrees,
) -> Contrast:
    ours, theirs = first.draws[name][:, 0], second.draws[name][:, 0]
    place = np.arange(max(ours.shape[1], theirs.shape[1]))  # a shorter chain is recycled
    gaps = ours.take(place, 1, mode="wrap") - theirs.take(place, 1, mode="wrap")
    one, other = first.estimate[name][:, 0], second.estimate[name][:, 0]
    estimate = one - other
    # Two routes to one curve differ by rounding, which must not pass for a signal.
    for values in (gaps, estimate):
        values[np.abs(values) < _ROUNDING] = 0.0
    se, (_, lower, upper), positive = gaps.std(axis=1, ddof=1), reduced(gaps, level), None
    if bayesian:
        positive = (gaps > 0).mean(axis=1) + (gaps == 0).mean(axis=1) / 2
        tail = np.minimum(positive, 1 - positive)
    else:
        z = np.divide(np.abs(estimate), se, out=np.where(estimate == 0, 0.0, np.inf), where=se > 0)
        tail = ndtr(-z) if degrees is None else stdtr(degrees, -z)
    if degrees is not None:
        margin = stdtrit(degrees, (1 + level) / 2) * se
        lower, upper = np.clip([estimate - margin, estimate + margin], -1, 1)
    return Contrast(
        area_first=one,
        area_second=other,
        est=estimate,
        ql=lower,
        qh=upper,
        se=se,
        p_value=2 * tail,
        prob_positive=positive,
        steady=np.ptp(ours, axis=1) < _ROUNDING,
    )
