"""A test's accuracy at the user's cut-offs: by counting subjects, or from a fit's draws.

Cut-offs are oriented here.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import expit, logit

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._data.dataset import Dataset
from rocnreg._inference.two_by_two import (
    CASES,
    CONTROLS,
    EVERYONE,
    FN,
    FP,
    POSITIVE,
    TN,
    TP,
    Proportion,
    TwoByTwo,
)
from rocnreg._intervals import score, small_samples, thresholds
from rocnreg._intervals.imputation import posterior_quantiles
from rocnreg._intervals.interval import Interval, Intervals, summarise_draws
from rocnreg._metrics import roc_glm
from rocnreg._metrics.cutoff_criteria import Rates, predictive_values
from rocnreg._metrics.fitted import NO_COVARIATES, Fitted, Rows, Values
from rocnreg._metrics.placements import FittedAdjusted, Ties
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._metrics.summaries import WHOLE
from rocnreg._models.distributions import ROUNDING, Shifted, points
from rocnreg._models.empirical import Empirical
from rocnreg._models.protocols import Distribution, Model
from rocnreg._numerics.weighted import Weights

_HELD_VALUES = 2**24  # so many values of the draws are kept at once
_MOST_POOLED = 1000  # rows times cut-offs, up to which posteriors are kept for `pool`
_QUANTILES = "quantiles of "
_PROPORTIONS = {"wilson": score.wilson, "exact": score.clopper_pearson}
_RATIO_OF = {"ppv": "lr_positive", "npv": "lr_negative"}


@dataclass(frozen=True, eq=False)
class Question:
    """Where a test is judged, and in whom."""

    cuts: Floats
    inclusive: bool  # whether a value at a cut-off is positive
    literal: bool  # if not, an infinite cut-off calls everyone alike, infinite markers too
    prevalence: float | None
    is_cohort: bool  # whether that is the sample's, and so has a sampling error
    level: float
    span: tuple[float, float] = WHOLE  # the FPFs at which there is a curve
    lower: Floats | None = None  # a second cut-off, below which a marker is positive too

    def __call__(self, fitted: Fitted[Model], rows: Rows) -> Values:
        """Return the rates and their ratios in some draws. 0 / 0 gives NaN."""
        sp, fnf = self._negatives(fitted, rows, "failure")
        if self.lower is not None:
            other = replace(self, cuts=self.lower, inclusive=not self.inclusive)
            healthy, diseased = other._negatives(fitted, rows, "success")
            sp, fnf = (sp - healthy).clip(0), (fnf - diseased).clip(0)
        se = 1 - fnf
        values = {"sensitivity": se, "specificity": sp}
        if self.prevalence is not None:
            values |= predictive_values(Rates(se, sp, self.prevalence))
        return values | _likelihood_ratios(se, sp, fnf)

    def _negatives(self, fitted: Fitted[Model], rows: Rows, ties: Ties) -> tuple[Floats, Floats]:
        """Return each group's share below the cut-offs."""
        at, groups = fitted.to_draw_scale(points(self.cuts)), fitted.at(rows)
        sp, *others = ((d.cdf_before if self.inclusive else d.cdf)(at) for d in groups)
        fnf = others[0] if others else 1 - self._on_curve(fitted, rows, groups[0], 1 - sp, ties)
        if not self.literal:
            sp, fnf = (np.where(np.isinf(at), at > 0, share) for share in (sp, fnf))
        return sp, fnf

    def _on_curve(
        self, fitted: Fitted[Model], rows: Rows, healthy: Distribution, fpf: Floats, ties: Ties
    ) -> Floats:
        """Return the sensitivity of a fit that has no model of the diseased.

        An adjusted fit counts them, each against the cut-off of that FPF at their own covariates.
        """
        if isinstance(fitted, FittedGlm):
            return roc_glm.heights(fitted.curve, rows, fpf, self.span)
        assert isinstance(fitted, FittedAdjusted)
        if not isinstance(healthy, Shifted):
            reach = 1 + ROUNDING if ties == "failure" else 1 - ROUNDING
            return fitted.with_ties(ties).placements().cdf(fpf * reach)
        scores, z = fitted.scores(), healthy.standardised(fitted.to_draw_scale(points(self.cuts)))
        return 1 - (scores.cdf_before if self.inclusive else scores.cdf)(z)


