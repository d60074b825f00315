"""Cut-offs from a fit that is saved without its rows: what is worked out before, and its use.

A target needs only the models. An optimum of a curve with steps needs every subject, and the best
of a coarsened sample may lie far from it. So the usual optima are found before the rows go, and
kept as the FPFs that they have.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr

from rocnreg._analysis.analysis import WHOLE_CURVE, AnyAnalysis, Curves
from rocnreg._analysis.chains import AnyMcmc, McmcAnalysis
from rocnreg._arrays import Floats
from rocnreg._data.newdata import complete_covariates
from rocnreg._errors import RowsNeeded
from rocnreg._inference.thresholds.estimation import ThresholdEstimate, estimate_thresholds
from rocnreg._inference.thresholds.search import Rule, Search, fixes_fpf, search_path
from rocnreg._intervals.interval import Interval
from rocnreg._metrics.cutoff_criteria import TOLERANCE, Objective, Target
from rocnreg._metrics.cutoff_paths import PlacementPath, TablePath
from rocnreg._metrics.fitted import NO_COVARIATES
from rocnreg._models.linear import LinearModel
from rocnreg._random.randomness import NumpyRandomness, Randomness

KEPT_OPTIMA = ("YI", "closest", "equal")

# A finer table, or more digits, would tell a subject's own placement value.
_TABLED_FPFS = np.unique(np.r_[np.linspace(0, 1, 101).round(2), 0.001, 0.005, 0.025, 0.075])
_LEVEL_STEP, _OPTIMUM_STEP = 1e-3, 1e-4
_FARTHEST = 37.0  # standard deviations, beyond which an FPF would underflow
_SOME_ROWS = 16
_MOST_PLACEMENTS, _FEWEST_DRAWS = 2 * 10**6, 16  # of the draws whose optimum is sought


def tabulate_targets(search: Search, curves: Curves[AnyAnalysis]) -> Floats | None:
    """Return what a `TablePath` reads. For chains, it is the posterior mean curve itself."""
    analysis = search.analysis
    if not search.is_adjusted:
        return None
    if analysis.bayesian:
        whole = curves.intervals.get(WHOLE_CURVE)
        p, curve = (analysis.even_fpfs, whole.values) if whole else (analysis.request.p, curves.roc)
        return np.array([p, curve[0, 0]])[:, np.argsort(p)]
    path = search.make_path(analysis.point_fit, NO_COVARIATES)
    met = path.meet_target(Target("FPF", _TABLED_FPFS, search.has_ties, 0.0))
    table = [_TABLED_FPFS, met["TPF"].ravel()]
    if isinstance(path, PlacementPath):
        levels = -met["position"].ravel()
        coarse = np.floor(levels.clip(0) / _LEVEL_STEP) * _LEVEL_STEP
        table.append(np.where(levels == _TABLED_FPFS, levels, coarse))
    return np.array(table)


def find_optima(search: Search) -> dict[str, Floats]:
    """Return each one's FPF, its TPF and, on a `PlacementPath`, its level."""
    analysis = search.analysis
    if not (search.is_adjusted or (analysis.point_fit.is_stepped and not analysis.designs)):
        return {}
    return {} if analysis.dataset.order else {n: _find_optimum(search, n) for n in KEPT_OPTIMA}


def _find_optimum(search: Search, criterion: str) -> Floats:
    analysis, rule = search.analysis, Objective(criterion=criterion)
    if isinstance(analysis, McmcAnalysis):
        return _find_posterior_optimum(search, analysis, rule)
    found = search_path(rule, search.make_path(analysis.point_fit, NO_COVARIATES))
    position, fpf, tpf = (found[n].item() for n in ("position", "FPF", "TPF"))
    if search.kind is PlacementPath:
        return np.array([fpf, tpf, min(np.ceil(-position / _OPTIMUM_STEP) * _OPTIMUM_STEP, 1)])
    if not analysis.point_fit.healthy.has_steps and np.isfinite(position):
        fpf = ndtr(-min(np.floor(position / _OPTIMUM_STEP) * _OPTIMUM_STEP, _FARTHEST))
    return np.array([fpf, tpf])


