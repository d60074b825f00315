"""WAIC (Watanabe 2010), the CPO (Geisser and Eddy 1979) and DIC (Celeux and others 2006)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rocnreg._models.mixture_regression import MixtureRegression, tiled
from rocnreg._numerics.arrays import Floats
from rocnreg._numerics.compiling import lean_kernel
from rocnreg._numerics.lanes import LANES, aligned, keep_small, larger, load, smaller, spread, store
from rocnreg._numerics.special import exp, log


@dataclass(frozen=True, eq=False)
class Pointwise:
    """Summaries over the draws of each observation's density f."""

    mean_log: Floats
    variance_log: Floats
    log_mean: Floats
    log_cpo: Floats


def pointwise(model: MixtureRegression, design: Floats, y: Floats) -> Floats:
    """The fields of `Pointwise`, stacked. Holds draws times rows, so give it a few rows."""
    logs = model.log_density_in(tiled(design, y))
    out = np.empty((4, logs.shape[1]))
    _summarise(logs, aligned(len(logs), LANES), out)
    return out[:, : len(y)]


@lean_kernel
def _summarise(logs: Floats, inverses: Floats, out: Floats) -> None:
    keep_small()
    draws = len(logs)
    for i in range(0, logs.shape[1], LANES):
        mean, highest, lowest = spread(0.0), spread(-np.inf), spread(np.inf)
        for draw in range(draws):
            own = load(logs, draw, i)
            store(own, inverses, draw, 0)
            mean, highest, lowest = mean + own, larger(own, highest), smaller(own, lowest)
        mean = mean / draws
        squares = densities = weight = kept_share = kept_weight = spread(0.0)
        for draw in range(draws):
            own = load(inverses, draw, 0)
            squares += (own - mean) * (own - mean)
            densities += exp(own - highest)
            # Importance weights 1 / f, scaled so that the largest is one.
            inverse = exp(lowest - own)
            store(inverse, inverses, draw, 0)
            weight += inverse
        cap = weight / math.sqrt(draws)  # at which they are truncated (Ionides 2008)
        for draw in range(draws):
            inverse = load(inverses, draw, 0)
            kept_share += cap / larger(inverse, cap)
            kept_weight += smaller(inverse, cap)
        store(mean, out, 0, i)
        store(squares / larger(draws - 1, 1), out, 1, i)
        store(highest + log(densities / draws), out, 2, i)
        store(lowest + log(kept_share / kept_weight), out, 3, i)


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
        average = MixtureRegression.single(model.beta.mean(axis=0), sd)
        plugged_in = average.log_density(design, y)
    mean_deviance = -2 * float(values.mean_log.sum())
    penalty = mean_deviance + 2 * float(plugged_in.sum())
    return mean_deviance + penalty, penalty
