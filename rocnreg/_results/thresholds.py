"""The results of the threshold functions and of `operating_points`."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._measures.fitted import Values
from rocnreg._numerics.arrays import Floats
from rocnreg._results import tables, targets
from rocnreg._results.drawing import ThresholdsDrawing
from rocnreg._results.record import Record
from rocnreg._results.text import Block, Report, Table, cutoff, level_line

_UNSEEN = 5e-5  # a difference of rates that the printed digits hide


class _AtRows(Report, Record):
    """Values at each row of `newdata`, if there is one, and at each of some points."""

    call: str
    newdata: pd.DataFrame | None
    ci_level: float
    _values: Values  # each as (est[, ql, qh], row, point)
    _title: str
    _marker: str
    _markers: Floats  # its values, which decide how many digits a cut-off needs
    _factors: frozenset[str]  # covariates that are levels, though stored as numbers
    _bayesian: bool
    # For a marker of ordered categories, the first positive one at each cut-off.
    _levels: np.ndarray | None

    def _points(self) -> dict[str, Floats]:
        return {}

    def _columns(self) -> dict[str, Any]:
        columns: dict[str, Any] = self._points()
        for name, values in self._values.items():
            columns |= tables.with_limits(name, values)
        return columns | self._named_levels()

    def _named_levels(self) -> dict[str, Any]:
        return {} if self._levels is None else {"positive_from": self._levels}

    def _table(self) -> pd.DataFrame:
        return tables.tidy(self.newdata, self._columns())

    def _printed(self, columns: dict[str, Any]) -> Table:
        formats = {"thresholds": partial(cutoff, np.sort(self._markers))}
        table = tables.tidy(self.newdata, columns)
        return Table.of(table, tables.has_labels(self.newdata), formats)

    def _shown_columns(self) -> dict[str, Any]:
        return self._columns()

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [self._title, "", self._printed(self._shown_columns())]
        intervals = any(len(values) > 1 for values in self._values.values())
        return [*blocks, level_line(self.ci_level, self._bayesian)] if intervals else blocks


class Attained(Record):
    """The rates that the reported cut-offs really give, each in the shape of `thresholds`."""

    FPF: Any
    TPF: Any

    def __repr__(self) -> str:
        return "\n".join(f"{name}:\n{rates}" for name, rates in vars(self).items())


class Thresholds(ThresholdsDrawing, _AtRows):
    """The result of a ``compute_threshold_*`` function.

    A value is a float, or with an interval a Series of `est`, `ql` and `qh`. Where it differs
    between targets or rows of `newdata`, it has an entry or a row for each. Where it differs
    between both, it maps each target to a table.

    Attributes
    ----------
    thresholds
        The cut-offs, on the marker's own scale.
    FPF, TPF
        The one that was the target, as given; and the rates on the fit's curve. For a Bayesian
        fit, each draw has its own cut-off and rates.
    attained
        ``.FPF`` and ``.TPF``: what the cut-offs in `thresholds` really give under the fit, shaped
        as those are with no interval. For `pooledROC_emp` and `pooledROC_BB` they are counts in
        the data, and so is the TPF of an adjusted fit.
    YI
        Youden's index at an optimal cut-off; None for a target.
    criterion : str
        The rule.
    newdata : pandas.DataFrame or None
        The covariate values.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> found = rocnreg.compute_threshold_pooledROC(fit, FPF=[0.1, 0.2])
    >>> isinstance(found, rocnreg.Thresholds), found.thresholds.index.tolist()
    (True, [0.1, 0.2])
    """

    criterion: str
    thresholds: Any
    FPF: Any
    TPF: Any
    YI: Any = None
    attained: Attained
    _real: Values  # those rates, each as (row, point)
    _counted: bool  # whether they are the data's or one estimate's, and no posterior mean

    def to_frame(self) -> pd.DataFrame:
        """Return one table, with a line per row of `newdata` and target.

        Returns
        -------
        pandas.DataFrame
            The covariates and the target, each value with its limits (`_ql`, `_qh`), and then
            `attained_FPF` and `attained_TPF`. For a marker of ordered categories, `positive_from`
            is the first level that counts as positive.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> list(rocnreg.compute_threshold_AROC(fit, FPF=0.1).to_frame())
        ['age', 'FPF', 'thresholds', 'TPF', 'attained_FPF', 'attained_TPF']
        """
        return self._table()

    def _points(self) -> dict[str, Floats]:
        targeted = self.criterion in ("FPF", "TPF")
        return {self.criterion: targets.labels(getattr(self, self.criterion))} if targeted else {}

    def _columns(self) -> dict[str, Any]:
        return super()._columns() | {f"attained_{name}": v for name, v in self._real.items()}

    def _shown_columns(self) -> dict[str, Any]:
        columns = self._columns()
        for name, real in self._real.items():
            if (np.abs(real - columns[name]) < _UNSEEN).all():
                del columns[f"attained_{name}"]
        return columns


def threshold_field(values: Floats, rows: pd.Index | None, wanted: Floats | None) -> Any:
    """Give (est[, ql, qh], row, target) the shape that ROCnReg gives it."""
    if rows is not None and wanted is not None:
        by_target = enumerate(wanted.tolist())
        return targets.ByTarget({t: tables.estimates(values[..., k], rows) for k, t in by_target})
    if rows is not None or wanted is not None:
        table = tables.estimates(values, rows if wanted is None else targets.index_of(wanted))
        return table if len(values) > 1 else table["est"]
    return tables.estimate(values) if len(values) > 1 else values.item()


class OperatingPoints(_AtRows):
    """The result of `operating_points`.

    Attributes
    ----------
    thresholds : numpy.ndarray
        The cut-offs, as given.
    sensitivity, specificity, ppv, npv, lr_positive, lr_negative : pandas.DataFrame
        `est`, `ql` and `qh`, indexed by cut-off, or by row of `newdata` and cut-off. The
        predictive values are None if there is no prevalence. For a Bayesian fit, a likelihood
        ratio's `est` is that of the mean sensitivity and specificity.
    prevalence : float or None
        The one that the predictive values assume.
    newdata : pandas.DataFrame or None
        The covariate values.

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
    sensitivity: pd.DataFrame
    specificity: pd.DataFrame
    ppv: pd.DataFrame | None = None
    npv: pd.DataFrame | None = None
    lr_positive: pd.DataFrame
    lr_negative: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Return one table, with a line per row of `newdata` and cut-off.

        Returns
        -------
        pandas.DataFrame
            The covariates and `thresholds`, then each value with its limits (`_ql`, `_qh`).

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> rocnreg.operating_points(fit, [26, 28]).to_frame().shape
        (2, 7)
        """
        return self._table()

    def _points(self) -> dict[str, Floats]:
        return {"thresholds": self.thresholds}

    def _blocks(self) -> list[Block]:
        if len(self._values["sensitivity"]) == 1:
            return super()._blocks()
        # With their limits, the six measures are too wide for one table.
        blocks: list[Block] = [self._title]
        for name, values in self._values.items():
            estimates = dict(zip(tables.LABELS, values, strict=True))
            columns = self._points() | self._named_levels() | estimates
            blocks += ["", f"{name}:", self._printed(columns)]
        return [*blocks, level_line(self.ci_level, self._bayesian)]
