"""What the pipeline asks of a method, and what the methods that are resampled share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar, cast

import pandas as pd

from rocnreg._analysis import box_cox, designs
from rocnreg._analysis.analysis import AnyAnalysis, Curves
from rocnreg._analysis.curve_kinds import curve_kind, select_accuracy
from rocnreg._analysis.designs import Designs, formula_designs, warn_of_small_strata
from rocnreg._analysis.optimism import corrected
from rocnreg._analysis.resampled import AnyResampled, Frequentist
from rocnreg._config import AUTO
from rocnreg._data.dataset import Dataset
from rocnreg._diagnostics import model_selection
from rocnreg._diagnostics.model_selection import refuse_point_masses, select_scale
from rocnreg._diagnostics.runner import check_new_fit
from rocnreg._errors import withheld
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import F, Fitted, Measure, Rows
from rocnreg._models.protocols import ClassFit, Model
from rocnreg._pipeline.spec import FitSpec
from rocnreg._random.randomness import Randomness, RRandomness
from rocnreg._resampling.blocks import DrawSource
from rocnreg._resampling.bootstrap import ResidualBootstrap, case_bootstrap
from rocnreg._resampling.estimator import Estimator, RegressionEstimator, have_residuals
from rocnreg._resampling.replicate_weights import SuppliedWeights


class Prepared(Protocol):
    """A method's models before any draw: their point estimates, or their priors."""

    @property
    def dataset(self) -> Dataset: ...

    @property
    def designs(self) -> Designs: ...

    def locate(self, newdata: object) -> tuple[pd.DataFrame, Rows]:
        """Return `newdata` as a data frame, and as design matrices."""


@dataclass(frozen=True, eq=False)
class Unfitted:
    """A dataset and its designs, which suffice to check `newdata` before a slow fit starts."""

    dataset: Dataset
    designs: Designs

    def locate(self, newdata: object) -> tuple[pd.DataFrame, Rows]:
        return designs.locate(self.dataset, self.designs, newdata)


_Prepared = TypeVar("_Prepared", bound=Prepared)
# Returns the covariate rows at which a model's curves are evaluated.
Locate = Callable[[Prepared], Rows]


