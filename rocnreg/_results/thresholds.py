"""The result of the threshold functions."""

from __future__ import annotations

from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from rocnreg._data import arguments
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import Values
from rocnreg._numerics.arrays import Floats
from rocnreg._results import tables, targets
from rocnreg._results.choices import choices_line
from rocnreg._results.cutoffs import AtCutoffs
from rocnreg._results.drawn import AxesLike, Drawn
from rocnreg._results.printed_table import Table
from rocnreg._results.record import Record, deferred
from rocnreg._results.tables import Columns
from rocnreg._results.targets import ByTarget
from rocnreg._results.text import Block

_UNSEEN = 5e-5  # a difference of rates that the printed digits hide

# What `shaped` gives.
Shaped: TypeAlias = float | pd.Series | pd.DataFrame | ByTarget


class Attained(Record):
    """The rates that the reported cut-offs really give.

    Attributes
    ----------
    FPF, TPF
        The false and true positive fractions, each in the shape of the cut-offs, with no interval.
    ppv, npv
        The predictive values in that shape, if the rule or a minimum names one; else None.
    """

    FPF: Shaped
    TPF: Shaped
    ppv: Shaped | None = None
    npv: Shaped | None = None


class OutOfBag(Record):
    """A rule's mean rates on the subjects whom each resample left out.

    Attributes
    ----------
    FPF, TPF, YI
        Each in the shape of the result's own rates, with no interval.
    """

    FPF: Shaped
    TPF: Shaped
    YI: Shaped


