"""MCMC convergence: the table of diagnostics, and the check that a fit's areas have mixed.

arviz-stats is slow to import, so it is imported where it is used.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.chains import AnyMcmc, GroupDraws, effective_draws_key
from rocnreg._arrays import Floats, as_floats
from rocnreg._data.dataset import Group
from rocnreg._data.orientation import Orientation
from rocnreg._diagnostics.base import Check, CheckContext, CheckResult
from rocnreg._diagnostics.residuals import MAX_ROWS_QUICK
from rocnreg._diagnostics.sensitivity import AREA_NAMES, describe_row
from rocnreg._errors import InputError, listing, warn
from rocnreg._models.mixture import batches
from rocnreg._parallel.scheduler import Scheduler

_MIN_DRAWS = 40  # so that the first tenth of a chain has a usable variance
_MIN_DRAWS_TO_SPLIT = 8
_MAX_TRACED_AREAS = 3

_RHAT, _POOR_RHAT = 1.05, 1.2
_ESS, _POOR_ESS = 100, 25
_SAFE_ROUGH_ESS = 60  # by batch means, from which a new fit's draws are not read again
_QUANTILE_ERROR = 2.7  # that of a 2.5% quantile, in Monte Carlo errors of the mean
_NEGLIGIBLE_ERROR = 0.01


@dataclass(frozen=True, eq=False)
class Trace:
    """The draws of a group's quantity or of a row's area. Neither depends on component labels."""

    what: str
    draws: Floats  # (chain, draw)
    group: Group | None = None
    row: int | None = None  # if there are several

    @property
    def name(self) -> str:
        if self.group is not None:
            return f"{self.group.short}: {self.what}"
        return self.what if self.row is None else f"{self.what}, row {self.row}"


def traces(curves: Curves[AnyMcmc]) -> list[Trace]:
    """The area at the first, middle and last row, then each modelled group's quantities."""
    analysis, rows, chains = curves.analysis, curves.rows, curves.analysis.chains
    shown = np.unique(np.linspace(0, len(rows) - 1, _MAX_TRACED_AREAS).astype(int)).tolist()
    with Scheduler():
        areas = analysis.draws.read(analysis.areas(rows[shown]))[1][analysis.area][:, 0]
        found = [
            Trace(analysis.area, area.reshape(chains, -1), row=row if len(rows) > 1 else None)
            for row, area in zip(shown, areas, strict=True)
        ]
        for draws in analysis.groups():
            for part in draws.strata:
                where = f" ({part.group.within})" * bool(part.group.within)
                for what, values in _group_quantities(part, analysis.dataset.orientation).items():
                    found.append(Trace(what + where, values.reshape(chains, -1), draws.group))
    return found


def marker_moments(draws: GroupDraws, orientation: Orientation) -> dict[str, Floats]:
    """Each draw's mean and sd of the marker as it is modelled, at the average row of the design."""
    average = draws.model.at(np.average(draws.design, 0, draws.group.weights, keepdims=True))
    return {"mean": orientation.signed(average.mean()[:, 0]), "sd": average.sd()[:, 0]}


