"""Format 1: the kinds of object in a saved result. docs/file-format.md describes them.

A kind's name and the names of its parts are fixed for good, and the files in tests/saving/format-1
hold them so. When a class changes, its kind must go on building it from the parts that files have.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rocnreg._analysis import designs
from rocnreg._analysis.analysis import AnyAnalysis, Curves, Digest
from rocnreg._analysis.chains import McmcAnalysis
from rocnreg._analysis.rowless import TabulatedCovariate, rowless_analysis, unchanged_parts
from rocnreg._analysis.sample_sizes import Moments
from rocnreg._data import controls, privacy
from rocnreg._data.dataset import Dataset, Group, Strata
from rocnreg._data.orientation import Orientation, PowerTransform
from rocnreg._data.outcome import Class, Outcome
from rocnreg._data.outline import ABSENT, Absent, GroupOutline, Outline
from rocnreg._data.surv import Surv
from rocnreg._data.survey import Replication, Survey
from rocnreg._diagnostics.base import Check, CheckContext, CheckResult, LazyShift
from rocnreg._diagnostics.posterior_predictive import PredictiveCheck, Replicates
from rocnreg._diagnostics.sensitivity import Shift
from rocnreg._formula import design, transforms
from rocnreg._formula.columns import Factor
from rocnreg._formula.formula import Formula, RightSide
from rocnreg._formula.parser import Node
from rocnreg._inference.curve_tests import DifferenceBands
from rocnreg._inference.decision_rules import CovariateRule, DecisionRule
from rocnreg._inference.over_time import AlongTime
from rocnreg._inference.panel import FrozenPanel, Scorer
from rocnreg._intervals.differences import Hypothesis
from rocnreg._intervals.interval import Interval
from rocnreg._io import tables
from rocnreg._io.encoding import Kind, arguments_of, record
from rocnreg._metrics.cutoff_criteria import Objective, Target
from rocnreg._metrics.delong import Pilot
from rocnreg._metrics.fitted import Rows
from rocnreg._metrics.generalised import GeneralisedAccuracy
from rocnreg._metrics.rocnreg_rules import GridYouden, QuantileTarget
from rocnreg._metrics.summaries import Request
from rocnreg._models import rowless
from rocnreg._models.censoring import FollowUp
from rocnreg._models.distributions import Parametric
from rocnreg._models.linear import ERRORS, LeastSquares, LinearModel
from rocnreg._models.mixture import MixtureRegression
from rocnreg._models.ordinal import OrdinalModel, OrdinalRegression
from rocnreg._models.strata import MixturesByStratum, StrataModel
from rocnreg._models.timed_outcome import TimedOutcome
from rocnreg._numerics.microaggregation import Microaggregates
from rocnreg._pipeline.run import METHODS
from rocnreg._pipeline.spec import FitSpec
from rocnreg._random import r_generator
from rocnreg._random.randomness import SeedWords, Substream
from rocnreg._random.streams import JoinedStreams, NumpyStream, RStream
from rocnreg._resampling.blocks import Block, Draws
from rocnreg._results import (
    bayesian,
    cutoffs,
    empirical_fits,
    kernel_fits,
    linear_fits,
    mixture_fits,
)
from rocnreg._results.checks import Checks, PredictiveChecks
from rocnreg._results.combination import Combination
from rocnreg._results.comparison import Comparison, CurveComparison
from rocnreg._results.covariate_test import CovariateTest
from rocnreg._results.cutoff_tables import ByTarget, Caption
from rocnreg._results.families import Bands
from rocnreg._results.grey_zone import GreyZone
from rocnreg._results.imputation import PooledImputations
from rocnreg._results.operating_points import OperatingPoints
from rocnreg._results.over_time import OverTime
from rocnreg._results.precision_recall import PrecisionRecall
from rocnreg._results.record import ByClass, ByStratum, Pair, is_refused, refused
from rocnreg._results.regression import LinearFit, OrdinalFit
from rocnreg._results.sections import Coefficients
from rocnreg._results.subgroups import ByLevel, Subgroups
from rocnreg._results.text import Summary, Table
from rocnreg._results.transform import Transform
from rocnreg._results.two_sided_cutoffs import TwoSidedThresholds
from rocnreg._results.validation import Validation

# A fit's model. What least squares gives at once is fitted again to the rows; the rest is stored.


def _model_parts(curves: Curves[Any]) -> dict[str, object]:
    analysis = curves.analysis
    parts = {
        "level": curves.level,
        "p": analysis.request.p,
        "estimates": curves.intervals,
        "rows": curves.rows,
        "dataset": analysis.dataset,
        "keeps_percentiles": analysis.keeps_percentiles,
        "seeded_as_in_r": analysis.seeded_as_in_r,
    }
    if analysis.digest is None:
        method, draws = analysis.method, analysis.draws
        resamples = draws and {"total": draws.total, "blocks": tuple(draws.blocks)}
        if isinstance(analysis.accuracy, GeneralisedAccuracy):
            parts["accuracy"] = analysis.accuracy
        return parts | {"call": method.spec, "found": method.findings(analysis), "draws": resamples}
    is_mcmc = isinstance(analysis, McmcAnalysis)
    return parts | {
        "models": tuple(analysis.models if is_mcmc else analysis.estimate.models),
        "curve": getattr(analysis.point_fit, "curve", None),
        "designs": analysis.designs,
        "digest": analysis.digest,
        **unchanged_parts(analysis),
    }


def _build_model(level: float, p: object, estimates: Any, rows: Rows, **parts: Any) -> Curves[Any]:
    """`p` is for other readers of the file."""
    analysis = rowless_analysis(**parts) if "digest" in parts else _restore(**parts)
    return Curves(analysis=analysis, level=level, rows=rows, intervals=estimates)


def _restore(dataset: Dataset, call: FitSpec, found: Any, draws: Any, **flags: Any) -> AnyAnalysis:
    analysis: Any = METHODS[call.method](call).restore(dataset, found)
    source = analysis.posterior if isinstance(analysis, McmcAnalysis) else analysis.scheme
    restored: AnyAnalysis = replace(analysis, draws=draws and Draws(source, **draws), **flags)
    return restored


def _interval_parts(interval: Interval) -> dict[str, object]:
    """The draws' mean and bias served only to choose the limits."""
    return {"values": interval.values, "se": interval.se, "method": interval.method}


