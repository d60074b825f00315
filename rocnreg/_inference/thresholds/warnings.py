"""Warnings that a cut-off or its interval, though defined, is of little use or misleads."""

from __future__ import annotations

from typing import cast

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.resampled import BayesianBootstrap
from rocnreg._analysis.warnings import USE_OWN_DEFAULTS, warn_of_zero_width
from rocnreg._arrays import Floats, Ints
from rocnreg._data.dataset import Strata
from rocnreg._errors import at_rows, listing, warn
from rocnreg._inference.thresholds.estimation import (
    HARMLESS_MISS,
    RATE_ROUNDING,
    SurfaceAnalysis,
    ThresholdEstimate,
    confusion_matrix,
    is_outside_limits,
)
from rocnreg._inference.thresholds.performance import to_user_scale
from rocnreg._inference.thresholds.rules import describe_minima
from rocnreg._inference.thresholds.search import Rule, Search
from rocnreg._metrics.cutoff_criteria import Objective, Target
from rocnreg._metrics.cutoff_paths import last_jump_below
from rocnreg._metrics.fitted import Rows, Values
from rocnreg._metrics.rocnreg_rules import GridYouden, QuantileTarget
from rocnreg._models.distributions import Sample, Shifted, points

_HARMLESS_INFEASIBLE = 0.025  # An interval leaves out this share of the draws anyway.
_HARMLESS_TIES = 0.005  # Ties may move a rate by this much.
_CLEAR_GAIN = 0.01  # A better cut-off is named if its Youden index is higher by this much.
_NEARLY_NO_ONE, _NEARLY_EMPTY_CLASS = 1e-4, 0.005  # These are shares of each group.
_FEWEST_BEYOND = 2.5  # With 2 subjects expected beyond a cut-off, its interval covers only 85%.


def warn_of_thresholds(search: Search, rule: Rule, estimate: ThresholdEstimate) -> None:
    if isinstance(rule, Objective):
        _warn_of_objective(search, rule, estimate)
    elif isinstance(rule, QuantileTarget):
        if not _warn_of_missed_target(search, rule, estimate):
            _warn_of_misleading_mean(search, estimate)
    elif isinstance(rule, GridYouden):
        _warn_of_misleading_mean(search, estimate)
        if not _warn_of_tied_maxima(search, rule, estimate):
            _warn_of_better_optimum(search, rule, estimate)
        _warn_of_reversed_marker(rule, estimate)
    if len(estimate.values["thresholds"]) > 1 and search.analysis.keeps_percentiles:
        if isinstance(rule, Target):
            _warn_of_extreme_targets(search.analysis, rule)
        else:
            _warn_of_optimism(search.analysis, rule, estimate)
    _warn_of_degenerate(search, rule, estimate)


def _warn_of_objective(search: Search, rule: Objective, estimate: ThresholdEstimate) -> None:
    """Warn of the first of these: no cut-off qualifies, often none does, or the best is no test."""
    cuts, minima = estimate.thresholds[:, 0], describe_minima(rule)
    fpf, tpf = (estimate.attained[name][:, 0] for name in ("FPF", "TPF"))
    is_trivial = np.minimum(np.maximum(fpf, tpf), 1 - np.minimum(fpf, tpf)) < _NEARLY_NO_ONE
    if len(rows := np.flatnonzero(np.isnan(cuts))):
        among, where = " of the grid" * (rule.grid is not None), _name_rows(search, estimate, rows)
        if minima:
            warn(
                f"No cut-off{among} has {minima}{where}, so the threshold is NaN. Lower a minimum "
                "in at_least."
            )
        else:
            warn(
                f"The criterion gives no cut-off{among} a score{where}, so the threshold is NaN. "
                "Check what it returns."
            )
    elif len(rows := np.flatnonzero(estimate.infeasible > _HARMLESS_INFEASIBLE)):
        draws = "draws" if search.analysis.bayesian else "replicates"
        warn(
            f"In {estimate.infeasible[rows[0]]:.0%} of the {draws}, no cut-off has "
            f"{minima or 'a score'}{_name_rows(search, estimate, rows)}. The intervals leave "
            "those out, and the population may have none either. Lower a minimum in at_least."
        )
    elif len(rows := np.flatnonzero(is_trivial & np.isfinite(cuts))):
        who = "nearly everyone" if tpf[rows[0]] > 0.5 else "next to no one"
        warn(
            f"The best threshold calls {who} positive{_name_rows(search, estimate, rows)}: by "
            "this rule, no real test does better."
        )


