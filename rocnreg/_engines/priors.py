"""One group's Bayesian mixture, ready to sample: its scaling, its prior and its starting state."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from rocnreg._errors import InputError
from rocnreg._inputs.priors import PriorBnp, PriorDpm
from rocnreg._models import gibbs
from rocnreg._models.linear import LeastSquares
from rocnreg._models.mixture_regression import MixtureRegression
from rocnreg._numerics.arrays import Floats, read_only


@dataclass(frozen=True, eq=False)
class Problem:
    """The sampler sees least-squares residuals, so that its sums of squares lose no digits."""

    data: gibbs.Data
    prior: gibbs.Prior
    start: gibbs.State
    origin: Floats  # the least-squares coefficients
    scale: float

    def restored(self, draws: MixtureRegression) -> MixtureRegression:
        """On the marker's scale."""
        beta = self.origin + self.scale * draws.beta
        return MixtureRegression(beta, self.scale * draws.sds, draws.weights)


def without_covariates(
    y: Floats, sign: float, standardise: bool, control: PriorDpm
) -> tuple[Problem, PriorDpm]:
    """The problem, and the prior with its defaults filled in. y is oriented; priors are not."""
    mean, variance = float(y.mean()), float(y.var(ddof=1))
    defaults = (
        (0.0, 10.0, 0.5) if standardise else (sign * mean, 100 * variance / len(y), variance / 2)
    )
    given = control.m0, control.S0, control.b
    m0, S0, b = (d if g is None else g for g, d in zip(given, defaults, strict=True))
    scale = variance**0.5 if standardise else 1.0
    centre, precision = np.array([sign * m0 - (0 if standardise else mean)]), np.array([[1 / S0]])
    problem = Problem(
        gibbs.prepare(np.ones((len(y), 1)), (y - mean) / scale),
        gibbs.Prior(control.alpha, control.a, b, False, centre, precision, 0.0, precision),
        gibbs.start(control.L, scale**2 / variance, centre, precision),
        np.array([mean]),
        scale,
    )
    return problem, replace(control, m0=m0, S0=S0, b=b)


def with_covariates(
    design: Floats,
    y: Floats,
    fit: LeastSquares,
    sign: float,
    standardise: bool,
    control: PriorBnp,
    argument: str,
) -> tuple[Problem, PriorBnp]:
    """As `without_covariates`. `fit` is that of y on the design."""
    q, scale, offset = design.shape[1], 1.0, np.zeros(design.shape[1])
    if standardise:
        scale, offset = float(y.std(ddof=1)), y.mean() * np.eye(q)[0]  # the intercept
        defaults = PriorBnp(np.zeros(q), 10 * np.eye(q), q + 2.0, np.eye(q), 2, 0.5, 1, 10)
    else:
        spread = fit.covariance()
        m0 = sign * fit.coefficients
        defaults = PriorBnp(m0, spread, q + 2.0, 30 * spread, 2, fit.sigma**2 / 2, 1, 10)
    names = ("m0", "S0", "Psi", "nu", "b")
    values = {n: getattr(defaults if getattr(control, n) is None else control, n) for n in names}
    _check_sizes(values, q, argument)
    m0, S0, Psi, nu, b = values.values()
    centre = sign * m0 - (fit.coefficients - offset) / scale
    problem = Problem(
        gibbs.prepare(design, fit.residuals / scale),
        gibbs.Prior(
            control.alpha, control.a, b, True, centre, _inverse(S0, argument), nu, nu * Psi
        ),
        gibbs.start(control.L, (scale / fit.sigma) ** 2, np.zeros(q), _inverse(Psi, argument)),
        fit.coefficients,
        scale,
    )
    return problem, replace(
        control, m0=read_only(m0), S0=read_only(S0), Psi=read_only(Psi), nu=nu, b=b
    )


def _check_sizes(values: dict[str, Floats], q: int, argument: str) -> None:
    for name, shape in (("m0", (q,)), ("S0", (q, q)), ("Psi", (q, q))):
        if values[name].shape != shape:
            raise InputError(
                f"{name} in {argument} has shape {values[name].shape}, but the design has {q} "
                f"columns, so it must have shape {shape}."
            )
    if values["nu"] < q + 2:
        raise InputError(
            f"nu in {argument} is {values['nu']:g}, but must be at least {q + 2}: the design's "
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
