"""Warnings that a simultaneous band, or a test, is right less often than its level says."""

from __future__ import annotations

import numpy as np

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._core.bandwidth_warnings import smooths_both_groups, warn_of_bandwidths
from rocnreg._core.resampled import Resampled
from rocnreg._data.request import Request
from rocnreg._data.study import Study
from rocnreg._errors import warn
from rocnreg._metrics import rates
from rocnreg._metrics.fitted import Fitted, Rows
from rocnreg._models.kinds import Model, has_steps, is_ordinal
from rocnreg._numerics.arrays import Floats
from rocnreg._resampling.bootstrap import Cases

MANY_TIES = 0.8  # as `weight_of_ties` gives it
_MOST_ROWS = 16
_PAST_CORNER = 1e-7  # at a corner itself, rounding decides which step a curve is on
# A smooth curve cuts the corner at a tie by about a quarter of its share squared. This is that
# square times the root of the diseased's number, at 0.4 of a sensitivity's standard error.
_CUT_CORNER = 0.8


def keeps_bandwidths(analysis: AnyAnalysis) -> bool:
    """Whether its own replicates repeat rows, and so could not search for one."""
    return isinstance(analysis, Resampled) and isinstance(analysis.scheme, Cases)


def warn_of_kept_bandwidths(analysis: AnyAnalysis) -> None:
    if keeps_bandwidths(analysis):
        warn_of_bandwidths(analysis.typical, "With cluster or boxcox, a band")


def warn_of_contrast(analysis: AnyAnalysis) -> None:
    warn_of_bandwidths(analysis.typical, "A contrast")
    shifts = _counts(analysis.typical) and not is_ordinal(analysis.typical.healthy)
    if shifts and weight_of_ties(analysis.study) > MANY_TIES:
        warn(
            "The marker has many ties, which the regressions break at random, so a contrast "
            "rejects too often. Fit each level of the covariates apart, and compare those fits."
        )


def weight_of_ties(study: Study) -> float:
    """The share of pairs that tie, times the root of the diseased's number."""
    healthy, diseased = study.shared_values()
    return float(healthy @ diseased * study.diseased.worth**0.5)


def warn_of_smoothed_ties(analysis: AnyAnalysis) -> None:
    share = 0.0 if _counts(analysis.typical) else analysis.study.shared_values()[1].max(initial=0)
    if share**2 * analysis.study.diseased.worth**0.5 > _CUT_CORNER:
        warn(
            f"{share:.0%} of the diseased tie at one value. The band is of a model without ties, "
            "and may miss the line through the operating points; pooledROC_emp has a band for it."
        )


def warn_of_staircase(analysis: AnyAnalysis, rows: Rows, p: Floats, band: Floats) -> None:
    """A tied marker's curve is the line through its operating points, which a fit's may not be."""
    if analysis.ties == "diagonal" or not _counts(fitted := analysis.typical):
        return
    some, beside = slice(None, None, -(-len(rows) // _MOST_ROWS)), np.minimum(p + _PAST_CORNER, 1)
    own = analysis.accuracy(Request(beside, needs_areas=False), fitted, rows[some])["ROC"][0]
    gap = rates.sensitivity(beside, fitted, rows[some])["sensitivity"][0] - own
    estimate, low, high = band[:, some]
    if (
        np.abs(gap) > np.maximum(np.where(gap > 0, high - estimate, estimate - low) / 2, 1e-3)
    ).any():
        warn(
            "Ties make this curve a staircase. The band is of that, and may miss the line through "
            'the operating points. Fit it with ties="diagonal".'
        )


def _counts(fitted: Fitted[Model]) -> bool:
    """Whether its curve is a count of subjects, with no smoothing."""
    return fitted.is_stepped and has_steps(fitted.healthy) and not smooths_both_groups(fitted)
