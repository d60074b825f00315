"""Which of a fit's plots a call asks for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._data.arguments import shown
from rocnreg._data.classes import read_group
from rocnreg._data.study import Study
from rocnreg._errors import InputError
from rocnreg._plotting import canvas, text
from rocnreg._plotting.options import Options, read_options
from rocnreg._plotting.panels import Sheet, read_kind

_GRID = "a cROC fit whose newdata has one continuous covariate, or a grid of two"
_CHAINS = "a fit by pooledROC_dpm, cROC_bnp or AROC_bnp, or by surface_dpm or surface_bnp"
_COVARIATES = "a cROC or AROC fit, or one by surface_sp or surface_bnp"
_NEEDS = {
    "auc": "a cROC fit of the whole curve",
    "pauc": "a cROC fit with a partial area",
    "vus": "a surface of three classes",
    "surface": _GRID,
    "heatmap": _GRID,
    "density": _CHAINS,
    "regression": _COVARIATES,
    "residuals": _COVARIATES,
    "trace": _CHAINS,
    "qq": f"{_COVARIATES}, or a dpm fit",
}


@dataclass(frozen=True)
class Asked:
    options: Options
    groups: Sequence[int]  # their places in the study
    axes: Sequence[Axes]  # the user's own, if any


@dataclass(frozen=True)
class Kind:
    sheet: Callable[[Asked], Sheet]
    takes_at: bool = False
    takes_group: bool = False
    takes_simultaneous: bool = False


# By name. The default stands under None.
Kinds = dict[str | None, Kind]


def plot(
    kinds: Kinds,
    study: Study,
    method: str,
    *,
    kind: object,
    ax: object,
    at: object,
    group: object,
    band: object,
    given: Mapping[str, object],
) -> Axes | Figure:
    axes = canvas.read_axes(ax)
    if named := isinstance(band, str):
        if band != "simultaneous":
            raise InputError(f'band must be True, False or "simultaneous", not {shown(band)}.')
        band = True
    options = replace(
        read_options(given, text.joined(study.marker, method), band), simultaneous=named
    )
    needs = _NEEDS.get(kind) if isinstance(kind, str) else None
    names = [name for name in kinds if name is not None]
    chosen = kinds[read_kind(kind, names, f" That needs {needs}." if needs else "")]
    if at is not None and not chosen.takes_at:
        raise InputError("at chooses covariate values, but this plot does not depend on any.")
    if options.simultaneous and not chosen.takes_simultaneous:
        which = 'kind "vus", with covariates' if study.order else 'kinds "roc", "auc" and "pauc"'
        raise InputError(f'band="simultaneous" goes with the {which}.')
    if group is not None and not chosen.takes_group:
        raise InputError(
            'group goes with the kinds "regression", "residuals", "qq", "density" and "trace".'
        )
    keys = [one.key for one in study.modelled]
    groups = range(len(keys)) if group is None else [keys.index(read_group(group, keys))]
    return canvas.render(chosen.sheet(Asked(options, groups, axes or ())), axes, options)
