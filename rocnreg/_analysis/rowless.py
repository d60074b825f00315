"""The analysis of a fit that was saved without its data: its models, and a digest of its rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self, cast

import numpy as np

from rocnreg._analysis.analysis import Analysis, AnyAnalysis
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.curve_kinds import ModelledCurve
from rocnreg._analysis.designs import (
    AnyDesign,
    Covariate,
    CurveDesign,
    StrataDesign,
    regressions,
    without_matrix,
)
from rocnreg._analysis.sample_sizes import Moments
from rocnreg._arrays import Flags, Floats, Ints
from rocnreg._data.dataset import Dataset, Group
from rocnreg._data.outline import ABSENT, GroupOutline
from rocnreg._errors import InputError, RowsNeeded
from rocnreg._formula.design import Design
from rocnreg._intervals.small_samples import Tails
from rocnreg._metrics.fitted import F, Fitted, FittedClasses, Values
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._models import rowless
from rocnreg._models.distributions import Sample
from rocnreg._models.kernel_regression import KernelModel
from rocnreg._models.linear import LeastSquares, LinearModel
from rocnreg._models.mixture import Mixture
from rocnreg._models.ordinal import OrdinalModel
from rocnreg._models.protocols import Model
from rocnreg._models.roc_glm import RocGlmModel
from rocnreg._models.strata import joined_strata, parts_of
from rocnreg._numerics.microaggregation import FEWEST_SUBJECTS
from rocnreg._random.randomness import NumpyRandomness, Randomness
from rocnreg._resampling.blocks import DrawStatistic
from rocnreg._resampling.mcmc import Posterior

# The fields of an analysis that stay as they are: of any, and of one by MCMC.
_UNCHANGED = ("request", "ties", "span", "keeps_percentiles", "seeded_as_in_r")
_OF_CHAINS = ("chains", "priors", "standardised", "prior_is_scaled")

_TELLING_LEVERAGE = 0.95  # A fitted value this close to a row's own marker gives it away.


@dataclass(frozen=True, eq=False, kw_only=True)
class PointModels(Analysis[F]):
    """The estimate of a fit whose replicates went with its rows."""

    bayesian: ClassVar[bool] = False

    estimate: F
    kept: Flags | None  # the coefficients that were not dropped, of a fit that has any

    @property
    def point_fit(self) -> F:
        return self.estimate

    @property
    def estimator(self) -> Any:
        raise RowsNeeded.by("This")

    scheme = estimator

    def tails(self, of: int) -> Tails:
        return "counted" if self.estimate.models[of].has_steps else "parametric"

    def with_replicates(self, replicates: int | None, random: Randomness) -> Self:
        if replicates:
            raise RowsNeeded.by("A bootstrap, for B,")
        return self

    def _estimates(self, statistics: Sequence[DrawStatistic[F]]) -> list[Values]:
        return [statistic(self.estimate) for statistic in statistics]


def unchanged_parts(analysis: AnyAnalysis) -> dict[str, Any]:
    """Return the arguments of `rowless_analysis` that are the same with the rows and without."""
    parts = {name: getattr(analysis, name) for name in _UNCHANGED}
    if isinstance(analysis, McmcAnalysis):
        return parts | {"kept": None, "chains": {n: getattr(analysis, n) for n in _OF_CHAINS}}
    return parts | {"kept": cast(PointModels[Any], analysis).kept, "chains": None}


def rowless_analysis(
    models: Sequence[Any],
    curve: RocGlmModel | None,
    kept: Flags | None,
    chains: dict[str, Any] | None,
    **common: Any,
) -> AnyAnalysis:
    """`curve` is a ROC-GLM's; `chains` has the fields that only an analysis by MCMC has."""
    common |= {"method": None, "accuracy": ABSENT}
    if chains is not None:
        posterior: Posterior[Any] = Posterior(models, ModelledCurve())
        draws = posterior.pending(NumpyRandomness(None))
        return McmcAnalysis(posterior=posterior, draws=draws, **chains, **common)
    estimate: Fitted[Model] = FittedClasses(models)
    if curve is not None:
        estimate = FittedGlm(models, ABSENT, curve)
    elif len(models) == 1:
        estimate = FittedAdjusted(models, ABSENT)
    return PointModels(estimate=estimate, kept=kept, **common)


def remove_rows(analysis: AnyAnalysis) -> tuple[list[Model], list[AnyDesign]]:
    """Return its models and designs without their rows, unless they would still give one away."""
    dataset, designs = analysis.dataset, list(analysis.designs)
    for group in dataset.groups:
        _require_several(group)
    is_mcmc = isinstance(analysis, McmcAnalysis)
    fitted = analysis.models if isinstance(analysis, McmcAnalysis) else analysis.point_fit.models
    parts = zip(
        (p for one in fitted for p in parts_of(one)), regressions(dataset, designs), strict=True
    )
    found = [_part_without_rows(model, *own, dataset, is_mcmc=is_mcmc) for model, own in parts]
    models, bare = [model for model, _ in found], [d for _, d in found if d is not None]
    if designs and isinstance(design := designs[0], StrataDesign):
        strata = [
            replace(
                part,
                rows=ABSENT,
                group=GroupOutline.of(part.group) if is_mcmc else ABSENT,
                design=own,
            )
            for part, own in zip(design.parts, bare, strict=True)
        ]
        models, bare = [joined_strata(models)], [replace(design, parts=strata)]
    if designs and isinstance(curve := designs[-1], CurveDesign):
        bare.append(CurveDesign(*(_bare(d, dataset.diseased) for d in (curve.level, curve.slope))))
    return models, bare


