"""From the arguments of a threshold function to its rule, its title, and ROCnReg's rule for it."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from rocnreg._arrays import Floats
from rocnreg._data import arguments
from rocnreg._data.cutoff_arguments import (
    UserCriterion,
    read_cutoffs,
    read_losses,
    read_prevalence,
)
from rocnreg._data.dataset import Dataset
from rocnreg._data.outline import ABSENT
from rocnreg._errors import InputError
from rocnreg._inference.thresholds.estimation import ThresholdEstimate
from rocnreg._inference.thresholds.search import Rule, Search
from rocnreg._metrics.cutoff_criteria import (
    CONSTRAINABLE,
    CRITERIA,
    PREDICTIVE_VALUES,
    Objective,
    Target,
)
from rocnreg._metrics.cutoff_paths import MarkerPath, RegressionPath, ScorePath, TablePath
from rocnreg._metrics.pair_search import PAIR_CRITERIA, PairRule
from rocnreg._metrics.placements import FittedAdjusted
from rocnreg._metrics.rocnreg_rules import GridYouden, QuantileTarget, RocnregRule, padded_grid
from rocnreg._models.distributions import Sample

_TITLES = {
    "FPF": "Thresholds for a target false positive fraction",
    "TPF": "Thresholds for a target true positive fraction",
    "YI": "Thresholds that maximise Youden's index",
    "closest": "Thresholds closest to the ROC plot's top left corner",
    "equal": "Thresholds with equal sensitivity and specificity",
}
_PAIR_TITLES = {
    "YI": "Youden's index",
    "closest": "closest to perfect classification",
    "product": "product of the true class fractions",
}
_TARGETS = ("FPF", "TPF")
_FUNCTION = "a function"  # In messages, this stands for the name of the user's own criterion.
_MARGIN = 1e-11  # So far below a double, relative to its size, a cut-off has the same digits.
_ROCNREG_GRID_POINTS = 500


def read_rule(
    search: Search,
    criterion: object,
    *,
    FPF: object,
    TPF: object,
    grid: object,
    cost_ratio: object,
    prevalence: object,
    at_least: object,
) -> tuple[Target | Objective, RocnregRule | None]:
    """The rule that the arguments name; and the one that ROCnReg has for this call, if any."""
    function = UserCriterion(criterion) if callable(criterion) else None
    choices = [*_TARGETS, *CRITERIA]
    name = _FUNCTION if function else arguments.choice(criterion, "criterion", choices)
    _require_criterion(name, ["FPF"], FPF=FPF)
    _require_criterion(name, ["TPF"], TPF=TPF)
    _require_criterion(name, ["YI", "kappa"], cost_ratio=cost_ratio)
    minima = _read_minima(at_least)
    if name in _TARGETS:
        _require_optimum(name, grid=grid, at_least=minima or None, prevalence=prevalence)
        target = _read_target(search, name, FPF if name == "FPF" else TPF)
        return target, _rocnreg_rule(search, target)
    ratio = arguments.optional(arguments.positive, cost_ratio, "cost_ratio")
    share = read_prevalence(prevalence, search.analysis.dataset)
    _check_prevalence(name, minima, share)
    objective = Objective(
        criterion=function.name if function else name,
        function=function,
        minima=minima,
        prevalence=share,
        cost_ratio=ratio or 1.0,
        grid=_read_grid(search, grid),
    )
    if function:
        function.validate(share)
    is_plain = name == "YI" and not minima and grid is cost_ratio is prevalence is None
    return objective, _rocnreg_rule(search, objective) if is_plain else None


def read_pair_rule(
    dataset: Dataset, criterion: object, costs: object, prevalence: object
) -> PairRule:
    name = arguments.choice(criterion, "criterion", list(PAIR_CRITERIA))
    losses = read_losses(costs, prevalence, dataset)
    if losses is not None and name != "YI":
        raise InputError(f'costs and prevalence go with criterion="YI", not with "{name}".')
    return PairRule(name, losses)


def _read_target(search: Search, rate: str, values: object) -> Target:
    if values is None:
        raise InputError(
            f'criterion="{rate}" needs a target, such as {rate}={0.1 if rate == "FPF" else 0.9}. '
            'For an optimum, pass criterion="YI".'
        )
    fractions, dataset = arguments.fractions(values, rate), search.analysis.dataset
    if rate == "TPF" and search.kind is RegressionPath:
        raise InputError(
            'A cROC_glm fit has no model of the diseased marker, and so no criterion="TPF". '
            'Pass criterion="specificity" with at_least={"sensitivity": ...}, or use cROC_sp.'
        )
    stored = dataset.stored.get(
        dataset.marker
    )  # A float32 column is compared in its own precision.
    margin = _MARGIN if stored is None else 2 * float(np.finfo(stored).eps)
    return Target(rate, fractions, search.has_ties, margin)


def _read_grid(search: Search, grid: object) -> Floats | None:
    """Ascending oriented cut-offs, or an adjusted curve's FPFs; None for an exact search."""
    if isinstance(grid, str):
        arguments.choice(grid, "grid", ["exact"])
    if grid is None or isinstance(grid, str):
        return None
    if search.is_adjusted:
        return np.unique(arguments.fractions(grid, "grid (false positive fractions, for AROC)"))
    dataset = search.analysis.dataset
    return np.unique(dataset.orientation.to_model_scale(read_cutoffs(grid, "grid", dataset)))


