"""The models' coefficients, means and densities, in the user's direction of the marker."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rocnreg._arrays import Floats, as_floats
from rocnreg._data.orientation import Orientation
from rocnreg._metrics.fitted import Fitted, Rows, Values
from rocnreg._metrics.rocnreg_rules import padded_grid
from rocnreg._models.distributions import points
from rocnreg._models.linear import LinearModel
from rocnreg._models.mixture import Mixture, MixtureRegression
from rocnreg._models.ordinal import OrdinalModel
from rocnreg._models.protocols import Regression
from rocnreg._models.strata import StrataModel, parts_of

_GRID_POINTS = 200
_WIDEST_PAD = 1.5

Names = Sequence[Sequence[str]]  # of each modelled group's coefficients


def induced_names(names: Names) -> list[str]:
    """Name the induced ROC curve's coefficients: the healthy's, any of the diseased's, then b."""
    return [*dict.fromkeys(name for group in names for name in group), "b"]


def coefficients(
    fitted: Fitted[LinearModel | OrdinalModel | StrataModel | MixtureRegression],
    rows: Rows,
    *,
    names: Names,
    orientation: Orientation,
) -> Values:
    """Return each model's coefficients and, for two linear models, those of the induced curve."""
    fits = [_coefficients_and_sd(part) for model in fitted.models for part in parts_of(model)]
    values = {"coefficients": orientation.signed(np.hstack([beta for beta, _ in fits]))}
    if len(fitted.models) == 2 and not fitted.healthy.is_ordinal:
        place = {name: column for column, name in enumerate(induced_names(names)[:-1])}
        (healthy, sigma_h), (diseased, sigma_d) = fits
        curve = np.zeros((len(healthy), len(place) + 1))
        curve[:, [place[name] for name in names[0]]] = healthy
        curve[:, [place[name] for name in names[1]]] -= diseased
        curve[:, -1:] = sigma_h
        values["induced"] = curve / sigma_d
    return {name: value[:, None, :] for name, value in values.items()}


def regression_functions(
    fitted: Fitted[Regression], rows: Rows, *, orientation: Orientation
) -> Values:
    """Return the mean of the transformed marker, as (draw, row, group)."""
    means = [model.mean_at(design) for model, design in rows.beside(fitted.models)]
    return {"mean": orientation.signed(fitted.to_fit_scale(np.stack(means, axis=-1)))}


def density(
    fitted: Fitted[MixtureRegression],
    rows: Rows,
    *,
    group: int,
    grid: Floats,
    orientation: Orientation,
) -> Values:
    model, design = list(rows.beside(fitted.models))[group]
    return {"density": density_of(model.at(design), grid, orientation)}


def density_of(mixture: Mixture, grid: Floats, orientation: Orientation) -> Floats:
    """Return the density of the untransformed marker on the grid, as (draw, row, point)."""
    if orientation.transform is None:
        return mixture.pdf(points(orientation.to_model_scale(grid)))
    inside = np.nan_to_num(orientation.to_model_scale(grid), posinf=0, neginf=0)
    return as_floats(mixture.pdf(points(inside)) * np.exp(orientation.log_jacobian(grid)))


def density_grid(marker: Floats, given: Floats | None, orientation: Orientation) -> Floats:
    """Return the given grid or the default one, which is geometric for a transformed marker."""
    if given is not None:
        return given
    if (power := orientation.transform) is None:
        return padded_grid(marker, _GRID_POINTS)
    near, far = np.sort(power.beyond(marker))[[0, -1]]
    pad = min(_WIDEST_PAD, (far / near) ** 0.5)
    distances = np.geomspace(near / pad, far * pad, _GRID_POINTS)
    return as_floats(np.sort(power.bound + power.side * distances))


def _coefficients_and_sd(
    model: LinearModel | OrdinalModel | MixtureRegression,
) -> tuple[Floats, Floats]:
    if isinstance(model, OrdinalModel):
        return model.coefficients, np.ones((len(model.coefficients), 1))
    if isinstance(model, LinearModel):
        return model.coefficients, model.sigma
    return model.beta[:, 0], model.sds
