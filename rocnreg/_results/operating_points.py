"""The result of `operating_points`."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats, Ints
from rocnreg._data import arguments
from rocnreg._data.dataset import Dataset
from rocnreg._inference.decision_rules import DecisionRule
from rocnreg._interface.parameters import SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.interval import Intervals
from rocnreg._metrics.fitted import Values
from rocnreg._numerics import weighted
from rocnreg._results import tables
from rocnreg._results.base import Fit, curves_of, spec_of
from rocnreg._results.cutoff_tables import (
    AtCutoffs,
    Caption,
)
from rocnreg._results.record import Record
from rocnreg._results.sections import methods_line
from rocnreg._results.text import Block, Table

_FEW_ON_A_CUTOFF = 0.01  # A note says so if a greater share of the subjects lie on a cut-off.


class RatesAtCutoffs(Record):
    """A test's accuracy at each of some cut-offs.

    Attributes
    ----------
    sensitivity, specificity, ppv, npv, lr_positive, lr_negative : pandas.DataFrame
        `est`, `ql` and `qh`, indexed by cut-off, or by row of `newdata` and cut-off. The
        predictive values are None if there is no prevalence. For a Bayesian fit, a likelihood
        ratio's `est` is that of the mean sensitivity and specificity.
    tp, fp, fn, tn : pandas.Series or None
        The true and false positives and negatives at each cut-off, unless the rates come from a
        model. They count rows, whatever their weights or subjects.
    """

    _intervals: Intervals
    _counts: Mapping[str, Ints]  # The cells of the table, if subjects were counted.

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        return self._measure("sensitivity")

    @cached_property
    def specificity(self) -> pd.DataFrame:
        return self._measure("specificity")

    @cached_property
    def ppv(self) -> pd.DataFrame | None:
        return self._measure("ppv") if "ppv" in self._intervals else None

    @cached_property
    def npv(self) -> pd.DataFrame | None:
        return self._measure("npv") if "npv" in self._intervals else None

    @cached_property
    def lr_positive(self) -> pd.DataFrame:
        return self._measure("lr_positive")

    @cached_property
    def lr_negative(self) -> pd.DataFrame:
        return self._measure("lr_negative")

    @cached_property
    def tp(self) -> pd.Series | None:
        return self._count("tp")

    @cached_property
    def fp(self) -> pd.Series | None:
        return self._count("fp")

    @cached_property
    def fn(self) -> pd.Series | None:
        return self._count("fn")

    @cached_property
    def tn(self) -> pd.Series | None:
        return self._count("tn")

    def _measure(self, name: str) -> pd.DataFrame:
        return tables.estimate_table(self._intervals[name].values, self._lines())

    def _count(self, name: str) -> pd.Series | None:
        return pd.Series(self._counts[name], self._lines(), name=name) if self._counts else None

    def _lines(self) -> pd.Index:
        raise NotImplementedError


class OperatingPoints(AtCutoffs, RatesAtCutoffs):
    """A test's accuracy at some cut-offs: what `operating_points` returns.

    Attributes
    ----------
    thresholds : numpy.ndarray
        The cut-offs: those given, or one for each corner.
    lower : float or None
        With ``direction="both"``, the lower cut-off. `thresholds` then holds the upper one.
    prevalence : float or None
        The one that the predictive values assume.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> found = rocnreg.operating_points(fit, 28)
    >>> isinstance(found, rocnreg.OperatingPoints), round(found.prevalence, 3)
    (True, 0.355)
    """

    thresholds: Floats
    prevalence: float | None
    _positive: str  # When a test is positive, such as "y >".
    _notes: tuple[str, ...]
    _quantiles: Values | None = None  # of a posterior, as (row, cut-off, level), for `pool`
    lower: float | None = None

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per row of `newdata` and cut-off.

        Returns
        -------
        pandas.DataFrame
            The covariates and `thresholds`, each value with its limits (`_ql`, `_qh`), and any
            counts.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> rocnreg.operating_points(fit, [26, 28]).to_frame()[["thresholds", "tp", "fn"]]
           thresholds   tp  fn
        0        26.0  129  20
        1        28.0   98  51
        """
        if arguments.flag(summary, "summary"):
            cases = [f"{self._positive} {self._caption.write(c)}" for c in self.thresholds.tolist()]
            return self._summary_table(self._intervals, cases)
        return tables.tidy(self.newdata, self._columns() | dict(self._counts))

    def _points(self) -> Values:
        lower = {} if self.lower is None else {"lower": np.array([self.lower])}
        return lower | {"thresholds": self.thresholds}

    def _lines(self) -> pd.Index:
        cuts = pd.Index(self.thresholds, name="thresholds")
        if self._index is None:
            return cuts
        return pd.MultiIndex.from_product([self._index.to_flat_index().rename("row"), cuts])

    def _blocks(self) -> list[Block]:
        points = {**self._points(), **self._named_levels()}
        counts: list[Block] = (
            ["", self._printed({**points, **self._counts})] if self._counts else []
        )
        if len(self._values["sensitivity"]) == 1:
            return [*super()._blocks(), *counts, *self._notes]
        table = Table.by_limit(
            self.newdata, points, self._values, {"thresholds": self._caption.write}
        )
        ending = [self._level_line(), methods_line(self._intervals), *self._notes]
        return [self._caption.title, *counts, "", table, *ending]