def _part_without_rows(
    model: Any, group: Group, design: Any, dataset: Dataset, *, is_mcmc: bool
) -> tuple[Any, Any]:
    """Return the model of a group or a stratum, and any design."""
    _require_several(group)
    if is_mcmc:
        return model, design and _with_moments(design, group)
    if not isinstance(model, KernelModel):
        return _grouped(model, design, dataset, group), design and _bare(design, group)
    subjects = _owners(group), _ranked_subjects(model, design, dataset, group)
    if (found := rowless.tabulate(model, design.matrix[:, 0], *subjects)) is None:
        raise _telling(group, "its bandwidths are so small that it follows single rows")
    return found[0], TabulatedCovariate(design.name, found[1][:, None])


def is_exact(models: Sequence[Any]) -> bool:
    """Whether these models are still the fit's own, as no sample of theirs lost a value."""
    parts = [part for model in models for part in parts_of(model)]
    owners = (one for part in parts for one in (part, part.errors) if hasattr(one, "groups"))
    is_table = isinstance(parts[0], rowless.TabulatedRegression)
    return not is_table and all(one.groups.is_exact for one in owners)


def _grouped(model: Any, design: Any, dataset: Dataset, group: Group) -> Any:
    subjects = _ranked_subjects(model, design, dataset, group)
    if isinstance(model, LinearModel):
        return rowless.without_residuals(model, subjects)
    if isinstance(model, OrdinalModel):
        counts = np.unique(dataset.oriented(group), return_counts=True)[1]
        return rowless.GroupedOrdinal.of(model, counts, subjects)
    if isinstance(model, Mixture):
        return rowless.GroupedKernelDensity.of(model, subjects)
    assert isinstance(model, Sample)
    return rowless.GroupedSample.of(model, subjects)


def _owners(group: Group) -> Ints:
    """Each row's subject."""
    return np.arange(len(group)) if group.subjects is None else group.subjects


def _ranked_subjects(model: Any, design: Any, dataset: Dataset, group: Group) -> Ints:
    """Return the subjects in the order of the model's sample: of markers, or of errors."""
    if group.subjects is None:  # Each has one row, so any order serves.
        return _owners(group)
    values = dataset.oriented(group)
    if isinstance(model, LinearModel | KernelModel) and model.has_steps:
        values = model.at(design.matrix).standardised(values[None, :, None]).ravel()
    return group.subjects[np.argsort(values)]


def _bare(design: AnyDesign, group: Group) -> Design:
    basis = LeastSquares(design.matrix, np.zeros(len(group))).basis
    owners = _owners(group)
    # A subject's greatest leverage is an eigenvalue, and at most the sum of its rows' leverages.
    suspects = np.flatnonzero(np.bincount(owners, np.vecdot(basis, basis)) > _TELLING_LEVERAGE)
    if any(np.linalg.norm(basis[owners == k], 2) ** 2 > _TELLING_LEVERAGE for k in suspects):
        raise _telling(
            group,
            f"a coefficient rests on one {_unit(group)} alone. Merge rare levels, use fewer knots, "
            f"or leave out the {_unit(group)} with extreme covariates",
        )
    return without_matrix(design)


def _with_moments(design: AnyDesign, group: Group) -> Design:
    """A posterior's limits at new rows depend on their leverage."""
    return replace(_bare(design, group), matrix=cast(Floats, Moments.of(design.matrix)))


def _require_several(group: Group) -> None:
    if group.units < FEWEST_SUBJECTS:
        raise _telling(group, f"it has fewer than {FEWEST_SUBJECTS} {_unit(group)}s")


def _unit(group: Group) -> str:
    return "row" if group.subjects is None else "cluster"


def _telling(group: Group, cause: str) -> InputError:
    return InputError(
        f"With data=False, the model of {group.where} would still give a subject away: {cause}."
    )


class TabulatedCovariate(Covariate):
    """Its `matrix` has the ends of each stretch over which a kernel regression was tabulated."""

    def outside(self, columns: Any, rows: int) -> dict[str, int]:
        x, (low, high) = self.at(columns, rows, where=""), self.matrix.reshape(-1, 2).T
        count = int((~((x >= low) & (x <= high)).any(axis=1)).sum())
        stretches = ", ".join(f"{a:g} to {b:g}" for a, b in zip(low[:3], high[:3], strict=True))
        return (
            {f"{self.name} (saved for {stretches}{', ...' * (len(low) > 3)})": count}
            if count
            else {}
        )