class Thresholds(AtCutoffs):
    """Cut-offs and their rates: what the threshold functions of two groups return.

    Attributes
    ----------
    thresholds : float, pandas.Series, pandas.DataFrame or ByTarget
        The cut-offs, on the marker's own scale. One is a float, or with an interval a Series of
        `est`, `ql` and `qh`. Several targets or rows of `newdata` have an entry or a row each.
        With both, ``thresholds[0.1]`` is the table of that target.
    FPF, TPF
        The one that was the target, as given; and the rates on the fit's curve, in the same forms.
        For a Bayesian fit, each draw has its own cut-off and rates, and `est` is their mean. Where
        that would break the rule or split a tie, it is the cut-off of the mean distributions.
    YI
        Youden's index, TPF - FPF, at an optimal cut-off; None for a target.
    attained : Attained
        ``.FPF`` and ``.TPF``: what the cut-offs in `thresholds` really give under the fit, shaped
        as those are with no interval. For `pooledROC_emp` and `pooledROC_BB` they are counts in
        the data, and so is the TPF of an adjusted fit.
    out_of_bag : OutOfBag or None
        ``.FPF``, ``.TPF`` and ``.YI`` on subjects who had no part in choosing the cut-off.
    criterion : str
        The rule. For a function, its name, or "custom".
    choices : dict
        Where the cut-offs are not ROCnReg's for the same call, the argument that stands for the
        rule used: `grid` for an exact maximum, or `at_least` for a target that is met.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> found = rocnreg.compute_threshold_pooledROC(fit, FPF=[0.1, 0.2])
    >>> isinstance(found, rocnreg.Thresholds), found.thresholds.index.tolist()
    (True, [0.1, 0.2])
    """

    criterion: str
    thresholds: Shaped
    FPF: Shaped | Floats
    TPF: Shaped | Floats
    YI: Shaped | None
    attained: Attained
    out_of_bag: OutOfBag | None
    choices: dict[str, object]
    _unseen: Values  # those, each as (1, row, point)
    _has_minima: bool
    _targets: Floats | None
    _attained: Values  # each as (row, point)
    _counted: bool  # whether those are the data's or one estimate's, and no posterior mean

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per row of `newdata` and target.

        Returns
        -------
        pandas.DataFrame
            The covariates and the target, each value with its limits (`_ql`, `_qh`), and then
            `attained` and `out_of_bag`, as `attained_FPF` and so on. For a marker of ordered
            categories, `positive_from` is the first level that counts as positive.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> list(rocnreg.compute_threshold_AROC(fit, FPF=0.1).to_frame())
        ['age', 'FPF', 'thresholds', 'TPF', 'attained_FPF', 'attained_TPF']
        """
        if not arguments.flag(summary, "summary"):
            return tables.tidy(self.newdata, self._columns())
        values = {"threshold" if n == "thresholds" else n: v for n, v in self._values.items()}
        values |= {f"attained {n}": self._attained[n][None] for n in self._worth_showing()}
        values |= {f"out-of-bag {name}": own for name, own in self._unseen.items()}
        aims = [f"{name} = {one:.10g}" for name, own in self._points().items() for one in own]
        return self._summary_table(values, aims or [self._caption.rule])

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> Drawn:
        """Draw the thresholds by the covariates, above the rates that they attain.

        A pooled fit's thresholds are points in ROC space, which can go on its curve; more than
        six are drawn against their targets.

        Parameters
        ----------
        kind : {"thresholds", "TPF", "FPF", "YI", "roc"}, optional
            One of the quantities alone; or for a pooled fit, the points in ROC space.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> rocnreg.compute_threshold_AROC(fit, FPF=0.1).plot().get_ylabel()
        'Threshold of y'
        """
        from rocnreg._plotting import text, thresholds

        cutoffs = thresholds.Cutoffs(
            marker=self._caption.marker,
            rule=self._caption.title,
            brief=self._caption.rule,
            newdata=self.newdata,
            factors=self._caption.factors,
            targets=self._points(),
            values=self._values,
            counted=self._attained if self._counted else None,
            interval=text.interval_name(self.ci_level, self._caption.bayesian),
        )
        return thresholds.plot(cutoffs, kind, ax, band, options)

    def _points(self) -> Values:
        return {} if self._targets is None else {self.criterion: targets.labels(self._targets)}

    def _columns(self) -> Columns:
        columns = super()._columns() | {f"attained_{name}": v for name, v in self._attained.items()}
        return columns | {f"out_of_bag_{name}": own[0] for name, own in self._unseen.items()}

    def _worth_showing(self) -> list[str]:
        """Those of `attained` that are not the rates on the curve, or the targets."""
        shown = {name: own[0] for name, own in self._values.items()} | self._points()
        return [
            name
            for name, real in self._attained.items()
            if name not in shown or (np.abs(real - shown[name]) >= _UNSEEN).any()
        ]

    def _shown_columns(self) -> Columns:
        return super()._columns() | {
            f"attained_{n}": self._attained[n] for n in self._worth_showing()
        }

    def _blocks(self) -> list[Block]:
        blocks = super()._blocks()
        if self._has_minima and len(self._values["thresholds"]) > 1:
            blocks.append(
                " * Each draw chooses anew, so the limits do not show that a minimum holds"
            )
        blocks += choices_line(self.choices)
        if not self._unseen:
            return blocks
        columns: Columns = {**self._points(), **{n: own[0] for n, own in self._unseen.items()}}
        by_row = self._unseen["YI"].shape[1] == self._values["thresholds"].shape[1]
        table = self._printed(columns) if by_row else Table.of(tables.tidy(None, columns))
        return [*blocks, "", "Out of bag, on the subjects whom each resample left out:", table]


def shaped(values: Floats, rows: pd.Index | None, wanted: Floats | None) -> Shaped:
    """Give (est[, ql, qh], row, target) the shape that ROCnReg gives it."""
    if rows is not None and wanted is not None:
        each = zip(wanted.tolist(), np.moveaxis(values, -1, 0), strict=True)
        # Of many targets, few tables are ever read.
        return ByTarget({t: deferred(partial(tables.estimates, own, rows)) for t, own in each})
    if rows is not None or wanted is not None:
        table = tables.estimates(values, rows if wanted is None else targets.index_of(wanted))
        return table if len(values) > 1 else table["est"]
    return tables.estimate(values) if len(values) > 1 else values.item()
