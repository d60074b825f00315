"""The result of `operating_points`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from rocnreg._data import arguments
from rocnreg._interface.parameters import SUMMARY
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import Values
from rocnreg._numerics.arrays import Floats
from rocnreg._results import tables
from rocnreg._results.cutoffs import AtCutoffs
from rocnreg._results.printed_table import Table, cutoff
from rocnreg._results.text import Block


class OperatingPoints(AtCutoffs):
    """A test's accuracy at some cut-offs: what `operating_points` returns.

    Attributes
    ----------
    thresholds : numpy.ndarray
        The cut-offs: those given, or one for each corner.
    sensitivity, specificity, ppv, npv, lr_positive, lr_negative : pandas.DataFrame
        `est`, `ql` and `qh`, indexed by cut-off, or by row of `newdata` and cut-off. The
        predictive values are None if there is no prevalence. For a Bayesian fit, a likelihood
        ratio's `est` is that of the mean sensitivity and specificity.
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
    sensitivity: pd.DataFrame
    specificity: pd.DataFrame
    ppv: pd.DataFrame | None
    npv: pd.DataFrame | None
    lr_positive: pd.DataFrame
    lr_negative: pd.DataFrame
    _positive: str  # as "y >"
    _notes: tuple[str, ...]

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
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
        if arguments.flag(summary, "summary"):
            observed = np.sort(self._caption.observed)
            cases = [f"{self._positive} {cutoff(observed, c)}" for c in self.thresholds.tolist()]
            return self._summary_table(self._values, cases)
        return tables.tidy(self.newdata, self._columns())

    def _points(self) -> Values:
        return {"thresholds": self.thresholds}

    def _blocks(self) -> list[Block]:
        if len(self._values["sensitivity"]) == 1:
            return [*super()._blocks(), *self._notes]
        # Beside their estimates, the limits of six measures would be too wide.
        points = {**self._points(), **self._named_levels()}
        layers = {
            label: self._printed(points | {name: own[k] for name, own in self._values.items()})
            for k, label in enumerate(tables.LABELS)
        }
        table = Table.layered(layers, len(self._values))
        return [self._caption.title, "", table, self._level_line(), *self._notes]
