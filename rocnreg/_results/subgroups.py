"""The result of `subgroups`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from rocnreg._arrays import Ints
from rocnreg._data import arguments
from rocnreg._data.dataset import Dataset
from rocnreg._data.privacy import Exposure
from rocnreg._errors import InputError
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.homogeneity import ChiSquare
from rocnreg._intervals.interval import Interval, Intervals
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._results import tables
from rocnreg._results.base import Fit, curves_of
from rocnreg._results.record import ByClass, Record
from rocnreg._results.sections import choices_line
from rocnreg._results.text import Block, Report, Table, level_line, p_value


class ByLevel(ByClass[Fit]):
    """Maps each subgroup's value, or its tuple of values, to its fit."""

    _what = "subgroups"


class Subgroups(Report, Record):
    """One analysis in each subgroup, and whether they differ: what `subgroups` returns.

    Attributes
    ----------
    fits : mapping
        The fit of each value of `by`; with several columns, of each tuple of values.
    heterogeneity : pandas.DataFrame
        For each measure, the test that all subgroups have the same: its chi-square `statistic`,
        `df` and `p_value`. It is indexed by the measure, and with several cut-offs or rows of
        `newdata` has a line for each.
    newdata : pandas.DataFrame or None
        The covariate values, for covariate-specific fits.
    ci_level : float
        The level of the intervals.

    Examples
    --------
    >>> import rocnreg
    >>> data = rocnreg.datasets.load_simulated()
    >>> found = rocnreg.subgroups(rocnreg.pooledROC_emp("y", "status", 0, data, rng=1), data, "sex")
    >>> isinstance(found, rocnreg.Subgroups), list(found.fits)
    (True, ['female', 'male'])
    """

    fits: ByLevel
    newdata: pd.DataFrame | None
    ci_level: float
    _levels: pd.DataFrame  # the columns of `by`, with a line for each subgroup
    _tests: pd.DataFrame  # with a line for each measure, and each row or cut-off
    _rates: Intervals  # as (subgroup, cut-off); empty with no cut-offs
    _counts: Mapping[str, Ints]
    _points: pd.Index | None
    _cases: tuple[str, ...]  # who is positive at each point
    _exposure: Exposure
    _notes: tuple[str, ...]

    @cached_property
    def heterogeneity(self) -> pd.DataFrame:
        return self._tests.set_index("measure")

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per subgroup, row of `newdata` and cut-off.

        Returns
        -------
        pandas.DataFrame
            The columns of `by`; any covariates; the sizes `n_h` and `n_d`; and each area with its
            limits (`_ql`, `_qh`). With cut-offs, also the rates and the counts at each.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.pooledROC_emp("y", "status", 0, data, ci_method="delong")
        >>> rocnreg.subgroups(fit, data, "sex").to_frame().round(2)
              sex  n_h  n_d   AUC  AUC_ql  AUC_qh
        0  female  148   74  0.75    0.68    0.82
        1    male  123   75  0.79    0.72    0.85
        """
        if arguments.flag(summary, "summary"):
            return self._summary_table()
        columns: tables.Columns = {**self._sizes()}
        for name, area in self._areas.items():
            columns |= tables.with_limits(name, area.values)
        if self._points is not None:
            columns[str(self._points.name)] = self._points.to_numpy()
            repeats = 1 if self.newdata is None else len(self.newdata)
            at_cuts = {
                k: v
                for n, r in self._rates.items()
                for k, v in tables.with_limits(n, r.values).items()
            }
            columns |= {n: np.repeat(v, repeats, 0) for n, v in {**at_cuts, **self._counts}.items()}
        return tables.tidy(self._keys(), columns)

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> AxesOrFigure:
        """Draw a forest plot of each measure, under its test of heterogeneity.

        Each label ends in the sizes of the groups, as (healthy / diseased).

        Parameters
        ----------
        kind : {"auc", "pauc", "vus", "sensitivity", "specificity", "roc"}, optional
            One of the measures alone; or the subgroups' curves, if each has one.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.pooledROC_emp("y", "status", 0, data, ci_method="delong")
        >>> rocnreg.subgroups(fit, data, "sex").plot().get_xlabel()
        'AUC (95% CI)'
        """
        from rocnreg._plotting import forests, studies, text

        curves, dataset = list(map(curves_of, self.fits.values())), self._datasets[0]
        has_curve = self.newdata is None and not dataset.order
        if isinstance(kind, str) and kind.lower() == "roc":
            if not has_curve:
                raise InputError(
                    'The kind "roc" needs one curve a subgroup. Plot each of the fits.'
                )
            return studies.plot_subgroup_curves(curves, ax, band, options)
        found, sizes = [], [" / ".join(map(str, one.totals)) for one in self._datasets]
        labels = [f"{one.subgroup} ({n})" for one, n in zip(self._datasets, sizes, strict=True)]
        for name, words, values, newdata, tests in self._measures():
            interval = text.interval_name(
                self.ci_level, curves[0].are_credible and name in self._areas
            )
            p = f"Heterogeneity: p {text.format_probability(tests['p_value'].iloc[0])}"
            found.append(
                forests.Forest(
                    kind=name,
                    name=f"{words[:1].upper()}{words[1:]} ({interval})",
                    labels=np.repeat(labels, len(tests)).tolist(),
                    values=values.values[..., 0],
                    newdata=newdata,
                    factors=dataset.used_as_factor,
                    title=p if len(tests) == 1 else "",
                )
            )
        others = ["roc"] * has_curve
        return forests.plot_forests(found, dataset.marker, kind, ax, band, options, others)

    @property
    def _datasets(self) -> list[Dataset]:
        return [curves_of(fit).analysis.dataset for fit in self.fits.values()]

    @property
    def _areas(self) -> Intervals:
        """Each runs through the rows of `newdata`, subgroup after subgroup."""
        curves = list(map(curves_of, self.fits.values()))
        return {
            name: Interval.joined([one.intervals[name] for one in curves], -2)
            for name in curves[0].areas
        }

    def _keys(self) -> pd.DataFrame:
        if self.newdata is None:
            return self._levels
        return self._levels.merge(self.newdata.reset_index(drop=True), how="cross")

    def _sizes(self) -> dict[str, Ints]:
        repeats = 1 if self.newdata is None else len(self.newdata)
        totals = np.repeat([dataset.totals for dataset in self._datasets], repeats, axis=0)
        return {f"n_{g.key}": totals[:, [k]] for k, g in enumerate(self._datasets[0].groups)}

    def _measures(self) -> Iterator[tuple[str, str, Interval, pd.DataFrame | None, pd.DataFrame]]:
        """Yield each one's name, words and values; any rows that those are at; and its tests."""
        tests = self._tests.groupby("measure", sort=False)
        words = tables.area_descriptions(curves_of(next(iter(self.fits.values()))).analysis)
        for name, area in self._areas.items():
            yield name, words[name], area, self.newdata, tests.get_group(name)
        for k, case in enumerate(self._cases):
            for name, rate in self._rates.items():
                yield name, f"{name} ({case})", rate[:, [k]], None, tests.get_group(name).iloc[[k]]

    def _summary_table(self) -> pd.DataFrame:
        parts, method = [], next(iter(self.fits.values())).call.partition("(")[0]
        labels = [dataset.label for dataset in self._datasets]
        for _, measure, values, newdata, tests in self._measures():
            words = {"method": method, "measure": measure}
            each = np.repeat(labels, len(tests))
            parts.append(
                tables.interval_summary(values, newdata, self.ci_level, label=each, **words)
            )
            test = {"label": f"{self._datasets[0].marker} (heterogeneity)", **words}
            parts.append(tables.summary_table(tests[["p_value"]], newdata, self.ci_level, test))
        return pd.concat(parts, ignore_index=True)

    def _blocks(self) -> list[Block]:
        fit, keys = next(iter(self.fits.values())), self._keys()
        heading = f"Subgroups of {self._datasets[0].marker} - {fit.call.partition('(')[0]}"
        areas: tables.Columns = {**self._sizes()}
        for name, area in self._areas.items():
            areas |= tables.with_limits(name, area.values)
        blocks: list[Block] = [
            heading,
            "-" * 46,
            Table.with_covariates(keys, tables.tidy(keys, areas)),
        ]
        for k, case in enumerate(self._cases):
            columns: tables.Columns = {name: count[:, [k]] for name, count in self._counts.items()}
            for name, rate in self._rates.items():
                labels = name, f"{name[:4]}_ql", f"{name[:4]}_qh"
                columns |= dict(zip(labels, rate.values[..., [k]], strict=True))
            table = Table.with_covariates(self._levels, tables.tidy(self._levels, columns))
            blocks += ["", f"Positive if {case}:", table]
        # A test of areas has no cut-off, and one of rates no covariates.
        where = [name for name in self._tests if name not in ("measure", *ChiSquare._fields)]
        shown = self._tests.astype(dict.fromkeys(where, object))
        shown[where] = shown[where].map(lambda cell: "" if pd.isna(cell) else str(cell))
        tests = Table.from_frame(shown, formats={"p_value": p_value})
        blocks += [
            level_line(self.ci_level, curves_of(fit).are_credible),
            "",
            "Heterogeneity:",
            tests,
        ]
        return [*blocks, *self._choices(), *self._notes]

    def _choices(self) -> list[str]:
        """Each subgroup's model was chosen on its own rows."""
        return [
            f"{dataset.subgroup}: {line[0].lower()}{line[1:]}"
            for fit, dataset in zip(self.fits.values(), self._datasets, strict=True)
            for line in choices_line(
                {n: v for n, v in fit.choices.items() if n not in ("intervals", "ties")}
            )
        ]
