"""Whether the chains have converged, and whether the model fits."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rocnreg._engines.analysis import Analysis
from rocnreg._engines.posterior import models_of, observations, tiles
from rocnreg._errors import InputError, listing, warn
from rocnreg._measures.fitted import Rows
from rocnreg._measures.intervals import reduced
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats
from rocnreg._workers.scheduler import Scheduler

_FEWEST_DRAWS = 40  # so that the first tenth of a chain has a variance worth the name
_MOST_AREAS = 3
_FURTHEST = 1e-15  # a CDF cannot be told from 1 beyond this


def traces(analysis: Analysis, rows: Rows, chains: int, scheduler: Scheduler) -> dict[str, Floats]:
    """Quantities that do not depend on the components' labels, each as (chain, draw)."""
    assert analysis.draws is not None
    shown = np.unique(np.linspace(0, len(rows) - 1, _MOST_AREAS).astype(int)).tolist()
    _, values = analysis.draws.read(analysis.areas(rows[shown]), scheduler)
    names = ["AUC"] if len(rows) == 1 else [f"AUC, row {row}" for row in shown]
    found = dict(zip(names, values["AUC"][:, 0], strict=True))
    for key, model, (design, y) in zip(
        "HD", models_of(analysis), observations(analysis), strict=False
    ):
        typical = model.at(design.mean(axis=0, keepdims=True))
        likelihood = sum(model.log_density(*tile).sum(axis=1) for tile in tiles(design, y))
        found[f"{key}: log-likelihood"] = likelihood
        found[f"{key}: mean"] = analysis.sign * typical.mean()[:, 0]
        found[f"{key}: sd"] = typical.sd()[:, 0]
        order = np.argsort(analysis.sign * y, kind="stable")
        at = order[(len(y) - 1) * np.arange(1, 4) // 4]
        densities = np.exp(model.log_density(design[at], y[at])).T
        found |= {f"{key}: density at Q{k + 1}": trace for k, trace in enumerate(densities)}
    return {name: trace.reshape(chains, -1) for name, trace in found.items()}


def diagnostics(quantities: dict[str, Floats]) -> pd.DataFrame:
    draws = next(iter(quantities.values())).shape[1]
    if draws < _FEWEST_DRAWS:
        raise InputError(
            f"Diagnostics need at least {_FEWEST_DRAWS} draws per chain, but nsave is {draws}."
        )
    rows = {name: [t.mean(), t.std(ddof=1), *_convergence(t)] for name, t in quantities.items()}
    columns = ["mean", "sd", "rhat", "ess_bulk", "ess_tail", "geweke_z"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    if (undefined := table.isna().any(axis=1)).any():
        warn(f"Some diagnostics are NaN, as these hardly vary: {listing(table.index[undefined])}.")
    return table


def _convergence(trace: Floats) -> list[float]:
    from arviz_stats.base import array_stats

    if np.ptp(trace) == 0:
        return [np.nan] * 4
    # R-hat compares chains, so a single one is cut in two.
    half = trace.shape[1] // 2
    several = trace if len(trace) > 1 else trace[:, : 2 * half].reshape(2, half)
    with np.errstate(all="ignore"):
        scores = [_geweke(chain) for chain in trace]
        return [
            float(array_stats.rhat(several)),
            float(array_stats.ess(trace, method="bulk")),
            float(array_stats.ess(trace, method="tail", prob=(0.05, 0.95))),
            max(scores, key=abs),
        ]


def _geweke(chain: Floats) -> float:
    """The first tenth's mean against the last half's (Geweke 1992)."""
    from arviz_stats.base import array_stats

    chain = (chain - chain.mean()) / chain.std()
    early, late = chain[: len(chain) // 10], chain[len(chain) // 2 :]
    variances = (p.var(ddof=1) / array_stats.ess(p[None], method="mean") for p in (early, late))
    return float((early.mean() - late.mean()) / np.sqrt(sum(variances)))


def quantile_residuals(
    model: MixtureRegression, design: Floats, y: Floats, sign: float, level: float
) -> Floats:
    """Each order statistic over the draws, as (est, ql, qh) by rank (Dunn and Smyth 1996)."""
    ordered = np.empty((len(y), len(model)))
    for start in range(0, len(model), 256):
        part = model[range(start, start + 256)].cdf(design, y).clip(_FURTHEST, 1 - _FURTHEST)
        ordered[:, start : start + 256] = np.sort(sign * ndtri(part)).T
    return reduced(ordered, level)
