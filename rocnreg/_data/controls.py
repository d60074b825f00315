"""The control functions, which check a group of settings and freeze it, and their types."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TypeVar, cast

import pandas as pd
from numpy.typing import ArrayLike

from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._data.survey import Replication
from rocnreg._data.table import Table
from rocnreg._errors import InputError, listing, warn
from rocnreg._interface.public import public
from rocnreg._interface.spelling import ByName, hint_for_argument
from rocnreg._pickles import Versioned

_Control = TypeVar("_Control")


@dataclass(frozen=True)
class PaucControl(ByName, Versioned):
    """What `pauccontrol` returns."""

    compute: bool
    focus: str
    value: float | tuple[float, float]
    scale: str = "width"


@dataclass(frozen=True, eq=False)
class DensityControl(ByName, Versioned):
    """What `densitycontrol` returns."""

    compute: bool
    grid_h: Floats | None
    grid_d: Floats | None


@dataclass(frozen=True, eq=False)
class DensityControlAroc(ByName, Versioned):
    """What `densitycontrol_aroc` returns."""

    compute: bool
    grid_h: Floats | None
    newdata: pd.DataFrame | None


@dataclass(frozen=True)
class McmcControl(ByName, Versioned):
    """What `mcmccontrol` returns."""

    nsave: int
    nburn: int
    nskip: int
    nchains: int = 1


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


@dataclass(frozen=True)
class SurveyControl(ByName, Versioned):
    """What `surveycontrol` returns."""

    strata: str | None
    psu: str | None
    subset: str | None
    replicates: tuple[str, ...] | None
    type: str | None = None
    rho: float | None = None
    scale: float | None = None
    rscales: tuple[float, ...] | None = None
    mse: bool = False


# The types of the public functions' arguments.
Data = object  # a data frame of pandas, polars or pyarrow, or a dict of columns
Workers = object  # an executor, a multiprocessing pool or a Dask client
Classes = Iterable[object]  # three values of the group column
Bandwidths = object  # numbers, a dict of them, or a field of an earlier fit

Settings = Mapping[str, object] | None
PaucLike = PaucControl | Settings
DensityLike = DensityControl | Settings
DensityArocLike = DensityControlAroc | Settings
McmcLike = McmcControl | Settings
PriorDpmLike = PriorDpm | Settings
PriorBnpLike = PriorBnp | Settings
SurveyLike = SurveyControl | Settings


@public()
def pauccontrol(
    compute: bool | None = None,
    focus: str = "FPF",
    value: float | tuple[float, float] = 1,
    *,
    scale: str = "width",
) -> PaucControl:
    """Ask for a partial area under the curve.

    Parameters
    ----------
    compute : bool, optional
        Whether to compute it. By default that is so if any other setting is changed.
    focus : {"FPF", "TPF"}
        Take the area under the curve over a range of false positive fractions, or that under the
        specificity over a range of true positive fractions.
    value : float, or pair of float
        The range: from 0 to `value` for "FPF", from `value` to 1 for "TPF", or between two limits.
    scale : {"width", "mcclish", "none"}
        Divide the area by the range's width; or give McClish's (1989) index, which is 0.5 for a
        useless marker and 1 for a perfect one in any range; or leave the area as it is.

    Returns
    -------
    PaucControl
        The settings, checked and frozen, with a field for each argument.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.pauccontrol(compute=True, value=(0.1, 0.3), scale="mcclish")
    PaucControl(compute=True, focus='FPF', value=(0.1, 0.3), scale='mcclish')
    """
    focus = arguments.choice(focus, "focus", ("FPF", "TPF"))
    scale = arguments.choice(scale, "scale", ("width", "mcclish", "none"))
    if pd.api.types.is_list_like(value):
        value = arguments.rate_range(value, "value", focus)
    else:
        value = arguments.number(value, "value")
    changed = {"focus": focus != "FPF", "value": value != 1, "scale": scale != "width"}
    compute = _is_wanted(compute, "partial area", changed)
    if (
        compute
        and isinstance(value, float)
        and not (0 < value <= 1 if focus == "FPF" else 0 <= value < 1)
    ):
        rule = "above 0 and at most 1" if focus == "FPF" else "at least 0 and below 1"
        raise InputError(
            f"The value of a partial area with focus {focus!r} must be {rule}, not {value:g}."
            + arguments.percentage_hint(value)
        )
    return PaucControl(compute, focus, value, scale)


@public()
def densitycontrol(
    compute: bool | None = None, grid_h: ArrayLike | None = None, grid_d: ArrayLike | None = None
) -> DensityControl:
    """Ask `pooledROC_dpm` or `cROC_bnp` for the marker's densities.

    Parameters
    ----------
    compute : bool, optional
        Whether to compute them. By default that is so if any other setting is changed.
    grid_h, grid_d : array_like, optional
        Marker values at which to evaluate the healthy and the diseased density. The default is
        200 points that reach a little beyond the group's range.

    Returns
    -------
    DensityControl
        The settings, checked and frozen, with a field for each argument.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.densitycontrol(compute=True, grid_h=[20, 25, 30]).grid_h
    array([20., 25., 30.])
    """
    given = {"grid_h": grid_h, "grid_d": grid_d}
    grids = {n: arguments.optional(arguments.frozen_vector, grid, n) for n, grid in given.items()}
    changed = {name: grid is not None for name, grid in grids.items()}
    return DensityControl(_is_wanted(compute, "density", changed), **grids)


@public()
def densitycontrol_aroc(
    compute: bool | None = None, grid_h: ArrayLike | None = None, newdata: object = None
) -> DensityControlAroc:
    """Ask `AROC_bnp` for the healthy group's conditional densities and regression function.

    Parameters
    ----------
    compute : bool, optional
        Whether to compute them. By default that is so if any other setting is changed.
    grid_h : array_like, optional
        Marker values at which to evaluate the densities. The default is 200 points that reach a
        little beyond the healthy group's range.
    newdata : data frame or dict of columns, optional
        Covariate values to condition on. The default is the grid of `cROCData`.

    Returns
    -------
    DensityControlAroc
        The settings, checked and frozen, with a field for each argument.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.densitycontrol_aroc(compute=True, newdata={"age": [40, 60]}).newdata
       age
    0   40
    1   60
    """
    grid = arguments.optional(arguments.frozen_vector, grid_h, "grid_h")
    rows = (
        None if arguments.is_unset(newdata) else Table(newdata, "newdata", scalars=True).snapshot()
    )
    changed = {"grid_h": grid is not None, "newdata": rows is not None}
    return DensityControlAroc(_is_wanted(compute, "density", changed), grid, rows)


def _is_wanted(compute: object, what: str, changed: Mapping[str, bool]) -> bool:
    """Return `compute`, whose default is whether any other setting was changed."""
    names = [name for name, is_changed in changed.items() if is_changed]
    wanted = bool(names) if compute is None else arguments.flag(compute, "compute")
    if names and not wanted:
        warn(
            f"No {what} will be computed, though you set {' and '.join(names)}. Pass compute=True."
        )
    return wanted


@public()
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

    Returns
    -------
    McmcControl
        The settings, checked and frozen, with a field for each argument.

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


@public()
def surveycontrol(
    strata: str | None = None,
    psu: str | None = None,
    subset: str | None = None,
    replicates: Sequence[str] | None = None,
    *,
    type: str | None = None,
    rho: float | None = None,
    scale: float | None = None,
    rscales: ArrayLike | None = None,
    mse: bool = False,
) -> SurveyControl:
    """Say how a survey was sampled, by the names of its columns.

    Each replicate draws m - 1 of a stratum's m units, with replacement (Rao and Wu 1988).
    Intervals use Student's t, on the units less the strata. A survey that comes with replicate
    weights is described as for R's `svrepdesign`: the variance is `scale` times the sum of
    `rscales` times each replicate's squared deviation.

    Parameters
    ----------
    strata : str, optional
        The sampling strata. Each needs two units or more.
    psu : str, optional
        The primary sampling units, whose labels may recur in other strata. By default each row is
        a unit.
    subset : str, optional
        A column that is true in the subpopulation to analyse. Flag it so, and do not drop the other
        rows: their units count in the variance.
    replicates : sequence of str, optional
        Columns of replicate weights, to use in place of resampling. They are whole weights, not
        multipliers, and any `B` above 0 uses them all. The degrees of freedom are their rank less
        one; `strata` and `psu` can only lower that.
    type : str, optional
        How the replicates were made, which they need: "bootstrap", "JK1", "JK2", "JKn", "BRR",
        "Fay", "successive-difference", "ACS" or "other".
    rho : float, optional
        Fay's coefficient, which "Fay" needs.
    scale : float, optional
        In place of the type's own, for "bootstrap", "JK1", "JKn" and "other".
    rscales : float or array_like, optional
        One for each replicate. "JKn" needs them: (m - 1) / m, where the replicate's stratum has m
        units. "other" needs them or `scale`. "JK2", "successive-difference" and "ACS" take none.
    mse : bool
        Whether deviations are from the full sample's estimate, and not from the replicates' mean.

    Returns
    -------
    SurveyControl
        The settings, checked and frozen, with a field for each argument.

    Examples
    --------
    >>> import rocnreg
    >>> rocnreg.surveycontrol(strata="SDMVSTRA", psu="SDMVPSU").psu
    'SDMVPSU'
    >>> columns = [f"WTPQRP{k}" for k in range(1, 53)]
    >>> rocnreg.surveycontrol(replicates=columns, type="Fay", rho=0.3).rho
    0.3
    """
    columns = None if replicates is None else tuple(arguments.listed(replicates))
    named = [("strata", strata), ("psu", psu), ("subset", subset)]
    for role, name in (*named, *(("Each of replicates", name) for name in columns or ())):
        if not (name is None or isinstance(name, str) or arguments.is_number(name)):
            raise TypeError(f"{role} must be the name of a column, not {arguments.shown(name)}.")
    if columns is not None and (len(columns) < 2 or len(set(columns)) < len(columns)):
        raise InputError(
            f"replicates must list two or more different columns, not {arguments.shown(columns)}."
        )
    replicate_scales = arguments.optional(arguments.vector, rscales, "rscales")
    control = SurveyControl(
        strata,
        psu,
        subset,
        cast("tuple[str, ...] | None", columns),
        type,
        arguments.optional(arguments.number, rho, "rho"),
        arguments.optional(arguments.positive, scale, "scale"),
        None if replicate_scales is None else tuple(replicate_scales.tolist()),
        arguments.flag(mse, "mse"),
    )
    read_replication(control)
    return control


def read_replication(control: SurveyControl) -> Replication | None:
    """Return how a survey's replicate weights give a variance, or None if it has none."""
    settings = control.type, control.rho, control.scale, control.rscales
    if control.replicates is not None:
        return Replication.from_settings(len(control.replicates), *settings, control.mse)
    given = zip(("type", "rho", "scale", "rscales"), settings, strict=True)
    if names := [name for name, value in given if value is not None] + ["mse"] * control.mse:
        raise InputError(f"{names[0]} describes replicate weights, so it needs replicates.")
    return None


