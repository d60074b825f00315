"""Ruling out, ruling in, and the zone between."""

from __future__ import annotations

from typing import Any

import numpy as np

from rocnreg._analysis.roc_glm import GlmAnalysis
from rocnreg._api.thresholds import (
    compute_threshold_AROC,
    compute_threshold_cROC,
    compute_threshold_pooledROC,
)
from rocnreg._config import config_context
from rocnreg._data import arguments
from rocnreg._data.controls import Data, Workers
from rocnreg._data.requirements import require_one_sided
from rocnreg._errors import InputError
from rocnreg._inference.grey_zone import count_zones, rates_along_marker
from rocnreg._interface.public import public
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results.base import Fit, curves_of, require_rows, spec_of
from rocnreg._results.cutoff_tables import rule_of
from rocnreg._results.families import AdjustedFit, ConditionalFit, PooledFit, family_of
from rocnreg._results.grey_zone import GreyZone

_FUNCTIONS: dict[type[Fit], Any] = {
    PooledFit: compute_threshold_pooledROC,
    ConditionalFit: compute_threshold_cROC,
    AdjustedFit: compute_threshold_AROC,
}


@public()
def grey_zone(
    fit: Fit,
    sensitivity: float = 0.95,
    specificity: float = 0.95,
    *,
    newdata: Data = None,
    B: int | None = None,
    ci_level: float | None = None,
    rng: Seed = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    progress: bool | None = None,
) -> GreyZone:
    """Give a cut-off that rules disease out, one that rules it in, and who lies between them.

    This is the grey zone of Coste and Pouchot (2003). The fit's subjects are counted, each against
    the cut-offs at their own covariates. Where one cut-off can meet both aims there is no grey
    zone, and the middle of the two is used.

    Parameters
    ----------
    fit : Fit
        Any fit of two groups.
    sensitivity : float
        The share of the diseased who must not be ruled out.
    specificity : float
        The share of the healthy who must not be ruled in.
    newdata : data frame or dict of columns, optional
        The covariate values at which to show the cut-offs. The default is the grid of `cROCData`.
    B : int, optional
        Bootstrap replicates, for the limits of a frequentist fit's cut-offs. The default is as many
        as the fit has.
    ci_level : float, optional
        The level of the intervals. The default is the fit's.
    rng
        The default is the fit's.

    Returns
    -------
    GreyZone

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> found = rocnreg.grey_zone(fit, sensitivity=0.9, specificity=0.9)
    >>> found.thresholds["est"].round(1).tolist(), found.lr["est"].round(2).tolist()
    ([25.5, 30.1], [0.26, 0.9, 4.24])
    """
    if (family := family_of(fit, "fit")) not in _FUNCTIONS:
        raise InputError(
            "grey_zone is for two groups. For three classes, compute_threshold_surface gives a "
            "pair of cut-offs."
        )
    require_rows(fit, "grey_zone")
    require_one_sided(curves_of(fit).analysis.dataset, "grey_zone", "Fit one end at a time.")
    aims = (
        arguments.fraction(sensitivity, "sensitivity"),
        arguments.fraction(specificity, "specificity"),
    )
    analysis, dataset = curves_of(fit).analysis, curves_of(fit).analysis.dataset
    if family is PooledFit and newdata is not None:
        raise InputError("newdata is for cROC and AROC fits. A pooled fit has no covariates.")
    if B is None and not analysis.bayesian and analysis.draws:
        B = spec_of(fit).B
    level = arguments.fraction(fit.ci_level if ci_level is None else ci_level, "ci_level")
    seed = spec_of(fit).rng if rng is None else rng
    options: dict[str, object] = {"B": B, "ci_level": level, "rng": seed, "progress": progress}
    options |= {"parallel": parallel, "ncpus": ncpus, "cl": cl}
    options |= {} if family is PooledFit else {"newdata": newdata}
    find, lowest = _FUNCTIONS[family], {"criterion": "TPF", "TPF": aims[0]}
    if isinstance(analysis, GlmAnalysis):  # It has no model of the diseased to take a quantile of.
        lowest = {"criterion": "specificity", "at_least": {"sensitivity": aims[0]}}
    with config_context(defaults="rocnreg"):  # ROCnReg's cut-offs may miss their targets.
        rule_out = find(fit, **lowest, **options)
        rule_in = find(fit, FPF=round(1 - aims[1], 14), **options)
    with Scheduler(progress=progress):
        zones = count_zones(dataset, rule_of(rule_out), rule_of(rule_in), level)
    notes = [" * The counts are of rows, and the shares are weighted"] * dataset.is_weighted
    if family is PooledFit and not len(zones.midpoints):
        low, high = (rule_of(one).describe(one._caption.write)[0] for one in (rule_out, rule_in))
        notes.append(f" * Not ruled out: {low}. Ruled in: {high}")
    elif family is PooledFit:
        middle = rule_in._caption.write(zones.midpoints.item())
        notes.append(f" * No grey zone: one cut-off meets both aims. The counts are at {middle}")
    elif count := np.size(zones.midpoints):
        notes.append(f" * For {count} rows one cut-off meets both aims, and their middle is used")
    return GreyZone(
        rule_out=rule_out,
        rule_in=rule_in,
        ci_level=level,
        _aims=aims,
        _intervals=zones.intervals,
        _counts=zones.counts,
        _rates=rates_along_marker(dataset) if family is PooledFit else None,
        _notes=tuple(notes),
    )
