"""ROCnReg's own rules: which calls have one, how ours differs, and warnings where it misleads."""

from __future__ import annotations

from dataclasses import replace
from typing import cast

import numpy as np

from rocnreg._errors import listing, warn
from rocnreg._inference.thresholds import attained, posterior_mean
from rocnreg._inference.thresholds.adjusted import AdjustedSearch
from rocnreg._inference.thresholds.search import AnySearch, Found, Rule
from rocnreg._inference.thresholds.two_groups import SpecificSearch, TwoGroupSearch
from rocnreg._metrics import grid_youden, thresholds
from rocnreg._metrics.grid_youden import GridYouden
from rocnreg._metrics.objectives import Objective
from rocnreg._metrics.thresholds import Target, errors_of, padded_grid
from rocnreg._models.distributions import Sample, Shifted, points
from rocnreg._models.kinds import has_steps, is_ordinal
from rocnreg._numerics.arrays import Floats, Ints, as_floats

_POINTS = 500
_ROUNDING = 1e-9
_CLEAR_GAIN = 0.01  # in Youden's index
# How far a rate may miss its target: because of ties; and for want of subjects.
_HARMLESS_TIES, _HARMLESS_MISS = 0.005, 0.05


def counterpart(search: AnySearch, rule: Target | Objective) -> Target | GridYouden | None:
    """Of a target or of plain Youden's index, if ROCnReg has this kind of fit and rule."""
    analysis = search.analysis
    if type(search) is AdjustedSearch:
        if isinstance(rule, Target):
            return replace(rule, as_in_r=True) if rule.rate == "FPF" else None
        exact = search.analysis.typical.settles_ties()
        return None if exact else GridYouden(np.linspace(0, 1, _POINTS))
    if not isinstance(search, TwoGroupSearch) or is_ordinal(analysis.typical.healthy):
        return None
    if isinstance(rule, Target):
        return replace(rule, as_in_r=True)
    if isinstance(analysis.typical.healthy, Sample):
        return GridYouden(None)
    markers = analysis.study.orientation.inward(analysis.study.markers())
    grid = padded_grid(markers, max(_POINTS, *analysis.study.sizes))
    return GridYouden(grid, absolute=isinstance(search, SpecificSearch))


def departures(
    search: AnySearch, ours: Rule, theirs: Target | GridYouden, found: Found
) -> dict[str, object]:
    """As the arguments that stand for our rule, if it gives other cut-offs than ROCnReg's."""
    if isinstance(theirs, GridYouden) and theirs.grid is not None:
        return {"grid": "exact"}
    if search.analysis.bayesian or not has_steps(search.analysis.typical.healthy):
        differs = found.replaced
    else:
        one, other = (search.estimate(rule, found.rows)["thresholds"] for rule in (ours, theirs))
        hair = theirs.hair if isinstance(theirs, Target) else 0.0
        size = np.abs(other[np.isfinite(other)]).max(initial=0) or 1.0
        differs = not np.allclose(one, other, rtol=2 * hair, atol=1e-8 * size)
    if not differs:
        return {}
    if isinstance(theirs, GridYouden):
        return {"grid": "exact"}
    name, least = (
        ("sensitivity", theirs.values) if theirs.group else ("specificity", 1 - theirs.values)
    )
    return {"at_least": {name: least.round(10).squeeze().tolist()}}


def warn_of_rule(search: AnySearch, rule: Target | GridYouden, found: Found) -> None:
    if isinstance(rule, Target):
        if not _of_missed_target(search, rule, found):
            _of_stray_mean(search, found)
        return
    _of_stray_mean(search, found)
    if not _of_tied_maxima(search, rule, found):
        _of_better_optimum(search, rule, found)
    backwards = np.flatnonzero(found.values["TPF"][0] < found.values["FPF"][0] - _ROUNDING)
    if rule.absolute and len(backwards):
        warn(
            f"At the rows {found.labels(backwards)} of newdata, the threshold has a TPF below its "
            "FPF: the marker runs the other way there. As in ROCnReg, YI is the size of that gap. "
            "Pass cost_ratio=1 to maximise TPF - FPF itself."
        )


def _of_stray_mean(search: AnySearch, found: Found) -> None:
    """A mean of cut-offs that is a hair below a tied value calls all who have it positive."""
    remedy = "Round it to a value that the marker takes, and try that with operating_points."
    if isinstance(search, AdjustedSearch):
        remedy = 'For tied values, use AROC_sp with est_cdf_h="empirical" and ties="half".'
    for name in ("FPF", "TPF") if search.analysis.bayesian else ():
        real, shown = found.attained[name], found.values.get(name)
        if shown is not None and (astray := posterior_mean.lies_outside(real, shown)).any():
            first = tuple(np.argwhere(astray)[0])
            warn(
                f"The threshold {_named(search, found.values['thresholds'][0][first])} is a "
                f"mean of draws, and gives the {name} {real[first]:.3f}, not the "
                f"{np.broadcast_to(shown[0], real.shape)[first]:.3f} shown. {remedy}"
            )
            return


