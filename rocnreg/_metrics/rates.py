"""The sensitivity at a fixed specificity, and the reverse, for every kind of fit.

A curve runs straight through tied values here, whatever the fit's `ties`.
"""

from __future__ import annotations

from rocnreg._arrays import Floats
from rocnreg._metrics import accuracy, polygons, roc_glm
from rocnreg._metrics.fitted import Fitted, FittedClasses, Rows, Values
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._metrics.roc_glm import FittedGlm
from rocnreg._metrics.summaries import WHOLE, Request
from rocnreg._models.distributions import points
from rocnreg._models.protocols import Model


def sensitivity(fpf: Floats, fitted: Fitted[Model], rows: Rows) -> Values:
    """Return the height of the curve at these false positive fractions."""
    if isinstance(fitted, FittedGlm):
        values = roc_glm.heights(fitted.curve, rows, points(fpf), WHOLE)
    elif isinstance(fitted, FittedAdjusted):
        values = polygons.adjusted_sensitivity_at(fitted, fpf)
    elif fitted.is_stepped:
        healthy, diseased = fitted.at(rows)
        values = polygons.sensitivity_at(healthy, diseased, fpf)
    else:
        request = Request(fpf, needs_areas=False)
        values = accuracy.from_distributions(request, FittedClasses(fitted.models), rows)["ROC"]
    return {"sensitivity": values}


def specificity(tpf: float, fitted: Fitted[Model], rows: Rows) -> Values:
    """Return the specificity at which the curve reaches this true positive fraction."""
    if isinstance(fitted, FittedGlm):
        values = 1 - roc_glm.fpf_at(fitted.curve, rows, tpf)[..., None]
    elif isinstance(fitted, FittedAdjusted):
        values = polygons.adjusted_specificity_at(fitted, tpf)
    else:
        healthy, diseased = fitted.at(rows)
        values = polygons.specificity_at(healthy, diseased, tpf)
    return {"specificity": values}
