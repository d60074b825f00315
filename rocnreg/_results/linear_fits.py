"""The results of the semiparametric fits and of the ROC-GLM."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.designs import regressions
from rocnreg._analysis.resampled import AnyResampled
from rocnreg._analysis.roc_glm import GlmAnalysis
from rocnreg._data.dataset import Group
from rocnreg._formula.design import INTERCEPT
from rocnreg._metrics.fitted import Rows
from rocnreg._metrics.parameters import Names
from rocnreg._metrics.summaries import WHOLE
from rocnreg._models.linear import LeastSquares
from rocnreg._models.strata import fits_of
from rocnreg._pipeline.run import Estimates
from rocnreg._results import sections, tables
from rocnreg._results.base import Fit
from rocnreg._results.families import AdjustedFit, ConditionalFit
from rocnreg._results.record import ByClass, Pair, pair
from rocnreg._results.regression import LinearFit, OrdinalFit
from rocnreg._results.sections import Coefficients
from rocnreg._results.surface_fit import SurfaceFit
from rocnreg._results.text import Block

GroupFit = LinearFit | OrdinalFit
HealthyFit = GroupFit | dict[str, GroupFit]


class _LinearModels(Fit):
    """A fit with a linear or an ordinal model of each modelled class."""

    _curves: Curves[Any]

    def _class_fits(self) -> list[Any]:
        """Return each modelled class's regression, or that of each stratum."""
        analysis, level = cast(AnyResampled, self._curves.analysis), self.ci_level
        fits, designs, dataset = analysis.estimator.fits, analysis.designs, self._dataset

        def as_result(fit: Any, design: Any, group: Group) -> GroupFit:
            kind = LinearFit if isinstance(fit, LeastSquares) else OrdinalFit
            return kind(_fit=fit, _design=design, _dataset=dataset, _group=group, _level=level)

        parts = zip(
            (p for fit in fits for p in fits_of(fit)), regressions(dataset, designs), strict=True
        )
        return [as_result(fit, design, group) for fit, (group, design) in parts]

    def _coefficient_tables(self) -> list[pd.DataFrame]:
        """Return each modelled class's coefficients, with their bootstrap limits."""
        analysis, values = self._curves.analysis, self._curves.parameters["coefficients"]
        values = np.where(analysis.kept, values, np.nan)
        frames = sections.group_tables(values, self._coefficient_names)
        if self._selected.est_cdf != "ordinal":
            return frames
        # An ordinal model has many intercepts, which are in `OrdinalFit.intercepts`.
        return [table[[not name.endswith(INTERCEPT) for name in table.index]] for table in frames]

    @property
    def _coefficient_names(self) -> Names:
        return [design.names for design in self._curves.analysis.designs]

    def _criteria_section(self, fits: Iterable[HealthyFit]) -> list[Block]:
        """Return each class's AIC and BIC, summed over any strata. A weighted fit has none."""
        if self._dataset.survey:
            return []
        classes = [list(fit.values()) if isinstance(fit, dict) else [fit] for fit in fits]
        aic = [sum(fit.AIC for fit in strata) for strata in classes]
        bic = [sum(fit.BIC for fit in strata) for strata in classes]
        return sections.criteria_section(self._dataset, {"AIC": aic, "BIC": bic})


class _HealthyModel(_LinearModels):
    """A fit that models the marker in the healthy group only."""

    @cached_property
    def est_cdf_h(self) -> str:
        return self._selected.est_cdf

    @cached_property
    def fit(self) -> HealthyFit:
        return cast(HealthyFit, self._by_stratum(self._class_fits()))


class ConditionalLinearFit(_LinearModels, ConditionalFit):
    """The `ConditionalFit` that `cROC_sp` returns.

    Attributes
    ----------
    formula : Pair of str
        Each group's model.
    est_cdf : {"normal", "empirical", "ordinal"}
        The errors' distribution, as given or as chosen.
    coeff : Coefficients
        Tables of `est`, `ql` and `qh`: the groups' in ``.h`` and ``.d``, the curve's in ``.ROC``.
    fit : Pair of LinearFit or OrdinalFit
        ``.h`` and ``.d`` are each group's regression, with its tests, residuals and `predict()`.
    """

    _approach = "Conditional ROC curve - semiparametric"
    _legend = "semiparametric"

    @cached_property
    def formula(self) -> Pair[str]:
        return pair([formula.text for formula in self._dataset.formulas])

    @cached_property
    def est_cdf(self) -> str:
        return self._selected.est_cdf

    @cached_property
    def fit(self) -> Pair[GroupFit]:
        return pair(self._class_fits())

    @cached_property
    def coeff(self) -> Coefficients:
        healthy, diseased = self._coefficient_tables()
        induced = self._curves.parameters.get("induced")
        curve = (
            None if induced is None else sections.induced_table(induced, self._coefficient_names)
        )
        return Coefficients(h=healthy, d=diseased, ROC=curve)

    def _details(self) -> list[Block]:
        coefficients = sections.coefficient_section(self.coeff, self.ci_level, bayesian=False)
        return [*coefficients, *self._criteria_section([self.fit.h, self.fit.d])]


