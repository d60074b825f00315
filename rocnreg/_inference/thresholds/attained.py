"""What the cut-offs that are reported really give under the fit.

Cut-offs are oriented here, and have the axes (row, point).
"""

from __future__ import annotations

from functools import partial

import numpy as np

from rocnreg._core.analysis import AnyAnalysis, in_chunks
from rocnreg._inference.thresholds import posterior_mean
from rocnreg._intervals.percentile import draws_last, reduced
from rocnreg._metrics.fitted import Fitted, Rows, Values
from rocnreg._metrics.placements import Subjects
from rocnreg._models.distributions import Shifted
from rocnreg._models.kinds import has_steps
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._models.strata import ShiftedApart
from rocnreg._numerics.arrays import Floats

_HELD_VALUES = 2**20
_FEW_DRAWS, _CLEAR_BY = 100, 8  # standard errors of their mean


def on_data(analysis: AnyAnalysis, rows: Rows, cuts: Floats) -> Floats:
    """On the user's scale. One that is a subject's value but for rounding is that very value."""
    fitted, orientation = analysis.typical, analysis.study.orientation
    if not has_steps(fitted.healthy):
        return orientation.outward(cuts)
    markers = orientation.signed(np.unique(orientation.signed(analysis.study.markers())))
    values = orientation.inward(markers)
    scale = np.median(np.abs(np.nan_to_num(values, posinf=0, neginf=0)))
    within = 1e-14 * np.abs(np.nan_to_num(cuts, posinf=0, neginf=0))
    for group in fitted.at(rows):
        if isinstance(group, Shifted | ShiftedApart):
            slack = group.errors.slack if isinstance(group, Shifted) else group.slack
            within = np.maximum(within + 1e-14 * scale, slack * group.sd[..., None])
    above = values.searchsorted(cuts)
    low, high = values.take(above - 1, mode="clip"), values.take(above, mode="clip")
    with np.errstate(invalid="ignore"):
        nearest = np.where((cuts == high) | (high - cuts < cuts - low), above, above - 1)
        on = np.abs(values.take(nearest, mode="clip") - cuts) <= within
    return np.where(on, markers.take(nearest, mode="clip"), orientation.outward(cuts))


def shares_above(
    analysis: AnyAnalysis, rows: Rows, cuts: Floats, *, literal: bool = False
) -> list[Floats]:
    """Of each modelled group. Under chains they are posterior means; under a sample, counts.

    Minus infinity calls everyone positive, markers at it too, unless it is taken as `literal`.
    """
    mean, size = posterior_mean.of(analysis), max(_HELD_VALUES // posterior_mean.work(analysis), 1)
    parts = (slice(start, start + size) for start in range(0, len(rows), size))
    below = np.hstack([[one.cdf(cuts[None, p])[0] for one in mean.at(rows[p])] for p in parts])
    return list(1 - np.where((cuts > -np.inf) | literal, below, 0.0))


def caught(model: MixtureRegression, subjects: Subjects, probits: Floats) -> Floats:
    """The share above the posterior mean of their own cut-offs. Probits are (point, draw)."""
    return np.array([_caught(model, subjects, own) for own in probits])


def _caught(model: MixtureRegression, subjects: Subjects, probits: Floats) -> float:
    """A few draws decide all but the subjects who lie close to their cut-offs."""
    if np.isnan(probits).any():  # draws in which no cut-off qualifies have no part in the mean
        if not len(kept := np.flatnonzero(~np.isnan(probits))):
            return np.nan
        model = MixtureRegression(model.beta[kept], model.sds[kept], model.weights[kept])
        probits = probits[kept]
    total, margins, close = len(model), np.empty(len(subjects.y)), np.arange(len(subjects.y))
    # The few may all agree where rare draws do not, so the spread of all the probits counts too.
    few, spread = (-(-total // _FEW_DRAWS), probits.std()) if np.isfinite(probits).all() else (1, 0)
    for step in dict.fromkeys([few, 1]):
        if not len(close):
            break
        draws, rows = model[range(0, total, step)], Rows([subjects.design[close]])
        measure = partial(_cutoff_moments, probits[::step, None, None], spread)
        found = in_chunks(measure, Fitted([draws]), rows, len(draws) * model.components)
        margins[close] = subjects.y[close] - found["mean"].ravel()
        close = close[np.abs(margins[close]) <= _CLEAR_BY * found["error"].ravel()]
    return float((margins > 0).mean())


def _cutoff_moments(
    probits: Floats, spread: float, fitted: Fitted[MixtureRegression], rows: Rows
) -> Values:
    healthy = fitted.healthy.at(rows.designs[0])
    cuts, sd = healthy.restored(probits), healthy.sd().mean(axis=0)[:, None]
    with np.errstate(invalid="ignore"):
        error = (cuts.std(axis=0, keepdims=True) + spread * sd) / len(cuts) ** 0.5
    return {"mean": reduced(draws_last(cuts).copy(), 0.5)[:1], "error": error}
