"""Each class's sample as its distribution: as it is, or under Dirichlet weights."""

from __future__ import annotations

from functools import partial
from typing import Any, Self

from rocnreg._core import area_intervals, area_warnings
from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.designs import Designs
from rocnreg._core.resampled import AnyResampled, BayesianBootstrap
from rocnreg._data.study import Study
from rocnreg._diagnostics.samples import rests_on_few
from rocnreg._metrics import accuracy
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import F, Rows
from rocnreg._models.marginal import Empirical
from rocnreg._pipeline.method import Bootstrapped
from rocnreg._random.randomness import Randomness
from rocnreg._resampling.blocks import Source
from rocnreg._resampling.refits import Estimator


class _SampleMethod(Bootstrapped):
    def fit_classes(self, study: Study) -> tuple[list[Empirical], Designs]:
        return [Empirical(study.oriented(group), group.weights) for group in study.groups], ()


class EmpiricalMethod(_SampleMethod):
    """The one method whose areas have standard errors without resampling."""

    def two_sample_accuracy(self) -> Accuracy[Any]:
        return accuracy.from_ranks

    def draw(
        self, model: AnyResampled, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        spec, study = self.spec, model.study
        is_analytic = spec.ci_method != "bootstrap" and study.exchangeable
        if is_analytic:
            model.check_intervals()
        _, curves = Bootstrapped.draw(self.given(B=0) if is_analytic else self, model, rows, random)
        if study.order:
            curves = area_intervals.with_delong_errors(curves) if is_analytic else curves
            logit = spec.ci_method == "logit"
            return self, area_intervals.with_logit_limits(curves) if logit else curves
        if is_analytic:
            return self, area_intervals.with_analytic_limits(curves, spec.ci_method)
        may_choose = "ci_method" in spec.left_open and spec.B and study.exchangeable
        if may_choose and (area_warnings.if_apart(curves, frozenset()) or rests_on_few(curves)):
            newcombe = area_intervals.with_analytic_limits(curves, "newcombe")
            return self.given(ci_method="newcombe"), newcombe
        return self, curves


class BayesianBootstrapMethod(_SampleMethod):
    analysis_type = BayesianBootstrap

    def two_sample_accuracy(self) -> Accuracy[Any]:
        ties = self.spec.ties
        return partial(accuracy.from_weights, ties="success" if ties == "diagonal" else ties)

    def resampler(self, estimator: Estimator[F], study: Study) -> Source[F]:
        return BayesianBootstrap.by_subject(estimator, study)
