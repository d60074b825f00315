"""A fit, set up for the search of its cut-offs. Only here is its kind of path chosen."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Generic

import numpy as np
import pandas as pd

from rocnreg._analysis import designs
from rocnreg._analysis.analysis import AnyAnalysis, in_chunks
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.resampled import Resampled
from rocnreg._arrays import Flags, Floats
from rocnreg._data.dataset import Dataset
from rocnreg._data.newdata import complete_covariates
from rocnreg._data.orientation import Orientation
from rocnreg._errors import InputError, RowsNeeded
from rocnreg._metrics import cutoff_search
from rocnreg._metrics.cutoff_criteria import Objective, Target
from rocnreg._metrics.cutoff_paths import (
    MarkerPath,
    PlacementPath,
    RegressionPath,
    ScorePath,
    TablePath,
    has_placement_path,
)
from rocnreg._metrics.cutoff_search import SMOOTH_WORK, Path, mask_infeasible
from rocnreg._metrics.fitted import NO_COVARIATES, F, Fitted, Measure, Rows, Values
from rocnreg._metrics.placements import FittedAdjusted, Subjects
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._metrics.rocnreg_rules import GridYouden, RocnregRule
from rocnreg._models.distributions import Sample
from rocnreg._models.protocols import Model
from rocnreg._resampling.estimator import RefitsWithWeights

Rule = Target | Objective | GridYouden
PathFactory = Callable[[Fitted[Model], Rows], Path]

_CHANCE_TIES = 0.01  # In continuous data, this share of the values may repeat another.


@dataclass(frozen=True, eq=False)
class Search:
    analysis: AnyAnalysis
    kind: type[Path]
    make_path: PathFactory  # Workers receive it, so it does not hold the analysis.

    @classmethod
    def for_analysis(cls, analysis: AnyAnalysis) -> Search:
        fitted = analysis.point_fit
        kind: type[Path] = MarkerPath
        settings: dict[str, object] = {}
        if isinstance(fitted, FittedGlm):
            kind, settings = RegressionPath, {"span": analysis.span}
        elif analysis.digest and analysis.digest.targets is not None:
            kind, settings = TablePath, {"table": analysis.digest.targets}
        elif isinstance(fitted, FittedAdjusted):
            kind = ScorePath
            if has_placement_path(fitted.healthy, bool(analysis.dataset.strata)):
                assert isinstance(analysis, Resampled)
                kind = PlacementPath
                settings = {"groups": [*modelled_subjects(analysis), fitted.subjects]}
                analysis = with_row_weights(analysis)  # It counts the healthy too.
        return cls(analysis, kind, partial(kind, **settings))

    @property
    def is_adjusted(self) -> bool:
        return self.kind.is_adjusted

    @cached_property
    def has_ties(self) -> bool:
        """Whether the curve has steps, and more of them coincide than in continuous data."""
        if digest := self.analysis.digest:
            return digest.has_ties
        fitted = self.analysis.point_fit
        if isinstance(fitted.healthy, Sample):
            return has_repeated_markers(self.analysis.dataset)
        if fitted.healthy.is_ordinal:
            return True
        return any(isinstance(m.errors, Sample) and has_repeats(m.errors) for m in fitted.models)

    def read_rows(self, rule: Rule, newdata: object) -> tuple[pd.DataFrame | None, Rows]:
        """The covariate values, and their rows in the design of every model."""
        analysis = self.analysis
        if not analysis.designs:
            return None, NO_COVARIATES
        if isinstance(newdata, Rows):
            return None, newdata
        if newdata is None and analysis.digest:
            raise RowsNeeded.by("The default newdata", "Pass newdata.")
        try:
            return designs.locate(analysis.dataset, analysis.designs, newdata)
        except InputError:
            if newdata is not None or not self.is_adjusted or fixes_fpf(rule):
                raise
        # An adjusted optimum needs no covariate values, so it can do without a default grid.
        return analysis.locate(complete_covariates(analysis.dataset), chosen=False)

    def thresholds(self, rule: Rule) -> Measure[Fitted[Model]]:
        """The measure of the rule's "thresholds", as `to_summary_scale` gives them, and rates."""
        return partial(_find_thresholds, rule, self.make_path, self.analysis.dataset.orientation)

    def evaluate(self, rule: Rule, rows: Rows) -> Values:
        """The rule's thresholds and rates in the estimate, or in a few draws."""
        return in_chunks(self.thresholds(rule), self.analysis.point_fit, rows, 32 * self.work(rule))

    def work(self, rule: Rule) -> int:
        """About how many cut-offs the search holds at once for a draw and row."""
        analysis = self.analysis
        if isinstance(rule, Target) or self.is_adjusted:
            return 1
        if self.kind is RegressionPath:
            return max(len(analysis.dataset.healthy), SMOOTH_WORK)
        if isinstance(rule, GridYouden) and isinstance(analysis, McmcAnalysis):
            return 1
        if rule.grid is not None:
            return len(rule.grid)
        if analysis.point_fit.healthy.has_steps:
            return sum(analysis.dataset.sizes)
        return 4 if isinstance(rule, Objective) and rule.slope and not rule.minima else SMOOTH_WORK


