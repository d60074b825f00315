"""The results of the threshold functions and of `operating_points`."""

from __future__ import annotations

from typing import Any

import pandas as pd

from rocnreg._arrays import Floats
from rocnreg._measures.fitted import Values
from rocnreg._results import tables
from rocnreg._results.drawing import ThresholdsDrawing
from rocnreg._results.record import ByTarget, Record
from rocnreg._results.text import Block, Report, Table, level_line


class _AtRows(Report, Record):
    """Values at each row of `newdata`, if there is one, and at each of some points."""

    call: str
    newdata: pd.DataFrame | None
    ci_level: float
    _values: Values  # each as (est[, ql, qh], row, point)
    _title: str
    _marker: str
    _factors: frozenset[str]  # covariates that are levels, though stored as numbers
    _bayesian: bool

    def _points(self) -> dict[str, Floats]:
        return {}

    def _table(self) -> pd.DataFrame:
        columns = self._points()
        for name, values in self._values.items():
            columns |= tables.with_limits(name, values)
        return tables.tidy(self.newdata, columns)

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [self._title, "", Table.of(self._table())]
        intervals = any(len(values) > 1 for values in self._values.values())
        return [*blocks, level_line(self.ci_level, self._bayesian)] if intervals else blocks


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
        The one that was the target, as given; and what the cut-offs attain.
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

    def to_frame(self) -> pd.DataFrame:
        """Return one table, with a line per row of `newdata` and target.

        Returns
        -------
        pandas.DataFrame
            The covariates and the target, then each value with its limits (`_ql`, `_qh`).

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> list(rocnreg.compute_threshold_AROC(fit, FPF=0.1).to_frame())
        ['age', 'FPF', 'thresholds', 'TPF']
        """
        return self._table()

    def _points(self) -> dict[str, Floats]:
        targeted = self.criterion in ("FPF", "TPF")
        return {self.criterion: getattr(self, self.criterion)} if targeted else {}


def threshold_field(values: Floats, by_row: bool, targets: Floats | None) -> Any:
    """Give (est[, ql, qh], row, target) the shape that ROCnReg gives it."""
    if by_row and targets is not None:
        return ByTarget(
            {t: tables.estimates(values[..., k]) for k, t in enumerate(targets.tolist())}
        )
    if by_row or targets is not None:
        table = tables.estimates(values, targets)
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
        predictive values are None if there is no prevalence.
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
            columns = self._points() | dict(zip(tables.LABELS, values, strict=True))
            blocks += ["", f"{name}:", Table.of(tables.tidy(self.newdata, columns))]
        return [*blocks, level_line(self.ci_level, self._bayesian)]
