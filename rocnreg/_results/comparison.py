"""The results of `compare`, and of a fit's `contrast`."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._analysis.analysis import AnyAnalysis
from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._data.dataset import Dataset, counts_in_words
from rocnreg._data.newdata import exposure_of
from rocnreg._data.privacy import Exposure
from rocnreg._errors import listing
from rocnreg._inference.compare import FIXED_RATE, Contrast, Differences, Estimand
from rocnreg._inference.curve_tests import CurveTest, DifferenceBands
from rocnreg._inference.joint_bootstrap import ComparedFits
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.differences import Hypothesis, holm
from rocnreg._intervals.interval import CREDIBLE
from rocnreg._metrics.delong import Pilot
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._results import tables
from rocnreg._results.record import Record, deferred
from rocnreg._results.sections import beyond_classes
from rocnreg._results.tables import LABELS, Columns, has_labels, tidy
from rocnreg._results.text import Block, Report, Table, level_line, p_value

SIDES = ("first", "second")
_NO_DIFFERENCE = Hypothesis()


class Comparison(Report, Record):
    """Differences in areas, volumes or rates, each the earlier minus the later.

    Attributes
    ----------
    names : tuple of str
        The fits, as the table calls them.
    method : str
        "bootstrap", "delong", "venkatraman", "Bayesian bootstrap" or "posterior"; for counts at
        given cut-offs, "McNemar" or "Pearson".
    paired : bool
        Whether the fits share subjects, so that all were resampled together.
    newdata : pandas.DataFrame or None
        The covariate values, for covariate-specific fits. Of a contrast, those that it holds fixed.
    ci_level : float
        The level of the intervals.
    overall : pandas.Series, pandas.DataFrame or None
        With three fits or more, the test that all are equal: its chi-square `statistic`, `df` and
        `p_value`. Several measures, or rows of `newdata`, have a line each.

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
    _measures: Mapping[str, str]  # what each measure in the table is called in print
    _design: tuple[str, ...]  # the printed lines that say which fits were paired, and how
    _exposure: Exposure  # what `newdata` tells of the subjects
    _pilot: Pilot | None = None  # only of DeLong's comparison of two fits
    _overall: pd.DataFrame | None = None
    _cutoffs: tuple[str, ...] = ()  # who is positive, by each fit
    _hypothesis: Hypothesis = _NO_DIFFERENCE
    # For `pool`: the rows compared and their degrees of freedom, and each line's posterior.
    _sample: tuple[int, int] | None = None
    _quantiles: Floats | None = None

    @cached_property
    def overall(self) -> pd.Series | pd.DataFrame | None:
        tests = self._overall
        if tests is None or self.newdata is not None:
            return tests
        return tests.set_index("measure") if len(tests) > 1 else tests.iloc[0, 1:].astype(float)

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line per measure, pair of fits and row of `newdata`.

        Returns
        -------
        pandas.DataFrame
            Any covariates; the `first` and `second` fit; the `measure`, "AUC", "pAUC", "VUS",
            "adjusted VUS", "sensitivity" or "specificity"; whether the two were `paired`; their own
            values of it on the rows compared, `area_first` and `area_second`; the difference as
            `est`, `ql`, `qh` and `se`; the kind of interval, `ci_method`; and its `p_value`.
            With three fits or more, `p_holm` adjusts for the number of pairs. Bayesian fits add
            `prob_positive`, and with a margin `prob_above_margin`; their two-sided `p_value` is
            twice the smaller posterior tail.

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
    ) -> AxesOrFigure:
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
            interval="one-sided " * (self._hypothesis.alternative != "two-sided")
            + text.interval_name(self.ci_level, self._are_credible),
            margin=self._hypothesis.margin,
        )
        return comparisons.plot_differences(differences, kind, ax, band, options)

    def _summary_table(self) -> pd.DataFrame:
        return tables.summary_table(
            self._table, self.newdata, self.ci_level, self._summary_labels()
        )

    def _summary_labels(self) -> Columns:
        """Return the label, method and measure of each line of the table."""
        table = self._table
        return {
            "label": table["first"] + " minus " + table["second"],
            "method": self.method,
            "measure": table["measure"].map(self._measures),
        }

    def _heading(self) -> list[Block]:
        what = "surfaces" if "VUS" in self._measures else "curves"
        tested = [] if self._hypothesis == _NO_DIFFERENCE else [str(self._hypothesis)]
        rules = [f"Positive if: {'; '.join(self._cutoffs)}"] * bool(self._cutoffs)
        title = f"Comparison of {'tests' if rules else f'ROC {what}'} - {self.method}"
        return [title, "-" * 46, *self._design, *rules, *tested]

    def _blocks(self) -> list[Block]:
        table, blocks = self._table, self._heading()
        hidden = [
            "measure",
            "paired",
            "se",
            "ci_method",
            *(["p_value", "p_holm"] if self._bayesian else []),
        ]
        for measure, part in table.groupby("measure", sort=False):
            what, part = self._measures[measure], part.drop(columns=hidden, errors="ignore")
            if measure in FIXED_RATE:
                part = part.rename(columns={f"area_{n}": f"{measure[:4]}_{n}" for n in SIDES})
            shown = Table.with_covariates(self.newdata, part)
            blocks += ["", f"Difference in {what}, first minus second:", shown]
        methods = table["ci_method"].unique()
        blocks.append(level_line(self.ci_level, self._are_credible))
        blocks += [f" * Intervals: {' or '.join(methods)}"] * bool(
            {"score", "tango", "mee"} & {*methods}
        )
        if self._overall is not None:
            tests = Table.with_covariates(self.newdata, self._overall, {"p_value": p_value})
            blocks += ["", f"Test that all {len(self.names)} are equal:", tests]
        return blocks

    @property
    def _are_credible(self) -> bool:
        return bool((self._table["ci_method"] == CREDIBLE).all())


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

    _bands: DifferenceBands
    _description: str  # of the statistic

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
        bands, parts = self._bands, []
        for (first, second), band_values in zip(
            self._pairs, bands.values.swapaxes(0, 1), strict=True
        ):
            limits = dict(zip(LABELS, band_values, strict=True))
            parts.append(
                tidy(self.newdata, {"first": first, "second": second, "p": bands.p, **limits})
            )
        return pd.concat(parts, ignore_index=not has_labels(self.newdata))

    @public(PLOT)
    def plot(
        self, kind: str | None = None, *, ax: AxesLike = None, band: bool = True, **options: object
    ) -> AxesOrFigure:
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
        from rocnreg._plotting import comparisons

        bands = self._bands
        found = comparisons.CurveDifferences(
            p=bands.p,
            values=bands.values,
            pairs=self._pairs,
            p_values=self._table["p_value"].to_numpy(),
            newdata=self.newdata,
            factors=self._factors,
            level=self.ci_level,
        )
        return comparisons.plot_curve_differences(found, kind, ax, band, options)

    @property
    def _pairs(self) -> list[tuple[str, str]]:
        return list(itertools.combinations(self.names, 2))

    def _summary_labels(self) -> Columns:
        return {"label": " against ".join(self.names), "method": self.method, "measure": "curve"}

    def _column(self, name: str) -> float | pd.Series:
        values = np.asarray(self._table[name])
        return (
            values.item()
            if self.newdata is None
            else pd.Series(values, self.newdata.index, name=name)
        )

    def _blocks(self) -> list[Block]:
        table = Table.with_covariates(self.newdata, self._table, {"p_value": p_value})
        each = " at each row, taken alone" if len(self._table) > 1 else ""
        return [
            *self._heading(),
            *("", f"Test that the whole curves are equal{each}:", table),
            f" * The statistic is {self._description}",
        ]


