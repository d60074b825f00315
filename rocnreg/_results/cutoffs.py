"""What thresholds and operating points share: values at some cut-offs, as a table and as text."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rocnreg._data.cutoffs import first_positive
from rocnreg._metrics.fitted import Values
from rocnreg._numerics.arrays import Floats
from rocnreg._results import summary_lines, tables
from rocnreg._results.fit import Fit, curves_of
from rocnreg._results.printed_table import Table, cutoff
from rocnreg._results.record import Record
from rocnreg._results.tables import Columns
from rocnreg._results.text import Block, Report, level_line


@dataclass(frozen=True, eq=False)
class Caption:
    """What it takes of a fit to print or draw its cut-offs. The fit itself is not kept."""

    title: str
    marker: str
    label: str  # the marker, with any subset of a survey
    method: str  # the function that made the fit
    observed: Floats  # the marker's values, which decide how many digits a cut-off needs
    factors: frozenset[str]  # covariates that are levels, though stored as numbers
    bayesian: bool
    # For a marker of ordered categories, the first positive one at each cut-off.
    levels: NDArray[np.object_] | None

    @property
    def rule(self) -> str:
        """The title in brief."""
        rule = self.title.removeprefix("Thresholds ").removeprefix("Pair of cut-offs - ")
        return rule.replace("that maximise", "maximising", 1)

    @classmethod
    def of(cls, title: str, fit: Fit, cuts: Floats, *, inclusive: bool) -> Caption:
        analysis = curves_of(fit).analysis
        study = analysis.study
        subset = study.survey and study.survey.subset
        return cls(
            title=title,
            marker=study.marker,
            label=study.marker + f" ({subset})" * bool(subset),
            method=fit.call.partition("(")[0],
            observed=study.markers(),
            factors=study.used_as_factor,
            bayesian=analysis.bayesian,
            levels=first_positive(study, cuts, inclusive),
        )


class AtCutoffs(Report, Record):
    """Values at each row of `newdata`, if there is one, and at each of some points.

    Attributes
    ----------
    newdata : pandas.DataFrame or None
        The covariate values.
    ci_level : float
        The level of any intervals.
    call : str
        The call that made it.
    """

    call: str
    newdata: pd.DataFrame | None
    ci_level: float
    _values: Values  # each as (est[, ql, qh], row, point)
    _caption: Caption

    def _points(self) -> Values:
        """The column that tells the points apart, if any."""
        raise NotImplementedError

    def _columns(self) -> Columns:
        columns: Columns = {**self._points()}
        for name, values in self._values.items():
            columns |= tables.with_limits(name, values)
        return columns | self._named_levels()

    def _summary_table(self, values: Values, cases: Sequence[str]) -> pd.DataFrame:
        """A measure is named with the case of its point, if any. One of all rows has one line."""
        caption, parts = self._caption, []
        for point, case in enumerate(cases):
            for name, own in values.items():
                rows = (
                    None
                    if self.newdata is None or own.shape[1] < len(self.newdata)
                    else self.newdata
                )
                words = {"label": caption.label, "method": caption.method}
                words["measure"] = f"{name} ({case})" if case else name
                parts.append(summary_lines.of_area(own[..., [point]], rows, self.ci_level, **words))
        return pd.concat(parts, ignore_index=True)

    def _named_levels(self) -> Columns:
        return {} if self._caption.levels is None else {"positive_from": self._caption.levels}

    def _printed(self, columns: Columns, cuts: Sequence[str] = ("thresholds",)) -> Table:
        formats = dict.fromkeys(cuts, partial(cutoff, np.sort(self._caption.observed)))
        return Table.beside(self.newdata, tables.tidy(self.newdata, columns), formats)

    def _shown_columns(self) -> Columns:
        return self._columns()

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [self._caption.title, "", self._printed(self._shown_columns())]
        intervals = any(len(values) > 1 for values in self._values.values())
        return [*blocks, self._level_line()] if intervals else blocks

    def _level_line(self) -> str:
        return level_line(self.ci_level, self._caption.bayesian)
