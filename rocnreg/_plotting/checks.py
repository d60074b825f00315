"""What a fit's checks looked at, with their verdicts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rocnreg._core.chains import Chains
from rocnreg._core.pooled import ranked
from rocnreg._core.surfaces import pair_names
from rocnreg._data.study import Group
from rocnreg._diagnostics.examination import Examination
from rocnreg._diagnostics.findings import Check, Finding
from rocnreg._diagnostics.mixing import slowest_trace
from rocnreg._metrics.fitted import NO_COVARIATES, Modelled
from rocnreg._metrics.placements import placement
from rocnreg._metrics.volumes import PAIRS
from rocnreg._models.distributions import points
from rocnreg._models.kinds import has_steps
from rocnreg._numerics import weighted
from rocnreg._plotting import canvas, distributions, marks, residuals, roc
from rocnreg._plotting.colours import foreground
from rocnreg._plotting.groups import title
from rocnreg._plotting.options import Options, read_options
from rocnreg._plotting.outlines import corners, outlines
from rocnreg._plotting.panels import Panel, Sheet, stacked
from rocnreg._plotting.regressions import quantile_panel, residual_panels
from rocnreg._plotting.volumes import pair_outlines

_SIZE = (3.4, 3.1)
_POINTS = 200
_WHOLE = Check.OUTLIERS, Check.PRIOR, Check.SHAPE
_ALONG = Check.STEEP, Check.MEAN, Check.SPREAD, Check.SUPPORT


def plot(
    exam: Examination, findings: Sequence[Finding], ax: object, given: Mapping[str, object]
) -> Axes | Figure:
    axes, options = canvas.read_axes(ax), read_options(given, "")
    analysis = exam.analysis
    sheet = (_of_regressions if analysis.designs else _of_pooled)(exam, findings, options)
    if isinstance(analysis, Chains):
        area, trace = slowest_trace(exam, analysis)
        draw = partial(distributions.trace, trace, options)
        panel = Panel(draw, "Draw", title=f"Draws of {area}")
        sheet[-1].append(
            _judged(panel, [f for f in findings if f.check in (Check.RHAT, Check.ESS)])
        )
    rows = (row for own in sheet for row in stacked([replace(p, size=_SIZE) for p in own]))
    return canvas.render(list(rows), axes, options)


def _of_regressions(exam: Examination, findings: Sequence[Finding], options: Options) -> Sheet:
    sheet = []
    for own in exam.groups:
        mine = [one for one in findings if one.group is own.group]
        whole = [one for one in mine if one.check in _WHOLE]
        row = [_judged(quantile_panel(exam.study, own, options), whole)]
        for panel in residual_panels(exam.study, own, options):
            along = [one for one in mine if one.check in _ALONG and one.covariate == panel.xlabel]
            row.append(_judged(panel, along))
        sheet.append(row)
    if exam.study.order:
        return sheet
    healthy = exam.groups[0]
    values = placement(healthy.errors, points(healthy.z), "half").ravel()

    def draw(ax: Axes) -> None:
        residuals.steps(values, healthy.weights, None, options, ax)
        ax.plot([0, 1], [0, 1], marker="none", **marks.guide())

    panel = Panel(draw, "Target FPF", "Real FPF", title(healthy.group))
    sheet[0].append(_judged(panel, [one for one in findings if one.check is Check.UNIFORM]))
    return sheet


def _of_pooled(exam: Examination, findings: Sequence[Finding], options: Options) -> Sheet:
    study, smooth = exam.study, not has_steps(exam.analysis.typical.healthy)
    samples = Modelled([ranked(study, group).estimate() for group in study.groups])

    def draw(ax: Axes) -> None:
        x, y = corners(samples, exam.analysis.request, "half", NO_COVARIATES, straight=True)[0]
        marks.line(ax, x, y, options, "Empirical", 0, color=foreground())
        if smooth:
            (fitted,) = outlines(exam.curves, band=False)
            marks.line(ax, fitted.x, fitted.y, options, "Fitted", 1)

    def draw_pairs(ax: Axes) -> None:
        for place, (pair, name) in enumerate(zip(PAIRS, pair_names(study), strict=True)):
            two = Modelled([samples.models[k] for k in pair])
            x, y = corners(two, exam.analysis.request, "half", NO_COVARIATES, straight=True)[0]
            if smooth:
                marks.line(ax, x, y, options, None, 0, color=foreground(), linewidth=0.7)
                (fitted,) = pair_outlines(exam.curves, pair, band=False)
                x, y = fitted.x, fitted.y
            marks.line(ax, x, y, options, name, place)

    of_curve = [one for one in findings if one.check in (Check.CURVE, Check.SIZE)]
    panel = (
        roc.square(draw_pairs, "Pairwise curves") if study.order else roc.square(draw, "ROC curve")
    )
    row = [_judged(replace(panel, square=False), of_curve)]
    for place, group in enumerate(study.groups):
        mine = [one for one in findings if one.group is group]
        row.append(_judged(_distribution(exam, place, group, options, smooth), mine))
    return [row]


def _distribution(
    exam: Examination, place: int, group: Group, options: Options, smooth: bool
) -> Panel:
    orientation = exam.study.orientation
    shown = orientation.signed(exam.study.oriented(group))
    finite = np.isfinite(shown)  # a fit by ranks takes infinite values
    shown, weights = shown[finite], weighted.part(group.weights, finite)

    def draw(ax: Axes) -> None:
        if len(shown):
            residuals.steps(shown, weights, "Empirical", options, ax)
        if smooth:
            even = np.linspace(shown.min(), shown.max(), _POINTS)
            x = np.union1d(even, np.quantile(shown, np.linspace(0, 1, _POINTS)))
            model = exam.analysis.typical.at(NO_COVARIATES)[place]
            below = model.cdf(points(orientation.signed(x))).mean(axis=(0, 1))
            heights = below if orientation.direction == "higher" else 1 - below
            marks.line(ax, x, heights, options, "Fitted", 1)

    label = orientation.label(exam.study.marker)
    return Panel(draw, label, "Share at or below", title(group), legend="lower right")


def _judged(panel: Panel, findings: Sequence[Finding]) -> Panel:
    """With the worst verdict, and the checks that earned it."""
    for verdict in ("poor", "minor"):
        if names := [str(one.check) for one in findings if one.verdict == verdict]:
            return replace(panel, title=f"{panel.title}\n{verdict}: {', '.join(names)}")
    return replace(panel, title=panel.title + "\nok" * bool(findings))
