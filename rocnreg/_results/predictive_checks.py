"""The result of `predictive_checks`."""

from __future__ import annotations

import pandas as pd

from rocnreg._data import arguments
from rocnreg._diagnostics.replicated_data import Check
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.percentile import reduced
from rocnreg._numerics.arrays import Floats
from rocnreg._results import summary_lines, tables
from rocnreg._results.drawn import AxesLike, Drawn
from rocnreg._results.printed_table import Table
from rocnreg._results.record import Pair, Record
from rocnreg._results.text import Block, Report, level_line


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

    y: Pair[Floats | None]
    yrep: Pair[Floats | None]
    statistics: tuple[str, ...]
    p_values: Pair[pd.Series | None]
    ci_level: float
    _checks: dict[str, Check]
    _headings: tuple[str, ...]
    _marker: str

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
            spread = zip(
                tables.LABELS, reduced(check.replicated.copy(), self.ci_level), strict=True
            )
            given = {"group": key, "statistic": self.statistics, "observed": check.observed}
            parts.append(pd.DataFrame(given | dict(spread) | {"p_value": check.p_values}))
        table = pd.concat(parts, ignore_index=True)
        if not arguments.flag(summary, "summary"):
            return table
        measures = [f"replicated {one.statistic} ({one.group})" for one in table.itertuples()]
        words: tables.Columns = {"label": self._marker, "method": "predictive_checks"}
        return summary_lines.lines(table, None, self.ci_level, words | {"measure": measures})

    @public(PLOT)
    def plot(
        self,
        kind: str | None = None,
        *,
        ax: AxesLike = None,
        group: object = None,
        **options: object,
    ) -> Drawn:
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
        from rocnreg._plotting import predictive_checks

        return predictive_checks.plot(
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
            table = Table.of(part.drop(columns="group").set_index("statistic"), labelled=True)
            blocks += [f"{heading}:", table, ""]
        meaning = " * p_value: the share of replicates at or above the observed value"
        return [*blocks, level_line(self.ci_level, True), meaning]