def _likelihood_ratios(se: Floats, sp: Floats, fnf: Floats) -> Values:
    """The false negative fraction is given too, since 1 - se would lose a tiny one."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return {"lr_positive": se / (1 - sp), "lr_negative": fnf / sp}


def _sample_rates(dataset: Dataset, question: Question, weights: Sequence[Weights]) -> Values:
    by_group = zip(dataset.groups, weights, strict=True)
    samples = [Empirical(dataset.oriented(group), own).estimate() for group, own in by_group]
    return question(Fitted(samples), NO_COVARIATES)


def count_rows(dataset: Dataset, question: Question) -> dict[str, Ints]:
    """Return the four cells of the table at each cut-off, whatever the sampling weights."""
    rates = _sample_rates(dataset, question, [group.counts for group in dataset.groups])
    healthy, diseased = dataset.totals
    tp = np.rint(diseased * rates["sensitivity"][0, 0]).astype(np.int64)
    tn = np.rint(healthy * rates["specificity"][0, 0]).astype(np.int64)
    return {"tp": tp, "fp": healthy - tn, "fn": diseased - tp, "tn": tn}


@np.errstate(invalid="ignore")
def tabulate(dataset: Dataset, question: Question) -> TwoByTwo:
    counts = count_rows(dataset, question)
    positive = counts["tp"] + counts["fp"]
    if len(rest := dataset.values[dataset.outcome.classified.stop :]):
        sample = Empirical(dataset.orientation.to_model_scale(rest)).estimate()
        share = question(Fitted([sample, sample]), NO_COVARIATES)["sensitivity"][0, 0]
        positive = positive + np.rint(len(rest) * share).astype(np.int64)
    if question.lower is not None:  # The table takes the highest markers for the positive ones.
        y = dataset.orientation.to_model_scale(dataset.values)
        dataset = dataset.with_score(np.fmax(question.lower - y, y - question.cuts), dataset.marker)
    return TwoByTwo(dataset, positive, question.level)


@np.errstate(all="ignore")
def by_counting(dataset: Dataset, question: Question, method: str = "wilson") -> Intervals:
    """Return the accuracy of a sample, with the intervals of proportions and of their ratios."""
    rates = _sample_rates(dataset, question, [group.weights for group in dataset.groups])
    found = {name: Interval(values) for name, values in rates.items()}
    table, level = tabulate(dataset, question), question.level
    cells = {"sensitivity": (TP, CASES), "specificity": (TN, CONTROLS)}
    if question.is_cohort:
        cells |= {"ppv": (TP, POSITIVE), "npv": (TN, EVERYONE - POSITIVE)}
    for name, (part, whole) in cells.items():
        share = table.proportion(part, whole)
        if name in _RATIO_OF and dataset.outcome.has_barred:  # Bayes' rule would forget those.
            found[name] = Interval(share.share[None, None])
        limits = _PROPORTIONS[method](found[name].est, share.size, level)
        found[name] = _with(found[name], limits, method, share.variance)
    is_full = np.min([table.counts @ cell for cell in (TP, FP, FN, TN)], axis=0) > 0
    for (name, ratio), (top, bottom) in zip(_RATIO_OF.items(), [(TP, FP), (FN, TN)], strict=True):
        shares, sizes, variance = table.ratio(top, bottom)
        variance = np.where(np.isinf(found[ratio].est), np.inf, variance)
        found[ratio] = _with(found[ratio], score.koopman(shares, sizes, level), "koopman", variance)
        if question.prevalence is not None and not question.is_cohort:
            # Mercaldo, Lau and Zhou's (2007) logit interval needs a count in every cell.
            est, relative = found[name].est, found[ratio].se / found[ratio].est
            variance = np.nan_to_num((est * (1 - est) * relative) ** 2, posinf=0)
            limits = _from_ratio(name, found[ratio].limits, question)
            se = np.sqrt(((1 - shares) / (shares * sizes)).sum(axis=0))
            margins = score.with_sides(score.normal_quantile(level) * se)[:, None]
            found[name] = _with(found[name], limits, "koopman", variance).with_limits(
                expit(logit(est) + margins), "mercaldo", is_full
            )
    return found


def _with(interval: Interval, limits: Floats, method: str, variance: Floats) -> Interval:
    """An estimate of 0 / 0 has no limits."""
    blank = np.where(np.isnan(interval.est), np.nan, 0)
    limits = small_samples.around(interval.est, limits.reshape(2, 1, -1)) + blank
    return replace(interval.with_limits(limits, method), se=np.sqrt(variance) + blank)


def _from_ratio(name: str, limits: Floats, question: Question) -> Floats:
    """Return a predictive value's limits from those of its likelihood ratio."""
    log_odds = logit(question.prevalence) + np.log(limits)
    return as_floats(expit(log_odds if name == "ppv" else -log_odds[::-1]))


