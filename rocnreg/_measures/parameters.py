"""What the models say of the marker itself. `sign` takes it back to the user's scale."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rocnreg._measures.fitted import Fitted, Rows, Values
from rocnreg._models.distributions import points
from rocnreg._models.linear import LinearModel
from rocnreg._models.mixture import Mixture
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats


def shared_names(names: Sequence[Sequence[str]]) -> list[str]:
    """The coefficients of either group, the healthy's first."""
    return list(dict.fromkeys(name for group in names for name in group))


def coefficients(names: Sequence[Sequence[str]], sign: float, fitted: Fitted, rows: Rows) -> Values:
    """Of each normal linear model; for two, also those of the ROC curve that they induce."""
    fits = [_linear(model) for model in (fitted.healthy, fitted.diseased)[: len(names)]]
    values = {key: sign * beta for key, (beta, _) in zip("hd", fits, strict=False)}
    if len(fits) == 2:
        place = {name: column for column, name in enumerate(shared_names(names))}
        (healthy, sigma_h), (diseased, sigma_d) = fits
        curve = np.zeros((len(healthy), len(place) + 1))
        curve[:, [place[name] for name in names[0]]] = healthy
        curve[:, [place[name] for name in names[1]]] -= diseased
        curve[:, -1:] = sigma_h
        values["ROC"] = curve / sigma_d
    return {f"coeff.{key}": value[:, None, :] for key, value in values.items()}


def regression_functions(groups: str, sign: float, fitted: Fitted, rows: Rows) -> Values:
    """The mixture's mean at each row, for the groups among "hd"."""
    return {f"mean.{key}": sign * _at(key, fitted, rows).mean()[..., None] for key in groups}


def density(group: str, sign: float, grid: Floats, fitted: Fitted, rows: Rows) -> Values:
    return {"density": _at(group, fitted, rows).pdf(points(sign * grid))}


def _at(group: str, fitted: Fitted, rows: Rows) -> Mixture:
    return fitted.healthy.at(rows.healthy) if group == "h" else fitted.diseased.at(rows.diseased)


def _linear(model: LinearModel | MixtureRegression) -> tuple[Floats, Floats]:
    if isinstance(model, LinearModel):
        return model.coefficients, model.sigma
    return model.beta[:, 0], model.sds
