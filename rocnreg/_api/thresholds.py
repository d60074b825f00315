"""Thresholds from a fit, by a target or by an optimum."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._api import rules
from rocnreg._api.call import Call
from rocnreg._api.questions import FAMILIES, Question, family_of
from rocnreg._api.threshold_warnings import Found, warn_of_doubts
from rocnreg._engines import attained
from rocnreg._engines.analysis import Analysis
from rocnreg._errors import InputError
from rocnreg._inputs.cutoffs import first_positive
from rocnreg._inputs.newdata import own_rows
from rocnreg._measures import adjusted_thresholds, thresholds
from rocnreg._measures.fitted import NO_COVARIATES, Rows
from rocnreg._measures.thresholds import Optimum, Target
from rocnreg._random.randomness import Seed
from rocnreg._results.fit import AdjustedFit, ConditionalFit, Fit, PooledFit
from rocnreg._results.thresholds import Attained, Thresholds, threshold_field


def compute_threshold_pooledROC(
    object: PooledFit,
    criterion: str = "FPF",
    FPF: ArrayLike | None = None,
    TPF: ArrayLike | None = None,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    cost_ratio: float | None = None,
    prevalence: float | None = None,
    grid: ArrayLike | str | None = None,
    B: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Thresholds:
    """Choose cut-offs from a pooled ROC curve. A value beyond the cut-off is positive.

    Parameters
    ----------
    object : PooledFit
        The fit.
    criterion : {"FPF", "TPF", "YI", "closest", "equal"}
        Meet a target; maximise Youden's (1950) index; come closest to the point (0, 1); or make
        sensitivity equal to specificity.
    FPF, TPF : float or array_like
        The targets, for the criterion of that name. With tied values, the cut-off for a TPF can
        fall well short of it: the result's `attained` tells, and a warning names one that meets it.
    ci_level, parallel, ncpus, cl
        As in `pooledROC_emp`.
    cost_ratio, prevalence : float, optional
        With "YI", minimise the expected cost instead: a false negative costs `cost_ratio` (by
        default 1) false positives, at this prevalence (by default 0.5). `YI` is then TPF - FPF
        at that cut-off, which is infinite if it is best to call everyone positive.
    grid : array_like or "exact", optional
        The cut-offs among which an optimum is sought. The default is exact, except for "YI" with
        no costs, where it is ROCnReg's: the observed values for the empirical and BB fits, else at
        least 500 equal steps. A warning says when the exact optimum is clearly better.
    B : int, optional
        Bootstrap replicates for the intervals of a frequentist fit. A Bayesian fit uses its draws.
    rng, progress
        As in `pooledROC_emp`.

    Returns
    -------
    Thresholds

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> round(rocnreg.compute_threshold_pooledROC(fit, "closest").TPF, 3)
    0.658
    """
    return _thresholds(Call(compute_threshold_pooledROC, locals()), PooledFit)


def compute_threshold_cROC(
    object: ConditionalFit,
    criterion: str = "FPF",
    FPF: ArrayLike | None = None,
    TPF: ArrayLike | None = None,
    newdata: Any = None,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    cost_ratio: float | None = None,
    prevalence: float | None = None,
    grid: ArrayLike | str | None = None,
    B: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Thresholds:
    """Choose a cut-off for each covariate value, from its own ROC curve.

    Parameters
    ----------
    object : ConditionalFit
        The fit.
    criterion, FPF, TPF
        As in `compute_threshold_pooledROC`. As in ROCnReg, "YI" with no costs maximises the
        absolute value of TPF - FPF.
    newdata : data frame or dict of columns, optional
        The covariate values. The default is the grid of `cROCData`, not the fit's own `newdata`.
    ci_level, parallel, ncpus, cl, cost_ratio, prevalence, grid, B, rng, progress
        As in `compute_threshold_pooledROC`.

    Returns
    -------
    Thresholds

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_sp("y ~ age", "y ~ age", "status", 0, data, B=0)
    >>> found = rocnreg.compute_threshold_cROC(fit, FPF=0.1, newdata={"age": [30, 70]})
    >>> found.thresholds[0.1]["est"].round(1).tolist()
    [31.1, 28.5]
    """
    return _thresholds(Call(compute_threshold_cROC, locals()), ConditionalFit)


def compute_threshold_AROC(
    object: AdjustedFit,
    criterion: str = "FPF",
    FPF: ArrayLike | None = None,
    newdata: Any = None,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Any = None,
    *,
    TPF: ArrayLike | None = None,
    cost_ratio: float | None = None,
    prevalence: float | None = None,
    grid: ArrayLike | str | None = None,
    B: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Thresholds:
    """Choose one FPF from the adjusted curve, and the cut-off that gives it at each covariate.

    Parameters
    ----------
    object : AdjustedFit
        The fit.
    criterion, FPF
        As in `compute_threshold_pooledROC`.
    newdata : data frame or dict of columns, optional
        The covariate values. The default is the grid of `cROCData`; or if there is none, as with
        four numeric covariates, the fit's own rows for every criterion but "FPF".
    ci_level, parallel, ncpus, cl, TPF, cost_ratio, prevalence
        As in `compute_threshold_pooledROC`.
    grid : array_like or "exact", optional
        The false positive fractions among which an optimum is sought. The default is exact,
        except for "YI" with no costs, where it is ROCnReg's 500 from 0 to 1. That too is exact if
        the groups have ties and the fit's `ties` is not "success".
    B, rng, progress
        As in `compute_threshold_pooledROC`.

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
    return _thresholds(Call(compute_threshold_AROC, locals()), AdjustedFit)


