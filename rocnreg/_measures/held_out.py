"""Counting, against each draw's cut-offs, the subjects whom that draw did not see.

Each subject is standardised at its own covariates by the draw's model, and so are the cut-offs at
theirs. Weights are a group's, as (draw, subject), and 0 for those who were drawn.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from rocnreg._measures.fitted import F, Fitted, Modelled, Rows, Values
from rocnreg._measures.maximum import where_met
from rocnreg._measures.placements import Placed, Subjects
from rocnreg._models.distributions import ROUNDING, LocationScale, Sample, points
from rocnreg._models.kinds import Distribution, Model, Regression
from rocnreg._numerics.arrays import Floats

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
        y = _markers(fitted, own)[..., None]
        scores = _standardised(model.at(own.design), y)[..., 0]
        found[name] = _above(scores, left, _standardised(there, chosen["thresholds"]), model)
    return where_met(chosen | found)


def of_scores(
    choose: Callable[[Placed[Regression]], Values],
    healthy: Subjects,
    fitted: Placed[Regression],
    weights: Sequence[Floats],
) -> Values:
    """`choose` gives one cut-off of the standardised marker."""
    chosen, groups = choose(fitted), _both(fitted, healthy)
    fpf, tpf = (
        _above(own.scored(fitted.healthy), left, chosen["thresholds"], fitted.healthy)
        for own, left in zip(groups, weights, strict=True)
    )
    return where_met(chosen | {"FPF": fpf, "TPF": tpf})


def of_levels(
    choose: Callable[[Placed[Regression]], Values],
    healthy: Subjects,
    fitted: Placed[Regression],
    weights: Sequence[Floats],
) -> Values:
    """`choose` gives an FPF, and those whose placement values are within it are positive."""
    chosen, groups = choose(fitted), _both(fitted, healthy)
    with np.errstate(invalid="ignore"):
        fpf, tpf = (
            Sample.of(own.placed(fitted.healthy), left).cdf(chosen["FPF"] + ROUNDING)
            for own, left in zip(groups, weights, strict=True)
        )
    return where_met(chosen | {"FPF": fpf, "TPF": tpf})


def _both(fitted: Placed[Regression], healthy: Subjects) -> list[Subjects]:
    ours = Subjects(healthy.design, _markers(fitted, healthy), "failure")
    return [ours, fitted.under("failure").subjects]


def _markers(fitted: Fitted[Model], subjects: Subjects) -> Floats:
    return fitted.to_own(points(subjects.y))[:, 0]


def _standardised(distribution: Distribution, x: Floats) -> Floats:
    return distribution.standardised(x) if isinstance(distribution, LocationScale) else x


def _above(scores: Floats, weights: Floats, cuts: Floats, model: Model) -> Floats:
    slack = model.errors.slack if isinstance(model.errors, Sample) else 0.0
    with np.errstate(invalid="ignore"):
        return 1 - Sample.of(scores, weights, slack).cdf(cuts)
