"""The limits of cut-offs and of their rates, where the percentiles of the draws do not hold.

Cut-offs are on the scale of `to_summary_scale` here.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._analysis.designs import StrataDesign
from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._inference.thresholds.search import Rule, Search, has_repeated_markers
from rocnreg._intervals import score, small_samples, thresholds
from rocnreg._intervals.interval import Interval, Intervals
from rocnreg._intervals.small_samples import MANY_EVENTS, SampleSizes
from rocnreg._metrics.cutoff_criteria import Objective, Target
from rocnreg._metrics.fitted import NO_COVARIATES, FittedClasses, Rows
from rocnreg._metrics.pair_search import PairRule
from rocnreg._models.distributions import Sample

_FEW_VALUES = 10


def for_rule(search: Search, rule: Rule, rows: Rows, found: Intervals, level: float) -> Intervals:
    """Return the intervals of a rule for two groups, with limits that hold."""
    analysis = search.analysis
    if not found["thresholds"].has_limits:
        return found
    index, is_rocnregs = found.get("YI"), analysis.bayesian and analysis.keeps_percentiles
    if index and analysis.point_fit.is_stepped and not is_rocnregs:
        # A posterior's mean of maxima is optimistic itself, so the sample's own takes its place.
        own = search.evaluate(rule, rows)["YI"].mean(axis=0) if analysis.bayesian else index.est
        corrected = thresholds.correct_optimism(index.with_estimate(np.fmin(own, index.est)))
        limits = small_samples.around(index.est, corrected.limits)
        found = found | {"YI": replace(corrected, values=np.array([index.est, *limits]))}
    if analysis.keeps_percentiles:
        return found
    sizes = analysis.sample_sizes(level, NO_COVARIATES if search.is_adjusted else rows)
    if isinstance(rule, Target):
        return _for_target(search, rule, rows, found, sizes)
    assert index is not None
    index = thresholds.for_index(index, found["YI"], sizes)
    if isinstance(rule, Objective) and rule.slope == 1 and not rule.minima and rule.grid is None:
        index = thresholds.down_to_chance(index, sizes)
    rates = {"FPF": found["FPF"], "TPF": found["TPF"]}
    is_sparse = _is_sparse(rates["FPF"], sizes, 0) | _is_sparse(rates["TPF"], sizes, 1)
    cuts = _for_optimum(analysis, found["thresholds"], sizes, is_sparse, search.has_ties)
    for k, (name, rate) in enumerate(rates.items()):
        rate = small_samples.for_rate(rate, sizes, sizes.subjects[k])
        rates[name] = _across_ties(analysis, rows, sizes, rate, k, cuts)
    return found | {"thresholds": cuts, "YI": index} | rates


def for_pair(
    analysis: AnyAnalysis, rule: PairRule, rows: Rows, found: Intervals, level: float
) -> Intervals:
    """Return the intervals of a pair of cut-offs, with limits that hold."""
    index = found["J"]
    if not index.has_limits:
        return found
    if analysis.point_fit.is_stepped:
        found = found | {"J": thresholds.correct_optimism(index)}
        if rule.losses is not None:
            worst = rule.losses.max(axis=1).sum()
            found["cost"] = thresholds.correct_cost_optimism(found["cost"], worst)
    if analysis.keeps_percentiles:
        return found
    sizes = analysis.sample_sizes(level, rows)
    index = thresholds.for_index(index, found["J"], sizes)
    if rule.criterion == "YI" and rule.losses is None:
        index = thresholds.down_to_chance(index, sizes)
    each = list(enumerate(found["TCF"][:, [k]] for k in range(3)))
    is_sparse = np.any([_is_sparse(rate, sizes, k) for k, rate in each], axis=0)
    has_ties = sizes.tails == "counted" and has_repeated_markers(analysis.dataset)
    cuts = _for_optimum(analysis, found["thresholds"], sizes, is_sparse, has_ties)
    ends = None, cuts[:, [0]], cuts[:, [1]], None
    rates = [small_samples.for_rate(rate, sizes, sizes.subjects[k]) for k, rate in each]
    rates = [_across_ties(analysis, rows, sizes, rates[k], k, *ends[k : k + 2]) for k in range(3)]
    found = found | {"thresholds": cuts, "J": index, "TCF": Interval.joined(rates)}
    if rule.losses is not None:
        found["cost"] = _for_cost(found["cost"], sizes, rule.losses)
    return found


def _across_ties(
    analysis: AnyAnalysis,
    rows: Rows,
    sizes: SampleSizes,
    rate: Interval,
    k: int,
    above: Interval | None,
    up_to: Interval | None = None,
) -> Interval:
    """Widen the limits of a class's share between two cut-offs, if the marker has few values.

    The rate then jumps with the cut-off, and needs limits at each that may be the true one.
    """
    fitted, orientation = analysis.point_fit, analysis.dataset.orientation
    is_modelled = isinstance(fitted, FittedClasses) and fitted.healthy.has_steps
    if not is_modelled or len(np.unique(analysis.dataset.classified_values)) > _FEW_VALUES:
        return rate
    group = fitted.at(rows)[k]

    def below(cuts: Interval) -> Floats:
        sides = np.sort(orientation.signed(np.where(np.isnan(cuts.limits), 0, cuts.limits)), 0)
        # A value that a replicate's own transform has rounded down must still count as itself.
        sides *= 1 + 1e-12 * np.sign(sides)
        return np.array([group.cdf(side[None])[0] for side in sides])

    shares = (1 if up_to is None else below(up_to)) - (0 if above is None else below(above)[::-1])
    limits = score.wilson(np.clip(shares, 0, 1), sizes.subjects[k], sizes.level)
    return rate.with_limits(small_samples.union(limits[[0, 1], [0, 1]], rate.limits), "wilson")


def _is_sparse(rate: Interval, sizes: SampleSizes, k: int) -> Flags:
    """Flag where few subjects of a class lie on one side of a cut-off."""
    few = np.minimum(rate.est, 1 - rate.est) * sizes.subjects[k] < MANY_EVENTS
    return np.asarray(few & (sizes.tails == "counted"))


def _for_optimum(
    analysis: AnyAnalysis, cuts: Interval, sizes: SampleSizes, is_sparse: Flags, has_ties: bool
) -> Interval:
    """A sample's optimum lies at one end of a gap, so its percentiles are joined to Student's."""
    if has_ties:  # Then it is one of a few values, and so are its percentiles.
        return cuts
    found = small_samples.for_location(cuts, sizes, is_sparse)
    if sizes.tails != "counted":
        return found
    limits, orientation = (
        small_samples.union(found.limits, cuts.limits),
        analysis.dataset.orientation,
    )
    if isinstance(analysis.point_fit.healthy, Sample):  # Up to the next value, it is the same test.
        values = np.sort(orientation.to_model_scale(analysis.dataset.classified_values))
        highest = orientation.signed(cuts.limits).max(axis=0)
        following = values.take(values.searchsorted(highest, "right"), mode="clip")
        limits = small_samples.around(orientation.signed(following), limits)
    return found.with_limits(limits, "student", found.method != cuts.method)


def _for_cost(cost: Interval, sizes: SampleSizes, losses: Floats) -> Interval:
    """Between the least and the greatest possible, a cost is a weighted mean of rates."""
    least, span = losses.min(axis=1).sum(), np.ptp(losses, axis=1)
    if not span.sum():
        return cost
    share = cost.rescaled(-least / span.sum(), 1 / span.sum())
    most = span.sum() ** 2 / np.tensordot(span**2, 1 / sizes.subjects, 1)
    where = small_samples.falls_short(share, sizes)
    limits = least + span.sum() * small_samples.for_rate(share, sizes, most, where).limits
    return cost.with_limits(small_samples.union(limits, cost.limits), "wilson", where)


def _for_target(
    search: Search, target: Target, rows: Rows, found: Intervals, sizes: SampleSizes
) -> Intervals:
    analysis, k, level = search.analysis, target.group, sizes.level
    own = analysis.sample_sizes(level, rows, k)
    name, cuts = "FPF" if k else "TPF", found["thresholds"]
    # At a target of 0 or 1, calling everyone alike is exactly right.
    is_open = ~(np.isinf(cuts.est) & np.isin(target.values, (0, 1)))
    where = small_samples.falls_short(found[name], sizes) & is_open[: len(found[name].est)]
    rate = small_samples.for_rate(found[name], sizes, sizes.subjects[1 - k], where)
    if own.tails != "counted":
        return found | {"thresholds": small_samples.for_location(cuts, own), name: rate}
    counts = _subjects_in_tails(analysis, k, rows)
    beyond = np.where(
        is_open, counts[:, None] * np.minimum(target.values, 1 - target.values), np.inf
    )
    is_sample = analysis.dataset.exchangeable and isinstance(analysis.point_fit.healthy, Sample)
    is_sparse = ((beyond < MANY_EVENTS - 1e-9) | (own.are_few & is_sample)) & is_open
    if not search.has_ties:
        cuts = small_samples.for_location(cuts, own, is_sparse)
    if is_sparse.any():
        limits = _order_statistics(search, target, rows, counts, level)
        limits = limits if is_sample else small_samples.union(limits, cuts.limits)
        limits = small_samples.around(cuts.est, limits)
        cuts = cuts.with_limits(limits, "order statistics", is_sparse)
    rate = _across_ties(analysis, rows, sizes, rate, 1 - k, cuts)
    if search.is_adjusted:  # All rows share the rate, which rests on a stratum of mean size.
        design = analysis.designs[0]
        strata = len(design.parts) if isinstance(design, StrataDesign) and not k else 1
        beyond = (
            beyond[:1] / counts[0] * analysis.dataset.groups[k].effective_size_in_tails / strata
        )
    rate = small_samples.in_unresolved_tail(rate, beyond, level, lower=target.values < 0.5)
    return found | {"thresholds": cuts, name: rate}


def _subjects_in_tails(analysis: AnyAnalysis, k: int, rows: Rows) -> Ints:
    """Count those whose values or errors can bound a quantile at each row."""
    group, design = analysis.dataset.groups[k], next(iter(analysis.designs), None)
    shares = np.ones(len(rows))
    if k == 0 and isinstance(design, StrataDesign):
        units = np.array([stratum.group.units for stratum in design.parts])
        shares = units[rows.designs[0][:, 0].astype(np.intp)] / group.units
    return np.maximum(np.rint(group.effective_size_in_tails * shares), 1).astype(np.intp)


def _order_statistics(
    search: Search, target: Target, rows: Rows, counts: Ints, level: float
) -> Floats:
    """Return distribution-free limits of each target's cut-off (Woodruff 1952).

    They are the cut-offs of two other targets, or infinite if too few subjects lie beyond.
    """
    limits = np.empty((2, len(rows), len(target.values)))
    for count in np.unique(counts).tolist():
        ranks = score.order_statistic_ranks(1 - target.values, count, level)
        others = replace(target, values=(1 - (ranks.ravel() - 0.5) / count).clip(0, 1))
        at = np.flatnonzero(counts == count)
        drawn = np.sort(search.evaluate(others, rows[at])["thresholds"], axis=0)
        cuts = np.stack(np.split(drawn[len(drawn) // 2], 2, axis=-1))  # a posterior has several
        ends = search.analysis.dataset.orientation.signed(np.where(ranks < 1, -np.inf, np.inf))
        limits[:, at] = np.where(((ranks < 1) | (ranks > count))[:, None], ends[:, None], cuts)
    return np.sort(limits, axis=0)
