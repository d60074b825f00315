"""The families of fit of two groups: pooled, covariate-adjusted and covariate-specific."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import ClassVar

import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._analysis.analysis import Analysis, AnyAnalysis, Curves
from rocnreg._arrays import Floats
from rocnreg._data.arguments import fraction, shown
from rocnreg._data.controls import Data, Workers
from rocnreg._data.surv import Surv, TimeLike
from rocnreg._errors import InputError
from rocnreg._inference.placement_values import placement_values
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import FittedClasses, Rows
from rocnreg._metrics.generalised import APPARENT
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._models.protocols import Model, Regression
from rocnreg._models.timed_outcome import timed
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._random.randomness import Seed
from rocnreg._results import sections, tables
from rocnreg._results.base import Fit
from rocnreg._results.over_time import OverTime, over_time
from rocnreg._results.prediction import PredictingFit
from rocnreg._results.record import Pair, Record, deferred, pair
from rocnreg._results.surface_fit import SurfaceFit
from rocnreg._results.text import Block

_ClassesAnalysis = Analysis[FittedClasses[Model]]
_AdjustedAnalysis = Analysis[FittedAdjusted[Regression]]


class Bands(Record):
    """The curves of a covariate-specific fit.

    Attributes
    ----------
    est, ql, qh : numpy.ndarray
        As (row of `newdata`, point of `p`). With no replicates, the limits are None.
    """

    est: Floats
    ql: Floats | None = None
    qh: Floats | None = None


class _TwoGroups(Fit):
    @cached_property
    def AUC(self) -> pd.Series | pd.DataFrame:
        return self._metric("AUC")

    @cached_property
    def pAUC(self) -> pd.Series | pd.DataFrame | None:
        request = self._curves.analysis.request
        if not request.focus:
            return None
        area = self._metric("pAUC")
        area.attrs.update(focus=request.focus, value=request.value)
        if request.scale != "width":
            area.attrs["scale"] = request.scale
        return area

    @public()
    def over_time(
        self,
        times: Sequence[TimeLike] | ArrayLike,
        *,
        versus: Fit | None = None,
        of: str = "AUC",
        paired: bool | None = None,
        subject: str | Sequence[str] | None = None,
        B: int | None = None,
        ci_level: float | None = None,
        rng: Seed = None,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Workers = None,
        progress: bool | None = None,
    ) -> OverTime:
        """Give the area of a fit with `Surv` at each of several horizons, with a band for them all.

        Each is the area that the same call has at that horizon, so whatever the call left to the
        data is decided anew.

        Parameters
        ----------
        times : array_like
            Up to 200 horizons, as numbers or timedeltas like the fit's own.
        versus : Fit, optional
            Another such fit of the same family, whose area is subtracted. Covariate-specific fits
            are compared at this one's `newdata`.
        of : {"AUC", "pAUC"}
            The whole area, or the fit's partial one.
        paired, subject : optional
            With `versus`, whether and how the fits share subjects, as in `compare`.
        B : int, optional
            Bootstrap replicates, or 0 for no intervals. By default, the AUC of `pooledROC_emp`
            needs none: its standard errors come from the influence function. Any other area takes
            as many as the fit has, or 1,000.
        ci_level : float, optional
            The level of the intervals and of the band. The default is the fit's.
        rng
            The default is the fit's.

        Returns
        -------
        OverTime

        Examples
        --------
        >>> import rocnreg
        >>> outcome = rocnreg.Surv("time", "event", 5, cause=1)
        >>> data = rocnreg.datasets.load_followup()
        >>> first, second = (rocnreg.pooledROC_emp(m, outcome, 0, data, B=0) for m in ("m1", "m2"))
        >>> first.over_time([2, 5], versus=second).to_frame()[["time", "est", "p_value"]].round(3)
           time    est  p_value
        0     2  0.081    0.020
        1     5  0.089    0.003
        """
        scheduler, family = Scheduler(parallel, ncpus, cl, progress), family_of(self, "fit")
        if versus is not None and family_of(versus, "versus") is not family:
            raise InputError(f"versus must be a {PREFIXES[family]} fit too.")
        fits = [self] if versus is None else [self, versus]
        level = fraction(self.ci_level if ci_level is None else ci_level, "ci_level")
        return over_time(fits, times, of, (paired, subject), B, level, scheduler, rng)


class _OneCurve(_TwoGroups):
    """A fit with one curve for all subjects.

    Attributes
    ----------
    AUC : pandas.Series
        The area as `est`, with its limits `ql` and `qh` if it has any. ``AUC.attrs`` then holds
        its standard error `se`, and with `weights` or `survey` the degrees of freedom `df`.
    pAUC : pandas.Series or None
        The partial area, if one was asked for. Its ``attrs`` hold the `focus` and `value`.
    ROC : pandas.DataFrame
        The true positive fraction at each point of `p`, as `est`, `ql` and `qh`.
    apparent_AUC : float or None
        With ``direction="both"``, the area under that curve, which the search for the best pairs
        of cut-offs has flattered. `AUC` and `pAUC` are corrected for that.
    """

    _curve: ClassVar[str]  # its name in a summary

    @cached_property
    def apparent_AUC(self) -> float | None:
        found = self._curves.intervals.get(APPARENT)
        return None if found is None else float(found.est.item())

    @cached_property
    def ROC(self) -> pd.DataFrame:
        return tables.estimate_table(self._curves.roc)

    def _opening(self) -> list[Block]:
        curve, apparent = self._curve, []
        if self.apparent_AUC is not None:
            curve = f"generalised {curve}"
            apparent = [f"Whole area before correcting for the search: {self.apparent_AUC:.3g}"]
        return [
            *super()._opening(),
            *sections.area_lines(curve, self._curves),
            *apparent,
            *sections.level_lines(self._curves),
        ]


class _WithCovariates(_TwoGroups):
    """A fit of two groups that has a regression.

    Attributes
    ----------
    data : pandas.DataFrame
        The data that were given. Once stored, only the columns and rows that the fit used.
    marker, group : str
        The marker's name, and that of the group column; or the `Surv` that stood for that.
    tag_h : object
        The value of `group` that means healthy.
    """

    @cached_property
    def data(self) -> pd.DataFrame:
        self._dataset.require_rows("data")
        # Deferred, so that a pickle holds only the dataset's part of the data.
        return deferred(partial(getattr, self._dataset, "source"))

    @cached_property
    def marker(self) -> str:
        return self._dataset.marker

    @cached_property
    def group(self) -> str | Surv:
        outcome = timed(self._dataset)
        return outcome.surv if outcome else self._dataset.group

    @cached_property
    def tag_h(self) -> object:
        return self._dataset.outcome.tag_h


class PooledFit(_OneCurve):
    """A ROC curve that ignores covariates.

    Attributes
    ----------
    marker : Pair of numpy.ndarray
        ``.h`` and ``.d`` hold each group's values, missing ones included.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> isinstance(fit, rocnreg.PooledFit), fit.ROC.shape
    (True, (101, 1))
    """

    _curve = "pooled ROC curve"

    _curves: Curves[_ClassesAnalysis]

    @cached_property
    def marker(self) -> Pair[Floats]:
        return pair([group.all_markers for group in self._dataset.groups])


class AdjustedFit(_OneCurve, _WithCovariates):
    """A covariate-adjusted ROC curve: each subject is judged against the healthy who are alike.

    Attributes
    ----------
    strata : tuple of str
        The columns that split the healthy group's model.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> isinstance(fit, rocnreg.AdjustedFit), fit.marker
    (True, 'y')
    """

    _curve = "covariate-adjusted ROC curve"

    _curves: Curves[_AdjustedAnalysis]

    @cached_property
    def strata(self) -> tuple[str, ...]:
        return self._dataset.strata

    @public()
    def placement_values(self, data: Data = None) -> pd.Series:
        """Place subjects among the healthy with the same covariates, with no refit.

        A placement value is the share of those healthy people whose marker lies further toward
        disease than the subject's. For `AROC_bnp` it is the posterior mean.

        Parameters
        ----------
        data : data frame or dict of columns, optional
            The subjects' marker and covariates. The default is the fit's own complete diseased
            rows.

        Returns
        -------
        pandas.Series
            With the rows' index labels; NaN where a row of `data` has a missing value.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> fit.placement_values({"y": [30, 30], "age": [30, 70]}).round(2).tolist()
        [0.19, 0.03]
        """
        with Scheduler():
            return placement_values(self._curves.analysis, data)

    def _plot_source(self, kind: object) -> tuple[AnyAnalysis, pd.DataFrame, Rows]:
        return self._curves.analysis, *self._curves.analysis.locate(None)


class ConditionalFit(_WithCovariates, PredictingFit):
    """Covariate-specific ROC curves, one for each row of `newdata`.

    Attributes
    ----------
    ci_fit : bool
        Whether there are intervals.
    AUC : pandas.DataFrame
        Each curve's area as `AUC`, with its limits `AUCql` and `AUCqh` if it has any.
    pAUC : pandas.DataFrame or None
        The partial areas as `pAUC`, `pAUCql` and `pAUCqh`, if they were asked for.
    ROC : Bands
        ``.est``, ``.ql`` and ``.qh``: arrays with a row per curve and a column per point of `p`.
    newdata : pandas.DataFrame
        The covariate values, a row for each curve.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_sp("y ~ f(age)", "y ~ age", "status", 0, data, B=0)
    >>> isinstance(fit, rocnreg.ConditionalFit), fit.ROC.est.shape
    (True, (30, 101))
    """

    _rule_width = 58

    newdata: pd.DataFrame

    @cached_property
    def ROC(self) -> Bands:
        est, *limits = self._curves.roc
        return Bands(est=est, ql=limits[0], qh=limits[1]) if limits else Bands(est=est)

    @cached_property
    def ci_fit(self) -> bool:
        return len(self._curves.roc) > 1

    def _printed(self) -> list[Block]:
        curves, request = self._curves, self._curves.analysis.request
        if not curves.areas:
            return [*super()._printed(), "The curves were fitted in part, and have no area"]
        blocks = [*super()._printed(), "Area under each covariate-specific ROC curve:"]
        blocks.append(self._areas_by_row())
        if curves.pauc is not None:
            blocks.append(f" * pAUC: the partial area, {request.in_full()}")
        return blocks + sections.level_lines(curves)


# How the names of each family's functions begin.
PREFIXES: dict[type[Fit], str] = {
    PooledFit: "pooledROC",
    ConditionalFit: "cROC",
    AdjustedFit: "AROC",
    SurfaceFit: "surface",
}


def family_of(fit: object, argument: str) -> type[Fit]:
    """Return the family of a fit, and refuse an argument that is not a fit."""
    for family in PREFIXES:
        if isinstance(fit, family):
            return family
    raise TypeError(
        f"{argument} must be the result of a pooledROC, cROC or AROC function, or of a surface "
        f"function, not {shown(fit)}."
    )


def require_thresholds_of(fit: object, family: type[Fit], argument: str = "object") -> None:
    """Refuse a fit of another family, and name the threshold function that takes it."""
    if (actual := family_of(fit, argument)) is not family:
        raise TypeError(
            f"compute_threshold_{PREFIXES[family]} takes a {PREFIXES[family]} fit. For this one, "
            f"use compute_threshold_{PREFIXES[actual]}."
        )
