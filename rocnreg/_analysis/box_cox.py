"""The Box-Cox power, estimated from the data and again from each resample."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rocnreg._analysis.designs import AnyDesign, Covariate, Designs, StrataDesign, Stratum
from rocnreg._arrays import Floats, Ints, as_floats
from rocnreg._data.dataset import Dataset, Group
from rocnreg._data.orientation import Orientation, PowerTransform
from rocnreg._data.requirements import require_varying
from rocnreg._metrics.fitted import F, Rescaling
from rocnreg._models.box_cox import BoxCoxLikelihood
from rocnreg._numerics.splines import NaturalSpline
from rocnreg._resampling.estimator import Estimator

_ROWS_PER_COLUMN = 4


def with_power(dataset: Dataset, designs: Designs = ()) -> Dataset:
    """Return the dataset with its power estimated from the modelled classes."""
    strata = [stratum.group for stratum in _strata(designs)]
    for group in (*dataset.modelled, *strata):
        require_varying(dataset, group, 3, 'transform="boxcox"')
    centre = float(np.exp(np.log(np.concatenate([g.marker for g in dataset.modelled])).mean()))
    power = PowerTransform("boxcox", _likelihood(dataset, designs).estimate(), centre)
    return replace(dataset, orientation=replace(dataset.orientation, transform=power))


def reestimating_power(
    estimator: Estimator[F], dataset: Dataset, designs: Designs = ()
) -> Estimator[F]:
    """Return an estimator whose refits estimate the Box-Cox power again, if there is one."""
    if not dataset.orientation.is_box_cox:
        return estimator
    markers = [group.marker for group in dataset.groups]
    search, strata = _likelihood(dataset, designs), [stratum.rows for stratum in _strata(designs)]
    return BoxCoxEstimator(
        estimator.fits, estimator.curve, dataset.orientation, markers, search, strata
    )


@dataclass(frozen=True, eq=False)
class BoxCoxEstimator(Estimator[F]):
    """An estimator that finds the power in each resample.

    It has no residual bootstrap, since a fitted value plus a residual can lie outside the range of
    the transform.
    """

    orientation: Orientation
    markers: Sequence[Floats]
    search: BoxCoxLikelihood
    strata: Sequence[Ints]  # the healthy rows of each stratum, which count as separate groups

    def with_weights(self, weights: Sequence[Floats], ys: Sequence[Floats] = ()) -> F:
        shared = self.orientation.transform
        if ys or shared is None:
            return super().with_weights(weights, ys)
        counts = [weights[0][:, rows] for rows in self.strata] or weights[: len(self.fits)]
        powers = self.search.with_weights(counts)[:, None, None]
        draw_scale = replace(self.orientation, transform=replace(shared, power=powers))
        transformed = [draw_scale.to_model_scale(y)[:, 0] for y in self.markers]
        fitted = super().with_weights(weights, transformed)
        return replace(fitted, rescaling=Rescaling(self.orientation, draw_scale, self.markers))


def mean_matrices(groups: Sequence[Group], designs: Designs) -> list[Floats]:
    """Return the columns of each group's mean: a constant, if there are no designs."""
    matrices = list(map(_mean_matrix, designs[: len(groups)]))
    return matrices or [np.ones((len(group), 1)) for group in groups]


def _mean_matrix(design: AnyDesign) -> Floats:
    if not isinstance(design, StrataDesign):
        return (
            _spline_basis(design.matrix[:, 0]) if isinstance(design, Covariate) else design.matrix
        )
    from scipy.linalg import block_diag

    blocks = block_diag(*(_mean_matrix(stratum.design) for stratum in design.parts))
    return as_floats(blocks[np.argsort(np.concatenate([s.rows for s in design.parts]))])


def _strata(designs: Designs) -> Sequence[Stratum]:
    return designs[0].parts if designs and isinstance(designs[0], StrataDesign) else ()


def _likelihood(dataset: Dataset, designs: Designs) -> BoxCoxLikelihood:
    groups = dataset.modelled
    if strata := _strata(designs):
        groups, designs = [s.group for s in strata], [s.design for s in strata]
    logs, weights = [np.log(group.marker) for group in groups], [group.weights for group in groups]
    return BoxCoxLikelihood(mean_matrices(groups, designs), logs, weights)


def _spline_basis(x: Floats) -> Floats:
    """Return a spline basis, to stand in for a kernel regression, which has no likelihood."""
    columns = np.c_[np.ones(len(x)), NaturalSpline.from_sorted(np.sort(x)).at(x).T]
    return as_floats(columns[:, : max(len(x) // _ROWS_PER_COLUMN, 2)])
