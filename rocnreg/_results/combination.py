"""The result of `combine`."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._arrays import Floats
from rocnreg._data import arguments, cells
from rocnreg._data.controls import Data
from rocnreg._data.dataset import Dataset
from rocnreg._data.newdata import read_like
from rocnreg._data.privacy import trimmed
from rocnreg._data.table import Table as Columns
from rocnreg._errors import warn
from rocnreg._formula.columns import take
from rocnreg._inference.cross_validation import FPFS
from rocnreg._inference.panel import FrozenPanel
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.interval import Intervals
from rocnreg._pipeline.spec import FitSpec
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._results import tables
from rocnreg._results.record import Record, deferred
from rocnreg._results.sections import format_estimate
from rocnreg._results.text import Block, Report, Table, level_line, p_value

_MEASURES = {
    "AUC": "cross-validated AUC",
    "apparent": "apparent AUC",
    "base_AUC": "cross-validated AUC of base",
    "gain": "gain in AUC",
}


class Combination(Report, Record):
    """A panel of markers as one score: what `combine` returns.

    Attributes
    ----------
    AUC : pandas.Series
        The cross-validated area, as `est`, `ql` and `qh`: what to expect of this score in new
        subjects. With `adjust` it is the covariate-adjusted one. ``AUC.attrs`` holds its `se`.
    apparent : float
        The area in the rows that fitted the score, which is flattered.
    base_AUC, gain : pandas.Series or None
        With `base`: the cross-validated area of that alone, and how far `AUC` exceeds it.
    p_value : float or None
        With `base`: that of the added coefficients in the logistic regression, also if there is a
        `model`. It tests whether the added markers could raise the area at all.
    coefficients : pandas.DataFrame or None
        The log odds ratios, with `est`, `ql`, `qh`, `se` and `p_value`. A `model` has none.
    cv_scores : pandas.Series
        Each row's score by the fits that left it out, averaged over the repeats; NaN if the row
        was dropped. Use these for the data's own rows, and `score` for new ones.
    folds, repeats : int
        Into how many parts the subjects were split, and how often.
    ci_level : float
        The level of the intervals.
    call : str
        The call that made it.

    Examples
    --------
    >>> import rocnreg
    >>> panel = rocnreg.combine("y + y.alt", "status", 0, rocnreg.datasets.load_simulated(), rng=1)
    >>> isinstance(panel, rocnreg.Combination), bool(panel.AUC["est"] < panel.apparent)
    (True, True)
    """

    call: str
    ci_level: float
    folds: int
    repeats: int
    coefficients: pd.DataFrame | None
    p_value: float | None
    _intervals: Intervals
    _curves: Curves[AnyAnalysis]  # of the score in the rows that fitted it
    _panel: FrozenPanel
    _spec: FitSpec
    _cv_scores: Floats | None  # None if it was saved without its rows
    _heights: Floats  # at `FPFS`: the cross-validated curve, and any of the base
    _label: str
    _test: str  # in words
    _rows_used: str

    @cached_property
    def AUC(self) -> pd.Series:
        return self._estimate("AUC")

    @cached_property
    def apparent(self) -> float:
        return float(self._intervals["apparent"].est.item())

    @cached_property
    def base_AUC(self) -> pd.Series | None:
        return self._estimate("base_AUC") if "base_AUC" in self._intervals else None

    @cached_property
    def gain(self) -> pd.Series | None:
        return self._estimate("gain") if "gain" in self._intervals else None

    @cached_property
    def cv_scores(self) -> pd.Series:
        dataset = self._curves.analysis.dataset
        dataset.require_rows("cv_scores")
        # Deferred, so that a pickle holds the rows' labels only as the dataset shares them.
        return deferred(partial(_by_label, dataset, self._cv_scores))

    @public()
    def score(self, data: Data) -> pd.Series:
        """Score new subjects, with the levels, knots and coefficients of the fitted ones.

        The score is the log odds of disease, without the terms of `adjust`. That of a `model` is
        its chance of disease, with those terms at their means.

        Parameters
        ----------
        data : data frame or dict of columns
            The subjects' markers.

        Returns
        -------
        pandas.Series
            With the rows' index labels; NaN where a row has a missing marker.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> panel = rocnreg.combine("y + age", "status", 0, data, rng=1)
        >>> panel.score({"y": [25, 32], "age": 60}).round(1).tolist()
        [-1.7, 2.2]
        """
        table, like = Columns(data, scalars=True), self._panel.like
        columns = {
            name: read_like(table.field(name, "marker"), like.columns[name], like.stored.get(name))
            for name in self._panel.markers
        }
        complete = ~cells.any_missing(columns.values(), len(table))
        cells.require_all_finite(columns := take(columns, complete), "marker")
        scores = np.full(len(table), np.nan)
        if complete.any():
            scores[complete] = self._panel.score(columns, int(complete.sum()))
        if self._cv_scores is not None and _are_the_same(scores, self._curves.analysis.dataset):
            warn("These rows fitted the score, so it flatters them. For their area, use cv_scores.")
        return pd.Series(scores, table.index.copy(deep=True), name="score")

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line for each area and for any gain.

        Returns
        -------
        pandas.DataFrame
            The `measure`; `est`, `ql`, `qh` and `se`; and the gain's `p_value`.

        Examples
        --------
        >>> import rocnreg
        >>> panel = rocnreg.combine("y + age", "status", 0, rocnreg.datasets.load_simulated())
        >>> panel.to_frame()["measure"].tolist()
        ['cross-validated AUC', 'apparent AUC']
        """
        words = {"label": self._label, "method": "combine"}
        parts = [
            tables.interval_summary(interval, None, self.ci_level, **words, measure=_MEASURES[name])
            for name, interval in self._intervals.items()
        ]
        table = pd.concat(parts, ignore_index=True)
        if self.p_value is not None:
            table.loc[table["measure"] == _MEASURES["gain"], "p_value"] = self.p_value
        if arguments.flag(summary, "summary"):
            return table
        return table[["measure", *tables.LABELS, "se", "p_value"]]

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> AxesOrFigure:
        """Draw the mean of the folds' ROC curves, beside that of any `base`.

        Parameters
        ----------
        kind : {"roc"}, optional
            The only kind.
        band
            Here those are the legend's.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import rocnreg
        >>> panel = rocnreg.combine("y + age", "status", 0, rocnreg.datasets.load_simulated())
        >>> panel.plot().get_xlabel()
        'False positive fraction'
        """
        from rocnreg._plotting import studies

        area = "AAUC" if self._curves.analysis.designs else "AUC"
        names = {"AUC": "Cross-validated", "base_AUC": "Base alone"}
        lines = [
            studies.Line(
                studies.with_area(name, area, self._intervals[key].values, self.ci_level, band),
                FPFS,
                heights[None],
            )
            for (key, name), heights in zip(names.items(), self._heights, strict=False)
        ]
        return studies.plot_lines(lines, self._label, kind, ax, band, options)

    def _estimate(self, name: str) -> pd.Series:
        return tables.estimate_with_error(self._intervals[name], self._panel.like.degrees)

    def _blocks(self) -> list[Block]:
        found = {name: format_estimate(one.values) for name, one in self._intervals.items()}
        area = "covariate-adjusted AUC" if self._curves.analysis.designs else "AUC"
        how = "Your model" if self.coefficients is None else "Logistic regression"
        blocks: list[Block] = ["Call:", self.call, "", f"Panel of markers - {how}", "-" * 46]
        blocks.append(f"Cross-validated {area}: {found['AUC']}")
        blocks.append(f"Apparent {area}, which is flattered: {found['apparent']}")
        if self.p_value is not None:
            blocks.append(f"Cross-validated {area} of base: {found['base_AUC']}")
            blocks.append(f"Gain: {found['gain']}")
            blocks.append(f"Added coefficients, {self._test}, p-value: {p_value(self.p_value)}")
        if self.coefficients is not None:
            table = Table.from_frame(self.coefficients, True, {"p_value": p_value})
            blocks += ["", "Coefficients (log odds ratios):", table]
        splits = f" * {self.folds} folds" + f", {self.repeats} times" * (self.repeats > 1)
        return [*blocks, level_line(self.ci_level, False), splits, *self._rows_used.splitlines()]


def _by_label(dataset: Dataset, values: Floats | None) -> pd.Series:
    scores = np.full(len(dataset.index), np.nan)
    scores[dataset.rows] = values
    return pd.Series(scores, trimmed(dataset.index), name="score")


def _are_the_same(scores: Floats, fitted: Dataset) -> bool:
    if len(scores) == len(fitted.index):
        return bool(np.allclose(scores[fitted.rows], fitted.values))
    known = np.sort(scores[~np.isnan(scores)])
    return len(known) == len(fitted.values) and bool(np.allclose(known, np.sort(fitted.values)))
