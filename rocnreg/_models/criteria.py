"""WAIC (Watanabe 2010), the CPO (Geisser and Eddy 1979) and DIC (Celeux and others 2006)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats


@dataclass(frozen=True, eq=False)
class Pointwise:
    """Summaries over the draws of each observation's density f."""

    mean_log: Floats
    variance_log: Floats
    log_mean: Floats
    log_cpo: Floats


def pointwise(model: MixtureRegression, design: Floats, y: Floats) -> Floats:
    """The fields of `Pointwise`, stacked. Holds draws times rows, so give it a few rows."""
    logs, draws = model.log_density(design, y), len(model)
    mean, highest, lowest = logs.mean(axis=0), logs.max(axis=0), logs.min(axis=0)
    work = logs - mean
    variance = np.einsum("sn,sn->n", work, work) / max(draws - 1, 1)
    log_mean = highest + np.log(np.exp(np.subtract(logs, highest, out=work), out=work).mean(axis=0))
    # Importance weights 1 / f, truncated (Ionides 2008); scaled so that the largest is one.
    inverse = np.exp(np.subtract(lowest, logs, out=work), out=work)
    cap = np.sqrt(draws) * inverse.mean(axis=0)
    capped = np.maximum(inverse[:, cap < 1], cap[cap < 1])
    kept_share, weight = np.full(len(y), float(draws)), inverse.sum(axis=0)
    kept_share[cap < 1] = (cap[cap < 1] / capped).sum(axis=0)
    weight[cap < 1] = np.minimum(inverse[:, cap < 1], cap[cap < 1]).sum(axis=0)
    return np.array([mean, variance, log_mean, lowest + np.log(kept_share / weight)])


def waic(values: Pointwise) -> tuple[float, float]:
    """The criterion and its penalty."""
    penalty = float(values.variance_log.sum())
    return -2 * (float(values.log_mean.sum()) - penalty), penalty


def dic(
    values: Pointwise, model: MixtureRegression, design: Floats, y: Floats
) -> tuple[float, float]:
    """The criterion and its penalty. Only a single normal has parameters that can be averaged."""
    plugged_in = values.log_mean
    if model.components == 1:
        sd = np.sqrt((model.sds**2).mean(axis=0, keepdims=True))
        average = MixtureRegression(model.beta.mean(axis=0, keepdims=True), sd, np.ones((1, 1)))
        plugged_in = average.log_density(design, y)
    mean_deviance = -2 * float(values.mean_log.sum())
    penalty = mean_deviance + 2 * float(plugged_in.sum())
    return mean_deviance + penalty, penalty