def search_path(rule: Rule, path: Path) -> Values:
    return rule.search(path) if isinstance(rule, RocnregRule) else cutoff_search.search(rule, path)


def find_position(rule: Rule, make_path: PathFactory, fitted: Fitted[Model], rows: Rows) -> Values:
    return search_path(rule, make_path(fitted, rows))


def _find_thresholds(
    rule: Rule, make_path: PathFactory, orientation: Orientation, fitted: Fitted[Model], rows: Rows
) -> Values:
    path = make_path(fitted, rows)
    rates = search_path(rule, path)
    cuts = to_summary_scale(orientation, fitted, path.cutoffs(rates.pop("position")))
    return mask_infeasible({"thresholds": cuts} | rates)


def to_summary_scale(orientation: Orientation, fitted: Fitted[Model], cuts: Floats) -> Floats:
    """Put each draw's cut-offs on the scale on which the draws are summarised.

    It has the user's direction, which orders the limits, but is still transformed, so that a mean
    is stable.
    """
    return orientation.signed(fitted.to_fit_scale(cuts))


def fixes_fpf(rule: Rule) -> bool:
    return isinstance(rule, Target) and rule.criterion == "FPF"


def has_repeats(sample: Sample) -> bool:
    values = sample.values[0]
    return bool((values[1:] <= values[:-1] + sample.slack).sum() > _CHANCE_TIES * len(values))


def has_repeated_markers(dataset: Dataset) -> bool:
    return len(np.unique(dataset.classified_values)) < (1 - _CHANCE_TIES) * sum(dataset.totals)


def modelled_subjects(analysis: AnyAnalysis) -> list[Subjects]:
    """The design and the oriented markers of each group that has a model."""
    dataset = analysis.dataset
    matrices = [design.matrix for design in analysis.designs] or NO_COVARIATES.designs
    return [Subjects(x, dataset.oriented(g)) for g, x in Rows(matrices).beside(dataset.modelled)]


def with_row_weights(analysis: Resampled[F]) -> Resampled[F]:
    """The analysis that resamples subjects, and whose draws keep the weights of their rows."""
    dataset = analysis.dataset
    weights = [group[None] for group in dataset.weights or map(np.ones, dataset.sizes)]
    scheme = analysis.subject_resampler(_KeepingWeights(analysis.estimator), dataset)
    return replace(analysis, scheme=scheme, estimate=replace(analysis.estimate, weights=weights))


@dataclass(frozen=True, eq=False)
class _KeepingWeights(Generic[F]):
    estimator: RefitsWithWeights[F]

    def with_weights(self, weights: Sequence[Floats]) -> F:
        return replace(self.estimator.with_weights(weights), weights=weights)

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        return self.estimator.can_refit(weights)