def _thresholds(call: Call, family: type[Fit]) -> Thresholds:
    fit = call.given["object"]
    if (found := family_of(fit, "object")) is not family:
        raise TypeError(
            f"{call.name} takes a {FAMILIES[family]} fit. For this one, use "
            f"compute_threshold_{FAMILIES[found]}."
        )
    criterion, adjusted = call.choice("criterion", *rules.TITLES), family is AdjustedFit
    rule, question = rules.read_rule(call, criterion, fit), Question(call, fit)
    analysis = fit._analysis
    frame, rows = _place(analysis, call.given.get("newdata"), criterion)
    targets = rule.values if isinstance(rule, Target) else None
    measure = adjusted_thresholds.at_rows if adjusted else thresholds.of_two_groups
    width = 4 if targets is None else 2 * len(targets)
    with question.asking():
        values = question.answer(
            partial(measure, rule, analysis.sign), rows, width, _work(rule, analysis)
        )
        if adjusted:  # only the cut-offs depend on the row
            values = {name: v if name == "thresholds" else v[:, :1] for name, v in values.items()}
        cuts = attained.on_data(analysis, rows, analysis.sign * values["thresholds"])
        values["thresholds"] = analysis.sign * cuts + 0.0  # no negative zero
        real = attained.rates(analysis, rule, rows, cuts[0], call.scheduler)
        warn_of_doubts(rule, Found(analysis, frame, rows, values, real))
    index = None if frame is None else frame.index
    fields = {
        name: threshold_field(v, None if adjusted and name != "thresholds" else index, targets)
        for name, v in values.items()
    }
    title = rules.TITLES[criterion]
    if isinstance(rule, Target):
        fields[criterion] = targets
    elif rule.score.weight != 1:
        title = f"Thresholds that maximise TPF - {rule.score.weight:.4g} FPF"
    return Thresholds(
        criterion=criterion,
        attained=Attained(**{n: threshold_field(v[None], index, targets) for n, v in real.items()}),
        _real=real,
        _counted=analysis.scheme is not None,
        _levels=first_positive(analysis.study, analysis.sign, values["thresholds"][0], False),
        **fields,
        **question.fields(frame, values, title),
    )


def _place(analysis: Analysis, newdata: object, criterion: str) -> tuple[pd.DataFrame | None, Rows]:
    if not analysis.designs:
        return None, NO_COVARIATES
    try:
        return analysis.locate(newdata)
    except InputError:
        if newdata is not None or criterion == "FPF" or not analysis.study.adjusted:
            raise
    # An adjusted optimum needs no covariate values, so the lack of a default grid must not stop it.
    return analysis.locate(own_rows(analysis.study), chosen=False)


def _work(rule: Target | Optimum, analysis: Analysis) -> int:
    """About how many cut-offs are held at once for a draw and row."""
    if isinstance(rule, Target) or analysis.study.adjusted or analysis.scheme is None:
        return 1  # mixtures search without holding their candidates
    return sum(map(len, analysis.markers())) if rule.grid is None else len(rule.grid)
