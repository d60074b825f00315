"""The semiparametric ROC surface: a linear or an ordinal model in each class."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._core import least_squares, surfaces, volume_errors
from rocnreg._core.least_squares import Errors
from rocnreg._core.powers import with_formulas_power
from rocnreg._core.resampled import Frequentist
from rocnreg._core.running import running
from rocnreg._data import arguments
from rocnreg._data.aliases import Classes, Cluster, Data, SurveyLike
from rocnreg._data.call_text import call_text, recorded
from rocnreg._data.classes import read_order
from rocnreg._data.read import read_classes
from rocnreg._data.sampling import Sampling
from rocnreg._data.study import Study
from rocnreg._estimators.choices import Choices
from rocnreg._interface.parameters import REGRESSION, SURFACE
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import Modelled
from rocnreg._models.linear import LinearModel
from rocnreg._models.ordinal import OrdinalModel
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results import coefficients, linear_fits
from rocnreg._results.by_class import ByClass
from rocnreg._results.linear_fits import GroupFit
from rocnreg._results.surface_fit import SurfaceFit
from rocnreg._results.text import Block


@public(SURFACE, REGRESSION)
@recorded
def surface_sp(
    formula: str | Sequence[str],
    group: str,
    order: Classes,
    data: Data,
    newdata: Data = None,
    est_cdf: str | None = None,
    *,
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
) -> SurfaceLinearFit:
    """Estimate ROC surfaces from a linear model in each class (To, Adimari and Chiogna 2022).

    ``"y ~ 1"`` with normal errors is the trinormal model (Xiong and others 2006).

    Parameters
    ----------
    formula : str, or sequence of three
        The model in R's syntax: one for all the classes, or one for each in `order`.

    Returns
    -------
    SurfaceLinearFit

    Examples
    --------
    >>> import rocnreg
    >>> data, order = rocnreg.datasets.load_stages(), ["none", "mild", "severe"]
    >>> fit = rocnreg.surface_sp("tau ~ age", "stage", order, data, {"age": [60, 80]}, B=0)
    >>> fit.VUS["VUS"].round(3).tolist(), fit.adjusted_VUS.round(3).tolist()
    ([0.813, 0.633], [0.73])
    """
    choices = Choices()
    scheduler, check = Scheduler(parallel, ncpus, cl, progress), arguments.flag(check, "check")
    request, level = choices.request(p, None), arguments.fraction(ci_level, "ci_level")
    replicates = arguments.count(B, "B")
    errors = choices.errors(est_cdf, "est_cdf", choices.usual.est_cdf)
    study, formulas = read_classes(
        data,
        formula,
        group,
        read_order(order),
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
        return surfaces.of_regressions(
            study, request, fits, designs, regress=regress, parameters=measure
        )

    with running(scheduler, rng) as random:
        analysis, errors = choices.regression(
            study,
            make,
            errors,
            "est_cdf",
            lambda one: surfaces.locate(study, one.designs, newdata)[1],
        )
        analysis = analysis.resampled(replicates, random)
        frame, rows = surfaces.locate(study, analysis.designs, newdata)
        curves = volume_errors.by_delta_method(analysis.curves(level, scheduler, rows))
        adjusted = surfaces.adjusted_curves(curves, scheduler)
        choices.review(curves, check)
    return SurfaceLinearFit(
        call=call_text(),
        **choices.fields(curves),
        _curves=curves,
        _adjusted=adjusted,
        newdata=frame,
        _checked=check,
        formula=ByClass(study.order, [one.text for one in formulas]),
        est_cdf=errors,
        coeff=ByClass(study.order, linear_fits.coefficient_tables(curves)),
        fit=ByClass(study.order, linear_fits.of_groups(analysis, level)),
    )


class SurfaceLinearFit(SurfaceFit):
    """The `SurfaceFit` that `surface_sp` returns.

    Attributes
    ----------
    formula : ByClass of str
        Each class's model.
    est_cdf : {"normal", "empirical", "ordinal"}
        The errors' distribution, as given or as chosen.
    coeff : ByClass of pandas.DataFrame
        Each class's coefficients, as `est`, `ql` and `qh`.
    fit : ByClass of LinearFit or OrdinalFit
        Each class's regression, as in ``fit["mild"]``, with its tests, residuals and `predict()`.
    """

    _approach = "ROC surface - semiparametric"
    _legend = "semiparametric"

    formula: ByClass[str]
    est_cdf: str
    coeff: ByClass[pd.DataFrame]
    fit: ByClass[GroupFit]

    def _details(self) -> list[Block]:
        shown = coefficients.of_classes(self._study, self.coeff.values(), self.ci_level, False)
        return [*shown, *linear_fits.criteria(self._study, list(self.fit.values()))]
