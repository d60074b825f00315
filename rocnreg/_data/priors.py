"""The controls that set the prior of a Bayesian mixture."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from rocnreg._data import arguments
from rocnreg._interface.fields import ByName
from rocnreg._interface.public import public
from rocnreg._numerics.arrays import Floats
from rocnreg._pickles import Versioned


@dataclass(frozen=True)
class PriorDpm(ByName, Versioned):
    """What `priorcontrol_dpm` returns."""

    m0: float | None
    S0: float | None
    a: float
    b: float | None
    alpha: float
    L: int


@dataclass(frozen=True, eq=False)
class PriorBnp(ByName, Versioned):
    """What `priorcontrol_bnp` returns."""

    m0: Floats | None
    S0: Floats | None
    nu: float | None
    Psi: Floats | None
    a: float
    b: float | None
    alpha: float
    L: int


@public()
def priorcontrol_dpm(
    m0: float | None = None,
    S0: float | None = None,
    a: float = 2,
    b: float | None = None,
    alpha: float = 1,
    L: int = 10,
) -> PriorDpm:
    """Set one group's prior in `pooledROC_dpm`.

    Values refer to the standardised marker if the fit standardises it. The fit chooses those
    left as None, and reports them in its `prior` field.

    Parameters
    ----------
    m0, S0 : float, optional
        Mean and variance of the normal prior on each component's mean.
    a, b : float
        Shape and rate of the gamma prior on each component's precision.
    alpha : float
        Precision of the Dirichlet process. Larger values favour more components.
    L : int
        Largest number of components. With 1, the model is a single normal.

    Returns
    -------
    PriorDpm
        The settings, checked and frozen, with a field for each argument.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.priorcontrol_dpm(m0=0, S0=10, L=5)
    PriorDpm(m0=0.0, S0=10.0, a=2.0, b=None, alpha=1.0, L=5)
    """
    return PriorDpm(
        arguments.optional(arguments.number, m0, "m0"),
        arguments.optional(arguments.positive, S0, "S0"),
        *_mixture_prior(a, b, alpha, L),
    )


@public()
def priorcontrol_bnp(
    m0: ArrayLike | None = None,
    S0: ArrayLike | None = None,
    nu: float | None = None,
    Psi: ArrayLike | None = None,
    a: float = 2,
    b: float | None = None,
    alpha: float = 1,
    L: int = 10,
) -> PriorBnp:
    """Set one group's prior in `cROC_bnp` or `AROC_bnp`.

    Each component's Q coefficients are normal with mean m and covariance S. Values refer to the
    standardised data if the fit standardises them. The fit chooses those left as None, and
    reports them in its `prior` field.

    Parameters
    ----------
    m0, S0 : array_like, optional
        Mean (length Q) and covariance (Q x Q) of the normal prior on m.
    nu : float, optional
        Degrees of freedom, at least Q + 2, of the Wishart prior on the inverse of S.
    Psi : array_like, optional
        A Q x Q matrix; the inverse of S has the inverse of `Psi` as its prior mean.
    a, b : float
        Shape and rate of the gamma prior on each component's precision.
    alpha : float
        Precision of the Dirichlet process. Larger values favour more components.
    L : int
        Largest number of components. With 1, the model is a normal regression.

    Returns
    -------
    PriorBnp
        The settings, checked and frozen, with a field for each argument.

    Examples
    --------
    >>> import rocnreg
    >>> prior = rocnreg.priorcontrol_bnp(m0=[0, 0], S0=[[10, 0], [0, 10]], L=1)
    >>> prior.S0.shape, prior.Psi
    ((2, 2), None)
    """
    return PriorBnp(
        arguments.optional(arguments.frozen_vector, m0, "m0"),
        arguments.optional(arguments.covariance, S0, "S0"),
        arguments.optional(arguments.positive, nu, "nu"),
        arguments.optional(arguments.covariance, Psi, "Psi"),
        *_mixture_prior(a, b, alpha, L),
    )


def _mixture_prior(
    a: object, b: object, alpha: object, L: object
) -> tuple[float, float | None, float, int]:
    return (
        arguments.positive(a, "a"),
        arguments.optional(arguments.positive, b, "b"),
        arguments.positive(alpha, "alpha"),
        arguments.count(L, "L", 1),
    )
