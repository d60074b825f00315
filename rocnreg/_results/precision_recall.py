"""The result of `precision_recall`."""

from __future__ import annotations

from functools import cached_property

import pandas as pd

from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._data.privacy import Exposure
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.interval import Interval
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._results import tables
from rocnreg._results.record import Record
from rocnreg._results.sections import format_estimate
from rocnreg._results.text import Block, Report, Table, level_line


class PrecisionRecall(Report, Record):
    """A precision-recall curve: what `precision_recall` returns.

    Attributes
    ----------
    average_precision : pandas.Series or pandas.DataFrame
        The mean precision over the diseased, as `est`, `ql` and `qh`; for a covariate-specific
        fit, at each row of `newdata`. A useless marker has the prevalence.
    recall : numpy.ndarray
        The sensitivities at which the curve is given: every step of one empirical or adjusted
        frequentist curve, and otherwise the hundredths.
    precision : numpy.ndarray
        The positive predictive value at each; with `newdata`, as (row, point).
    prevalence : float
        The one that it assumes.
    newdata : pandas.DataFrame or None
        The covariate values.
    ci_level : float
        The level of the interval.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), rng=1)
    >>> found = rocnreg.precision_recall(fit)
    >>> isinstance(found, rocnreg.PrecisionRecall), round(found.prevalence, 3)
    (True, 0.355)
    """

    recall: Floats
    prevalence: float
    newdata: pd.DataFrame | None
    ci_level: float
    _average: Interval
    _heights: Floats  # the precision, as (row, point)
    _is_stepped: bool
    _is_cohort: bool  # whether the prevalence is the sample's
    _label: str
    _method: str
    _factors: frozenset[str]
    _exposure: Exposure

    @cached_property
    def average_precision(self) -> pd.Series | pd.DataFrame:
        if self.newdata is None:
            return tables.estimate_with_error(self._average, None)
        return tables.estimate_table(self._average.values, self.newdata.index)

    @cached_property
    def precision(self) -> Floats:
        return self._heights[0] if self.newdata is None else self._heights

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line for each point of each curve.

        Returns
        -------
        pandas.DataFrame
            Any covariates; `recall` and `precision`; and the `average_precision` with its limits
            (`_ql`, `_qh`), repeated along the curve.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.pooledROC_emp("score", "status", 0, rocnreg.datasets.load_simulated())
        >>> rocnreg.precision_recall(fit).to_frame()[["recall", "precision"]].round(2).head(2)
           recall  precision
        0    0.07       0.77
        1    0.19       0.80
        """
        if arguments.flag(summary, "summary"):
            measure = f"average precision (prevalence {self.prevalence:.4g})"
            words = {"label": self._label, "method": self._method, "measure": measure}
            return tables.interval_summary(self._average, self.newdata, self.ci_level, **words)
        curve = {"recall": self.recall, "precision": self._heights}
        return tables.tidy(self.newdata, curve | self._average_columns())

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> AxesOrFigure:
        """Draw the curve, or those of up to six rows, above the level of a useless marker.

        Parameters
        ----------
        kind : {"precision"}, optional
            The only kind.
        band
            Here those are the legend's.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), rng=1)
        >>> rocnreg.precision_recall(fit).plot().get_xlabel()
        'Recall (sensitivity)'
        """
        from rocnreg._plotting import studies

        curves = studies.PrecisionCurves(
            name=f"{self._label}, {self._method}",
            recall=self.recall,
            precision=self._heights,
            average=self._average.values[..., 0],
            is_stepped=self._is_stepped,
            prevalence=self.prevalence,
            level=self.ci_level,
            newdata=self.newdata,
            factors=self._factors,
        )
        return studies.plot_precision(curves, kind, ax, band, options)

    def _average_columns(self) -> dict[str, Floats]:
        return tables.with_limits("average_precision", self._average.values)

    def _blocks(self) -> list[Block]:
        whose = "the sample's prevalence," if self._is_cohort else "prevalence"
        blocks: list[Block] = [
            f"Precision and recall of {self._label}; {whose} {self.prevalence:.4g}"
        ]
        if self.newdata is None:
            blocks.append(f"Average precision: {format_estimate(self._average.values)}")
        else:
            table = tables.tidy(self.newdata, self._average_columns())
            blocks += ["", Table.with_covariates(self.newdata, table)]
        return blocks + [level_line(self.ci_level, False)] * self._average.has_limits
