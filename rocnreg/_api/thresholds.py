"""Thresholds from a fit, by a target or by an optimum."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rocnreg._api import rules
from rocnreg._api.call import Call
from rocnreg._api.questions import FAMILIES, Question, family_of
from rocnreg._arrays import Floats
from rocnreg._engines.analysis import Analysis
from rocnreg._errors import listing, warn
from rocnreg._measures import thresholds
from rocnreg._measures.fitted import NO_COVARIATES, Rows, Values
from rocnreg._measures.optimum import ABSOLUTE
from rocnreg._measures.thresholds import Optimum, Target
from rocnreg._results.fit import AdjustedFit, ConditionalFit, Fit, PooledFit
from rocnreg._results.thresholds import Thresholds, threshold_field
from rocnreg._sampling.randomness import Seed


def compute_threshold_pooledROC(
    object: PooledFit, criterion: str = "FPF", FPF: ArrayLike | None = None,
    TPF: ArrayLike | None = None, ci_level: float = 0.95,
    parallel: str = "no", ncpus: int = 1, cl: Any = None,
    *, cost_ratio: float | None = None, prevalence: float | None = None,
    grid: ArrayLike | str | None = None, B: int | None = None,
    rng: Seed = None, progress: bool | None = None,
) -> Thresholds:  # fmt: skip
    """Choose cut-offs from a pooled ROC curve. A value beyond the cut-off is positive.

    Parameters
    ----------
    object : PooledFit
        The fit.
    criterion : {"FPF", "TPF", "YI", "closest", "equal"}
        Meet a target; maximise Youden's (1950) index; come closest to the point (0, 1); or make
        sensitivity equal to specificity.
    FPF, TPF : float or array_like
        The targets, for the criterion of that name.
    ci_level, parallel, ncpus, cl
        As in `pooledROC_emp`.
    cost_ratio, prevalence : float, optional
        With "YI", minimise the expected cost instead: a false negative costs `cost_ratio` (by
        default 1) false positives, at this prevalence (by default 0.5). `YI` is then TPF - FPF
        at that cut-off.
    grid : array_like or "exact", optional
        The cut-offs among which an optimum is sought. The default is ROCnReg's: the observed
        values for the empirical and BB fits, else at least 500 equal steps.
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
    object: ConditionalFit, criterion: str = "FPF", FPF: ArrayLike | None = None,
    TPF: ArrayLike | None = None, newdata: Any = None, ci_level: float = 0.95,
    parallel: str = "no", ncpus: int = 1, cl: Any = None,
    *, cost_ratio: float | None = None, prevalence: float | None = None,
    grid: ArrayLike | str | None = None, B: int | None = None,
    rng: Seed = None, progress: bool | None = None,
) -> Thresholds:  # fmt: skip
    """Choose a cut-off for each covariate value, from its own ROC curve.

    Parameters
    ----------
    object : ConditionalFit
        The fit.
    criterion, FPF, TPF
        As in `compute_threshold_pooledROC`. As in ROCnReg, "YI" maximises the absolute value of
        TPF - FPF.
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
    object: AdjustedFit, criterion: str = "FPF", FPF: ArrayLike | None = None, newdata: Any = None,
    ci_level: float = 0.95, parallel: str = "no", ncpus: int = 1, cl: Any = None,
    *, TPF: ArrayLike | None = None, cost_ratio: float | None = None,
    prevalence: float | None = None, grid: ArrayLike | str | None = None, B: int | None = None,
    rng: Seed = None, progress: bool | None = None,
) -> Thresholds:  # fmt: skip
    """Choose one FPF from the adjusted curve, and the cut-off that gives it at each covariate.

    Parameters
    ----------
    object : AdjustedFit
        The fit.
    criterion, FPF, newdata, ci_level, parallel, ncpus, cl, TPF, cost_ratio, prevalence
        As in `compute_threshold_cROC`.
    grid : array_like or "exact", optional
        The false positive fractions among which an optimum is sought. The default is 500 from 0
        to 1.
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
    frame, rows = (
        (None, NO_COVARIATES) if family is PooledFit else analysis.locate(call.given["newdata"])
    )
    targets = rule.values if isinstance(rule, Target) else None
    measure = thresholds.of_adjusted if adjusted else thresholds.of_two_groups
    width = 4 if targets is None else 2 * len(targets)
    values = question.answer(
        partial(measure, rule, analysis.sign), rows, width, _work(rule, analysis)
    )
    if adjusted:  # only the cut-offs depend on the row
        values = {name: v if name == "thresholds" else v[:, :1] for name, v in values.items()}
    if isinstance(rule, Optimum) and rule.score.is_youden and not analysis.bayesian:
        _warn_of_tied_maxima(rule, adjusted, analysis, rows, values)
    if isinstance(rule, Optimum) and rule.score.kind == ABSOLUTE:
        _warn_if_backwards(values)
    _warn_if_unbounded(rule, values["thresholds"])
    fields = {
        name: threshold_field(
            v, family is ConditionalFit or (adjusted and name == "thresholds"), targets
        )
        for name, v in values.items()
    }
    title = rules.TITLES[criterion]
    if isinstance(rule, Target):
        fields[criterion] = targets
    elif rule.score.weight != 1:
        title = f"Thresholds that maximise TPF - {rule.score.weight:.4g} FPF"
    return Thresholds(criterion=criterion, **fields, **question.fields(frame, values, title))


def _work(rule: Target | Optimum, analysis: Analysis) -> int:
    """About how many cut-offs are held at once for a draw and row."""
    if isinstance(rule, Target) or analysis.study.adjusted:
        return 1
    if rule.grid is None:
        return max(sum(map(len, analysis.markers())), 100) if analysis.scheme else 100
    return len(rule.grid) if analysis.scheme else 1  # mixtures search their grid


def _warn_if_backwards(values: Values) -> None:
    if rows := np.flatnonzero(values["TPF"][0] < values["FPF"][0] - 1e-9).tolist():
        warn(
            f"At the rows {listing(rows)} of newdata, the threshold has a TPF below its FPF: the "
            "marker runs the other way there. As in ROCnReg, YI is the size of that gap."
        )


def _warn_if_unbounded(rule: Target | Optimum, cuts: Floats) -> None:
    if isinstance(rule, Target):
        cuts = cuts[..., (rule.values > 0) & (rule.values < 1)]
    if not np.isfinite(cuts).all():
        warn(
            "Some thresholds are not finite: in the fit or in some of its draws, the rule is met "
            "only by calling everyone negative, or everyone positive."
        )


def _warn_of_tied_maxima(
    rule: Optimum, adjusted: bool, analysis: Analysis, rows: Rows, values: Values
) -> None:
    index, fpf, tpf = (values[name][0, :, 0] for name in ("YI", "FPF", "TPF"))
    short = np.flatnonzero(np.abs(tpf - fpf) < index - 1e-9).tolist()
    if short and analysis.point is not None:
        tied = thresholds.tied_optima(rule, adjusted, analysis.point, rows[short[:1]])
        what = "false positive fractions" if adjusted else "thresholds"
        where = f" (at row {short[0]} of newdata; {len(short)} in all)" if len(index) > 1 else ""
        warn(
            f"Youden's index is greatest at several {what}{where}: "
            f"{listing((tied if adjusted else analysis.sign * tied).tolist(), 10)}. Their mean is "
            "reported, as in ROCnReg, but it is not itself a maximum. Choose one of them."
        )
