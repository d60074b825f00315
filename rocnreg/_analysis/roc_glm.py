"""The analysis of a ROC regression, whose covariates act on the curve directly."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from rocnreg._analysis import designs
from rocnreg._analysis.designs import CurveDesign
from rocnreg._analysis.resampled import Frequentist
from rocnreg._analysis.warnings import warn_of_indispensable_rows
from rocnreg._arrays import Flags, Floats
from rocnreg._data.dataset import Dataset
from rocnreg._errors import at_rows, listing, warn
from rocnreg._metrics.fitted import Reduce, Rows, Values
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._models.protocols import Regression

SEPARATED = "share separated"  # a key of the curves' parameters
_NO_SLOPE = 1e-6
_HARMLESS_SHARE = 0.025  # of the replicates, which a percentile interval leaves out anyway


@dataclass(frozen=True, eq=False, kw_only=True)
class GlmAnalysis(Frequentist[FittedGlm[Regression]]):
    """Its `designs` are the healthy model's and the curve's. `locate` evaluates the latter."""

    fixed_points: bool  # whether `fpf_points` was fixed, so that a warning may advise raising it

    @property
    def points(self) -> Floats:
        """The FPFs at which the curve is fitted."""
        return self.estimate.curve.regression.points

    @property
    def kept(self) -> Flags:
        """Of the curve's coefficients."""
        return self.estimate.curve.regression.kept

    @property
    def design(self) -> CurveDesign:
        (design,) = (d for d in self.designs if isinstance(d, CurveDesign))
        return design

    @property
    def curve_dataset(self) -> Dataset:
        return self.dataset.with_covariates(self.dataset.curve_covariates)

    def check_intervals(self) -> None:
        super().check_intervals()
        group, regression = self.dataset.diseased, self.estimate.curve.regression
        warn_of_indispensable_rows(
            [(group, regression.indispensable_rows(group.sampling_units))], self.dataset
        )

    def locate(self, newdata: object, chosen: bool = True) -> tuple[pd.DataFrame, Rows]:
        frame, rows = designs.locate(self.curve_dataset, self.designs[-1:], newdata, chosen)
        if isinstance(self.designs[-1], CurveDesign):
            self._warn_of_slopes(rows)
        return frame, rows

    @property
    def _advice_on_points(self) -> str:
        return " Or raise fpf_points." * self.fixed_points

    def is_flat(self) -> bool:
        """Whether the curve fails to rise for some diseased subject."""
        curve = self.estimate.curve
        return bool((curve.at(curve.regression.design)[1] < _NO_SLOPE).any())

    def healthy_analysis(self) -> Self:
        """Return an analysis of the healthy model alone, for plotting its mean."""
        dataset = replace(self.dataset, curve_covariates=tuple(self.dataset.healthy.covariates))
        return replace(self, dataset=dataset, designs=self.designs[:1])

    def unbounded_names(self) -> list[str]:
        return list(itertools.compress(self.design.names, self.unbounded()))

    def unbounded(self) -> Flags:
        """Flag the coefficients that have no finite estimate."""
        fitted, curve = self.estimate, self.estimate.curve
        if not curve.separated[0]:
            return np.zeros(len(self.design.names), bool)
        return curve.regression.unbounded(curve, fitted.subjects.intervals(fitted.healthy))

    def warn_if_separated(self) -> bool:
        group, names = self.dataset.diseased, self.unbounded_names()
        if not names:
            return False
        warn(
            f"Separation in {group.where}: the coefficients of {listing(names)} have no finite "
            "estimate, since at some covariate values the curve is 0 or 1 at nearly every fitted "
            "FPF. Their sizes, intervals and tests mean nothing. Merge levels, or drop the term."
            + self._advice_on_points
        )
        return True

    def warn_of_separated_replicates(self, share: float) -> None:
        if share > _HARMLESS_SHARE and not self.estimate.curve.separated[0]:
            warn(
                f"Separation in {share:.0%} of the replicates: some coefficient has no finite "
                "estimate there, so standard errors are too large, and tests too weak. Merge "
                f"levels, or use fewer terms.{self._advice_on_points}"
            )

    def _warn_of_slopes(self, rows: Rows) -> None:
        curve = self.estimate.curve
        slopes = curve.at(rows.designs[-1])[1][0]
        if (flat := slopes < _NO_SLOPE).any() and not curve.separated[0]:
            where = at_rows(flat)
            remedy = f"Use AROC_sp or cROC_sp.{self._advice_on_points}"
            if len(self.design.slope.names) > 1:
                remedy = "Simplify formula_slope, or read the fit only where the diseased are."
            warn(
                f"The curve's slope is not positive{where} (the least is "
                f"{round(slopes.min(), 3) + 0.0:g}), so it does not rise, and is no ROC curve. "
                + remedy
            )

    def _statistics_of_draws(self) -> Sequence[Reduce]:
        return [_share_separated]


def _share_separated(draws: Values) -> Values:
    return {SEPARATED: draws["separated"].mean(axis=-1)[None]}
