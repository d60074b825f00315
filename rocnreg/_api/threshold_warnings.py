"""Warnings that a threshold, though defined, does not do what its rule says."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from rocnreg._engines import attained
from rocnreg._engines.analysis import Analysis, in_chunks
from rocnreg._engines.doubts import warn_of_flat_intervals
from rocnreg._engines.posterior import models_of, typical
from rocnreg._errors import listing, warn
from rocnreg._measures import adjusted_thresholds, optimum, thresholds
from rocnreg._measures.fitted import Fitted, Rows, Values, both_at, has_steps
from rocnreg._measures.thresholds import Optimum, Target
from rocnreg._models.distributions import points
from rocnreg._models.mixture import as_mixture
from rocnreg._numerics.arrays import Flags, Floats, Ints

_ROUNDING = 1e-9
_CLEAR_GAIN = 0.01  # in Youden's index
# How far a rate may miss its target: because of ties; and for want of subjects.
_HARMLESS_TIES, _HARMLESS_MISS = 0.005, 0.05
_SMOOTH_WORK = 2**12  # values that a few draws of two mixtures hold for a row


@dataclass(frozen=True, eq=False)
class Found:
    """A rule's answer: `values` as (est[, ql, qh], row, point), and `real` as (row, point)."""

    analysis: Analysis
    newdata: pd.DataFrame | None
    rows: Rows
    values: Values
    real: Values

    def labels(self, rows: Ints) -> str:
        assert self.newdata is not None
        return listing(self.newdata.index[rows])

    def where(self, rows: Ints) -> str:
        """Of the first of these rows, if the answer depends on the row."""
        if len(self.rows) == 1 or self.analysis.study.adjusted:
            return ""
        return f" (at row {self.labels(rows[:1])} of newdata; {len(rows)} in all)"


def warn_of_doubts(rule: Target | Optimum, found: Found) -> None:
    values = found.values
    if isinstance(rule, Target):
        if not _of_missed_target(rule, found):
            _of_stray_mean(found)
        inside = (rule.values > 0) & (rule.values < 1)  # at 0 and 1, the ends are no surprise
        values = {name: value[..., inside] for name, value in values.items()}
    else:
        _of_stray_mean(found)
        if rule.as_in_r and not _of_tied_maxima(rule, found):
            _of_better_optimum(rule, found)
        if rule.score.kind == optimum.ABSOLUTE:
            _if_backwards(found)
    if np.isfinite(values["thresholds"][0]).all():
        warn_of_flat_intervals(values)
    else:
        warn(
            "Some thresholds are not finite: the rule is best met by calling everyone positive, "
            "or no one. To seek an optimum among cut-offs of your own, pass them as grid."
        )


def _if_backwards(found: Found) -> None:
    rows = np.flatnonzero(found.values["TPF"][0] < found.values["FPF"][0] - _ROUNDING)
    if len(rows):
        warn(
            f"At the rows {found.labels(rows)} of newdata, the threshold has a TPF below its FPF: "
            "the marker runs the other way there. As in ROCnReg, YI is the size of that gap. Pass "
            "cost_ratio=1 to maximise TPF - FPF itself."
        )


def _of_stray_mean(found: Found) -> None:
    """A mean of cut-offs that is a hair below a tied value calls all who have it positive."""
    advice = "Round it to a value that the marker takes, and try that with operating_points."
    if found.analysis.study.adjusted:
        advice = 'For tied values, use AROC_sp with est_cdf_h="empirical" and ties="half".'
    for name in ("FPF", "TPF") if found.analysis.bayesian else ():
        if name in found.values:
            real, (shown, low, high) = found.real[name], found.values[name]
            if (astray := np.maximum(low - real, real - high) > _HARMLESS_MISS).any():
                first = tuple(np.argwhere(astray)[0])
                warn(
                    f"The threshold {_named(found.analysis, found.values['thresholds'][0][first])} "
                    f"is a mean of draws, and gives the {name} {real[first]:.3f}, not the "
                    f"{np.broadcast_to(shown, real.shape)[first]:.3f} shown. {advice}"
                )
                return


