"""What the cut-offs that are reported really give under the fit.

Cut-offs are oriented here, and have the axes (row, point).
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from rocnreg._engines.analysis import Analysis, in_chunks
from rocnreg._engines.estimators import Subjects
from rocnreg._engines.posterior import models_of, typical
from rocnreg._measures import adjusted_thresholds
from rocnreg._measures.fitted import Fitted, Rows, Values, has_steps
from rocnreg._measures.intervals import gathered, reduced
from rocnreg._measures.thresholds import Optimum, Target, cutoff_leaving
from rocnreg._models.distributions import Shifted, errors_of, points
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats
from rocnreg._workers.scheduler import Scheduler

_HELD_VALUES = 2**20
_FEW_DRAWS, _CLEAR_BY = 100, 8  # standard errors of their mean


def on_data(analysis: Analysis, rows: Rows, cuts: Floats) -> Floats:
    """Make a cut-off that is a subject's value but for rounding that very value."""
    if analysis.scheme is None:
        return cuts
    fitted, values = typical(analysis), np.unique(np.concatenate(analysis.markers()))
    if not has_steps(fitted.healthy):
        return cuts
    scale = np.median(np.abs(np.nan_to_num(values, posinf=0, neginf=0)))
    within = 1e-14 * (np.abs(np.nan_to_num(cuts, posinf=0, neginf=0)) + scale)
    for model, design in _modelled(analysis, fitted, rows):
        if isinstance(shifted := model.at(design), Shifted):
            within = np.maximum(within, shifted.errors.slack * shifted.sd[..., None])
    above = values.searchsorted(cuts)
    low, high = values.take(above - 1, mode="clip"), values.take(above, mode="clip")
    with np.errstate(invalid="ignore"):
        nearest = np.where((cuts == high) | (high - cuts < cuts - low), high, low)
        return np.where(np.abs(nearest - cuts) <= within, nearest, cuts)


def rates(
    analysis: Analysis, rule: Target | Optimum, rows: Rows, cuts: Floats, scheduler: Scheduler
) -> Values:
    """The FPF and the TPF. Under chains they are posterior means; under a sample, counts."""
    fitted = typical(analysis)
    if analysis.scheme is None:
        groups = zip(models_of(analysis), (rows.healthy, rows.diseased), strict=False)
        found = [_mean_above(model, design, cuts) for model, design in groups]
    else:
        groups = _modelled(analysis, fitted, rows)
        found = [1 - model.at(design).cdf(cuts[None])[0] for model, design in groups]
    if analysis.study.adjusted:
        found.append(np.broadcast_to(_caught(analysis, rule, fitted, scheduler), cuts.shape))
    return dict(zip(("FPF", "TPF"), found, strict=True))


def caught_by_chains(model: MixtureRegression, subjects: Subjects, probits: Floats) -> float:
    """The share above the posterior mean of their own cut-offs, which have a probit per draw.

    A few draws decide all but the subjects who lie close to theirs.
    """
    total, margins, close = len(model), np.empty(len(subjects.y)), np.arange(len(subjects.y))
    # The few may all agree where rare draws do not, so the spread of all the probits counts too.
    few, spread = (-(-total // _FEW_DRAWS), probits.std()) if np.isfinite(probits).all() else (1, 0)
    for step in dict.fromkeys([few, 1]):
        if not len(close):
            break
        draws, design = model[range(0, total, step)], subjects.design[close]
        measure = partial(_cutoff_moments, probits[::step, None, None], spread)
        work = len(draws) * model.components
        found = in_chunks(measure, Fitted(draws, None), Rows(design, design), work)
        margins[close] = subjects.y[close] - found["mean"].ravel()
        close = close[np.abs(margins[close]) <= _CLEAR_BY * found["error"].ravel()]
    return float((margins > 0).mean())


def _modelled(analysis: Analysis, fitted: Fitted, rows: Rows) -> Any:
    groups = (fitted.healthy, rows.healthy), (fitted.diseased, rows.diseased)
    return groups[: 1 if analysis.study.adjusted else 2]


def _mean_above(model: MixtureRegression, design: Floats, cuts: Floats) -> Floats:
    size = max(_HELD_VALUES // (len(model) * (model.components + cuts.shape[1])), 1)
    parts = (slice(start, start + size) for start in range(0, len(design), size))
    return 1 - np.concatenate([model.at(design[p]).cdf(cuts[None, p]).mean(axis=0) for p in parts])


def _caught(
    analysis: Analysis, rule: Target | Optimum, fitted: Fitted, scheduler: Scheduler
) -> Floats:
    """The share of the diseased above the cut-offs at their own covariates, for each point."""
    if analysis.point is not None:
        cut = adjusted_thresholds.standardised(rule, fitted)["thresholds"]
        return 1 - fitted.diseased.scores().cdf(cut)[0, 0]
    assert analysis.draws is not None
    (model,) = models_of(analysis)
    if isinstance(rule, Target) and rule.rate == "FPF":
        same = cutoff_leaving(errors_of(model), points(rule.values))
        probits = np.repeat(same[0].T, len(model), axis=1)
    else:
        reading = partial(adjusted_thresholds.standardised, rule)
        probits = analysis.draws.read(reading, scheduler)[1]["thresholds"][0]
    return np.array([caught_by_chains(model, fitted.diseased.subjects, z) for z in probits])


def _cutoff_moments(probits: Floats, spread: float, fitted: Fitted, rows: Rows) -> Values:
    healthy = fitted.healthy.at(rows.healthy)
    cuts, sd = healthy.restored(probits), healthy.sd().mean(axis=0)[:, None]
    with np.errstate(invalid="ignore"):
        error = (cuts.std(axis=0, keepdims=True) + spread * sd) / len(cuts) ** 0.5
    return {"mean": reduced(gathered([cuts]), 0.5)[:1], "error": error}
