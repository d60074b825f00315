"""The control functions, which check a group of settings and freeze it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._arrays import Floats, read_only
from rocnreg._errors import InputError, listing, suggestion, warn
from rocnreg._inputs import arguments
from rocnreg._inputs.table import Table

_Control = TypeVar("_Control")
_Checked = TypeVar("_Checked")


@dataclass(frozen=True)
class PaucControl:
    """What `pauccontrol` returns."""

    compute: bool
    focus: str
    value: float


@dataclass(frozen=True, eq=False)
class DensityControl:
    """What `densitycontrol` returns."""

    compute: bool
    grid_h: Floats | None
    grid_d: Floats | None


@dataclass(frozen=True, eq=False)
class DensityControlAroc:
    """What `densitycontrol_aroc` returns."""

    compute: bool
    grid_h: Floats | None
    newdata: pd.DataFrame | None


@dataclass(frozen=True)
class McmcControl:
    """What `mcmccontrol` returns."""

    nsave: int
    nburn: int
    nskip: int
    nchains: int = 1


@dataclass(frozen=True)
class PriorDpm:
    """What `priorcontrol_dpm` returns."""

    m0: float | None
    S0: float | None
    a: float
    b: float | None
    alpha: float
    L: int


@dataclass(frozen=True, eq=False)
class PriorBnp:
    """What `priorcontrol_bnp` returns."""

    m0: Floats | None
    S0: Floats | None
    nu: float | None
    Psi: Floats | None
    a: float
    b: float | None
    alpha: float
    L: int


def pauccontrol(compute: bool = False, focus: str = "FPF", value: float = 1) -> PaucControl:
    """Ask for a partial area under the curve.

    Parameters
    ----------
    compute : bool
        Whether to compute it.
    focus : {"FPF", "TPF"}
        Restrict the false positive fraction to (0, `value`), or the true positive fraction to
        (`value`, 1). The area is divided by the length of that interval.
    value : float
        The bound: in (0, 1] for "FPF", in [0, 1) for "TPF".

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.pauccontrol(compute=True, value=0.1)
    PaucControl(compute=True, focus='FPF', value=0.1)
    """
    compute = arguments.flag(compute, "compute")
    focus = arguments.choice(focus, "focus", ("FPF", "TPF"))
    value = arguments.number(value, "value")
    if not compute:
        _warn_unused("partial area", focus=focus != "FPF", value=value != 1)
    elif not (0 < value <= 1 if focus == "FPF" else 0 <= value < 1):
        rule = "above 0 and at most 1" if focus == "FPF" else "at least 0 and below 1"
        raise InputError(
            f"The value of a partial area with focus {focus!r} must be {rule}, not {value:g}."
            + arguments.percentage_hint(value)
        )
    return PaucControl(compute, focus, value)


def densitycontrol(
    compute: bool = False, grid_h: ArrayLike | None = None, grid_d: ArrayLike | None = None
) -> DensityControl:
    """Ask `pooledROC_dpm` or `cROC_bnp` for the marker's densities.

    Parameters
    ----------
    compute : bool
        Whether to compute them.
    grid_h, grid_d : array_like, optional
        Marker values at which to evaluate the healthy and the diseased density. The default is
        200 points that reach a little beyond the group's range.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.densitycontrol(compute=True, grid_h=[20, 25, 30]).grid_h
    array([20., 25., 30.])
    """
    control = DensityControl(
        arguments.flag(compute, "compute"),
        _optional(_frozen_vector, grid_h, "grid_h"),
        _optional(_frozen_vector, grid_d, "grid_d"),
    )
    if not control.compute:
        _warn_unused("density", grid_h=not _is_unset(grid_h), grid_d=not _is_unset(grid_d))
    return control


def densitycontrol_aroc(
    compute: bool = False, grid_h: ArrayLike | None = None, newdata: Any = None
) -> DensityControlAroc:
    """Ask `AROC_bnp` for the healthy group's conditional densities and regression function.

    Parameters
    ----------
    compute : bool
        Whether to compute them.
    grid_h : array_like, optional
        Marker values at which to evaluate the densities. The default is 200 points that reach a
        little beyond the healthy group's range.
    newdata : data frame or dict of columns, optional
        Covariate values to condition on. The default is the grid of `cROCData`.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.densitycontrol_aroc(compute=True, newdata={"age": [40, 60]}).newdata
       age
    0   40
    1   60
    """
    control = DensityControlAroc(
        arguments.flag(compute, "compute"),
        _optional(_frozen_vector, grid_h, "grid_h"),
        None if _is_unset(newdata) else Table(newdata, "newdata", scalars=True).snapshot(),
    )
    if not control.compute:
        _warn_unused("density", grid_h=not _is_unset(grid_h), newdata=not _is_unset(newdata))
    return control


def mcmccontrol(
    nsave: int = 8000, nburn: int = 2000, nskip: int = 1, *, nchains: int = 1
) -> McmcControl:
    """Set the length of a Gibbs sampler's run: `nburn + nsave * nskip` iterations per chain.

    Parameters
    ----------
    nsave : int
        Draws to keep from each chain.
    nburn : int
        Iterations to discard at the start.
    nskip : int
        Keep one iteration in this many.
    nchains : int
        Independent chains to run. ROCnReg always runs one.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.mcmccontrol(nsave=1e3, nburn=200)
    McmcControl(nsave=1000, nburn=200, nskip=1, nchains=1)
    """
    return McmcControl(
        arguments.count(nsave, "nsave", 1),
        arguments.count(nburn, "nburn"),
        arguments.count(nskip, "nskip", 1),
        arguments.count(nchains, "nchains", 1),
    )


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

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.priorcontrol_dpm(m0=0, S0=10, L=5)
    PriorDpm(m0=0.0, S0=10.0, a=2.0, b=None, alpha=1.0, L=5)
    """
    return PriorDpm(
        _optional(arguments.number, m0, "m0"),
        _optional(arguments.positive, S0, "S0"),
        *_mixture_prior(a, b, alpha, L),
    )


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

    Examples
    --------
    >>> import rocnreg
    >>> prior = rocnreg.priorcontrol_bnp(m0=[0, 0], S0=[[10, 0], [0, 10]], L=1)
    >>> prior.S0.shape, prior.Psi
    ((2, 2), None)
    """
    return PriorBnp(
        _optional(_frozen_vector, m0, "m0"),
        _optional(arguments.covariance, S0, "S0"),
        _optional(arguments.positive, nu, "nu"),
        _optional(arguments.covariance, Psi, "Psi"),
        *_mixture_prior(a, b, alpha, L),
    )


_BUILDERS: dict[type, Callable[..., Any]] = {
    PaucControl: pauccontrol,
    DensityControl: densitycontrol,
    DensityControlAroc: densitycontrol_aroc,
    McmcControl: mcmccontrol,
    PriorDpm: priorcontrol_dpm,
    PriorBnp: priorcontrol_bnp,
}


def resolve(value: object, kind: type[_Control], argument: str) -> _Control:
    """Turn None, a control object or a mapping of the values to change into a control."""
    build = _BUILDERS[kind]
    if value is None:
        return build()
    if isinstance(value, kind):
        return value
    if not isinstance(value, Mapping):
        other = _BUILDERS.get(type(value))
        given = f"that of {other.__name__}()" if other else arguments.shown(value)
        raise TypeError(
            f"{argument} must be the result of {build.__name__}() or a dict, not {given}."
        )
    known = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    settings = {}
    for key, setting in value.items():
        name = str(key).replace(".", "_")
        if name not in known:
            raise InputError(
                f"{argument} has the unknown key {key!r}.{suggestion(name, known)} "
                f"Its keys are {listing(known, len(known))}."
            )
        if name in settings:
            raise InputError(f"{argument} gives {name!r} twice, with a dot and without.")
        settings[name] = setting
    try:
        return build(**settings)
    except (InputError, TypeError) as error:
        raise type(error)(f"In {argument}: {error}") from None


def _mixture_prior(
    a: object, b: object, alpha: object, L: object
) -> tuple[float, float | None, float, int]:
    return (
        arguments.positive(a, "a"),
        _optional(arguments.positive, b, "b"),
        arguments.positive(alpha, "alpha"),
        arguments.count(L, "L", 1),
    )


def _is_unset(value: object) -> bool:
    """None and NaN both stand for R's NA."""
    return value is None or value is pd.NA or (arguments.is_number(value) and value != value)


def _optional(
    check: Callable[[object, str], _Checked], value: object, name: str
) -> _Checked | None:
    return None if _is_unset(value) else check(value, name)


def _frozen_vector(value: object, name: str) -> Floats:
    return read_only(arguments.vector(value, name))


def _warn_unused(what: str, **is_set: bool) -> None:
    if names := [name for name, given in is_set.items() if given]:
        warn(
            f"No {what} will be computed, although you set {' and '.join(names)}. Add compute=True."
        )