@dataclass(frozen=True)
class Method(ABC, Generic[_Prepared]):
    """How the marker is modelled in each class, for any kind of curve.

    The pipeline calls `select`, `draw` and `check`. The first two also return a copy of the method,
    whose specification holds the options that were chosen from the data.
    """

    # Whether its models follow the weights smoothly, as a jackknife needs. A bandwidth can jump.
    is_smooth: ClassVar[bool] = True

    spec: FitSpec
    learned: Mapping[str, Any] | None = None  # while a saved fit is restored, its `findings`

    @abstractmethod
    def prepare(self, dataset: Dataset) -> _Prepared:
        """Set up the models exactly as specified. This takes no random numbers."""

    def select(self, dataset: Dataset, locate: Locate) -> tuple[Self, _Prepared]:
        """Choose the options that the call left open, and prepare that model."""
        return self, self.prepare(dataset)

    @abstractmethod
    def draw(
        self, model: _Prepared, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        """Take the replicates or the posterior draws, and reduce them to curves at these rows."""

    @abstractmethod
    def for_joint_draws(self, model: _Prepared) -> AnyResampled:
        """Return the prepared model as one that can be refitted to resamples which it shares."""

    def check(self, curves: Curves[AnyAnalysis], locate: Locate) -> None:
        """Warn of misleading areas and, unless `check=False`, of a model that fits poorly."""
        check_new_fit(curves, self.spec.check, frozenset(self.spec.left_open))

    def findings(self, analysis: AnyAnalysis) -> dict[str, object]:
        """Return what a file keeps of the models: whatever took long to find, or random numbers."""
        return {}

    @abstractmethod
    def restore(self, dataset: Dataset, findings: Mapping[str, Any]) -> AnyAnalysis:
        """Return the analysis of a saved fit. Its dataset has any transform already."""

    def mean_designs(self, dataset: Dataset) -> Designs:
        """Return the design of each modelled class's mean, for choosing a transform."""
        return formula_designs(dataset)

    def with_options(self, **options: Any) -> Self:
        """Return a copy whose specification has these options."""
        return replace(self, spec=replace(self.spec, **options))

    def with_box_cox(self, dataset: Dataset) -> Dataset:
        """Estimate the Box-Cox power, if the call asks for one."""
        if self.learned is not None or not dataset.orientation.is_box_cox:
            return dataset
        return box_cox.with_power(dataset, self.mean_designs(dataset))

    def on_smooth_scale(self, dataset: Dataset) -> Dataset:
        """Ready the data for a method that needs a density.

        It refuses point masses, and transforms a very skewed marker if `transform` is "auto".
        """
        if self.spec.policy.checks_point_masses:
            refuse_point_masses(dataset)
        if self.spec.transform != AUTO:
            return dataset
        with withheld():
            power = select_scale(
                dataset, box_cox.mean_matrices(dataset.modelled, self.mean_designs(dataset))
            )
        return dataset if power is None else model_selection.with_transform(dataset, power)


class Bootstrapped(Method[AnyResampled]):
    """A method that is refitted to each resample. A subclass needs only `fit_classes`."""

    analysis_type: ClassVar[type[AnyResampled]] = Frequentist

    @abstractmethod
    def fit_classes(self, dataset: Dataset) -> tuple[Sequence[ClassFit[Model]], Designs]:
        """Return the fit of each modelled class, and with covariates its design."""

    def parameters(self, dataset: Dataset, designs: Designs) -> Measure[Any] | None:
        """Return the measure of the parameters that get intervals too, such as coefficients."""
        return None

    def two_sample_accuracy(self) -> Accuracy[Any] | None:
        """Return ROCnReg's computation of the pooled curve, if it has one for this method."""
        return None

    def estimator(self, dataset: Dataset) -> tuple[Dataset, Estimator[Fitted[Model]], Designs]:
        """Fit the models. A comparison calls this again, on the rows that two fits share."""
        dataset = self.with_box_cox(dataset)
        fits, designs = self.fit_classes(dataset)
        curve = curve_kind(dataset, designs, self.spec.ties)
        estimator: Estimator[Fitted[Model]] = (
            RegressionEstimator(fits, curve) if have_residuals(fits) else Estimator(fits, curve)
        )
        return dataset, box_cox.reestimating_power(estimator, dataset, designs), designs

    def resampler(self, estimator: Estimator[F], dataset: Dataset) -> DrawSource[F]:
        """Choose the bootstrap: of residuals if rows are exchangeable, else of cases or units."""
        if dataset.exchangeable and isinstance(estimator, RegressionEstimator):
            return ResidualBootstrap(
                estimator, dataset.sizes, discard=self.uniforms_in_r, backwards=dataset.models == 1
            )
        if dataset.formulas or dataset.covariates or dataset.survey:
            scheme = Frequentist.subject_resampler(estimator, dataset)
            is_too_fine = isinstance(scheme, SuppliedWeights) and not self.is_smooth
            return cast(SuppliedWeights[F], scheme).enlarged() if is_too_fine else scheme
        return case_bootstrap(estimator, dataset, stratified=self.spec.resampling == "coutcome")

    @property
    def uniforms_in_r(self) -> int:
        """How many numbers ROCnReg takes from R's stream for one fit, besides the resample."""
        return 0

    def prepare(self, dataset: Dataset) -> AnyResampled:
        dataset, estimator, designs = self.estimator(dataset)
        estimate = estimator.estimate()
        return self.analysis_type(
            method=self,
            dataset=dataset,
            request=self.spec.request,
            accuracy=select_accuracy(
                dataset, estimate, self.spec.ties, self.spec.request, self.two_sample_accuracy()
            ),
            ties=self.spec.ties,
            designs=designs,
            parameters=self.parameters(dataset, designs),
            estimator=estimator,
            scheme=self.resampler(estimator, dataset),
            estimate=estimate,
            keeps_percentiles=self.spec.keeps_percentiles,
        )

    def for_joint_draws(self, model: AnyResampled) -> AnyResampled:
        return corrected(model)

    def restore(self, dataset: Dataset, findings: Mapping[str, Any]) -> AnyAnalysis:
        return replace(replace(self, learned=findings).prepare(dataset), method=self)

    def draw(
        self, model: AnyResampled, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        warn_of_small_strata(model.dataset)
        random.discard(self.uniforms_in_r)
        model = replace(corrected(model), seeded_as_in_r=isinstance(random, RRandomness))
        analysis = model.resampled(self.spec.B, random)
        return self, analysis.curves(self.spec.ci_level, rows)
