"""A fit's accuracy at the user's own cut-offs."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._core.direct import RocRegression
from rocnreg._core.interval_warnings import warn_of_flat_intervals
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Cluster, Data
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.cutoffs import every_cutoff, read_cutoffs, read_prevalence
from rocnreg._errors import InputError, listing, warn
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import Rows, Values
from rocnreg._metrics.thresholds import at_cutoffs, likelihood_ratios
from rocnreg._models.distributions import Sample
from rocnreg._numerics.arrays import Flags, Floats, as_flags
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results import tables
from rocnreg._results.cutoffs import Caption
from rocnreg._results.families import (
    ConditionalFit,
    ModelledAnalysis,
    PooledFit,
    family_of,
    modelled_analysis,
)
from rocnreg._results.fit import Fit, curves_of
from rocnreg._results.operating_points import OperatingPoints
from rocnreg._results.surface_fit import SurfaceFit

_FEW_ON_A_CUTOFF = 0.01  # as a share of the subjects
_HELD_VALUES = 2**24


@public()
@recorded
def operating_points(
    fit: Fit,
    thresholds: ArrayLike | None = None,
    newdata: Data = None,
    prevalence: float | str | None = None,
    *,
    inclusive: bool | None = None,
    B: int | None = None,
    ci_level: float | None = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> OperatingPoints:
    """Give sensitivity, specificity, predictive values and likelihood ratios at some cut-offs.

    Parameters
    ----------
    fit : PooledFit or ConditionalFit
        The fit. An adjusted one and `cROC_glm` have no model of the diseased, so they cannot tell.
    thresholds : float or array_like, optional
        The cut-offs, on the marker's scale. For a marker of ordered categories, its levels or
        their codes. For `pooledROC_emp` and `pooledROC_BB`, the default is every corner of the
        curve, from calling everyone positive to calling no one.
    newdata : data frame or dict of columns, optional
        Covariate values, for a covariate-specific fit. The default is the fit's own.
    prevalence : float or "sample", optional
        For the predictive values, and taken as known. A pooled fit's default is the sample's,
        which is wrong for a case-control study. A covariate-specific fit has no default.
    inclusive : bool, optional
        Whether a value equal to the cut-off is positive. By default it is not, as in the
        threshold functions; the printed result says when that matters. An infinite cut-off then
        calls everyone alike, even those whose marker is infinite.
    B : int, optional
        New bootstrap replicates for a frequentist fit. The default is the fit's own, if any.
    ci_level : float, optional
        The level of the intervals. The default is the fit's.

    Returns
    -------
    OperatingPoints

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), rng=1)
    >>> rocnreg.operating_points(fit, 28).sensitivity["est"].round(3).tolist()
    [0.658]
    """
    if family_of(fit, "fit") is SurfaceFit:
        raise InputError(
            "operating_points is for two groups. For three classes, compute_threshold_surface "
            "gives a pair of cut-offs with its true class fractions."
        )
    if not isinstance(fit, PooledFit | ConditionalFit):
        raise InputError(
            "operating_points cannot use an AROC fit: it has no model of the diseased, so no "
            "sensitivity at a fixed cut-off. Use a cROC fit, or compute_threshold_AROC."
        )
    if isinstance(curves_of(fit).analysis, RocRegression):
        raise InputError(
            "operating_points cannot use a cROC_glm fit: it has no model of the diseased marker, "
            "so no sensitivity at a fixed cut-off. Use cROC_sp, or compute_threshold_cROC with "
            'criterion="FPF".'
        )
    scheduler, analysis = Scheduler(parallel, ncpus, cl, progress), modelled_analysis(fit)
    level = arguments.fraction(fit.ci_level if ci_level is None else ci_level, "ci_level")
    replicates, study = arguments.optional(arguments.count, B, "B"), analysis.study
    inclusive = arguments.optional(arguments.flag, inclusive, "inclusive")
    empirical, corners = isinstance(analysis.typical.healthy, Sample), thresholds is None
    if corners and not empirical:
        raise InputError(
            "Only the curves of pooledROC_emp and pooledROC_BB have corners to list. For this "
            "fit, pass the cut-offs as thresholds."
        )
    if corners:
        cuts = every_cutoff(study, bool(inclusive))
    else:
        cuts = read_cutoffs(thresholds, "thresholds", study)
    prevalence = read_prevalence(prevalence, study)
    side = study.orientation.beyond + "=" * bool(inclusive)
    title = f"Operating points: positive if {study.marker} {side} threshold"
    if prevalence is not None:
        title += f"; prevalence {prevalence:.4g}"
    frame, rows, index = None, curves_of(fit).rows, pd.Index(cuts, name="thresholds")
    if isinstance(fit, ConditionalFit):
        frame, rows = (fit.newdata, rows) if newdata is None else analysis.locate(newdata)
        index = pd.MultiIndex.from_product([frame.index.to_flat_index().rename("row"), index])
    elif newdata is not None:
        raise InputError("newdata is for cROC fits. A pooled fit has no covariates.")
    elif prevalence is None:
        prevalence = study.prevalence
        title += f"; the sample's prevalence, {prevalence:.4g}"
    literal = inclusive is not None and not corners
    measure = partial(at_cutoffs, inclusive=bool(inclusive), literal=literal, prevalence=prevalence)
    with running(scheduler, rng) as random:
        analysis = analysis.with_replicates(replicates, random)
        values = _in_parts(
            analysis, measure, study.orientation.inward(cuts), level, scheduler, rows
        )
    if analysis.bayesian:  # a ratio's own mean is ruled by the draws whose divisor is near 0
        found, cleared = values["sensitivity"][0], values["specificity"][0]
        for name, ratio in likelihood_ratios(found, cleared, 1 - found).items():
            values[name][0] = ratio
    if not corners:  # whose ends are bound to be undefined, and certain
        defined = ~_warn_of_undefined(values, cuts)
        warn_of_flat_intervals({n: values[n] for n in ("sensitivity", "specificity")}, defined)
    shown = {name: tables.estimates(value, index) for name, value in values.items()}
    return OperatingPoints(
        call=call_text(),
        newdata=frame,
        ci_level=level,
        thresholds=cuts,
        prevalence=prevalence,
        sensitivity=shown["sensitivity"],
        specificity=shown["specificity"],
        ppv=shown.get("ppv"),
        npv=shown.get("npv"),
        lr_positive=shown["lr_positive"],
        lr_negative=shown["lr_negative"],
        _values=values,
        _caption=Caption.of(title, fit, cuts, inclusive=bool(inclusive)),
        _positive=f"{study.marker} {side}",
        _notes=() if literal or corners else _of_subjects_on(cuts, study.markers()),
    )


def _in_parts(
    analysis: ModelledAnalysis,
    measure: Callable[..., Values],
    cuts: Floats,
    level: float,
    scheduler: Scheduler,
    rows: Rows,
) -> Values:
    """A large sample has more corners than all the draws can be kept of."""
    size = max(_HELD_VALUES // (6 * (analysis.draws.total if analysis.draws else 1)), 1)
    if len(cuts) > size:
        analysis = analysis.drawn(scheduler)
    parts = [
        analysis.summarise(partial(measure, cuts=own), level, scheduler, rows, width=6 * len(own))
        for own in np.split(cuts, range(size, len(cuts), size))
    ]
    return {name: np.concatenate([part[name] for part in parts], axis=2) for name in parts[0]}


def _of_subjects_on(cuts: Floats, markers: Floats) -> tuple[str, ...]:
    markers = np.sort(markers[np.isfinite(markers)])
    most = (markers.searchsorted(cuts, "right") - markers.searchsorted(cuts, "left")).max()
    note = f" * Up to {most} subjects lie right on a threshold, and count as negative"
    return (note,) if most > max(_FEW_ON_A_CUTOFF * len(markers), 1) else ()


def _warn_of_undefined(values: Values, cuts: Floats) -> Flags:
    """Returns where any value is undefined, as (row, point)."""
    undefined = {name: np.isnan(value).any(axis=0) for name, value in values.items()}
    anywhere = as_flags(np.logical_or.reduce(list(undefined.values())))
    if names := [name for name, flags in undefined.items() if flags.any()]:
        where = cuts[anywhere.any(axis=0)]
        warn(
            f"At the thresholds {listing(where)}, everyone tests positive or no one does, so "
            f"these are 0 / 0 and shown as NaN: {listing(names)}."
        )
    return anywhere
