"""Counting, against each draw's cut-offs, the subjects whom that draw did not see.

Each subject is standardised at its own covariates by the draw's model, and so are the cut-offs at
theirs. Weights are a group's, as (draw, subject), and 0 for those who were drawn.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from rocnreg._metrics import level_thresholds
from rocnreg._metrics.fitted import F, Fitted, Modelled, Rows, Values
from rocnreg._metrics.maximum import where_met
from rocnreg._metrics.objectives import Objective
from rocnreg._metrics.placements import Placed, Subjects
from rocnreg._metrics.thresholds import Target, errors_of
from rocnreg._models.distributions import ROUNDING, LocationScale, Sample, points
from rocnreg._models.kinds import Distribution, Model, Regression
from rocnreg._models.ordinal import Ordinal
from rocnreg._numerics.arrays import Floats, as_floats

Judge = Callable[[F, Sequence[Floats]], Values]


def of_two_groups(
    choose: Callable[[Modelled[Model]], Values],
    rows: Rows,
    groups: Sequence[Subjects],
    fitted: Modelled[Model],
    weights: Sequence[Floats],
) -> Values:
    chosen, found = choose(fitted), {}
    each = zip(("FPF", "TPF"), fitted.models, fitted.at(rows), groups, weights, strict=True)
    for name, model, there, own, left in each:
        y, cuts = _markers(fitted, own)[..., None], chosen["thresholds"]
        if isinstance(there, Ordinal):
            above = _latent_above(model.at(own.design), y, left, there, cuts)
        else:
            scores = _standardised(model.at(own.design), y)[..., 0]
            above = _above(scores, left, _standardised(there, cuts), model)
        found[name] = np.where((cuts == -np.inf) & ~np.isnan(above), 1.0, above)
    return where_met(chosen | found)


def of_scores(
    choose: Callable[[Placed[Regression]], Values],
    healthy: Subjects,
    fitted: Placed[Regression],
    weights: Sequence[Floats],
) -> Values:
    """`choose` gives one cut-off of the standardised marker."""
    chosen = choose(fitted)
    groups = Subjects(healthy.design, _markers(fitted, healthy)), fitted.subjects
    fpf, tpf = (
        _above(own.scored(fitted.healthy), left, chosen["thresholds"], fitted.healthy)
        for own, left in zip(groups, weights, strict=True)
    )
    return where_met(chosen | {"FPF": fpf, "TPF": tpf})


def of_levels(
    rule: Target | Objective,
    groups: Sequence[Subjects],
    fitted: Placed[Regression],
    weights: Sequence[Floats],
) -> Values:
    chosen = level_thresholds.rates(rule, groups, fitted)
    with np.errstate(invalid="ignore"):
        fpf, tpf = (
            one.cdf(chosen["level"]) for one in level_thresholds.placed(groups, fitted, weights)
        )
    return where_met(chosen | {"FPF": fpf, "TPF": tpf})


def _latent_above(
    own: Distribution, y: Floats, weights: Floats, there: Ordinal, cuts: Floats
) -> Floats:
    """A value stands for an interval of its own CDF. What counts is the part beyond a cut-off's.

    A value that the draw did not see is a point, and where that ties, the values themselves decide.
    """
    low, high, levels = own.cdf_before(y), own.cdf(y), there.cdf(cuts)
    each, cuts = [], np.broadcast_to(cuts, levels.shape)
    with np.errstate(all="ignore"):
        for row in range(levels.shape[1]):
            level, cut = levels[:, row, None], cuts[:, row, None]
            point = np.where(np.abs(low - level) < ROUNDING, y > cut, low > level)
            part = np.where(high > low, ((high - level) / (high - low)).clip(0, 1), point)
            each.append((weights[:, None] @ part)[:, 0] / weights.sum(axis=1, keepdims=True))
    return as_floats(np.stack(each, axis=1))


def _markers(fitted: Fitted[Model], subjects: Subjects) -> Floats:
    return fitted.to_own(points(subjects.y))[:, 0]


def _standardised(distribution: Distribution, x: Floats) -> Floats:
    return distribution.standardised(x) if isinstance(distribution, LocationScale) else x


def _above(scores: Floats, weights: Floats, cuts: Floats, model: Model) -> Floats:
    slack = errors.slack if isinstance(errors := errors_of(model), Sample) else 0.0
    with np.errstate(invalid="ignore"):
        return 1 - Sample.of(scores, weights, slack).cdf(cuts)
