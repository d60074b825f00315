"""The curves and areas of a ROC-GLM, which models the curve itself."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from rocnreg._arrays import Floats, as_floats
from rocnreg._metrics import binormal
from rocnreg._metrics.accuracy import curve_metrics
from rocnreg._metrics.fitted import Fitted, Rows, Values
from rocnreg._metrics.placements import R, Subjects
from rocnreg._metrics.summaries import WHOLE, Request
from rocnreg._models.distributions import ROUNDING, points
from rocnreg._models.protocols import Regression
from rocnreg._models.roc_glm import Link, RocGlmModel, apply_link, inverse_link

_EDGE = 1e-14  # keeps a rate away from 0 and 1
# The trapezoid rule on the logit scale, where a gentle curve's error falls below 1e-10.
_NODES = expit(np.arange(-24, 24.1, 0.6))
_WEIGHTS = _NODES * (1 - _NODES) / (_NODES * (1 - _NODES)).sum()


@dataclass(frozen=True, eq=False)
class FittedGlm(Fitted[R]):
    """Draws of a ROC-GLM: a model of the healthy, and one of the diseased's placement values."""

    subjects: Subjects
    curve: RocGlmModel

    @property
    def is_stepped(self) -> bool:
        return False


def from_regression(
    request: Request, fitted: FittedGlm[Regression], rows: Rows, *, span: tuple[float, float]
) -> Values:
    """Compute the curve and its areas. Outside `span` the curve is NaN, and so is then the AUC."""
    curve = heights(fitted.curve, rows, points(request.p), span)
    if not request.needs_areas:
        return {"ROC": curve}
    (level, slope), link = fitted.curve.at(rows.designs[-1]), fitted.curve.regression.link
    area, partial = _area_up_to(link, level, slope, np.ones(())), None
    if request.focus == "FPF":
        partial = request.between(lambda fpf: _area_up_to(link, level, slope, np.array(fpf)))
    elif request.focus == "TPF":
        partial = request.between(lambda tpf: area - _area_below(link, level, slope, tpf))
    return curve_metrics(request, curve, area if span == WHOLE else area * np.nan, partial)


def heights(curve: RocGlmModel, rows: Rows, p: Floats, span: tuple[float, float]) -> Floats:
    """Return the TPFs at FPFs that have the axes (draw, row, point)."""
    level, slope = (part[..., None] for part in curve.at(rows.designs[-1]))
    link, inside = curve.regression.link, (p > 0) & (p < 1)
    tpf = inverse_link(link, level + slope * apply_link(link, np.where(inside, p, 0.5)))
    fitted_to = (p >= span[0] - ROUNDING) & (p <= span[1] + ROUNDING)
    return np.where(fitted_to, np.where(inside, tpf, p), np.nan)


def fpf_at(curve: RocGlmModel, rows: Rows, tpf: float) -> Floats:
    """Return the FPF at which the curve reaches this TPF, as (draw, row)."""
    return _inverse(curve.regression.link, *curve.at(rows.designs[-1]), tpf)


def curve_coefficients(fitted: FittedGlm[Regression], rows: Rows) -> Values:
    """Return the curve's coefficients, and whether each draw has separation, as 1 or 0."""
    curve = fitted.curve
    flags = as_floats(curve.separated)[:, None, None]
    return {"coefficients": curve.coefficients[:, None, :], "separated": flags}


def _inverse(link: Link, level: Floats, slope: Floats, tpf: float) -> Floats:
    return inverse_link(
        link, (apply_link(link, np.array(tpf)) - level) / np.maximum(slope, ROUNDING)
    )


def _area_below(link: Link, level: Floats, slope: Floats, tpf: float) -> Floats:
    """Return the area under the curve, with its height capped at this TPF."""
    slope = np.abs(slope)  # mirrored, a falling curve has as much area below any height
    start = _inverse(link, level, slope, tpf)
    return _area_up_to(link, level, slope, start) + tpf * (1 - start)


def _area_up_to(link: Link, level: Floats, slope: Floats, fpf: Floats) -> Floats:
    fpf = fpf.clip(_EDGE, 1 - _EDGE)
    if link == "probit":
        return binormal.area_up_to(level, slope, fpf)
    # A steep curve is integrated along the other axis, where it is gentle.
    steep, top = slope > 1, expit(level + slope * logit(fpf))
    safe = np.where(steep, slope, 1.0)
    a, b = np.where(steep, -level / safe, level), np.where(steep, 1 / safe, slope)
    end = np.where(steep, np.maximum(top, _EDGE), fpf)
    nodes = zip(_NODES, _WEIGHTS, strict=True)
    area = end * sum(weight * expit(a + b * logit(end * node)) for node, weight in nodes)
    return as_floats(np.where(steep, fpf * top - area, area))
