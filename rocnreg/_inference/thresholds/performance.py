"""How cut-offs perform: the rates attained under the fit, and out of bag.

Cut-offs are oriented here, and have the axes (row, point), unless a docstring says otherwise.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from rocnreg._analysis.analysis import Analysis, AnyAnalysis, in_chunks
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.resampled import Frequentist
from rocnreg._arrays import Floats, draws_last
from rocnreg._errors import InputError, warn
from rocnreg._inference.thresholds.search import (
    PathFactory,
    Rule,
    Search,
    find_position,
    modelled_subjects,
    search_path,
    with_row_weights,
)
from rocnreg._intervals.percentile import percentile_interval
from rocnreg._metrics.cutoff_criteria import Target
from rocnreg._metrics.cutoff_paths import MarkerPath, RegressionPath, upper_quantile
from rocnreg._metrics.cutoff_search import mask_infeasible
from rocnreg._metrics.fitted import NO_COVARIATES, F, Fitted, Rows, Values
from rocnreg._metrics.placements import Subjects
from rocnreg._metrics.rocnreg_rules import RocnregRule
from rocnreg._models.distributions import Shifted
from rocnreg._models.mixture import MixtureRegression
from rocnreg._models.protocols import Model
from rocnreg._models.strata import StratifiedShifted
from rocnreg._numerics import weighted
from rocnreg._random.randomness import NumpyRandomness
from rocnreg._resampling.blocks import MOST_IN_BLOCK, PendingDraws

_HELD_COMPONENTS = 2**20  # Mean distributions are evaluated for about so many at once.
# So many draws decide for a subject who is so many of their standard errors from the cut-off.
_FEW_DRAWS, _CLEAR_BY = 100, 8


def mean_distributions(analysis: Analysis[F], most_draws: int | None = None) -> F:
    """The posterior mean of a chain's distributions as one draw; for other fits, the estimate."""
    fitted = analysis.point_fit
    if not isinstance(analysis, McmcAnalysis):
        return fitted
    most = most_draws or analysis.posterior.total
    return replace(fitted, models=[model.thinned(most).averaged() for model in analysis.models])


