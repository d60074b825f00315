"""The results of checking a fit: those of its `check`, and of `predictive_checks`."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import pandas as pd

from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._diagnostics.base import CheckContext, CheckResult, by_urgency
from rocnreg._diagnostics.posterior_predictive import PredictiveCheck, Replicates
from rocnreg._errors import RowsNeeded
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.percentile import percentile_interval
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._results import tables
from rocnreg._results.record import Pair, Record, deferred, in_order, refused
from rocnreg._results.tables import Columns
from rocnreg._results.text import Block, Report, Table, level_line

_LEGEND = (
    " * minor: detected, but the answer hardly moves; poor: it moves the answer",
    " * shift: how far the {} moves when that misfit is allowed for",
)


class Checks(Report, Record):
    """Whether a fit's model suits its data: what `Fit.check` returns.

    Attributes
    ----------
    ok : bool
        Whether no verdict is "poor". That is no proof of a model, least of all in a small sample.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_kernel("y", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> isinstance(fit.check(), rocnreg.Checks), fit.check().ok
    (True, True)
    """

    _title: str
    _marker: str
    _of_surface: bool
    _check_results: tuple[CheckResult, ...]
    _context: CheckContext | None  # for the plot; None if it was saved without the data

    @cached_property
    def ok(self) -> bool:
        return not any(entry.is_poor for entry in self._check_results)

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per check and group.

        Returns
        -------
        pandas.DataFrame
            The `check`; the `group`, "h", "d" or "both" (for a surface, a class or "all"); the
            `covariate` that fares worst, if the check looks at any; the `statistic` and its
            `value`; the `p_value` of a test; the `shift` of the area, partial area or volume when
            the misfit is allowed for, at the row of `newdata` where it matters most; the
            `verdict`, "ok", "minor" or "poor"; and, unless that is "ok", the `advice`.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> fit.check().to_frame().set_index("check").loc["curved mean", "verdict"]
        'minor'
        """
        every = "all" if self._of_surface else "both"
        table = pd.DataFrame(
            {
                "check": str(entry.check),
                "group": entry.group.key if entry.group else every,
                "covariate": entry.covariate or "",
                "statistic": entry.statistic,
                "value": float(entry.value),
                "p_value": entry.p_value,
                "shift": entry.shift.change if entry.shift else math.nan,
                "verdict": entry.verdict,
                "advice": entry.advice,
            }
            for entry in self._check_results
        )
        if not arguments.flag(summary, "summary"):
            return table
        measures = [
            f"{entry.check}: {entry.statistic} ({entry.group})" for entry in table.itertuples()
        ]
        words: Columns = {"label": self._marker, "method": "check", "measure": measures}
        return tables.summary_table(table.rename(columns={"value": "est"}), None, math.nan, words)

    @public(PLOT)
    def plot(self, *, ax: AxesLike = None, **options: object) -> AxesOrFigure:
        """Draw what the checks looked at, with each verdict in a panel's title.

        A regression shows each group's residuals, against the normal quantiles and against the
        covariates, and the healthy subjects' placement values. A pooled fit shows its curve and
        distributions beside the empirical ones. A fit by chains adds the draws of its AUC.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> len(fit.check().plot().axes)
        3
        """
        from rocnreg._plotting import diagnostics

        if self._context is None:
            raise RowsNeeded.by("The plot of the checks")
        return diagnostics.plot_checks(self._context, self._check_results, ax, options)

    def _blocks(self) -> list[Block]:
        header = ["group", "statistic", "value", "p_value", "shift", "verdict"]
        table = Table(header, [_format_row(entry) for entry in self._check_results])
        legend = (entry.format("volume" if self._of_surface else "area") for entry in _LEGEND)
        blocks: list[Block] = [f"Checks: {self._title}", "-" * 46, table, *legend]
        remedies: dict[str, CheckResult] = {}
        for entry in by_urgency(entry for entry in self._check_results if entry.is_poor):
            remedies.setdefault(entry.advice, entry)
        for advice, entry in remedies.items():
            blocks += ["", entry.description, f"To do: {advice}"]
        return blocks


def _format_row(one: CheckResult) -> list[str]:
    p = "" if math.isnan(one.p_value) else "<0.001" if one.p_value < 0.001 else f"{one.p_value:.3f}"
    return [
        f"{one.check}: {one.covariate}" if one.covariate else str(one.check),
        one.group.short if one.group else "",
        one.statistic,
        f"{one.value:.3g}" if abs(one.value) < 1000 else f"{one.value:.0f}",
        p,
        f"{round(one.shift.change, 3) + 0.0:+.3f}" if one.shift else "",
        one.verdict,
    ]


class PredictiveChecks(Report, Record):
    """The data beside data sets replicated from the fitted model.

    Attributes
    ----------
    y : Pair of numpy.ndarray
        ``.h`` and ``.d`` hold the markers of each group's complete rows. Here and below, ``.d`` is
        None for `AROC_bnp`, which models the healthy alone, and a surface has an entry per class.
    yrep : Pair of numpy.ndarray
        The replicates, with a row per subject and a column per draw. They are drawn again, from
        the same seeds, when first read.
    p_values : Pair of pandas.Series
        For each statistic, the share of replicates in which it is at least the observed one. A
        share near 0 or 1 marks a feature that the model misses.
    statistics : tuple of str
        The statistics' names.
    ci_level : float
        The level of the intervals, which is the fit's.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, mcmc={"nsave": 200}, rng=1)
    >>> checks = rocnreg.predictive_checks(fit, plot=False, rng=1)
    >>> isinstance(checks, rocnreg.PredictiveChecks), checks.yrep.h.shape
    (True, (271, 200))
    """

    statistics: tuple[str, ...]
    ci_level: float
    # Of each modelled class. The first two are empty if it was saved without the data.
    _markers: tuple[Floats, ...]
    _replicates: tuple[Replicates, ...]
    _checks: dict[str, PredictiveCheck]
    _headings: tuple[str, ...]
    _order: tuple[object, ...]  # of a surface's classes
    _marker: str

    @cached_property
    def y(self) -> Pair[Floats | None]:
        return in_order(self._order, list(self._markers)) if self._markers else refused("y")

    @cached_property
    def yrep(self) -> Pair[Floats | None]:
        sets = [deferred(one.to_array) for one in self._replicates]
        return in_order(self._order, sets) if sets else refused("yrep")

    @cached_property
    def p_values(self) -> Pair[pd.Series | None]:
        shares = [pd.Series(one.p_values, list(self.statistics)) for one in self._checks.values()]
        return in_order(self._order, shares)

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per group and statistic.

        Returns
        -------
        pandas.DataFrame
            The `group`, "h", "d" or a class; the `statistic`; its `observed` value; its mean and
            interval over the replicates, as `est`, `ql` and `qh`; and the `p_value`.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, mcmc={"nsave": 200}, rng=1)
        >>> list(rocnreg.predictive_checks(fit, "sd", plot=False).to_frame())
        ['group', 'statistic', 'observed', 'est', 'ql', 'qh', 'p_value']
        """
        parts = []
        for key, check in self._checks.items():
            summaries = zip(
                tables.LABELS,
                percentile_interval(check.replicated.copy(), self.ci_level),
                strict=True,
            )
            given = {"group": key, "statistic": self.statistics, "observed": check.observed}
            parts.append(pd.DataFrame(given | dict(summaries) | {"p_value": check.p_values}))
        table = pd.concat(parts, ignore_index=True)
        if not arguments.flag(summary, "summary"):
            return table
        measures = [f"replicated {row.statistic} ({row.group})" for row in table.itertuples()]
        words: Columns = {"label": self._marker, "method": "predictive_checks"}
        spreads = [check.replicated.std(axis=-1, ddof=1) for check in self._checks.values()]
        table = table.assign(se=np.concatenate(spreads), ci_method="predictive")
        return tables.summary_table(table, None, self.ci_level, words | {"measure": measures})

    @public(PLOT)
    def plot(
        self,
        kind: str | None = None,
        *,
        ax: AxesLike = None,
        group: object = None,
        **options: object,
    ) -> AxesOrFigure:
        """Draw each statistic's histogram and the replicated densities, in a row per group.

        Parameters
        ----------
        kind : str, optional
            The name of one statistic, or "density".
        **options
            Line keywords apply to the observed value and density.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.pooledROC_dpm("y", "status", 0, data, mcmc={"nsave": 200}, rng=1)
        >>> rocnreg.predictive_checks(fit, plot=False).plot("skewness", group="d").get_xlabel()
        'skewness'
        """
        from rocnreg._plotting import mixtures

        return mixtures.plot_predictive_checks(
            self._checks,
            self.statistics,
            self._marker,
            kind=kind,
            ax=ax,
            group=group,
            given=options,
        )

    def _blocks(self) -> list[Block]:
        draws = next(iter(self._checks.values())).replicated.shape[1]
        blocks: list[Block] = [f"Posterior predictive checks - {draws} replicates", "-" * 46]
        parts = self.to_frame().groupby("group", sort=False)
        for heading, (_, part) in zip(self._headings, parts, strict=True):
            table = Table.from_frame(
                part.drop(columns="group").set_index("statistic"), labelled=True
            )
            blocks += [f"{heading}:", table, ""]
        meaning = " * p_value: the share of replicates at or above the observed value"
        return [*blocks, level_line(self.ci_level, True), meaning]