def _index(rule: Optimum, rates: Values) -> Floats:
    return rule.score(1 - rates["FPF"], 1 - rates["TPF"])[..., 0]


def _of_tied_maxima(rule: Optimum, found: Found) -> bool:
    analysis, point = found.analysis, found.analysis.point
    shown = {name: value[0] for name, value in found.values.items()}
    short = np.flatnonzero(_index(rule, shown) < shown["YI"][:, 0] - _ROUNDING)
    if point is None or not len(short):
        return False
    if analysis.study.adjusted:
        what, tied = "false positive fractions", adjusted_thresholds.tied_optima(rule, point)
    else:
        row = found.rows[short[:1].tolist()]
        what, tied = "thresholds", analysis.sign * thresholds.tied_optima(rule, point, row)
    if len(tied) > 1:
        warn(
            f"Youden's index is greatest at several {what}{found.where(short)}: "
            f"{listing(tied.tolist(), 10)}. Their mean is reported, as in ROCnReg, but it is not "
            'itself a maximum. Pass grid="exact" for one that is.'
        )
    return len(tied) > 1


def _of_better_optimum(rule: Optimum, found: Found) -> None:
    analysis, exact = found.analysis, replace(rule, grid=None, as_in_r=False)
    if rule.grid is None or (analysis.study.adjusted and analysis.bayesian):
        return  # exact already; or with no ties, and at most a step of 0.002 in FPF from it
    fitted, real, clear = typical(analysis), _index(rule, found.real), _CLEAR_GAIN
    shown, sizes = found.values["YI"][0, :, 0], [len(y) for y in analysis.markers()]
    if analysis.study.adjusted:
        best = adjusted_thresholds.standardised(exact, fitted)["YI"][0, :, 0]
    elif has_steps(fitted.healthy):
        best = _mean_index(exact, fitted, found.rows, sum(sizes))
        clear += 1 / sizes[0] + 1 / sizes[1]  # any grid can step over a subject or two
    else:
        work = _SMOOTH_WORK
        lost = in_chunks(partial(_most_lost, rule), fitted, found.rows, work)
        if ((lost["within"] < clear) & (lost["beyond"] < shown[:, None] + clear)).all():
            return
        best = _mean_index(exact, fitted, found.rows, work)
        if analysis.bayesian:  # the same few draws, so that only the grid differs
            best += shown - _mean_index(rule, fitted, found.rows, work)
            real = shown
    rows = np.flatnonzero((best - real > clear) | (shown - real > _HARMLESS_TIES))
    if len(rows):
        row = 0 if analysis.study.adjusted else rows[0]
        cause = "counts ties as positive, and " * bool(shown[row] - real[row] > _HARMLESS_TIES)
        warn(
            f"ROCnReg's search {cause}gives a threshold whose Youden index is {real[row]:.3f}"
            f'{found.where(rows)}. Pass grid="exact" for the best, which has {best[row]:.3f}.'
        )


def _mean_index(rule: Optimum, fitted: Fitted, rows: Rows, work: int) -> Floats:
    measure = partial(thresholds.of_two_groups, rule, 1.0)
    return in_chunks(measure, fitted, rows, work)["YI"].mean(axis=0)[:, 0]


def _most_lost(rule: Optimum, fitted: Fitted, rows: Rows) -> Values:
    """Bounds on Youden's index: its rise between the grid's points, and its size beyond them."""
    assert rule.grid is not None
    healthy, diseased = map(as_mixture, both_at(fitted, rows))
    ends = np.array([one.cdf(points(rule.grid[[0, -1]])) for one in (healthy, diseased)])
    beyond = np.maximum(ends[..., 0], 1 - ends[..., 1]).max(axis=0)
    within = np.broadcast_to(optimum.most_lost(healthy, diseased, rule.grid), beyond.shape)
    return {"within": within.mean(0)[None, :, None], "beyond": beyond.mean(0)[None, :, None]}


