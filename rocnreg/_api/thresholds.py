"""Thresholds from a fit, by a target or by an optimum."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from numpy.typing import ArrayLike

from rocnreg._config import defaults
from rocnreg._core.chains import Chains
from rocnreg._core.direct import RocRegression
from rocnreg._core.resampled import Resampled
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Cluster, Data
from rocnreg._data.call_text import call_text, recorded
from rocnreg._inference.thresholds import as_in_r, left_out, rules
from rocnreg._inference.thresholds.adjusted import AdjustedSearch
from rocnreg._inference.thresholds.by_level import LevelSearch, RegressionSearch
from rocnreg._inference.thresholds.doubts import warn_of_doubts
from rocnreg._inference.thresholds.minima import predictive_values
from rocnreg._inference.thresholds.search import AnySearch
from rocnreg._inference.thresholds.two_groups import PooledSearch, SpecificSearch
from rocnreg._interface.parameters import THRESHOLD
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import Values
from rocnreg._metrics.grid_youden import GridYouden
from rocnreg._metrics.objectives import Objective
from rocnreg._metrics.thresholds import Target
from rocnreg._models.kinds import has_steps, is_ordinal
from rocnreg._numerics.arrays import Floats
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results.cutoffs import Caption
from rocnreg._results.families import (
    AdjustedFit,
    ConditionalFit,
    PooledFit,
    modelled_analysis,
    placed_analysis,
    require_thresholds_of,
)
from rocnreg._results.fit import Fit, curves_of
from rocnreg._results.thresholds import Attained, OutOfBag, Shaped, Thresholds, shaped

Criterion = str | Callable[[Floats, Floats, float | None], ArrayLike]


@public(THRESHOLD)
@recorded
def compute_threshold_pooledROC(
    object: PooledFit,
    criterion: Criterion = "FPF",
    FPF: ArrayLike | None = None,
    TPF: ArrayLike | None = None,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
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
    """Choose cut-offs from a pooled ROC curve. A value beyond the cut-off is positive.

    Parameters
    ----------
    object : PooledFit
        The result of a `pooledROC` function.

    Returns
    -------
    Thresholds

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
    search = PooledSearch(modelled_analysis(object))
    scheduler = Scheduler(parallel, ncpus, cl, progress)
    rules_read = rules.read_rule(
        search,
        criterion,
        fpf=FPF,
        tpf=TPF,
        grid=grid,
        cost_ratio=cost_ratio,
        prevalence=prevalence,
        at_least=at_least,
    )
    return _thresholds(
        object,
        search,
        *rules_read,
        scheduler,
        newdata=None,
        ci_level=ci_level,
        B=B,
        rng=rng,
        out_of_bag=out_of_bag,
    )


@public(THRESHOLD)
@recorded
def compute_threshold_cROC(
    object: ConditionalFit,
    criterion: Criterion = "FPF",
    FPF: ArrayLike | None = None,
    TPF: ArrayLike | None = None,
    newdata: Data = None,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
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
    analysis = curves_of(object).analysis
    search: AnySearch = SpecificSearch(modelled_analysis(object))
    if isinstance(analysis, RocRegression):
        search = RegressionSearch(analysis)
    scheduler = Scheduler(parallel, ncpus, cl, progress)
    rules_read = rules.read_rule(
        search,
        criterion,
        fpf=FPF,
        tpf=TPF,
        grid=grid,
        cost_ratio=cost_ratio,
        prevalence=prevalence,
        at_least=at_least,
    )
    return _thresholds(
        object,
        search,
        *rules_read,
        scheduler,
        newdata=newdata,
        ci_level=ci_level,
        B=B,
        rng=rng,
        out_of_bag=out_of_bag,
    )


@public(THRESHOLD)
@recorded
def compute_threshold_AROC(
    object: AdjustedFit,
    criterion: Criterion = "FPF",
    FPF: ArrayLike | None = None,
    newdata: Data = None,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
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
) -> Thresholds:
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

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> found = rocnreg.compute_threshold_AROC(fit, FPF=0.1, newdata={"age": [30, 70]})
    >>> found.thresholds[0.1]["est"].round(1).tolist()
    [31.1, 28.5]
    """
    require_thresholds_of(object, AdjustedFit)
    analysis = placed_analysis(object)
    fitted, search = analysis.typical, AdjustedSearch(analysis)
    if is_ordinal(fitted.healthy) or (analysis.study.strata and has_steps(fitted.healthy)):
        assert isinstance(analysis, Resampled)
        search = LevelSearch.of(analysis)
    scheduler = Scheduler(parallel, ncpus, cl, progress)
    rules_read = rules.read_rule(
        search,
        criterion,
        fpf=FPF,
        tpf=TPF,
        grid=grid,
        cost_ratio=cost_ratio,
        prevalence=prevalence,
        at_least=at_least,
    )
    return _thresholds(
        object,
        search,
        *rules_read,
        scheduler,
        newdata=newdata,
        ci_level=ci_level,
        B=B,
        rng=rng,
        out_of_bag=out_of_bag,
    )


def _thresholds(
    fit: Fit,
    search: AnySearch,
    ours: Target | Objective,
    theirs: Target | GridYouden | None,
    scheduler: Scheduler,
    *,
    newdata: Data,
    ci_level: float,
    B: int | None,
    rng: Seed,
    out_of_bag: bool,
) -> Thresholds:
    """`theirs` is the rule that ROCnReg has for the call."""
    rule = ours if defaults().exact_cutoffs or theirs is None else theirs
    level = arguments.fraction(ci_level, "ci_level")
    replicates = arguments.optional(arguments.count, B, "B") or 0  # never the fit's own
    if arguments.flag(out_of_bag, "out_of_bag"):
        left_out.require_resamples(search, replicates)
    with running(scheduler, rng) as random:
        found = search.find(
            rule, newdata, level=level, replicates=replicates, random=random, scheduler=scheduler
        )
        warn_of_doubts(search, rule, found)
        choices, unseen = {}, {}
        if theirs is not None and rule is ours:
            choices = as_in_r.departures(search, ours, theirs, found)
        if out_of_bag:
            unseen = left_out.out_of_bag(search, rule, found, replicates, random.numpy(), scheduler)
    values, targets = found.values, rule.values if isinstance(rule, Target) else None
    index = None if found.newdata is None else found.newdata.index

    def rate(name: str, of: Values = values) -> Shaped:
        return shaped(of[name], index if search.rates_by_row else None, targets)

    def given_or_found(name: str) -> Shaped | Floats:
        return targets if targets is not None and name == rule.criterion else rate(name)

    real = found.attained | predictive_values(rule, found.attained)
    cuts = values["thresholds"]
    reached = {n: shaped(v[None], index, targets) for n, v in real.items()}
    return Thresholds(
        call=call_text(),
        newdata=found.newdata,
        ci_level=level,
        criterion=rule.criterion,
        thresholds=shaped(cuts, index, targets),
        FPF=given_or_found("FPF"),
        TPF=given_or_found("TPF"),
        YI=rate("YI") if targets is None else None,
        attained=Attained(**reached),
        out_of_bag=OutOfBag(**{name: rate(name, unseen) for name in unseen}) if unseen else None,
        choices=choices,
        _values=values,
        _caption=Caption.of(rules.title(rule), fit, cuts[0], inclusive=False),
        _has_minima=isinstance(rule, Objective) and bool(rule.minima),
        _targets=targets,
        _attained=real,
        _unseen=unseen,
        _counted=not isinstance(search.analysis, Chains),
    )
