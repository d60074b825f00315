"""Frozen cut-offs, which call each subject of any cohort positive or negative."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.designs import Designs, rows_at
from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._data.cutoff_arguments import first_positive_level
from rocnreg._data.dataset import Dataset
from rocnreg._data.outline import Outline
from rocnreg._errors import InputError, withheld
from rocnreg._formula.columns import Factor, recode, take, values_of
from rocnreg._inference.operating_points import Question
from rocnreg._inference.thresholds import rowless
from rocnreg._inference.thresholds.estimation import ThresholdEstimate, estimate_thresholds
from rocnreg._inference.thresholds.performance import (
    mean_distributions,
    shares_above,
    to_user_scale,
)
from rocnreg._inference.thresholds.rules import read_rule
from rocnreg._inference.thresholds.search import Rule, Search, fixes_fpf, search_path
from rocnreg._metrics.cutoff_criteria import Target
from rocnreg._metrics.cutoff_paths import cutoffs_at_position
from rocnreg._metrics.fitted import NO_COVARIATES, Rows
from rocnreg._numerics import weighted
from rocnreg._random.randomness import NumpyRandomness

_MOST_POINTS = 1000
_MEAN_OF = 256  # posterior draws, whose mean distribution stands for a fit without its rows
_SOME_ROWS = 16
_TINY = float(np.finfo(float).tiny)


class Applied(NamedTuple):
    """One of a rule's cut-offs in a cohort."""

    dataset: Dataset  # Its marker is the distance beyond the cut-off, so above 0 is positive.
    promised: float  # the FPF that the rule's fit expects of these healthy, or NaN


def beyond_zero(level: float, prevalence: float | None = None, is_cohort: bool = False) -> Question:
    """Return the question of an `Applied` dataset."""
    return Question(np.zeros(1), False, False, prevalence, is_cohort, level)


@dataclass(frozen=True, eq=False, kw_only=True)
class DecisionRule:
    """Cut-offs that are the same for everyone."""

    like: Dataset  # the outline of the data that made it
    inclusive: bool = False
    cuts: Floats | None = None  # on the user's scale
    fpfs: Floats | None = None  # that they had in the fit

    @classmethod
    def fixed(
        cls, dataset: Dataset, cuts: Floats, inclusive: bool, fpfs: Floats | None = None
    ) -> DecisionRule:
        like = Outline.of(dataset).with_covariates(())
        return DecisionRule(like=like, inclusive=inclusive, cuts=cuts, fpfs=fpfs)

    @property
    def points(self) -> pd.Index:
        """What tells its cut-offs apart."""
        return pd.Index(self.cuts, name="thresholds")

    def describe(self, write: Callable[[float], str]) -> list[str]:
        """Say who is positive at each point, such as "y > 28"."""
        like, cuts = self.like, as_floats(self.points)
        sign = like.orientation.beyond
        if (levels := first_positive_level(like, cuts, self.inclusive)) is not None:
            return [f"{like.marker} {sign}= {level}" if level else "no one" for level in levels]
        return [f"{like.marker} {sign}{'=' * self.inclusive} {write(cut)}" for cut in cuts.tolist()]

    @property
    def is_approximate(self) -> bool:
        return False

    def apply(self, dataset: Dataset) -> list[Applied]:
        if len(self.points) > _MOST_POINTS:
            raise InputError(
                f"The rule has {len(self.points):,} cut-offs, and the most is {_MOST_POINTS:,}."
            )
        cuts, fpfs = self.at_subjects(dataset)
        if np.isnan(cuts).any():
            raise InputError(
                "The rule has no cut-off for some of these subjects: none met its at_least."
            )
        return [
            Applied(beyond(dataset, cuts[:, k], self.inclusive), float(fpf))
            for k, fpf in enumerate(fpfs)
        ]

    def at_subjects(self, dataset: Dataset) -> tuple[Floats, Floats]:
        """Return the cut-offs as (row or 1, point), and the FPF that each promises."""
        assert self.cuts is not None
        return self.cuts[None], np.full(len(self.cuts), np.nan) if self.fpfs is None else self.fpfs


def beyond(dataset: Dataset, cuts: Floats, inclusive: bool = False) -> Dataset:
    """Return the subjects with their distances beyond their cut-offs as the marker."""
    y, cuts = map(dataset.orientation.signed, (dataset.values, cuts))
    is_positive = np.where(np.isinf(cuts), cuts < 0, y >= cuts if inclusive else y > cuts)
    with np.errstate(invalid="ignore"):
        distances = np.where(is_positive, np.fmax(y - cuts, _TINY), np.fmin(y - cuts, 0))
    return dataset.with_score(distances, dataset.marker)


