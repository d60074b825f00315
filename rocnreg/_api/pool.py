"""One result from those of several imputed data sets."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._data.newdata import exposure_of
from rocnreg._data.privacy import Exposure
from rocnreg._errors import InputError, listing
from rocnreg._inference.imputation import COLUMNS, Imputed, pool_estimates
from rocnreg._interface.public import public
from rocnreg._intervals import imputation
from rocnreg._intervals.differences import Hypothesis, holm
from rocnreg._intervals.imputation import IDENTITY, LOG, LOGIT, Scale
from rocnreg._intervals.interval import CREDIBLE
from rocnreg._metrics.summaries import Request
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._results.base import Fit, curves_of, require_rows
from rocnreg._results.comparison import Comparison, CurveComparison
from rocnreg._results.cutoff_tables import rule_of
from rocnreg._results.imputation import PooledImputations
from rocnreg._results.operating_points import OperatingPoints


@public()
def pool(results: Iterable[Fit | Comparison | OperatingPoints]) -> PooledImputations:
    """Pool the results of one analysis over multiply imputed data.

    Rubin's (1987) rules are applied to the logits of areas and rates, the logarithms of likelihood
    ratios, and differences as they are, with Barnard and Rubin's (1999) degrees of freedom.
    Posteriors are mixed. The imputations must have used the outcome, or they weaken the marker.

    Parameters
    ----------
    results : iterable of Fit, Comparison or OperatingPoints
        One for each imputed data set, such as ``[fit.refit(one) for one in imputed]``. They need
        intervals, and the same `newdata` and cut-offs.

    Returns
    -------
    PooledImputations

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> imputed = [data.fillna({"y_gaps": data.y + shift}) for shift in (-1, 0, 1)]
    >>> fit = rocnreg.pooledROC_emp("y_gaps", "status", 0, data, ci_method="delong")
    >>> rocnreg.pool([fit.refit(one) for one in imputed]).AUC.round(3).tolist()
    [0.767, 0.716, 0.811]
    """
    given = _read_results(results)
    with Scheduler():
        each = list(map(_lines_of, given))
    _require_alike(each)
    first, level = each[0], given[0].ci_level
    table = first.table.drop(columns=["prob_positive", "prob_above_margin"], errors="ignore")
    names = np.array(first.names)
    place = table.columns.get_loc("ci_level")
    table.insert(place, "df", np.nan)
    table.insert(place + 1, "fmi", np.nan)
    degrees = min(one.degrees for one in each)
    for name in dict.fromkeys(first.names):
        lines = names == name
        numbers, methods = pool_estimates(
            _gather(each, lines), first.scale(name), level, degrees, first.hypothesis
        )
        table.loc[lines, list(COLUMNS)], table.loc[lines, "ci_method"] = numbers.T, methods
        if "p_holm" in table:
            rows = 1 if first.newdata is None else len(first.newdata)
            table.loc[lines, "p_holm"] = holm(numbers[-1].reshape(-1, rows)).ravel()
    return PooledImputations(
        m=len(given),
        newdata=first.newdata,
        ci_level=level,
        _table=table,
        _names=tuple(first.names),
        _curve=_mean_curve(given, level, degrees),
        _hypothesis=first.hypothesis,
        _factors=first.factors,
        _exposure=max(one.exposure for one in each),
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class _Lines:
    """One result's summary table, with what pooling needs besides."""

    table: pd.DataFrame
    names: Sequence[str]  # of each line's quantity
    quantiles: Floats | None  # of each line's posterior
    rows: int
    degrees: int
    newdata: pd.DataFrame | None
    factors: frozenset[str]
    exposure: Exposure
    settings: Mapping[str, object]  # what must be the same in all, and no line shows
    hypothesis: Hypothesis | None = None
    request: Request | None = None

    def scale(self, name: str) -> Scale:
        if self.hypothesis:
            return IDENTITY
        if (request := self.request) is None:
            return LOG if name.startswith("lr_") else LOGIT
        unit, factor = partial(request.to_unit_scale, name), request.scale_factor(name)
        return Scale(
            lambda area: LOGIT.forward(unit(area)),
            lambda value: request.to_reported_scale(name, LOGIT.backward(value)),
            lambda area: LOGIT.slope(unit(area)) / factor,
        )


def _read_results(results: object) -> list[Any]:
    if not pd.api.types.is_list_like(results) or isinstance(results, Mapping | pd.DataFrame):
        raise TypeError(
            "results must list one result for each imputed data set, as in pool([fit.refit(one) "
            f"for one in imputed]), not {arguments.shown(results)}."
        )
    given = arguments.listed(results)
    for one in given:
        if not isinstance(one, Fit | Comparison | OperatingPoints) or isinstance(
            one, CurveComparison
        ):
            raise TypeError(
                "pool takes fits, operating points, or comparisons of areas or rates, not "
                f"{arguments.shown(one)}."
            )
    if len(given) < 2:
        raise InputError(f"pool needs at least two imputations, but was given {len(given)}.")
    if len(kinds := dict.fromkeys(type(one).__name__ for one in given)) > 1:
        raise InputError(f"The results must be of one analysis, but they are {listing(kinds)}.")
    return given


