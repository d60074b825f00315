"""Warnings that a threshold, though defined, does not do what its rule says."""

from __future__ import annotations

import numpy as np

from rocnreg._analysis.interval_warnings import warn_of_flat_intervals
from rocnreg._cutoffs.intervals import warn_if_short
from rocnreg._cutoffs.minima import warn_of_objective
from rocnreg._cutoffs.search import ROUNDING, AnySearch, Found, index_of
from rocnreg._errors import listing, warn
from rocnreg._measures import optimum
from rocnreg._measures.objectives import Objective
from rocnreg._measures.thresholds import Optimum, Rule, Target
from rocnreg._models.distributions import points

# How far a rate may miss its target: because of ties; and for want of subjects.
_HARMLESS_TIES, _HARMLESS_MISS = 0.005, 0.05


def warn_of_doubts(search: AnySearch, rule: Rule, found: Found) -> None:
    values = found.values
    if isinstance(rule, Target):
        if not _of_missed_target(search, rule, found):
            _of_stray_mean(search, found)
        inside = (rule.values > 0) & (rule.values < 1)  # at 0 and 1, the ends are no surprise
        values = {name: value[..., inside] for name, value in values.items()}
    elif isinstance(rule, Objective):
        if not warn_of_objective(search, rule, found):
            _of_stray_mean(search, found)
        values = {"thresholds": values["thresholds"]}  # a rate may be held at its minimum
    else:
        _of_stray_mean(search, found)
        if rule.as_in_r and not _of_tied_maxima(search, rule, found):
            _of_better_optimum(search, rule, found)
        if rule.score.kind == optimum.ABSOLUTE:
            _if_backwards(found)
    warn_if_short(search.analysis, rule, found.values)
    orientation = search.analysis.study.orientation
    finite = np.isfinite(orientation.inward(values["thresholds"][0]))
    warn_of_flat_intervals(values, finite)
    finite |= np.isnan(values["thresholds"][0]) & isinstance(rule, Objective)
    if orientation.is_estimated and isinstance(rule, Target) and not finite.all():
        warn(
            "Some thresholds are 0 or not finite: the fitted distribution reaches beyond the range "
            'of the Box-Cox power. Pass transform="log" to the fit, or choose a milder target.'
        )
    elif not finite.all():
        zero = "0 or " * (orientation.transform is not None)
        warn(
            f"Some thresholds are {zero}not finite: the rule is best met by calling everyone "
            "positive, or no one. To seek an optimum among cut-offs of your own, pass them as grid."
        )


def _if_backwards(found: Found) -> None:
    rows = np.flatnonzero(found.values["TPF"][0] < found.values["FPF"][0] - ROUNDING)
    if len(rows):
        warn(
            f"At the rows {found.labels(rows)} of newdata, the threshold has a TPF below its FPF: "
            "the marker runs the other way there. As in ROCnReg, YI is the size of that gap. Pass "
            "cost_ratio=1 to maximise TPF - FPF itself."
        )


def _of_stray_mean(search: AnySearch, found: Found) -> None:
    """A mean of cut-offs that is a hair below a tied value calls all who have it positive."""
    for name in ("FPF", "TPF") if search.analysis.bayesian else ():
        if name in found.values:
            real, (shown, low, high) = found.attained[name], found.values[name]
            if (astray := np.maximum(low - real, real - high) > _HARMLESS_MISS).any():
                first = tuple(np.argwhere(astray)[0])
                warn(
                    f"The threshold {search.named(found.values['thresholds'][0][first])} is a "
                    f"mean of draws, and gives the {name} {real[first]:.3f}, not the "
                    f"{np.broadcast_to(shown, real.shape)[first]:.3f} shown. {search.if_astray}"
                )
                return


def _of_tied_maxima(search: AnySearch, rule: Optimum, found: Found) -> bool:
    shown = {name: value[0] for name, value in found.values.items()}
    short = np.flatnonzero(index_of(rule, shown) < shown["YI"][:, 0] - ROUNDING)
    if search.analysis.bayesian or not len(short):
        return False
    tied = search.tied_optima(rule, found.rows[short[:1].tolist()])
    if len(tied) > 1:
        warn(
            f"Youden's index is greatest at several {search.searched}{search.where(found, short)}: "
            f"{listing(tied.tolist(), 10)}. Their mean is reported, as in ROCnReg, but it is not "
            'itself a maximum. Pass grid="exact" for one that is.'
        )
    return len(tied) > 1


def _of_better_optimum(search: AnySearch, rule: Optimum, found: Found) -> None:
    if rule.grid is None or (gap := search.shortfall(rule, rule.grid, found)) is None:
        return
    overstated = found.values["YI"][0, :, 0] - gap.reached > _HARMLESS_TIES
    if len(rows := np.flatnonzero((gap.best - gap.reached > gap.clear) | overstated)):
        row = rows[0] if search.rates_by_row else 0
        cause = "counts ties as positive, and " * bool(overstated[row])
        warn(
            f"ROCnReg's search {cause}gives a threshold whose Youden index is "
            f'{gap.reached[row]:.3f}{search.where(found, rows)}. Pass grid="exact" for the best, '
            f"which has {gap.best[row]:.3f}."
        )


def _of_missed_target(search: AnySearch, rule: Target, found: Found) -> bool:
    analysis, wants_tpf = search.analysis, rule.rate == "TPF"
    misses = (rule.values - found.attained[rule.rate]) * (1 if wants_tpf else -1)
    if not (misses > ROUNDING).any() or (sample := search.deciding(rule)) is None:
        return False  # with no sample, each draw meets the target; `attained` tells of their mean
    targets, group = points(rule.values), analysis.study.groups[rule.group]
    # Under weights, one heavy subject must not pass for a tie.
    size = len(group) if group.weights is None else group.weights.sum() / group.weights.max()
    edge = sample.lowest_of_top(targets) if wants_tpf else sample.quantile(1 - targets)
    tied = (sample.cdf(edge) - sample.cdf_before(edge))[0, 0] * size > 1.5
    noise = 2 * np.sqrt(rule.values * (1 - rule.values) / size) * analysis.bayesian
    allowed = np.where(tied, _HARMLESS_TIES, np.maximum(_HARMLESS_MISS, noise))
    missed = misses > allowed * (rule.values != wants_tpf) + ROUNDING
    if not missed.any():
        return False
    point, *others = np.flatnonzero(missed.any(axis=0)).tolist()
    said = search.missed(rule, found, point, np.flatnonzero(missed[:, point]), edge[..., [point]])
    warn(said + (f" Also missed: {listing(rule.values[others])}." if others else ""))
    return True
