"""The base class of every fit, and the step that makes one from the pipeline's estimates."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar

import pandas as pd

from rocnreg._analysis import bands
from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.designs import StrataDesign
from rocnreg._arrays import Flags, Floats
from rocnreg._config import Defaults
from rocnreg._data import arguments
from rocnreg._data.controls import Data, Workers
from rocnreg._data.dataset import Dataset
from rocnreg._diagnostics import runner
from rocnreg._diagnostics.base import CheckContext, CheckResult
from rocnreg._errors import InputError
from rocnreg._interface.parameters import PLOT, SUMMARY
from rocnreg._interface.public import public
from rocnreg._intervals.interval import Interval
from rocnreg._metrics.fitted import Rows
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._pipeline.run import Estimates, run
from rocnreg._pipeline.spec import FitSpec
from rocnreg._plotting import AxesLike, AxesOrFigure
from rocnreg._random.randomness import running
from rocnreg._results import sections, tables
from rocnreg._results.checks import Checks
from rocnreg._results.record import ByStratum, Pair, Record, by_group, deferred
from rocnreg._results.sections import choices_line
from rocnreg._results.text import Block, Report, Summary
from rocnreg._results.transform import Transform

if TYPE_CHECKING:
    from rocnreg._plotting.covariates import RowSelection

_Value = TypeVar("_Value")


class Fit(Report, Record):
    """The result of any of the estimators. It prints its areas, and `summary()` gives R's text.

    Its fields, and theirs, cannot be changed. They answer to ``fit["AUC"]`` as well as ``fit.AUC``.

    Attributes
    ----------
    call : str
        The call that made it.
    choices : dict
        Each default that is not ROCnReg's and matters on these data, such as ``{"est_cdf":
        "ordinal"}``. Its "intervals" names any kinds that replace percentiles. It is empty where
        the fit has ROCnReg's digits.
    p : numpy.ndarray
        The false positive fractions at which the curve is given.
    ci_level : float
        The level of its intervals.
    direction : {"higher", "lower", "both"}
        Which end of the marker means disease.
    transform : Transform or None
        If there is one: its `name`, `power` and `centre`, with `apply()` and `invert()`.
    missing_ind : Pair of numpy.ndarray
        ``.h`` and ``.d`` flag the healthy and the diseased rows that were dropped for a missing
        value.

    Examples
    --------
    >>> import rocnreg
    >>> fit = rocnreg.pooledROC_emp("y_gaps", "status", 0, rocnreg.datasets.load_simulated(), B=0)
    >>> isinstance(fit, rocnreg.Fit), int(fit.missing_ind.h.sum())
    (True, 10)
    """

    _approach: ClassVar[str]  # the method's name in a summary
    _legend: ClassVar[str]  # its name in a plot's legend
    _rule_width: ClassVar[int] = 46

    call: str
    choices: dict[str, object]
    _spec: FitSpec  # the call's own options
    _selected: FitSpec  # the same, with the choices that model selection made
    _curves: Curves[AnyAnalysis]
    _call_newdata: pd.DataFrame | None  # for `refit`; None if the call gave none
    _text: tuple[Summary, Summary] | None = None  # printed and summarised, while it had its rows

    @classmethod
    def _fields_from(cls, estimates: Estimates) -> dict[str, Any]:
        """Return the constructor's arguments. A subclass that declares more fields adds them."""
        return {
            "choices": estimates.choices,
            "_spec": estimates.spec,
            "_selected": estimates.selected,
            "_curves": estimates.curves,
        }

    def __post_init__(self) -> None:
        super().__post_init__()
        # A metric that no subclass has a property for becomes a field too.
        for name in self._curves.areas.keys() - vars(self).keys():
            vars(self)[name] = self._metric(name)

    @cached_property
    def p(self) -> Floats:
        return self._curves.analysis.request.p

    @cached_property
    def ci_level(self) -> float:
        return self._curves.level

    @cached_property
    def direction(self) -> str:
        return self._dataset.orientation.direction

    @cached_property
    def transform(self) -> Transform | None:
        power = self._dataset.orientation.transform
        return None if power is None else Transform(_power=power)

    @cached_property
    def missing_ind(self) -> Pair[Flags]:
        self._dataset.require_rows("missing_ind")
        return by_group(self._dataset, [group.missing for group in self._dataset.groups])

    def summary(self) -> Summary:
        """Return ROCnReg's summary: the areas, the models and the sample sizes.

        Returns
        -------
        Summary
            It shows as text, or as HTML in a notebook. In a script, print it.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, rocnreg.datasets.load_simulated(), B=0)
        >>> "Parametric coefficients (Group H):" in str(fit.summary())
        True
        """
        if self._text:
            return self._text[1]
        ties, bayesian = self._curves.analysis.ties, self._curves.analysis.bayesian
        usual_ties = ties if "ties" in self._spec.left_open else self._spec.ties_in_r
        notes = [*choices_line(self.choices), *self._notes()]
        notes += sections.option_notes(self._dataset, ties, usual_ties, bayesian)
        notes += sections.survey_notes(self._curves.analysis)
        ending = [*sections.sample_sizes(self._dataset), *(["", *notes] if notes else [])]
        return Summary([*self._opening(), *self._details(), *ending])

    def check(self) -> Checks:
        """Check whether the model suits the data, and say what to do if it does not.

        As they apply: outliers; a prior that outweighs the data; a curved mean; a spread that
        changes; the shape of the errors; the healthy subjects' placement values; a smooth curve
        against the empirical one; the mixing of the chains; covariate values with few subjects;
        and too few subjects for so high an AUC. It uses no random numbers.

        Returns
        -------
        Checks
            It prints as a table of verdicts, with advice.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated().eval("skewed = exp(y)")
        >>> fit = rocnreg.AROC_sp("skewed ~ age", "status", 0, data, "normal", B=0, check=False)
        >>> fit.check().ok
        False
        """
        self._dataset.require_rows("check()")
        context = CheckContext.of_report(self._curves)
        # Advice may name rows by their labels. Deferred, it stays out of a pickle.
        results = deferred(functools.partial(_run_checks, context))
        return Checks(
            _title=self._approach,
            _marker=self._dataset.marker,
            _of_surface=bool(self._dataset.order),
            _check_results=results,
            _context=context,
        )

    @public()
    def refit(
        self,
        data: Data,
        *,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Workers = None,
        progress: bool | None = None,
    ) -> Self:
        """Make the same call on other rows.

        It has the same arguments, `newdata` and `rng` included, and the defaults that were in force
        at the call. What the call left to the data, such as `est_cdf` or the default `newdata`, is
        decided anew. The result of `predict` is predicted again.

        Parameters
        ----------
        data : data frame or dict of columns
            The other rows, with the columns that the call names.

        Returns
        -------
        Fit
            Of the same kind as this one.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.AROC_sp("y ~ age", "status", 0, data, B=0)
        >>> [round(float(fit.refit(rows).AUC["est"]), 2) for _, rows in data.groupby("sex")]
        [0.82, 0.86]
        """
        return self._refit(data, Scheduler(parallel, ncpus, cl, progress))

    @public(SUMMARY)
    def to_frame(self, *, summary: bool = False) -> pd.DataFrame:
        """Return one table, with a line for each point of each curve, or for each area.

        Returns
        -------
        pandas.DataFrame
            The covariates, if the curve depends on them; `p`; the curve as `est`, `ql` and `qh`;
            and its areas, repeated along it.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> list(rocnreg.cROC_sp("y ~ f(age)", "y ~ age", "status", 0, data, B=0).to_frame())
        ['age', 'p', 'est', 'AUC']
        >>> fit = rocnreg.pooledROC_emp("y", "status", 0, data, ci_method="delong")
        >>> fit.to_frame(summary=True).round(3).loc[:, "measure":"ci_method"]
          measure    est    ql     qh     se  ci_level ci_method
        0     AUC  0.767  0.72  0.815  0.024      0.95    delong
        """
        if arguments.flag(summary, "summary"):
            return self._summary_table()
        columns = {"p": self.p, **dict(zip(tables.LABELS, self._curves.roc, strict=False))}
        return tables.tidy(
            self._curve_covariates(), columns | tables.area_columns(self._curves.areas)
        )

    @public()
    def simultaneous_band(
        self,
        of: str = "ROC",
        fpf_range: tuple[float, float] = (0.05, 0.95),
        *,
        parallel: str = "no",
        ncpus: int = 1,
        cl: Workers = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return a band that holds at all its points at once, at the fit's `ci_level`.

        The fit's own limits hold at each point alone, so the true curve often leaves them
        somewhere. This is the sup-t band (Montiel Olea and Plagborg-Møller 2019), from the same
        replicates or draws. ``plot(band="simultaneous")`` draws it.

        Parameters
        ----------
        of : {"ROC", "AUC", "pAUC", "VUS"}
            Each curve, with a band of its own; or the areas or volumes of a covariate-specific fit,
            with one band for all the rows of `newdata`. A `SurfaceFit` has only "VUS".
        fpf_range : pair of float
            The false positive fractions over which a curve's band holds. Nearer 0 and 1, few
            subjects decide the curve, and the band covers less often than it should.

        Returns
        -------
        pandas.DataFrame
            Any covariates; for a curve `p`, which is the fit's points and the hundredths within
            the range; and `est`, `ql` and `qh`.

        Examples
        --------
        >>> import rocnreg
        >>> fit = rocnreg.pooledROC_emp("y", "status", 0, rocnreg.datasets.load_simulated(), rng=1)
        >>> fit.simultaneous_band().iloc[15].round(1).to_dict()
        {'p': 0.2, 'est': 0.6, 'ql': 0.4, 'qh': 0.8}
        """
        self._dataset.require_rows("simultaneous_band()")
        with Scheduler(parallel, ncpus, cl, progress):
            points, band = bands.simultaneous_band(self._curves, of, fpf_range)
        return tables.tidy(
            self._curve_covariates(), points | dict(zip(tables.LABELS, band, strict=True))
        )

    @public(PLOT)
    def plot(
        self,
        kind: str | None = None,
        *,
        ax: AxesLike = None,
        at: Mapping[str, object] | None = None,
        group: object = None,
        band: bool | str = True,
        **options: object,
    ) -> AxesOrFigure:
        """Draw the fit.

        A pooled or adjusted fit shows its curve, band and areas. A covariate-specific fit shows
        what suits its `newdata`: with one continuous covariate, the ROC surface above the areas,
        in a column per combination of levels; with factors alone, the curves above the areas;
        with a grid of two continuous covariates, the AUC surface; and otherwise the areas against
        each covariate. A curve is drawn whole, whatever `p` is, and has the fit's area: an
        empirical one runs straight through tied values.

        Parameters
        ----------
        kind : str, optional
            - "roc": the curve; along a continuous covariate, those at three values or at `at`.
            - "auc", "pauc": a cROC fit's areas, by its covariates.
            - "surface", "heatmap": its curves along one continuous covariate, or its AUC over two.

            A `SurfaceFit` shows its surface beside its pairwise curves, or with several rows of
            `newdata` its volumes. Its kinds are:

            - "surface", "heatmap", "roc": the surface, or the three pairwise curves; with
              covariates, at a few rows or at `at`.
            - "vus": the volumes, by the covariates.

            Every fit with a regression also has, for each modelled group:

            - "regression": the mean of the marker, as transformed, by the covariates.
            - "residuals": the standardised residuals against each covariate, with their median
              and quartiles, which are level if the model is right.
            - "qq": those residuals against the normal quantiles.

            The dpm and bnp fits also have:

            - "density": the marker's density over its histogram. With covariates, at a few rows
              or at `at`, over the histogram of the subjects with those levels: the quarter (at
              least 30) who are nearest in the numeric covariates.
            - "trace": the draws of the quantities in `diagnostics`.
            - "qq": the `quantile_residuals` against the normal quantiles.
        at : dict, optional
            Covariate values, such as ``{"age": [30, 50], "sex": "male"}``, drawn in that order.
            They are crossed with each other and with the values that `newdata` has for the other
            covariates.
        band : bool or "simultaneous"
            Whether to draw the pointwise bands and intervals; or those of `simultaneous_band`,
            around curves and areas.
        **options
            ``pauc=False`` leaves a curve's partial area out.

        Returns
        -------
        matplotlib.axes.Axes or matplotlib.figure.Figure
            The axes of a single panel, or the figure of several.

        Examples
        --------
        >>> import rocnreg
        >>> data = rocnreg.datasets.load_simulated()
        >>> fit = rocnreg.cROC_sp("y ~ f(age)", "y ~ age", "status", 0, data, B=0)
        >>> ax = fit.plot("roc", at={"age": [30, 70]})
        >>> ax.get_legend_handles_labels()[1]
        ['age = 30', 'age = 70']
        """
        from rocnreg._plotting import covariates, fits

        @functools.cache
        def selected_rows() -> RowSelection:
            return covariates.select_rows(*self._plot_source(kind), at)

        survey = self._dataset.survey
        return fits.plot_fit(
            fits.kinds_of(
                self._curves, selected_rows, self._curve_covariates(), self._density_grids()
            ),
            self._dataset,
            f"{self._legend}, weighted" if survey and survey.column else self._legend,
            kind=kind,
            ax=ax,
            at=at,
            group=group,
            band=band,
            given=options,
        )

    @property
    def _dataset(self) -> Dataset:
        return self._curves.analysis.dataset

    def _by_stratum(self, values: Sequence[_Value]) -> _Value | dict[str, _Value]:
        """Return the one value of the healthy group's model, or that of each stratum."""
        design = self._curves.analysis.designs[0]
        if not isinstance(design, StrataDesign):
            return values[0]
        return ByStratum(zip(design.strata.labels, values, strict=True))

    def _refit(self, data: object, scheduler: Scheduler) -> Self:
        return make_fit(type(self), self.call, self._spec, data, self._call_newdata, scheduler)

    def _blocks(self) -> list[Block]:
        if self._text:
            return list(self._text[0]._blocks)
        rows = [*sections.outcome_lines(self._dataset), sections.rows_used(self._dataset)]
        return [*self._printed(), *rows, *choices_line(self.choices)]

    def _printed(self) -> list[Block]:
        """Return what `print` shows above the count of rows."""
        return self._opening()

    def _opening(self) -> list[Block]:
        """Return the lines that begin both the printed fit and its summary, as in ROCnReg."""
        return ["Call:", self.call, "", f"Approach: {self._approach}", "-" * self._rule_width]

    @property
    def _function_name(self) -> str:
        return self.call.partition("(")[0]

    def _summary_table(self, *more: tuple[str, Interval, None]) -> pd.DataFrame:
        """Return `to_frame(summary=True)`, with `more` estimates as (name, interval, None)."""
        names, rows = tables.area_descriptions(self._curves.analysis), self._curve_covariates()
        areas = [(names[name], self._curves.intervals[name], rows) for name in self._curves.areas]
        if not areas:
            raise InputError("This curve was fitted in part, and has no area. Fit it with pauc=.")
        parts = [
            tables.interval_summary(
                interval,
                newdata,
                self.ci_level,
                label=self._dataset.label,
                method=self._function_name,
                measure=name,
            )
            for name, interval, newdata in (*areas, *more)
        ]
        return pd.concat(parts, ignore_index=True)

    def _metric(self, name: str) -> pd.Series | pd.DataFrame:
        """Return the field of a metric: a Series, or with `newdata` a table with its rows."""
        values, newdata = self._curves.metrics[name], self._curve_covariates()
        if newdata is not None:
            return tables.estimate_table(values, newdata.index, tables.area_labels(name))
        return tables.estimate_with_error(self._curves.intervals[name], self._dataset.degrees)

    def _notes(self) -> list[str]:
        """Return the lines that the method adds to the end of the summary."""
        return []

    def _details(self) -> list[Block]:
        """Return the part of the summary that describes the method's models."""
        return []

    def _curve_covariates(self) -> pd.DataFrame | None:
        """Return the covariate values of each curve, or None if the fit has just one curve."""
        return None

    def _plot_source(self, kind: object) -> tuple[AnyAnalysis, pd.DataFrame | None, Rows]:
        """Return the analysis that a plot of this kind draws, and its default covariate values."""
        return self._curves.analysis, self._curve_covariates(), self._curves.rows

    def _density_grids(self) -> Sequence[Floats | None]:
        """Return the user's own grid for each modelled class, if the fit has densities."""
        return ()


_Fit = TypeVar("_Fit", bound=Fit)


def make_fit(
    kind: type[_Fit], call: str, spec: FitSpec, data: object, newdata: object, scheduler: Scheduler
) -> _Fit:
    """Run the pipeline, and return its estimates as a result of this kind."""
    with running(scheduler, spec.rng) as random:
        estimates = run(spec, data, newdata, random)
        given = None if newdata is None else estimates.newdata
        return kind(call=call, _call_newdata=given, **kind._fields_from(estimates))


def _run_checks(context: CheckContext) -> tuple[CheckResult, ...]:
    with Scheduler(progress=False):
        return tuple(runner.run_all_checks(context))


def curves_of(fit: Fit) -> Curves[AnyAnalysis]:
    """Return a fit's curves to the package's other functions, with no public method for it."""
    return fit._curves


def spec_of(fit: Fit) -> FitSpec:
    return fit._spec


def require_rows(fit: Fit, what: str) -> None:
    """Refuse a fit that was saved without its data."""
    fit._dataset.require_rows(what)


def analysis_under(fit: Fit, policy: Defaults | None = None) -> AnyAnalysis:
    """Return a fit's analysis for a later call, which the fit's `ci_method` does not bind.

    The kind of interval is left to these defaults, or else to those of the fit.
    """
    keeps_percentiles = (policy or fit._spec.policy).keeps_percentiles
    return replace(fit._curves.analysis, keeps_percentiles=keeps_percentiles)