def _lines_of(result: Fit | Comparison | OperatingPoints) -> _Lines:
    if isinstance(result, Fit):
        return _lines_of_fit(result)
    if isinstance(result, OperatingPoints):
        return _lines_of_points(result)
    if result._sample is None:
        raise InputError("A comparison that an earlier release saved cannot be pooled. Repeat it.")
    return _Lines(
        table=result.to_frame(summary=True),
        names=result.to_frame()["measure"].tolist(),
        quantiles=result._quantiles,
        rows=result._sample[0],
        degrees=result._sample[1],
        newdata=result.newdata,
        factors=result._factors,
        exposure=result._exposure,
        settings={
            "alternative or margin": result._hypothesis,
            "pairing": result.paired,
            "cut-offs": result._cutoffs,
        },
        hypothesis=result._hypothesis,
    )


def _lines_of_fit(fit: Fit) -> _Lines:
    curves, newdata, quantiles = curves_of(fit), fit._curve_covariates(), None
    analysis, dataset = curves.analysis, curves.analysis.dataset
    table = Fit._summary_table(fit)
    if curves.are_credible:
        require_rows(fit, "Mixing posteriors")
        assert analysis.draws is not None
        draws = analysis.draws.read(analysis.areas(curves.rows))[1]
        quantiles = np.vstack(
            [imputation.posterior_quantiles(draws[n][:, 0]) for n in curves.areas]
        )
    return _Lines(
        table=table,
        names=[name for name in curves.areas for _ in range(len(curves.rows))],
        quantiles=quantiles,
        rows=sum(dataset.totals),
        degrees=dataset.complete_degrees,
        newdata=newdata,
        factors=dataset.used_as_factor,
        exposure=exposure_of(newdata, dataset),
        settings={
            "direction": fit.direction,
            "covariates": sorted(dataset.covariates),
            "p": fit.p.tolist(),
        },
        request=analysis.request,
    )


def _lines_of_points(points: OperatingPoints) -> _Lines:
    like, kept, quantiles = rule_of(points).like, points._quantiles, None
    rows = 1 if points.newdata is None else len(points.newdata)
    order = [(k, name) for k in range(len(points.thresholds)) for name in points._intervals]
    if kept is not None:
        quantiles = np.vstack([kept[name][:, k] for k, name in order])
    elif points._are_credible:
        raise InputError("These are too many posteriors to mix. Ask for fewer rows or cut-offs.")
    return _Lines(
        table=points.to_frame(summary=True),
        names=[name for _, name in order for _ in range(rows)],
        quantiles=quantiles,
        rows=sum(like.totals),
        degrees=like.complete_degrees,
        newdata=points.newdata,
        factors=points._caption.factors,
        exposure=points._caption.exposure,
        settings={"cut-offs": points.thresholds.tolist(), "direction": points._positive},
    )


def _require_alike(each: Sequence[_Lines]) -> None:
    first = each[0]
    if any(one.table["ql"].isna().all() for one in each):
        raise InputError("pool needs each result's standard error. Make them with B above 0.")
    if len(sizes := dict.fromkeys(one.rows for one in each)) > 1:
        raise InputError(
            f"The imputations differ in size: their results used {listing(sizes)} rows. Each must "
            "hold the same subjects, with every missing value filled in."
        )
    for one in each[1:]:
        differs = {name: value != one.settings[name] for name, value in first.settings.items()}
        if first.newdata is not None:
            differs["newdata"] = not first.newdata.reset_index(drop=True).equals(
                one.newdata.reset_index(drop=True) if one.newdata is not None else None
            )
        differs["ci_level"] = one.table["ci_level"].max() != first.table["ci_level"].max()
        differs["markers"] = {*one.table["label"]} != {*first.table["label"]}
        differs["measures"] = list(one.names) != list(first.names) or bool(
            first.request and not one.table["measure"].equals(first.table["measure"])
        )
        if name := next((name for name, flag in differs.items() if flag), None):
            raise InputError(f"The results differ in their {name}. Give each call the same.")


def _gather(each: Sequence[_Lines], lines: Any) -> Imputed:
    tables = [one.table[lines] for one in each]
    columns = {
        n: np.array([t[n] for t in tables], float) for n in ("est", "ql", "qh", "se", "p_value")
    }
    kept = [one.quantiles[lines] for one in each if one.quantiles is not None]
    is_credible = np.all([table["ci_method"] == CREDIBLE for table in tables], axis=0)
    is_mixed = len(kept) == len(each)
    quantiles = np.array(kept) if is_mixed else None
    return Imputed(**columns, quantiles=quantiles, is_credible=is_credible & is_mixed)


def _mean_curve(results: Sequence[Any], level: float, degrees: int) -> Floats | None:
    """Return the FPFs of fits that have one curve, above its mean and any limits."""
    first = results[0]
    if not isinstance(first, Fit) or first._curve_covariates() is not None:
        return None
    if "ROC" not in curves_of(first).intervals:
        return None
    curves = [curves_of(fit).intervals["ROC"] for fit in results]
    est, *limits = np.array([curve.values[:, 0] for curve in curves]).swapaxes(0, 1)
    if not limits:
        return np.array([first.p, est.mean(axis=0)])
    se = np.array([curve.se[0] for curve in curves])
    found = Imputed(est, limits[0], limits[1], se, np.full(est.shape, np.nan), None, ())
    low, high = pool_estimates(found, LOGIT, level, degrees)[0][1:3]
    order = np.argsort(first.p)  # A curve never falls, though its logit's limits can near 0 or 1.
    low[order] = np.fmax.accumulate(low[order])
    high[order[::-1]] = np.fmin.accumulate(high[order[::-1]])
    # Near a curve's ends, the fits' own limits are wider than their standard errors say.
    own_low, own_high = np.mean(limits, axis=1)
    return np.array([first.p, est.mean(axis=0), np.fmin(low, own_low), np.fmax(high, own_high)])
