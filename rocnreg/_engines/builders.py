"""From a study to each frequentist estimator, refusing data that it cannot be fitted to."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from rocnreg._engines.analysis import Built
from rocnreg._engines.designs import AnyDesign, Covariate, rows_at
from rocnreg._engines.estimators import Adjusted, Subjects, TwoGroups
from rocnreg._errors import InputError, listing, warn
from rocnreg._formula import Design, Formula
from rocnreg._inputs.read import require_size, require_spread
from rocnreg._inputs.study import Group, Study
from rocnreg._models import kernel_density
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.linear import LeastSquares
from rocnreg._models.marginal import Empirical, Smoothed

_FEWEST_FOR_KERNEL_REGRESSION = 5  # below it, the AIC of a local line is never finite
_WIDEST = 1e60  # fourth powers of the marker must neither overflow nor underflow


def ranked(sign: float, study: Study) -> Built:
    return Built(TwoGroups(*(Empirical(sign * g.marker) for g in (study.healthy, study.diseased))))


def smoothed(sign: float, rule: str, fixed: Sequence[float] | None, study: Study) -> Built:
    fits = []
    for place, group in enumerate((study.healthy, study.diseased)):
        require_varying(study, group, 2, "a kernel estimate")
        y, chooser = sign * group.marker, partial(kernel_density.silverman)
        if rule == "UCV" and fixed is None:
            _require_subjects(study, group, 2, "choosing a bandwidth")
            owners = (
                None if group.subjects is None else group.subjects[np.argsort(y, kind="stable")]
            )
            chooser = partial(kernel_density.cross_validated, subjects=owners)
        fits.append(Smoothed(y, chooser if fixed is None else fixed[place]))
    return Built(TwoGroups(*fits))


def linear(
    sign: float, formulas: Sequence[Formula], empirical: bool, ties: str, study: Study
) -> Built:
    """One formula gives the covariate-adjusted estimator, two the covariate-specific one."""
    pairs = [
        least_squares(study, group, formula, sign, empirical=empirical)
        for group, formula in zip((study.healthy, study.diseased), formulas, strict=False)
    ]
    designs, fits = zip(*pairs, strict=True)
    return _assembled(study, sign, designs, fits, ties)


def kernel(
    sign: float,
    local_linear: bool,
    rule: str,
    fixed: Sequence[tuple[float, float] | None],
    ties: str,
    study: Study,
) -> Built:
    """`fixed` has an entry for each modelled group."""
    groups = (study.healthy, study.diseased)[: len(fixed)]
    designs, fits = [Covariate.of(group) for group in groups], []
    for group, design in zip(groups, designs, strict=True):
        require_varying(study, group, _FEWEST_FOR_KERNEL_REGRESSION, "a kernel regression")
        require_spread(design.matrix[:, 0], f"the covariate {design.name!r}", group.where)
    for group, design, bandwidths in zip(groups, designs, fixed, strict=True):
        if bandwidths is None:
            _require_subjects(
                study,
                group,
                _FEWEST_FOR_KERNEL_REGRESSION if rule == "AIC" else 2,
                "choosing a bandwidth",
            )
        fit = KernelRegression(
            design.matrix[:, 0], sign * group.marker, local_linear, rule, bandwidths, group.subjects
        )
        _require_residuals(fit.exact, study, group)
        fits.append(fit)
    return _assembled(study, sign, designs, fits, ties)


def least_squares(
    study: Study,
    group: Group,
    formula: Formula,
    sign: float,
    *,
    empirical: bool = False,
    bayesian: bool = False,
    standardise: bool = False,
) -> tuple[Design, LeastSquares]:
    require_varying(study, group, 2, "a regression")
    design = formula.design(
        group.covariates,
        len(group),
        where=group.where,
        standardise=standardise,
        smooth_first=bayesian,
    )
    fit = LeastSquares(design.matrix, sign * group.marker, empirical)
    if fit.rank == len(group):
        require_size(group, len(design.names) + 1, f"a model with {len(design.names)} coefficients")
    _require_residuals(fit.exact, study, group)
    if not fit.kept.all():
        fate = (
            "Only the prior separates them." if bayesian else "They are dropped, and shown as NaN."
        )
        names = listing(np.array(design.names)[~fit.kept])
        warn(f"In {group.where}, these columns are collinear with earlier ones: {names}. {fate}")
    return design, fit


def diseased_subjects(study: Study, sign: float, design: AnyDesign, ties: str) -> Subjects:
    group = study.diseased
    rows = rows_at([design], group.covariates, len(group), group.where, chosen=False)
    return Subjects(rows.healthy, sign * group.marker, ties)


def require_varying(study: Study, group: Group, least: int, model: str) -> None:
    require_size(group, least, model)
    require_spread(group.marker, f"the marker {study.marker!r}", group.where)
    span = float(group.marker.max()) - float(group.marker.min())
    if not 1 / _WIDEST < span < _WIDEST:
        raise InputError(
            f"In {group.where}, the marker {study.marker!r} has a range of {span:.3g}, too extreme "
            f"for {model} in floating point. Change its units, or take its logarithm."
        )


def require_replicable(study: Study) -> None:
    """Resampling one subject would show no uncertainty at all."""
    for group in (study.healthy, study.diseased):
        require_size(group, 2, "an interval")
        _require_subjects(study, group, 2, "an interval")


def _require_subjects(study: Study, group: Group, least: int, task: str) -> None:
    if group.subjects is not None and (count := len(np.unique(group.subjects))) < least:
        subjects = "one subject" if count == 1 else f"{count} subjects"
        raise InputError(
            f"cluster {study.cluster!r} has {subjects} in {group.where}, and {task} needs at "
            f"least {least}."
        )


def _require_residuals(exact: bool, study: Study, group: Group) -> None:
    if exact:
        raise InputError(
            f"In {group.where}, the covariates fit the marker {study.marker!r} exactly, which "
            "leaves no distribution to estimate. Is one a copy of it, or a bandwidth too small?"
        )


def _assembled(
    study: Study, sign: float, designs: Sequence[AnyDesign], fits: Sequence[Any], ties: str
) -> Built:
    if len(fits) == 2:
        return Built(TwoGroups(*fits), designs)
    return Built(Adjusted(fits[0], diseased_subjects(study, sign, designs[0], ties)), designs)
