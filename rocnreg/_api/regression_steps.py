"""What the covariate-specific and the adjusted form of the linear and kernel fits share."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._api import steps
from rocnreg._api.call import FitCall
from rocnreg._api.steps import Fields
from rocnreg._engines import builders, fit_warnings
from rocnreg._engines.analysis import Analysis
from rocnreg._formula import Design
from rocnreg._inputs.bandwidths import read_bandwidths
from rocnreg._inputs.newdata import read_newdata
from rocnreg._inputs.read import read_modelled, read_smooth
from rocnreg._measures import accuracy, parameters
from rocnreg._models.kernel_regression import KernelRegression
from rocnreg._models.linear import LeastSquares
from rocnreg._numerics.arrays import Floats
from rocnreg._results import sections, tables
from rocnreg._results.fields import Bandwidth, Coefficients, KernelFit, LinearFit, Smooth
from rocnreg._results.record import pair
from rocnreg._results.resampled import (
    AdjustedKernelFit,
    AdjustedLinearFit,
    ConditionalKernelFit,
    ConditionalLinearFit,
)

_UNIFORMS_PER_GROUP = 8  # that R's two bandwidth searches take from the stream


def linear(call: FitCall, adjusted: bool) -> Any:
    given = call.given
    errors = call.choice("est_cdf_h" if adjusted else "est_cdf", "normal", "empirical")
    study, healthy, diseased, data = read_modelled(
        given["data"],
        given["formula_h"],
        given.get("formula_d"),
        *call.grouping,
        adjusted=adjusted,
        shared_missing=True,
    )
    formulas = [healthy] if diseased is None else [healthy, diseased]
    build = partial(builders.linear, call.sign, formulas, errors == "empirical", call.ties)
    with call.running() as random:
        analysis = steps.refittable(call, study, build, _accuracy(call, adjusted, errors))
        names = [design.names for design in analysis.designs if isinstance(design, Design)]
        analysis = replace(analysis, besides=partial(parameters.coefficients, names, call.sign))
        fields = _evaluated(call, analysis.resampled(call.replicates, random), adjusted)
    fits, values = _group_fits(analysis), fields["_values"]
    records = [_linear_fit(*one, call.sign) for one in zip(fits, names, strict=True)]
    coeff = {
        key: tables.estimates(
            np.where(fit.kept, values[f"coeff.{key}"][:, 0], np.nan), list(labels)
        )
        for key, fit, labels in zip("hd", fits, names, strict=False)
    }
    if adjusted:
        fields |= {"formula": healthy.text, "est_cdf_h": errors, "coeff": coeff["h"]}
        fields |= {"fit": records[0], "_formula": healthy}
        return steps.result(call, AdjustedLinearFit, fields, data)
    labels = [*parameters.shared_names(names), "b"]
    coeff["ROC"] = tables.estimates(values["coeff.ROC"][:, 0], labels)
    fields |= {"formula": pair([formula.text for formula in formulas]), "est_cdf": errors}
    fields |= {"coeff": Coefficients(**coeff), "fit": pair(records)}
    return steps.result(call, ConditionalLinearFit, fields, data)


def kernel(call: FitCall, adjusted: bool) -> Any:
    given, groups = call.given, 1 if adjusted else 2
    rule, regtype = call.choice("bw", "LS", "AIC"), call.choice("regtype", "LC", "LL")
    widths = read_bandwidths(given["bandwidths"], (groups, 2))
    study, data = read_smooth(
        given["data"], given["marker"], given["covariate"], *call.grouping, adjusted=adjusted
    )
    if given.get("newdata") is not None:
        read_newdata(given["newdata"], study)  # its faults show before the bandwidth search
    fixed = [None] * groups if widths is None else [tuple(row) for row in widths.tolist()]
    build = partial(builders.kernel, call.sign, regtype == "LL", rule, fixed, call.ties)
    discard = _UNIFORMS_PER_GROUP * groups
    with call.running() as random:
        measure = _accuracy(call, adjusted, "empirical")
        analysis = steps.refittable(call, study, build, measure, discard=discard)
        random.discard(discard)
        fields = _evaluated(call, analysis.resampled(call.replicates, random), adjusted)
    records = [_kernel_fit(fit, call.sign) for fit in _group_fits(analysis)]
    fields |= {"covariate": next(iter(study.covariates)), "bw": rule, "regtype": regtype}
    fields["_rule"] = sections.BANDWIDTH_RULES[rule] if widths is None else sections.FIXED
    if adjusted:
        fields |= {"fit": records[0], "_formula": None}
        return steps.result(call, AdjustedKernelFit, fields, data)
    return steps.result(call, ConditionalKernelFit, fields | {"fit": pair(records)}, data)


def _accuracy(call: FitCall, adjusted: bool, errors: str) -> steps.Accuracy:
    if adjusted:
        return accuracy.from_placements
    if errors == "empirical" and not call.usual_ties:
        return partial(accuracy.from_errors, call.ties)
    return partial(accuracy.from_distributions, False)


def _evaluated(call: FitCall, analysis: Analysis, adjusted: bool) -> Fields:
    if adjusted:
        fit_warnings.of_adjusted_ties(analysis)
        if analysis.settles_ties():
            analysis = replace(analysis, accuracy=partial(accuracy.from_placements, exact=True))
        return steps.evaluated(call, analysis)
    place = analysis.locate(call.given["newdata"])
    fit_warnings.of_specific_ties(analysis, place[1])
    return steps.evaluated(call, analysis, place)


def _estimator(analysis: Analysis) -> Any:
    assert analysis.scheme is not None
    return analysis.scheme.estimator


def _group_fits(analysis: Analysis) -> list[Any]:
    estimator = _estimator(analysis)
    return [estimator.healthy, estimator.diseased][: len(analysis.designs)]


def _linear_fit(fit: LeastSquares, names: tuple[str, ...], sign: float) -> LinearFit:
    aic, bic = fit.information_criteria()
    return LinearFit(
        coefficients=pd.Series(np.where(fit.kept, sign * fit.coefficients, np.nan), list(names)),
        residuals=sign * fit.residuals,
        fitted_values=sign * fit.fitted,
        sigma=fit.sigma,
        AIC=aic,
        BIC=bic,
    )


def _kernel_fit(fit: KernelRegression, sign: float) -> KernelFit:
    squares: Floats = fit.residuals**2
    return KernelFit(
        bw_mean=Bandwidth(bw=float(fit.bandwidths[0])),
        bw_var=Bandwidth(bw=float(fit.bandwidths[1])),
        fit_mean=Smooth(mean=sign * fit.mean, resid=sign * fit.residuals),
        fit_var=Smooth(mean=fit.variance, resid=squares - fit.variance),
    )