@dataclass(frozen=True, eq=False, kw_only=True)
class CovariateRule(DecisionRule):
    """Cut-offs that follow the covariates, as the threshold functions give them at any rows."""

    curves: Curves[AnyAnalysis]  # of the fit
    criterion: Rule | None  # None if the `positions` say all
    positions: Floats | None = None  # of an adjusted fit: see `cutoff_paths`
    name: str  # of the criterion
    targets: Floats | None

    @property
    def points(self) -> pd.Index:
        if self.targets is None:
            return pd.Index([self.name], name="criterion")
        return pd.Index(self.targets, name=f"target_{self.name}")

    def describe(self, write: Callable[[float], str]) -> list[str]:
        aims = [self.name] if self.targets is None else [f"{self.name} {t:g}" for t in self.targets]
        by = ", ".join(self.like.covariates)
        start = f"{self.like.marker} {self.like.orientation.beyond} cut-off{f' by {by}' * bool(by)}"
        return [f"{start} for {aim}" for aim in aims]

    @property
    def is_approximate(self) -> bool:
        """Whether saving has left it with other cut-offs than the fit's."""
        analysis = self.curves.analysis
        if analysis.bayesian or analysis.digest is None:
            return analysis.bayesian and self.positions is not None
        is_linear = self.positions is not None and rowless.has_exact_scale(analysis)
        return not (analysis.digest.is_exact or is_linear)

    def at_subjects(self, dataset: Dataset) -> tuple[Floats, Floats]:
        analysis = self.curves.analysis
        rows, places = distinct_rows(analysis, analysis.designs, dataset)
        if self.positions is None:
            cuts, fpfs = self._search(rows)
        else:
            position = np.nan_to_num(self.positions, posinf=np.inf, neginf=-np.inf)
            fitted, is_stratified = mean_distributions(analysis, _MEAN_OF), bool(self.like.strata)
            found = cutoffs_at_position(fitted, rows, position[None, None], is_stratified)
            cuts = to_user_scale(analysis, rows, found)[0] + 0.0 * np.sign(self.positions)
            oriented = self.like.orientation.to_model_scale(np.where(np.isnan(cuts), 0, cuts))
            fpfs = shares_above(analysis, rows, oriented)[0]
        healthy = dataset.healthy
        promised = [weighted.mean(fpf[places[: len(healthy)]], healthy.weights) for fpf in fpfs.T]
        return cuts[places], np.array(promised)

    def with_positions(self) -> CovariateRule:
        """Return a rule of adjusted chains that needs neither the diseased nor its criterion.

        Each draw has its own cut-offs. Their means become those of one FPF in the mean model.
        """
        analysis = self.curves.analysis
        if self.criterion is None or fixes_fpf(self.criterion) or not self.like.is_adjusted:
            return self
        rows = distinct_rows(analysis, analysis.designs, analysis.dataset)[0]
        fpfs = self._search(rows[list(range(0, len(rows), -(-len(rows) // _SOME_ROWS)))])[1]
        return replace(self, criterion=None, positions=-ndtri(fpfs.mean(axis=0)))

    def _search(self, rows: Rows) -> tuple[Floats, Floats]:
        assert self.criterion is not None
        search = Search.for_analysis(replace(self.curves.analysis, keeps_percentiles=True))
        rowless.kept_optimum(search, self.criterion)  # It refuses what needs the rows.
        found = estimate_thresholds(search, self.criterion, rows, 0.95, 0, NumpyRandomness([0]))
        return found.thresholds, found.attained["FPF"]


def freeze(curves: Curves[AnyAnalysis], estimate: ThresholdEstimate, asked: Rule) -> DecisionRule:
    """Return the rule of the cut-offs that were estimated from these curves."""
    dataset = curves.analysis.dataset
    if not curves.analysis.designs:
        cuts, fpfs = estimate.thresholds[0], estimate.attained["FPF"][0]
        return DecisionRule.fixed(dataset, cuts, False, fpfs)
    search, positions = estimate.search, None
    if not search.is_adjusted:  # The fit's own `newdata` have no part in the rule.
        curves = replace(curves, rows=NO_COVARIATES, intervals={})
    elif not search.analysis.bayesian:
        path = search.make_path(search.analysis.point_fit, estimate.rows[:1])
        positions = search_path(estimate.rule, path)["position"].ravel()
        positions = np.where(np.isnan(estimate.thresholds[0]), np.nan, positions)
    return CovariateRule(
        like=Outline.of(dataset),
        curves=curves,
        criterion=estimate.rule if positions is None else None,
        positions=positions,
        name=asked.criterion,
        targets=asked.values.round(10) if isinstance(asked, Target) else None,
    )


def freeze_targets(curves: Curves[AnyAnalysis], fpfs: object, cohort: Dataset) -> DecisionRule:
    """Return a fit's rule for target FPFs. Any one row of a cohort serves to find it."""
    search = Search.for_analysis(curves.analysis)
    unused = dict.fromkeys(("TPF", "grid", "cost_ratio", "prevalence", "at_least"))
    target = read_rule(search, "FPF", FPF=fpfs, **unused)[0]
    with withheld():
        rows = distinct_rows(curves.analysis, curves.analysis.designs, cohort)[0]
    found = estimate_thresholds(search, target, rows[:1], 0.95, 0, NumpyRandomness([0]))
    return freeze(curves, found, target)


def distinct_rows(analysis: AnyAnalysis, designs: Designs, dataset: Dataset) -> tuple[Rows, Ints]:
    """Return a cohort's distinct covariate values in a fit's designs, and which each row has."""
    columns = {name: dataset.columns[name] for name in analysis.dataset.covariates}
    if dataset.outcome.is_censored:  # The censored count for nothing, and may have any level.
        columns = take(columns, np.arange(len(dataset.values)) * (dataset.population_weights > 0))
    for name, fitted in analysis.dataset.covariates.items():
        if isinstance(fitted, Factor):
            columns[name] = replace(fitted, codes=recode(columns[name], fitted.levels))
    table = np.column_stack([np.zeros(len(dataset.values)), *map(values_of, columns.values())])
    _, firsts, places = np.unique(table, True, True, axis=0)
    found = take(columns, firsts)
    rows = rows_at(analysis.dataset, designs, found, len(firsts), where="data", chosen=False)
    return rows, places.ravel()
