"""WAIC (Watanabe 2010), the CPO (Geisser and Eddy 1979) and DIC (Celeux and others 2006)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._compiled.jit import jit_no_alloc
from rocnreg._compiled.simd import (
    WIDTH,
    aligned_zeros,
    broadcast,
    load,
    maximum,
    minimum,
    optimise_for_size,
    store,
)
from rocnreg._compiled.special import exp, log
from rocnreg._models.mixture import MixtureRegression
from rocnreg._models.mixture_loops import tiled


@dataclass(frozen=True, eq=False)
class Pointwise:
    """Summaries over the draws of each observation's density f."""

    mean_log: Floats
    variance_log: Floats
    log_mean: Floats
    log_cpo: Floats


def pointwise(model: MixtureRegression, design: Floats, y: Floats) -> Floats:
    """Return the fields of `Pointwise`, stacked. It holds draws times rows, so pass few rows."""
    logs = model.log_density_in(tiled(design, y))
    out = np.empty((4, logs.shape[1]))
    _summarise(logs, aligned_zeros(len(logs), WIDTH), out)
    return out[:, : len(y)]


@jit_no_alloc
def _summarise(logs: Floats, inverses: Floats, out: Floats) -> None:
    optimise_for_size()
    draws = len(logs)
    for i in range(0, logs.shape[1], WIDTH):
        mean, highest, lowest = broadcast(0.0), broadcast(-np.inf), broadcast(np.inf)
        for draw in range(draws):
            log_f = load(logs, draw, i)
            store(log_f, inverses, draw, 0)
            mean, highest, lowest = mean + log_f, maximum(log_f, highest), minimum(log_f, lowest)
        mean = mean / draws
        squares = densities = weight = kept_share = kept_weight = broadcast(0.0)
        for draw in range(draws):
            log_f = load(inverses, draw, 0)
            squares += (log_f - mean) * (log_f - mean)
            densities += exp(log_f - highest)
            # Importance weights 1 / f, scaled so that the largest is one.
            inverse = exp(lowest - log_f)
            store(inverse, inverses, draw, 0)
            weight += inverse
        cap = weight / math.sqrt(draws)  # at which they are truncated (Ionides 2008)
        for draw in range(draws):
            inverse = load(inverses, draw, 0)
            kept_share += cap / maximum(inverse, cap)
            kept_weight += minimum(inverse, cap)
        store(mean, out, 0, i)
        store(squares / maximum(draws - 1, 1), out, 1, i)
        store(highest + log(densities / draws), out, 2, i)
        store(lowest + log(kept_share / kept_weight), out, 3, i)


def waic(values: Pointwise) -> tuple[float, float]:
    """Return the criterion and its penalty."""
    penalty = float(values.variance_log.sum())
    return -2 * (float(values.log_mean.sum()) - penalty), penalty


def dic(
    values: Pointwise, model: MixtureRegression, design: Floats, y: Floats
) -> tuple[float, float]:
    """Return the criterion and its penalty. Only a single normal's parameters can be averaged."""
    plugged_in = values.log_mean
    if model.components == 1:
        sd = np.sqrt((model.sds**2).mean(axis=0, keepdims=True))
        average = MixtureRegression.single(model.beta.mean(axis=0), sd)
        plugged_in = average.log_density(design, y)
    mean_deviance = -2 * float(values.mean_log.sum())
    penalty = mean_deviance + 2 * float(plugged_in.sum())
    return mean_deviance + penalty, penalty
