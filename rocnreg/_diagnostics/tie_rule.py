"""The warning that ROCnReg's way to count ties moves an area."""

from __future__ import annotations

from functools import partial
from typing import Any

from rocnreg._core import area_warnings
from rocnreg._core.analysis import AnyAnalysis, Curves
from rocnreg._errors import warn
from rocnreg._metrics import accuracy
from rocnreg._metrics.fitted import NO_COVARIATES
from rocnreg._metrics.placements import Placed
from rocnreg._models.kinds import has_steps


def warn_of_tie_rule(curves: Curves[AnyAnalysis]) -> None:
    analysis, request = curves.analysis, curves.analysis.request
    if analysis.ties == "diagonal" or analysis.study.order:
        return
    fitted: Any = analysis.typical
    if isinstance(fitted, Placed):
        area_warnings.warn_of_adjusted_ties(fitted, request)
    elif analysis.designs:
        area_warnings.warn_of_specific_ties(analysis, curves.rows)
    elif analysis.bayesian and analysis.ties == "success" and has_steps(fitted.healthy):
        areas = partial(accuracy.from_weights, request, fitted, NO_COVARIATES)
        area_warnings.warn_of_ties(request, "successes", areas(ties="success"), areas(ties="half"))
    elif not analysis.bayesian and analysis.ties == "half" and request.focus:
        ours, theirs = (
            measure(request, fitted, NO_COVARIATES)["pAUC"].item()
            for measure in (accuracy.from_ranks, accuracy.from_polygons)
        )
        if abs(ours - theirs) > area_warnings.HARMLESS * request.stretch("pAUC"):
            warn(
                f"The partial area's limit cuts through tied values, and the area is {ours:.3f}, "
                f'as in ROCnReg. Pass ties="diagonal" for straight lines, which give {theirs:.3f}.'
            )
