"""The result of `compare` for whole curves."""

from __future__ import annotations

import itertools
from functools import cached_property

import numpy as np
import pandas as pd

from rocnreg._inference.compare.curves import Gaps
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._results.comparison import Comparison
from rocnreg._results.drawn import AxesLike, Drawn
from rocnreg._results.printed_table import Table
from rocnreg._results.tables import LABELS, Columns, has_labels, tidy
from rocnreg._results.text import Block, p_value


class CurveComparison(Comparison):
    """A `Comparison` that tests whether several whole curves are equal.

    Attributes
    ----------
    statistic, p_value : float or pandas.Series
        Of the test; for covariate-specific fits, those at each row of `newdata`.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fits = [rocnreg.pooledROC_emp(y, "status", 0, data, B=0) for y in ("y", "y.alt")]
    >>> found = rocnreg.compare(*fits, measure="curve", rng=1)
    >>> isinstance(found, rocnreg.CurveComparison), found.p_value < 0.01
    (True, True)
    """

    _gaps: Gaps
    _meaning: str  # of the statistic

    @cached_property
    def statistic(self) -> float | pd.Series:
        return self._column("statistic")

    @cached_property
    def p_value(self) -> float | pd.Series:
        return self._column("p_value")

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per row of `newdata`, or just one.

        Returns
        -------
        pandas.DataFrame
            Any covariates, the `statistic` and its `p_value`.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fits = [rocnreg.pooledROC_emp(y, "status", 0, data, B=0) for y in ("y", "score")]
        >>> found = rocnreg.compare(*fits, measure="curve", method="venkatraman", B=200, rng=1)
        >>> found.to_frame()["statistic"].round(1).tolist()
        [759.3]
        """
        return super().to_frame(summary=summary)

    def differences(self) -> pd.DataFrame:
        """Return each pair's difference in sensitivity along the curve, with its band.

        Returns
        -------
        pandas.DataFrame
            Any covariates; the `first` and `second` fit; `p`; and the difference as `est`, `ql`
            and `qh`. The limits are a bootstrap band that holds at once for all `p` from 0.05 to
            0.95, and are NaN beyond. The band is a test of its own, of the largest difference, so
            it may include 0 throughout when the p-value is small.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fits = [rocnreg.pooledROC_emp(y, "status", 0, data, B=0) for y in ("y", "y.alt")]
        >>> list(rocnreg.compare(*fits, measure="curve", B=200, rng=1).differences())
        ['first', 'second', 'p', 'est', 'ql', 'qh']
        """
        gaps, parts = self._gaps, []
        for (first, second), own in zip(self._pairs, gaps.values.swapaxes(0, 1), strict=True):
            limits = dict(zip(LABELS, own, strict=True))
            parts.append(
                tidy(self.newdata, {"first": first, "second": second, "p": gaps.p, **limits})
            )
        return pd.concat(parts, ignore_index=not has_labels(self.newdata))

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> Drawn:
        """Draw the `differences` with their simultaneous bands.

        Covariate-specific fits get a panel for each row of `newdata`, or for six of more than 12.

        Parameters
        ----------
        kind : {"curve"}, optional
            The only kind.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fits = [rocnreg.pooledROC_emp(y, "status", 0, data, B=0) for y in ("y", "y.alt")]
        >>> rocnreg.compare(*fits, measure="curve", B=200, rng=1).plot().get_xlabel()
        'False positive fraction'
        """
        from rocnreg._plotting import curve_differences

        gaps = self._gaps
        found = curve_differences.CurveDifferences(
            p=gaps.p,
            values=gaps.values,
            pairs=self._pairs,
            p_values=self._table["p_value"].to_numpy(),
            newdata=self.newdata,
            factors=self._factors,
            level=self.ci_level,
        )
        return curve_differences.plot(found, kind, ax, band, options)

    @property
    def _pairs(self) -> list[tuple[str, str]]:
        return list(itertools.combinations(self.names, 2))

    def _words(self) -> Columns:
        return {"label": " against ".join(self.names), "method": self.method, "measure": "curve"}

    def _column(self, name: str) -> float | pd.Series:
        values = np.asarray(self._table[name])
        return (
            values.item()
            if self.newdata is None
            else pd.Series(values, self.newdata.index, name=name)
        )

    def _blocks(self) -> list[Block]:
        table = Table.beside(self.newdata, self._table, {"p_value": p_value})
        each = " at each row, taken alone" * (len(self._table) > 1)
        return [
            *self._heading(),
            *("", f"Test that the whole curves are equal{each}:", table),
            f" * The statistic is {self._meaning}",
        ]