_BUILDERS: dict[type, Callable[..., object]] = {
    PaucControl: pauccontrol,
    DensityControl: densitycontrol,
    DensityControlAroc: densitycontrol_aroc,
    McmcControl: mcmccontrol,
    SurveyControl: surveycontrol,
    PriorDpm: priorcontrol_dpm,
    PriorBnp: priorcontrol_bnp,
}


def resolve(value: object, kind: type[_Control], argument: str) -> _Control:
    """Turn None, a control object or a mapping of the values to change into a control."""
    build = _BUILDERS[kind]
    if value is None:
        return cast(_Control, build())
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
                f"{argument} has the unknown key {key!r}.{hint_for_argument(name, known)} "
                f"Its keys are {listing(known, len(known))}."
            )
        if name in settings:
            raise InputError(f"{argument} gives {name!r} twice, with a dot and without.")
        settings[name] = setting
    try:
        return cast(_Control, build(**settings))
    except (InputError, TypeError) as error:
        raise type(error)(f"In {argument}: {error}") from None


def control_text(control: object, text: Callable[[object, str], str]) -> str | None:
    """Write the call that makes a control, or return None if this is not a control.

    `text` writes each value that is not the default.
    """
    if (build := _BUILDERS.get(type(control))) is None:
        return None
    defaults = vars(build())
    changed = (
        f"{name}={text(value, name)}"
        for name, value in vars(control).items()
        if (value is not None if defaults[name] is None else value != defaults[name])
    )
    return f"{build.__name__}({', '.join(changed)})"
