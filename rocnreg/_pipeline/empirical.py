"""The empirical distribution of each class, and its Bayesian bootstrap."""

from __future__ import annotations

from functools import partial
from typing import Any, Self

from rocnreg._analysis import area_intervals
from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.designs import Designs
from rocnreg._analysis.resampled import AnyResampled, BayesianBootstrap
from rocnreg._data.dataset import Dataset
from rocnreg._diagnostics import area_warnings
from rocnreg._diagnostics.sample_size import has_little_overlap
from rocnreg._metrics import accuracy
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import F, Rows
from rocnreg._models.empirical import Empirical
from rocnreg._pipeline.method import Bootstrapped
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
        is_analytic = spec.ci_method != "bootstrap" and dataset.exchangeable
        if is_analytic:
            model.check_intervals()
        _, curves = Bootstrapped.draw(
            self.with_options(B=0) if is_analytic else self, model, rows, random
        )
        if dataset.order:
            curves = area_intervals.with_delong_errors(curves) if is_analytic else curves
            logit = spec.ci_method == "logit"
            return self, area_intervals.with_logit_limits(curves) if logit else curves
        if is_analytic:
            return self, area_intervals.with_analytic_limits(curves, spec.ci_method)
        # The bootstrap interval is too short where the groups hardly overlap.
        may_choose = "ci_method" in spec.left_open and spec.B and dataset.exchangeable
        if may_choose and (
            area_warnings.remedy_for_separation(curves, frozenset()) or has_little_overlap(curves)
        ):
            newcombe = area_intervals.with_analytic_limits(curves, "newcombe")
            return self.with_options(ci_method="newcombe"), newcombe
        return self, curves


class BayesianBootstrapMethod(_SampleMethod):
    analysis_type = BayesianBootstrap

    def two_sample_accuracy(self) -> Accuracy[Any]:
        ties = self.spec.ties
        return partial(accuracy.from_weights, ties="success" if ties == "diagonal" else ties)

    def resampler(self, estimator: Estimator[F], dataset: Dataset) -> DrawSource[F]:
        return BayesianBootstrap.subject_resampler(estimator, dataset)