class AdjustedLinearFit(_HealthyModel, AdjustedFit):
    """The `AdjustedFit` that `AROC_sp` returns.

    Attributes
    ----------
    formula : str
        The healthy group's model.
    est_cdf_h : {"normal", "empirical", "ordinal"}
        Its errors' distribution, as given or as chosen.
    coeff : pandas.DataFrame
        Its coefficients, as `est`, `ql` and `qh`; with strata, those of each in turn.
    fit : LinearFit or OrdinalFit, or dict of them
        Its regression, with its tests, residuals and `predict()`; with strata, that of each under
        a name such as "sex = male".
    """

    _approach = "AROC semiparametric"
    _legend = "adjusted, semiparametric"

    @cached_property
    def formula(self) -> str:
        return self._dataset.formulas[0].text

    @cached_property
    def coeff(self) -> pd.DataFrame:
        return self._coefficient_tables()[0]

    def _details(self) -> list[Block]:
        coefficients = sections.coefficient_section(self.coeff, self.ci_level, bayesian=False)
        return [*coefficients, *self._criteria_section([self.fit])]


class SurfaceLinearFit(_LinearModels, SurfaceFit):
    """The `SurfaceFit` that `surface_sp` returns.

    Attributes
    ----------
    formula : ByClass of str
        Each class's model.
    est_cdf : {"normal", "empirical", "ordinal"}
        The errors' distribution, as given or as chosen.
    coeff : ByClass of pandas.DataFrame
        Each class's coefficients, as `est`, `ql` and `qh`.
    fit : ByClass of LinearFit or OrdinalFit
        Each class's regression, as in ``fit["mild"]``, with its tests, residuals and `predict()`.
    """

    _approach = "ROC surface - semiparametric"
    _legend = "semiparametric"

    @cached_property
    def formula(self) -> ByClass[str]:
        return ByClass(self._dataset.order, [formula.text for formula in self._dataset.formulas])

    @cached_property
    def est_cdf(self) -> str:
        return self._selected.est_cdf

    @cached_property
    def fit(self) -> ByClass[GroupFit]:
        return ByClass(self._dataset.order, self._class_fits())

    @cached_property
    def coeff(self) -> ByClass[pd.DataFrame]:
        return ByClass(self._dataset.order, self._coefficient_tables())

    def _details(self) -> list[Block]:
        coefficients = sections.class_coefficient_section(
            self._dataset, self.coeff.values(), self.ci_level, bayesian=False
        )
        return [*coefficients, *self._criteria_section(self.fit.values())]


class ConditionalGlmFit(_HealthyModel, ConditionalFit):
    """The `ConditionalFit` that `cROC_glm` returns.

    Attributes
    ----------
    formula_h, formula_roc, formula_slope : str
        The models of the healthy, of the curve's level, and of its slope.
    strata : tuple of str
        The columns that split the healthy model.
    coeff : pandas.DataFrame
        The curve's coefficients, as `est`, and with replicates `ql`, `qh` and `se`. Those of the
        level have R's names, and those of the slope are `slope` and `slope:NAME`.
    fit : LinearFit or OrdinalFit, or dict of them
        The healthy group's regression, or that of each stratum under its name.
    est_cdf_h, link : str
        The healthy errors' distribution, and the curve's link function.
    fpf_points : int
        At how many false positive fractions the curve was fitted.
    fpf_range : pair of float
        The range of those.
    """

    _approach = "Conditional ROC curve - ROC-GLM"
    _legend = "ROC-GLM"

    _curves: Curves[GlmAnalysis]
    formula_h: str
    formula_roc: str
    formula_slope: str
    link: str
    fpf_points: int
    fpf_range: tuple[float, float]

    @classmethod
    def _fields_from(cls, estimates: Estimates) -> dict[str, Any]:
        spec, dataset = estimates.selected, estimates.curves.analysis.dataset
        return super()._fields_from(estimates) | {
            "formula_h": dataset.formulas[0].text,
            "formula_roc": dataset.curve_formulas[0].text,
            "formula_slope": dataset.curve_formulas[1].text,
            "link": spec.link,
            "fpf_points": spec.fpf_points,
            "fpf_range": spec.fpf_range,
        }

    @cached_property
    def strata(self) -> tuple[str, ...]:
        return self._dataset.strata

    @cached_property
    def coeff(self) -> pd.DataFrame:
        interval, analysis = self._curves.intervals["coefficients"], self._curves.analysis
        parts = [interval.values[:, 0], *[interval[:1, :].se] * interval.has_limits]
        values = np.where(analysis.kept, np.concatenate(parts), np.nan)
        return tables.estimate_table(
            values, list(analysis.designs[-1].names), (*tables.LABELS, "se")
        )

    def _details(self) -> list[Block]:
        low, high = self.fpf_range
        blocks: list[Block] = [
            f"Healthy model: {self.formula_h}, with {self.est_cdf_h} errors",
            f"Curve: {self.link} link, at {self.fpf_points} FPFs between {low:g} and {high:g}",
        ]
        if self.fpf_range != WHOLE:
            blocks.append("Beyond that range there is no curve, and so no AUC")
        table = sections.coefficient_table(self.coeff, self.ci_level, bayesian=False)
        blocks += ["", "Coefficients of the ROC curve:", table]
        if names := self._curves.analysis.unbounded_names():
            blocks.append(f" * Separation: no finite estimate of {', '.join(names)}")
        return blocks

    def _plot_source(self, kind: object) -> tuple[AnyAnalysis, pd.DataFrame | None, Rows]:
        if not (isinstance(kind, str) and kind.casefold() == "regression"):
            return super()._plot_source(kind)
        # The regression is of the healthy, whose covariates may not be those of the curve.
        self._dataset.require_rows('The plot "regression"')
        healthy = self._curves.analysis.healthy_analysis()
        return healthy, *healthy.locate(None)
