"""Which plots a fit has, and which of them a call asks for."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._errors import InputError
from rocnreg._inputs.arguments import choice
from rocnreg._measures.fitted import NO_COVARIATES, Values
from rocnreg._plots import canvas, curves, mixtures, surfaces, text
from rocnreg._plots.colours import foreground
from rocnreg._plots.covariates import Layout
from rocnreg._plots.options import Options, read_options
from rocnreg._plots.panels import Panel, Sheet, read_kind, stacked
from rocnreg._plots.places import Place
from rocnreg._plots.profiles import Profile
from rocnreg._workers.scheduler import Scheduler

_AREAS = {"auc": "AUC", "pauc": "pAUC"}
_CURVES = ("ROC", *_AREAS.values())
_GRID = "a cROC fit whose newdata has one continuous covariate, or a grid of two"
_CHAINS = "a fit by pooledROC_dpm, cROC_bnp or AROC_bnp"
_NEEDS = (
    {
        "auc": "a cROC fit",
        "pauc": "a cROC fit with a partial area",
        "regression": "a fit by cROC_bnp or AROC_bnp",
    }
    | dict.fromkeys(("surface", "heatmap"), _GRID)
    | dict.fromkeys(("density", "trace", "qq"), _CHAINS)
)


def plot(
    fit: Any,
    kind: object,
    ax: object,
    at: object,
    group: object,
    band: object,
    given: Mapping[str, Any],
) -> Axes | Figure:
    axes, options = canvas.read_axes(ax), read_options(given, _name(fit), band)
    place = Place.of(fit, at) if hasattr(fit, "_rows") else None
    needs = _NEEDS.get(kind) if isinstance(kind, str) else None
    kind = read_kind(kind, _kinds(fit, place), f" That needs {needs}." if needs else "")
    if at is not None and not (kind in mixtures.AT_ROWS or (place and kind not in mixtures.WHOLE)):
        raise InputError("at chooses covariate values, but this plot does not depend on any.")
    if kind in mixtures.AT_ROWS:
        place = place or Place.of(fit, at)
        sheet = mixtures.AT_ROWS[kind](fit, _groups(fit, group), place, options)
    elif kind in mixtures.WHOLE:
        sheet = mixtures.WHOLE[kind](fit, _groups(fit, group), options)
    elif group is not None:
        raise InputError('group goes with the kinds "density", "regression", "trace" and "qq".')
    elif place is None:
        sheet = [[curves.single(fit, NO_COVARIATES, fit._values, options)]]
    else:
        if kind is None and axes is not None and len(axes) == 1:
            kind = (
                "surface" if axes[0].name == "3d" else "auc" if place.layout.continuous else "roc"
            )
        sheet = _Conditional(fit, place, options).sheet(kind)
    return canvas.render(sheet, axes, options)


def _groups(fit: Any, group: object) -> str:
    keys = "h" if fit._analysis.study.adjusted else "hd"
    return keys if group is None else choice(group, "group", list(keys))


def _name(fit: Any) -> str:
    method = re.sub(r".* - |AROC ", "", fit._approach)
    method = method if method.startswith("Bayes") else method.lower()
    study = fit._analysis.study
    return text.joined(study.marker, "adjusted" * study.adjusted, method)


def _kinds(fit: Any, place: Place | None) -> list[str]:
    kinds = ["roc"]
    if place is not None:
        kinds += [kind for kind, name in _AREAS.items() if name in fit._values]
        kinds += ["surface", "heatmap"] * _has_surface(fit, place.layout)
    if hasattr(fit, "mcmc"):
        kinds += ["density", *["regression"] * bool(fit._analysis.designs), *mixtures.WHOLE]
    return kinds


def _has_surface(fit: Any, layout: Layout) -> bool:
    return layout.dimensions == 2 or (layout.dimensions == 1 and bool(np.ptp(fit.p)))


class _Conditional:
    """The plots of covariate-specific curves, at the fit's own rows or at chosen ones."""

    def __init__(self, fit: Any, place: Place, options: Options) -> None:
        self.fit, self.layout, self.options = fit, place.layout, options
        self.place = place
        self.values: Values
        if place.own is None:
            with Scheduler() as scheduler:
                values = fit._analysis.curves(scheduler, fit.ci_level, place.rows)[1]
            self.values = {name: v for name, v in values.items() if name in _CURVES}
        else:
            self.values = {n: v[:, place.own] for n, v in fit._values.items() if n in _CURVES}

    def sheet(self, kind: str | None) -> Sheet:
        if kind == "roc":
            return stacked(self._curves())
        if kind in _AREAS:
            return stacked(self._area(_AREAS[kind]).panels())
        if kind is not None:
            return stacked(self._surfaces(solid=kind == "surface"))
        areas = [self._area(name) for name in _AREAS.values() if name in self.values]
        rows = [area.panels(together=(), solid=True) for area in areas]
        if len(self.layout) == 1:
            return [self._curves()]
        if self.layout.dimensions == 1 and _has_surface(self.fit, self.layout):
            return stacked(self._surfaces(solid=True), *rows)
        if rows[0][0].fixed_height:  # a list of areas, whose labels need the whole width
            neutral = replace(self.options, line={"color": foreground()} | self.options.line)
            lists = [[replace(area, options=neutral).forest()] for area in areas]
            return stacked(self._curves(), columns=1) + lists
        return stacked(*rows)

    def _curves(self) -> list[Panel]:
        return curves.conditional(
            self.fit, self.place, self.values, self.place.own is None, self.options
        )

    def _area(self, name: str) -> Profile:
        label = curves.area_name(self.fit._analysis.request, name)
        chance = 0.5 if name == "AUC" else None
        return Profile(self.layout, self.values[name][..., 0], label, self.options, chance)

    def _surfaces(self, solid: bool) -> list[Panel]:
        if self.layout.dimensions != 1:
            return self._area("AUC").panels(solid=solid)
        estimates = self.values["ROC"][0]
        return surfaces.of_curves(self.layout, self.fit.p, estimates, solid, self.options)
