"""The result of `pool`."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._data.privacy import Exposure
from rocnreg._inference.imputation import MIXED
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.differences import Hypothesis
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._results import tables
from rocnreg._results.record import Record
from rocnreg._results.text import Block, Report, Table, level_line, p_value

_OF_POOLING = ["df", "fmi"]
_RATES = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "ppv": "Positive predictive value",
    "npv": "Negative predictive value",
    "lr_positive": "Positive likelihood ratio",
    "lr_negative": "Negative likelihood ratio",
}


def _measure(name: str) -> cached_property[pd.Series | pd.DataFrame | None]:
    return cached_property(lambda pooled: pooled._field(name))


class PooledImputations(Report, Record):
    """Estimates from multiply imputed data: what `pool` returns.

    Attributes
    ----------
    AUC, pAUC, VUS, adjusted_VUS, sensitivity, specificity, ppv, npv, lr_positive, lr_negative
        The pooled values, or of comparisons their differences; None if the results lack them. One
        value is a Series of `est`, `ql` and `qh`, whose ``attrs`` hold `se`, `df` and `fmi`.
        Several are a table, in the order of `to_frame()`.
    ROC : pandas.DataFrame or None
        Of pooled or adjusted fits: their mean curve at `p`, with any limits by Rubin's rules.
    m : int
        The number of imputations.
    newdata : pandas.DataFrame or None
        The covariate values.
    ci_level : float
        The level of the intervals.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> imputed = [data.fillna({"y_gaps": data.y + shift}) for shift in (-1, 0, 1)]
    >>> fit = rocnreg.pooledROC_emp("y_gaps", "status", 0, data, ci_method="delong")
    >>> found = rocnreg.pool([fit.refit(one) for one in imputed])
    >>> isinstance(found, rocnreg.PooledImputations), found.m
    (True, 3)
    """

    m: int
    newdata: pd.DataFrame | None
    ci_level: float
    _table: pd.DataFrame  # the summary table, with `df` and `fmi`
    _names: tuple[str, ...]  # the field that each line belongs to
    _curve: Floats | None  # its FPFs, and its (est[, ql, qh])
    _hypothesis: Hypothesis | None  # of differences
    _factors: frozenset[str]
    _exposure: Exposure

    AUC, pAUC, VUS = _measure("AUC"), _measure("pAUC"), _measure("VUS")
    adjusted_VUS = _measure("adjusted VUS")
    sensitivity, specificity = _measure("sensitivity"), _measure("specificity")
    ppv, npv = _measure("ppv"), _measure("npv")
    lr_positive, lr_negative = _measure("lr_positive"), _measure("lr_negative")

    @cached_property
    def ROC(self) -> pd.DataFrame | None:
        curve = self._curve
        return (
            None
            if curve is None
            else tables.estimate_table(curve[1:], pd.Index(curve[0], name="p"))
        )

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line for each estimate.

        Returns
        -------
        pandas.DataFrame
            Any covariates; its `label` and `measure`; `est`, `ql`, `qh` and `se`; Barnard and
            Rubin's `df`; the fraction of missing information `fmi`; the kind of interval,
            `ci_method`; and of a difference its `p_value`, with `p_holm` for three fits or more.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> imputed = [data.fillna({"y_gaps": data.y + shift}) for shift in (-1, 0, 1)]
        >>> fit = rocnreg.pooledROC_emp("y_gaps", "status", 0, data, ci_method="delong")
        >>> list(rocnreg.pool([fit.refit(one) for one in imputed]).to_frame())
        ['label', 'measure', 'est', 'ql', 'qh', 'se', 'df', 'fmi', 'ci_method']
        """
        if arguments.flag(summary, "summary"):
            return self._table.drop(columns=_OF_POOLING)
        return self._table.drop(
            columns=["method", "ci_level", *["p_value"] * (not self._hypothesis)]
        )

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> AxesOrFigure:
        """Draw the mean curve of pooled or adjusted fits, and otherwise a forest plot.

        Parameters
        ----------
        kind : str, optional
            "roc"; or for the forest plot of one measure, the name of its field, such as "auc".

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> imputed = [data.fillna({"y_gaps": data.y + shift}) for shift in (-1, 0, 1)]
        >>> fit = rocnreg.pooledROC_emp("y_gaps", "status", 0, data, ci_method="delong")
        >>> rocnreg.pool([fit.refit(one) for one in imputed]).plot("auc").get_xlabel()
        'AUC (95% CI)'
        """
        from rocnreg._plotting import forests, studies, text

        table, test = self._table, self._hypothesis
        name = f"{table['label'].iloc[0]}, {self.m} imputations"
        if (curve := self._curve) is not None and (kind is None or str(kind).lower() == "roc"):
            area = "AAUC" if table["method"].iloc[0].startswith("AROC") else "AUC"
            values = table.loc[0, list(tables.LABELS)].to_numpy(float)
            label = studies.with_area("", area, values, self.ci_level, band, self._are_credible)
            order = np.argsort(curve[0])
            line = studies.Line(label, curve[0, order], curve[1:, order])
            return studies.plot_lines([line], name, kind, ax, band, options)
        interval, found = text.interval_name(self.ci_level, self._are_credible), []
        for field, part in table.groupby(np.array(self._names), sort=False):
            words, labels = part["measure"].iloc[0], part["label"]
            if not test and field in _RATES:  # with measures such as "ppv (y > 28)"
                words, labels = _RATES[str(field)], part["measure"].str[len(f"{field} (") : -1]
            found.append(
                forests.Forest(
                    kind=str(field),
                    name=f"{'Difference in ' * bool(test)}{words} ({interval})",
                    labels=labels.tolist(),
                    values=part[list(tables.LABELS)].to_numpy().T,
                    newdata=self.newdata,
                    factors=self._factors,
                    reference=test.margin if test else None,
                )
            )
        others = ["roc"] * (curve is not None)
        return forests.plot_forests(found, name, kind, ax, band, options, others)

    @property
    def _are_credible(self) -> bool:
        return bool((self._table["ci_method"] == MIXED).all())

    def _field(self, name: str) -> pd.Series | pd.DataFrame | None:
        lines = self._table[np.array(self._names) == name]
        if lines.empty:
            return None
        if len(lines) > 1 or self.newdata is not None:
            return lines[list(tables.LABELS)]
        value = tables.estimate_series(lines[list(tables.LABELS)].to_numpy())
        value.attrs.update({key: float(lines[key].item()) for key in ("se", *_OF_POOLING)})
        return value

    def _blocks(self) -> list[Block]:
        table, test = self.to_frame(), self._hypothesis
        hidden = ["se", "ci_method", *["df"] * self._are_credible]
        shown = Table.with_covariates(
            self.newdata, table.drop(columns=hidden), {"p_value": p_value}
        )
        what = "Differences" if test else "Estimates"
        blocks: list[Block] = [
            f"{what} pooled over {self.m} imputations - {self._table['method'].iloc[0]}",
            "-" * 46,
        ]
        blocks += [str(test)] * (test not in (None, Hypothesis()))
        methods = f" * Intervals: {' or '.join(table['ci_method'].unique())}"
        return [*blocks, shown, level_line(self.ci_level, self._are_credible), methods]
