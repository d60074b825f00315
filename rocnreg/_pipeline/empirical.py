"""The empirical distribution of each class, and its Bayesian bootstrap."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Self

from rocnreg._analysis import area_intervals
from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.designs import Designs
from rocnreg._analysis.resampled import AnyResampled, BayesianBootstrap
from rocnreg._data.dataset import Dataset
from rocnreg._metrics import accuracy
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import F, Rows
from rocnreg._models.empirical import Empirical
from rocnreg._pipeline.method import Bootstrapped
from rocnreg._pipeline.spec import FitSpec
from rocnreg._random.randomness import Randomness
from rocnreg._resampling.blocks import DrawSource
from rocnreg._resampling.estimator import Estimator


class _SampleMethod(Bootstrapped):
    def fit_classes(self, dataset: Dataset) -> tuple[list[Empirical], Designs]:
        return [Empirical(dataset.oriented(group), group.weights) for group in dataset.groups], ()


class EmpiricalMethod(_SampleMethod):
    """The empirical ROC curve, whose area also has intervals that need no resampling."""

    def two_sample_accuracy(self) -> Accuracy[Any]:
        return accuracy.from_ranks

    def draw(
        self, model: AnyResampled, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        spec, dataset = self.spec, model.dataset
        method = spec.ci_method or ("logit" if dataset.order else "bootstrap")
        if method == "bootstrap":
            curves = super().draw(model, rows, random)[1]
            has_influences = dataset.outcome.is_censored and not dataset.orientation.is_two_sided
            if has_influences and spec.B and not spec.keeps_percentiles:
                curves = area_intervals.with_influence_limits(curves, None)
            return self, curves
        if dataset.order and not dataset.exchangeable:
            plain = replace(model, keeps_percentiles=True)
            curves = super().draw(plain, rows, random)[1]
            curves = replace(curves, analysis=replace(model, draws=curves.analysis.draws))
            return self, area_intervals.with_volume_limits(curves)
        model.check_intervals()
        curves = model.curves(spec.ci_level, rows)
        if dataset.order:
            return self, area_intervals.with_volume_limits(
                area_intervals.with_delong_errors(curves)
            )
        return self, area_intervals.with_analytic_limits(curves, method)


def counted(dataset: Dataset) -> AnyResampled:
    """Return the empirical analysis of a score, for the replicates of its counts."""
    spec = FitSpec(curve="pooled", method="empirical", ties="diagonal")
    return EmpiricalMethod(spec).prepare(dataset)


class BayesianBootstrapMethod(_SampleMethod):
    analysis_type = BayesianBootstrap

    def two_sample_accuracy(self) -> Accuracy[Any]:
        ties = self.spec.ties
        return partial(accuracy.from_weights, ties="success" if ties == "diagonal" else ties)

    def resampler(self, estimator: Estimator[F], dataset: Dataset) -> DrawSource[F]:
        return BayesianBootstrap.subject_resampler(estimator, dataset)
