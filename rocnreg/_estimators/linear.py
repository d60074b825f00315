"""The semiparametric ROC curves: a linear model of the marker, with normal or empirical errors."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._core import area_warnings, least_squares, regressions
from rocnreg._core.least_squares import Errors, RegressionOf
from rocnreg._core.powers import with_formulas_power
from rocnreg._core.resampled import Frequentist
from rocnreg._core.running import running
from rocnreg._core.strata import StrataDesign, warn_of_small_strata
from rocnreg._data import arguments
from rocnreg._data.aliases import Cluster, Data, PaucLike, SurveyLike
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.read import read_modelled
from rocnreg._data.sampling import Sampling
from rocnreg._data.study import Study
from rocnreg._estimators.choices import Choices
from rocnreg._formula import Design, Formula
from rocnreg._interface.parameters import ADJUSTED, REGRESSION
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import Modelled
from rocnreg._metrics.placements import Placed
from rocnreg._models.linear import LinearModel
from rocnreg._models.ordinal import OrdinalModel
from rocnreg._models.strata import StrataModel, Stratified
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results import coefficients, linear_fits
from rocnreg._results.coefficients import Coefficients
from rocnreg._results.families import AdjustedFit, ConditionalFit
from rocnreg._results.linear_fits import GroupFit, HealthyFit
from rocnreg._results.record import Pair, pair
from rocnreg._results.text import Block


@public(REGRESSION)
@recorded
def cROC_sp(
    formula_h: str,
    formula_d: str,
    group: str,
    tag_h: object,
    data: Data,
    newdata: Data = None,
    est_cdf: str | None = None,
    pauc: PaucLike = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    *,
    tag_d: object = None,
    direction: str = "higher",
    cluster: str | None = None,
    ties: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
) -> ConditionalLinearFit:
    """Estimate covariate-specific ROC curves from two linear models (Pepe 1998; Faraggi 2003).

    Returns
    -------
    ConditionalLinearFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.cROC_sp("y.alt ~ age", "y.alt ~ age", "status", 0, data, B=0).coeff.ROC.round(2)
                  est
    (Intercept) -1.38
    age          0.01
    b            0.90
    """
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, pauc), arguments.fraction(ci_level, "ci_level")
    replicates, rule = arguments.count(B, "B"), choices.ties(ties, "cROC")
    errors = choices.errors(est_cdf, "est_cdf", choices.usual.est_cdf)
    texts = {"formula_h": formula_h, "formula_d": formula_d}
    study, formulas = read_modelled(
        data,
        texts,
        group,
        choices.tags(tag_h, tag_d),
        cluster=cluster,
        direction=direction,
        transform=choices.transform(transform),
        shared_missing=choices.shares_missing(),
        rated=errors in (None, "ordinal") and transform not in ("log", "boxcox"),
        sampling=Sampling.read(weights, survey),
    )

    def make(study: Study, errors: Errors) -> Frequentist[Modelled[LinearModel | OrdinalModel]]:
        regress = partial(least_squares.of_groups, formulas=formulas, errors=errors)
        study = with_formulas_power(study, formulas)
        fits, designs = regress(study)
        measure = least_squares.coefficients(study, designs)
        return regressions.specific(
            study, request, fits, designs, regress=regress, ties=rule, parameters=measure
        )

    with running(scheduler, rng) as random:
        analysis, errors = choices.regression(
            study, make, errors, "est_cdf", lambda one: one.locate(newdata)[1]
        )
        analysis = analysis.resampled(replicates, random)
        frame, rows = analysis.locate(newdata)
        area_warnings.warn_of_specific_ties(analysis, rows)
        curves = analysis.curves(level, scheduler, rows)
        choices.review(curves, check)
    healthy, diseased = linear_fits.coefficient_tables(curves)
    return ConditionalLinearFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        newdata=frame,
        _checked=check,
        formula=pair([formula.text for formula in formulas]),
        est_cdf=errors,
        coeff=Coefficients(h=healthy, d=diseased, ROC=linear_fits.induced_table(curves)),
        fit=pair(linear_fits.of_groups(analysis, level)),
    )


@public(ADJUSTED, REGRESSION)
@recorded
def AROC_sp(
    formula_h: str,
    group: str,
    tag_h: object,
    data: Data,
    est_cdf_h: str | None = None,
    pauc: PaucLike = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    *,
    tag_d: object = None,
    est_cdf: str | None = None,
    direction: str = "higher",
    cluster: str | None = None,
    ties: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
    strata: str | Sequence[str] | None = None,
    weights: str | None = None,
    survey: SurveyLike = None,
) -> AdjustedLinearFit:
    """Estimate the covariate-adjusted ROC curve from a linear model (Janes and Pepe 2009).

    The curve tells how well the marker works when each subject is judged against healthy people
    with the same covariates. Only the healthy are modelled.

    Parameters
    ----------
    est_cdf : str, optional
        Another name for `est_cdf_h`.
    strata
        So ``"y ~ 1"`` with ``est_cdf_h="empirical"`` compares each diseased subject with the
        healthy of the same stratum, and assumes nothing (Janes, Longton and Pepe 2009). Rows are
        then resampled, the healthy within their strata.

    Returns
    -------
    AdjustedLinearFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> rocnreg.AROC_sp("y ~ sex * age + dose.mg", "status", 0, data, B=0).AUC.round(3).tolist()
    [0.841]
    """
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, pauc), arguments.fraction(ci_level, "ci_level")
    replicates, rule = arguments.count(B, "B"), choices.ties(ties, "AROC")
    given = arguments.aliased(est_cdf_h, est_cdf, names=("est_cdf_h", "est_cdf"), default=None)
    errors = choices.errors(given, "est_cdf_h", choices.usual.est_cdf)
    texts = {"formula_h": formula_h}
    study, formulas = read_modelled(
        data,
        texts,
        group,
        choices.tags(tag_h, tag_d),
        cluster=cluster,
        direction=direction,
        transform=choices.transform(transform),
        shared_missing=choices.shares_missing(),
        rated=errors in (None, "ordinal") and transform not in ("log", "boxcox"),
        sampling=Sampling.read(weights, survey),
        strata=strata,
    )

    def make(
        study: Study, errors: Errors
    ) -> Frequentist[Placed[LinearModel | OrdinalModel | StrataModel]]:
        regress = partial(_regress_healthy, formula=formulas[0], errors=errors)
        study = with_formulas_power(study, formulas)
        fits, designs = regress(study)
        warn_of_small_strata(study)
        measure = least_squares.coefficients(study, designs)
        return regressions.adjusted(
            study, request, fits, designs, regress=regress, ties=rule, parameters=measure
        )

    with running(scheduler, rng) as random:
        analysis, errors = choices.regression(study, make, errors, "est_cdf_h")
        curves = analysis.resampled(replicates, random).curves(level, scheduler)
        choices.review(curves, check)
    return AdjustedLinearFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        formula=formulas[0].text,
        strata=study.strata,
        est_cdf_h=errors,
        coeff=linear_fits.coefficient_tables(curves)[0],
        fit=linear_fits.of_healthy(analysis, level),
    )


def _regress_healthy(
    study: Study, *, formula: Formula, errors: Errors
) -> tuple[list[RegressionOf | Stratified], list[Design | StrataDesign]]:
    if study.strata:
        fit, design = least_squares.of_healthy(study, formula, errors)
    else:
        fit, design = least_squares.of_group(study, study.healthy, formula, errors)
    return [fit], [design]


class ConditionalLinearFit(ConditionalFit):
    """The `ConditionalFit` that `cROC_sp` returns.

    Attributes
    ----------
    formula : Pair of str
        Each group's model.
    est_cdf : {"normal", "empirical", "ordinal"}
        The errors' distribution, as given or as chosen.
    coeff : Coefficients
        Tables of `est`, `ql` and `qh`: the groups' in ``.h`` and ``.d``, the curve's in ``.ROC``.
    fit : Pair of LinearFit or OrdinalFit
        ``.h`` and ``.d`` are each group's regression, with its tests, residuals and `predict()`.
    """

    _approach = "Conditional ROC curve - semiparametric"
    _legend = "semiparametric"
    _usual_ties = "failure"

    formula: Pair[str]
    est_cdf: str
    coeff: Coefficients
    fit: Pair[GroupFit]

    def _details(self) -> list[Block]:
        return _sections(self.coeff, [self.fit.h, self.fit.d], self.ci_level, self._study)


class AdjustedLinearFit(AdjustedFit):
    """The `AdjustedFit` that `AROC_sp` returns.

    Attributes
    ----------
    formula : str
        The healthy group's model.
    strata : tuple of str
        The columns that split it.
    est_cdf_h : {"normal", "empirical", "ordinal"}
        Its errors' distribution, as given or as chosen.
    coeff : pandas.DataFrame
        Its coefficients, as `est`, `ql` and `qh`; with strata, those of each in turn.
    fit : LinearFit or OrdinalFit, or dict of them
        Its regression, with its tests, residuals and `predict()`; with strata, that of each under
        a name such as "sex = male".
    """

    _approach = "AROC semiparametric"
    _legend = "adjusted, semiparametric"

    formula: str
    strata: tuple[str, ...]
    est_cdf_h: str
    coeff: pd.DataFrame
    fit: HealthyFit

    def _details(self) -> list[Block]:
        return _sections(self.coeff, [self.fit], self.ci_level, self._study)


def _sections(
    coeff: Coefficients | pd.DataFrame, fits: Sequence[HealthyFit], level: float, study: Study
) -> list[Block]:
    return [*coefficients.section(coeff, level, bayesian=False), *linear_fits.criteria(study, fits)]