def _warn_of_degenerate(search: Search, rule: Rule, estimate: ThresholdEstimate) -> None:
    """Warn of intervals of no width, and of infinite cut-offs."""
    values, orientation = estimate.values, search.analysis.dataset.orientation
    if isinstance(rule, Target):  # At targets of 0 and 1, neither is a surprise.
        inside = (rule.values > 0) & (rule.values < 1)
        values = {name: value[..., inside] for name, value in values.items()}
    elif isinstance(rule, Objective) and rule.minima:  # Every draw may hold a rate at its minimum.
        values = {"thresholds": values["thresholds"]}
    is_finite = np.isfinite(orientation.to_model_scale(values["thresholds"][0]))
    if search.analysis.keeps_percentiles:
        warn_of_zero_width(values, is_finite)
    has_warned = np.isnan(values["thresholds"][0]) & isinstance(rule, Objective)
    if not len(rows := np.flatnonzero(~(is_finite | has_warned).all(axis=1))):
        return
    where = _name_rows(search, estimate, rows)
    if orientation.is_box_cox and isinstance(rule, Target) and not rule.tied:
        warn(
            f"Some thresholds are 0 or not finite{where}: the fitted distribution reaches beyond "
            "the range of the Box-Cox power. Choose a milder target."
        )
    else:
        zero = "0 or " * (orientation.transform is not None)
        warn(
            f"Some thresholds are {zero}not finite{where}: the rule is best met by calling "
            "everyone positive, or no one."
        )


def _warn_of_extreme_targets(analysis: AnyAnalysis, target: Target) -> None:
    """No resample reaches beyond the sample, so only a model can speak of what lies there."""
    dataset, models = analysis.dataset, analysis.point_fit.models
    if target.group < len(models) and analysis.tails(target.group) != "counted":
        return
    group, tails = dataset.groups[target.group], np.minimum(target.values, 1 - target.values)
    units, who = group.effective_size_in_tails, f"{group.name} subjects"
    if dataset.strata and group is dataset.healthy:
        fewest = Strata.of(dataset).units(group).min() * units / group.units
        units, who = max(round(fewest), 1), f"{who} in a stratum"
    if dataset.is_weighted:
        who += ", the effective sample size in the tails,"
    if (is_extreme := (tails > 0) & (tails * units < _FEWEST_BEYOND - 1e-9)).any():
        warn(
            f"{units} {who} cannot resolve the target {target.criterion} "
            f"{listing(target.values[is_extreme].round(10))}. {USE_OWN_DEFAULTS}"
        )


def _warn_of_optimism(
    analysis: AnyAnalysis, rule: Objective | GridYouden, estimate: ThresholdEstimate
) -> None:
    if isinstance(analysis, BayesianBootstrap) and (
        isinstance(rule, GridYouden) or rule.slope == 1
    ):
        what = "is a mean of maxima, which runs"
        if estimate.replaced:
            what = "has the limits of maxima, which run"
        warn(f"As in ROCnReg, YI {what} high. {USE_OWN_DEFAULTS}")


# Where ROCnReg's own rules mislead. A function that returns a flag says whether it has warned.


def _warn_of_misleading_mean(search: Search, estimate: ThresholdEstimate) -> None:
    """A mean of cut-offs that is just below a tied value calls all who have that value positive."""
    if not search.analysis.bayesian:
        return
    remedy = "Round it to a value that the marker takes, and try that with operating_points."
    if search.is_adjusted:
        remedy = 'For tied values, use AROC_sp with est_cdf_h="empirical" and ties="half".'
    for name in ("FPF", "TPF"):
        real, shown = estimate.attained[name], estimate.values.get(name)
        if shown is not None and (outside := is_outside_limits(real, shown)).any():
            first = tuple(np.argwhere(outside)[0])
            warn(
                f"The threshold {_name_cutoff(search, estimate.values['thresholds'][0][first])} "
                f"is a mean of draws, and gives the {name} {real[first]:.3f}, not the "
                f"{np.broadcast_to(shown[0], real.shape)[first]:.3f} shown. {remedy}"
            )
            return


