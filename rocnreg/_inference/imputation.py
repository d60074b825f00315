"""Pooling one quantity's estimates over imputed data sets, by the method that suits them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Floats, as_flags
from rocnreg._intervals import imputation
from rocnreg._intervals.differences import Hypothesis
from rocnreg._intervals.imputation import Scale

COLUMNS = ("est", "ql", "qh", "se", "df", "fmi", "p_value")
MIXED = "mixed posteriors"
_WIDEST = 1.5  # standard error of a logit or a logarithm; that of a single event is about 1


@dataclass(frozen=True, eq=False)
class Imputed:
    """Some quantities in every imputation. Arrays are as (imputation, quantity)."""

    est: Floats
    ql: Floats
    qh: Floats
    se: Floats
    p_value: Floats
    quantiles: Floats | None  # with a last axis of levels, if there are posteriors
    is_credible: Sequence[bool]  # for each quantity, whether all its limits are a posterior's


def pool_estimates(
    found: Imputed, scale: Scale, level: float, degrees: float, test: Hypothesis | None = None
) -> tuple[Floats, list[str]]:
    """Return the `COLUMNS` of each quantity as (column, quantity), and the names of the methods.

    At or near an end of its scale, such as 25 of 25, an estimate has no usable standard error. The
    limits are then the outermost of any imputation, and the p-value is the greatest.
    """
    hypothesis = test or Hypothesis()
    level = hypothesis.two_sided_level(level)
    pooled = imputation.rubins_rules(found.est, found.se, scale, level, degrees)
    p_value, is_above = imputation.t_test(pooled, hypothesis.margin), pooled.est > hypothesis.margin
    numbers, methods = np.array([*pooled, p_value]), ["rubin"] * len(p_value)
    with np.errstate(all="ignore"):
        is_regular = (found.se > 1e-12) & (found.se * scale.slope(found.est) < _WIDEST)
    is_usable = as_flags(np.isfinite(numbers[:-1]).all(axis=0) & is_regular.all(axis=0))
    for k in np.flatnonzero(found.is_credible).tolist():
        assert found.quantiles is not None
        numbers[:, k], is_above[k] = _mix(found, k, level, hypothesis.margin)
        is_usable[k], methods[k] = True, MIXED
    numbers[[1, 2, -1]] = hypothesis.one_sided(numbers[[1, 2, -1]], is_above)
    for k in np.flatnonzero(~is_usable).tolist():
        numbers[:, k], methods[k] = _envelope(found, k), "envelope"
    numbers[-1] = numbers[-1] if test else np.nan
    return numbers, methods


def _mix(found: Imputed, k: int, level: float, margin: float) -> tuple[Floats, bool]:
    assert found.quantiles is not None
    quantiles, est = found.quantiles[:, k], found.est[:, k]
    between, within = est.var(), np.mean(found.se[:, k] ** 2)
    below = float(imputation.mixture_cdf(quantiles, margin))
    if not quantiles.any() and not margin:  # two markers that rank everyone alike
        below = 0.5
    total = between + within
    limits, fmi = imputation.mixture_limits(quantiles, level), between / total if total else 0.0
    numbers = [est.mean(), *limits, total**0.5, np.nan, fmi, 2 * min(below, 1 - below)]
    return np.array(numbers), below < 0.5


def _envelope(found: Imputed, k: int) -> Floats:
    est = found.est[:, k]
    centre = est.mean() if np.isfinite(est).all() else np.quantile(est, 0.5, method="lower")
    limits = found.ql[:, k].min(), found.qh[:, k].max()
    return np.array([centre, *limits, np.nan, np.nan, np.nan, found.p_value[:, k].max()])
