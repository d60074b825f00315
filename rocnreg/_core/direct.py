"""The analysis of a ROC regression, whose covariates act on the curve directly."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from rocnreg._core import designs
from rocnreg._core.designs import CurveDesign
from rocnreg._core.interval_warnings import warn_of_propped_up
from rocnreg._core.level_warnings import MANY_TIES
from rocnreg._core.resampled import Frequentist
from rocnreg._data.study import Study
from rocnreg._errors import at_rows, listing, warn
from rocnreg._metrics.fitted import Rows, Values
from rocnreg._metrics.placements import Subjects
from rocnreg._metrics.regressed import Regressed
from rocnreg._models.kinds import Regression, has_steps, is_ordinal
from rocnreg._numerics.arrays import Flags, Floats
from rocnreg._resampling.blocks import Reduce

SPREAD, SEPARATED = "standard errors", "share separated"  # among the curves' parameters
_NO_SLOPE = 1e-6
_HARMLESS_SHARE = 0.025  # of the replicates, which a percentile interval leaves out anyway


@dataclass(frozen=True, eq=False, kw_only=True)
class RocRegression(Frequentist[Regressed[Regression]]):
    """Its `designs` are the healthy model's and the curve's. Its rows have the latter alone."""

    fixed_points: bool  # or else more FPFs have been tried, and are no remedy

    @property
    def points(self) -> Floats:
        """The FPFs at which the curve is fitted."""
        return self.estimate.curve.regression.points

    @property
    def design(self) -> CurveDesign:
        (found,) = (one for one in self.designs if isinstance(one, CurveDesign))
        return found

    @property
    def asked(self) -> Study:
        return self.study.with_covariates(self.study.of_curve)

    def check_intervals(self) -> None:
        super().check_intervals()
        group, regression = self.study.diseased, self.estimate.curve.regression
        warn_of_propped_up([(group, regression.propped_up(group.drawn_in))], self.study)
        self._warn_of_broken_ties()

    def locate(self, newdata: object, chosen: bool = True) -> tuple[pd.DataFrame, Rows]:
        frame, rows = designs.locate(self.asked, self.designs[-1:], newdata, chosen)
        if isinstance(self.designs[-1], CurveDesign):
            self._warn_of_slopes(rows)
        return frame, rows

    @property
    def _or_finer(self) -> str:
        return " Or raise fpf_points." * self.fixed_points

    def is_flat(self) -> bool:
        """Whether the curve fails to rise for some diseased subject."""
        curve = self.estimate.curve
        return bool((curve.at(curve.regression.design)[1] < _NO_SLOPE).any())

    def of_healthy(self) -> Self:
        """One whose rows are those of the healthy model, to draw its mean."""
        study = replace(self.study, of_curve=tuple(self.study.healthy.covariates))
        return replace(self, study=study, designs=self.designs[:1])

    def unbounded_names(self) -> list[str]:
        return list(itertools.compress(self.design.names, self.unbounded()))

    def unbounded(self) -> Flags:
        """The coefficients that have no finite estimate."""
        fitted, curve = self.estimate, self.estimate.curve
        if not curve.separated[0]:
            return np.zeros(len(self.design.names), bool)
        return curve.regression.unbounded(curve, fitted.subjects.intervals(fitted.healthy))

    def warn_if_separated(self) -> bool:
        group, names = self.study.diseased, self.unbounded_names()
        if not names:
            return False
        warn(
            f"Separation in {group.where}: the coefficients of {listing(names)} have no finite "
            "estimate, since at some covariate values the curve is 0 or 1 at nearly every fitted "
            "FPF. Their sizes, intervals and tests mean nothing. Merge levels, or drop the term."
            + self._or_finer
        )
        return True

    def warn_of_separated_replicates(self, share: float) -> None:
        if share > _HARMLESS_SHARE and not self.estimate.curve.separated[0]:
            warn(
                f"Separation in {share:.0%} of the replicates: some coefficient has no finite "
                "estimate there, so standard errors are too large, and tests too weak. Merge "
                f"levels, or use fewer terms.{self._or_finer}"
            )

    def _warn_of_broken_ties(self) -> None:
        """Where tied markers have nearly one fitted value, the coefficients' noise orders them."""
        study, fitted, design = self.study, self.estimate, self.designs[0]
        shifts = has_steps(fitted.healthy) and not is_ordinal(fitted.healthy)
        if not (shifts and study.formula and study.formula.covariates):
            return
        healthy = Subjects(design.matrix, study.oriented(study.healthy))
        scores = np.hstack([own.scored(fitted.healthy) for own in (healthy, fitted.subjects)])[0]
        noise = 2 * (design.matrix.shape[1] / len(study.healthy)) ** 0.5
        values = np.unique(study.markers(), return_inverse=True)[1]
        ours, theirs = np.split(values * (np.ptp(scores) + 2 * noise) + scores, study.sizes[:1])
        low, high = np.sort(ours).searchsorted([theirs - noise, theirs + noise])
        if (high - low).mean() / len(ours) * study.diseased.worth**0.5 > MANY_TIES:
            warn(
                "The marker has many ties, which the healthy regression breaks at random, so tests "
                "reject too often. Move its factors from formula_h to strata."
            )

    def _warn_of_slopes(self, rows: Rows) -> None:
        curve = self.estimate.curve
        slopes = curve.at(rows.designs[-1])[1][0]
        if (flat := slopes < _NO_SLOPE).any() and not curve.separated[0]:
            where = at_rows(flat)
            remedy = f"Use AROC_sp or cROC_sp.{self._or_finer}"
            if len(self.design.slope.names) > 1:
                remedy = "Simplify formula_slope, or read the fit only where the diseased are."
            warn(
                f"The curve's slope is not positive{where} (the least is "
                f"{round(slopes.min(), 3) + 0.0:g}), so it does not rise, and is no ROC curve. "
                + remedy
            )

    def _statistics_of_draws(self) -> Sequence[Reduce]:
        return [*super()._statistics_of_draws(), _spread_and_separation]


def _spread_and_separation(draws: Values) -> Values:
    coefficients, share = draws["coefficients"], draws["separated"].mean(axis=-1)
    many = coefficients.shape[-1] > 1
    spread = coefficients.std(axis=-1, ddof=1) if many else coefficients[..., 0] * np.nan
    return {SPREAD: spread[None], SEPARATED: share[None]}