def _warn_of_tied_maxima(search: Search, rule: GridYouden, estimate: ThresholdEstimate) -> bool:
    analysis = search.analysis
    fpf, tpf, index = (estimate.values[name][0, :, 0] for name in ("FPF", "TPF", "YI"))
    rows = np.flatnonzero(rule.index(tpf - fpf) < index - RATE_ROUNDING)
    if analysis.bayesian or not len(rows):
        return False
    grid, is_best, _ = rule.best_points(
        search.make_path(analysis.point_fit, estimate.rows[rows[:1]])
    )
    what, tied = "false positive fractions", grid[is_best]
    if not search.is_adjusted:
        what, tied = "thresholds", analysis.dataset.orientation.to_marker_scale(tied)
    if len(tied) > 1:
        warn(
            f"Youden's index is greatest at several {what}{_name_rows(search, estimate, rows)}: "
            f"{listing(tied.tolist(), 10)}. Their mean is reported, as in ROCnReg, but it is not "
            'itself a maximum. Pass grid="exact" for one that is.'
        )
    return len(tied) > 1


def _warn_of_better_optimum(search: Search, rule: GridYouden, estimate: ThresholdEstimate) -> None:
    analysis = search.analysis
    if rule.grid is None or (search.is_adjusted and analysis.bayesian):
        return  # With no ties, the latter is at most a step of 0.002 in FPF from the best.

    def mean_index(rule: Rule) -> Floats:
        return np.asarray(search.evaluate(rule, estimate.rows)["YI"].mean(axis=0)[:, 0])

    shown, best = estimate.values["YI"][0, :, 0], mean_index(Objective(criterion="YI"))
    reached = rule.index(estimate.attained["TPF"] - estimate.attained["FPF"])[:, 0]
    clear_gain = _CLEAR_GAIN
    if analysis.bayesian:  # Compare within the same few draws, so that only the grid differs.
        reached, best = shown, best + (shown - mean_index(rule))
    elif analysis.point_fit.healthy.has_steps and not search.is_adjusted:
        # Any grid can skip a subject.
        clear_gain += sum(1 / size for size in analysis.dataset.totals)
    overstated = shown - reached > _HARMLESS_TIES
    if len(rows := np.flatnonzero((best[: len(shown)] - reached > clear_gain) | overstated)):
        row = 0 if search.is_adjusted else rows[0]
        cause = "counts ties as positive, and " * bool(overstated[row])
        warn(
            f"ROCnReg's search {cause}gives a threshold whose Youden index is "
            f'{reached[row]:.3f}{_name_rows(search, estimate, rows)}. Pass grid="exact" for the '
            f"best, which has {best[row]:.3f}."
        )


def _warn_of_reversed_marker(rule: GridYouden, estimate: ThresholdEstimate) -> None:
    rows = np.flatnonzero(estimate.values["TPF"][0] < estimate.values["FPF"][0] - RATE_ROUNDING)
    if rule.absolute and len(rows):
        warn(
            f"At the rows {_row_labels(estimate, rows)} of newdata, the threshold has a TPF below "
            "its FPF: the marker runs the other way there. As in ROCnReg, YI is the size of that "
            "gap. Pass cost_ratio=1 to maximise TPF - FPF itself."
        )


def _warn_of_missed_target(search: Search, target: Target, estimate: ThresholdEstimate) -> bool:
    analysis, rate, wanted = search.analysis, target.criterion, target.values
    is_tpf, fitted = rate == "TPF", analysis.point_fit
    misses = (wanted - estimate.attained[rate]) * (1 if is_tpf else -1)
    sample = fitted.models[target.group].errors
    if not ((misses > RATE_ROUNDING).any() and isinstance(sample, Sample)):
        return False  # Each draw of a smooth model meets the target.
    group = analysis.dataset.groups[target.group]
    # Under weights, one heavy subject must not pass for a tie.
    size: float = group.total
    if analysis.dataset.is_weighted and group.weights is not None:
        size = group.weights.sum() / group.weights.max()
    # This is the error or value that has to be on the right side of the cut-off.
    edge = sample.lowest_of_top(points(wanted)) if is_tpf else sample.quantile(1 - points(wanted))
    is_tied = (sample.cdf(edge) - sample.cdf_before(edge))[0, 0] * size > 1.5
    noise = 2 * np.sqrt(wanted * (1 - wanted) / size) * analysis.bayesian
    allowed = np.where(is_tied, _HARMLESS_TIES, np.maximum(HARMLESS_MISS, noise))
    missed = misses > allowed * (wanted != is_tpf) + RATE_ROUNDING
    if not missed.any():
        return False
    point, *others = np.flatnonzero(missed.any(axis=0)).tolist()
    rows = np.flatnonzero(missed[:, point])
    better = _describe_remedy(search, target, estimate.rows[rows[:1]], edge[..., [point]])
    warn(
        f"The threshold {_name_cutoff(search, estimate.thresholds[rows[0], point])} misses the "
        f"target {rate} of {wanted[point]:g}{_name_rows(search, estimate, rows)}: it gives "
        f"{estimate.attained[rate][rows[0], point]:.3f}"
        f"{', as a value right on it is negative' * is_tpf}. {better}"
        + (f" Also missed: {listing(wanted[others])}." if others else "")
    )
    return True


