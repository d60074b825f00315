"""The plots of a fit's curves and areas."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from rocnreg._core import bands
from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._errors import InputError
from rocnreg._metrics.placements import Placed
from rocnreg._numerics.arrays import Ints
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._plotting import roc, surfaces, text
from rocnreg._plotting.colours import PALETTE, foreground
from rocnreg._plotting.covariates import MOST_PANELS, Layout
from rocnreg._plotting.kinds import Asked, Kind, Kinds
from rocnreg._plotting.options import Options
from rocnreg._plotting.outlines import outlines
from rocnreg._plotting.panels import Panel, Sheet, stacked
from rocnreg._plotting.places import Place
from rocnreg._plotting.profiles import Profile

_PER_LEVEL = 3  # curves along a continuous covariate, where the user chose none
_MOST_TOGETHER = 6
_MOST_NAMED = 32
_CHANCE = {"AUC": 1 / 2, "VUS": 1 / 6}


def of_one(curves: Curves[AnyAnalysis]) -> Kinds:
    """The plots of a pooled or an adjusted fit."""
    kind = Kind(lambda asked: [[_single(curves, asked.options)]], takes_simultaneous=True)
    return {None: kind, "roc": kind}


def by_row(curves: Curves[AnyAnalysis], place: Place) -> Kinds:
    """The plots of a covariate-specific fit, at its own rows or at chosen ones."""
    plots, kind = _Specific(curves, place), partial(Kind, takes_at=True, takes_simultaneous=True)
    kinds: Kinds = {None: kind(plots.overview), "roc": kind(plots.roc)}
    kinds |= {name.lower(): kind(partial(plots.area, name)) for name in curves.areas}
    if plots.has_surface:
        kinds["surface"] = Kind(partial(plots.surface, solid=True), takes_at=True)
        kinds["heatmap"] = Kind(partial(plots.surface, solid=False), takes_at=True)
    return kinds


def at_place(own: Curves[AnyAnalysis], place: Place) -> Curves[AnyAnalysis]:
    if place.own is not None:
        return own[place.own.tolist()]
    with Scheduler() as scheduler:
        return own.analysis.curves(own.level, scheduler, place.rows)


def area_profile(
    curves: Curves[AnyAnalysis], layout: Layout, name: str, options: Options
) -> Profile:
    request = curves.analysis.request
    label, values = roc.area_name(request, name), curves.areas[name]
    if options.simultaneous:
        if layout.dimensions == 2:
            raise InputError(
                "A surface over two covariates shows no band. Fix one of them with at=, or read "
                f'simultaneous_band(of="{name}").'
            )
        with Scheduler() as scheduler:
            values = bands.of_areas(curves, name, scheduler)
    label = _with_band(label, curves, options)
    chance, best = (request.reported(name, y) for y in (_CHANCE.get(name, request.chance), 1.0))
    return Profile(layout, values[..., 0], label, options, chance, span=(chance, best))


def _single(curves: Curves[AnyAnalysis], options: Options, title: str = "") -> Panel:
    analysis, (outline,) = curves.analysis, outlines(curves, options.band, options.simultaneous)
    return roc.single(
        outline,
        analysis.request,
        options,
        auc=curves.areas.get("AUC"),
        pauc=curves.pauc,
        area="AAUC" if isinstance(analysis.typical, Placed) else "AUC",
        interval=text.interval_name(curves.level, analysis.bayesian),
        title=_with_band(title, curves, options),
    )


def _with_band(label: str, curves: Curves[AnyAnalysis], options: Options) -> str:
    """A simultaneous band looks like a pointwise one, so it is named."""
    if not options.simultaneous:
        return label
    name = text.band_name(curves.level)
    return f"{label}\n({name})" if label else name.capitalize()


@dataclass(frozen=True, eq=False)
class _Specific:
    own: Curves[AnyAnalysis]
    place: Place

    @cached_property
    def curves(self) -> Curves[AnyAnalysis]:
        return at_place(self.own, self.place)

    @property
    def has_surface(self) -> bool:
        dimensions, whole = self.place.layout.dimensions, "AUC" in self.own.areas
        return (dimensions == 2 and whole) or (
            dimensions == 1 and bool(np.ptp(self.own.analysis.request.p))
        )

    def overview(self, asked: Asked) -> Sheet:
        layout, options = self.place.layout, asked.options
        if len(asked.axes) == 1:
            if asked.axes[0].name == "3d":
                return self.surface(asked, solid=True)
            if layout.continuous and self.own.areas:
                return self.area(next(iter(self.own.areas)), asked)
        if len(asked.axes) == 1 or len(layout) == 1 or not self.own.areas:
            return self.roc(asked)
        areas = [self._profile(name, options) for name in self.own.areas]
        rows = [area.panels(together=(), solid=True) for area in areas]
        if layout.dimensions == 1 and self.has_surface:
            return stacked(self._surfaces(options, solid=True), *rows)
        if rows[0][0].fixed_height:  # a list of areas, whose labels need the whole width
            neutral = replace(options, line={"color": foreground()} | options.line)
            lists = [[replace(area, options=neutral).forest()] for area in areas]
            return stacked(self._curves(options), columns=1) + lists
        return stacked(*rows)

    def roc(self, asked: Asked) -> Sheet:
        return stacked(self._curves(asked.options))

    def area(self, name: str, asked: Asked) -> Sheet:
        return stacked(self._profile(name, asked.options).panels())

    def surface(self, asked: Asked, *, solid: bool) -> Sheet:
        return stacked(self._surfaces(asked.options, solid))

    def _profile(self, name: str, options: Options) -> Profile:
        return area_profile(self.curves, self.place.layout, name, options)

    def _surfaces(self, options: Options, solid: bool) -> list[Panel]:
        layout, p = self.place.layout, self.own.analysis.request.p
        if layout.dimensions != 1:
            return self._profile("AUC", options).panels(solid=solid)
        return surfaces.of_curves(layout, p, self.curves.roc[0], solid, options)

    def _curves(self, options: Options) -> list[Panel]:
        """The curve of every chosen row; along a covariate of the fit's own, those of a few."""
        layout = self.place.layout

        def several(rows: Ints, names: Sequence[str] | None, title: str) -> Panel:
            banded = options.band and len(rows) <= len(PALETTE)
            lines = outlines(self.curves[rows.tolist()], banded, options.simultaneous)
            title = _with_band(title, self.own, options) if banded else title
            labels = [layout.label(r, names) if len(rows) <= _MOST_NAMED else None for r in rows]
            return roc.several(lines, labels, options, title)

        if len(layout) == 1:
            return [_single(self.curves, options, layout.constants)]
        parts = layout.split() if layout.continuous else [np.arange(len(layout))]
        if len(parts) > MOST_PANELS:
            parts = [np.arange(len(layout))]
        if layout.continuous and self.place.own is not None and len(layout) > _MOST_TOGETHER:
            parts = [layout.typical(rows, _PER_LEVEL) for rows in parts]
        if len(parts) == 1 or sum(map(len, parts)) <= _MOST_TOGETHER:
            return [several(np.concatenate(parts), None, layout.constants)]
        return [several(rows, layout.continuous, layout.title(rows[0])) for rows in parts]
