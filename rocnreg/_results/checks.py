"""The result of a fit's `check`."""

from __future__ import annotations

import math
from functools import cached_property

import pandas as pd

from rocnreg._data import arguments
from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Finding, by_urgency
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._results import summary_lines
from rocnreg._results.drawn import AxesLike, Drawn
from rocnreg._results.printed_table import Table
from rocnreg._results.record import Record
from rocnreg._results.tables import Columns
from rocnreg._results.text import Block, Report

_MEANINGS = (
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
    _findings: tuple[Finding, ...]
    _exam: Examination

    @cached_property
    def ok(self) -> bool:
        return not any(one.is_poor for one in self._findings)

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
        every = "all" if self._exam.study.order else "both"
        table = pd.DataFrame(
            {
                "check": str(one.check),
                "group": one.group.key if one.group else every,
                "covariate": one.covariate or "",
                "statistic": one.statistic,
                "value": float(one.value),
                "p_value": one.p_value,
                "shift": one.move.by if one.move else math.nan,
                "verdict": one.verdict,
                "advice": one.advice,
            }
            for one in self._findings
        )
        if not arguments.flag(summary, "summary"):
            return table
        measures = [f"{one.check}: {one.statistic} ({one.group})" for one in table.itertuples()]
        words: Columns = {"label": self._exam.study.marker, "method": "check", "measure": measures}
        return summary_lines.lines(table.rename(columns={"value": "est"}), None, math.nan, words)

    @public(PLOT)
    def plot(self, *, ax: AxesLike = None, **options: object) -> Drawn:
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
        from rocnreg._plotting import checks

        return checks.plot(self._exam, self._findings, ax, options)

    def _blocks(self) -> list[Block]:
        header = ["group", "statistic", "value", "p_value", "shift", "verdict"]
        table = Table(header, [_cells(one) for one in self._findings])
        meanings = (one.format("volume" if self._exam.study.order else "area") for one in _MEANINGS)
        blocks: list[Block] = [f"Checks: {self._title}", "-" * 46, table, *meanings]
        remedies: dict[str, Finding] = {}
        for one in by_urgency(one for one in self._findings if one.is_poor):
            remedies.setdefault(one.advice, one)
        for advice, one in remedies.items():
            blocks += ["", one.described, f"To do: {advice}"]
        return blocks


def _cells(one: Finding) -> list[str]:
    p = "" if math.isnan(one.p_value) else "<0.001" if one.p_value < 0.001 else f"{one.p_value:.3f}"
    return [
        f"{one.check}: {one.covariate}" if one.covariate else str(one.check),
        one.group.short if one.group else "",
        one.statistic,
        f"{one.value:.3g}" if abs(one.value) < 1000 else f"{one.value:.0f}",
        p,
        f"{round(one.move.by, 3) + 0.0:+.3f}" if one.move else "",
        one.verdict,
    ]