def _describe_remedy(search: Search, target: Target, row: Rows, edge: Floats) -> str:
    """Name the cut-off that meets a target at one row, with its rates."""
    analysis, fitted = search.analysis, search.analysis.point_fit
    groups = fitted.at(row)
    cut = cast(Sample | Shifted, groups[target.group]).restored(edge)
    if target.criterion == "TPF":
        cut = np.maximum(*(last_jump_below(group, cut) for group in groups))
    threshold = to_user_scale(analysis, row, cut)
    cut = analysis.dataset.orientation.to_model_scale(threshold)
    fpf, tpf = (1 - group.cdf(cut).item() for group in groups)
    return (
        f"The threshold {_name_cutoff(search, threshold.item())} meets it, with TPF {tpf:.3f} "
        f"and FPF {fpf:.3f}."
    )


def _name_cutoff(search: Search, cut: float) -> str:
    ratings = search.analysis.dataset.ratings
    level = f" ({ratings[int(cut)]!r})" if ratings and cut in range(len(ratings)) else ""
    return f"{cut + 0.0:.15g}{level}"


def _name_rows(search: Search, estimate: ThresholdEstimate, rows: Ints) -> str:
    """Name the first of these rows, if the rates depend on the row."""
    if len(estimate.rows) == 1 or search.is_adjusted:
        return ""
    return f" (at row {_row_labels(estimate, rows[:1])} of newdata; {len(rows)} in all)"


def _row_labels(estimate: ThresholdEstimate, rows: Ints) -> str:
    assert estimate.newdata is not None
    return listing(estimate.newdata.index[rows])


def warn_of_pair(analysis: SurfaceAnalysis, rows: Rows, values: Values) -> None:
    """Warn of a class to which no one is assigned, or else of intervals of no width."""
    cuts = analysis.dataset.orientation.to_model_scale(values["thresholds"][0])
    least = 1e-9 if analysis.point_fit.is_stepped else _NEARLY_EMPTY_CLASS
    is_unused = confusion_matrix(analysis, rows, cuts).sum(axis=0) < least
    if (at := cuts[:, 0] == cuts[:, 1]).any():
        cause, unused, who = "The two cut-offs are equal (c1 = c2)", 1, "no one"
    elif is_unused.any():
        unused, who = int(is_unused.any(axis=0).argmax()), "next to no one"
        cause = "The cut-offs nearly meet" if unused == 1 else "A cut-off lies beyond the values"
        at = is_unused[:, unused]
    else:
        if analysis.keeps_percentiles and not isinstance(analysis, McmcAnalysis):
            c1, c2 = np.split(values["thresholds"], 2, axis=-1)
            warn_of_zero_width({"c1": c1, "c2": c2, "YI": values["J"]})
        return
    warn(
        f"{cause}{at_rows(at)}: the rule is best met by assigning {who} to "
        f"{analysis.dataset.groups[unused].where}. Check the classes' order, or merge those that "
        "the marker cannot tell apart."
    )


def warn_of_operating_points(values: Values, cuts: Floats, *, are_percentiles: bool) -> None:
    """Warn of ratios that are undefined, and elsewhere of intervals of no width."""
    undefined = {name: np.isnan(value).any(axis=0) for name, value in values.items()}
    anywhere = np.logical_or.reduce(list(undefined.values()))
    if names := [name for name, flags in undefined.items() if flags.any()]:
        warn(
            f"At the thresholds {listing(cuts[anywhere.any(axis=0)])}, everyone tests positive or "
            f"no one does, so these are 0 / 0 and shown as NaN: {listing(names)}."
        )
    if are_percentiles:
        warn_of_zero_width({n: values[n] for n in ("sensitivity", "specificity")}, ~anywhere)