def pilot_of(comparison: Comparison) -> Pilot | None:
    """Return what `power_analysis` needs. As a method of `Comparison`, this would be public."""
    return comparison._pilot


def report_differences(
    result: Differences,
    fits: ComparedFits,
    estimand: Estimand,
    level: float,
    cutoffs: Sequence[str],
) -> Comparison:
    pairs = [
        (fits.names[i], fits.names[j], fits.set_pairing(i, j) is not None) for i, j in fits.pairs
    ]
    return Comparison(
        names=fits.names,
        method=result.method,
        paired=len(fits.sets) == 1,
        newdata=fits.newdata,
        ci_level=level,
        _table=_tabulate(result, pairs, fits.newdata, estimand.hypothesis),
        _bayesian=fits.analyses[0].bayesian,
        _factors=_factors(fits),
        _measures=tables.area_descriptions(fits.analyses[0]) | estimand.descriptions,
        _design=_describe_design(fits),
        _cutoffs=tuple(cutoffs),
        _exposure=_exposure(fits),
        _pilot=result.pilot,
        _overall=tables.chi_square_table(result.overall, fits.newdata) if len(pairs) > 1 else None,
        _hypothesis=estimand.hypothesis,
        **_for_pooling(result, fits.datasets),
    )


def report_contrast(contrast: Contrast, analysis: AnyAnalysis, level: float) -> Comparison:
    first, second = (np.array(labels, object)[:, None] for labels in contrast.labels)
    return Comparison(
        names=SIDES,
        method=contrast.differences.method,
        paired=True,
        newdata=contrast.fixed,
        ci_level=level,
        _table=_tabulate(contrast.differences, [(first, second, True)], contrast.fixed),
        _bayesian=analysis.bayesian,
        _factors=analysis.dataset.used_as_factor,
        _measures=tables.area_descriptions(analysis),
        _design=(f"{analysis.dataset.marker}: one fit, at two sets of covariate values",),
        _exposure=contrast.exposure,
        **_for_pooling(contrast.differences, [analysis.dataset]),
    )


