"""The search for three classes' pair of cut-offs, and warnings that a pair misleads."""

from __future__ import annotations

from functools import partial

import numpy as np

from rocnreg._core.analysis import Analysis, in_chunks
from rocnreg._core.chains import Chains
from rocnreg._core.interval_warnings import warn_of_flat_intervals
from rocnreg._core.resampled import BayesianBootstrap
from rocnreg._data.orientation import Orientation
from rocnreg._errors import at_rows, warn
from rocnreg._inference.thresholds import attained, posterior_mean
from rocnreg._inference.thresholds.intervals import without_optimism
from rocnreg._intervals.percentile import each_reduced
from rocnreg._metrics.fitted import Modelled, Rows, Values
from rocnreg._metrics.pairs import PairRule, best_pair, sorted_by
from rocnreg._models.kinds import Model
from rocnreg._numerics.arrays import Flags, Floats
from rocnreg._parallel.scheduler import Scheduler

Surface = Analysis[Modelled[Model]]

_MEAN = "mean of "
_NEXT_TO_NONE = 0.005  # as a share of a class
_MOST_DRAWS = 256  # whose mean distributions are searched for a pair


def find(
    analysis: Surface, rule: PairRule, rows: Rows, level: float, scheduler: Scheduler
) -> Values:
    """As `best_pair`, but (est[, ql, qh], row, point), with the cut-offs on the user's scale."""
    orientation, fitted = analysis.study.orientation, analysis.typical
    measure = partial(_on_shared_scale, rule, orientation)
    reduce = partial(_with_means, level)
    values = analysis.summarise(measure, level, scheduler, rows, width=7, reduce=reduce)
    means = {name: values.pop(_MEAN + name) for name in ("J", "cost") if _MEAN + name in values}
    if isinstance(analysis, BayesianBootstrap):
        # A mean of a sample's maxima runs high, and a mean of its cut-offs may split a tie.
        for name, own in in_chunks(measure, fitted, rows, 1).items():
            values[name][0] = own[0]
    if fitted.is_stepped and means:
        values["J"] = without_optimism(values["J"], means["J"])
        if rule.losses is not None:
            values["cost"] = _without_optimism(values["cost"], means["cost"], rule.losses)
    cuts = orientation.signed(values["thresholds"])
    cuts[0] = np.maximum.accumulate(cuts[0], axis=-1)  # a median may stand beside a mean
    if isinstance(analysis, Chains):
        _mend_stray_means(analysis, rule, rows, cuts, values)
    return values | {"thresholds": attained.on_data(analysis, rows, cuts) + 0.0}


def _mend_stray_means(
    analysis: Surface, rule: PairRule, rows: Rows, cuts: Floats, values: Values
) -> None:
    """Draws whose best pairs lie far apart have a mean that is best in none of them."""
    real = np.einsum("krk->rk", _assigned(analysis, rows, cuts[0]))
    for row in np.flatnonzero(posterior_mean.is_far(real, values["TCF"]).any(axis=1)):
        here = rows[row : row + 1]
        pair = best_pair(rule, posterior_mean.of(analysis, _MOST_DRAWS), here)["thresholds"]
        own = sorted_by(rule, posterior_mean.of(analysis).at(here), pair)
        for name, value in (values | {"thresholds": cuts}).items():
            value[0, row] = own[name][0, 0]


def _assigned(analysis: Surface, rows: Rows, cuts: Floats) -> Floats:
    """The shares, as (true class, row, assigned class)."""
    below = 1 - np.array(attained.shares_above(analysis, rows, cuts))
    return np.diff(below, prepend=0.0, append=1.0)


def _on_shared_scale(
    rule: PairRule, orientation: Orientation, fitted: Modelled[Model], rows: Rows
) -> Values:
    values = best_pair(rule, fitted, rows)
    return values | {"thresholds": orientation.signed(fitted.to_shared(values["thresholds"]))}


def _with_means(level: float, draws: Values) -> Values:
    found = each_reduced(level, draws)
    return found | {_MEAN + name: found[name][:1].copy() for name in found.keys() & {"J", "cost"}}


def _without_optimism(cost: Floats, mean: Floats, losses: Floats) -> Floats:
    """What a pair saves, against the dearest way to classify, runs high as an index does."""
    worst = losses.max(axis=1).sum()
    saved = without_optimism(worst - cost[[0, 2, 1]], worst - mean)
    return np.array([cost[0], *(worst - saved[[2, 1]])])


def warn_of_doubts(analysis: Surface, rows: Rows, values: Values) -> None:
    study = analysis.study
    cuts = study.orientation.inward(values["thresholds"][0])
    assigned = _assigned(analysis, rows, cuts)
    least = 1e-9 if analysis.typical.is_stepped else _NEXT_TO_NONE
    same, unused = cuts[:, 0] == cuts[:, 1], assigned.sum(axis=0) < least
    if same.any() or unused.any():
        _warn_of_unused(analysis, same, unused)
    elif not isinstance(analysis, Chains):
        named = {f"c{k + 1}": values["thresholds"][..., k : k + 1] for k in range(2)}
        warn_of_flat_intervals(named | {"YI": values["J"]})


def _warn_of_unused(analysis: Surface, same: Flags, unused: Flags) -> None:
    cause, place, rows, few = "The two cut-offs are equal (c1 = c2)", 1, same, "no one"
    if not same.any():
        place, few = int(unused.any(axis=0).argmax()), "next to no one"
        cause = "The cut-offs nearly meet" if place == 1 else "A cut-off lies beyond the values"
        rows = unused[:, place]
    warn(
        f"{cause}{at_rows(rows)}: the rule is best met by assigning {few} to "
        f"{analysis.study.groups[place].where}. Check the classes' order, or merge those that the "
        "marker cannot tell apart."
    )
