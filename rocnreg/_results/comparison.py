"""The result of `compare`, and of a fit's `contrast`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._core.analysis import AnyAnalysis
from rocnreg._core.chains import Chains
from rocnreg._data import arguments
from rocnreg._data.study import Study, counts_in_words
from rocnreg._errors import listing
from rocnreg._inference.compare.contrasts import Contrast, holm
from rocnreg._inference.compare.line_up import LineUp
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._metrics.delong import Pilot
from rocnreg._results import summary_lines
from rocnreg._results.drawn import AxesLike, Drawn
from rocnreg._results.printed_table import Table
from rocnreg._results.record import Record
from rocnreg._results.tables import Columns, has_labels, tidy
from rocnreg._results.text import Block, Report, level_line

RATES = ("sensitivity", "specificity")
SIDES = ("first", "second")


class Comparison(Report, Record):
    """Differences in areas, volumes or rates, each the earlier minus the later.

    Attributes
    ----------
    names : tuple of str
        The fits, as the table calls them.
    method : str
        "bootstrap", "delong", "venkatraman", "Bayesian bootstrap" or "posterior".
    paired : bool
        Whether the fits share subjects, so that all were resampled together.
    newdata : pandas.DataFrame or None
        The covariate values, for covariate-specific fits. Of a contrast, those that it holds fixed.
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
    _measures: Mapping[str, str]  # what each that the table has is called
    _design: tuple[str, ...]  # which fits were paired, and on what
    _pilot: Pilot | None = None  # if it is DeLong's, of two fits

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per measure, pair of fits and row of `newdata`.

        Returns
        -------
        pandas.DataFrame
            Any covariates; the `first` and `second` fit; the `measure`, "AUC", "pAUC", "VUS",
            "adjusted VUS", "sensitivity" or "specificity"; whether the two were `paired`; their own
            values of it on the rows compared, `area_first` and `area_second`; the difference as
            `est`, `ql`, `qh` and `se`; and its two-sided `p_value`.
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
        return self._summary_table() if arguments.flag(summary, "summary") else self._table

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> Drawn:
        """Draw the differences as a forest plot, with their intervals and p-values.

        At more than 12 rows of `newdata` with a continuous covariate, they are drawn along it.

        Parameters
        ----------
        kind : {"auc", "pauc", "vus", "sensitivity", "specificity"}, optional
            One of its measures alone.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fits = [rocnreg.pooledROC_emp(y, "status", 0, data, B=0) for y in ("y", "score")]
        >>> rocnreg.compare(*fits, method="delong").plot().get_xlabel()
        'Difference in AUC (95% CI)'
        """
        from rocnreg._plotting import comparisons, text

        differences = comparisons.Differences(
            table=self._table,
            newdata=self.newdata,
            factors=self._factors,
            method=self.method,
            measures=self._measures,
            interval=text.interval_name(self.ci_level, self._bayesian),
        )
        return comparisons.plot(differences, kind, ax, band, options)

    def _summary_table(self) -> pd.DataFrame:
        return summary_lines.lines(self._table, self.newdata, self.ci_level, self._words())

    def _words(self) -> Columns:
        """For each line of the table."""
        table = self._table
        return {
            "label": table["first"] + " minus " + table["second"],
            "method": self.method,
            "measure": table["measure"].map(self._measures),
        }

    def _heading(self) -> list[Block]:
        what = "surfaces" if "VUS" in self._measures else "curves"
        return [f"Comparison of ROC {what} - {self.method}", "-" * 46, *self._design]

    def _blocks(self) -> list[Block]:
        table, blocks = self._table, self._heading()
        hidden = ["measure", "paired", "se", *(["p_value", "p_holm"] if self._bayesian else [])]
        for measure, part in table.groupby("measure", sort=False):
            what, part = self._measures[measure], part.drop(columns=hidden, errors="ignore")
            if measure in RATES:
                part = part.rename(columns={f"area_{n}": f"{measure[:4]}_{n}" for n in SIDES})
            shown = Table.beside(self.newdata, part)
            blocks += ["", f"Difference in {what}, first minus second:", shown]
        return [*blocks, level_line(self.ci_level, self._bayesian)]


def pilot_of(comparison: Comparison) -> Pilot | None:
    """The way in for `power_analysis`. As a method of `Comparison`, it would be public."""
    return comparison._pilot


def method_of(analysis: AnyAnalysis) -> str:
    """What its draws are called."""
    if not analysis.bayesian:
        return "bootstrap"
    return "posterior" if isinstance(analysis, Chains) else "Bayesian bootstrap"


def tabulated(
    found: Mapping[str, Sequence[Contrast]],
    names: Sequence[ArrayLike],
    paired: Mapping[tuple[int, int], bool],
    newdata: pd.DataFrame | None,
) -> pd.DataFrame:
    """`found` has, for each kind of area, the contrast of each pair of fits in `paired`.

    A name may differ by row, as (row, 1).
    """
    parts = []
    for measure, lines in found.items():
        adjusted = holm(np.array([line.p_value for line in lines]))
        for ((i, j), same), line, p_holm in zip(paired.items(), lines, adjusted, strict=True):
            numbers = {
                "area_first": line.area_first,
                "area_second": line.area_second,
                "est": line.est,
                "ql": line.ql,
                "qh": line.qh,
                "se": line.se,
                "p_value": line.p_value,
                "prob_positive": line.prob_positive,
                "p_holm": p_holm if len(lines) > 1 else None,
            }
            pair: Columns = {
                "first": names[i],
                "second": names[j],
                "measure": measure,
                "paired": same,
            }
            by_row = {name: own[:, None] for name, own in numbers.items() if own is not None}
            parts.append(tidy(newdata, {**pair, **by_row}))
    return pd.concat(parts, ignore_index=not has_labels(newdata))


def design_lines(fits: LineUp) -> tuple[str, ...]:
    studies, sets, names = fits.studies, fits.sets, fits.names
    apart = "Independent samples:" if len(fits.together) > 1 else "Parts of one survey:"
    lines = [apart] if len(sets) > 1 else []
    for linked in sets:
        members, who = linked.members, ", ".join(names[i] for i in linked.members)
        how = f", matched by {listing(linked.key)}" if linked.key else ""
        if linked.subjects:
            seen = np.bincount(np.concatenate([np.unique(own) for own in linked.subjects]))
            lines.append(f"{who}: paired, sharing {(seen > 1).sum()} of {len(seen)} subjects{how}")
            lines += [f"  {names[i]}: {_sizes(studies[i])}" for i in members]
        else:
            same = "paired, on the same " * (len(members) > 1)
            lines.append(f"{who}: {same}{_sizes(studies[members[0]])}{how}")
    if fits.degrees is not None:
        lines.append(f"Student's t on {fits.degrees} degrees of freedom")
    return tuple(lines)


def _sizes(study: Study) -> str:
    sizes = f"{counts_in_words(study, study.sizes)} rows"
    if study.subject_labels is not None:
        sizes += f" of {len(study.subject_labels)} subjects"
    if study.survey and study.survey.column:
        sizes += f", weighted by {study.survey.column!r}"
    return sizes
