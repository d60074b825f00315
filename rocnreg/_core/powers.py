"""A Box-Cox power: its estimate from a study, and anew from each resample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic

import numpy as np

from rocnreg._core.designs import Covariate, Designs
from rocnreg._core.strata import StrataDesign
from rocnreg._data.orientation import Orientation
from rocnreg._data.requirements import require_varying
from rocnreg._data.study import Study
from rocnreg._data.transform import Power
from rocnreg._formula import Formula
from rocnreg._metrics.fitted import F, Rescaling
from rocnreg._models.box_cox import PowerSearch
from rocnreg._models.kinds import Model
from rocnreg._numerics.arrays import Flags, Floats, Ints, as_floats
from rocnreg._numerics.bends import Bends
from rocnreg._resampling.refits import Estimator, GroupFit

_ROWS_PER_COLUMN = 4


def with_power(study: Study, designs: Designs = ()) -> Study:
    """The study with its power estimated from the modelled groups, if it is to have one."""
    if not study.orientation.is_estimated:
        return study
    strata = [one.group for own in designs if isinstance(own, StrataDesign) for one in own.parts]
    for group in (*study.modelled, *strata):
        require_varying(study, group, 3, 'transform="boxcox"')
    centre = float(np.exp(np.log(np.concatenate([g.marker for g in study.modelled])).mean()))
    power = Power("boxcox", _search(study, designs).estimate(), centre)
    return replace(study, orientation=replace(study.orientation, transform=power))


def with_formulas_power(study: Study, formulas: Sequence[Formula]) -> Study:
    """As `with_power`, for the modelled groups' formulas."""
    if not study.orientation.is_estimated:
        return study
    if study.strata:
        return with_power(study, [StrataDesign.of(study, formulas[0])])
    each = zip(formulas, study.modelled, strict=True)
    return with_power(study, [f.design(g.covariates, len(g), where=g.where) for f, g in each])


def repowered(estimator: Estimator[F], study: Study, designs: Designs = ()) -> Estimator[F]:
    """One whose refits estimate the power anew, if the study has one."""
    if not study.orientation.is_estimated:
        return estimator
    markers = [group.marker for group in study.groups]
    return _Repowered(
        estimator, study.orientation, markers, _search(study, designs), _strata(designs)
    )


@dataclass(frozen=True, eq=False)
class _Repowered(Generic[F]):
    """It has no residual bootstrap: a fit plus a residual can lie beyond the range of a power."""

    plain: Estimator[F]
    orientation: Orientation
    markers: Sequence[Floats]
    search: PowerSearch
    strata: Sequence[Ints]  # the healthy rows of each, which the search takes as groups

    @property
    def fits(self) -> Sequence[GroupFit[Model]]:
        return self.plain.fits

    def estimate(self) -> F:
        return self.plain.estimate()

    def can_refit(self, weights: Sequence[Floats]) -> Flags:
        return self.plain.can_refit(weights)

    def with_weights(self, weights: Sequence[Floats], ys: Sequence[Floats] = ()) -> F:
        shared = self.orientation.transform
        if ys or shared is None:
            return self.plain.with_weights(weights, ys)
        counts = [weights[0][:, rows] for rows in self.strata] or weights[: len(self.fits)]
        powers = self.search.with_weights(counts)[:, None, None]
        own = replace(self.orientation, transform=replace(shared, power=powers))
        fitted = self.plain.with_weights(weights, [own.inward(y)[:, 0] for y in self.markers])
        return replace(fitted, rescaling=Rescaling(self.orientation, own, self.markers))


def _strata(designs: Designs) -> list[Ints]:
    return [one.rows for own in designs if isinstance(own, StrataDesign) for one in own.parts]


def _search(study: Study, designs: Designs) -> PowerSearch:
    groups = study.modelled
    if designs and isinstance(designs[0], StrataDesign):
        groups, designs = [s.group for s in designs[0].parts], [s.design for s in designs[0].parts]
    matrices = [
        flexible(one.matrix[:, 0]) if isinstance(one, Covariate) else one.matrix
        for one in designs[: len(groups)]
    ]
    logs, weights = [np.log(group.marker) for group in groups], [group.weights for group in groups]
    return PowerSearch(matrices or [np.ones((len(own), 1)) for own in logs], logs, weights)


def flexible(x: Floats) -> Floats:
    """A spline stands in for a kernel regression, which has no likelihood."""
    columns = np.c_[np.ones(len(x)), Bends.of(np.sort(x)).at(x).T]
    return as_floats(columns[:, : max(len(x) // _ROWS_PER_COLUMN, 2)])
