"""The analysis of a ROC regression, whose covariates act on the curve directly."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from rocnreg._core import designs
from rocnreg._core.designs import CurveDesign, Designs
from rocnreg._core.interval_warnings import warn_of_propped_up
from rocnreg._core.least_squares import DROPPED, warn_of_collinear
from rocnreg._core.level_warnings import MANY_TIES
from rocnreg._core.powers import repowered
from rocnreg._core.regressions import diseased_subjects
from rocnreg._core.resampled import Frequentist
from rocnreg._data import arguments
from rocnreg._data.request import WHOLE, Request
from rocnreg._data.requirements import require_size
from rocnreg._data.study import Study
from rocnreg._errors import InputError, at_rows, listing, warn
from rocnreg._formula import RightSide
from rocnreg._metrics import regressed
from rocnreg._metrics.fitted import Rows, Values
from rocnreg._metrics.placements import Subjects, Ties
from rocnreg._metrics.regressed import Regressed
from rocnreg._models.curve_regression import CurveRegression, Link
from rocnreg._models.kinds import Regression, has_steps, is_ordinal
from rocnreg._numerics.arrays import Flags
from rocnreg._resampling.blocks import Reduce
from rocnreg._resampling.refits import Adjusted, Direct, GroupFit

SPREAD, SEPARATED = "standard errors", "share separated"  # among the curves' parameters
_NO_SLOPE, _MOST_POINTS = 1e-6, 10_000
_HARMLESS_SHARE = 0.025  # of the replicates, which a percentile interval leaves out anyway

Healthy = Callable[[Study], tuple[GroupFit[Regression], designs.AnyDesign]]


@dataclass(frozen=True)
class Recipe:
    """All that the regression needs besides its rows."""

    healthy: Healthy
    level: RightSide
    slope: RightSide
    link: Link
    points: int
    span: tuple[float, float]
    ties: Ties
    fixed_points: bool  # or else more of them have been tried, and are no remedy

    def __call__(self, study: Study) -> tuple[Direct[Regression], Designs]:
        fit, design = self.healthy(study)
        adjusted = Adjusted([fit], diseased_subjects(study, [design], self.ties))
        group, curve = study.diseased, CurveDesign.of(study.diseased, self.level, self.slope)
        split, points = len(curve.level.names), np.linspace(*self.span, self.points + 2)[1:-1]
        require_size(group, len(curve.names), f"a curve with {len(curve.names)} coefficients")
        regression = CurveRegression(curve.matrix, split, points, self.link, group.weights)
        warn_of_collinear(group, np.array(curve.names)[~regression.kept].tolist(), DROPPED)
        first = Direct(adjusted, regression).estimate().curve
        start = None if first.separated[0] else first.coordinates[0]
        return Direct(adjusted, regression, start), [design, curve]


class RocRegression(Frequentist[Regressed[Regression]]):
    """Its `designs` are the healthy model's and the curve's. Its rows have the latter alone."""

    @classmethod
    def by(cls, recipe: Recipe, study: Study, request: Request) -> Self:
        plain, both = recipe(study)
        estimator = repowered(plain, study, both)
        analysis = cls.of(
            study,
            request,
            estimator,
            refit=recipe,
            scheme=cls.by_subject(estimator, study),
            accuracy=partial(regressed.from_regression, span=recipe.span),
            ties=recipe.ties,
            designs=both,
            parameters=regressed.coefficients,
        )
        return replace(analysis, span=recipe.span)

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
        assert isinstance(self.refit, Recipe)
        return " Or raise fpf_points." * self.refit.fixed_points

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

    def _for_curves(self, level: float) -> Reduce:
        return partial(_with_spread, super()._for_curves(level))


def read_points(fpf_points: object) -> int:
    points = arguments.count(fpf_points, "fpf_points", 2)
    if points > _MOST_POINTS:
        raise InputError(f"fpf_points must be at most {_MOST_POINTS:,}, not {points:,}.")
    return points


def require_areas_within(request: Request, span: tuple[float, float]) -> None:
    low, high = request.limits
    inside = request.focus == "FPF" and span[0] <= low and high <= span[1]
    if request.focus and span != WHOLE and not inside:
        raise InputError(
            f"The partial area reaches beyond fpf_range=({span[0]:g}, {span[1]:g}), where the "
            "curve is not fitted. Take one over FPFs that the range holds, or widen it."
        )


def _with_spread(reduce: Reduce, draws: Values) -> Values:
    coefficients, share = draws["coefficients"], draws["separated"].mean(axis=-1)
    many = coefficients.shape[-1] > 1
    spread = coefficients.std(axis=-1, ddof=1) if many else coefficients[..., 0] * np.nan
    return {SPREAD: spread[None], SEPARATED: share[None]} | reduce(draws)