def _of_tied_maxima(search: AnySearch, rule: GridYouden, found: Found) -> bool:
    shown = {name: value[0, :, 0] for name, value in found.values.items()}
    short = np.flatnonzero(rule.index(shown["TPF"] - shown["FPF"]) < shown["YI"] - _ROUNDING)
    if search.analysis.bayesian or not len(short):
        return False
    if isinstance(search, AdjustedSearch):
        grid, best, _ = grid_youden.best_levels(rule, search.analysis.typical)
        what, tied = "false positive fractions", grid[best]
    else:
        fitted, row = cast(TwoGroupSearch, search).analysis.typical, found.rows[short[:1]]
        cuts, best, _ = grid_youden.best_cutoffs(rule, fitted, row)
        what, tied = "thresholds", search.analysis.study.orientation.outward(cuts[best])
    if len(tied) > 1:
        warn(
            f"Youden's index is greatest at several {what}{search.where(found, short)}: "
            f"{listing(tied.tolist(), 10)}. Their mean is reported, as in ROCnReg, but it is not "
            'itself a maximum. Pass grid="exact" for one that is.'
        )
    return len(tied) > 1


def _of_better_optimum(search: AnySearch, rule: GridYouden, found: Found) -> None:
    analysis, adjusted = search.analysis, isinstance(search, AdjustedSearch)
    if rule.grid is None or (adjusted and analysis.bayesian):
        return  # with no ties, the latter is at most a step of 0.002 in FPF from the best

    def mean_index(rule: Rule) -> Floats:
        return as_floats(search.estimate(rule, found.rows)["YI"].mean(axis=0)[:, 0])

    shown, best = found.values["YI"][0, :, 0], mean_index(Objective(criterion="YI"))
    reached, clear = rule.index(found.attained["TPF"] - found.attained["FPF"])[:, 0], _CLEAR_GAIN
    if analysis.bayesian:  # the same few draws, so that only the grid differs
        reached, best = shown, best + (shown - mean_index(rule))
    elif has_steps(analysis.typical.healthy) and not adjusted:
        clear += sum(1 / size for size in analysis.study.sizes)  # any grid can step over a subject
    overstated = shown - reached > _HARMLESS_TIES
    if len(rows := np.flatnonzero((best[: len(shown)] - reached > clear) | overstated)):
        row = 0 if adjusted else rows[0]
        cause = "counts ties as positive, and " * bool(overstated[row])
        warn(
            f"ROCnReg's search {cause}gives a threshold whose Youden index is "
            f'{reached[row]:.3f}{search.where(found, rows)}. Pass grid="exact" for the best, '
            f"which has {best[row]:.3f}."
        )


def _of_missed_target(search: AnySearch, rule: Target, found: Found) -> bool:
    analysis, wants_tpf = search.analysis, rule.rate == "TPF"
    misses = (rule.values - found.attained[rule.rate]) * (1 if wants_tpf else -1)
    sample = errors_of(analysis.typical.models[rule.group])
    if not ((misses > _ROUNDING).any() and isinstance(sample, Sample)):
        return False  # with no sample, each draw meets the target; `attained` tells of their mean
    targets, group = points(rule.values), analysis.study.groups[rule.group]
    # Under weights, one heavy subject must not pass for a tie.
    size = len(group) if group.weights is None else group.weights.sum() / group.weights.max()
    edge = sample.lowest_of_top(targets) if wants_tpf else sample.quantile(1 - targets)
    tied = (sample.cdf(edge) - sample.cdf_before(edge))[0, 0] * size > 1.5
    noise = 2 * np.sqrt(rule.values * (1 - rule.values) / size) * analysis.bayesian
    allowed = np.where(tied, _HARMLESS_TIES, np.maximum(_HARMLESS_MISS, noise))
    missed = misses > allowed * (rule.values != wants_tpf) + _ROUNDING
    if not missed.any():
        return False
    point, *others = np.flatnonzero(missed.any(axis=0)).tolist()
    said = _missed(search, rule, found, point, np.flatnonzero(missed[:, point]), edge[..., [point]])
    warn(said + (f" Also missed: {listing(rule.values[others])}." if others else ""))
    return True


def _missed(
    search: AnySearch, rule: Target, found: Found, point: int, rows: Ints, edge: Floats
) -> str:
    """`edge` is the error or value that has to be on the right side of the cut-off."""
    analysis, row = search.analysis, found.rows[rows[:1]]
    groups = analysis.typical.at(row)
    cut = cast(Sample | Shifted, groups[rule.group]).restored(edge)
    if rule.rate == "TPF":
        cut = np.maximum(*(thresholds.highest_below(one, cut) for one in groups))
    meeting = attained.on_data(analysis, row, cut)
    cut = analysis.study.orientation.inward(meeting)
    rates = {name: rate.item() for name, rate in thresholds.rates_at(cut, *groups).items()}
    cause = ", as a value right on it is negative" * (rule.rate == "TPF")
    given = found.values["thresholds"][0, rows[0], point]
    return (
        f"The threshold {_named(search, given)} misses the target {rule.rate} of "
        f"{rule.values[point]:g}{search.where(found, rows)}: it gives "
        f"{found.attained[rule.rate][rows[0], point]:.3f}{cause}. The threshold "
        f"{_named(search, meeting.item())} meets it, with TPF {rates['TPF']:.3f} and FPF "
        f"{rates['FPF']:.3f}."
    )


def _named(search: AnySearch, cut: float) -> str:
    ratings = search.analysis.study.ratings
    level = f" ({ratings[int(cut)]!r})" if ratings and cut in range(len(ratings)) else ""
    return f"{cut + 0.0:.15g}{level}"