def _dataset_parts(dataset: Dataset) -> dict[str, object]:
    index = dataset.index
    parts = dataset.with_only_named(
        privacy.shareable(index) if privacy.may_be_names(index) else index
    )
    del parts["source_rows"]
    return parts | {"source": parts["source"].reset_index(drop=True)}


def _build_dataset(source: pd.DataFrame, **parts: Any) -> Dataset:
    rows = np.sort(parts["rows"])
    return Dataset(source=source.set_axis(parts["index"][rows]), source_rows=rows, **parts)


def _regression_parts(result: LinearFit | OrdinalFit) -> dict[str, object]:
    dataset, group, fit = result._dataset, result._group, result._fit
    place = [one.key for one in dataset.groups].index(group.key)
    return {
        "errors": "ordinal" if isinstance(fit, OrdinalRegression) else _errors_name(fit._family),
        "dataset": dataset,
        "design": designs.without_matrix(result._design),
        "place": place,
        "stratum": group.within,
        "members": np.flatnonzero(np.isin(dataset.groups[place].rows, group.rows)),
        "level": result._level,
    }


def _build_regression(
    errors: str, dataset: Dataset, design: Any, place: int, stratum: str, members: Any, level: float
) -> LinearFit | OrdinalFit:
    group = dataset.groups[place]
    group = group.stratum(members, stratum) if stratum else group
    design, y = designs.with_matrix(design, group), dataset.oriented(group)
    parts = {"_design": design, "_dataset": dataset, "_group": group, "_level": level}
    if errors == "ordinal":
        return OrdinalFit(_fit=OrdinalRegression(design.matrix, y, group.weights), **parts)
    return LinearFit(_fit=LeastSquares(design.matrix, y, ERRORS[errors], group.weights), **parts)


def _errors_name(family: Parametric | None) -> str:
    wanted = str if family is None else type(family)
    return next(name for name, errors in ERRORS.items() if type(errors) is wanted)


# Random streams, from which a frequentist fit's replicates are replayed for a new question.


def _stream_parts(stream: NumpyStream) -> dict[str, object]:
    entropy = stream.seed.entropy
    words = tuple(entropy) if isinstance(entropy, Sequence) else entropy
    joined = {"parts": tuple(stream.parts)} if isinstance(stream, JoinedStreams) else {}
    return {"entropy": words, "spawn_key": stream.seed.spawn_key, **joined}


def _build_stream(entropy: Any, spawn_key: Any, parts: Any = None) -> NumpyStream:
    seed = np.random.SeedSequence(entropy, spawn_key=spawn_key)
    return NumpyStream(seed) if parts is None else JoinedStreams(seed, parts=parts)


