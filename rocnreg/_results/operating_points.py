"""The result of `operating_points`."""

from __future__ import annotations

import pandas as pd

from rocnreg._measures.fitted import Values
from rocnreg._numerics.arrays import Floats
from rocnreg._results import tables
from rocnreg._results.cutoffs import AtCutoffs
from rocnreg._results.text import Block


class OperatingPoints(AtCutoffs):
    """The result of `operating_points`.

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
    ppv: pd.DataFrame | None
    npv: pd.DataFrame | None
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
        return tables.tidy(self.newdata, self._columns())

    def _points(self) -> Values:
        return {"thresholds": self.thresholds}

    def _blocks(self) -> list[Block]:
        if len(self._values["sensitivity"]) == 1:
            return super()._blocks()
        # With their limits, the six measures are too wide for one table.
        blocks: list[Block] = [self._caption.title]
        for name, values in self._values.items():
            estimates = dict(zip(tables.LABELS, values, strict=True))
            columns = {**self._points(), **self._named_levels(), **estimates}
            blocks += ["", f"{name}:", self._printed(columns)]
        return [*blocks, self._level_line()]
