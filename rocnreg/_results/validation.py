"""The result of `validate`."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.interval import Interval
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._results import tables
from rocnreg._results.operating_points import RatesAtCutoffs
from rocnreg._results.sections import format_estimate, methods_line
from rocnreg._results.text import Block, Report, Table, level_line, p_value

_GROUPS = ("healthy", "diseased")


class Validation(Report, RatesAtCutoffs):
    """A frozen rule's accuracy in a new cohort: what `validate` returns.

    Attributes
    ----------
    AUC : pandas.Series
        The area between the cohort's groups, as `est`, `ql` and `qh`: of the frozen score; or if
        the rule has covariates, of the frozen placement values. ``AUC.attrs`` holds its `se`.
    FPF : pandas.DataFrame
        At each cut-off: the FPF that the rule's fit `promised` for these healthy; theirs, as
        `est`, `ql` and `qh`; and the binomial `p_value` of the promise. A promise can fail because
        the people differ, or because few subjects set the cut-off.
    placement : pandas.DataFrame or None
        Each group's mean placement value, if the rule has covariates. That of the healthy should
        be 0.5, and one less that of the diseased is then the adjusted area.
    prevalence : float
        The one that the predictive values assume.
    ci_level : float
        The level of the intervals.
    call : str
        The call that made it.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.AROC_sp("y ~ sex + ns(age, 4)", "status", 0, data[:210], B=0)
    >>> found = rocnreg.validate(fit, data[210:])
    >>> isinstance(found, rocnreg.Validation), list(found.FPF)
    (True, ['promised', 'est', 'ql', 'qh', 'p_value'])
    """

    call: str
    ci_level: float
    prevalence: float
    _area: Interval
    _placements: Interval | None
    _curve: Floats  # its corners, as (FPF/TPF, corner)
    _points: pd.Index
    _cases: tuple[str, ...]  # who is positive at each point
    _promises: Floats  # the FPFs, and their p-values
    _label: str
    _notes: tuple[str, ...]

    @cached_property
    def AUC(self) -> pd.Series:
        return tables.estimate_with_error(self._area, None)

    @cached_property
    def FPF(self) -> pd.DataFrame:
        table = tables.estimate_table(self._fpf.values, self._points)
        table.insert(0, "promised", self._promises[0])
        return table.assign(p_value=self._promises[1])

    @cached_property
    def placement(self) -> pd.DataFrame | None:
        means = self._placements
        return None if means is None else tables.estimate_table(means.values, list(_GROUPS))

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line for each cut-off.

        Returns
        -------
        pandas.DataFrame
            The cut-off, or its target; each rate with its limits (`_ql`, `_qh`); the counts; the
            `promised_FPF` and its `p_value`; and the `AUC` with its limits, repeated.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.pooledROC_emp("y", "status", 0, data[:210], B=0)
        >>> rocnreg.validate(fit, data[210:], 28).to_frame()[["thresholds", "tp", "fn"]]
           thresholds  tp  fn
        0        28.0  47  23
        """
        if arguments.flag(summary, "summary"):
            return self._summary_table()
        columns: tables.Columns = {str(self._points.name): self._points.to_numpy()}
        for name, interval in self._intervals.items():
            columns |= tables.with_limits(name, interval.values)
        columns |= {**self._counts, "promised_FPF": self._promises[0], "p_value": self._promises[1]}
        return tables.tidy(None, columns | tables.with_limits("AUC", self._area.values))

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> AxesOrFigure:
        """Draw the cohort's ROC curve, with the rates at each cut-off and the FPF promised there.

        Parameters
        ----------
        kind : {"roc"}, optional
            The only kind.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.AROC_sp("y ~ sex + ns(age, 4)", "status", 0, data[:210], B=0)
        >>> rocnreg.validate(fit, data[210:]).plot().get_legend_handles_labels()[1][-1]
        'Promised FPF'
        """
        from rocnreg._plotting import studies

        area = "AAUC" if self._placements else "AUC"
        label = studies.with_area("", area, self._area.values, self.ci_level, band)
        tpf = self._intervals["sensitivity"].values[:, 0]
        points = studies.Cutoffs(self._fpf.values[:, 0], tpf, self._promises[0])
        lines = [studies.Line(label, self._curve[0], self._curve[1:])]
        name = f"{self._label}, validation"
        return studies.plot_lines(lines, name, kind, ax, band, options, points)

    @property
    def _fpf(self) -> Interval:
        return self._intervals["specificity"].complement()

    def _lines(self) -> pd.Index:
        return self._points

    def _summary_table(self) -> pd.DataFrame:
        lines = [("AUC", self._area, np.nan)]
        if means := self._placements:
            names = (f"mean placement value ({group})" for group in _GROUPS)
            lines += [(name, means[:, [k]], np.nan) for k, name in enumerate(names)]
        for k, case in enumerate(self._cases):
            lines += [(f"{n} ({case})", one[:, [k]], np.nan) for n, one in self._intervals.items()]
            lines.append((f"FPF ({case})", self._fpf[:, [k]], self._promises[1, k]))
        words = {"label": self._label, "method": "validate"}
        parts = (
            tables.interval_summary(one, None, self.ci_level, **words, measure=name).assign(
                p_value=p
            )
            for name, one, p in lines
        )
        return pd.concat(parts, ignore_index=True)

    def _blocks(self) -> list[Block]:
        what = f"placement values of {self._label}" if self._placements else self._label
        blocks: list[Block] = [f"Validation of a frozen rule: {self._label}", "-" * 46]
        blocks.append(
            f"AUC of {'the ' * bool(self._placements)}{what}: {format_estimate(self._area.values)}"
        )
        if means := self._placements:
            healthy = format_estimate(means.values[..., 0])
            blocks.append(f"Mean placement value of the healthy, promised 0.5: {healthy}")
        key = {"positive if": np.array(self._cases)}
        blocks += ["", Table.from_frame(tables.tidy(None, {**key, **self._counts}))]
        blocks += ["", Table.by_limit(None, key, {n: i.values for n, i in self._intervals.items()})]
        if not np.isnan(self._promises[0]).all():
            kept = self.FPF.reset_index(drop=True)
            kept.insert(0, "positive if", self._cases)
            table = Table.from_frame(kept, formats={"p_value": p_value})
            blocks += ["", "False positive fraction, against the one promised:", table]
        methods = methods_line({"AUC": self._area} | self._intervals)
        return [*blocks, level_line(self.ci_level, False), methods, *self._notes]
