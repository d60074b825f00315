"""A fit's precision-recall curve, and the interval of its average precision."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._arrays import Floats
from rocnreg._errors import warn
from rocnreg._inference.operating_points import sample_prevalence
from rocnreg._intervals import score, small_samples, wald
from rocnreg._intervals.interval import Interval
from rocnreg._intervals.small_samples import SampleSizes
from rocnreg._metrics.fitted import Rows
from rocnreg._metrics.precision_recall import RECALLS, Precision, corners
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._models.distributions import ROUNDING

_STEP = 1e-4  # of the prevalence's logit, for a derivative
_FRAGILE = 0.7  # One more false positive must leave this share of the average precision.


@dataclass(frozen=True, eq=False)
class PrecisionCurve:
    average: Interval
    recall: Floats
    precision: Floats  # as (row, point)
    is_stepped: bool


def estimate_precision(
    analysis: AnyAnalysis, rows: Rows, prevalence: float, is_cohort: bool, level: float
) -> PrecisionCurve:
    """With `is_cohort`, the prevalence is the sample's, and has a sampling error."""
    dataset, fitted = analysis.dataset, analysis.point_fit
    # No resample shows the healthy who lie beyond the sample's, and they decide the precision of
    # a rare disease. So the lower limit is that of a sample with one such subject more.
    unseen = (analysis.tails(0) == "counted") / dataset.healthy.effective_size_in_tails
    shares = np.array([prevalence, prevalence, expit(logit(prevalence) + _STEP)])
    measure = Precision(shares, np.array([0, unseen, 0]))
    work = 3 * sum(dataset.sizes) if fitted.is_stepped else 3 * len(RECALLS)
    drawn = replace(measure, recalls=RECALLS) if analysis.bayesian else measure
    found = analysis.summarise(drawn, level, rows, width=3 + len(RECALLS), work=work)
    own, cautious, shifted = (found["AP"][:, [k]] for k in range(3))
    if not is_cohort and (cautious.est < _FRAGILE * own.est).any():
        warn(
            f"{dataset.healthy.units} healthy subjects are too few for a prevalence of "
            f"{prevalence:g}, so the average precision runs high. Go by its lower limit."
        )
    if own.has_limits:
        added = np.abs(shifted.est - own.est) / _STEP * _logit_error(analysis, level) * is_cohort
        own, cautious = (replace(one, se=np.hypot(one.se, added)) for one in (own, cautious))
        sizes = analysis.sample_sizes(level, rows)
        own = own.with_limits(
            small_samples.union(*(_limits(one, sizes) for one in (own, cautious))), "score"
        )
    has_steps = fitted.is_stepped and not (analysis.bayesian or isinstance(fitted, FittedGlm))
    if has_steps and len(rows) == 1:
        fpf, tpf = (rates[0] for rates in corners(fitted, rows))
        rises = np.diff(tpf, prepend=0.0) > ROUNDING
        return PrecisionCurve(own, tpf[rises], measure.at(fpf, tpf)[None, rises], True)
    if not analysis.bayesian:
        alone, drawn = replace(analysis, draws=None), replace(measure, recalls=RECALLS)
        found = alone.summarise(drawn, level, rows, width=3 + len(RECALLS), work=work)
    return PrecisionCurve(own, RECALLS, found["curve"].est, has_steps)


def _logit_error(analysis: AnyAnalysis, level: float) -> float:
    """Return the standard error of the logit of the sample's prevalence."""
    found = sample_prevalence(analysis.dataset, level)
    return float((found.variance**0.5 / (found.share * (1 - found.share))).item())


@np.errstate(all="ignore")
def _limits(average: Interval, sizes: SampleSizes) -> Floats:
    """Use the logit scale (Boyd, Eng and Page 2013); or above one half, Wilson's limits."""
    centre = average.centre.clip(0, 1)
    size = small_samples.effective_size(average, sizes, sizes.subjects[1])
    low = wald.on_logit_scale(centre, average.se * sizes.widening, sizes.level)
    limits = np.where(centre < 0.5, low, score.wilson(centre, size, sizes.level))
    return small_samples.around(average.est, limits)
