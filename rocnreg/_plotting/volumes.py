"""The plots of three classes: their surface, their pairs' curves, and their volumes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._core.surfaces import heights, pair_names
from rocnreg._data.request import Request
from rocnreg._metrics import rates
from rocnreg._metrics.fitted import Fitted, Modelled, Rows, Values
from rocnreg._metrics.volumes import PAIRS
from rocnreg._models.kinds import Model
from rocnreg._parallel.scheduler import Scheduler
from rocnreg._plotting import roc, surfaces, text
from rocnreg._plotting.curves import area_profile, at_place
from rocnreg._plotting.kinds import Asked, Kind, Kinds
from rocnreg._plotting.options import Options
from rocnreg._plotting.outlines import WHOLE_CURVE, corners
from rocnreg._plotting.panels import Panel, Sheet, stacked
from rocnreg._plotting.places import Place, few_rows

_MOST_UNASKED = 3  # rows with a panel each
_SIDE = np.linspace(0, 1, 101)


def kinds(curves: Curves[AnyAnalysis], place: Callable[[], Place]) -> Kinds:
    plots, at = _Plots(curves, place()), bool(curves.analysis.study.covariates)
    found: Kinds = {
        None: Kind(plots.overview, at, takes_simultaneous=at),
        "surface": Kind(lambda asked: stacked(plots.surfaces(asked.options, True)), at),
        "heatmap": Kind(lambda asked: stacked(plots.surfaces(asked.options, False)), at),
        "roc": Kind(lambda asked: stacked(plots.pairs(asked.options)), at),
    }
    return found | {"vus": Kind(plots.volumes, at, takes_simultaneous=at)}


@dataclass(frozen=True, eq=False)
class _Plots:
    own: Curves[AnyAnalysis]
    place: Place

    def overview(self, asked: Asked) -> Sheet:
        solid = [ax.name == "3d" for ax in asked.axes]
        if solid == [True]:
            return [self.surfaces(asked.options, True)]
        if len(self.place.layout) > 1 or asked.options.simultaneous:
            return self.volumes(asked)
        first = [] if solid == [False] else self.surfaces(asked.options, True)
        return [[*first, *self.pairs(asked.options)]]

    def volumes(self, asked: Asked) -> Sheet:
        curves = at_place(self.own, self.place)
        return stacked(area_profile(curves, self.place.layout, "VUS", asked.options).panels())

    def surfaces(self, options: Options, solid: bool) -> list[Panel]:
        curves, analysis = self._few, self._few.analysis
        with Scheduler() as scheduler:
            whole = replace(curves, analysis=replace(analysis, request=Request(_SIDE)))
            (found,) = heights(whole, scheduler)
        interval = text.interval_name(curves.level, analysis.bayesian)
        volumes = (text.estimate(own, interval=interval) for own in curves.auc.swapaxes(0, 1))
        each = zip(self._titles, volumes, strict=True)
        titles = [f"{title}\nVUS {volume}".strip() for title, volume in each]
        classes = [g.short if g.short[:1].isalpha() else g.name for g in analysis.study.groups]
        return surfaces.of_classes(_SIDE, found, classes, titles, solid, options)

    def pairs(self, options: Options) -> list[Panel]:
        curves, names = self._few, pair_names(self.own.analysis.study)
        lines = [pair_outlines(curves, pair, options.band) for pair in PAIRS]
        return [
            roc.several(
                [own[row] for own in lines],
                [f"{name}, AUC {area:.3f}" for name, area in zip(names, areas, strict=False)],
                options,
                title,
            )
            for row, (title, areas) in enumerate(
                zip(self._titles, curves.parameters["pairwise"][0], strict=True)
            )
        ]

    @cached_property
    def _rows(self) -> list[int]:
        return [int(row) for row in few_rows(self.place, _MOST_UNASKED, "surfaces")]

    @cached_property
    def _few(self) -> Curves[AnyAnalysis]:
        if self.place.own is not None and len(self._rows) == len(self.own.rows):
            return self.own
        with Scheduler() as scheduler:
            return self.own.analysis.curves(self.own.level, scheduler, self.place.rows[self._rows])

    @property
    def _titles(self) -> list[str]:
        layout = self.place.layout
        return [text.joined(layout.label(row), layout.constants) for row in self._rows]


def pair_outlines(
    curves: Curves[AnyAnalysis], pair: tuple[int, int], band: bool
) -> list[roc.Outline]:
    """Of two of the classes, at each row. A sample's curve runs straight through ties."""
    analysis, rows, fitted = curves.analysis, curves.rows, curves.analysis.typical
    drawn = analysis if band or analysis.bayesian else replace(analysis, draws=None)
    with Scheduler() as scheduler:
        measure = partial(_sensitivity, pair)
        values = drawn.summarise(measure, curves.level, scheduler, rows, width=len(WHOLE_CURVE))
    found = []
    for row, (est, *limits) in enumerate(values["sensitivity"].swapaxes(0, 1)):
        line = np.r_[0, WHOLE_CURVE], np.r_[0, est]
        if fitted.is_stepped and not analysis.bayesian:
            two, at = _of_pair(pair, fitted, rows[[row]])
            line = corners(two, analysis.request, "half", at, straight=True)[0]
        around = (WHOLE_CURVE, np.array(limits)) if band and limits else None
        found.append(roc.Outline(*line, around, False, line))
    return found


def _of_pair(
    pair: tuple[int, int], fitted: Fitted[Model], rows: Rows
) -> tuple[Fitted[Model], Rows]:
    each = list(rows.beside(fitted.models))
    return Modelled([each[k][0] for k in pair]), Rows([each[k][1] for k in pair])


def _sensitivity(pair: tuple[int, int], fitted: Fitted[Model], rows: Rows) -> Values:
    return rates.sensitivity(WHOLE_CURVE, *_of_pair(pair, fitted, rows))
