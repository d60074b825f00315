"""Choosing cut-offs from a fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, cast

from numpy.typing import ArrayLike

from rocnreg._analysis import surfaces
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._arrays import Floats
from rocnreg._config import defaults
from rocnreg._data import arguments
from rocnreg._data.call_text import text_of_call
from rocnreg._data.controls import Data, Workers
from rocnreg._data.requirements import require_one_sided
from rocnreg._inference.decision_rules import freeze
from rocnreg._inference.thresholds import rowless
from rocnreg._inference.thresholds.estimation import (
    SurfaceAnalysis,
    estimate_pair,
    estimate_thresholds,
)
from rocnreg._inference.thresholds.performance import (
    out_of_bag_rates,
    require_out_of_bag,
)
from rocnreg._inference.thresholds.rules import (
    departure_from_rocnreg,
    describe_rule,
    read_pair_rule,
    read_rule,
)
from rocnreg._inference.thresholds.search import Search
from rocnreg._inference.thresholds.two_sided import estimate_two_sided
from rocnreg._inference.thresholds.warnings import (
    warn_of_pair,
    warn_of_thresholds,
)
from rocnreg._interface.parameters import THRESHOLD
from rocnreg._interface.public import public
from rocnreg._intervals.interval import departures, values_of
from rocnreg._metrics.cutoff_criteria import Objective, Target
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed, running
from rocnreg._results.base import analysis_under, curves_of, require_rows, spec_of
from rocnreg._results.cutoff_tables import Caption
from rocnreg._results.cutoffs import (
    Classes,
    SurfaceThresholds,
    Thresholds,
    build_surface_thresholds,
)
from rocnreg._results.families import (
    AdjustedFit,
    ConditionalFit,
    PooledFit,
    require_thresholds_of,
)
from rocnreg._results.sections import codes_lines
from rocnreg._results.surface_fit import SurfaceFit
from rocnreg._results.two_sided_cutoffs import TwoSidedThresholds

Criterion = str | Callable[[Floats, Floats, float | None], ArrayLike]
_RULE_ARGUMENTS = ("FPF", "TPF", "grid", "cost_ratio", "prevalence", "at_least")


@public(THRESHOLD)
def compute_threshold_pooledROC(
    object: PooledFit,
    criterion: Criterion = "FPF",
    FPF: ArrayLike | None = None,
    TPF: ArrayLike | None = None,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    *,
    cost_ratio: float | None = None,
    prevalence: float | str | None = None,
    grid: ArrayLike | str | None = None,
    B: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    at_least: Mapping[str, float] | None = None,
    out_of_bag: bool = False,
) -> Thresholds | TwoSidedThresholds:
    """Choose cut-offs from a pooled ROC curve. A value beyond the cut-off is positive.

    Parameters
    ----------
    object : PooledFit
        The result of a `pooledROC` function.

    Returns
    -------
    Thresholds
        Or for ``direction="both"``, `TwoSidedThresholds`.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> minima = {"sensitivity": 0.9}
    >>> found = rocnreg.compute_threshold_pooledROC(fit, "specificity", at_least=minima)
    >>> round(found.TPF, 3), round(1 - found.FPF, 3)
    (0.906, 0.365)
    """
    require_thresholds_of(object, PooledFit)
    return _compute_thresholds(compute_threshold_pooledROC, locals())


@public(THRESHOLD)
def compute_threshold_cROC(
    object: ConditionalFit,
    criterion: Criterion = "FPF",
    FPF: ArrayLike | None = None,
    TPF: ArrayLike | None = None,
    newdata: Data = None,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    *,
    cost_ratio: float | None = None,
    prevalence: float | str | None = None,
    grid: ArrayLike | str | None = None,
    B: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    at_least: Mapping[str, float] | None = None,
    out_of_bag: bool = False,
) -> Thresholds:
    """Choose a cut-off for each covariate value, from its own ROC curve.

    A value beyond the cut-off is positive.

    Parameters
    ----------
    object : ConditionalFit
        The result of a `cROC` function. One of `cROC_glm` takes any criterion but "TPF", and
        `newdata` must have its healthy model's covariates too.
    newdata
        It is not the fit's own `newdata`.
    out_of_bag
        Those left out are counted by their standardised residuals, against each row's cut-off on
        that scale; in the ordinal model, by their placement values.

    Returns
    -------
    Thresholds

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_sp("y ~ f(age)", "y ~ age", "status", 0, data, B=0)
    >>> found = rocnreg.compute_threshold_cROC(fit, FPF=0.1, newdata={"age": [30, 70]})
    >>> found.thresholds[0.1]["est"].round(1).tolist()
    [31.0, 27.9]
    """
    require_thresholds_of(object, ConditionalFit)
    return cast(Thresholds, _compute_thresholds(compute_threshold_cROC, locals()))


@public(THRESHOLD)
def compute_threshold_AROC(
    object: AdjustedFit,
    criterion: Criterion = "FPF",
    FPF: ArrayLike | None = None,
    newdata: Data = None,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    *,
    TPF: ArrayLike | None = None,
    cost_ratio: float | None = None,
    prevalence: float | str | None = None,
    grid: ArrayLike | str | None = None,
    B: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    at_least: Mapping[str, float] | None = None,
    out_of_bag: bool = False,
) -> Thresholds | TwoSidedThresholds:
    """Choose one FPF from the adjusted curve, and the cut-off that gives it at each covariate.

    A value beyond the cut-off is positive.

    Parameters
    ----------
    object : AdjustedFit
        The result of an `AROC` function.
    newdata
        If there is none, as with four numeric covariates, it is the fit's own rows for every
        criterion but "FPF".
    grid : array_like or "exact", optional
        The false positive fractions among which an optimum is sought. The default is exact. For
        the ordinal model, and for strata with empirical errors, each is a bound that every row
        keeps, as a target `FPF` is.

    Returns
    -------
    Thresholds
        Or for ``direction="both"``, `TwoSidedThresholds`.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> found = rocnreg.compute_threshold_AROC(fit, FPF=0.1, newdata={"age": [30, 70]})
    >>> found.thresholds[0.1]["est"].round(1).tolist()
    [31.1, 28.5]
    """
    require_thresholds_of(object, AdjustedFit)
    return _compute_thresholds(compute_threshold_AROC, locals())


def _compute_thresholds(
    function: Callable[..., object], given: Mapping[str, Any]
) -> Thresholds | TwoSidedThresholds:
    """Do the work of a function for two groups, whose `locals()` are `given`."""
    fit, newdata, call = given["object"], given.get("newdata"), text_of_call(function, given)
    scheduler = Scheduler(given["parallel"], given["ncpus"], given["cl"], given["progress"])
    rule_arguments = {name: given[name] for name in _RULE_ARGUMENTS}
    if fit.direction == "both":
        require_rows(fit, "The search for a pair of cut-offs")
    search = Search.for_analysis(analysis_under(fit, defaults()))
    ours, rocnregs = read_rule(search, given["criterion"], **rule_arguments)
    if fit.direction == "both":
        return _compute_two_sided(call, search, ours, scheduler, given)
    rule = ours if defaults().exact_cutoffs or rocnregs is None else rocnregs
    optimum = rowless.kept_optimum(search, rule)
    level = arguments.fraction(given["ci_level"], "ci_level")
    # The fit's own replicates are never used.
    replicates = arguments.optional(arguments.count, given["B"], "B") or 0
    if out_of_bag := arguments.flag(given["out_of_bag"], "out_of_bag"):
        require_out_of_bag(search, replicates)
    choices, held_out = {}, {}
    with running(scheduler, given["rng"]) as random:
        if optimum is None:
            estimate = estimate_thresholds(search, rule, newdata, level, replicates, random)
        else:
            estimate = rowless.estimate_optimum(search, optimum, newdata, level, replicates, random)
        warn_of_thresholds(search, rule, estimate)
        if rule is ours and rocnregs is not None and optimum is None:
            choices = departure_from_rocnreg(search, ours, rocnregs, estimate)
        if not search.analysis.keeps_percentiles:
            choices |= departures(estimate.intervals)
        if out_of_bag:
            rows, cuts, stream = estimate.rows, estimate.thresholds, random.numpy()
            held_out = out_of_bag_rates(search, rule, rows, cuts, replicates, stream)
        frozen = freeze(curves_of(fit), estimate, rule)
    return Thresholds(
        call=call,
        newdata=estimate.newdata,
        ci_level=level,
        criterion=rule.criterion,
        choices=choices,
        _intervals=estimate.intervals,
        _caption=Caption.from_fit(describe_rule(rule), fit, estimate.newdata, estimate.thresholds),
        _rule=frozen,
        _spec=spec_of(fit),
        _targets=rule.values if isinstance(rule, Target) else None,
        _attained=estimate.attained,
        _out_of_bag=held_out,
        _has_minima=isinstance(rule, Objective) and bool(rule.minima),
        _counted=not isinstance(search.analysis, McmcAnalysis),
        _is_adjusted=search.is_adjusted,
        _is_approximate=rowless.is_approximate(search, rule),
    )


def _compute_two_sided(
    call: str,
    search: Search,
    rule: Target | Objective,
    scheduler: Scheduler,
    given: Mapping[str, Any],
) -> TwoSidedThresholds:
    fit, dataset = given["object"], search.analysis.dataset
    if isinstance(rule, Objective) and rule.grid is not None:
        require_one_sided(dataset, "grid", "Leave it out.")
    if arguments.flag(given["out_of_bag"], "out_of_bag"):
        require_one_sided(dataset, "out_of_bag", "Pass B alone: its limits allow for the search.")
    level = arguments.fraction(given["ci_level"], "ci_level")
    replicates = arguments.optional(arguments.count, given["B"], "B") or 0
    newdata, rows = search.read_rows(rule, given.get("newdata"))
    with running(scheduler, given["rng"]) as random:
        analysis = analysis_under(fit).with_replicates(replicates, random).for_nonsmooth()
        found = estimate_two_sided(analysis, rule, rows, level)
    return TwoSidedThresholds(
        call=call,
        newdata=newdata,
        ci_level=level,
        criterion=rule.criterion,
        _intervals=found,
        _caption=Caption.from_fit(describe_rule(rule), fit, newdata, found["upper"].est),
        _classes=Classes.of(fit),
        _notes=tuple(codes_lines(dataset.ratings)),
        _targets=rule.values if isinstance(rule, Target) else None,
    )


@public()
def compute_threshold_surface(
    fit: SurfaceFit,
    criterion: str = "YI",
    *,
    newdata: Data = None,
    costs: ArrayLike | None = None,
    prevalence: ArrayLike | Mapping[object, float] | str | None = None,
    B: int | None = None,
    ci_level: float | None = None,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Workers = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> SurfaceThresholds:
    """Choose the two cut-offs that sort three ordered classes best.

    A marker up to `c1` means the first class, one beyond `c2` the last, and any other the middle
    one. With ``direction="lower"`` that is mirrored, so `c1` is the greater. The search is exact.
    Of equally good pairs in a sample, it takes the `c1` nearest the healthy end, and then the `c2`.

    Parameters
    ----------
    fit : SurfaceFit
        The fit.
    criterion : {"YI", "closest", "product"}
        With T the three true class fractions: maximise Youden's index, ``T1 + T2 + T3 - 1`` (Nakas,
        Alonzo and Yiannoutsos 2010); minimise the distance of T from (1, 1, 1); or maximise
        ``T1 * T2 * T3`` (Attwood, Tian and Xiong 2014).
    newdata : data frame or dict of columns, optional
        The covariate values. The default is the fit's own.
    costs : 3 x 3 array_like, optional
        The cost of each decision, with a row for each true class and a column for each assigned
        one. "YI" then minimises the expected cost (Skaltsa and others 2012). By default, every
        mistake costs 1. A data frame may be labelled by the classes.
    prevalence : three shares, dict of them, or "sample", optional
        Of the classes among the people to be tested, for "YI", and taken as known. The default is
        a third each. "sample" is wrong for a study that recruited by class.
    B : int, optional
        New bootstrap replicates for the intervals of a frequentist fit, or 0 for none. The default
        is the fit's own replicates or draws, if it has any. The interval of an empirical Youden
        index is lowered, as a sample's maximum runs high.
    ci_level : float, optional
        The level of the intervals. The default is the fit's.

    Returns
    -------
    SurfaceThresholds

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> found = rocnreg.compute_threshold_surface(rocnreg.surface_emp("tau", "stage", order, data))
    >>> found.c1, found.c2, round(found.YI, 3)
    (29.57, 36.24, 1.108)
    """
    call = text_of_call(compute_threshold_surface, locals())
    require_thresholds_of(fit, SurfaceFit, "fit")
    scheduler, curves = Scheduler(parallel, ncpus, cl, progress), curves_of(fit)
    analysis, frame, rows = (
        cast(SurfaceAnalysis, analysis_under(fit, defaults())),
        fit.newdata,
        curves.rows,
    )
    rule = read_pair_rule(analysis.dataset, criterion, costs, prevalence)
    if not rowless.has_exact_steps(analysis):
        require_rows(fit, "The best pair of cut-offs in a sample")
    level = arguments.fraction(fit.ci_level if ci_level is None else ci_level, "ci_level")
    replicates = arguments.optional(arguments.count, B, "B")
    if newdata is not None:
        frame, rows = surfaces.locate(analysis.dataset, analysis.designs, newdata)
    with running(scheduler, rng) as random:
        analysis = analysis.with_replicates(replicates, random).for_nonsmooth()
        found = estimate_pair(analysis, rule, rows, level)
        warn_of_pair(analysis, rows, values_of(found))
    return build_surface_thresholds(
        fit, call, describe_rule(rule), frame, level, rule.criterion, found
    )