def _r_stream_parts(stream: Any) -> dict[str, Any]:
    return {name: stream.state[name] for name in stream.state.dtype.names}


def _build_r_stream(**parts: Any) -> RStream:
    state = r_generator.seed_state(0, twister=True)
    for name, part in parts.items():
        state[name] = part
    return RStream(state)


# Checks


def _finding_parts(result: CheckResult) -> dict[str, object]:
    parts = arguments_of(result) | {"check": str(result.check), "shift": result.shift}
    return {name: part for name, part in parts.items() if name != "lazy_shift"}


def _build_finding(check: str, shift: Shift | None, **parts: Any) -> CheckResult:
    known = LazyShift.known(shift) if shift else None
    return CheckResult(check=Check(check), lazy_shift=known, **parts)


def _group_parts(group: Group) -> dict[str, object]:
    worth = {"worth": group.worth} if isinstance(group, GroupOutline) and group.worth else {}
    return {"name": group.name, "label": group.label, "size": len(group), **worth}


def _cpo_parts(cpo: bayesian.Cpo) -> dict[str, object]:
    return {"lpml": cpo.lpml, "cpo": None if is_refused(vars(cpo)["cpo"]) else cpo.cpo}


def _build_cpo(lpml: float, cpo: Any) -> bayesian.Cpo:
    return bayesian.Cpo(lpml=lpml, cpo=refused("cpo") if cpo is None else cpo)


def _entries(mapping: Any) -> dict[str, object]:
    return {"keys": tuple(mapping), "values": tuple(mapping.values())}


def _from_entries(type_: type) -> Any:
    return lambda keys, values: type_(dict(zip(keys, values, strict=True)))


_FITS = {
    "pooled empirical fit": empirical_fits.PooledEmpiricalFit,
    "pooled kernel fit": kernel_fits.PooledKernelFit,
    "pooled bb fit": empirical_fits.PooledBootstrapFit,
    "pooled dpm fit": mixture_fits.PooledDpmFit,
    "specific sp fit": linear_fits.ConditionalLinearFit,
    "specific kernel fit": kernel_fits.ConditionalKernelFit,
    "specific bnp fit": mixture_fits.ConditionalBnpFit,
    "specific glm fit": linear_fits.ConditionalGlmFit,
    "adjusted sp fit": linear_fits.AdjustedLinearFit,
    "adjusted kernel fit": kernel_fits.AdjustedKernelFit,
    "adjusted bnp fit": mixture_fits.AdjustedBnpFit,
    "surface empirical fit": empirical_fits.SurfaceEmpiricalFit,
    "surface bb fit": empirical_fits.SurfaceBootstrapFit,
    "surface dpm fit": mixture_fits.SurfaceDpmFit,
    "surface sp fit": linear_fits.SurfaceLinearFit,
    "surface bnp fit": mixture_fits.SurfaceBnpFit,
}
_OTHER_RESULTS = {
    "cut-offs": cutoffs.Thresholds,
    "pair of cut-offs": cutoffs.SurfaceThresholds,
    "two-sided cut-offs": TwoSidedThresholds,
    "operating points": OperatingPoints,
    "comparison": Comparison,
    "comparison of curves": CurveComparison,
    "covariate test": CovariateTest,
    "checks": Checks,
    "predictive checks": PredictiveChecks,
    "subgroups": Subgroups,
    "pooled imputations": PooledImputations,
    "validation": Validation,
    "combination": Combination,
    "grey zone": GreyZone,
    "over time": OverTime,
    "precision and recall": PrecisionRecall,
}
_PARTS_OF_RESULTS = {
    "pair": Pair,
    "bands": Bands,
    "coefficients": Coefficients,
    "attained rates": cutoffs.Attained,
    "out-of-bag rates": cutoffs.OutOfBag,
    "bandwidth": kernel_fits.Bandwidth,
    "smooth": kernel_fits.Smooth,
    "kernel regressions": kernel_fits.KernelFit,
    "mixture draws": mixture_fits.MixtureDraws,
    "regression draws": mixture_fits.RegressionDraws,
    "modelled rows": mixture_fits.DataModel,
    "density": bayesian.Density,
    "criteria": bayesian.Criteria,
    "waic": bayesian.Waic,
    "dic": bayesian.Dic,
    "transform": Transform,
    "printed table": Table,
    "caption": Caption,
    "classes": cutoffs.Classes,
    "along time": AlongTime,
    "pilot": Pilot,
    "hypothesis": Hypothesis,
    "panel": FrozenPanel,
    "scorer": Scorer,
    "rule": DecisionRule,
    "rule by covariates": CovariateRule,
    "target": Target,
    "quantile target": QuantileTarget,
    "objective": Objective,
    "youden on a grid": GridYouden,
    "difference bands": DifferenceBands,
    "shift": Shift,
    "predictive check": PredictiveCheck,
    "replicated data": Replicates,
}
_OF_THE_CALL = {
    "call": FitSpec,
    "partial area": controls.PaucControl,
    "density settings": controls.DensityControl,
    "chain settings": controls.McmcControl,
    "dpm prior": controls.PriorDpm,
    "bnp prior": controls.PriorBnp,
    "survey settings": controls.SurveyControl,
    "surv": Surv,
    "request": Request,
}
_OF_THE_DATA = {
    "outline": Outline,
    "outcome": Outcome,
    "timed outcome": TimedOutcome,
    "follow-up": FollowUp,
    "class": Class,
    "factor": Factor,
    "orientation": Orientation,
    "power": PowerTransform,
    "survey": Survey,
    "replication": Replication,
    "rows": Rows,
    "block": Block,
    "substream": Substream,
}
_OF_DESIGNS = {
    "formula": Formula,
    "right side": RightSide,
    "terms": design.Terms,
    "expression": Node,
    "design": design.Design,
    "layout": design.ColumnLayout,
    "numeric coding": design.NumericCoding,
    "factor coding": design.FactorCoding,
    "levels": transforms.Levels,
    "scaling": transforms.Scaling,
    "powers": transforms.Powers,
    "polynomials": transforms.OrthonormalPolynomials,
    "spline": transforms.Spline,
    "spline by level": transforms.SplineByLevel,
    "design by stratum": designs.StrataDesign,
    "strata": Strata,
    "stratum": designs.Stratum,
    "curve design": designs.CurveDesign,
    "tabulated covariate": TabulatedCovariate,
    "moments": Moments,
}
_OF_MODELS = {
    "mixture": MixtureRegression,
    "linear model": LinearModel,
    "ordinal model": OrdinalModel,
    "model by stratum": StrataModel,
    "mixtures by stratum": MixturesByStratum,
    "tabulated regression": rowless.TabulatedRegression,
    "grouped sample": rowless.GroupedSample,
    "grouped kernel density": rowless.GroupedKernelDensity,
    "grouped ordinal model": rowless.GroupedOrdinal,
    "groups": Microaggregates,
    "glm curve": rowless.GlmCoefficients,
    "digest": Digest,
    "splits": GeneralisedAccuracy,
}
_RECORDS = _FITS | _OTHER_RESULTS | _PARTS_OF_RESULTS | _OF_THE_CALL | _OF_THE_DATA | _OF_DESIGNS

