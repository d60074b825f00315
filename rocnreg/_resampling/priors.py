"""One group's Bayesian mixture, ready to sample: its scaling, its prior and its starting state."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from rocnreg._data.orientation import Orientation
from rocnreg._data.priors import PriorBnp, PriorDpm
from rocnreg._errors import InputError
from rocnreg._models import gibbs, labels
from rocnreg._models.linear import LeastSquares
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats, read_only

_Value = TypeVar("_Value")
_NARROW = 0.6  # of the spread that the default prior expects, below which it swamps the errors
_LONGEST_TAIL = 1.1  # in interquartile ranges: a standard deviation beyond that is its tail's


@dataclass(frozen=True, eq=False)
class Problem:
    """The sampler sees least-squares residuals, so that its sums of squares lose no digits."""

    data: labels.Data
    prior: gibbs.Prior
    start: gibbs.State
    origin: Floats  # the least-squares coefficients
    scale: float
    narrowed: bool  # whether its default prior was scaled to the residuals

    def restored(self, draws: MixtureRegression) -> MixtureRegression:
        """On the marker's scale."""
        beta = self.origin + self.scale * draws.beta
        return MixtureRegression(beta, self.scale * draws.sds, draws.weights)


def without_covariates(
    y: Floats, control: PriorDpm, *, orientation: Orientation, standardise: bool, adapts: bool
) -> tuple[Problem, PriorDpm]:
    """The problem, and the prior with its defaults filled in. y is oriented; priors are not."""
    mean, variance = float(y.mean()), float(y.var(ddof=1))
    share = _share(y, variance**0.5) if adapts else 1.0
    defaults = (
        (0.0, 10.0, share / 2)
        if standardise
        else (orientation.signed(mean), 100 * variance / len(y), share * variance / 2)
    )
    m0, S0, b = map(_either, (control.m0, control.S0, control.b), defaults)
    scale = variance**0.5 if standardise else 1.0
    centre, precision = (
        np.array([orientation.signed(m0) - (0 if standardise else mean)]),
        np.array([[1 / S0]]),
    )
    problem = Problem(
        labels.prepare(np.ones((len(y), 1)), (y - mean) / scale),
        gibbs.Prior(control.alpha, control.a, b, False, centre, precision, 0.0, precision),
        gibbs.start(control.L, scale**2 / variance, centre, precision),
        np.array([mean]),
        scale,
        share < 1 and control.b is None,
    )
    return problem, replace(control, m0=m0, S0=S0, b=b)


def with_covariates(
    design: Floats,
    y: Floats,
    fit: LeastSquares,
    control: PriorBnp,
    *,
    orientation: Orientation,
    standardise: bool,
    errors: Floats | None,
    argument: str,
) -> tuple[Problem, PriorBnp]:
    """As `without_covariates`. `fit` is of y on the design; the prior adapts to any `errors`."""
    q, scale, offset = design.shape[1], 1.0, np.zeros(design.shape[1])
    if standardise:
        scale, offset = float(y.std(ddof=1)), y.mean() * np.eye(q)[0]  # the intercept
        m0, S0, Psi, b = np.zeros(q), 10 * np.eye(q), np.eye(q), 0.5
    else:
        m0, S0 = orientation.signed(fit.coefficients), fit.covariance()
        Psi, b = 30 * S0, fit.sigma**2 / 2
    share = 1.0 if errors is None else _share(errors, scale if standardise else fit.sigma)
    Psi, b = share * Psi, share * b
    m0, S0, Psi = _either(control.m0, m0), _either(control.S0, S0), _either(control.Psi, Psi)
    nu, b = _either(control.nu, q + 2.0), _either(control.b, b)
    _check_sizes(m0, S0, Psi, nu, q, argument)
    centre = orientation.signed(m0) - (fit.coefficients - offset) / scale
    problem = Problem(
        labels.prepare(design, fit.residuals / scale),
        gibbs.Prior(
            control.alpha, control.a, b, True, centre, _inverse(S0, argument), nu, nu * Psi
        ),
        gibbs.start(control.L, (scale / fit.sigma) ** 2, np.zeros(q), _inverse(Psi, argument)),
        fit.coefficients,
        scale,
        share < 1 and (control.b is None or control.Psi is None),
    )
    return problem, replace(
        control, m0=read_only(m0), S0=read_only(S0), Psi=read_only(Psi), nu=nu, b=b
    )


def _share(residuals: Floats, expected: float) -> float:
    """Of the variance that ROCnReg's prior expects, how much the errors have; or 1 if that is much.

    A strong covariate, an outlier or a long tail makes the marker far wider than most errors.
    """
    quartiles = np.diff(np.quantile(residuals, [0.25, 0.75])).item()
    ratio = min(float(residuals.std(ddof=1)), _LONGEST_TAIL * quartiles or np.inf) / expected
    return ratio**2 if ratio < _NARROW else 1.0


def _either(given: _Value | None, default: _Value) -> _Value:
    return default if given is None else given


def _check_sizes(m0: Floats, S0: Floats, Psi: Floats, nu: float, q: int, argument: str) -> None:
    for name, values, shape in (("m0", m0, (q,)), ("S0", S0, (q, q)), ("Psi", Psi, (q, q))):
        if values.shape != shape:
            raise InputError(
                f"{name} in {argument} has shape {values.shape}, but the design has {q} "
                f"columns, so it must have shape {shape}."
            )
    if nu < q + 2:
        raise InputError(
            f"nu in {argument} is {nu:g}, but must be at least {q + 2}: the design's "
            f"{q} columns plus 2."
        )


def _inverse(matrix: Floats, argument: str) -> Floats:
    from scipy.linalg import cho_factor, cho_solve

    try:
        return np.ascontiguousarray(cho_solve(cho_factor(matrix), np.eye(len(matrix))))
    except np.linalg.LinAlgError:
        raise InputError(
            f"The default S0 and Psi of {argument} are singular, as the design's columns are "
            "collinear or nearly so. Drop a term, or pass standardise=True."
        ) from None