def mean_distribution_work(analysis: AnyAnalysis) -> int:
    """The work of one row of `mean_distributions`, as `in_chunks` counts it."""
    if not isinstance(analysis, McmcAnalysis):
        return 1
    first = analysis.models[0]
    return max(len(first) * first.components // 4, 1)


def to_user_scale(analysis: AnyAnalysis, rows: Rows, cuts: Floats) -> Floats:
    """A cut-off that is a subject's marker but for rounding becomes that very value."""
    fitted, orientation = analysis.point_fit, analysis.dataset.orientation
    if not (fitted.healthy.has_steps and len(analysis.known_markers)):
        return orientation.to_marker_scale(cuts)
    markers = orientation.signed(np.unique(orientation.signed(analysis.known_markers)))
    values = orientation.to_model_scale(markers)
    scale = np.median(np.abs(np.nan_to_num(values, posinf=0, neginf=0)))
    rounding = 1e-14 * np.abs(np.nan_to_num(cuts, posinf=0, neginf=0))
    for group in fitted.at(rows):
        if isinstance(group, Shifted | StratifiedShifted):
            slack = group.errors.slack if isinstance(group, Shifted) else group.slack
            rounding = np.maximum(rounding + 1e-14 * scale, slack * group.sd[..., None])
    above = values.searchsorted(cuts)
    low, high = values.take(above - 1, mode="clip"), values.take(above, mode="clip")
    with np.errstate(invalid="ignore"):
        nearest = np.where((cuts == high) | (high - cuts < cuts - low), above, above - 1)
        is_marker = np.abs(values.take(nearest, mode="clip") - cuts) <= rounding
    return np.where(
        is_marker, markers.take(nearest, mode="clip"), orientation.to_marker_scale(cuts)
    )


def shares_above(
    analysis: AnyAnalysis, rows: Rows, cuts: Floats, *, literal: bool = False
) -> Floats:
    """Each modelled group's share above the cut-offs, in the mean distributions.

    Minus infinity calls everyone positive, markers at it too, unless it is taken as `literal`.
    """
    mean = mean_distributions(analysis)
    size = max(_HELD_COMPONENTS // mean_distribution_work(analysis), 1)
    parts = (slice(start, start + size) for start in range(0, len(rows), size))
    below = np.hstack([[group.cdf(cuts[None, p])[0] for group in mean.at(rows[p])] for p in parts])
    return 1 - np.where((cuts > -np.inf) | literal, below, 0.0)


def attained_rates(
    search: Search, rule: Rule, rows: Rows, thresholds: Floats, tpf: Floats | None = None
) -> Values:
    """The "FPF" and "TPF" that a rule's thresholds, on the user's scale, really give.

    An adjusted fit's TPF counts the diseased, each against the cut-off at their own covariates.
    It is that of the rule in the mean distributions, unless `tpf` is given.
    """
    analysis, is_missing = search.analysis, np.isnan(thresholds)
    cuts = np.where(is_missing, 0.0, analysis.dataset.orientation.to_model_scale(thresholds))
    shares = shares_above(analysis, rows, cuts, literal=isinstance(rule, RocnregRule))
    if search.kind is MarkerPath:
        tpf = shares[1]
    elif tpf is None:
        path = search.make_path(mean_distributions(analysis), rows)
        if isinstance(path, RegressionPath):
            tpf = path.tpf_at(shares[:1])[0]
        else:
            tpf = path.rates(search_path(rule, path)["position"])[0][0]
    return {
        "FPF": np.where(is_missing, np.nan, shares[0]),
        "TPF": np.where(is_missing, np.nan, tpf),
    }


def tpf_at_mean_cutoffs(search: Search, rule: Rule) -> Floats:
    """For adjusted chains, the share of the diseased above their own posterior mean cut-offs."""
    analysis = search.analysis
    assert isinstance(analysis, McmcAnalysis)
    (model,) = analysis.models
    if isinstance(rule, Target) and rule.criterion == "FPF":  # Every draw has the same probit.
        shared = upper_quantile(model.errors, rule.values[None, :, None])[0]
        probits = np.repeat(shared, len(model), 1)
    else:
        position = partial(find_position, rule, search.make_path, rows=NO_COVARIATES)
        draws = analysis.draws.read(position)[1]
        probits = mask_infeasible(draws)["position"][0]
    subjects = analysis.point_fit.subjects
    return np.array([_share_above_mean(model, subjects, by_draw) for by_draw in probits])


def _share_above_mean(model: MixtureRegression, subjects: Subjects, probits: Floats) -> float:
    """A few draws decide all but the subjects who lie close to their cut-offs."""
    if np.isnan(probits).any():  # A draw in which no cut-off qualifies has no part in the mean.
        if not len(kept := np.flatnonzero(~np.isnan(probits))):
            return np.nan
        model = model[kept]
        probits = probits[kept]
    total, margins, close = len(model), np.empty(len(subjects.y)), np.arange(len(subjects.y))
    # The few may all agree where rare draws do not, so the spread of all the probits counts too.
    few, spread = (-(-total // _FEW_DRAWS), probits.std()) if np.isfinite(probits).all() else (1, 0)
    for step in dict.fromkeys([few, 1]):
        if not len(close):
            break
        draws, rows = model[range(0, total, step)], Rows([subjects.design[close]])
        measure = partial(_mean_cutoffs, probits[::step, None, None], spread)
        cuts = in_chunks(measure, Fitted([draws]), rows, len(draws) * model.components)
        margins[close] = subjects.y[close] - cuts["mean"].ravel()
        close = close[np.abs(margins[close]) <= _CLEAR_BY * cuts["se"].ravel()]
    return weighted.mean(margins > 0, subjects.weights)


def _mean_cutoffs(
    probits: Floats, spread: float, fitted: Fitted[MixtureRegression], rows: Rows
) -> Values:
    healthy = fitted.healthy.at(rows.designs[0])
    cuts, sd = healthy.restored(probits), healthy.sd().mean(axis=0)[:, None]
    with np.errstate(invalid="ignore"):
        se = (cuts.std(axis=0, keepdims=True) + spread * sd) / len(cuts) ** 0.5
    return {"mean": percentile_interval(draws_last(cuts).copy(), 0.5)[:1], "se": se}


def require_out_of_bag(search: Search, replicates: int) -> None:
    survey = search.analysis.dataset.survey
    if search.analysis.bayesian:
        raise InputError(
            "out_of_bag is for frequentist fits: a posterior draw leaves no row out. Use "
            "pooledROC_emp, or an sp or kernel fit."
        )
    if search.kind is RegressionPath:
        raise InputError(
            "out_of_bag cannot judge a cROC_glm fit, whose sensitivities are its model's and no "
            "count of subjects. Use cROC_sp or AROC_sp."
        )
    if survey and (replication := survey.replication) and not replication.resamples:
        raise InputError(
            f"out_of_bag needs resamples, and replicate weights of type {replication.type!r} "
            "leave out too few rows, or none. Use bootstrap or BRR weights, or strata and psu."
        )
    search.analysis.dataset.require_ungrouped("out_of_bag")
    if not replicates:
        raise InputError("out_of_bag needs resamples. Pass B=1000.")


def out_of_bag_rates(
    search: Search,
    rule: Rule,
    rows: Rows,
    thresholds: Floats,
    replicates: int,
    random: NumpyRandomness,
) -> Values:
    """The rule's mean rates on the subjects whom each resample left out, as (1, row, point).

    Subjects are resampled, whatever the fit's own scheme. Where the rule gave no threshold in the
    data, the rates are NaN.
    """
    analysis = search.analysis
    assert isinstance(analysis, Frequentist)
    if search.is_adjusted:
        rows, thresholds = rows[:1], thresholds[:1]
    weighted = with_row_weights(analysis)
    count = partial(
        _count_left_out,
        rule,
        search.make_path,
        modelled_subjects(analysis),
        weighted.estimate.weights,
        rows,
        MOST_IN_BLOCK * search.work(rule),
    )
    pending = PendingDraws(weighted.scheme, analysis.dataset.replicates(replicates), random)
    draws = pending.read(count)[1]
    is_chosen = ~np.isnan(thresholds[..., None])
    usable = ~np.isnan(draws["FPF"] + draws["TPF"]) & is_chosen
    if is_chosen.any() and not usable.any():
        warn(
            "No replicate left out rows of both groups, so out_of_bag is NaN. It needs more "
            "subjects, or replicate weights of which some are 0."
        )
    with np.errstate(invalid="ignore"):
        fpf, tpf = (
            np.where(usable, draws[name], 0).sum(axis=-1)[None] / usable.sum(axis=-1)
            for name in ("FPF", "TPF")
        )
    return {"FPF": fpf, "TPF": tpf, "YI": tpf - fpf}


def _count_left_out(
    rule: Rule,
    make_path: PathFactory,
    groups: Sequence[Subjects],
    weights: Sequence[Floats],
    rows: Rows,
    work: int,
    fitted: Fitted[Model],
) -> Values:
    left_out = [(drawn == 0) * full for drawn, full in zip(fitted.weights, weights, strict=True)]
    path = make_path(fitted, rows)
    if len(rows) == 1:
        chosen = search_path(rule, path)
    else:  # The candidates of all rows together might not fit in memory.
        chosen = in_chunks(partial(find_position, rule, make_path), fitted, rows, work)
    rates = path.held_out_rates(chosen.pop("position"), groups, left_out)
    return mask_infeasible(chosen | rates)
