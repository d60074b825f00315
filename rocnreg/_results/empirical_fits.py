"""The results of the empirical and Bayesian bootstrap fits."""

from __future__ import annotations

from functools import cached_property, partial
from typing import cast

from rocnreg._analysis.resampled import AnyResampled
from rocnreg._arrays import Floats
from rocnreg._intervals.interval import methods_of
from rocnreg._resampling.bootstrap import Reweighting
from rocnreg._results.bayesian import BayesianBootstrapFit
from rocnreg._results.families import PooledFit
from rocnreg._results.record import Pair, by_group, deferred
from rocnreg._results.surface_fit import SurfaceFit

_INTERVALS = {
    "delong": "DeLong's method",
    "logit": "DeLong's method, on the logit scale",
    "newcombe": "Newcombe's method",
}


class PooledEmpiricalFit(PooledFit):
    """The `PooledFit` that `pooledROC_emp` returns."""

    _approach = "Pooled ROC curve - Empirical"
    _legend = "empirical"

    def _notes(self) -> list[str]:
        method, area = self._spec.ci_method, self._curves.intervals["AUC"]
        if self._dataset.outcome.is_censored and {"logit", "wald"} & {*methods_of([area])}:
            scale = ", on the logit scale" * (method != "delong")
            return [f"Interval of the AUC: by its influence function{scale}"]
        return [f"Interval of the AUC: {_INTERVALS[method]}"] if method in _INTERVALS else []


class SurfaceEmpiricalFit(SurfaceFit):
    """The `SurfaceFit` that `surface_emp` returns."""

    _approach = "ROC surface - Empirical"
    _legend = "empirical"

    def _notes(self) -> list[str]:
        source = (
            "each subject's share of the triples"
            if self._dataset.exchangeable
            else "the replicates"
        )
        is_logit = "logit" in methods_of([self._curves.intervals["VUS"]])
        return [f"Intervals: on the logit scale, from {source}"] if is_logit else []


class _DirichletWeights(BayesianBootstrapFit):
    @cached_property
    def weights(self) -> Pair[Floats]:
        scheme, blocks = cast(AnyResampled, self._curves.analysis).scheme, self._curves.blocks
        assert isinstance(scheme, Reweighting)
        classes = range(len(self._dataset.groups))
        return by_group(
            self._dataset, [deferred(partial(scheme.replayed, blocks, k)) for k in classes]
        )


class PooledBootstrapFit(PooledFit, _DirichletWeights):
    """The `PooledFit` that `pooledROC_BB` returns.

    Attributes
    ----------
    weights : Pair of numpy.ndarray
        ``.h`` and ``.d`` hold each group's weights, as (observation, draw). They are drawn again
        when first read.
    """

    _approach = "Pooled ROC curve - Bayesian bootstrap"
    _legend = "Bayesian bootstrap"


class SurfaceBootstrapFit(SurfaceFit, _DirichletWeights):
    """The `SurfaceFit` that `surface_BB` returns.

    Attributes
    ----------
    weights : ByClass of numpy.ndarray
        Each class's weights, as (observation, draw). They are drawn again when first read.
    """

    _approach = "ROC surface - Bayesian bootstrap"
    _legend = "Bayesian bootstrap"