def from_draws(analysis: AnyAnalysis, rows: Rows, question: Question, *, in_r: bool) -> Intervals:
    """Return the accuracy under a fit, with the intervals that its draws give.

    With ROCnReg's defaults, `in_r`, the sample's prevalence is taken as known.
    """
    # A large sample has too many corners to keep all their draws, so they are taken in parts.
    size = max(_HELD_VALUES // (6 * (analysis.draws.total if analysis.draws else 1)), 1)
    cuts, level = question.cuts, question.level
    if len(cuts) > size:
        analysis = analysis.drawn()
    is_poolable = analysis.bayesian and len(cuts) * len(rows) <= _MOST_POOLED
    reduce = partial(_with_quantiles if is_poolable else summarise_draws, level)
    parts = [
        analysis.summarise(
            replace(question, cuts=part), level, rows, width=6 * len(part), reduce=reduce
        )
        for part in np.split(cuts, range(size, len(cuts), size))
    ]
    found = {name: Interval.joined([part[name] for part in parts]) for name in parts[0]}
    if analysis.bayesian:  # A ratio's own mean is ruled by the draws whose divisor is near 0.
        se, sp = found["sensitivity"].est, found["specificity"].est
        for name, ratio in _likelihood_ratios(se, sp, 1 - se).items():
            found[name] = found[name].with_estimate(ratio)
    counted = {}
    if question.is_cohort and analysis.dataset.outcome.has_barred:
        table = by_counting(analysis.dataset, question)
        counted = {name: table[name] for name in _RATIO_OF}
    if not found["sensitivity"].has_limits:
        return found | {name: Interval(one.values[:1]) for name, one in counted.items()}
    if not analysis.keeps_percentiles:
        found = _for_small_samples(analysis, rows, question, found)
    if question.is_cohort and not in_r:
        prevalence = sample_prevalence(analysis.dataset, level)
        for name in _RATIO_OF:
            found[name] = _with_error_of_prevalence(name, found[name], prevalence, level)
    return found | counted


def sample_prevalence(dataset: Dataset, level: float) -> Proportion:
    return TwoByTwo(dataset, np.zeros(1, np.int64), level).proportion(CASES, EVERYONE)


def _with_quantiles(level: float, draws: Values) -> Values:
    """Each posterior's quantiles pass as the points of one more value, which has no limits."""
    quantiles = {name: posterior_quantiles(drawn) for name, drawn in draws.items()}
    flat = {_QUANTILES + name: q.reshape(1, len(q), -1) for name, q in quantiles.items()}
    return summarise_draws(level, draws) | flat


def pop_quantiles(found: Intervals) -> Values | None:
    """Take those out, as (row, cut-off, level)."""
    names = [name.removeprefix(_QUANTILES) for name in found if name.startswith(_QUANTILES)]
    shape = *found["sensitivity"].est.shape, -1
    return {name: found.pop(_QUANTILES + name).est.reshape(shape) for name in names} or None


@np.errstate(all="ignore")
def _for_small_samples(
    analysis: AnyAnalysis, rows: Rows, question: Question, found: Intervals
) -> Intervals:
    """Where either rate's percentiles do not hold, nor do those of what follows from it."""
    found, level, where, shares, sizes = dict(found), question.level, np.array(False), [], []
    for name, k in ("sensitivity", 1), ("specificity", 0):
        own, rate = analysis.sample_sizes(level, rows, k), found[name]
        short = small_samples.falls_short(rate, own) & np.isfinite(question.cuts)
        found[name], where = (
            small_samples.for_rate(rate, own, own.subjects[0], short),
            where | short,
        )
        shares.append(rate.centre.clip(0, 1))
        sizes.append(small_samples.effective_size(rate, own, own.subjects[0]))
    se, sp = shares
    for (name, ratio), parts in zip(_RATIO_OF.items(), [(se, 1 - sp), (1 - se, sp)], strict=True):
        limits = score.koopman(np.array(parts), np.array(sizes), level)
        mended = where & ~np.isnan(limits[0])
        limits = small_samples.around(found[ratio].est, limits)
        found[ratio] = found[ratio].with_limits(limits, "koopman", mended)
        if name in found:
            limits = small_samples.around(found[name].est, _from_ratio(name, limits, question))
            found[name] = found[name].with_limits(limits, "koopman", mended)
    return found


@np.errstate(all="ignore")
def _with_error_of_prevalence(
    name: str, value: Interval, prevalence: Proportion, level: float
) -> Interval:
    """Add the two margins of the log odds in quadrature, by MOVER (Zou and Donner 2008)."""
    share = prevalence.share if name == "ppv" else 1 - prevalence.share
    own = (logit(score.wilson(share, prevalence.size, level)) - logit(share))[:, None]
    centre = logit(value.est)
    margins = np.copysign(np.hypot(logit(value.limits) - centre, own), own)
    limits = np.where(np.isfinite(margins), expit(centre + margins), value.limits)
    slope = value.est * (1 - value.est) / (share * (1 - share))
    se = np.hypot(value.se, slope * prevalence.variance**0.5)
    return replace(value.with_limits(limits, "mover"), se=se)


# Three classes, and a pair of cut-offs


def _class_fractions(question: Question, fitted: Fitted[Model], rows: Rows) -> Values:
    at = fitted.to_draw_scale(points(question.cuts))
    first, middle, last = (
        (d.cdf_before if question.inclusive else d.cdf)(at) for d in fitted.at(rows)
    )
    right = np.dstack(np.broadcast_arrays(first[..., 0], np.diff(middle)[..., 0], 1 - last[..., 1]))
    return {"TCF": right, "J": right.sum(axis=-1, keepdims=True) - 1}


def count_class_fractions(analysis: AnyAnalysis, question: Question, method: str) -> Intervals:
    """Return three independent proportions, and their sum by MOVER (Zou and Donner 2008)."""
    found = _class_fractions(question, analysis.point_fit, NO_COVARIATES)
    shares, index, sizes = (
        Interval(found["TCF"]),
        Interval(found["J"]),
        as_floats(analysis.dataset.totals),
    )
    variances = shares.est * (1 - shares.est) / sizes
    shares = _with(
        shares, _PROPORTIONS[method](shares.est, sizes, question.level), method, variances
    )
    margins = np.linalg.norm(shares.limits - shares.est, axis=-1) * [[-1], [1]]
    variance = variances.sum(axis=-1, keepdims=True)
    return {"TCF": shares, "J": _with(index, index.est + margins, "mover", variance)}


def class_fractions_from_draws(analysis: AnyAnalysis, rows: Rows, question: Question) -> Intervals:
    found = analysis.summarise(partial(_class_fractions, question), question.level, rows, width=4)
    if analysis.keeps_percentiles or not found["J"].has_limits:
        return found
    each = (analysis.sample_sizes(question.level, rows, k) for k in range(3))
    shares = [
        small_samples.for_rate(found["TCF"][:, [k]], own, own.subjects[0])
        for k, own in enumerate(each)
    ]
    index = thresholds.for_index(
        found["J"], found["J"], analysis.sample_sizes(question.level, rows)
    )
    return {"TCF": Interval.joined(shares), "J": index}