def _find_posterior_optimum(search: Search, analysis: AnyMcmc, rule: Objective) -> Floats:
    """Take the FPF that the fit's own cut-offs have. A large sample needs only some draws."""
    total, random = analysis.posterior.total, NumpyRandomness([0])
    enough = max(_MOST_PLACEMENTS // len(analysis.dataset.diseased), _FEWEST_DRAWS)
    if (step := total // enough) > 1:
        models = [model[range(0, total, step)] for model in analysis.models]
        posterior = replace(analysis.posterior, models=models)
        analysis = replace(analysis, posterior=posterior, draws=posterior.pending(random)).drawn()
    subjects = complete_covariates(analysis.dataset)
    some = subjects.iloc[:: -(-len(subjects) // _SOME_ROWS)]
    found = estimate_thresholds(replace(search, analysis=analysis), rule, some, 0.95, 0, random)
    return np.array([found.attained["FPF"].mean(), found.intervals["TPF"].est.item()])


def kept_optimum(search: Search, rule: Rule) -> Floats | None:
    """Return the rule's optimum, or None if the models can answer it. Refuse any other rule."""
    digest = search.analysis.digest
    if digest is None or fixes_fpf(rule):
        return None
    if not search.is_adjusted and (isinstance(rule, Target) or has_exact_steps(search.analysis)):
        return None
    if isinstance(rule, Objective) and rule.criterion in digest.optima:
        options = rule.function, rule.minima, rule.prevalence, rule.grid is not None
        if not any(options) and rule.cost_ratio == 1:
            return digest.optima[rule.criterion]
    raise RowsNeeded.by(
        f'The rule of this call, with criterion="{rule.criterion}",',
        "Find its FPF with the original fit, and give that as the target here.",
    )


def has_exact_steps(analysis: AnyAnalysis) -> bool:
    """Whether its models are smooth, or have every step that the data gave them."""
    digest = analysis.digest
    return digest is None or digest.is_exact or not analysis.point_fit.healthy.has_steps


def has_exact_scale(analysis: AnyAnalysis) -> bool:
    """Whether a standardised residual gives the fit's own cut-offs, even with grouped errors."""
    return isinstance(analysis.point_fit.healthy, LinearModel)


def is_approximate(search: Search, rule: Rule) -> bool:
    """Whether the original fit could have given other numbers for the rule."""
    digest = search.analysis.digest
    if digest is None or digest.targets is None:
        return bool(digest and not digest.is_exact)
    is_tabled = isinstance(rule, Target) and np.isin(rule.values.round(10), _TABLED_FPFS).all()
    return (
        search.analysis.bayesian or len(digest.targets) > 2 or not (digest.is_exact and is_tabled)
    )


def estimate_optimum(
    search: Search,
    optimum: Floats,
    newdata: object,
    level: float,
    replicates: int,
    random: Randomness,
) -> ThresholdEstimate:
    """Return the cut-offs at a kept optimum. They get no limits, which would take it as known."""
    fpf, tpf = optimum[:2]
    if search.kind is TablePath:
        search = replace(search, make_path=partial(TablePath, table=optimum[:, None]))
    margin = TOLERANCE * search.analysis.point_fit.healthy.has_steps
    target = Target("FPF", np.array([min(fpf + margin, 1)]), search.has_ties, 0.0)
    found = estimate_thresholds(search, target, newdata, level, replicates, random)
    rates = {"YI": tpf - fpf, "FPF": fpf, "TPF": tpf}
    intervals = {"thresholds": Interval(found.thresholds[None])}
    intervals |= {name: Interval(np.full((1, 1, 1), rate)) for name, rate in rates.items()}
    attained = found.attained | {"TPF": np.full(found.thresholds.shape, tpf)}
    return replace(found, intervals=intervals, attained=attained)