def _for_pooling(result: Differences, datasets: Sequence[Dataset]) -> dict[str, Any]:
    rows = sum(sum(dataset.totals) for dataset in datasets)
    each = (one.quantiles for differences in result.by_measure.values() for one in differences)
    quantiles = [one for one in each if one is not None]
    return {
        "_sample": (rows, min(dataset.complete_degrees for dataset in datasets)),
        "_quantiles": np.vstack(quantiles) if quantiles else None,
    }


def report_curve_test(test: CurveTest, fits: ComparedFits, level: float) -> CurveComparison:
    columns = {"statistic": test.statistic[:, None], "p_value": test.p_value[:, None]}
    return CurveComparison(
        names=fits.names,
        method=test.method,
        paired=len(fits.sets) == 1,
        newdata=fits.newdata,
        ci_level=level,
        _table=tidy(fits.newdata, columns),
        _bayesian=False,
        _factors=_factors(fits),
        _measures={},
        _design=_describe_design(fits),
        _exposure=_exposure(fits),
        _bands=deferred(test.bands) if callable(test.bands) else test.bands,
        _description=test.description,
    )


def _tabulate(
    result: Differences,
    pairs: Sequence[tuple[ArrayLike, ArrayLike, bool]],
    newdata: pd.DataFrame | None,
    hypothesis: Hypothesis = _NO_DIFFERENCE,
) -> pd.DataFrame:
    """`pairs` has both names, which may differ by row as (row, 1), and whether they are paired."""
    parts = []
    for measure, two_sided in result.by_measure.items():
        differences = [difference.under(hypothesis) for difference in two_sided]
        adjusted = holm(np.array([difference.p_value for difference in differences]))
        for (first, second, paired), contrast, p_holm in zip(
            pairs, differences, adjusted, strict=True
        ):
            labels: Columns = {
                "first": first,
                "second": second,
                "measure": measure,
                "paired": paired,
            }
            numbers = {
                "area_first": contrast.first,
                "area_second": contrast.second,
                "est": contrast.est,
                "ql": contrast.ql,
                "qh": contrast.qh,
                "se": contrast.se,
                "ci_method": contrast.method,
                "p_value": contrast.p_value,
                "prob_positive": contrast.prob_positive,
                "prob_above_margin": contrast.prob_above_margin if hypothesis.margin else None,
                "p_holm": p_holm if len(pairs) > 1 else None,
            }
            by_row = {
                name: column[:, None] for name, column in numbers.items() if column is not None
            }
            parts.append(tidy(newdata, {**labels, **by_row}))
    return pd.concat(parts, ignore_index=not has_labels(newdata))


def _factors(fits: ComparedFits) -> frozenset[str]:
    return frozenset(name for dataset in fits.datasets for name in dataset.used_as_factor)


def _exposure(fits: ComparedFits) -> Exposure:
    return max(exposure_of(fits.newdata, dataset) for dataset in fits.datasets)


def _describe_design(fits: ComparedFits) -> tuple[str, ...]:
    """Say which fits were paired, on how many rows, and by what."""
    datasets, names, lines = fits.datasets, fits.names, []
    if len(fits.sets) > 1:
        lines.append("Independent samples:" if len(fits.samples) > 1 else "Parts of one survey:")
    for paired in fits.sets:
        members = ", ".join(names[i] for i in paired.members)
        key = f", matched by {listing(paired.key)}" if paired.key else ""
        if paired.subjects:
            fits_of_subject = np.bincount(np.concatenate(list(map(np.unique, paired.subjects))))
            shared, total = (fits_of_subject > 1).sum(), len(fits_of_subject)
            lines.append(f"{members}: paired, sharing {shared} of {total} subjects{key}")
            lines += [f"  {names[i]}: {_describe_sizes(datasets[i])}" for i in paired.members]
        else:
            same = "paired, on the same " if len(paired.members) > 1 else ""
            lines.append(f"{members}: {same}{_describe_sizes(datasets[paired.members[0]])}{key}")
    if fits.degrees is not None:
        lines.append(f"Student's t on {fits.degrees} degrees of freedom")
    return tuple(lines)


def _describe_sizes(dataset: Dataset) -> str:
    sizes = f"{counts_in_words(dataset, dataset.totals)} rows{beyond_classes(dataset)}"
    if dataset.subject_labels is not None:
        sizes += f" of {len(dataset.subject_labels)} subjects"
    if dataset.survey and dataset.survey.column:
        sizes += f", weighted by {dataset.survey.column!r}"
    return sizes
