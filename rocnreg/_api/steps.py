"""The steps that all ten estimators share, from an analysis to the fields of its result."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._api.call import FitCall
from rocnreg._engines.analysis import Analysis, Built
from rocnreg._engines.builders import require_replicable
from rocnreg._engines.resampling import Cases, Residuals, Scheme
from rocnreg._errors import warn
from rocnreg._inputs.study import Study
from rocnreg._measures.fitted import NO_COVARIATES, Fitted, Rows, Values
from rocnreg._results.record import pair

Fields = dict[str, Any]
Place = tuple[pd.DataFrame, Rows]
Accuracy = Callable[..., Values]

_HARMLESS_TIES = 0.005


def refittable(
    call: FitCall, study: Study, build: Callable[[Study], Built], accuracy: Accuracy,
    *, stratified: bool = True, bayesian: bool = False, discard: int = 0,
) -> Analysis:  # fmt: skip
    """Fit an estimator whose draws are refits to resampled or reweighted data."""
    if call.replicates:
        require_replicable(study)
    built = build(study)
    scheme: Scheme
    if built.designs and study.cluster is None:
        scheme = Residuals(built.estimator, (len(study.healthy), len(study.diseased)), discard)
    else:
        scheme = Cases.of(built.estimator, study, stratified, bayesian)
    point: Fitted | None = None if bayesian else built.estimator.estimate()
    return Analysis(
        study, call.sign, call.request, accuracy, built.designs, None, point, None, scheme, build
    )


def evaluated(call: FitCall, analysis: Analysis, place: Place | None = None) -> Fields:
    """Take the curves and areas, at `place` for a covariate-specific fit."""
    rows = NO_COVARIATES if place is None else place[1]
    analysis, values = analysis.curves(call.scheduler, call.level, rows)
    fields: Fields = {"_analysis": analysis, "_values": values}
    return fields if place is None else fields | {"newdata": place[0], "_rows": rows}


def result(call: FitCall, kind: type[Any], fields: Fields, data: pd.DataFrame | None = None) -> Any:
    """Add what every fit of its family has to the fields of `evaluated` and the estimator's own."""
    analysis: Analysis = fields["_analysis"]
    study, values = analysis.study, fields["_values"]
    _warn_if_reversed(values["AUC"])
    groups = study.healthy, study.diseased
    if data is None:
        source: Fields = {"marker": pair([group.all_markers for group in groups])}
    else:
        source = {"data": data, "marker": study.marker, "group": study.group, "tag_h": study.tag_h}
    notes = [*fields.get("_notes", ())]
    if call.sign < 0:
        notes.append("Direction: lower values of the marker indicate disease")
    if call.half_ties:
        notes.append("Ties count one half")
    return kind(
        call=call.text,
        p=call.request.p,
        ci_level=call.level,
        direction=call.direction,
        missing_ind=pair([group.missing for group in groups]),
        **source,
        **kind._curve_fields(analysis, values, fields.get("newdata")),
        **fields | {"_notes": ("", *notes) if notes else ()},
    )


def warn_of_ties(call: FitCall, area_with: Callable[[bool], float]) -> None:
    """`area_with` gives the AUC with ties counting half, or as successes."""
    if not call.half_ties and (gain := area_with(False) - area_with(True)) > _HARMLESS_TIES:
        warn(
            f"Ties between the groups count as successes, as in ROCnReg, and raise the AUC by "
            f'{gain:.3f}. Pass ties="half" to count each as one half.'
        )


def _warn_if_reversed(area: np.ndarray) -> None:
    # Rounding must not make a useless marker look reversed.
    below = area[-1, :, 0] < 0.5 - 1e-9
    if below.mean() >= 0.5:  # a few such rows are the covariate's doing, not a reversal
        what = "The AUC" if len(area) == 1 else "The AUC's whole interval"
        where = f" at {below.sum()} of the {len(below)} rows of newdata" if len(below) > 1 else ""
        warn(
            f"{what} lies below 0.5{where}. The marker's direction may be reversed (see the "
            "argument direction), or tag_h may name the diseased. Nothing was flipped."
        )
