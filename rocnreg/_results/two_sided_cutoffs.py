"""The result of the threshold functions for a generalised curve."""

from __future__ import annotations

from functools import cached_property

import pandas as pd

from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._errors import InputError
from rocnreg._inference.thresholds.two_sided import CUTS
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._metrics.fitted import Values
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._results import tables
from rocnreg._results.cutoff_tables import Shaped, shape_like_rocnreg, target_labels
from rocnreg._results.cutoffs import PairOfCutoffs
from rocnreg._results.sections import methods_line
from rocnreg._results.text import Block


class TwoSidedThresholds(PairOfCutoffs):
    """What the threshold functions return for a fit with ``direction="both"``.

    A marker below `lower` or above `upper` is positive. A tail that would find no one is not used,
    and its cut-off is infinite. For the dpm and bnp fits, `est` is the best pair of the mean
    distributions.

    Attributes
    ----------
    lower, upper : float, pandas.Series, pandas.DataFrame or ByTarget
        The cut-offs, on the marker's own scale, in the forms of `Thresholds.thresholds`.
    FPF, TPF
        The rates that they give under the fit, in the same forms. As the pair was chosen for them,
        the estimates are optimistic; the limits allow for that. The target's rate has no limits.
    YI
        Youden's index, TPF - FPF, at an optimum; None for a target.
    criterion : str
        The rule. For a function, its name, or "custom".

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.pooledROC_emp("y", "status", 0, data, B=0, direction="both")
    >>> found = rocnreg.compute_threshold_pooledROC(fit, "YI")
    >>> isinstance(found, rocnreg.TwoSidedThresholds), found.lower < found.upper
    (True, True)
    """

    _cuts = CUTS

    _targets: Floats | None
    _notes: tuple[str, ...] = ()

    @cached_property
    def lower(self) -> Shaped:
        return self._shaped("lower")

    @cached_property
    def upper(self) -> Shaped:
        return self._shaped("upper")

    @cached_property
    def FPF(self) -> Shaped:
        return self._shaped("FPF")

    @cached_property
    def TPF(self) -> Shaped:
        return self._shaped("TPF")

    @cached_property
    def YI(self) -> Shaped | None:
        return self._shaped("YI") if "YI" in self._intervals else None

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per row of `newdata` and target.

        Returns
        -------
        pandas.DataFrame
            Any covariates and target, and each value with its limits (`_ql`, `_qh`).

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, data, B=0, direction="both")
        >>> list(rocnreg.compute_threshold_AROC(fit, FPF=0.1).to_frame())
        ['age', 'target_FPF', 'lower', 'upper', 'FPF', 'TPF']
        """
        if not arguments.flag(summary, "summary"):
            return tables.tidy(self.newdata, self._columns())
        aims = [f"{self.criterion} = {aim:.10g}" for v in self._points().values() for aim in v]
        return self._summary_table(self._intervals, aims or [self._caption.rule])

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> AxesOrFigure:
        """Draw one pair of cut-offs over the groups' distributions, or along the covariates.

        Parameters
        ----------
        kind : {"distributions", "thresholds"}, optional
            The first is the default without covariates, and needs such a fit.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, data, B=0, direction="both")
        >>> rocnreg.compute_threshold_AROC(fit, FPF=0.1).plot().get_ylabel()
        'Cut-off of y'
        """
        if self._targets is not None and len(self._targets) > 1:
            raise InputError("The plot shows one pair. Compute it for one target.")
        return self._plot(kind, ax, band, options)

    def _shaped(self, name: str) -> Shaped:
        return shape_like_rocnreg(self._values[name], self._index, self._targets)

    def _points(self) -> Values:
        targets = self._targets
        return {} if targets is None else {f"target_{self.criterion}": target_labels(targets)}

    def _named_levels(self) -> tables.Columns:
        return {}

    def _blocks(self) -> list[Block]:
        marker, columns = self._caption.marker, self._columns()
        blocks: list[Block] = [
            self._caption.title,
            f"Positive if {marker} < lower or {marker} > upper",
            *self._notes,
        ]
        if len(self._values["lower"]) == 1:
            return [*blocks, "", self._printed(columns, CUTS)]
        for names in CUTS, ("FPF", "TPF", "YI"):
            part = {name: column for name, column in columns.items() if name.startswith(names)}
            blocks += ["", self._printed({**self._points(), **part}, CUTS)]
        return [*blocks, self._level_line(), methods_line(self._intervals)]
