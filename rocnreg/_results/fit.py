"""What every fit has, and what the pooled, covariate-specific and adjusted fits add to it."""

from __future__ import annotations

from typing import Any, ClassVar, Self

import pandas as pd

from rocnreg._engines.analysis import Analysis
from rocnreg._engines.doubts import warn_of_flat_areas
from rocnreg._engines.fit_warnings import of_specific_ties
from rocnreg._engines.placements import placement_values
from rocnreg._formula import Formula
from rocnreg._measures.fitted import Rows, Values
from rocnreg._numerics.arrays import Flags, Floats
from rocnreg._results import sections, tables
from rocnreg._results.drawing import FitDrawing
from rocnreg._results.record import Pair, Record
from rocnreg._results.text import Block, Report, Summary
from rocnreg._workers.scheduler import Scheduler


class Bands(Record):
    """Curves as (row of newdata, point of `p`). With no replicates, the limits are None."""

    est: Floats
    ql: Floats | None = None
    qh: Floats | None = None


class Fit(FitDrawing, Report, Record):
    """The result of any of the ten estimators. Its fields cannot be changed.

    Attributes
    ----------
    call : str
        The call that made it.
    p : numpy.ndarray
        The false positive fractions at which the curve is given.
    ci_level : float
        The level of its intervals.
    direction : {"higher", "lower"}
        Which end of the marker means disease.
    missing_ind
        ``.h`` and ``.d`` flag each group's rows that were dropped for a missing value.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y_gaps", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> isinstance(fit, rocnreg.Fit), int(fit.missing_ind.h.sum())
    (True, 10)
    """

    _approach: ClassVar[str]
    _rule_width: ClassVar[int] = 46

    call: str
    p: Floats
    ci_level: float
    direction: str
    missing_ind: Pair[Flags]
    _analysis: Analysis
    _values: Values  # each as (est[, ql, qh], row, point)
    _notes: tuple[str, ...] = ()

    def summary(self) -> Summary:
        """Return ROCnReg's summary: the areas, the models and the sample sizes.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> "Parametric coefficients (Group H):" in str(fit.summary())
        True
        """
        sizes = sections.sample_sizes(self._analysis.study)
        return Summary([*self._blocks(), *self._details(), *sizes, *self._notes])

    def to_frame(self) -> pd.DataFrame:
        """Return one table, with a line for each point of each curve.

        Returns
        -------
        pandas.DataFrame
            The covariates, if the curve depends on them; `p`; the curve as `est`, `ql` and `qh`;
            and its areas, repeated along it.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> list(rocnreg.cROC_sp("y ~ age", "y ~ age", "status", 0, data, B=0).to_frame())
        ['age', 'p', 'est', 'AUC']
        """
        columns = {"p": self.p, **dict(zip(tables.LABELS, self._values["ROC"], strict=False))}
        for name in ("AUC", "pAUC"):
            columns.update(zip(tables.area_labels(name), self._values.get(name, ()), strict=False))
        return tables.tidy(self._rows_shown(), columns)

    def _blocks(self) -> list[Block]:
        return ["Call:", self.call, "", f"Approach: {self._approach}", "-" * self._rule_width]

    def _details(self) -> list[Block]:
        return []

    def _rows_shown(self) -> pd.DataFrame | None:
        return None


class _OneCurve(Fit):
    _curve: ClassVar[str]

    ROC: pd.DataFrame
    AUC: pd.Series
    pAUC: pd.Series | None

    @staticmethod
    def _curve_fields(analysis: Analysis, values: Values, newdata: None) -> dict[str, Any]:
        partial = tables.estimate(values["pAUC"]) if "pAUC" in values else None
        return {
            "ROC": tables.estimates(values["ROC"]),
            "AUC": tables.estimate(values["AUC"]),
            "pAUC": _described(partial, analysis),
        }

    def _blocks(self) -> list[Block]:
        bayesian = self._analysis.bayesian
        areas = sections.areas(self._curve, self.AUC, self.pAUC, self.ci_level, bayesian)
        return [*super()._blocks(), *areas]


class _WithCovariates(Fit):
    data: pd.DataFrame
    marker: str
    group: str
    tag_h: object


