"""The steps that all ten estimators share, from an analysis to the fields of its result."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import pandas as pd

from rocnreg._api.call import FitCall
from rocnreg._engines import fit_warnings
from rocnreg._engines.analysis import Analysis, Built
from rocnreg._engines.builders import require_replicable
from rocnreg._engines.doubts import warn_of_flat_areas, warn_of_rare_levels
from rocnreg._engines.resampling import Cases, Residuals, Scheme
from rocnreg._inputs.study import Study
from rocnreg._measures.fitted import NO_COVARIATES, Fitted, Rows, Values
from rocnreg._results.record import pair

Fields = dict[str, Any]
Place = tuple[pd.DataFrame, Rows]
Accuracy = Callable[..., Values]

_TIES = {
    "half": "Ties count one half",
    "success": "Ties count as successes",
    "failure": "Ties count as failures",
    "diagonal": "Ties are joined by straight lines",
}


def refittable(
    call: FitCall,
    study: Study,
    build: Callable[[Study], Built],
    accuracy: Accuracy,
    *,
    stratified: bool = True,
    bayesian: bool = False,
    discard: int = 0,
) -> Analysis:
    """Fit an estimator whose draws are refits to resampled or reweighted data."""
    if call.replicates:
        require_replicable(study)
    built = build(study)
    if call.replicates:
        warn_of_rare_levels(built.estimator, study)
    scheme: Scheme
    if built.designs and study.cluster is None:
        scheme = Residuals(built.estimator, (len(study.healthy), len(study.diseased)), discard)
    else:
        scheme = Cases.of(built.estimator, study, stratified, bayesian)
    point: Fitted | None = None if bayesian else built.estimator.estimate()
    return Analysis(
        study,
        call.sign,
        call.request,
        accuracy,
        built.designs,
        point=point,
        scheme=scheme,
        build=build,
        ties=call.ties,
    )


def evaluated(call: FitCall, analysis: Analysis, place: Place | None = None) -> Fields:
    """Take the curves and areas, at `place` for a covariate-specific fit."""
    rows = NO_COVARIATES if place is None else place[1]
    analysis, values = analysis.curves(call.scheduler, call.level, rows)
    fit_warnings.of_coarse_grid(analysis, rows)
    fields: Fields = {"_analysis": analysis, "_values": values}
    return fields if place is None else fields | {"newdata": place[0], "_rows": rows}


def result(call: FitCall, kind: type[Any], fields: Fields, data: pd.DataFrame | None = None) -> Any:
    """Add what every fit of its family has to the fields of `evaluated` and the estimator's own."""
    analysis: Analysis = fields["_analysis"]
    study, values = analysis.study, fields["_values"]
    fit_warnings.if_reversed(values["AUC"])
    warn_of_flat_areas(values)
    groups = study.healthy, study.diseased
    if data is None:
        source: Fields = {"marker": pair([group.all_markers for group in groups])}
    else:
        source = {"data": data, "marker": study.marker, "group": study.group, "tag_h": study.tag_h}
    notes = [*fields.get("_notes", ())]
    if call.sign < 0:
        notes.append("Direction: lower values of the marker indicate disease")
    if not call.usual_ties:
        notes.append(_TIES[call.ties])
    if study.ratings is not None:
        codes = ", ".join(f"{code} = {name}" for code, name in enumerate(study.ratings))
        notes.append(f"The marker's levels count as their codes: {codes}")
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
