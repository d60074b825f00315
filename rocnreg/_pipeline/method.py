"""A method's part in the pipeline, and all that the methods with a bootstrap share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

import pandas as pd

from rocnreg._config import AUTO
from rocnreg._core import designs, powers
from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.curve_kinds import accuracy_of, curve_kind
from rocnreg._core.designs import Designs
from rocnreg._core.resampled import AnyResampled, Frequentist
from rocnreg._core.strata import StrataDesign
from rocnreg._data.study import Study
from rocnreg._diagnostics import selection
from rocnreg._diagnostics.atoms import refuse_atoms
from rocnreg._diagnostics.review import review
from rocnreg._diagnostics.scale import select_scale
from rocnreg._errors import withheld
from rocnreg._metrics.accuracy import Accuracy
from rocnreg._metrics.fitted import F, Fitted, Measure, Rows
from rocnreg._models.kinds import Model
from rocnreg._parallel.scheduler import current_scheduler
from rocnreg._pipeline.spec import FitSpec
from rocnreg._random.randomness import Randomness
from rocnreg._resampling.blocks import Source
from rocnreg._resampling.bootstrap import Cases, Residuals
from rocnreg._resampling.refits import Estimator, GroupFit, RegressionEstimator, have_residuals


class Prepared(Protocol):
    """A method's models before anything is drawn: its estimates, or its priors."""

    @property
    def study(self) -> Study: ...

    @property
    def designs(self) -> Designs: ...

    def locate(self, newdata: object) -> tuple[pd.DataFrame, Rows]: ...


@dataclass(frozen=True, eq=False)
class Unfitted:
    """The least that is `Prepared`: enough to read `newdata` before long work starts."""

    study: Study
    designs: Designs

    def locate(self, newdata: object) -> tuple[pd.DataFrame, Rows]:
        return designs.locate(self.study, self.designs, newdata)


_Prepared = TypeVar("_Prepared", bound=Prepared)
# Gives the rows of `newdata` in a candidate's designs.
Locate = Callable[[Prepared], Rows]


@dataclass(frozen=True)
class Method(ABC, Generic[_Prepared]):
    """How the marker is modelled in each class, whatever curve is asked for.

    The pipeline calls `select`, `draw` and `check`. Each of the first two also returns the method,
    whose specification then holds what the data have decided.
    """

    spec: FitSpec

    @abstractmethod
    def prepare(self, study: Study) -> _Prepared:
        """Set up the models exactly as specified. This takes no random numbers."""

    def select(self, study: Study, locate: Locate) -> tuple[Self, _Prepared]:
        """Settle the options that were left to the data, and prepare that model."""
        return self, self.prepare(study)

    @abstractmethod
    def draw(
        self, model: _Prepared, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        """Take the replicates or the posterior draws, and reduce them to curves at these rows."""

    def check(self, curves: Curves[AnyAnalysis], locate: Locate) -> None:
        """Warn of areas that mislead, and unless the call says not to, of a model that misfits."""
        review(curves, self.spec.check, frozenset(self.spec.left_open))

    def mean_designs(self, study: Study) -> Designs:
        """Return the design of each modelled class's mean, by which a scale is judged."""
        if study.strata:
            return [StrataDesign.of(study, study.formulas[0])]
        each = zip(study.formulas, study.modelled, strict=False)
        return [formula.design(g.covariates, len(g), where=g.where) for formula, g in each]

    def given(self, **options: Any) -> Self:
        """Return the method as if the call had given these options."""
        return replace(self, spec=replace(self.spec, **options))

    def with_box_cox(self, study: Study) -> Study:
        """Estimate the Box-Cox power, if the call asks for one."""
        if not study.orientation.is_estimated:
            return study
        return powers.with_power(study, self.mean_designs(study))

    def on_smooth_scale(self, study: Study) -> Study:
        """For a method that needs a density: refuse atoms, and take away a long tail if allowed."""
        if self.spec.policy.heeds_atoms:
            refuse_atoms(study)
        if self.spec.transform != AUTO:
            return study
        with withheld():
            power = select_scale(
                study, powers.mean_matrices(study.modelled, self.mean_designs(study))
            )
        return study if power is None else selection.transformed(study, power)


class Bootstrapped(Method[AnyResampled]):
    """A method that is fitted again to each resample. A subclass needs only `fit_classes`."""

    analysis_type: ClassVar[type[AnyResampled]] = Frequentist

    @abstractmethod
    def fit_classes(self, study: Study) -> tuple[Sequence[GroupFit[Model]], Designs]:
        """Return the fit of each modelled class, and with covariates its design."""

    def parameters(self, study: Study, designs: Designs) -> Measure[Any] | None:
        """Return what the fit reports of its models, to be read from the same replicates."""
        return None

    def two_sample_accuracy(self) -> Accuracy[Any] | None:
        """Return ROCnReg's computation of the pooled curve, if it has one for this method."""
        return None

    def estimator(self, study: Study) -> tuple[Study, Estimator[Fitted[Model]], Designs]:
        """Fit the models. A comparison calls this again, for the rows that two fits share."""
        study = self.with_box_cox(study)
        fits, designs = self.fit_classes(study)
        curve = curve_kind(study, designs, self.spec.ties)
        plain = RegressionEstimator(fits, curve) if have_residuals(fits) else Estimator(fits, curve)
        return study, powers.repowered(plain, study, designs), designs

    def resampler(self, estimator: Estimator[F], study: Study) -> Source[F]:
        """Resample residuals where rows are exchangeable, and else rows, subjects or units."""
        if study.exchangeable and isinstance(estimator, RegressionEstimator):
            return Residuals(estimator, study.sizes, self.uniforms_in_r, study.models == 1)
        if study.formulas or study.covariates or study.survey:
            return Frequentist.by_subject(estimator, study)
        return Cases.of(estimator, study, stratified=self.spec.resampling == "coutcome")

    @property
    def uniforms_in_r(self) -> int:
        """How many numbers ROCnReg takes from R's stream for one fit, besides the resample."""
        return 0

    def prepare(self, study: Study) -> AnyResampled:
        study, estimator, designs = self.estimator(study)
        estimate = estimator.estimate()
        return self.analysis_type(
            study=study,
            request=self.spec.request,
            accuracy=accuracy_of(study, estimate, self.spec.ties, self.two_sample_accuracy()),
            ties=self.spec.ties,
            designs=designs,
            parameters=self.parameters(study, designs),
            estimator=estimator,
            refit=self.estimator,
            scheme=self.resampler(estimator, study),
            estimate=estimate,
        )

    def draw(
        self, model: AnyResampled, rows: Rows, random: Randomness
    ) -> tuple[Self, Curves[AnyAnalysis]]:
        random.discard(self.uniforms_in_r)
        analysis = model.resampled(self.spec.B, random)
        return self, analysis.curves(self.spec.ci_level, current_scheduler(), rows)
