"""The marker's density under each posterior draw, computed when it is first read."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from rocnreg._core.chains import AnyChains
from rocnreg._data.orientation import Orientation
from rocnreg._metrics.fitted import NO_COVARIATES, Rows
from rocnreg._metrics.parameters import density_grid, density_of
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats, require_memory
from rocnreg._results.record import Record, deferred


class Density(Record):
    """One group's density under each draw.

    Attributes
    ----------
    grid : numpy.ndarray
        Values of the marker.
    dens : numpy.ndarray
        As (draw, grid), or with covariates (grid, draw, row of `newdata`).
    """

    grid: Floats
    dens: Floats


def densities(
    analysis: AnyChains, grids: Sequence[Floats | None], rows: Rows = NO_COVARIATES
) -> list[Density]:
    """Of each modelled group, on its own grid or on the default one."""
    study, found = analysis.study, []
    compute = _at_rows if analysis.designs else _without_covariates
    each = zip(study.modelled, grids, rows.beside(analysis.models), strict=True)
    for group, given, (model, design) in each:
        grid = density_grid(group.marker, given, study.orientation)
        values = deferred(partial(compute, model, grid, design, study.orientation))
        found.append(Density(grid=grid, dens=values))
    return found


def _without_covariates(
    model: MixtureRegression, grid: Floats, design: Floats, orientation: Orientation
) -> Floats:
    return _at_rows(model, grid, design, orientation)[..., 0].T


def _at_rows(
    model: MixtureRegression, grid: Floats, design: Floats, orientation: Orientation
) -> Floats:
    shape = len(design), len(model), len(grid)
    require_memory(shape, "The densities", "nsave, the grid's length or the rows of newdata")
    out = np.empty(shape)
    for row, part in zip(design, out, strict=True):
        part[:] = density_of(model.at(row[None]), grid, orientation)[:, 0]
    return out.T
