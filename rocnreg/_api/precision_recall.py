"""The curve of a test for a rare disease."""

from __future__ import annotations

from rocnreg._data import arguments
from rocnreg._data.controls import Data, Workers
from rocnreg._data.cutoff_arguments import read_prevalence, require_bayes_rule
from rocnreg._data.newdata import exposure_of
from rocnreg._data.requirements import require_one_sided
from rocnreg._errors import InputError
from rocnreg._inference.precision_recall import estimate_precision
from rocnreg._interface.public import public
from rocnreg._metrics.summaries import WHOLE
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed, running
from rocnreg._results.base import Fit, analysis_under, curves_of, require_rows, spec_of
from rocnreg._results.families import ConditionalFit, family_of
from rocnreg._results.precision_recall import PrecisionRecall
from rocnreg._results.surface_fit import SurfaceFit

_REPLICATES = 1000  # for a fit that has none


@public()
def precision_recall(
    fit: Fit,
    prevalence: float | str | None = None,
    *,
    newdata: Data = None,
    B: int | None = None,
    ci_level: float | None = None,
    rng: Seed = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    progress: bool | None = None,
) -> PrecisionRecall:
    """Give the positive predictive value at each sensitivity, and its mean, the average precision.

    For `pooledROC_emp` that is scikit-learn's ``average_precision_score``. An adjusted fit's curve
    is that of cut-offs which give the same FPF at every value of the covariates.

    Parameters
    ----------
    fit : Fit
        Any fit of two groups.
    prevalence : float or "sample", optional
        Among the people to be tested. A number is taken as known, and the sample's has its sampling
        error. That is the default, which is wrong for a case-control study. A covariate-specific
        fit has no default.
    newdata : data frame or dict of columns, optional
        Covariate values, for a covariate-specific fit. The default is the fit's own.
    B : int, optional
        New bootstrap replicates for a frequentist fit, or 0 for no interval. The default is the
        fit's own, or 1,000 if it has none.
    ci_level : float, optional
        The level of the interval. The default is the fit's.
    rng
        The default is the fit's.

    Returns
    -------
    PrecisionRecall

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), rng=1)
    >>> rocnreg.precision_recall(fit, prevalence=0.1).average_precision.round(2).tolist()
    [0.33, 0.21, 0.42]
    """
    if family_of(fit, "fit") is SurfaceFit:
        raise InputError("precision_recall is for two groups. Fit the rows of two of the classes.")
    require_rows(fit, "precision_recall")
    scheduler, analysis = Scheduler(parallel, ncpus, cl, progress), analysis_under(fit)
    require_one_sided(analysis.dataset, "precision_recall", "For a pair, see operating_points.")
    if analysis.span != WHOLE:
        raise InputError("precision_recall needs the whole curve. Fit it with no fpf_range.")
    level = arguments.fraction(fit.ci_level if ci_level is None else ci_level, "ci_level")
    replicates, dataset = arguments.optional(arguments.count, B, "B"), analysis.dataset
    require_bayes_rule(dataset, "precision_recall")
    share, frame, rows = read_prevalence(prevalence, dataset), None, curves_of(fit).rows
    if isinstance(fit, ConditionalFit):
        if share is None:
            raise InputError('A covariate-specific fit needs a prevalence: a number, or "sample".')
        frame, rows = (fit.newdata, rows) if newdata is None else analysis.locate(newdata)
    elif newdata is not None:
        raise InputError("newdata is for cROC fits. This one has one curve for all.")
    share, is_cohort = share or dataset.prevalence, not arguments.is_number(prevalence)
    if replicates is None and analysis.draws is None:
        replicates = _REPLICATES
    with running(scheduler, spec_of(fit).rng if rng is None else rng) as random:
        analysis = analysis.with_replicates(replicates, random).for_nonsmooth()
        found = estimate_precision(analysis, rows, share, is_cohort, level)
    return PrecisionRecall(
        recall=found.recall,
        prevalence=share,
        newdata=frame,
        ci_level=level,
        _average=found.average,
        _heights=found.precision,
        _is_stepped=found.is_stepped,
        _is_cohort=is_cohort,
        _label=dataset.label,
        _method=fit.call.partition("(")[0],
        _factors=dataset.used_as_factor,
        _exposure=exposure_of(frame, dataset),
    )
