"""The ROC-GLM: a regression of the curve itself on the covariates."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._core import direct, least_squares
from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.direct import Recipe, RocRegression
from rocnreg._core.least_squares import Errors
from rocnreg._core.powers import with_formulas_power
from rocnreg._core.running import running
from rocnreg._core.strata import warn_of_small_strata
from rocnreg._data import arguments
from rocnreg._data.aliases import Cluster, Data, PaucLike, SurveyLike
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.read import read_regressed
from rocnreg._data.request import WHOLE
from rocnreg._data.sampling import Sampling
from rocnreg._data.study import Study
from rocnreg._diagnostics.selection import Candidate, needs_finer_curve, refuse_corners
from rocnreg._estimators.choices import Choices
from rocnreg._interface.parameters import REGRESSION
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import Rows
from rocnreg._models.curve_regression import LINKS
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results import coefficients, linear_fits, tables
from rocnreg._results.families import ConditionalFit
from rocnreg._results.linear_fits import HealthyFit
from rocnreg._results.text import Block

_POINTS, _FINER = 10, 50


@public(REGRESSION)
@recorded
def cROC_glm(
    formula_h: str,
    formula_roc: str,
    group: str,
    tag_h: object,
    data: Data,
    newdata: Data = None,
    *,
    tag_d: object = None,
    formula_slope: str | None = None,
    strata: str | Sequence[str] | None = None,
    est_cdf_h: str | None = None,
    link: str = "probit",
    fpf_points: int | None = None,
    fpf_range: tuple[float, float] = (0, 1),
    ties: str | None = None,
    pauc: PaucLike = None,
    p: ArrayLike | None = None,
    B: int = 1000,
    ci_level: float = 0.95,
    parallel: str = "no",
    ncpus: int = 1,
    cl: Cluster = None,
    direction: str = "higher",
    cluster: str | None = None,
    rng: Seed = None,
    progress: bool | None = None,
    transform: str | None = None,
    check: bool = True,
    weights: str | None = None,
    survey: SurveyLike = None,
) -> ConditionalGlmFit:
    """Regress the ROC curve on covariates: the ROC-GLM of Alonzo and Pepe (2002).

    Each diseased subject is placed among the healthy with the same covariates. The distribution of
    those placement values is the ROC curve, which is modelled as ``g(a + b * ginv(p))``. The level
    a is linear in `formula_roc` and the slope b in `formula_slope`, so a positive coefficient of
    the level means a better marker. `covariate_test` tests each term.

    Parameters
    ----------
    formula_h : str
        The healthy group's model in R's syntax, such as ``"bmi ~ gender * age"``. With
        ``"bmi ~ 1"`` the diseased are compared with all the healthy, or those of their stratum.
    formula_roc : str
        The covariates of the curve, with no left side: ``"~ gender + ns(age, 3)"``, or ``"~ 1"``.
        It may name columns that only the diseased have, such as a stage.
    newdata : data frame or dict of columns, optional
        The values of the curve's covariates at which to give it. The default is a grid of them.
    formula_slope : str, optional
        The covariates of the slope, likewise. By default it is constant, and no two curves cross.
    est_cdf_h : {"empirical", "normal", "ordinal", "auto"}, optional
        The healthy model's errors: the residuals' own distribution, a normal one, or those of the
        cumulative probit model. The default, "auto", is "empirical" unless the marker has atoms,
        as ratings, counts and detection limits do, or that model's check is poor.
    link : {"probit", "logit"}
        The function g: the normal distribution function, or the logistic one.
    fpf_points : int, optional
        At how many false positive fractions the curve is fitted. They divide `fpf_range` evenly,
        and leave out its ends. The default is 10, or 50 where so few would miss the curve.
    fpf_range : pair of float
        The part of the curve to fit. Beyond it the curve is NaN, and so then is the AUC; `pauc`
        must lie within it.
    ties
        Stata's default is "failure".
    p : array_like, optional
        The false positive fractions at which to give the curve. The default is 101 that span
        `fpf_range`.
    B : int
        Bootstrap replicates, of rows (with `cluster`, of whole subjects) within each group. Each
        refits both models. With 0 there are no intervals.

    Returns
    -------
    ConditionalGlmFit

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_glm("y ~ ns(age, 4) + sex", "~ age + sex", "status", 0, data, B=0)
    >>> fit.coeff.round(2)
                  est
    (Intercept)  4.31
    age         -0.04
    sexmale      0.38
    slope        1.72
    """
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    span, level = arguments.rate_range(fpf_range), arguments.fraction(ci_level, "ci_level")
    request = choices.request(np.linspace(*span, 101) if p is None else p, pauc)
    direct.require_areas_within(request, span)
    replicates, rule = arguments.count(B, "B"), choices.ties(ties, "glm")
    errors = choices.errors(est_cdf_h, "est_cdf_h", choices.usual.est_cdf_glm)
    shape = arguments.choice(link, "link", LINKS)
    points = direct.read_points(_POINTS if fpf_points is None else fpf_points)
    choices.leave("fpf_range", span == WHOLE and choices.usual.adapts)
    may_refine = fpf_points is None and choices.usual.adapts
    slope = "~ 1" if formula_slope is None else formula_slope
    study, formula, (of_level, of_slope) = read_regressed(
        data,
        formula_h,
        {"formula_roc": formula_roc, "formula_slope": slope},
        group,
        choices.tags(tag_h, tag_d),
        cluster=cluster,
        direction=direction,
        transform=choices.transform(transform),
        strata=strata,
        rated=errors in (None, "ordinal") and transform not in ("log", "boxcox"),
        sampling=Sampling.read(weights, survey),
    )

    def locate(analysis: AnyAnalysis) -> Rows:
        return analysis.locate(newdata)[1]

    def make(study: Study, errors: Errors) -> RocRegression:
        healthy = partial(least_squares.of_healthy, formula=formula, errors=errors)
        study = with_formulas_power(study, [formula])

        def fitted(points: int) -> RocRegression:
            recipe = Recipe(healthy, of_level, of_slope, shape, points, span, rule, not may_refine)
            return RocRegression.by(recipe, study, request)

        usual = Candidate(lambda: fitted(points), locate)
        return fitted(_FINER) if may_refine and needs_finer_curve(usual) else usual.taken()

    with running(scheduler, rng) as random:
        analysis, errors = choices.regression(
            study, make, errors, "est_cdf_h", locate, first="empirical"
        )
        if "ties" in choices.left:
            refuse_corners(Candidate(lambda: analysis, locate))
        if (used := len(analysis.estimate.curve.regression.points)) != points:
            choices.made["fpf_points"] = used
        frame, rows = analysis.locate(newdata)
        warn_of_small_strata(analysis.study)
        separated = analysis.warn_if_separated()
        curves = analysis.resampled(replicates, random).curves(level, scheduler, rows)
        if replicates:
            analysis.warn_of_separated_replicates(curves.parameters[direct.SEPARATED][0, 0, 0])
        choices.review(curves, check and not separated)
    return ConditionalGlmFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        newdata=frame,
        _checked=check,
        formula_h=formula.text,
        formula_roc=of_level.text,
        formula_slope=of_slope.text,
        strata=study.strata,
        est_cdf_h=errors,
        link=shape,
        fpf_points=used,
        fpf_range=span,
        coeff=_coefficients(curves),
        fit=linear_fits.of_healthy(analysis, level),
    )


def _coefficients(curves: Curves[RocRegression]) -> pd.DataFrame:
    found, analysis = curves.parameters, curves.analysis
    values = np.concatenate([found[n][:, 0] for n in ("coefficients", direct.SPREAD) if n in found])
    values = np.where(analysis.estimate.curve.regression.kept, values, np.nan)
    return tables.estimates(values, list(analysis.design.names), (*tables.LABELS, "se"))


class ConditionalGlmFit(ConditionalFit):
    """The `ConditionalFit` that `cROC_glm` returns.

    Attributes
    ----------
    formula_h, formula_roc, formula_slope : str
        The models of the healthy, of the curve's level, and of its slope.
    strata : tuple of str
        The columns that split the healthy model.
    coeff : pandas.DataFrame
        The curve's coefficients, as `est`, and with replicates `ql`, `qh` and `se`. Those of the
        level have R's names, and those of the slope are `slope` and `slope:NAME`.
    fit : LinearFit or OrdinalFit, or dict of them
        The healthy group's regression, or that of each stratum under its name.
    est_cdf_h, link : str
        The healthy errors' distribution, and the curve's link function.
    fpf_points : int
        At how many false positive fractions the curve was fitted.
    fpf_range : pair of float
        The range of those.
    """

    _approach = "Conditional ROC curve - ROC-GLM"
    _legend = "ROC-GLM"
    _usual_ties = "half"

    formula_h: str
    formula_roc: str
    formula_slope: str
    strata: tuple[str, ...]
    est_cdf_h: str
    link: str
    fpf_points: int
    fpf_range: tuple[float, float]
    coeff: pd.DataFrame
    fit: HealthyFit

    def _details(self) -> list[Block]:
        low, high = self.fpf_range
        blocks: list[Block] = [
            f"Healthy model: {self.formula_h}, with {self.est_cdf_h} errors",
            f"Curve: {self.link} link, at {self.fpf_points} FPFs between {low:g} and {high:g}",
        ]
        if self.fpf_range != WHOLE:
            blocks.append("Beyond that range there is no curve, and so no AUC")
        table = coefficients.table(self.coeff, self.ci_level, bayesian=False)
        blocks += ["", "Coefficients of the ROC curve:", table]
        if names := cast(RocRegression, self._curves.analysis).unbounded_names():
            blocks.append(f" * Separation: no finite estimate of {', '.join(names)}")
        return blocks

    def _drawn_from(self, kind: object) -> tuple[AnyAnalysis, pd.DataFrame | None, Rows]:
        if not (isinstance(kind, str) and kind.casefold() == "regression"):
            return super()._drawn_from(kind)
        healthy = cast(RocRegression, self._curves.analysis).of_healthy()
        return healthy, *healthy.locate(None)
