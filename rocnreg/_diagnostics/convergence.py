"""Whether the chains have converged, and whether the model fits."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rocnreg._core.analysis import Curves
from rocnreg._core.chains import AnyChains, GroupDraws
from rocnreg._data.orientation import Orientation
from rocnreg._data.study import Group
from rocnreg._errors import InputError, listing, warn
from rocnreg._intervals.percentile import reduced
from rocnreg._models.mixture_regression import batches
from rocnreg._numerics.arrays import Floats, as_floats, require_memory
from rocnreg._parallel.scheduler import Scheduler

_FEWEST_DRAWS = 40  # so that the first tenth of a chain has a variance worth the name
_FEWEST_TO_SPLIT = 8
_MOST_AREAS = 3
_FURTHEST = 1e-15  # a CDF cannot be told from 1 beyond this


@dataclass(frozen=True, eq=False)
class Trace:
    """A quantity that does not depend on the components' labels: a group's, or a row's area."""

    what: str
    draws: Floats  # (chain, draw)
    group: Group | None = None
    row: int | None = None  # if there are several

    @property
    def name(self) -> str:
        if self.group is not None:
            return f"{self.group.short}: {self.what}"
        return self.what if self.row is None else f"{self.what}, row {self.row}"


def traces(curves: Curves[AnyChains]) -> list[Trace]:
    analysis, rows, chains = curves.analysis, curves.rows, curves.analysis.chains
    shown = np.unique(np.linspace(0, len(rows) - 1, _MOST_AREAS).astype(int)).tolist()
    with Scheduler() as scheduler:
        areas = analysis.draws.read(analysis.areas(rows[shown]), scheduler)[1][analysis.area][:, 0]
        found = [
            Trace(analysis.area, area.reshape(chains, -1), row=row if len(rows) > 1 else None)
            for row, area in zip(shown, areas, strict=True)
        ]
        for group, draws in zip(analysis.study.modelled, analysis.groups(), strict=True):
            own = _quantities(draws, analysis.study.orientation)
            found += [Trace(what, one.reshape(chains, -1), group) for what, one in own.items()]
    return found


def moments(draws: GroupDraws, orientation: Orientation) -> dict[str, Floats]:
    """Of the marker as it is modelled, at the average row of the design."""
    typical = draws.model.at(draws.design.mean(axis=0, keepdims=True))
    return {"mean": orientation.signed(typical.mean()[:, 0]), "sd": typical.sd()[:, 0]}


def _quantities(draws: GroupDraws, orientation: Orientation) -> dict[str, Floats]:
    model, design, y = draws.model, draws.design, draws.y
    likelihood = sum(model.log_density(*rows).sum(axis=1) for rows in batches(design, y))
    order = np.argsort(orientation.signed(y), kind="stable")
    at = order[(len(y) - 1) * np.arange(1, 4) // 4]
    densities = np.exp(model.log_density(design[at], y[at])).T
    return {
        "log-likelihood": as_floats(likelihood),
        **moments(draws, orientation),
    } | {f"density at Q{k + 1}": trace for k, trace in enumerate(densities)}


def convergence(found: Sequence[Trace]) -> pd.DataFrame:
    quantities, draws = {trace.name: trace.draws for trace in found}, found[0].draws.shape[1]
    if draws < _FEWEST_DRAWS:
        raise InputError(
            f"Diagnostics need at least {_FEWEST_DRAWS} draws per chain, but nsave is {draws}."
        )
    rows = {name: [t.mean(), t.std(ddof=1), *_statistics(t)] for name, t in quantities.items()}
    columns = ["mean", "sd", "rhat", "ess_bulk", "ess_tail", "geweke_z"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    if (undefined := table.isna().any(axis=1)).any():
        warn(f"Some diagnostics are NaN, as these hardly vary: {listing(table.index[undefined])}.")
    return table


def mixing(trace: Floats) -> tuple[float, float]:
    """R-hat and the bulk's effective size, of (chain, draw). Too few draws count as they are."""
    from arviz_stats.base import array_stats

    if np.ptp(trace) == 0 or trace.shape[1] < _FEWEST_TO_SPLIT:
        return np.nan, float(trace.size)
    with np.errstate(all="ignore"):
        return split_rhat(trace), float(array_stats.ess(trace, method="bulk"))


def split_rhat(draws: Floats) -> float:
    """The rank-normalised split R-hat (Vehtari and others 2021) of draws as (chain, draw).

    arviz-stats has it for two chains or more. Here each chain is halved once, even a single one.
    """
    from arviz_stats.base import array_stats
    from scipy.stats import rankdata

    def of_ranks(values: Floats) -> float:
        scores = ndtri((rankdata(values).reshape(values.shape) - 3 / 8) / (values.size + 1 / 4))
        return float(array_stats.rhat(scores, method="identity"))

    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])
    return max(of_ranks(halves), of_ranks(np.abs(halves - np.median(halves))))


def _statistics(trace: Floats) -> list[float]:
    from arviz_stats.base import array_stats

    if np.ptp(trace) == 0:
        return [np.nan] * 4
    with np.errstate(all="ignore"):
        scores = [_geweke(chain) for chain in trace]
        return [
            *mixing(trace),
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


def quantile_residuals(curves: Curves[AnyChains]) -> list[tuple[Floats, Floats]]:
    """Of each modelled group, by rank: the normal quantile, and the residual's (est, ql, qh).

    Each is an order statistic over the draws (Dunn and Smyth 1996).
    """
    found, orientation = [], curves.analysis.study.orientation
    for draws in curves.analysis.groups():
        model, size = draws.model, len(draws.y)
        require_memory((size, len(model)), "The quantile residuals", "nsave")
        ordered = np.empty((size, len(model)))
        for start in range(0, len(model), 256):
            part = model[range(start, start + 256)].cdf(draws.design, draws.y)
            residuals = orientation.signed(ndtri(part.clip(_FURTHEST, 1 - _FURTHEST)))
            ordered[:, start : start + 256] = np.sort(residuals).T
        offset = 3 / 8 if size <= 10 else 1 / 2  # the plotting positions of R's qqnorm
        levels = (np.arange(1, size + 1) - offset) / (size + 1 - 2 * offset)
        found.append((ndtri(levels), reduced(ordered, curves.level)))
    return found