def _of_missed_target(rule: Target, found: Found) -> bool:
    analysis, wants_tpf = found.analysis, rule.rate == "TPF"
    misses = (rule.values - found.real[rule.rate]) * (1 if wants_tpf else -1)
    if not (misses > _ROUNDING).any():
        return False
    fitted, size = typical(analysis), len(analysis.markers()[wants_tpf])
    if analysis.study.adjusted and wants_tpf:
        sample = fitted.diseased.scores()
    elif not analysis.study.adjusted and has_steps(fitted.healthy):
        model = fitted.diseased if wants_tpf else fitted.healthy
        sample = getattr(model, "errors", model)
    else:
        return False  # each draw meets the target, and `attained` tells of their mean
    # The value that has to be on the right side of the cut-off.
    targets = points(rule.values)
    edge = sample.lowest_of_top(targets) if wants_tpf else sample.quantile(1 - targets)
    tied = (sample.cdf(edge) - sample.cdf_before(edge))[0, 0] * size > 1.5
    noise = 2 * np.sqrt(rule.values * (1 - rule.values) / size) * analysis.bayesian
    allowed = np.where(tied, _HARMLESS_TIES, np.maximum(_HARMLESS_MISS, noise))
    missed = misses > allowed * (rule.values != wants_tpf) + _ROUNDING
    if missed.any():
        point = int(missed.any(axis=0).argmax())
        if analysis.study.adjusted:
            _name_meeting_fpf(rule.values[point], found.real["TPF"][0, point], found)
        else:
            _name_meeting(rule, found, missed, point, edge[..., [point]])
    return bool(missed.any())


def _name_meeting(rule: Target, found: Found, missed: Flags, point: int, edge: Floats) -> None:
    rows, others = np.flatnonzero(missed[:, point]), rule.values[missed.any(axis=0)][1:]
    analysis, row = found.analysis, found.rows[rows[:1].tolist()]
    groups = both_at(typical(analysis), row)
    own = groups[rule.rate == "TPF"]
    cut = own.restored(edge) if hasattr(own, "restored") else edge
    if rule.rate == "TPF":
        support = np.concatenate([one.support() for one in groups], axis=-1)
        below = own.cdf(support) <= own.cdf_before(cut)
        cut = np.max(support, axis=-1, keepdims=True, initial=-np.inf, where=below)
    cut = attained.on_data(analysis, row, cut)
    rates = {name: rate.item() for name, rate in thresholds.rates_at(cut, *groups).items()}
    cause = ", as a value right on it is negative" * (rule.rate == "TPF")
    given = found.values["thresholds"][0, rows[0], point]
    warn(
        f"The threshold {_named(analysis, given)} misses the target {rule.rate} of "
        f"{rule.values[point]:g}{found.where(rows)}: it gives "
        f"{found.real[rule.rate][rows[0], point]:.3f}{cause}. The "
        f"threshold {_named(analysis, analysis.sign * cut.item())} meets it, with TPF "
        f"{rates['TPF']:.3f} and FPF {rates['FPF']:.3f}."
        + (f" Also missed: {listing(others)}." if len(others) else "")
    )


def _named(analysis: Analysis, cut: float) -> str:
    ratings = analysis.study.ratings
    level = f" ({ratings[int(cut)]!r})" if ratings and cut in range(len(ratings)) else ""
    return f"{cut + 0.0:.15g}{level}"


def _name_meeting_fpf(target: float, real: float, found: Found) -> None:
    """Of the adjusted fits, only that by chains can miss."""
    (model,), subjects = models_of(found.analysis), typical(found.analysis).diseased.subjects
    levels = np.unique([float(f"{level:.3g}") for level in ndtr(np.linspace(-5, 5, 500))])
    low, high = 0, len(levels) - 1
    while low < high:
        middle = (low + high) // 2
        caught = attained.caught_by_chains(
            model, subjects, np.full(len(model), -ndtri(levels[middle]))
        )
        low, high = (low, middle) if caught >= target - _ROUNDING else (middle + 1, high)
    warn(
        f"The thresholds miss the target TPF of {target:g}: as means of their draws, they give "
        f'{real:.3f}. Those of criterion="FPF", FPF={levels[low]:g} meet it.'
    )