def build_operating_points(
    fit: Fit,
    call: str,
    newdata: pd.DataFrame | None,
    level: float,
    cuts: Floats,
    intervals: Intervals,
    *,
    counts: Mapping[str, Ints],
    prevalence: float | None,
    is_default_prevalence: bool,
    inclusive: bool,
    lower: float | None,
    notes_ties: bool,
    quantiles: Values | None,
) -> OperatingPoints:
    dataset = curves_of(fit).analysis.dataset
    positive = f"{dataset.marker} {dataset.orientation.beyond}{'=' * inclusive}"
    if lower is not None:
        positive = f"{dataset.marker} <{'=' * inclusive} {lower:.15g} or {positive}"
    title = f"Operating points: positive if {positive} threshold"
    if prevalence is not None:
        whose = "the sample's prevalence," if is_default_prevalence else "prevalence"
        title += f"; {whose} {prevalence:.4g}"
    notes = (
        _note_subjects_on(cuts if lower is None else np.r_[lower, cuts], dataset)
        if notes_ties
        else ()
    )
    if counts and (dataset.outcome.is_censored or (dataset.survey and dataset.survey.column)):
        notes += (" * The counts are of rows, and the rates are weighted",)
    if dataset.is_adjusted:
        notes += (" * The sensitivity is the adjusted curve's, at the cut-off's specificity there",)
    fpfs = 1 - intervals["specificity"].est[0] if newdata is None else None
    return OperatingPoints(
        call=call,
        newdata=newdata,
        ci_level=level,
        thresholds=cuts,
        prevalence=prevalence,
        _counts=counts,
        _intervals=intervals,
        _caption=Caption.from_fit(title, fit, newdata, cuts, inclusive=inclusive),
        _rule=DecisionRule.fixed(dataset, cuts, inclusive, fpfs),
        _spec=spec_of(fit),
        _quantiles=quantiles,
        _positive=positive,
        _notes=notes,
        lower=lower,
    )


def _note_subjects_on(cuts: Floats, dataset: Dataset) -> tuple[str, ...]:
    total = sum(dataset.totals)
    markers, shares = weighted.ecdf(dataset.classified_values, dataset.counts)
    on = shares[markers.searchsorted(cuts, "right")] - shares[markers.searchsorted(cuts, "left")]
    most = round(total * on.max(initial=0, where=np.isfinite(cuts)))
    note = f" * Up to {most} subjects lie right on a threshold, and count as negative"
    return (note,) if most > max(_FEW_ON_A_CUTOFF * total, 1) else ()