class PooledFit(_OneCurve):
    """A ROC curve that ignores covariates.

    Attributes
    ----------
    ROC : pandas.DataFrame
        `est`, `ql` and `qh` at each point of `p`.
    AUC, pAUC : pandas.Series
        The area, and the normalised partial area or None.
    marker
        ``.h`` and ``.d`` hold each group's values, missing ones included.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> isinstance(fit, rocnreg.PooledFit), fit.ROC.shape
    (True, (101, 1))
    """

    _curve = "pooled ROC curve"

    marker: Pair[Floats]


class AdjustedFit(_OneCurve, _WithCovariates):
    """A covariate-adjusted ROC curve.

    Attributes
    ----------
    ROC, AUC, pAUC
        As for a `PooledFit`.
    data, marker, group, tag_h
        What it was fitted to.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> isinstance(fit, rocnreg.AdjustedFit), fit.marker
    (True, 'y')
    """

    _curve = "covariate-adjusted ROC curve"

    _formula: Formula | None

    def placement_values(self, data: Any = None) -> pd.Series:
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
            return placement_values(self._analysis, self._formula, data)


class ConditionalFit(_WithCovariates):
    """Covariate-specific ROC curves, one for each row of `newdata`.

    Attributes
    ----------
    newdata : pandas.DataFrame
        The covariate values.
    ROC
        ``.est``, ``.ql`` and ``.qh``: arrays with a row per curve and a column per point of `p`.
    AUC, pAUC : pandas.DataFrame
        Each curve's area, and its normalised partial area or None.
    ci_fit : bool
        Whether there are intervals.
    data, marker, group, tag_h
        What it was fitted to.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.cROC_sp("y ~ age", "y ~ age", "status", 0, data, B=0)
    >>> isinstance(fit, rocnreg.ConditionalFit), fit.ROC.est.shape
    (True, (30, 101))
    """

    _rule_width = 58

    newdata: pd.DataFrame
    ci_fit: bool
    ROC: Bands
    AUC: pd.DataFrame
    pAUC: pd.DataFrame | None
    _rows: Rows

    def predict(
        self,
        newdata: Any,
        *,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Any = None,
        progress: bool | None = None,
    ) -> Self:
        """Return this fit at other covariate values, from the same replicates or draws.

        Parameters
        ----------
        newdata : data frame or dict of columns
            The covariate values.
        parallel, ncpus, cl, progress
            As in `pooledROC_emp`.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.cROC_sp("y ~ age", "y ~ age", "status", 0, data, B=0)
        >>> fit.predict({"age": [30, 70]}).AUC.round(2)
            AUC
        0  0.94
        1  0.76
        """
        with Scheduler(parallel, ncpus, cl, progress) as scheduler:
            frame, rows = self._analysis.locate(newdata)
            of_specific_ties(self._analysis, rows)
            analysis, values = self._analysis.curves(scheduler, self.ci_level, rows)
        warn_of_flat_areas(values)
        fields = self._curve_fields(analysis, values, frame) | self._row_fields(values, frame, rows)
        return self._with(newdata=frame, _rows=rows, _values=values, **fields)

    @staticmethod
    def _curve_fields(analysis: Analysis, values: Values, newdata: pd.DataFrame) -> dict[str, Any]:
        area, partial = (
            tables.estimates(values[name], newdata.index, tables.area_labels(name))
            if name in values
            else None
            for name in ("AUC", "pAUC")
        )
        return {
            "ROC": Bands(**dict(zip(tables.LABELS, values["ROC"], strict=False))),
            "AUC": area,
            "pAUC": _described(partial, analysis),
            "ci_fit": len(values["ROC"]) > 1,
        }

    def _row_fields(self, values: Values, newdata: pd.DataFrame, rows: Rows) -> dict[str, Any]:
        """Whatever else depends on `newdata`."""
        return {}

    def _rows_shown(self) -> pd.DataFrame:
        return self.newdata


def _described(partial: Any, analysis: Analysis) -> Any:
    if partial is not None:
        partial.attrs.update(focus=analysis.request.focus, value=analysis.request.value)
    return partial