def _group_quantities(draws: GroupDraws, orientation: Orientation) -> dict[str, Floats]:
    model, design, y = draws.model, draws.design, draws.y
    likelihood = sum(model.log_density(*rows).sum(axis=1) for rows in batches(design, y))
    order = np.argsort(orientation.signed(y), kind="stable")
    quartiles = order[(len(y) - 1) * np.arange(1, 4) // 4]
    densities = np.exp(model.log_density(design[quartiles], y[quartiles])).T
    return {
        "log-likelihood": as_floats(likelihood),
        **marker_moments(draws, orientation),
        **{f"density at Q{k}": density for k, density in enumerate(densities, 1)},
    }


def convergence_table(found: Sequence[Trace]) -> pd.DataFrame:
    if (count := found[0].draws.shape[1]) < _MIN_DRAWS:
        raise InputError(
            f"Diagnostics need at least {_MIN_DRAWS} draws per chain, but nsave is {count}."
        )
    rows = {trace.name: _summarise(trace.draws) for trace in found}
    columns = ["mean", "sd", "rhat", "ess_bulk", "ess_tail", "geweke_z"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    if (undefined := table.isna().any(axis=1)).any():
        warn(f"Some diagnostics are NaN, as these hardly vary: {listing(table.index[undefined])}.")
    return table


def _summarise(draws: Floats) -> list[float]:
    from arviz_stats.base import array_stats

    moments = [draws.mean(), draws.std(ddof=1)]
    if np.ptp(draws) == 0:
        return moments + [np.nan] * 4
    with np.errstate(all="ignore"):
        tail = float(array_stats.ess(draws, method="tail", prob=(0.05, 0.95)))
        return [*moments, *_rhat_and_ess(draws), tail, max(map(_geweke_z, draws), key=abs)]


def _rhat_and_ess(draws: Floats) -> tuple[float, float]:
    """R-hat and the bulk's effective sample size. Too few draws to split count as they are."""
    from arviz_stats.base import array_stats

    if np.ptp(draws) == 0 or draws.shape[1] < _MIN_DRAWS_TO_SPLIT:
        return np.nan, float(draws.size)
    with np.errstate(all="ignore"):
        return split_rhat(draws), float(array_stats.ess(draws, method="bulk"))


def split_rhat(draws: Floats) -> float:
    """The rank-normalised split R-hat (Vehtari and others 2021) of draws as (chain, draw).

    arviz-stats has it for two chains or more. Here each chain is halved once, even a single one.
    """
    from arviz_stats.base import array_stats
    from scipy.stats import rankdata

    def rhat_of_ranks(values: Floats) -> float:
        scores = ndtri((rankdata(values).reshape(values.shape) - 3 / 8) / (values.size + 1 / 4))
        return float(array_stats.rhat(scores, method="identity"))

    half = draws.shape[1] // 2
    halves = np.vstack([draws[:, :half], draws[:, -half:]])
    return max(rhat_of_ranks(halves), rhat_of_ranks(np.abs(halves - np.median(halves))))


def _geweke_z(chain: Floats) -> float:
    """The first tenth's mean against the last half's (Geweke 1992)."""
    from arviz_stats.base import array_stats

    chain = (chain - chain.mean()) / chain.std()
    early, late = chain[: len(chain) // 10], chain[len(chain) // 2 :]
    variances = (p.var(ddof=1) / array_stats.ess(p[None], method="mean") for p in (early, late))
    return float((early.mean() - late.mean()) / np.sqrt(sum(variances)))


def mixes_poorly(curves: Curves[AnyMcmc]) -> bool:
    context = CheckContext(curves, False, MAX_ROWS_QUICK)
    return any(result.is_poor for result in check_mixing(context, curves.analysis))


def check_mixing(context: CheckContext, analysis: AnyMcmc) -> Iterator[CheckResult]:
    """R-hat and the effective sample size of the area and row that mix worst."""
    rough_ess, name, _ = _slowest_area(context.curves)
    if rough_ess >= _SAFE_ROUGH_ESS and not context.thorough:
        return
    area, draws = slowest_trace(context, analysis)
    rhat, ess = _rhat_and_ess(draws)
    size = float(np.fmin(ess, draws.size))  # in a short chain, chance can put it higher
    error = _QUANTILE_ERROR * float(draws.std()) / math.sqrt(size)
    matters = error > _NEGLIGIBLE_ERROR * analysis.request.scale_factor(name)
    consequence = f"Another seed could move its limits by {error:.2f}." if matters else ""
    yield CheckResult(
        check=Check.RHAT,
        statistic=f"of {area}",
        value=rhat,
        detected=rhat > _RHAT,
        problem=f"The draws of {area} have not converged (R-hat {rhat:.2f})",
        consequence=consequence if rhat > _POOR_RHAT and size < _ESS else "",
    )
    yield CheckResult(
        check=Check.ESS,
        statistic=f"of {area}",
        value=ess,
        detected=size < _ESS,
        problem=f"The draws of {area} have an effective sample size of only {size:.0f}",
        consequence=consequence if size < _POOR_ESS else "",
    )


def slowest_trace(context: CheckContext, analysis: AnyMcmc) -> tuple[str, Floats]:
    """The area that mixes worst, in words, and its draws as (chain, draw)."""
    rows, (_, name, row) = context.curves.rows, _slowest_area(context.curves)
    with Scheduler(progress=False):
        draws = analysis.draws.read(analysis.areas(rows[[row]]))[1][name]
    return AREA_NAMES[name] + describe_row(rows, row), draws.reshape(analysis.chains, -1)


def _slowest_area(curves: Curves[AnyAnalysis]) -> tuple[float, str, int]:
    """The least effective sample size by batch means, with its area's name and its row."""
    names = curves.areas.keys() & AREA_NAMES.keys()
    rough = {name: curves.parameters[effective_draws_key(name)].ravel() for name in names}
    return min((float(sizes.min()), name, int(sizes.argmin())) for name, sizes in rough.items())
