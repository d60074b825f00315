"""The result of `compare`."""

from __future__ import annotations

import pandas as pd

from rocnreg._results.drawing import ComparisonDrawing
from rocnreg._results.record import Record
from rocnreg._results.tables import has_labels
from rocnreg._results.text import Block, Report, Table, level_line


class Comparison(ComparisonDrawing, Report, Record):
    """Differences between the areas of several fits, each the earlier minus the later.

    Attributes
    ----------
    names : tuple of str
        The fits, as the table calls them.
    method : str
        "bootstrap", "delong", "Bayesian bootstrap" or "posterior".
    paired : bool
        Whether all the fits were compared on the same subjects.
    newdata : pandas.DataFrame or None
        The covariate values, for covariate-specific fits.
    ci_level : float
        The level of the intervals.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fits = [rocnreg.pooledROC_emp(y, "status", 0, data, B=0) for y in ("y", "y.alt")]
    >>> found = rocnreg.compare(*fits, method="delong")
    >>> isinstance(found, rocnreg.Comparison), found.names, found.paired
    (True, ('y', 'y.alt'), True)
    """

    names: tuple[str, ...]
    method: str
    paired: bool
    newdata: pd.DataFrame | None
    ci_level: float
    _table: pd.DataFrame
    _bayesian: bool
    _factors: frozenset[str]
    _partial: str | None  # the partial area's range, in words
    _design: tuple[str, ...]  # which fits were paired, and on what

    def to_frame(self) -> pd.DataFrame:
        """Return one table, with a line per kind of area, pair of fits and row of `newdata`.

        Returns
        -------
        pandas.DataFrame
            Any covariates; the `first` and `second` fit; the `measure`, "AUC" or "pAUC"; whether
            the two were `paired`; their areas `area_first` and `area_second` on the rows
            compared; the difference as `est`, `ql`, `qh` and `se`; and its two-sided `p_value`.
            With three fits or more, `p_holm` adjusts for the number of pairs. Bayesian fits add
            `prob_positive`, and their `p_value` is twice the smaller posterior tail.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fits = [rocnreg.pooledROC_emp(y, "status", 0, data, B=0) for y in ("y", "score")]
        >>> rocnreg.compare(*fits, method="delong").to_frame()["p_value"].round(3).tolist()
        [0.123]
        """
        return self._table

    def _blocks(self) -> list[Block]:
        table = self._table
        blocks: list[Block] = [f"Comparison of ROC curves - {self.method}", "-" * 46, *self._design]
        hidden = ["measure", "paired", "se", *(["p_value", "p_holm"] if self._bayesian else [])]
        for measure, part in table.groupby("measure", sort=False):
            what = "AUC" if measure == "AUC" else f"partial area ({self._partial})"
            shown = Table.of(part.drop(columns=hidden, errors="ignore"), has_labels(self.newdata))
            blocks += ["", f"Difference in {what}, first minus second:", shown]
        return [*blocks, level_line(self.ci_level, self._bayesian)]