KINDS = [
    *tables.KINDS,
    *(record(name, type_) for name, type_ in (_RECORDS | _OF_MODELS).items()),
    Kind("model", Curves, _model_parts, _build_model),
    Kind("estimate", Interval, _interval_parts, Interval),
    Kind("dataset", Dataset, _dataset_parts, _build_dataset),
    Kind("absent", Absent, lambda _: {}, lambda: ABSENT),
    Kind("precision", type, lambda kind: {"type": kind.__name__}, lambda type: np.dtype(type).type),
    Kind("regression", LinearFit, _regression_parts, _build_regression),
    Kind("regression", OrdinalFit, _regression_parts, _build_regression),
    Kind("errors", Parametric, lambda e: {"name": _errors_name(e)}, lambda name: ERRORS[name]),
    Kind("seed", SeedWords, lambda seed: {"words": tuple(seed)}, lambda words: SeedWords(words)),
    Kind("stream", NumpyStream, _stream_parts, _build_stream),
    Kind("r stream", RStream, _r_stream_parts, _build_r_stream),
    Kind("finding", CheckResult, _finding_parts, _build_finding),
    Kind("group", Group, _group_parts, GroupOutline.named),
    Kind("checked", CheckContext, lambda c: {"curves": c.curves}, CheckContext.of_report),
    Kind("lpml", bayesian.Cpo, _cpo_parts, _build_cpo),
    Kind("text", Summary, lambda text: {"blocks": text._blocks}, Summary),
    Kind("by class", ByClass, _entries, lambda keys, values: ByClass(keys, values)),
    Kind("by level", ByLevel, _entries, lambda keys, values: ByLevel(keys, values)),
    Kind("by target", ByTarget, _entries, _from_entries(ByTarget)),
    Kind("by stratum", ByStratum, _entries, _from_entries(ByStratum)),
]