def _read_minima(given: object) -> dict[str, float]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(
            f'at_least must be a dict such as {{"sensitivity": 0.9}}, not {arguments.shown(given)}.'
        )
    minima = {}
    for key, value in given.items():
        name = arguments.choice(key, "A key of at_least", CONSTRAINABLE)
        label = f"at_least[{name!r}]"
        minima[name] = arguments.fractions(arguments.number(value, label), label).item()
    return minima


def _check_prevalence(criterion: str, minima: Mapping[str, float], given: float | None) -> None:
    """The prevalence has no default, since a case-control sample's would be silently wrong."""
    needing = [name for name, named in CRITERIA.items() if named.needs_prevalence]
    users = [f'criterion="{criterion}"'] if criterion in needing else []
    users += [f"A minimum {name}" for name in minima if name in PREDICTIVE_VALUES]
    if users and given is None:
        raise InputError(
            f"{users[0]} depends on the prevalence. Pass prevalence= that of the people to be "
            'tested, or prevalence="sample" if the data were drawn from them, and are no '
            "case-control study."
        )
    if not users and criterion != _FUNCTION:
        _require_criterion(criterion, ["YI", *needing], prevalence=given)


def _require_criterion(criterion: str, takers: list[str], **given: object) -> None:
    """Refuse an argument that is given, unless the criterion is one that takes it."""
    for name, value in given.items():
        if value is not None and criterion not in takers:
            wanted = " or ".join(f'"{taker}"' for taker in takers)
            actual = criterion if criterion == _FUNCTION else f'"{criterion}"'
            raise InputError(f"{name} goes with criterion={wanted}, not with {actual}.")


def _require_optimum(rate: str, **given: object) -> None:
    for name, value in given.items():
        if value is not None:
            raise InputError(
                f'{name} goes with criterion="YI", "specificity" or another optimum, not with '
                f'"{rate}".'
            )


def _rocnreg_rule(search: Search, rule: Target | Objective) -> RocnregRule | None:
    """ROCnReg's rule for a target or for Youden's index, if it has this kind of fit and rule."""
    dataset, fitted = search.analysis.dataset, search.analysis.point_fit
    if search.kind is TablePath and isinstance(rule, Objective):
        return GridYouden(ABSENT)
    if search.kind not in (MarkerPath, ScorePath) or fitted.healthy.is_ordinal:
        return None
    if isinstance(rule, Target):
        is_lacking = search.is_adjusted and rule.criterion == "TPF"
        return None if is_lacking else QuantileTarget(**vars(rule))
    if isinstance(fitted, FittedAdjusted):
        grid = np.linspace(0, 1, _ROCNREG_GRID_POINTS)
        return None if fitted.has_ties_counted_unlike_r() else GridYouden(grid)
    if isinstance(fitted.healthy, Sample):
        return GridYouden(None)
    if search.analysis.digest:  # ROCnReg's grid spans the markers.
        return GridYouden(ABSENT)
    markers = dataset.orientation.to_model_scale(dataset.values)
    grid = padded_grid(markers, max(_ROCNREG_GRID_POINTS, *dataset.sizes))
    return GridYouden(grid, absolute=bool(search.analysis.designs))


def departure_from_rocnreg(
    search: Search, ours: Rule, theirs: RocnregRule, estimate: ThresholdEstimate
) -> dict[str, object]:
    """The arguments that stand for our rule, if it gives other cut-offs than ROCnReg's."""
    if isinstance(theirs, GridYouden):
        differs = theirs.grid is not None or _cutoffs_differ(search, ours, theirs, 0.0, estimate)
        return {"grid": "exact"} if differs else {}
    if not _cutoffs_differ(search, ours, theirs, 2 * theirs.margin, estimate):
        return {}
    name = ("specificity", "sensitivity")[theirs.group]
    minimum = theirs.values if theirs.group else 1 - theirs.values
    return {"at_least": {name: minimum.round(10).squeeze().tolist()}}


def _cutoffs_differ(
    search: Search, ours: Rule, theirs: Rule, rtol: float, estimate: ThresholdEstimate
) -> bool:
    if search.analysis.bayesian or not search.analysis.point_fit.healthy.has_steps:
        return estimate.replaced
    one, other = (search.evaluate(rule, estimate.rows)["thresholds"] for rule in (ours, theirs))
    size = np.abs(other[np.isfinite(other)]).max(initial=0) or 1.0
    return not np.allclose(one, other, rtol=rtol, atol=1e-8 * size)


def describe_rule(rule: Rule | PairRule) -> str:
    """The title of the rule's result."""
    if isinstance(rule, PairRule):
        aim = _PAIR_TITLES[rule.criterion] if rule.losses is None else "least expected cost"
        return f"Pair of cut-offs - {aim}"
    if not isinstance(rule, Objective):
        return _TITLES[rule.criterion]
    weighted = f"TPF - {rule.slope:.4g} FPF" if rule.slope not in (None, 1) else ""
    if rule.criterion in _TITLES and not (rule.function or rule.minima):
        return f"Thresholds that maximise {weighted}" if weighted else _TITLES[rule.criterion]
    if rule.function:
        aim = "a function of your own" if rule.criterion == "custom" else f"{rule.criterion}()"
    else:
        aim = weighted or CRITERIA[rule.criterion].description
        if rule.criterion != "YI" and rule.cost_ratio != 1:
            aim += f" (cost ratio {rule.cost_ratio:.4g})"
    title = f"Thresholds that maximise {aim}"
    if rule.minima:
        title += f", with {describe_minima(rule)}"
    return title if rule.prevalence is None else f"{title}; prevalence {rule.prevalence:.4g}"


def describe_minima(rule: Objective) -> str:
    return " and ".join(f"{name} at least {value:.10g}" for name, value in rule.minima.items())
